"""A risk factor whose people move between levels by chance, such as smoking."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, how_many, within
from microsim.processes.factors import Factor, relative_survival
from microsim.processes.hazards import BY_EXPOSURE, AtRisk, Hazards
from microsim.processes.strike import strike

LONGEST_SINCE = 50
"""Years since quitting are counted up to this."""


def thresholds(shares: Array) -> Array:
    """Shares by code as cumulative shares of 2**31, filled to a word. A draw's code is how many it reaches."""
    edges = np.full((*shares.shape[:-1], LANES), 2**31, np.uint32)
    edges[..., : shares.shape[-1] - 1] = np.round(np.cumsum(shares[..., :-1], axis=-1) * 2**31)
    return edges


@dataclass(frozen=True)
class Steering:
    """How never, current and ex (levels 0, 1 and 2) are kept on a given prevalence of current."""

    target: Array  # year × age × cell
    starts: Array  # by age: whether people still take it up
    least_quit: Array  # year × age × cell
    relapse: Array  # year × age × years since × cell
    memoryless: bool


@dataclass(kw_only=True)
class TransitionFactor(Factor):
    """A code is a level's number. The last level may count years, as further codes."""

    moves: Sequence[tuple[int, int]]
    """Each is a hazard, given that no earlier move from the same level struck."""
    entry: Array
    """Newcomers' `thresholds` by year × age × cell. The pilot rewrites them to be like residents'."""
    newborns: Array
    """Shares by year × cell × code."""
    steering: Steering | None
    exposed: int | None
    """The level whose former members the last level holds, if it counts years."""

    def hazard_name(self, origin: int, destination: int) -> str:
        return f"{self.name}.{self.levels[origin]}.{self.levels[destination]}"

    @cached_property
    def hazard_names(self) -> list[str]:
        return [self.hazard_name(*move) for move in self.moves]

    @cached_property
    def _outcomes(self) -> tuple[Array, int, int]:
        """Each move's destination, and the first and last code of the level that may count years."""
        return np.array([to for _, to in self.moves], np.int64), len(self.levels) - 1, int(self.edges[-1]) - 1

    def at_risk(self, level: int) -> AtRisk:
        return AtRisk(BY_EXPOSURE, self.row, int(self.edges[level]), int(self.edges[level + 1]) - 1)

    def enter(self, people: People, year: Year, draws: Array) -> None:
        entry = self.entry[min(year.index, len(self.entry) - 1)]
        history = people.stored["_exposure"][self.row : self.row + self.depth]
        _place(people.settled, people.end, people.stored["_cell"], draws, entry, history)

    def step(self, people: People, year: Year, hazards: Hazards) -> None:
        hits = strike(hazards, hazards.select(*self.hazard_names), people, year)
        self.apply(hits.rows, hits.kinds, people)

    def apply(self, rows: Array, moves: Array, people: People) -> None:
        """Make the numbered move for each of `rows`, and count another year for those who stay in the last level."""
        _move(rows, moves, *self._outcomes, self.codes(people))

    def make_room(self, years: int) -> None:
        """Give `entry` a year axis for the pilot to fill."""
        self.entry = np.repeat(self.entry[:1], years, axis=0)

    def tracker(self, cell: int, hazards: Hazards) -> "_Shares":
        return _Shares(self, cell, hazards)


@kernel
def _place(first: Array, end: Array, cell: Array, draws: Array, entry: Array, history: Array) -> None:
    n, codes = np.uint64(0), history[0]
    for age in range(NEWBORN - 1, -1, -1):
        for i in range(np.uint64(first[age]), np.uint64(end[age])):
            codes[i] = how_many(within(entry[age, cell[i]], 0, 0, int(draws[n] * 2.0**31)))
            n += np.uint64(1)
        for past in range(1, len(history)):  # with nothing better to go on, it is like the present
            for i in range(np.uint64(first[age]), np.uint64(end[age])):
                history[past, i] = codes[i]


@kernel
def _move(rows: Array, moves: Array, destinations: Array, counting: int, last: int, codes: Array) -> None:
    low, high = np.uint16(counting), np.uint16(last)
    for i in range(len(codes)):
        codes[i] += (codes[i] >= low) & (codes[i] < high)
    for n in range(len(rows) - 1, -1, -1):  # backwards, so that the first move to strike stands
        codes[rows[np.uint64(n)]] = destinations[moves[np.uint64(n)]]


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


class _Shares:
    """Expected shares by age × code, carried exactly; only differences in survival come from the pilot's people."""

    def __init__(self, factor: TransitionFactor, cell: int, hazards: Hazards) -> None:
        self.factor, self.cell = factor, cell
        self.shares = np.diff(factor.entry[0, :, cell, : factor.edges[-1]] / 2**31, prepend=0)
        names = factor.hazard_names
        self.chances = [hazards.base(name)[:, :, :NEWBORN, cell] for name in names]
        self.stages = [hazards.by_name[name].base.stage for name in names]
        self.missed: Array | None = np.zeros((len(hazards.packed.base), NEWBORN)) if factor.steering else None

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
        self._advance(year)
        if plan and self.missed is not None:  # chances may have been clipped
            self.missed[year] = self.shares[:, 1] - plan.target[year, :, cell]

    def _advance(self, year: int) -> None:
        edges, staying, arriving = self.factor.edges, self.shares.copy(), np.zeros_like(self.shares)
        for (origin, destination), chances, stage in zip(self.factor.moves, self.chances, self.stages, strict=True):
            pool = staying[:, edges[origin] : edges[origin + 1]]
            moving = pool * chances[year, stage[: pool.shape[1]]].T
            pool -= moving
            arriving[:, destination] += moving.sum(axis=1)
        counting = edges[-2]
        arriving[:, :counting] += staying[:, :counting]
        arriving[:, counting + 1 :] += staying[:, counting:-1]
        arriving[:, -1] += staying[:, -1]
        self.shares = arriving

    def step(self, people: People, year: Year) -> None:
        factor, rows = self.factor, np.empty(len(people), np.uint32)
        codes, moves, count = factor.codes(people), np.empty(len(people), np.uint16), 0
        undecided = people.alive.copy()
        for k, (origin, _) in enumerate(factor.moves):
            first, end = factor.edges[origin : origin + 2]
            chances = np.ascontiguousarray(self.chances[k][year.index, self.stages[k][: end - first]].T)
            offset = int(year.key(f"{factor.name}/{k}/{self.cell}")) / 2**64
            moved = _sample_evenly(people.start, people.end, codes, first, chances, offset, undecided, rows[count:])
            moves[count : count + moved], count = k, count + moved
        factor.apply(rows[:count], moves[:count], people)

    def survive(self, year: int, people: People, weights: Array, survival: Array) -> None:
        factor, levels = self.factor, len(self.factor.levels)
        ratio = relative_survival(people, factor.codes(people), 0, levels, weights, survival)
        left = self.shares * np.maximum(ratio, 1e-12)[:, np.minimum(np.arange(factor.edges[-1]), levels - 1)]
        self.shares[1:] = (left / left.sum(axis=1, keepdims=True))[:-1]
        self.shares[0] = factor.newborns[min(year + 1, len(factor.newborns) - 1), self.cell]
