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
            quitting = self.success.choose(people, year, "quits", self.recruit(people, year, smoking))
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
