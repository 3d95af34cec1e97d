"""Risk factors in which people keep their rank while the distribution changes with age and year.

Deaths take more of the high ranks. The pilot follows how ranks thin out, and each year's table maps the survivors'
ranks onto the whole of the input distribution, so that the baseline goes on matching it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from microsim.engine import Column, People, Year, lanes
from microsim.engine.ahead import fetch, fetch_all
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.columns import Slots, read_only
from microsim.engine.compile import inlined, kernel
from microsim.engine.lanes import LANES, RANK_TABLE, how_many, lanes_from, lowest, within
from microsim.errors import InputError
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.quantiles import BINS, Shape, fill_cuts, fill_knots, rank_at
from microsim.processes.transitions.hazards import Hazards
from microsim.processes.transitions.risks import past_row
from microsim.tables import Strata

_MIXED = 5
"""A word with about this many cells in it, as where immigrants join a cohort, is quicker person by person."""


@dataclass(frozen=True, kw_only=True)
class RankFactor(Factor):
    spread: Array = field(default_factory=lambda: np.zeros(0))
    """The share of residents below each edge of the bins of rank, by year × age × cell × edge."""
    table: Array = field(default_factory=lambda: np.zeros(0))
    """What turns a rank into a code, by year × age × cell. The pilot fills both."""

    def with_room(self, strata: Strata) -> Self:
        shape = (len(strata.years), NEWBORN, strata.cells)
        width = len(self.levels) - 1 if isinstance(self, OrderedFactor) else RANK_TABLE
        spread, table = np.zeros((*shape, BINS + 1), np.float32), np.zeros((*shape, width), np.uint16)
        return replace(self, spread=spread, table=table)

    def own_columns(self) -> dict[str, Column]:
        return {f"_rank/{self.name}": Column(np.uint16)}

    def fill(self, year: int, cell: int) -> None:
        raise NotImplementedError

    def ranks(self, people: People) -> Array:
        return people.stored[f"_rank/{self.name}"]

    def recode(self, people: People, year: Year, first: Array, by_lag: Sequence[int]) -> None:
        """For each cohort from `first`, fill these of the factor's rows with the codes of 0, 1, 2... years younger."""
        columns = (first, people.end, people.stored["_cell"], self.ranks(people))
        history = people.stored["_exposure"][self.row : self.row + self.depth]
        _recode(*columns, self.table[year.index], isinstance(self, OrderedFactor), np.array(by_lag), history)

    def enter(self, people: People, year: Year, draws: Array) -> None:
        """Newcomers have always had their rank. Otherwise lagged risks would drift over a run's first years."""
        columns = (people.settled, people.end, people.stored["_cell"], self.ranks(people))
        _rank_newcomers(*columns, draws, self.spread[year.index])
        past = (past_row(0, self.depth, year.index - lag) for lag in range(1, self.depth - 1))
        self.recode(people, year, people.settled, [0, *past])

    def step(self, people: People, year: Year, hazards: Hazards) -> None:
        self.recode(people, year, people.start, [0])


@dataclass(frozen=True, kw_only=True)
class OrderedFactor(RankFactor):
    """Ordered levels. `table` holds the rank at which each level but the first begins."""

    cumulative: Array
    """The share below each level but the first, by year × age × cell × level."""

    def fill(self, year: int, cell: int) -> None:
        shares = np.array(self.cumulative[year, :, cell], order="C")
        fill_cuts(cell, self.spread[year], shares, self.table[year])


