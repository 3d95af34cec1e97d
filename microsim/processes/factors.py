"""What all risk factors share: rows of `_exposure` that hold this year's code and, for lags, earlier years'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import COHORTS, NEWBORN, Array, Mask
from microsim.engine.columns import Levels, Trait, level_number, read_only
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, assign, within
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.tallies import count_levels
from microsim.processes.copula import Copula
from microsim.processes.hazards import Hazards
from microsim.processes.risks import past_row

CODES = 2**16
_NO_SUMS = np.zeros((0, 0, 0), np.int64)


class Tracker(Protocol):
    """Follows a factor's expected distribution in one cell of the pilot, where deaths wear it away."""

    missed: Array | None
    """By year × age, how far the factor fell from its target, if it can."""

    def prepare(self, year: int) -> None:
        """Fill in this year's tables for the cell."""

    def step(self, people: People, year: Year) -> None:
        """Do as the factor's own step does, with as little chance in it as possible."""

    def survive(self, year: int, people: People, weights: Array, survival: Array) -> None:
        """Take out this year's deaths and move on a year of age."""


@dataclass(kw_only=True)
class Factor:
    name: str
    row: int
    depth: int
    levels: Sequence[str]
    edges: Array
    """The first code of each level, and one past the last code."""
    has_mean: ClassVar[bool] = False

    def own_columns(self) -> dict[str, Column]:
        return {}

    def codes(self, people: People) -> Array:
        codes: Array = people.stored["_exposure"][self.row, : len(people)]
        return codes

    def read(self, people: People, name: str) -> Array:
        """Each person's level, as its number in `levels`."""
        return read_only(np.minimum(self.codes(people), len(self.levels) - 1).astype(np.int64)).view(Levels)

    def matches(self, people: People, name: str, level: str) -> Mask:
        number, codes = level_number(name, level, self.levels), self.codes(people)
        low, high = int(self.edges[number]), int(self.edges[number + 1]) - 1
        return np.asarray(codes == low if low == high else (codes >= low) & (codes <= high))

    def write(self, people: People, name: str, value: Any, rows: Array) -> None:
        """Move people to a level. Those already there keep their years in it."""
        number, codes = level_number(name, value, self.levels), self.codes(people)
        outside = (codes[rows] < self.edges[number]) | (codes[rows] >= self.edges[number + 1])
        codes[rows[outside]] = self.edges[number]

    def remove(self, people: People, where: Mask) -> None:
        """Take away the exposure, past years' included."""
        self._flatten(people, where, (0, CODES - 1), 0)

    def _flatten(self, people: People, where: Mask, span: tuple[int, int], code: int) -> None:
        """Replace codes within `span`, in every year that is kept."""
        _replace(where.view(np.uint8), people.stored["_exposure"][self.row : self.row + self.depth], *span, code)

    def remember(self, people: People, year: int) -> None:
        """Keep last year's codes, before this year's replace them."""
        if self.depth > 1 and year:
            exposure, past = people.stored["_exposure"], past_row(self.row, self.depth, year - 1)
            _remember(self.codes(people), exposure[self.row + 1], exposure[past])

    def enter(self, people: People, year: Year, draws: Array) -> None:
        """Give newcomers, who have a draw each, this year's code and those of the years before."""
        raise NotImplementedError

    def step(self, people: People, year: Year, hazards: Hazards) -> None:
        raise NotImplementedError

    def observe(self, people: People, year: Year) -> None:
        counts = year.counts(("levels", self.name), len(self.levels))
        sums = year.counts(("codes", self.name), len(self.levels), np.int64) if self.has_mean else _NO_SUMS
        count_levels(year.runs, year.counts(("people",))[0], self.codes(people), self.edges, counts, sums)


class RiskFactors(SharedProcess):
    stage = Stage.RISK_FACTORS

    def __init__(self, factors: Sequence[Factor], hazards: Hazards, correlated: Sequence[str], mixing: Array) -> None:
        """`mixing` is the Cholesky factor of the Gaussian copula that ties the ranks of the `correlated` factors."""
        self.factors, self.hazards, self.correlated = factors, hazards, correlated
        self.copula = Copula(mixing) if correlated else None
        columns: dict[str, Trait] = {"_exposure": Column(np.uint16, depth=sum(factor.depth for factor in factors))}
        for factor in factors:
            columns |= {factor.name: factor, **factor.own_columns()}
        self.columns = columns

    def enter(self, people: People, year: Year) -> None:
        for factor in self.factors:
            factor.remember(people, year.index)
        rows = people.newcomers()
        draws = {factor.name: year.traits(factor.name, rows) for factor in self.factors}
        if self.copula:
            draws |= zip(self.correlated, self.copula.tie(np.array([draws[it] for it in self.correlated])), strict=True)
        for factor in self.factors:
            factor.enter(people, year, draws[factor.name])

    def step(self, people: People, year: Year) -> None:
        for factor in self.factors:
            factor.step(people, year, self.hazards)


@dataclass
class ExposureCensus(SharedProcess):
    """Counts people by level once policies have acted, which is the exposure that this year's diseases see."""

    factors: Sequence[Factor]

    stage = Stage.BIRTHS

    def step(self, people: People, year: Year) -> None:
        for factor in self.factors:
            factor.observe(people, year)


def relative_survival(people: People, codes: Array, bin_of: Array, weights: Array, survival: Array) -> Array:
    """By age × the bin of each code, the survival of the pilot's people over that of their whole cohort."""
    sums = np.zeros((2, COHORTS - 1, int(bin_of[-1]) + 1))
    _sum_by_bin(people.start, people.end, codes, bin_of, weights, survival, sums)
    before, after = sums
    expected = before * after.sum(axis=1, keepdims=True) / np.maximum(before.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(np.maximum(np.divide(after, expected, out=np.ones_like(after), where=expected > 0), 1e-12))


@kernel
def _sum_by_bin(
    start: Array, end: Array, codes: Array, bin_of: Array, weights: Array, survival: Array, out: Array
) -> None:
    for age in range(NEWBORN):
        for i in range(start[age], end[age]):
            where = bin_of[codes[i]]
            out[0, age, where] += weights[i]
            out[1, age, where] += weights[i] * survival[i]


@kernel
def _remember(codes: Array, highest: Array, past: Array) -> None:
    for i in range(len(codes)):
        past[i], highest[i] = codes[i], max(highest[i], codes[i])


@kernel
def _replace(among: Array, history: Array, low: int, high: int, code: int) -> None:
    for row in range(len(history)):
        for at in range(0, len(among), LANES):
            assign(history[row], at, within(among, at, 1, 1) & within(history[row], at, low, high), code)
