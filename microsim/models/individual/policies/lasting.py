"""Policies whose effect stays with those whom they have treated."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from microsim.models.individual.policies.policy import Policy
from microsim.models.keys import one_of
from microsim.processes.actions.action import Action
from microsim.settings import Settings

LONGEST_EFFECT = 200
Share = Annotated[float, Field(ge=0, le=1)]


class Fading(Settings):
    """How an effect on a person wears off."""

    half_life: float | None = Field(None, gt=0)
    linear: int | None = Field(None, ge=1, le=LONGEST_EFFECT)
    """Falls evenly to nothing over this many years."""
    lasts: int | None = Field(None, ge=1, le=LONGEST_EFFECT)
    """Whole for this many years, then nothing."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        one_of(self, ("half_life", "linear", "lasts"))
        return self

    def shares(self) -> list[float]:
        if self.half_life:
            return [0.5 ** (year / self.half_life) for year in range(LONGEST_EFFECT)]
        return [1 - year / self.linear for year in range(self.linear)] if self.linear else [1.0] * (self.lasts or 0)


class Staying(Policy):
    """A policy that people stay on until it ends."""

    covers_immigrants: bool | None = None
    """Whether immigrants arrive as if they had been treated along with their birth cohort."""

    def finish(self, action: Action) -> Action:
        if self.covers_immigrants and not action.takes_whole_cohorts():
            cure = "Choose people by year, age, sex and group alone, and put partial compliance in the effect's size."
            raise self.refuse("covers_immigrants", "The policy treats only some of each cohort.", cure)
        return replace(action, covers_immigrants=self.covers_immigrants)


class Lasting(Staying):
    """A policy whose effect may fade."""

    decay: Fading | Annotated[list[Share], Field(min_length=1, max_length=LONGEST_EFFECT)] | None = None
    """How the effect on a person fades, or the share left each year. Without it, it lasts until the policy ends."""

    def finish(self, action: Action) -> Action:
        fading = self.decay.shares() if isinstance(self.decay, Fading) else self.decay
        return replace(super().finish(action), fading=fading)
