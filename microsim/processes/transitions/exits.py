"""The moves out of a state compete: they are the outcomes of one draw.

Each move has its own stretch of the draw, and those beyond them all stay. A policy that lowers a move shortens its
stretch. One that raises it takes from those who would stay. So every other move keeps exactly the same people.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.draws import uniform
from microsim.processes.transitions import hazards as field
from microsim.processes.transitions.hazards import DURATIONS, Hazards, Packed
from microsim.processes.transitions.strike import Hits, strike
from microsim.processes.transitions.thinning import HazardColumns

MARGIN = 1 + 1e-5
"""The hazard of leaving by any move is this much above the sum of the moves', so that rounding misses no one."""


def multiplied(chances: Array, ratios: Array) -> Array:
    """The probabilities of one state's moves, on the first axis, once policies have multiplied them."""
    kept, added = chances * np.minimum(ratios, 1), chances * np.maximum(ratios - 1, 0)
    room, wanted = np.maximum(1 - kept.sum(axis=0), 0), added.sum(axis=0)
    return np.asarray(kept + added * np.minimum(np.divide(room, wanted, out=np.ones_like(room), where=wanted > 0), 1))


class _Choices(NamedTuple):
    leaving: Array  # each state's hazard
    first: Array  # each state's first move, and the end of the last
    moves: Array  # each move's hazard
    factor_row: Array  # by hazard, into `factors`, or -1
    factors: Array


class Exits:
    def __init__(self, moves: Sequence[tuple[str, str]]) -> None:
        """For each move, in order of state, the hazards of leaving its state and of the move itself.

        A state with one move needs no hazard of leaving.
        """
        counts = Counter(state for state, _ in moves)
        self.moves = [move for _, move in moves]
        self.leaving = list(dict.fromkeys(state if counts[state] > 1 else move for state, move in moves))
        self.first = np.cumsum([0, *counts.values()], dtype=np.int64)

    def taken(self, hazards: Hazards, people: People, year: Year) -> tuple[Array, Array]:
        """The slots of those who move this year, and the number of each one's move."""
        leaving, multipliers = hazards.select(*self.leaving), year.multipliers
        if len(leaving) == len(self.moves):
            return strike(hazards, leaving, people, year)[:2]
        moves = hazards.select(*self.moves)
        for name, first, end in zip(self.leaving, self.first, self.first[1:], strict=False):
            if end > first + 1 and (peak := multipliers.peak[moves[first:end]].max()) > 1:
                multipliers.open(name, people.capacity)[:] = multipliers.peak[hazards.numbers[name]] = peak
        hits = strike(hazards, leaving, people, year)
        multipliers.struck[moves] = True
        choices = _Choices(leaving, self.first, moves, multipliers.row, multipliers.factors)
        columns, spare = HazardColumns.of(people), np.empty((2, 16))
        count = _choose(hazards.packed, choices, year.index, year.shard.salt, columns, hits, spare)
        return hits.rows[:count], hits.kinds[:count]


@inlined
def _outcome(draw: float, chances: Array, ratios: Array) -> int:
    """Which move a draw makes, or -1 for none."""
    start = freed = added = 0.0
    place = -1.0
    for move in range(len(chances)):
        kept = chances[move] * min(ratios[move], 1.0)
        if start <= draw < start + kept:
            return move
        if start + kept <= draw < start + chances[move]:
            place = freed + draw - start - kept
        start, freed = start + chances[move], freed + chances[move] - kept
        added += chances[move] * max(ratios[move] - 1, 0.0)
    # Those who would stay are lined up: first those whom no move had, and then those whom a policy has freed.
    idle = max(1 - start, 0.0)
    place = draw - start if place < 0 else idle + place
    if added > idle + freed:
        place *= added / (idle + freed)
    for move in range(len(chances)):
        place -= chances[move] * max(ratios[move] - 1, 0.0)
        if place < 0:
            return move
    return -1


@kernel
def _choose(
    hazards: Packed, choices: _Choices, year: int, salt: np.uint64, columns: HazardColumns, hits: Hits, spare: Array
) -> int:
    """Turn hits of leaving a state into hits of its moves, dropping those who stay, and return their number."""
    count = 0
    for n in range(len(hits.rows)):
        i, state, chosen = hits.rows[n], hits.kinds[n], 0
        moves = choices.moves[choices.first[state] : choices.first[state + 1]]
        if len(moves) > 1:
            about, key = hazards.about[choices.leaving[state]], hazards.keys[year, choices.leaving[state]] ^ salt
            years = (columns.exposure[about[field.ROW], i] - about[field.LOW]) % DURATIONS
            chances, ratios = spare[0, : len(moves)], spare[1, : len(moves)]
            for k, move in enumerate(moves):
                chances[k] = hazards.base[year, hazards.stage_row[move, years], hits.ages[n], hits.cells[n]]
                ratios[k] = choices.factors[choices.factor_row[move], i] if choices.factor_row[move] >= 0 else 1.0
            chosen = _outcome(uniform(columns.ids[i], key), chances, ratios)
        if chosen >= 0:
            hits.rows[count], hits.kinds[count] = i, choices.first[state] + chosen
            count += 1
    return count
