"""The built-in policies as users write them, and the processes that they describe."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from microsim.engine import Process
from microsim.models.individual.policy import Context, Labels, Policy, demand
from microsim.models.keys import one_of
from microsim.processes import policies, recruiting
from microsim.processes.deaths import OTHER_CAUSES
from microsim.processes.hazards import ALL_CAUSES
from microsim.processes.ranks import ContinuousFactor
from microsim.processes.transitions import TransitionFactor
from microsim.settings import Settings
from microsim.tables import AGES, Table

LONGEST_EFFECT = 200
Share = Annotated[float, Field(ge=0, le=1)]


class Cessation(Policy):
    """A service for those who have a habit: offered, taken up, and for some a quit that lasts the year."""

    factor: str = "smoking"
    success: Table
    """The share of those treated who have quit at a year."""
    relapse: Share | Annotated[list[Share], Field(min_length=1)] = 0
    """The yearly chance of relapse beyond the factor's own: one number, or by year after quitting."""

    def process(self, context: Context, **common: Any) -> Process:
        factor = self._factor(self.factor, context)
        if not isinstance(factor, TransitionFactor) or factor.exposed is None:
            raise self.refuse("factor", f"'{self.factor}' has no `former` level to quit to.", "Use `set_level`.")
        return policies.Cessation(
            **common,
            factor=factor.name,
            current=factor.levels[factor.exposed],
            former=factor.levels[-1],
            success=recruiting.Chances(context.table(self.success, high=1)),
            relapse=self.relapse if isinstance(self.relapse, list) else [self.relapse],
        )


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
    """A policy that people stay on once they are treated."""

    covers_immigrants: bool | None = None
    """Whether immigrants arrive as if they had been treated along with their birth cohort."""

    def build(self, name: str, context: Context) -> Process | None:
        if isinstance(process := super().build(name, context), policies.Lasting):
            process.covers_immigrants = self.covers_immigrants
            if self.covers_immigrants and not process.takes_whole_cohorts():
                cure = (
                    "Choose people by year, age, sex and group alone, and put partial compliance in the effect's size."
                )
                raise self.refuse("covers_immigrants", "The policy treats only some of each cohort.", cure)
        return process


class Lasting(Staying):
    """A policy whose effect stays with those whom it has treated."""

    decay: Fading | Annotated[list[Share], Field(min_length=1, max_length=LONGEST_EFFECT)] | None = None
    """How the effect on a person fades, or the share left each year. Without it, it lasts until the policy ends."""

    def effect(self) -> Sequence[float] | None:
        return self.decay.shares() if isinstance(self.decay, Fading) else self.decay


class RemoveRisk(Staying):
    """Everyone eligible is as if never exposed, at once: the attributable burden."""

    factor: str

    def process(self, context: Context, **common: Any) -> Process:
        return policies.RemoveRisk(**common, effect=None, factor=self._factor(self.factor, context))


class Shift(Lasting):
    """Changes the values of one or more continuous factors in the same people."""

    factor: Labels
    by: Table | None = None
    """Added to the value, in its unit. With several factors it is keyed by `factor`, as `times` may be."""
    times: Table | None = None

    def process(self, context: Context, **common: Any) -> Process:
        one_of(self, ("by", "times"))
        factors, strata = [self._continuous(name, context) for name in self.factor], context.strata
        if len(set(self.factor)) < len(factors):
            raise self.refuse("factor", "A factor is listed twice.", "List each once.")
        if self.by and len(factors) > 1 and not self.by.labels("factor"):
            cure = "Give a row for each, as in [{factor: bmi, value: -1}, ...]."
            raise self.refuse("by", "One amount cannot suit several factors' units.", cure)
        axes = strata.axes(range(AGES), factor=self.factor)
        add, times = (
            strata.every_year(strata.array(grid))
            for grid in ((self.by or Table(value=0)).grid(axes, low=-np.inf), (self.times or Table(value=1)).grid(axes))
        )
        changes = [policies.Change(factor, add[:, :, n], times[:, :, n], np.inf) for n, factor in enumerate(factors)]
        return policies.Adjust(**common, effect=self.effect(), changes=changes)


class Cap(Lasting):
    """Brings a continuous factor's higher values down to `at`."""

    factor: str
    at: float

    def process(self, context: Context, **common: Any) -> Process:
        add, times = context.table(Table(value=0)), context.table(Table(value=1))
        change = policies.Change(self._continuous(self.factor, context), add, times, self.at)
        return policies.Adjust(**common, effect=self.effect(), changes=[change])


class SetLevel(Lasting):
    """Moves people to one level of a factor, and holds them there."""

    factor: str
    level: str

    def process(self, context: Context, **common: Any) -> Process:
        factor = self._factor(self.factor, context)
        if isinstance(factor, ContinuousFactor):
            raise self.refuse("factor", f"'{self.factor}' has values, not levels.", "Use `shift` or `cap`.")
        level = demand(self, "level", self.level, factor.levels, f"level of {self.factor}")
        return policies.SetLevel(**common, effect=self.effect(), factor=factor, level=level)


class Transition(Lasting):
    """Multiplies the yearly probability of one move between levels."""

    factor: str
    move: tuple[str, str]
    """From one level to another."""
    times: Table

    def process(self, context: Context, **common: Any) -> Process:
        factor = self._factor(self.factor, context)
        if not isinstance(factor, TransitionFactor):
            raise self.refuse("factor", f"People keep their rank in '{self.factor}'.", "Use `set_level` or `shift`.")
        moves = [f"[{factor.levels[origin]}, {factor.levels[to]}]" for origin, to in factor.moves]
        move = factor.moves[moves.index(demand(self, "move", f"[{', '.join(self.move)}]", moves, "move"))]
        ratios = {factor.hazard_name(*move): context.table(self.times)}
        return policies.MultiplyTransitions(**common, effect=self.effect(), ratios=ratios)


class Multiply(Lasting):
    """Multiplies hazards, each in the unit that its input has."""

    incidence: dict[str, Table] = Field(default_factory=dict)
    case_fatality: dict[str, Table] = Field(default_factory=dict)
    remission: dict[str, Table] = Field(default_factory=dict)
    events: dict[str, Table] = Field(default_factory=dict)
    other_causes: Table | None = None
    mortality: Table | None = None
    """Every cause of death."""

    def process(self, context: Context, **common: Any) -> Process:
        tables = {name: it for name, it in ((OTHER_CAUSES, self.other_causes), (ALL_CAUSES, self.mortality)) if it}
        tables |= {demand(self, "events", name, context.events, "event"): it for name, it in self.events.items()}
        for key in ("incidence", "case_fatality", "remission"):
            for name, table in getattr(self, key).items():
                tables[f"{demand(self, key, name, context.diseases, 'disease')}.{key}"] = table
        if not tables:
            raise self.refuse("", "It multiplies nothing.", "Give, for example, `incidence: {chd: 0.9}`.")
        ratios = {name: context.table(table) for name, table in tables.items()}
        return policies.Multiply(**common, effect=self.effect(), ratios=ratios)
