"""How a user describes the effect of a risk factor, or of another disease, on a hazard."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from microsim.epidemiology.arrays import Floats
from microsim.settings import Settings
from microsim.tables import AGES, Table

LONGEST_LAG = 29
DECAY_SLOWS_FROM = 50


class Decay(Settings):
    """How former exposure's excess risk fades."""

    rate: float = Field(ge=0)
    age_slope: float = 0

    def left(self, years: Floats) -> Floats:
        """The share of the excess left, by age × years since quitting.

        HealthLumen eqs 0.26 and 0.27, with age counted from 50, which is how their constants were fitted.
        """
        rate = self.rate * np.exp(-self.age_slope * np.maximum(np.arange(AGES) - DECAY_SLOWS_FROM, 0))
        return np.asarray(np.exp(-rate[:, None] * years))


def check_ratio(table: Table) -> None:
    """A table's own `per` divides its values, so one that was meant for the dose would shrink the ratio unseen."""
    if table.per not in (1, 100):
        problem = f"Here `per` would divide the ratio by {table.per:g}."
        raise table.refuse("per", problem, "For a ratio for each so many units, put `per` beside the table, not in it.")


class RelativeRisk(Settings):
    """The effect of one cause: a risk factor, or another disease."""

    relative_risk: Table
    """By `level`; by `dose`, as a curve; or one ratio, for each `per` units or for having a disease."""
    decay: Decay | None = None
    per: float | None = Field(None, gt=0)
    above: float | None = None
    """With `per`: the value at and below which the ratio is 1. By default, the factor's reference."""
    up_to: float | None = None
    """With `per`: the value beyond which the ratio stops rising."""
    lag: Annotated[int, Field(ge=0, le=LONGEST_LAG)] | Annotated[list[float], Field(max_length=LONGEST_LAG + 1)] = 0
    """Whole years, or the shares of the effect that arrive after 0, 1, 2... years."""

    @model_validator(mode="after")
    def _per_is_the_doses(self) -> Self:
        check_ratio(self.relative_risk)
        return self

    def lags(self) -> Sequence[float]:
        if isinstance(self.lag, int):
            return [0.0] * self.lag + [1.0]
        if min(self.lag, default=-1) < 0 or abs(sum(self.lag) - 1) > 0.02:
            problem = f"The shares add up to {sum(self.lag):g}."
            raise self.refuse("lag", problem, "Give shares of zero or more that add up to 1.")
        return [share / sum(self.lag) for share in self.lag]

    def log_linear(self, ratios: Floats, doses: Floats, reference: float) -> Floats:
        """The relative risk at `doses`, from `ratios` for each `per` units."""
        assert self.per is not None
        above = reference if self.above is None else self.above
        return np.asarray(ratios ** ((np.clip(doses, above, self.up_to) - above) / self.per))

    def doses(self) -> tuple[list[str], Floats]:
        """A curve's labels and their values, in rising order. Straight lines join them, and the ends hold."""
        labels = self.relative_risk.labels("dose") or ()
        doses = pl.Series(labels).cast(pl.Float64, strict=False).to_numpy()
        if not np.isfinite(doses).all():
            raise self.refuse("relative_risk", "A `dose` is not a number.", "Give single numbers.")
        order = np.argsort(doses)
        return [labels[at] for at in order], doses[order]
