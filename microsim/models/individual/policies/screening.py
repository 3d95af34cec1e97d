"""A screening test as users write it: a logistic regression, given as odds and odds ratios."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from microsim.engine.arrays import Array
from microsim.errors import nearest
from microsim.models.individual.plan.strata import Strata
from microsim.models.relative_risk import check_ratio
from microsim.processes.actions.recruiting import Test
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.settings import Settings
from microsim.tables import Table


class Slope(Settings):
    """How a continuous factor changes the odds of a positive."""

    odds_ratio: Table
    """For each `per` units of the factor."""
    per: float = Field(1, gt=0)

    @model_validator(mode="after")
    def _per_is_the_factors(self) -> Self:
        check_ratio(self.odds_ratio)
        return self


class Screening(Settings):
    odds: Table
    """The odds of a positive where every odds ratio is 1 and every one of `factors` is 0."""
    odds_ratios: dict[str, Table] = Field(default_factory=dict)
    """Tables that multiply the odds, under any names."""
    factors: dict[str, Slope] = Field(default_factory=dict)
    """By continuous risk factor."""
    cost: float = 0
    """For each person screened."""

    def build(self, strata: Strata, factors: Mapping[str, Factor]) -> Test:
        def logs(table: Table, **limits: float) -> Array:
            with np.errstate(divide="ignore"):  # odds of 0 mean that no one is positive
                return np.asarray(np.log(strata.read(table, **limits)))

        log_odds = sum(map(logs, self.odds_ratios.values()), logs(self.odds))
        continuous, slopes = [name for name, it in factors.items() if isinstance(it, ContinuousFactor)], {}
        for name, slope in self.factors.items():
            if name not in continuous:
                raise slope.refuse("", f"This run has no continuous risk factor '{name}'.", nearest(name, continuous))
            slopes[name] = strata.every_year(logs(slope.odds_ratio, low=1e-12) / slope.per)
        return Test(strata.every_year(log_odds), slopes, self.cost)
