"""Risk factors in which people keep their rank while the distribution changes with age and year.

Deaths take more of the high ranks. The pilot follows how ranks thin out, and each year's table maps the survivors'
ranks onto the whole of the input distribution, so that the baseline goes on matching it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.columns import read_only
from microsim.engine.compile import kernel
from microsim.engine.lanes import assign, total, within
from microsim.engine.tallies import Runs
from microsim.errors import InputError
from microsim.processes.copula import between
from microsim.processes.factors import CODES, Factor, relative_survival
from microsim.processes.hazards import Hazards
from microsim.processes.risks import past_row

BINS, BIN_SHIFT = 64, 10
POINTS = 256
"""A continuous distribution is held as this many equally likely values."""


@dataclass(kw_only=True)
class RankFactor(Factor):
    spread: Array
    """The share of residents below each edge of the bins of rank, by year × age × cell × edge."""
    table: Array
    """What turns a rank into a code, by year × age × cell. The pilot fills both."""

    def own_columns(self) -> dict[str, Column]:
        return {f"_rank/{self.name}": Column(np.uint16)}

    def fill(self, year: int, cell: int) -> None:
        raise NotImplementedError

    def recode(self, people: People, year: Year) -> None:
        """Give everyone the code that their rank has this year."""
        raise NotImplementedError

    def ranks(self, people: People) -> Array:
        return people.stored[f"_rank/{self.name}"]

    def enter(self, people: People, year: Year, rows: Array, draws: Array) -> None:
        """Newcomers have always had their rank. Otherwise lagged risks would drift over a run's first years."""
        known = (rows, people.end, people.stored["_cell"], self.ranks(people))
        _rank_newcomers(*known, draws, self.spread[year.index])
        past = [past_row(0, self.depth, year.index - lag) for lag in range(1, self.depth - 1)]
        history = people.stored["_exposure"][self.row : self.row + self.depth]
        _backdate(*known, self.table[year.index], isinstance(self, OrderedFactor), np.array([0, *past]), history)

    def step(self, people: People, year: Year, hazards: Hazards) -> None:
        self.recode(people, year)

    def tracker(self, cell: int, hazards: Hazards) -> "_Density":
        return _Density(self, cell)


@dataclass(kw_only=True)
class OrderedFactor(RankFactor):
    """Ordered levels. `table` holds the rank at which each level but the first begins."""

    cumulative: Array
    """The share below each level but the first, by year × age × cell × level."""

    def fill(self, year: int, cell: int) -> None:
        spread, shares = self.spread[year, :, cell, None, :], self.cumulative[year, :, cell, :, None]
        bins = np.clip((shares - spread[..., :-1]) / np.maximum(np.diff(spread), 1e-30), 0, 1).sum(axis=-1)
        self.table[year, :, cell] = np.where(shares[..., 0] < 1 - 1e-9, np.round(bins * (CODES / BINS)), CODES).clip(
            max=CODES - 1
        )

    def recode(self, people: People, year: Year) -> None:
        _recode_levels(year.runs, self.ranks(people), self.table[year.index], self.codes(people))


@dataclass(kw_only=True)
class ContinuousFactor(RankFactor):
    """A value is `low + step * code`. `table` holds the code at each of the POINTS ranks."""

    low: float
    step_size: float
    reference: float
    protective: bool
    moments: Array
    """Mean, standard deviation and share at zero, by year × age × cell × 3."""
    standard: Array
    """Standardised quantiles by coefficient of variation × quantile, each on an even grid."""
    widest: float
    """The last coefficient of variation in `standard`."""

    def encode(self, values: Any) -> Array:
        return np.asarray(np.clip(np.round((values - self.low) / self.step_size), 0, CODES - 1), np.uint16)

    def read(self, people: People, name: str) -> Array:
        return read_only(self.codes(people) * np.float32(self.step_size) + np.float32(self.low))

    def write(self, people: People, name: str, value: Any, rows: Array) -> None:
        if isinstance(value, str) or not np.all(np.isfinite(value)):
            raise InputError(f"'{name}' is continuous, and was set to something else.", "Give it finite numbers.")
        self.codes(people)[rows] = self.encode(value)

    def remove(self, people: People, where: Array) -> None:
        code = int(self.encode(self.reference))
        self._flatten(people, where, (0, code) if self.protective else (code, CODES - 1), code)

    def fill(self, year: int, cell: int) -> None:
        tables = (self.spread[year], self.moments[year], self.standard, self.table[year])
        _fill_codes(cell, self.low, self.step_size, self.widest, *tables)

    def recode(self, people: People, year: Year) -> None:
        columns = (people.start, people.end, people.stored["_cell"], self.ranks(people))
        _recode_values(*columns, self.table[year.index], self.codes(people))

    def observe(self, people: People, year: Year) -> None:
        super().observe(people, year)
        sums = year.counts(("codes", self.name), len(self.levels), np.int64)
        _sum_codes(year.runs, self.codes(people), self.edges, sums)


