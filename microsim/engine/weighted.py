"""The expected mode's year, in which no one dies or leaves: each has a weight, their chance of still being here."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, Array, Mask
from microsim.engine.columns import Column
from microsim.engine.compile import helper, inlined, kernel
from microsim.engine.year import Year

WEIGHTS = {"_weight": Column(np.float64, 1)}
MIXED, _SHORTEST = -1, 48


class Spans(NamedTuple):
    """Neighbours of one age, whom kernels take together. They are of one cell too, unless too few in a row are."""

    rows: Array  # span × (age, cell or MIXED, first slot, end)
    cells: Array  # by slot


class WeightedYear(Year):
    """Counts, quotas and costs all go by weight. Arrays of people's values have one for each slot of the capacity."""

    count_type = np.float64
    is_tallied = True
    """Whether anyone will read its tallies."""
    spans: Spans

    @property
    def weights(self) -> Array:
        return self.people.stored["_weight"]

    @property
    def width(self) -> int:
        """The length of the cell axis of its totals."""
        return self.tallies.cells

    def _take_census(self, counts: Array) -> None:
        super()._take_census(np.zeros(counts.shape, np.int32))
        self.find_spans()
        counts[:] = self.total()

    def find_spans(self, newcomers: bool = False) -> None:
        people, cells = self.people, self.people.stored["_cell"]
        rows = np.empty((len(people) // _SHORTEST * 2 + COHORTS, 4), np.int64)
        count = _find_spans(people.settled if newcomers else people.start, people.end, cells, rows)
        self.spans = Spans(rows[:count], cells)

    @contextmanager
    def among_newcomers(self) -> Iterator[None]:
        everyone = self.spans
        self.find_spans(newcomers=True)
        yield
        self.spans = everyone

    def total(self, values: Array | None = None, weights: Array | None = None) -> Array:
        """By age × cell, the weighted sum of people's values, or the sum of their weights."""
        sums = np.zeros((COHORTS, self.width))
        weights = self.weights if weights is None else weights
        _weigh(self.spans, weights, np.asarray(() if values is None else values, np.float32), sums)
        return sums

    def total_by(self, codes: Array, bin_of: Array, weights: Array) -> Array:
        """The sum of these weights by the bin of each person's code × age × cell. Bins rise with codes."""
        sums = np.zeros((int(bin_of[-1]) + 1, COHORTS, self.width))
        _weigh_by(self.spans, weights, codes, bin_of, sums)
        return sums

    def lose(self, chances: Array) -> None:
        """Take each person's chance of dying or leaving off their weight."""
        self.weights[:] -= self.weights * chances

    def _count(self, where: Mask | None, counts: Array) -> None:
        counts += self.total(self.people.select(where))

    def _size(self, who: Mask) -> float:
        return float(self.total(who).sum())

    def _first_in_line(self, event: str, rows: Array, places: int) -> Array:
        rows = rows[np.argsort(self.uniform_of(event, rows), kind="stable")]
        return np.asarray(rows[np.cumsum(self.weights[rows]) <= places])


@kernel
def _find_spans(begin: Array, end: Array, cell: Array, spans: Array) -> int:
    count = 0
    for place in range(COHORTS):
        age = (NEWBORN - 1 - place) % COHORTS  # the order of memory
        first = begin[age]
        for i in range(first + 1, end[age] + 1):
            if i == end[age] or cell[np.uint64(i)] != cell[np.uint64(first)]:
                is_short = i - first < _SHORTEST
                if not (is_short and first > begin[age] and spans[count - 1, 1] == MIXED):
                    spans[count, 0], spans[count, 1], spans[count, 2] = age, MIXED if is_short else cell[first], first
                    count += 1
                spans[count - 1, 3] = first = i
    return count


@inlined
def spread(by_cell: Array, cell: int, cells: Array, out: Array) -> None:
    """Give each person of a span their cell's value."""
    value = by_cell[cell % len(by_cell)]
    for i in range(0 if cell == MIXED else len(out)):
        out[i] = value
    for i in range(len(out) if cell == MIXED else 0):
        out[i] = by_cell[cells[i]]


@helper
def _dot(weights: Array, values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += weights[i] * values[i]
    for i in range(0 if len(values) else len(weights)):
        total += weights[i]
    return total


@kernel
def _weigh(spans: Spans, weights: Array, values: Array, sums: Array) -> None:
    for age, cell, first, end in spans.rows:
        by_cell, total = sums[age], 0.0
        if cell != MIXED:
            by_cell[cell % len(by_cell)] += _dot(weights[first:end], values[first:end])
        for i in range(np.uint64(first), np.uint64(end * (cell == MIXED))):
            total += weights[i] * values[i] if len(values) else weights[i]
            if i + np.uint64(1) == end or spans.cells[i + np.uint64(1)] != spans.cells[i]:
                by_cell[spans.cells[i]], total = by_cell[spans.cells[i]] + total, 0.0


@kernel
def _weigh_by(spans: Spans, weights: Array, codes: Array, bin_of: Array, sums: Array) -> None:
    for age, _, first, end in spans.rows:
        for i in range(np.uint64(first), np.uint64(end)):
            sums[bin_of[codes[i]], age, min(spans.cells[i], sums.shape[2] - 1)] += weights[i]
