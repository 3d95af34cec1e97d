"""A risk factor whose people move between levels by chance, such as smoking."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.columns import Slots, level_number
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, how_many, within
from microsim.processes.attributes.factors import Factor
from microsim.processes.transitions.exits import Exits
from microsim.processes.transitions.hazards import BY_EXPOSURE, DURATIONS, AtRisk, Hazards
from microsim.tables import Strata

LONGEST_SINCE = 50
"""Years since quitting are counted up to this."""


def thresholds(shares: Array) -> Array:
    """Shares by code as cumulative shares of 2**31, filled to whole words. A draw's code is how many it reaches."""
    edges = np.full((*shares.shape[:-1], -(-shares.shape[-1] // LANES) * LANES), 2**31, np.uint32)
    edges[..., : shares.shape[-1] - 1] = np.round(np.cumsum(shares[..., :-1], axis=-1) * 2**31)
    return edges


def codes_needed(levels: int, origins: int) -> int:
    """With a former level that tells this many levels of origin apart."""
    return levels + (DURATIONS * (origins - 1) + LONGEST_SINCE if origins else 0)


@dataclass(frozen=True)
class Steering:
    """How never, current and ex (levels 0, 1 and 2) are kept on a given prevalence of current."""

    target: Array  # year × age × cell
    starts: Array  # by age: whether people still take it up
    least_quit: Array  # year × age × cell
    relapse: Array  # year × age × years since × cell
    memoryless: bool


@dataclass(frozen=True, kw_only=True)
class TransitionFactor(Factor):
    """A code is a level's number. The last level may be a former one, which counts the years since people left another.

    It then has a run of `DURATIONS` codes for each level that they may have left.
    """

    moves: Sequence[tuple[int, int]]
    """In order of origin. Each has a hazard, which is its yearly probability."""
    entry: Array
    """Newcomers' `thresholds` by year × age × cell. The pilot rewrites them to be like residents'."""
    newborns: Array
    """Shares by year × cell × code, as far as the codes that the baseline can reach."""
    steering: Steering | None
    origins: Sequence[int]
    """The level that each run of the former level's codes stands for, with `former.of` first. Empty if it has none."""
    survival: Array = field(default_factory=lambda: np.ones(0))
    """Each level's survival over its cohort's, by year × age × cell × level, as the pilot finds it."""

    @property
    def exposed(self) -> int | None:
        """The habit that people quit to the former level, if there is one."""
        return self.origins[0] if self.origins else None

    def hazard_name(self, *levels: int) -> str:
        """Of the move from one level to another or, given one level, of leaving it by any move."""
        return ".".join([self.name, *(self.levels[level] for level in levels)])

    def code_after(self, origin: int, destination: int) -> int:
        is_former = destination == len(self.levels) - 1 and origin in self.origins
        return destination + DURATIONS * (self.origins.index(origin) if is_former else 0)

    @cached_property
    def next_year(self) -> Array:
        """By code, the code of someone who stays at their level for another year."""
        codes = np.arange(self.edges[-1], dtype=np.uint16)
        _move(np.zeros(0, np.uint32), np.zeros(0, np.uint16), *self._outcomes, codes)
        return codes

    @cached_property
    def _exits(self) -> Exits:
        return Exits([(self.hazard_name(move[0]), self.hazard_name(*move)) for move in self.moves])

    @property
    def leaving(self) -> Sequence[str]:
        return self._exits.leaving

    @cached_property
    def _outcomes(self) -> tuple[Array, int, int]:
        """Each move's new code, the last level's first code, and the years that it counts."""
        codes = np.array([self.code_after(*move) for move in self.moves], np.int64)
        return codes, len(self.levels) - 1, LONGEST_SINCE * bool(self.origins)

    def at_risk(self, level: int) -> AtRisk:
        return AtRisk(BY_EXPOSURE, self.row, int(self.edges[level]), int(self.edges[level + 1]) - 1)

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None:
        """Move people to a level. Those already there keep their years in it."""
        number, codes = level_number(name, value, self.levels), self.codes(people)
        after = np.array([self.code_after(level, number) for level in range(len(self.levels))], np.uint16)
        levels = self.level_of[codes[rows]]
        codes[rows[levels != number]] = after[levels[levels != number]]

    def enter(self, people: People, year: Year, draws: Array) -> None:
        entry = self.entry[min(year.index, len(self.entry) - 1)]
        history = people.stored["_exposure"][self.row : self.row + self.depth]
        _place(people.settled, people.end, people.stored["_cell"], draws, entry, history)

    def step(self, people: People, year: Year, hazards: Hazards) -> None:
        _move(*self._exits.taken(hazards, people, year), *self._outcomes, self.codes(people))

    def with_all_codes(self) -> Self:
        """For a baseline whose policies can bring people to the former level from any other."""
        more = [(0, 0), (0, 0), (0, self.edges[-1] - self.newborns.shape[-1])]
        shares = np.diff(self.entry[0, ..., : self.newborns.shape[-1]] / 2**31, prepend=0)
        return replace(self, entry=thresholds(np.pad(shares, more))[None], newborns=np.pad(self.newborns, more))

    def with_room(self, strata: Strata) -> Self:
        entry = np.repeat(self.entry[:1], len(strata.years), axis=0)
        return replace(self, entry=entry, survival=np.ones((*entry.shape[:-1], len(self.levels))))


@kernel
def _place(first: Array, end: Array, cell: Array, draws: Array, entry: Array, history: Array) -> None:
    n, codes = np.uint64(0), history[0]
    for age in range(NEWBORN - 1, -1, -1):
        for i in range(np.uint64(first[age]), np.uint64(end[age])):
            edges, draw = entry[age, cell[i]], int(draws[n] * 2.0**31)
            codes[i] = how_many(within(edges, 0, 0, draw))
            for at in range(LANES, len(edges), LANES):
                codes[i] += how_many(within(edges, at, 0, draw))
            n += np.uint64(1)
        for past in range(1, len(history)):  # with nothing better to go on, it is like the present
            for i in range(np.uint64(first[age]), np.uint64(end[age])):
                history[past, i] = codes[i]


@kernel
def _move(rows: Array, moves: Array, outcomes: Array, counting: int, longest: int, codes: Array) -> None:
    """Make the numbered move for each of `rows`, and count another year for those who stay in the last level."""
    low, most, run = np.uint16(counting), np.uint16(longest), np.uint16(DURATIONS - 1)
    for i in range(len(codes)):
        codes[i] += (codes[i] >= low) & (np.uint16(np.uint16(codes[i] - low) & run) < most)
    for n in range(len(rows)):
        codes[rows[n]] = outcomes[moves[n]]
