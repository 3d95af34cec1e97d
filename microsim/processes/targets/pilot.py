"""The pilot: the baseline of one cell in the expected mode, solving each hazard for its target as it comes to it.

It has the same number of people in every cohort. Cells do not meet, so each has a pilot of its own.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import People
from microsim.engine.arrays import COHORTS, NEWBORN, Array, Mask
from microsim.engine.draws import lend_lattice
from microsim.engine.shards import Shard
from microsim.engine.tallies import Tallies
from microsim.processes.attributes.factors import Factor
from microsim.processes.targets.all_cause import carry_ratios_on, meet_ratios
from microsim.processes.targets.solving import Aim, Target, solve
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import OTHER_CAUSES, Hazards

_STRIDES = np.sqrt([5, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1
_STRIDES[0] = (math.sqrt(5) - 1) / 2
_MOVE_STRIDES = (np.sqrt([6, 21, 14, 15, 10, 22, 33, 30, 55, 34, 57, 58]) % 1 * 2**32).astype(int).tolist()


@dataclass
class Findings:
    """What one cell's pilot found. Arrays are by year × age."""

    death: Array
    above_ratios: Array
    """The deaths a head by which diseases alone exceed what all-cause relative risks allow some level."""
    missed: dict[str, Array] = field(default_factory=dict)
    """By hazard or factor: what the baseline gives less what its inputs ask for."""
    variation: dict[str, Array] = field(default_factory=dict)
    """By hazard: the squared coefficient of variation of relative risks, which sets the pilot's own error."""
    beyond: dict[str, Array] = field(default_factory=dict)
    """By hazard: what its target measures, in the years after the last input."""
    waiting: dict[str, Array] = field(default_factory=dict)
    """By action of usual care: the share who wait for a place in its quota."""

    def row(self, arrays: dict[str, Array], name: str, year: int) -> Array:
        if name not in arrays:
            arrays[name] = np.zeros_like(self.death)
        return np.asarray(arrays[name][year])


@dataclass(frozen=True)
class Pilot:
    cell: int
    targets: Mapping[str, Target]
    factors: Mapping[str, Factor]
    used: Sequence[str]
    """The risk factors that change anything else. No other has any bearing on their luck."""
    waiting: Mapping[str, Array]
    """By action and year, how many wait for its quota in the whole area, as the last pilot found."""
    immigrants: Array | None
    """By year × age, the share of those who end the year who have just arrived."""
    care: Sequence[str]
    """The columns in which usual care keeps what immigrants have not had."""
    looks_beyond: bool
    found: Findings


