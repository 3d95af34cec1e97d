"""The expected shares at each level of a `transitions` factor, which steer it and say what immigrants are like."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.processes.exits import multiplied
from microsim.processes.factors import relative_survival
from microsim.processes.hazards import DURATIONS, Hazards
from microsim.processes.transitions import TransitionFactor, thresholds


def steer(shares: Array, target: Array, starts: Array, least_quit: Array, relapse: Array) -> tuple[Array, Array, Array]:
    """Chances of starting, quitting and relapsing that bring each cohort's share of current to `target`.

    Arrays are by age; `shares` also by code and `relapse` by years since. The young quit at `least_quit` and start as
    needed. Others quit as needed. If that is not enough, more relapse. Chances are clipped to 0 to 1.
    """

    def ratio(flow: Array, pool: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(flow, 0) / np.where(pool > 0, pool, np.inf), 1))

    never, current, ex = shares[:, 0], shares[:, 1], shares[:, 2:]
    returning = (ex * relapse).sum(axis=1)
    lacking = target - current - returning
    start = ratio(starts * (lacking + current * least_quit), never)
    quits = ratio(start * never - lacking, current)
    lacking += quits * current - start * never
    more, fewer = ratio(lacking, ex.sum(axis=1) - returning)[:, None], ratio(-lacking, returning)[:, None]
    return start, quits, relapse * (1 - fewer) + more * (1 - relapse)


class LevelShares:
    """One cell's shares by age × code, carried exactly; only differences in survival come from the pilot's people."""

    def __init__(self, factor: TransitionFactor, cell: int, hazards: Hazards) -> None:
        self.factor, self.cell = factor, cell
        reached = factor.newborns.shape[-1]
        self.shares = np.diff(factor.entry[0, :, cell, :reached] / 2**31, prepend=0)
        names = [factor.hazard_name(*move) for move in factor.moves]
        self.chances = [hazards.base(name)[:, :, :NEWBORN, cell] for name in names]
        self.stages = [hazards.by_name[name].base.stage for name in names]
        self.missed: Array | None = np.zeros((len(hazards.packed.base), NEWBORN)) if factor.steering else None
        self._codes = [
            slice(first, min(end, reached)) for first, end in zip(factor.edges, factor.edges[1:], strict=False)
        ]
        self._counts_on = factor.next_year[:reached] > np.arange(reached)

    def prepare(self, year: int) -> None:
        factor, cell, plan = self.factor, self.cell, self.factor.steering
        if year:
            factor.entry[year, :, cell] = thresholds(self.shares)
        if plan:
            target = plan.target[year, :, cell]
            if plan.memoryless:  # HealthLumen eq 0.1
                start, quits, relapse = target, 1 - target, target[:, None]
            else:
                given = (plan.starts, plan.least_quit[year, :, cell], plan.relapse[year, :, :, cell])
                start, quits, relapse = steer(self.shares, target, *given)
            self.chances[0][year], self.chances[1][year] = start, quits
            firsts = self.stages[2].searchsorted(np.arange(self.stages[2][-1] + 1))
            self.chances[2][year] = relapse.T if plan.memoryless else relapse[:, firsts].T
        self._now = self.probabilities(year)
        self.advance(self._now)
        if plan and self.missed is not None:  # chances may have been clipped
            self.missed[year] = self.shares[:, 1] - plan.target[year, :, cell]

    def probabilities(self, year: int) -> list[Array]:
        """Each move's, by age × the codes of its origin."""
        spans = (self._codes[origin] for origin, _ in self.factor.moves)
        return [
            np.array(chances[year, stage[np.arange(span.stop - span.start) % DURATIONS]].T, order="C")
            for span, chances, stage in zip(spans, self.chances, self.stages, strict=True)
        ]

    def advance(self, probabilities: Sequence[Array]) -> None:
        """Make a year's moves."""
        staying, arriving = self.shares.copy(), np.zeros_like(self.shares)
        for (origin, destination), chances in zip(self.factor.moves, probabilities, strict=True):
            moving = self.shares[:, self._codes[origin]] * chances
            staying[:, self._codes[origin]] -= moving
            arriving[:, self.factor.code_after(origin, destination)] += moving.sum(axis=1)
        staying = np.maximum(staying, 0)
        arriving[:, 1:] += (staying * self._counts_on)[:, :-1]
        self.shares = arriving + staying * ~self._counts_on

    def step(self, people: People, year: Year) -> None:
        factor, rows = self.factor, np.empty(len(people), np.uint32)
        codes, moves, count = factor.codes(people), np.empty(len(people), np.uint16), 0
        undecided, left = people.alive.copy(), [np.ones(1, np.float32)] * len(factor.levels)
        for k, ((origin, _), chances) in enumerate(zip(factor.moves, self._now, strict=True)):
            among_rest = np.minimum(chances / np.maximum(left[origin], np.float32(1e-30)), np.float32(1))
            left[origin] = left[origin] - chances
            first, offset = factor.edges[origin], int(year.key(f"{factor.name}/{k}/{self.cell}")) / 2**64
            moved = _sample_evenly(people.start, people.end, codes, first, among_rest, offset, undecided, rows[count:])
            moves[count : count + moved], count = k, count + moved
        factor.apply(rows[:count], moves[:count], codes)

    def survive(self, year: int, people: People, weights: Array, survival: Array) -> None:
        factor = self.factor
        ratios = relative_survival(people, factor.codes(people), factor.level_of, weights, survival)
        factor.survival[year, :, self.cell] = ratios
        self.grow_older(year)

    def grow_older(self, year: int) -> None:
        factor = self.factor
        left = self.shares * factor.survival[year, :, self.cell][:, factor.level_of[: self.shares.shape[1]]]
        self.shares[1:] = (left / left.sum(axis=1, keepdims=True))[:-1]
        self.shares[0] = factor.newborns[min(year + 1, len(factor.newborns) - 1), self.cell]


def entry_under(factor: TransitionFactor, hazards: Hazards, ratios: Mapping[str, Array]) -> Array:
    """A calibrated factor's `entry`, had these hazards been multiplied by ratios of year × age × cell."""
    entry, ones = factor.entry.copy(), np.ones(factor.entry.shape[:-1])
    by_move = np.array([ratios.get(factor.hazard_name(*move), ones) for move in factor.moves])
    states = [list(moves) for _, moves in groupby(range(len(factor.moves)), key=lambda k: factor.moves[k][0])]
    for cell in range(entry.shape[2]):
        expected, changed = LevelShares(factor, cell, hazards), np.zeros(NEWBORN, np.bool_)
        for year in range(len(entry)):
            entry[year, changed, cell] = thresholds(expected.shares[changed])
            usual, now = expected.probabilities(year), by_move[:, year, :, cell]
            each = (multiplied(np.array([usual[k] for k in moves]), now[moves, :, None]) for moves in states)
            expected.advance([chances for state in each for chances in state])
            expected.grow_older(year)
            changed = np.append(False, (changed | (now != 1).any(axis=0))[:-1])
    return entry


@kernel
def _sample_evenly(
    start: Array, end: Array, codes: Array, first: int, chances: Array, due: float, undecided: Array, rows: Array
) -> int:
    """Systematic sampling: everyone has their own chance, by age × code from `first`, but the total hardly varies."""
    count = 0
    for age in range(NEWBORN):
        for i in range(start[age], end[age]):
            since = codes[i] - first
            if undecided[i] and 0 <= since < chances.shape[1]:
                due += chances[age, since]
                if due >= 1:
                    due, undecided[i], rows[count] = due - 1, False, i
                    count += 1
    return count