class _Density:
    missed: Array | None = None

    def __init__(self, factor: RankFactor, cell: int) -> None:
        self.factor, self.cell = factor, cell
        self.density = np.full((NEWBORN, BINS), 1 / BINS)

    def prepare(self, year: int) -> None:
        self.factor.spread[year, :, self.cell, 1:] = np.cumsum(self.density, axis=1)
        self.factor.fill(year, self.cell)

    def step(self, people: People, year: Year) -> None:
        self.factor.recode(people, year)

    def survive(self, year: int, people: People, weights: Array, survival: Array) -> None:
        ranks = self.factor.ranks(people)
        left = self.density * np.maximum(relative_survival(people, ranks, BIN_SHIFT, BINS, weights, survival), 1e-12)
        self.density[1:] = (left / left.sum(axis=1, keepdims=True))[:-1]


@kernel
def _rank_newcomers(rows: Array, end: Array, cell: Array, ranks: Array, draws: Array, spread: Array) -> None:
    age = NEWBORN - 1
    for n in range(len(rows)):
        i = rows[n]
        while i >= end[age]:
            age -= 1
        edges, draw = spread[age, cell[i]], draws[n]
        k = min(int(draw * BINS), BINS - 1)
        while k > 0 and draw < edges[k]:
            k -= 1
        while k < BINS - 1 and draw >= edges[k + 1]:
            k += 1
        position = k + (draw - edges[k]) / max(edges[k + 1] - edges[k], 1e-30)
        ranks[i] = min(position * (CODES / BINS), CODES - 2)  # the last is kept for levels that no one is at


@kernel
def _recode_levels(runs: Runs, ranks: Array, cuts: Array, codes: Array) -> None:
    for age in range(NEWBORN):
        cohort = range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1]))
        for run in cohort:
            assign(codes, runs.at[run], runs.mask[run], 0)
        for level in range(cuts.shape[2]):
            for run in cohort:
                at, cut = runs.at[run], cuts[age, runs.cell[run], level]
                assign(codes, at, runs.mask[run] & within(ranks, at, cut, CODES - 1), level + 1)


@kernel
def _recode_values(start: Array, end: Array, cell: Array, ranks: Array, tables: Array, codes: Array) -> None:
    for age in range(NEWBORN):
        table = tables[age]
        for i in range(np.uint64(start[age]), np.uint64(end[age])):
            codes[i] = table[cell[i], np.uint8(ranks[i] >> 8)]


@kernel
def _backdate(
    rows: Array, end: Array, cell: Array, ranks: Array, tables: Array, is_cuts: bool, by_lag: Array, history: Array
) -> None:
    """Fill the rows of `history` that `by_lag` names with what each rank gives at that many years younger."""
    age = NEWBORN - 1
    for n in range(len(rows)):
        while rows[n] >= end[age]:
            age -= 1
        i, highest = np.uint64(rows[n]), np.uint16(0)
        home, rank = cell[i], ranks[i]
        for lag in range(len(by_lag)):
            table, code = tables[np.uint64(max(age - lag, 0)), home], np.uint16(0)
            if is_cuts:
                for cut in range(len(table)):
                    code = np.uint16(code + (rank >= table[cut]))
            else:
                code = table[np.uint8(rank >> 8)]
            history[np.uint64(by_lag[lag]), i], highest = code, max(highest, code)
        if len(history) > 1:
            history[1, i] = highest


@kernel
def _fill_codes(
    cell: int, low: float, step: float, widest: float, spread: Array, moments: Array, standard: Array, table: Array
) -> None:
    shapes, quantiles = standard.shape
    for age in range(NEWBORN):
        mean, sd, zero = moments[age, cell, 0], moments[age, cell, 1], moments[age, cell, 2]
        shape = min(sd / mean / widest, 1.0) * (shapes - 1) if mean > 0 else 0.0
        narrower = min(int(shape), shapes - 2)
        for point in range(POINTS):
            share, value = between(spread[age, cell], (point + 0.5) * (BINS / POINTS)), 0.0
            if share >= zero and zero < 1:
                position = min(max((share - zero) / (1 - zero) * quantiles - 0.5, 0.0), quantiles - 1.0)
                near, far = between(standard[narrower], position), between(standard[narrower + 1], position)
                value = mean + sd * (near + (shape - narrower) * (far - near))
            table[age, cell, point] = min(max((value - low) / step + 0.5, 0.0), CODES - 1.0)


@kernel
def _sum_codes(runs: Runs, codes: Array, edges: Array, sums: Array) -> None:
    for age in range(NEWBORN):
        for level in range(len(edges) - 1):
            row, low, high = sums[level, age], edges[level], edges[level + 1] - 1
            for run in range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1])):
                at = runs.at[run]
                row[runs.cell[run]] += total(codes, at, runs.mask[run] & within(codes, at, low, high))
