"""What all risk factors share: rows of `_exposure` that hold this year's code and, for lags, earlier years'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import Array, Mask
from microsim.engine.columns import Attribute, Levels, Slots, level_number, read_only
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, assign, within
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.attributes.copula import Copula
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import Hazards
from microsim.processes.transitions.risks import past_row
from microsim.tables import Strata

CODES = 2**16


@dataclass(frozen=True, kw_only=True)
class Factor:
    name: str
    unit: str | None
    row: int
    depth: int
    levels: Sequence[str]
    edges: Array
    """The first code of each level, and one past the last code."""

    @cached_property
    def level_of(self) -> Array:
        """By code."""
        return np.repeat(np.arange(len(self.levels), dtype=np.uint8), np.diff(self.edges))

    @property
    def leaving(self) -> Sequence[str]:
        """The hazards of leaving its levels."""
        return ()

    def with_room(self, strata: Strata) -> Self:
        """A copy with tables for the pilot to fill."""
        raise NotImplementedError

    def own_columns(self) -> dict[str, Column]:
        return {}

    def codes(self, people: Slots) -> Array:
        codes: Array = people.stored["_exposure"][self.row, : len(people)]
        return codes

    def read(self, people: Slots, name: str) -> Array:
        """Each person's level, as its number in `levels`."""
        return read_only(np.minimum(self.codes(people), len(self.levels) - 1).astype(np.int64)).view(Levels)

    def matches(self, people: Slots, name: str, level: str) -> Mask:
        number, codes = level_number(name, level, self.levels), self.codes(people)
        low, high = int(self.edges[number]), int(self.edges[number + 1]) - 1
        return np.asarray(codes == low if low == high else (codes >= low) & (codes <= high))

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None:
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


class RiskFactors(SharedProcess):
    stage = Stage.RISK_FACTORS

    def __init__(self, factors: Sequence[Factor], hazards: Hazards, copula: Copula | None) -> None:
        self.factors, self.hazards, self.copula = factors, hazards, copula
        columns: dict[str, Attribute] = {"_exposure": Column(np.uint16, depth=sum(factor.depth for factor in factors))}
        for factor in factors:
            columns |= {factor.name: factor, **factor.own_columns()}
        self.columns = columns

    def enter(self, people: People, year: Year) -> None:
        for factor in self.factors:
            factor.remember(people, year.index)
        rows = people.newcomers()
        draws = {factor.name: year.uniform_of(factor.name, rows) for factor in self.factors}
        if self.copula:
            tied = self.copula.names
            draws |= zip(tied, self.copula.tie(np.array([draws[name] for name in tied])), strict=True)
        for factor in self.factors:
            factor.enter(people, year, draws[factor.name])

    def step(self, people: People, year: Year) -> None:
        for factor in self.factors:
            factor.step(people, year, self.hazards)

    def expect(self, people: People, year: ExpectedYear) -> None:
        for factor in self.factors:
            with year.drawing_evenly(factor.name, factor.leaving):
                factor.step(people, year, self.hazards)


@kernel
def _remember(codes: Array, highest: Array, past: Array) -> None:
    for i in range(len(codes)):
        past[i], highest[i] = codes[i], max(highest[i], codes[i])


@kernel
def _replace(among: Array, history: Array, low: int, high: int, code: int) -> None:
    for row in range(len(history)):
        for at in range(0, len(among), LANES):
            assign(history[row], at, within(among, at, 1, 1) & within(history[row], at, low, high), code)
