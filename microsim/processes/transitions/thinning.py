"""Ruling people out of a hazard, 64 at a time, so that few need their exact chance worked out.

Draws are compared with a ceiling for the cohort. Where that leaves many, each person's ceiling is lowered to fit their
cell and their tiers of exposure. No one whom the hazard would strike is ever ruled out.
"""

from typing import NamedTuple

import numpy as np

from microsim.engine import People
from microsim.engine.ahead import fetch_all
from microsim.engine.arrays import Array
from microsim.engine.compile import inlined
from microsim.engine.draws import limit_for, multiplier_of
from microsim.engine.lanes import LANES, add_discounts, below, below_discounted, how_many, within
from microsim.processes.transitions import hazards as field
from microsim.processes.transitions.hazards import Packed
from microsim.processes.transitions.risks import CURVE, DISEASE, TIER_BITS, Risks

_NO_EXPOSURE = np.zeros((1, 0), np.uint16)


class HazardColumns(NamedTuple):
    """The columns that hazards depend on."""

    ids: Array
    present: Array
    cell: Array
    onset: Array
    ill: Array
    exposure: Array
    start: Array
    end: Array

    @classmethod
    def of(cls, people: People) -> "HazardColumns":
        stored = people.stored
        own = (stored[name] for name in ("_id", "_present", "_cell", "_onset", "_ill"))
        return cls._make([*own, stored.get("_exposure", _NO_EXPOSURE), people.start, people.end])


class Scratch(NamedTuple):
    """Working space for one cohort."""

    here: Array  # masks of those present
    masks: Array  # masks of the candidates
    words: Array
    discounts: Array
    ends: Array  # where each hazard's candidates end


class Draw(NamedTuple):
    """One hazard's turn at one cohort, whose first word is at `first`."""

    hazard: np.uint64
    year: int
    age: int
    first: int
    key: np.uint64


@inlined
def mark_at_risk(about: Array, columns: HazardColumns, here: Array, first: int, masks: Array) -> int:
    """Mark those of a cohort whom a hazard applies to, and return how many."""
    column, row, low, high, marked = about[field.COLUMN], about[field.ROW], about[field.LOW], about[field.HIGH], 0
    if column == field.BY_CELL:
        for word in range(len(here)):
            masks[word] = here[word] & within(columns.cell, first + word * LANES, low, high)
    elif column == field.BY_EXPOSURE:
        codes = columns.exposure[row]
        for word in range(len(here)):
            masks[word] = here[word] & within(codes, first + word * LANES, low, high)
    else:
        ill, flip = columns.ill[row, first // LANES :], np.uint64(-(column == field.WITHOUT_DISEASE))
        fetch_all(ill, len(here), len(here) + 8)  # about the next cohort's
        for word in range(len(here)):
            masks[word] = here[word] & (ill[word] ^ flip)
    for word in range(len(here)):
        marked += how_many(masks[word])
    return marked


@inlined
def keep_below(ids: Array, first: int, key: np.uint64, chance: float, masks: Array) -> int:
    """Unmark those whose draw is above `chance`, and return how many are left."""
    limit, multiplier, marked = limit_for(chance), multiplier_of(key), 0
    for word in range(len(masks)):
        masks[word] &= below(ids, first + word * LANES, multiplier, limit)
        marked += how_many(masks[word])
    return marked


@inlined
def narrow(
    hazards: Packed, risks: Risks, draw: Draw, columns: HazardColumns, ceiling: float, masks: Array, scratch: Scratch
) -> None:
    """Unmark those whose draw is above the ceiling, once it is discounted for their cell and each of their causes."""
    hazard, year, age, first, key = draw
    about, words, discounts, count = hazards.about[hazard], scratch.words, scratch.discounts, 0
    for word in range(len(masks)):
        words[np.uint64(count)] = first + word * LANES
        count += masks[word] != 0
    for n in range(count * LANES):
        discounts[n] = 0
    cell, table = columns.cell, hazards.discounts[year, hazard, age]
    for n in range(count):
        add_discounts(cell, words[n], cell, hazards.cell_shift, table, discounts, n * LANES)
    for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
        kind, row, tap, end = risks.links[link, 0], risks.links[link, 1], risks.links[link, 2], risks.links[link, 3]
        table, shift = risks.discounts[link, age], TIER_BITS * (kind == CURVE)
        if kind == DISEASE:
            onset = columns.onset[row]
            for n in range(count):
                add_discounts(onset, words[n], onset, 0, table, discounts, n * LANES)
        else:
            several = end > tap + 1
            row = row if several else risks.tap_row[year, tap]
            codes, highest = columns.exposure[row], columns.exposure[row + several]
            for n in range(count):
                add_discounts(codes, words[n], highest, shift, table, discounts, n * LANES)
    limit, multiplier = np.float32(ceiling * 2.0**32), multiplier_of(key)
    for n in range(count):
        passed = below_discounted(columns.ids, words[n], multiplier, limit, discounts, n * LANES)
        masks[np.uint64(words[n] - first) // np.uint64(LANES)] &= passed
