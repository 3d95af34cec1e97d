"""Counts and sums by year, age and cell. Sampled ones are integers but for spending, whose size has no bounds."""

from typing import NamedTuple

import numpy as np

from microsim.engine.ahead import fetch, fetch_all
from microsim.engine.arrays import COHORTS, OLDEST, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import append, how_many, lowest, total, within
from microsim.engine.vectors import LANES
from microsim.errors import InputError

UNIT = 2.0**20
"""Fractions, such as quality of life, are tallied in whole multiples of 1 / UNIT."""

_FAR = 64 * LANES
_SIGNS = 1 << 63 | 1 << 31  # of two 32-bit counts in a word

Key = tuple[str, ...]


class Tallies(dict[Key, Array]):
    """Arrays of year × row × age × cell. A cell is sex × groups + group."""

    def __init__(self, years: int, cells: int) -> None:
        self.years, self.cells = years, cells

    def open(self, key: Key, rows: int = 1, dtype: type = np.int32) -> Array:
        if key not in self:
            self[key] = np.zeros((self.years, rows, COHORTS, self.cells), dtype)
        return self[key]

    def absorb(self, other: "Tallies") -> None:
        for key, counts in other.items():
            totals = self.open(key, counts.shape[1], counts.dtype.type)
            if counts.dtype != np.int32:
                totals += counts
            elif _add_pairs(totals.reshape(-1).view(np.uint64), counts.reshape(-1).view(np.uint64)) & _SIGNS:
                raise InputError(
                    f"The count of '{key[-1]}' is above {2**31 - 1:,} in a single year, age, sex and group.",
                    "Simulate fewer `people`; results are scaled to the population.",
                )


def margins(counts: Array) -> tuple[Array, Array]:
    """A tally summed over ages, and over years, each keeping that axis with one place."""
    if counts.dtype != np.int32:
        return np.einsum("yrac->yrc", counts)[:, :, None], counts.sum(axis=0, keepdims=True)
    years, rows, ages, cells = counts.shape
    all_ages, all_years = np.empty((years, rows, 1, cells), np.int64), np.zeros((1, rows, ages, cells), np.int64)
    _fill_margins(counts, all_ages, all_years.reshape(-1), counts.reshape(years, -1))
    return all_ages, all_years


@kernel
def _fill_margins(counts: Array, all_ages: Array, all_years: Array, by_year: Array) -> None:
    for year in range(counts.shape[0]):
        for n in range(len(all_years)):
            all_years[n] += by_year[year, n]
        for row in range(counts.shape[1]):
            for cell in range(counts.shape[3]):
                summed = 0
                for age in range(counts.shape[2]):
                    summed += counts[year, row, age, cell]
                all_ages[year, row, 0, cell] = summed


@kernel
def _add_pairs(totals: Array, more: Array) -> np.uint64:
    """Add 32-bit counts two to a word, as none is negative. Returns the bits that are set in any total."""
    seen = np.uint64(0)
    for n in range(len(totals)):
        totals[n] += more[n]
        seen |= totals[n]
    return seen


class Runs(NamedTuple):
    """The people at a year's start, as masks that each lie in one word and one cell. Most words need only one."""

    first: Array  # each age's first run, and the end of the last
    at: Array
    cell: Array
    mask: Array


@kernel
def take_census(present: Array, cell: Array, start: Array, end: Array, runs: Runs, counts: Array) -> None:
    """Count everyone and fill `runs`."""
    found = 0
    for age in range(COHORTS):
        runs.first[age] = found
        for at in range(start[age], end[age], LANES):
            left = within(present, at, 1, 1)
            while left:
                each, run = cell[np.uint64(at + lowest(left))], np.uint64(found)
                mask = left & within(cell, at, each, each)
                runs.at[run], runs.cell[run], runs.mask[run] = at, each, mask
                counts[age, each] += how_many(mask)
                left ^= mask
                found += 1
    runs.first[COHORTS] = found


@kernel
def count_levels(runs: Runs, everyone: Array, column: Array, edges: Array, counts: Array, sums: Array) -> None:
    """Count people by cell, and by the band of `column` that starts at each of `edges` but the last.

    `everyone` is the census. Unless `sums` is empty, also add up their values.
    """
    fetch_all(counts, 0, counts.size)
    fetch_all(sums, 0, sums.size)
    for age in range(OLDEST, -1, -1):
        cohort = range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1]))
        for level in range(len(sums) == 0, len(edges) - 1):
            row, low, high = counts[level, age], edges[level], edges[level + 1] - 1
            for run in cohort:
                at, cell = runs.at[run], runs.cell[run]
                fetch(column, at + _FAR + level % 2 * LANES // 2)  # one of a later word's two lines
                mask = runs.mask[run] & within(column, at, low, high)
                row[cell] += how_many(mask)
                if len(sums):
                    sums[level, age, cell] += total(column, at, mask)
        for cell in range(counts.shape[2]):
            counts[0, age, cell] = everyone[age, cell]
            for level in range(1, len(counts)):
                counts[0, age, cell] -= counts[level, age, cell]


@kernel
def count_people(among: Array, present: Array, cell: Array, start: Array, end: Array, counts: Array) -> None:
    for age in range(COHORTS):
        for at in range(start[age], end[age], LANES):
            left = within(among, at, 1, 1) & within(present, at, 1, 1)
            while left:
                each = cell[np.uint64(at + lowest(left))]
                mask = left & within(cell, at, each, each)
                counts[age, each] += how_many(mask)
                left ^= mask


@kernel
def add_amounts(among: Array, cell: Array, start: Array, end: Array, amounts: Array, rows: Array, sums: Array) -> None:
    for age in range(COHORTS):
        count = 0
        for at in range(start[age], end[age], LANES):
            count = append(rows, count, at, within(among, at, 1, 1))
        for i in rows[:count]:
            sums[age, cell[i]] += amounts[i]
