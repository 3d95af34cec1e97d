"""The expected shares at each level of a `transitions` factor, which steer it and say what immigrants are like."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise, permutations

import numpy as np

from microsim.engine.arrays import NEWBORN, Array
from microsim.processes.attributes.levels import TransitionFactor, thresholds
from microsim.processes.transitions.exits import multiplied
from microsim.processes.transitions.hazards import DURATIONS, Hazards

_CORRECTIONS = 4
"""Of steering's aim, for what policies do after the year's moves."""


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
    """One cell's shares by age × code, carried exactly. Survival and what policies do are measured in the pilot."""

    def __init__(
        self, factor: TransitionFactor, cell: int, hazards: Hazards, last: "LevelShares | None", is_treated: bool
    ) -> None:
        """`last` is that of an earlier pilot, which has measured the policies if the factor `is_treated` by any."""
        self.factor, self.cell, years, reached = factor, cell, len(factor.entry), factor.newborns.shape[-1]
        self.names, self.is_treated = [factor.hazard_name(*move) for move in factor.moves], is_treated
        self.times: Array = last.times if last else np.ones((years, len(self.names), NEWBORN))
        """By year × move × age, the mean of what policies multiply it by."""
        self.moved: Array = last.moved if last else np.zeros((years, NEWBORN, *[len(factor.levels)] * 2))
        """By year × age × level × level, the share of the first whom policies put at the second."""
        self.missed = np.zeros((years, NEWBORN))
        self.shares = np.diff(factor.entry[0, :, cell, :reached] / 2**31, prepend=0)
        self._chances = [hazards.base(name)[:, :, :NEWBORN, cell] for name in self.names]
        self._codes = [slice(first, min(end, reached)) for first, end in pairwise(factor.edges)]
        self._stages = [  # of each move, by the codes of its origin
            np.resize(hazards.by_name[name].base.stage, self._codes[origin].stop - self._codes[origin].start)
            for name, (origin, _) in zip(self.names, factor.moves, strict=True)
        ]
        self._counts_on = factor.next_year[:reached] > np.arange(reached)

    def prepare(self, year: int) -> None:
        """Fill in this year's newcomers, and the chances of moving if they are steered."""
        factor, before = self.factor, self.shares
        if year:
            factor.entry[year, :, self.cell] = thresholds(before)
        if not factor.steering:
            self.shares = self.after_moves(year, before)
            return
        aim = target = factor.steering.target[year, :, self.cell]
        for _ in range(_CORRECTIONS if self.is_treated else 1):
            self._steer(year, before, aim)
            self.shares = self.after_moves(year, before)
            self.missed[year] = self.shares[:, 1] - target
            aim = aim - self.missed[year]

    def _steer(self, year: int, shares: Array, aim: Array) -> None:
        plan, cell, stages = self.factor.steering, self.cell, self._stages[2]
        assert plan
        start, quits, relapse = aim.clip(0, 1), 1 - aim.clip(0, 1), aim.clip(0, 1)[:, None]  # HealthLumen eq 0.1
        if not plan.memoryless:
            given = plan.relapse[year, :, :, cell].take(np.arange(shares.shape[1] - 2) % DURATIONS, axis=1, mode="clip")
            start, quits, relapse = steer(shares, aim, plan.starts, plan.least_quit[year, :, cell], given)
            relapse = relapse[:, np.unique(stages, return_index=True)[1]]
        for k, solved in enumerate((start, quits, relapse.T)):
            times = self.times[year, k]
            self._chances[k][year] = np.minimum(solved / np.where(times > 0, times, 1), 1)

    def after_moves(self, year: int, shares: Array) -> Array:
        factor = self.factor
        chances = [each[year, stages].T for each, stages in zip(self._chances, self._stages, strict=True)]
        if self.is_treated:
            states = [list(moves) for _, moves in groupby(range(len(chances)), key=lambda k: factor.moves[k][0])]
            times = self.times[year, :, :, None]
            each = (multiplied(np.array([chances[k] for k in moves]), times[moves]) for moves in states)
            chances = [it for state in each for it in state]
        staying, arriving = self._flows(shares, factor.moves, chances)
        arriving[:, 1:] += (staying * self._counts_on)[:, :-1]
        shares = arriving + staying * ~self._counts_on
        if not self.moved[year].any():
            return np.asarray(shares)
        moves = list(permutations(range(len(factor.levels)), 2))
        return np.asarray(sum(self._flows(shares, moves, [self.moved[year, :, *move, None] for move in moves])))

    def _flows(self, shares: Array, moves: Sequence[tuple[int, ...]], chances: Sequence[Array]) -> tuple[Array, Array]:
        staying, arriving = shares.copy(), np.zeros_like(shares)
        for (origin, destination), chance in zip(moves, chances, strict=True):
            moving = shares[:, self._codes[origin]] * chance
            staying[:, self._codes[origin]] -= moving
            arriving[:, self.factor.code_after(origin, destination)] += moving.sum(axis=1)
        return np.maximum(staying, 0), arriving

    def grow_older(self, year: int) -> None:
        factor = self.factor
        left = self.shares * factor.survival[year, :, self.cell][:, factor.level_of[: self.shares.shape[1]]]
        self.shares[1:] = (left / left.sum(axis=1, keepdims=True))[:-1]
        self.shares[0] = factor.newborns[min(year + 1, len(factor.newborns) - 1), self.cell]


def entry_under(usual: Sequence[LevelShares], hazards: Hazards, ratios: Mapping[str, Array]) -> Array:
    """A calibrated factor's `entry`, had these hazards been multiplied by ratios of year × age × cell too."""
    entry, ones = usual[0].factor.entry.copy(), np.ones(usual[0].factor.entry.shape[:-1])
    by_move = np.stack([ratios.get(name, ones) for name in usual[0].names], axis=1)
    for cell, baseline in enumerate(usual):
        own, changed = LevelShares(baseline.factor, cell, hazards, baseline, True), np.zeros(NEWBORN, np.bool_)
        own.times = own.times * by_move[..., cell]
        for year in range(len(entry)):
            entry[year, changed, cell] = thresholds(own.shares[changed])
            own.shares = own.after_moves(year, own.shares)
            own.grow_older(year)
            changed = np.append(False, (changed | (by_move[year, :, :, cell] != 1).any(axis=0))[:-1])
    return entry