@dataclass(frozen=True, kw_only=True)
class ContinuousFactor(RankFactor):
    """A value is `low + step * code`. `table` holds what `lanes.value_at_rank` reads."""

    low: float
    step_size: float
    reference: float
    protective: bool
    moments: Array
    """Mean, standard deviation and share at zero, by year × age × cell × 3."""
    shape: Shape

    def encode(self, values: Any) -> Array:
        return np.asarray(np.clip(np.round((values - self.low) / self.step_size), 0, CODES - 1), np.uint16)

    def read(self, people: Slots, name: str) -> Array:
        return read_only(self.value_of(self.codes(people)))

    def value_of(self, codes: Any) -> Any:
        return codes * self.step_size + self.low

    def first_code(self, value: float) -> float:
        """The lowest code that is at least this value. It may lie outside the range."""
        return float(np.ceil((value - self.low) / self.step_size - 1e-6))

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None:
        if isinstance(value, str) or not np.all(np.isfinite(value)):
            raise InputError(f"'{name}' is continuous, and was set to something else.", "Give it finite numbers.")
        self.codes(people)[rows] = self.encode(value)

    def remove(self, people: People, where: Array) -> None:
        code = int(self.encode(self.reference))
        self._flatten(people, where, (0, code) if self.protective else (code, CODES - 1), code)

    def fill(self, year: int, cell: int) -> None:
        spare = np.empty((2, self.shape.standard.shape[1]))
        tables = (self.spread[year], self.moments[year], spare, self.table[year])
        fill_knots(cell, self.low, self.step_size, self.shape, *tables)


@kernel
def _rank_newcomers(first: Array, end: Array, cell: Array, ranks: Array, draws: Array, spread: Array) -> None:
    n = np.uint64(0)
    for age in range(NEWBORN - 1, -1, -1):
        for i in range(np.uint64(first[age]), np.uint64(end[age])):
            # The last rank is kept for levels that no one is at.
            ranks[i] = np.int32(min(rank_at(spread[age, cell[i]], draws[n]), CODES - 2.0))
            n += np.uint64(1)


@inlined
def _recode_singly(first: int, end: int, cell: Array, ranks: Array, table: Array, codes: Array) -> None:
    for i in range(np.uint64(first), np.uint64(end)):
        codes[i] = lanes.value_at_rank(table[cell[i]], ranks[i])


@inlined
def _recode_cohort(first: int, end: int, cell: Array, ranks: Array, table: Array, is_cuts: bool, codes: Array) -> None:
    for at in range(first - first % LANES, end, LANES):
        left = lanes_from(first - at) & ~lanes_from(end - at)
        if end - first > LANES:
            fetch(cell, at + 32 * LANES)
            fetch_all(ranks, at + 32 * LANES, LANES)
            fetch_all(codes, at + 32 * LANES, LANES)
        while left:
            each = cell[np.uint64(at + lowest(left))]
            mask = left & within(cell, at, each, each)
            if is_cuts:
                lanes.assign_by_cuts(codes, at, mask, ranks, table[each])
            elif _MIXED * how_many(mask) < how_many(left):
                _recode_singly(at + lowest(left), min(at + LANES, end), cell, ranks, table, codes)
                break
            else:
                lanes.assign_by_rank(codes, at, mask, ranks, table[each])
            left ^= mask


@kernel
def _recode(
    first: Array, end: Array, cell: Array, ranks: Array, tables: Array, is_cuts: bool, by_lag: Array, history: Array
) -> None:
    for age in range(NEWBORN - 1, -1, -1):
        cohort, younger = range(np.uint64(first[age]), np.uint64(end[age])), max(age - 1, 0)
        if end[younger] - first[younger] > LANES:
            fetch_all(tables[younger], 0, tables[younger].size)
        for row in range(len(history) if len(by_lag) > 1 and end[younger] > first[younger] else 0):
            fetch(history[row], first[younger])
        for lag in range(len(by_lag) if end[age] > first[age] else 0):
            table, codes = tables[max(age - lag, 0)], history[by_lag[lag]]
            if lag > age:
                later = history[by_lag[lag - 1]]
                for i in cohort:
                    codes[i] = later[i]
            elif is_cuts or end[age] - first[age] > LANES:
                _recode_cohort(first[age], end[age], cell, ranks, table, is_cuts, codes)
            else:
                _recode_singly(first[age], end[age], cell, ranks, table, codes)
            if lag:
                highest = history[1]
                for i in cohort:
                    highest[i] = max(highest[i], codes[i])
