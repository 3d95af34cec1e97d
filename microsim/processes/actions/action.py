"""Every built-in policy at run time: recruit people, count the years since, and apply an effect to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import Array, Mask
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.actions.recruiting import Condition, Part, Step, own


class Treated(NamedTuple):
    since: Array
    """For each person, 1 in the year of their treatment, 2 in the next, and so on while it lasts. Otherwise 0."""
    strength: Array
    """The share of the effect that is left, by `since`."""

    @property
    def left(self) -> Array:
        """For each person, the share of the effect that they have."""
        return np.asarray(self.strength.take(self.since))


class Effect(Part):
    stage = Stage.POLICIES

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        """Called each year. It may `people.set`, `year.multiply`, `year.spend` and `year.tally`."""
        raise NotImplementedError

    def acts_on(self) -> list[str]:
        """The risk factors and hazards that it changes, from which the run works out what could follow."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Action(SharedProcess):
    name: str
    years: range
    """Those in which it recruits."""
    condition: Condition
    steps: Sequence[Step]
    effect: Effect
    fading: Sequence[float] | None = None
    """The share of the effect left 0, 1, 2... years after treatment. No one is recruited again while any is.

    None: all of it, until the action ends. Empty: it is one act, whose effect is called in every later year too.
    """
    once_after: int = 0
    """Those who have ever passed this many steps are not eligible again."""
    cost: float = 0
    yearly_cost: float = 0
    covers_immigrants: bool | None = None

    def __post_init__(self) -> None:
        kept = {"treated": np.uint8} if self.lasts else {}
        kept |= {"seen": np.uint8} if self.once_after else {}
        types = {what: dtype for it in (kept, *(it.keeps for it in self.parts)) for what, dtype in it.items()}
        columns = {f"_{what}/{self.name}": Column(dtype) for what, dtype in types.items()}
        vars(self).update(stage=self.effect.stage, columns=columns)

    @property
    def parts(self) -> list[Part]:
        return [*self.steps, self.effect]

    @property
    def lasts(self) -> bool:
        return self.fading is None or len(self.fading) > 0

    @cached_property
    def strength(self) -> Array:
        shares = self.fading or [1] * 255
        return np.array([0, *shares, *[0] * (255 - len(shares))], np.float32)

    def reads(self) -> list[str]:
        return [*self.condition.reads(), *(name for part in self.parts for name in part.reads())]

    def idle_until(self) -> int:
        return self.years.start

    def offered(self, years: range, groups: Sequence[str]) -> Array:
        """By year × age × cell, the share of the eligible who pass the steps that go by those alone."""
        running = np.isin(years, self.years)[:, None, None] & self.condition.strata(groups)
        return np.asarray(running * math.prod(share for step in self.steps if (share := step.share()) is not None))

    def takes_whole_cohorts(self) -> bool:
        """Whether year, age, sex and group alone decide who is treated."""
        is_certain = all((share := step.share()) is not None and np.isin(share, (0, 1)).all() for step in self.steps)
        return is_certain and not (self.condition.reads() or self.once_after)

    def by_cohort(self, years: range, groups: Sequence[str]) -> tuple[Array, Array]:
        """By year × age × cell, `since` for those taken on as soon as they can be, and whether they can be then."""
        eligible = self.offered(years, groups) > 0
        since = np.zeros(eligible.shape, np.uint8)
        for index in (index for index, year in enumerate(years) if self._is_active(year)):
            since[index, 1:] = since[index - 1, :-1] * (index > 0)
            self._count_a_year(since[index])
            since[index] |= eligible[index] & (since[index] == 0)
        return since, eligible

    def _is_active(self, year: int) -> bool:
        beyond = len(self.fading or [1]) - 1 if self.lasts else np.inf
        return self.years.start <= year < self.years.stop + beyond

    def _count_a_year(self, since: Array) -> None:
        since += (since > 0).view(np.uint8)
        if self.fading:
            since *= (since <= len(self.fading)).view(np.uint8)

    def enter(self, people: People, year: Year) -> None:
        if self.covers_immigrants and year.index:
            sample = year.shard.sample
            if (cohorts := year.kept.get(self.name)) is None:
                years = range(sample.first_year, sample.first_year + sample.years)
                cohorts = year.kept[self.name] = self.by_cohort(years, sample.groups)[0]
            ages, cells = people.strata(rows := people.newcomers())
            own(people, year, "treated")[rows] = cohorts[year.index - 1, ages - 1, cells] * (ages > 0)

    def step(self, people: People, year: Year) -> None:
        if not self._is_active(year.number):
            return
        since = own(people, year, "treated") if self.lasts else np.zeros(len(people), np.uint8)
        if self.lasts:
            self._count_a_year(since)
        if year.number in self.years:
            eligible = self.condition.mask(people)
            since |= self._recruit(people, year, eligible & (since == 0) if self.lasts else eligible).view(np.uint8)
        self.effect.apply(people, year, Treated(since, self.strength))

    def _recruit(self, people: People, year: Year, chosen: Mask) -> Mask:
        if self.once_after:
            chosen &= own(people, year, "seen") == 0
        for passed, step in enumerate(self.steps, 1):
            chosen = step.choose(people, year, chosen)
            if passed == self.once_after:
                own(people, year, "seen")[chosen] = 1
        year.tally(f"{self.name}.treated", chosen)
        if self.cost:
            year.spend(self.cost, chosen)
        if self.yearly_cost:
            year.spend_in_all(self.yearly_cost)
        return chosen
