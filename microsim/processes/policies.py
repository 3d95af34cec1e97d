"""What policies do to those whom they recruit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, blend, within
from microsim.engine.process import Stage
from microsim.engine.tallies import Runs
from microsim.processes.factors import CODES, Factor
from microsim.processes.ranks import ContinuousFactor
from microsim.processes.recruiting import Chances, Policy
from microsim.processes.transitions import TransitionFactor


@dataclass(kw_only=True)
class Cessation(Policy):
    """Offered, takes it up, has quit at a year, may relapse."""

    factor: str
    current: str
    former: str
    success: Chances
    relapse: Sequence[float]
    """The chance of relapse, beyond the factor's own, 1, 2... years after quitting. The last holds from then on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("quit", np.uint8)

    def acts_on(self) -> list[str]:
        return [self.factor] * bool(self.success.values.any())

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
            since[rows] = (since[rows] + 1) * ~relapsing[rows]
            people.set(self.factor, self.current, relapsing)
            year.tally(f"{self.name}.relapsed", relapsing)
        if year.number in self.years:
            quitting = self.success.choose(people, year, "quits", self.recruit(people, year, smoking))
            people.set(self.factor, self.former, quitting)
            since |= quitting.view(np.uint8)
            year.tally(f"{self.name}.quit", quitting)


@dataclass(kw_only=True)
class Lasting(Policy):
    """A policy whose effect stays with those it treats. They are not recruited again while it does."""

    effect: Sequence[float] | None
    """The share of the effect left 0, 1, 2... years after treatment. None: all of it, until the policy ends."""
    covers_immigrants: bool | None = None
    strength: Array = field(init=False)
    """The share of the effect left, by the value that `act` is given."""
    _cohorts: Array | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("treated", np.uint8)
        self.strength = np.zeros(256, np.float32)
        self.strength[1 : 256 if self.effect is None else len(self.effect) + 1] = self.effect or 1

    def takes_whole_cohorts(self) -> bool:
        """Whether year, age, sex and group alone decide who is treated."""
        is_certain = all(np.isin(chances.values, (0, 1)).all() for chances in (self.reach, self.uptake))
        return self.audience.is_by_strata and is_certain and not (self.screening or self.once) and self.number is None

    def by_cohort(self, years: range, groups: Sequence[str]) -> tuple[Array, Array]:
        """By year × age × cell, `treated` for those taken on as soon as they can be, and whether they can be then."""
        eligible = self.offered(years, groups) > 0
        treated = np.zeros(eligible.shape, np.uint8)
        for index, year in enumerate(years):
            if self._is_active(year):
                treated[index, 1:] = treated[index - 1, :-1] * (index > 0)
                self._count_a_year(treated[index])
                treated[index] |= eligible[index] & (treated[index] == 0)
        return treated, eligible

    def _is_active(self, year: int) -> bool:
        return self.years.start <= year < self.years.stop + (len(self.effect) - 1 if self.effect else 0)

    def _count_a_year(self, treated: Array) -> None:
        treated += (treated > 0).view(np.uint8)
        if self.effect is not None:
            treated *= (treated <= len(self.effect)).view(np.uint8)

    def enter(self, people: People, year: Year) -> None:
        if not (self.covers_immigrants and year.index):
            return
        if self._cohorts is None:
            sample = year.shard.sample
            self._cohorts = self.by_cohort(range(sample.first_year, sample.first_year + sample.years), sample.groups)[0]
        ages, cells = people.strata(rows := people.newcomers())
        people[f"_treated/{self.name}"][rows] = self._cohorts[year.index - 1, ages - 1, cells] * (ages > 0)

    def step(self, people: People, year: Year) -> None:
        if not self._is_active(year.number):
            return
        self._count_a_year(treated := people[f"_treated/{self.name}"])
        if year.number in self.years:
            treated |= self.recruit(people, year, treated == 0).view(np.uint8)
        self.act(people, year, treated)

    def act(self, people: People, year: Year, treated: Array) -> None:
        """`treated` is 1 in the year of treatment, 2 in the next, and so on; 0 for everyone else."""
        raise NotImplementedError


@dataclass(kw_only=True)
class RemoveRisk(Lasting):
    factor: Factor

    def acts_on(self) -> list[str]:
        return [self.factor.name]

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
        if isinstance(self.factor, TransitionFactor) and self.factor.origins and self.level == self.factor.levels[-1]:
            self._keep("held_at", np.uint16)

    def acts_on(self) -> list[str]:
        return [self.factor.name]

    def act(self, people: People, year: Year, treated: Array) -> None:
        resolve = people[f"_resolve/{self.name}"]
        new = np.flatnonzero((treated == 1) | ((treated > 0) & (resolve == 0)))
        resolve[new] = year.traits("keeps_to_it", new) * (1 - 1e-7)
        people.set(self.factor.name, self.level, holding := resolve < self.strength.take(treated))
        if isinstance(self.factor, TransitionFactor) and f"_held_at/{self.name}" in self.columns:
            # A relapse that the policy prevents must not restart the years since quitting.
            before, codes = people[f"_held_at/{self.name}"], self.factor.codes(people)
            rows = people.slots(holding & (before > 0))
            codes[rows] = self.factor.next_year[before[rows]]
            before[:] = codes * holding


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

    def acts_on(self) -> list[str]:
        return [
            it.factor.name
            for it in self.changes
            if it.add.any() or (it.times != 1).any() or it.factor.first_code(it.cap) < CODES - 1
        ]

    def act(self, people: People, year: Year, treated: Array) -> None:
        columns = (
            year.runs,
            treated,
            self.strength,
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

    def acts_on(self) -> list[str]:
        return [name for name, ratios in self.ratios.items() if (ratios != 1).any()]

    def act(self, people: People, year: Year, treated: Array) -> None:
        multipliers = year.multipliers
        for name, ratios in self.ratios.items():
            table, factors = np.array(ratios[year.index], np.float32), multipliers.open(name, people.capacity)
            _multiply(people.start, people.end, people.stored["_cell"], treated, self.strength, table, factors)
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
    highest, known = np.float32(min(cap, CODES - 1.0)), np.int64(-1)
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
