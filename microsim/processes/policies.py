"""Policies: whom they reach, what they cost, and what they do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import NEWBORN, Array, Mask
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, blend, within
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.tallies import Runs
from microsim.processes.factors import CODES, Factor
from microsim.processes.ranks import ContinuousFactor


@dataclass(frozen=True)
class Audience:
    """Who is eligible: those who meet every condition."""

    ages: tuple[int, int]
    levels: Mapping[str, Sequence[str]]
    ranges: Mapping[str, tuple[float, float]]
    having: Sequence[str]
    free_of: Sequence[str]

    def mask(self, people: People) -> Mask:
        mask = people.aged(*self.ages)
        for name, levels in self.levels.items():
            mask &= people.are(name, *levels)
        for name, (low, high) in self.ranges.items():
            values = people[name]
            mask &= (values >= low) & (values < high)
        for name in self.having:
            mask &= people[name]
        for name in self.free_of:
            mask &= ~people[name]
        return mask


def by_chance(people: People, year: Year, event: str, chances: Array, among: Mask) -> Mask:
    """`year.chance` with probabilities by year × age × cell, among people who are all alive."""
    table = chances[year.index]
    lowest, highest = float(table.min()), float(table.max())
    if lowest == 1:
        return among
    chosen = year.chance(event, highest, among)
    if lowest < highest:
        rows = people.slots(chosen)
        chosen[rows] = year.traits(event, rows) < table[people.strata(rows)]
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
    reach: Array
    uptake: Array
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

    def _keep(self, what: str, dtype: type) -> None:
        self.columns = {**self.columns, f"_{what}/{self.name}": Column(dtype)}

    def recruit(self, people: People, year: Year, candidates: Mask) -> Mask:
        eligible = self.audience.mask(people) & candidates
        if self.once:
            eligible &= people[f"_seen/{self.name}"] == 0
        offered = by_chance(people, year, "offered", self.reach, eligible)
        year.tally(f"{self.name}.offered", offered)
        treated = came = by_chance(people, year, "takes_up", self.uptake, offered)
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
        if self.yearly_cost and (everyone := year.count()):
            year.spend(self.yearly_cost / everyone)
        return treated


@dataclass(kw_only=True)
class Cessation(Policy):
    """Offered, takes it up, has quit at a year, may relapse."""

    factor: str
    current: str
    former: str
    success: Array
    relapse: Sequence[float]
    """The chance of relapse, beyond the factor's own, 1, 2... years after quitting. The last holds from then on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("quit", np.uint8)

    def step(self, people: People, year: Year) -> None:
        if year.number < self.years.start:
            return
        since, smoking = people[f"_quit/{self.name}"], people.are(self.factor, self.current)
        if any(self.relapse):
            since *= ~smoking
            rows = np.flatnonzero(people.select(since > 0))
            chances = np.array(self.relapse)[np.minimum(since[rows], len(self.relapse)) - 1]
            relapsing = np.zeros(len(people), np.bool_)
            relapsing[rows] = year.traits("relapses", rows) < chances
            since[rows] += 1
            people.set(self.factor, self.current, relapsing)
            year.tally(f"{self.name}.relapsed", relapsing)
        if year.number in self.years:
            quitting = by_chance(people, year, "quits", self.success, self.recruit(people, year, smoking))
            people.set(self.factor, self.former, quitting)
            since |= quitting.view(np.uint8)
            year.tally(f"{self.name}.quit", quitting)


@dataclass(kw_only=True)
class Lasting(Policy):
    """A policy whose effect stays with those it treats. They are not recruited again while it does."""

    effect: Sequence[float] | None
    """The share of the effect left 0, 1, 2... years after treatment. None: all of it, until the policy ends."""
    _strength: Array = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("treated", np.uint8)
        self._strength = np.zeros(256, np.float32)
        self._strength[1 : 256 if self.effect is None else len(self.effect) + 1] = self.effect or 1

    def step(self, people: People, year: Year) -> None:
        lingers = len(self.effect) - 1 if self.effect else 0
        if not self.years.start <= year.number < self.years.stop + lingers:
            return
        treated = people[f"_treated/{self.name}"]
        treated += (treated > 0).view(np.uint8)
        if self.effect is not None:
            treated *= (treated <= len(self.effect)).view(np.uint8)
        if year.number in self.years:
            treated |= self.recruit(people, year, treated == 0).view(np.uint8)
        self.act(people, year, treated)

    def act(self, people: People, year: Year, treated: Array) -> None:
        """`treated` is 1 in the year of treatment, 2 in the next, and so on; 0 for everyone else."""
        raise NotImplementedError


