"""Whom an action treats: those who meet a condition and then pass each step of its recruitment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array, Mask
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.tables import SEXES


@dataclass(frozen=True)
class Condition:
    """Who is eligible: those who meet every part."""

    ages: tuple[int, int]
    levels: Mapping[str, Sequence[str]]
    ranges: Sequence[tuple[ContinuousFactor, int, int]]
    """A factor, with its first eligible code and the first that is too high."""
    having: Sequence[str]
    free_of: Sequence[str]

    def mask(self, people: People) -> Mask:
        mask = people.aged(*self.ages)
        for name, levels in self.levels.items():
            mask &= people.are(name, *levels) if levels else False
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

    def reads(self) -> list[str]:
        names = [*self.levels, *(factor.name for factor, _, _ in self.ranges), *self.having, *self.free_of]
        return [name for name in names if name not in ("sex", "group")]


class Part:
    """A step of an action's recruitment, or its effect."""

    keeps: Mapping[str, type] = {}
    """The types of the values that it keeps about each person, which start at 0. `own` gives them."""

    def reads(self) -> list[str]:
        """The risk factors and diseases that it looks at. The expected mode must draw such a disease."""
        return []


def own(people: People, year: Year, what: str) -> Array:
    """One of the values that the running action keeps."""
    return people[f"_{what}/{year.process}"]


class Step(Part):
    def choose(self, people: People, year: Year, among: Mask) -> Mask:
        """Who goes on to the next step. All of `among` are alive."""
        raise NotImplementedError

    def share(self) -> Array | None:
        """By year × age × cell, the share who pass, if nothing else has a bearing on it."""
        return None


@dataclass(frozen=True)
class Chance(Step):
    event: str
    values: Array
    """Probabilities by year × age × cell."""
    tally: str = ""
    """What those who pass are counted as."""

    @cached_property
    def _ranges(self) -> list[tuple[float, float]]:
        return [(float(each.min()), float(each.max())) for each in self.values]

    def choose(self, people: People, year: Year, among: Mask) -> Mask:
        lowest, highest = self._ranges[year.index]
        chosen = among if lowest == 1 else year.chance(self.event, highest, among)
        if lowest < highest:
            rows = people.slots(chosen)
            chosen[rows] = year.uniform_of(self.event, rows) < self.values[year.index][people.strata(rows)]
        if self.tally:
            year.tally(f"{year.process}.{self.tally}", chosen)
        return chosen

    def share(self) -> Array:
        return self.values


@dataclass(frozen=True)
class Test(Step):
    """Screening, whose log odds of a positive are linear in continuous factors. Arrays are year × age × cell."""

    log_odds: Array
    slopes: Mapping[str, Array]
    """By factor, for one of its units."""
    cost: float

    def choose(self, people: People, year: Year, among: Mask) -> Mask:
        strata, positive = people.strata(rows := np.flatnonzero(among)), np.zeros(len(people), np.bool_)
        log_odds = self.log_odds[year.index][strata]
        for name, slope in self.slopes.items():
            log_odds += slope[year.index][strata] * people[name][rows]
        positive[rows] = (
            year.uniform_of("positive", rows) < (1 + np.tanh(log_odds / 2)) / 2
        )  # logistic, with no overflow
        year.tally(f"{year.process}.screened", among)
        year.tally(f"{year.process}.positive", positive)
        if self.cost:
            year.spend(self.cost, among)
        return positive

    def reads(self) -> list[str]:
        return list(self.slopes)


@dataclass(frozen=True)
class Quota(Step):
    places: float

    def choose(self, people: People, year: Year, among: Mask) -> Mask:
        return year.quota("place", self.places, among)
