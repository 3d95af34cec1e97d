"""What actions do to those whom they treat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, blend, within
from microsim.engine.process import Stage
from microsim.engine.tallies import Runs
from microsim.processes.actions.action import Effect, Treated
from microsim.processes.actions.recruiting import Chance, own
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor


@dataclass(frozen=True)
class Quit(Effect):
    """Has quit at a year, and may relapse."""

    factor: TransitionFactor
    success: Chance
    relapse: Sequence[float]
    """The chance of relapse, beyond the factor's own, 1, 2... years after quitting. The last holds from then on."""

    keeps = {"quit": np.uint8}  # noqa: RUF012

    def acts_on(self) -> list[str]:
        return [self.factor.name] * bool(self.success.values.any())

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        name, levels, since = self.factor.name, self.factor.levels, own(people, year, "quit")
        if any(self.relapse):
            since *= ~people.are(name, habit := levels[self.factor.origins[0]])
            rows, relapsing = np.flatnonzero(people.select(since > 0)), np.zeros(len(people), np.bool_)
            chances = np.array(self.relapse)[np.minimum(since[rows], len(self.relapse)) - 1]
            relapsing[rows] = year.uniform_of("relapses", rows) < chances
            since[rows] = (since[rows] + 1) * ~relapsing[rows]
            people.set(name, habit, relapsing)
            year.tally(f"{year.process}.relapsed", relapsing)
        people.set(name, levels[-1], quitting := self.success.choose(people, year, treated.since.view(np.bool_)))
        since |= quitting.view(np.uint8)


@dataclass(frozen=True)
class Remove(Effect):
    factor: Factor

    def acts_on(self) -> list[str]:
        return [self.factor.name]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        self.factor.remove(people, treated.since > 0)


@dataclass(frozen=True)
class Hold(Effect):
    """Holds people at a level. As the effect fades, they fall away in an order that is fixed for each person."""

    factor: Factor
    level: str

    keeps = {"resolve": np.float32, "held_at": np.uint16}  # noqa: RUF012

    def acts_on(self) -> list[str]:
        return [self.factor.name]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        factor, resolve = self.factor, own(people, year, "resolve")
        new = np.flatnonzero((treated.since == 1) | ((treated.since > 0) & (resolve == 0)))
        resolve[new] = year.uniform_of("keeps_to_it", new) * (1 - 1e-7)
        people.set(factor.name, self.level, holding := resolve < treated.left)
        if isinstance(factor, TransitionFactor) and factor.origins and self.level == factor.levels[-1]:
            # A relapse that the policy prevents must not restart the years since quitting.
            before, codes = own(people, year, "held_at"), factor.codes(people)
            rows = people.slots(holding & (before > 0))
            codes[rows] = factor.next_year[before[rows]]
            before[:] = codes * holding


@dataclass(frozen=True)
class Goal:
    """A continuous factor's: `min(value * times + add, cap)`. Arrays are year × age × cell."""

    factor: ContinuousFactor
    add: Array
    times: Array
    cap: float = np.inf


@dataclass(frozen=True)
class Adjust(Effect):
    """Moves continuous factors towards their goals, by the share of the effect that is left."""

    goals: Sequence[Goal]

    def acts_on(self) -> list[str]:
        return [
            it.factor.name
            for it in self.goals
            if it.add.any() or (it.times != 1).any() or it.factor.first_code(it.cap) < CODES - 1
        ]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        spare = people.scratch("parts", np.float32), people.scratch("moved", np.uint16)
        for goal in self.goals:
            factor, times = goal.factor, goal.times[year.index]
            add = (goal.add[year.index] + factor.low * (times - 1)) / factor.step_size
            cap, tables = np.floor((goal.cap - factor.low) / factor.step_size), np.array([times, add], np.float32)
            _adjust(year.runs, treated, spare, tables, float(cap), factor.codes(people))


@dataclass(frozen=True)
class Multiply(Effect):
    """Multiplies hazards by `1 + (ratio - 1) * the share of the effect that is left`."""

    ratios: Mapping[str, Array]
    """By hazard: year × age × cell."""

    def acts_on(self) -> list[str]:
        return [name for name, ratios in self.ratios.items() if (ratios != 1).any()]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        multipliers = year.multipliers
        for name, ratios in self.ratios.items():
            table, factors = np.array(ratios[year.index], np.float32), multipliers.open(name, people.capacity)
            _multiply(people.start, people.end, people.stored["_cell"], treated, table, factors)
            multipliers.peak[multipliers.names[name]] *= max(1, table.max())


class MultiplyMoves(Multiply):
    """People move between levels before other policies act, so this one acts as the year opens."""

    stage = Stage.OPENING


@kernel
def _adjust(runs: Runs, treated: Treated, spare: tuple[Array, Array], tables: Array, cap: float, codes: Array) -> None:
    (parts, moved), times, add = spare, tables[0], tables[1]
    highest, known = np.float32(min(cap, CODES - 1.0)), np.int64(-1)
    for age in range(NEWBORN):
        for run in range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1])):
            at, slope, shift = np.int64(runs.at[run]), times[age, runs.cell[run]], add[age, runs.cell[run]]
            chosen = runs.mask[run] & within(treated.since, at, 1, 255)
            if not chosen:
                continue
            if at != known:
                known, since = at, treated.since[at : at + LANES]
                for lane in range(LANES):
                    parts[lane] = treated.strength[since[lane]]
            old = codes[at : at + LANES]
            for lane in range(len(old)):
                code = np.float32(old[lane])
                goal = max(min(code * slope + shift, highest), np.float32(0))
                moved[lane] = np.int32(code + (goal - code) * parts[lane] + np.float32(0.5))
            blend(codes, at, chosen, moved)


@kernel
def _multiply(start: Array, end: Array, cell: Array, treated: Treated, ratios: Array, factors: Array) -> None:
    since, strength = treated
    for age in range(NEWBORN):
        for i in range(np.uint64(start[age]), np.uint64(end[age])):
            factors[i] *= np.float32(1) + (ratios[age, cell[i]] - np.float32(1)) * strength[since[i]]