@dataclass(kw_only=True)
class RemoveRisk(Lasting):
    factor: Factor

    def act(self, people: People, year: Year, treated: Array) -> None:
        self.factor.remove(people, treated > 0)


@dataclass(kw_only=True)
class SetLevel(Lasting):
    """Holds people at a level. As the effect fades, they fall away in an order that is fixed for each person."""

    factor: Factor
    level: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("resolve", np.float32)

    def act(self, people: People, year: Year, treated: Array) -> None:
        resolve, new = people[f"_resolve/{self.name}"], np.flatnonzero(treated == 1)
        resolve[new] = year.traits("keeps_to_it", new) * (1 - 1e-7)
        people.set(self.factor.name, self.level, resolve < self._strength.take(treated))


@dataclass(frozen=True)
class Change:
    """A continuous factor's goal: `min(value * times + add, cap)`."""

    factor: ContinuousFactor
    add: Array
    times: Array
    cap: float


@dataclass(kw_only=True)
class Adjust(Lasting):
    """Moves continuous factors towards their goals, by the share of the effect that is left."""

    changes: Sequence[Change]

    def act(self, people: People, year: Year, treated: Array) -> None:
        columns = (
            year.runs,
            treated,
            self._strength,
            people.scratch("parts", np.float32),
            people.scratch("moved", np.uint16),
        )
        for change in self.changes:
            factor, times = change.factor, change.times[year.index]
            add = (change.add[year.index] + factor.low * (times - 1)) / factor.step_size
            cap = float(np.floor((change.cap - factor.low) / factor.step_size))
            _adjust(*columns, np.array(times, np.float32), np.array(add, np.float32), cap, factor.codes(people))


@dataclass(kw_only=True)
class Multiply(Lasting):
    """Multiplies hazards by `1 + (ratio - 1) * the share of the effect that is left`."""

    ratios: Mapping[str, Array]
    """By hazard: year × age × cell."""

    def act(self, people: People, year: Year, treated: Array) -> None:
        multipliers = year.multipliers
        for name, ratios in self.ratios.items():
            table, factors = np.array(ratios[year.index], np.float32), multipliers.open(name, people.capacity)
            _multiply(people.start, people.end, people.stored["_cell"], treated, self._strength, table, factors)
            multipliers.peak[multipliers.names[name]] *= max(1, table.max())


class MultiplyTransitions(Multiply):
    """People move between levels before other policies act, so this one acts as the year opens."""

    stage = Stage.OPENING


@kernel
def _adjust(
    runs: Runs,
    treated: Array,
    strength: Array,
    parts: Array,
    moved: Array,
    times: Array,
    add: Array,
    cap: float,
    codes: Array,
) -> None:
    highest, known = np.float32(min(cap, CODES - 1.0)), -1
    for age in range(NEWBORN):
        for run in range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1])):
            at, slope, shift = np.int64(runs.at[run]), times[age, runs.cell[run]], add[age, runs.cell[run]]
            chosen = runs.mask[run] & within(treated, at, 1, 255)
            if not chosen:
                continue
            if at != known:
                known, since = at, treated[at : at + LANES]
                for lane in range(LANES):
                    parts[lane] = strength[since[lane]]
            old = codes[at : at + LANES]
            for lane in range(len(old)):
                code = np.float32(old[lane])
                goal = max(min(code * slope + shift, highest), np.float32(0))
                moved[lane] = np.int32(code + (goal - code) * parts[lane] + np.float32(0.5))
            blend(codes, at, chosen, moved)


@kernel
def _multiply(
    start: Array, end: Array, cell: Array, treated: Array, strength: Array, ratios: Array, factors: Array
) -> None:
    for age in range(NEWBORN):
        for i in range(np.uint64(start[age]), np.uint64(end[age])):
            factors[i] *= np.float32(1) + (ratios[age, cell[i]] - np.float32(1)) * strength[treated[i]]
