"""Whom a policy reaches, and what that costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import NEWBORN, Array, Mask
from microsim.engine.process import SharedProcess
from microsim.processes.factors import Factor
from microsim.tables import SEXES


@dataclass(frozen=True)
class Audience:
    """Who is eligible: those who meet every condition."""

    ages: tuple[int, int]
    levels: Mapping[str, Sequence[str]]
    ranges: Sequence[tuple[Factor, int, int]]
    """A continuous factor, with its first eligible code and the first that is too high."""
    having: Sequence[str]
    free_of: Sequence[str]

    def mask(self, people: People) -> Mask:
        mask = people.aged(*self.ages)
        for name, levels in self.levels.items():
            mask &= people.are(name, *levels)
        for factor, low, high in self.ranges:
            mask &= (factor.codes(people) >= low) & (factor.codes(people) < high)
        for name in self.having:
            mask &= people[name]
        for name in self.free_of:
            mask &= ~people[name]
        return mask

    def strata(self, groups: Sequence[str]) -> Mask:
        """By age × cell, where some may be eligible."""
        sexes, named = np.isin(SEXES, self.levels.get("sex", SEXES)), np.isin(groups, self.levels.get("group", groups))
        ages = np.arange(NEWBORN)
        return np.outer((ages >= self.ages[0]) & (ages <= self.ages[1]), np.outer(sexes, named))

    @property
    def is_by_strata(self) -> bool:
        return not (self.ranges or self.having or self.free_of or self.levels.keys() - {"sex", "group"})


@dataclass(frozen=True)
class Chances:
    """Probabilities by year × age × cell."""

    values: Array

    @cached_property
    def _ranges(self) -> list[tuple[float, float]]:
        return [(float(each.min()), float(each.max())) for each in self.values]

    def choose(self, people: People, year: Year, event: str, among: Mask) -> Mask:
        """`year.chance`, among people who are all alive."""
        lowest, highest = self._ranges[year.index]
        if lowest == 1:
            return among
        chosen = year.chance(event, highest, among)
        if lowest < highest:
            rows = people.slots(chosen)
            chosen[rows] = year.traits(event, rows) < self.values[year.index][people.strata(rows)]
        return chosen


@dataclass(frozen=True)
class Screening:
    """A test whose log odds of a positive are linear in continuous factors. Arrays are year × age × cell."""

    log_odds: Array
    slopes: Mapping[str, Array]
    """By factor, for one of its units."""
    cost: float

    def positives(self, people: People, year: Year, screened: Mask) -> Mask:
        rows = np.flatnonzero(screened)
        strata = people.strata(rows)
        log_odds = self.log_odds[year.index][strata]
        for name, slope in self.slopes.items():
            log_odds += slope[year.index][strata] * people[name][rows]
        positive = np.zeros(len(people), np.bool_)
        positive[rows] = year.traits("positive", rows) < (1 + np.tanh(log_odds / 2)) / 2  # logistic, with no overflow
        return positive


@dataclass(kw_only=True)
class Policy(SharedProcess):
    """Recruits people in each of its `years`."""

    name: str
    years: range
    audience: Audience
    reach: Chances
    uptake: Chances
    screening: Screening | None
    once: bool
    number: float | None
    cost: float
    yearly_cost: float

    def __post_init__(self) -> None:
        self.columns = {}
        if self.once:
            self._keep("seen", np.uint8)

    def idle_until(self) -> int:
        return self.years.start

    def acts_on(self) -> list[str]:
        """The risk factors and hazards that it changes."""
        raise NotImplementedError

    def offered(self, years: range, groups: Sequence[str]) -> Array:
        """By year × age × cell, the share of the eligible who are offered it and take it up."""
        running = np.isin(years, self.years)[:, None, None] & self.audience.strata(groups)
        return np.asarray(running * self.reach.values * self.uptake.values)

    def _keep(self, what: str, dtype: type) -> None:
        self.columns = {**self.columns, f"_{what}/{self.name}": Column(dtype)}

    def recruit(self, people: People, year: Year, candidates: Mask) -> Mask:
        eligible = self.audience.mask(people) & candidates
        if self.once:
            eligible &= people[f"_seen/{self.name}"] == 0
        offered = self.reach.choose(people, year, "offered", eligible)
        year.tally(f"{self.name}.offered", offered)
        treated = came = self.uptake.choose(people, year, "takes_up", offered)
        if self.screening:
            treated = self.screening.positives(people, year, came)
            year.tally(f"{self.name}.screened", came)
            year.tally(f"{self.name}.positive", treated)
            if self.screening.cost:
                year.spend(self.screening.cost, came)
        if self.number is not None:
            treated = year.quota("place", self.number, treated)
        if self.once:
            people[f"_seen/{self.name}"][came if self.screening else treated] = 1
        year.tally(f"{self.name}.treated", treated)
        if self.cost:
            year.spend(self.cost, treated)
        if self.yearly_cost:
            year.spend_in_all(self.yearly_cost)
        return treated