class PilotYear(ExpectedYear):
    is_tallied, width = False, 1

    def __init__(self, people: People, shard: Shard, tallies: Tallies, hazards: Hazards, pilot: Pilot) -> None:
        super().__init__(people, shard, tallies, hazards)
        self.pilot, self.cell = pilot, pilot.cell
        self._places = {name: place for place, name in enumerate(pilot.used[: len(_STRIDES)])}
        self.untreated: Mapping[str, Array] = {}
        """By hazard, people's ratios before this year's usual care, if there is any."""

    def by_age(self, values: Array | None = None) -> Array:
        return self.total(values)[:NEWBORN, 0]

    def share(self, values: Array) -> Array:
        return np.asarray(self.by_age(values) / self.everyone)

    def uniform_of(self, event: str, rows: Array) -> Array:
        """Risk factors start from a randomly shifted lattice, which covers a cohort far more evenly than draws."""
        if event not in self._places or not self.process.startswith("/"):
            return super().uniform_of(event, rows)
        shift = int(self.key(f"{event}/{self.shard.sample.area}")) / 2**64
        return np.asarray((shift + rows * _STRIDES[self._places[event]]) % 1)

    @contextmanager
    def drawing_evenly(self, factor: str, names: Sequence[str]) -> Iterator[None]:
        """Lend those at risk of each hazard the ids whose draws for it form a lattice."""
        hazards, ids, exposure = self.hazards, self.people.stored["_id"], self.people.stored["_exposure"]
        own, stride = ids.copy(), _MOVE_STRIDES[self._places.get(factor, 0)]
        self._bound(*names)
        for name in names if factor in self._places else ():
            who, key = hazards.by_name[name].at_risk, hazards.packed.keys[self.index, hazards.numbers[name]]
            shift = int(self.key(f"{name}/even")) >> 32
            lend_lattice(ids, exposure[who.row], who.low, who.high, key ^ self.shard.salt, stride, shift)
        yield
        ids[:] = own

    def quota(self, event: str, number: float, among: Mask | None = None) -> Mask:
        found, waiting = self.pilot.found, self.pilot.waiting.get(self.process)
        found.row(found.waiting, self.process, self.index)[:] = self.share(self.people.select(among))
        return self.chance(event, 0.0 if waiting is None else min(number / max(waiting[self.index], 1e-9), 1), among)

    def can_strike(self, name: str) -> bool:
        """Only asked of newcomers' diseases. After the first year the newcomers are all newborn."""
        target = self.pilot.targets.get(name)
        return bool(target and (target.values[0, 0, self.cell] if self.index else target.values[0, :, self.cell].any()))

    def calibrate(self, name: str, at_risk: Array | None = None, ratios: Array | None = None) -> Array:
        target, base = self.pilot.targets.get(name), self.hazards.base(name)[:, 0, :NEWBORN, self.cell]
        solved = carry_ratios_on(self, self.cell) if name == OTHER_CAUSES else {}
        is_drawn, ratios = ratios is None, self.ratios(name) if ratios is None or solved else ratios
        if target and target.aim != Aim.NEWCOMERS and self.index >= len(target.values):
            base[self.index] = base[self.index - 1]  # after the last input, the unexposed stay as they were
            if self.pilot.looks_beyond:
                self._look_beyond(name, target, np.ones_like(ratios) if at_risk is None else at_risk, ratios)
        elif target:
            self._meet(name, target, at_risk, ratios)
        if name.endswith(".incidence") and self.index and self.pilot.immigrants is not None:
            existing = name.replace(".incidence", ".prevalence")
            self._match_residents(existing, at_risk, self.untreated.get(existing, ratios))
        if is_drawn:
            self._bound(name)
        elif solved and at_risk is not None:
            excess = meet_ratios(self, self.cell, self.pilot.factors, solved, at_risk)
            self.pilot.found.above_ratios[self.index] = excess / self.everyone
            ratios = self.ratios(name)
        return ratios

    def _look_beyond(self, name: str, target: Target, at_risk: Array, ratios: Array) -> None:
        chances, found = self.chances_from(name, self.hazards.base(name)[self.index, 0], ratios), self.pilot.found
        events = self.by_age(at_risk * chances + (1 - at_risk) * (target.aim == Aim.ALL_CAUSES))
        among = np.maximum(self.by_age(at_risk), 1e-300) if target.aim == Aim.AT_RISK else self.everyone
        found.row(found.beyond, name, self.index)[:] = events / among

    def _match_residents(self, name: str, free: Array | None, ratios: Array) -> None:
        """Solve for the chances that give immigrants the prevalence of residents. Newborns keep their own."""
        solved = solve(self.spans, self.weights, None, ratios, self.everyone - self.by_age(free), False)[0]
        first = int(self.can_strike(name))
        self.hazards.base(name)[self.index, 0, first:NEWBORN, self.cell] = solved[first:]

    def _meet(self, name: str, target: Target, at_risk: Array | None, ratios: Array) -> None:
        """Set this year's base value of a hazard at each age."""
        wanted = target.values[min(self.index, len(target.values) - 1), :, self.cell]
        if target.aim == Aim.MEAN:
            mean = self.share(ratios)
            self.hazards.base(name)[self.index, 0, :NEWBORN, self.cell] = np.divide(
                wanted, mean, out=np.zeros(NEWBORN), where=mean > 0
            )
            return
        wanted = wanted * self.by_age(at_risk if target.aim == Aim.AT_RISK else None)
        if target.aim == Aim.ALL_CAUSES and at_risk is not None:
            wanted -= self.by_age(1 - at_risk)
        is_rate, found = self.hazards.by_name[name].is_rate, self.pilot.found
        base, events, variation = solve(self.spans, self.weights, at_risk, ratios, wanted, is_rate)
        self.hazards.base(name)[self.index, 0, :NEWBORN, self.cell] = base
        found.row(found.missed, name, self.index)[:] = (events - wanted) / self.everyone
        found.row(found.variation, name, self.index)[:] = variation

    def _bound(self, *names: str) -> None:
        self.hazards.bound(range(self.index, self.index + 1), range(self.cell, self.cell + 1), *names)

    def open(self, index: int) -> None:
        super().open(index)
        self.everyone = np.maximum(self.by_age(), 1e-300)

    def lose(self, chances: Array) -> None:
        """A few are left of a cohort that must die, since immigrants may join it."""
        self.pilot.found.death[self.index], self.before = self.by_age(chances) / self.everyone, self.weights.copy()
        self.weights[:] *= np.maximum(1 - chances, np.float32(1e-10))

    def renew(self) -> None:
        """In place of births and migration: restore each cohort's size, make some untreated, and add a new one."""
        ages, _, first, end = self.spans.rows.T
        low, high, sizes = first[0] if len(ages) else 0, end.max(initial=0), end - first
        self.weights[low:high] *= np.repeat(sizes / self.total()[ages, 0], sizes)
        if self.pilot.care and self.pilot.immigrants is not None:
            chances = np.repeat(self.pilot.immigrants[self.index, ages], sizes)
            rows = low + np.flatnonzero(self.uniform("arrives")[low:high] < chances)
            for name in self.pilot.care:
                self.people.stored[name][rows] = 0
        self.shard.admit(self.people, self.index + 1)


def even_cohorts(years: int, cells: int, cell: int, occupied: Array, each: int) -> Array:
    """Arrivals of `each` people, a multiple of 64, in every `occupied` cohort. Newborns come as immigrants."""
    arrivals = np.zeros((years + 1, COHORTS, cells), np.int64)
    arrivals[0, :NEWBORN, cell], arrivals[1:, NEWBORN, cell] = each * occupied[:NEWBORN], each * occupied[NEWBORN]
    return arrivals
