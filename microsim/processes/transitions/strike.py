"""Finding whom hazards strike. Thinning leaves a few candidates, and the result equals testing everyone."""

import math
from typing import NamedTuple

import numpy as np

from microsim.engine import People, Year
from microsim.engine.ahead import CACHE_LINE, FITS_IN_CACHE, fetch, fetch_all
from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.draws import uniform
from microsim.engine.lanes import LANES, append_all, how_many, lanes_from, within
from microsim.engine.multipliers import Multipliers
from microsim.processes.transitions import hazards as field
from microsim.processes.transitions.hazards import DURATIONS, Hazards, Packed
from microsim.processes.transitions.risks import DISEASE, FIRST_ONSET, Risks, apply_link
from microsim.processes.transitions.thinning import Draw, HazardColumns, Scratch, keep_below, mark_at_risk, narrow

_WORTH_DRAWING = 4
"""Words of 64 whose draws take as long as one person's alone."""
_WORTH_NARROWING = 2
"""Look-ups of relative risks for each word of 64 people."""


class Hits(NamedTuple):
    """Who was struck, in order of cohort and then of hazard."""

    rows: Array
    kinds: Array  # the hazard's place among those asked for
    ages: Array
    cells: Array
    values: Array  # how many times, for a hazard that repeats; otherwise how early in the year, from 0 to 1


class _Multipliers(NamedTuple):
    factors: Array
    row: Array
    peak: Array
    struck: Array


class _Workspace:
    """One shard's arguments to the kernel, which change only when its columns grow."""

    def __init__(self, people: People, changes: Multipliers, room: int) -> None:
        changes.fit(people.capacity)
        self.multipliers = _Multipliers(changes.factors, changes.row, changes.peak, changes.struck)
        self.capacity, self.room, self.columns = people.capacity, room, HazardColumns.of(people)
        spaces = (("here", np.uint64), ("masks", np.uint64), ("words", np.int64), ("discounts", np.uint8))
        ends = np.empty(len(changes.row), np.int64)
        self.scratch = Scratch._make([*(people.scratch(*space) for space in spaces), ends])
        types = zip(Hits._fields, (np.uint32, np.uint16, np.uint8, np.uint8, np.float32), strict=True)
        self.hits = Hits(*(people.scratch(f"hit_{name}", dtype, room) for name, dtype in types))


def strike(hazards: Hazards, which: Array, people: People, year: Year, newcomers: bool = False) -> Hits:
    """Test the numbered hazards, all against the state as it is now. The hits last until the next call."""
    space, changes = year.workspace, year.multipliers
    if space is None or space.capacity != people.capacity or space.multipliers.factors is not changes.factors:
        space = year.workspace = _Workspace(people, changes, 1)
    turn = (which, year.index, year.shard.salt, people.settled if newcomers else people.start)
    found = _strike(hazards.packed, hazards.risks, turn, space.columns, space.multipliers, space.scratch, space.hits)
    if found >= 0:
        rows, kinds, ages, cells, values = space.hits
        return Hits(rows[:found], kinds[:found], ages[:found], cells[:found], values[:found])
    year.workspace = _Workspace(people, changes, 2 * space.room)
    return strike(hazards, which, people, year, newcomers)


@inlined
def chance_of(intensity: float, is_rate: bool) -> float:
    """The probability of at least one event: 1 - exp(-rate), by its series where that is exact to 1e-9."""
    if not is_rate:
        return min(intensity, 1.0)
    if intensity < 0.06:
        x = intensity
        return x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720))))))
    return 1 - math.exp(-intensity)


@inlined
def _poisson_count(draw: float, rate: float) -> int:
    """The count whose upper tail holds the draw, given that it is at least one."""
    count, log_term = 1, math.log(rate) - rate
    tail = chance_of(rate, True) - math.exp(log_term)
    while draw < tail and count < 2 * rate + 50:
        count += 1
        log_term += math.log(rate / count)
        tail -= math.exp(log_term)
    return count


# In the loops below no long calculation decides where a store goes: many processors stall all later loads on that.


@inlined
def _fetch_tables(hazards: Packed, risks: Risks, hazard: np.uint64, year: int) -> None:
    about, stage_row = hazards.about[hazard], hazards.stage_row[hazard]
    rows = hazards.base[year, stage_row[0] : stage_row[DURATIONS - 1] + 1]
    fetch_all(rows, 0, rows.size)
    fetch_all(hazards.ceiling[year, hazard], 0, COHORTS)
    for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
        for table in (hazards.discounts[year, hazard], risks.discounts[link]):
            fetch_all(table, 0, table.size)
        fetch_all(risks.offset[link], 0, risks.offset[link].size)
        fetch_all(risks.ratios, risks.offset[link, NEWBORN, 0], risks.links[link, 4])


@inlined
def _fetch_people(
    hazards: Packed, risks: Risks, hazard: np.uint64, year: int, columns: HazardColumns, age: int, rows: Array
) -> None:
    about, stage_row = hazards.about[hazard], hazards.stage_row[hazard]
    for row in range(stage_row[0], stage_row[DURATIONS - 1] + 1):
        by_cell = hazards.base[year, row, age]
        fetch_all(by_cell, 0, len(by_cell) + CACHE_LINE // 4 - 1)  # it may start anywhere in a line
    if about[field.COLUMN] == field.WITH_DISEASE and stage_row[0] != stage_row[DURATIONS - 1]:
        onset = columns.onset[about[field.ROW]]
        for i in rows:
            fetch(onset, i)
    for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
        for tap in range(risks.links[link, 2], risks.links[link, 3] * (risks.links[link, 0] != DISEASE)):
            codes = columns.exposure[risks.tap_row[year, tap]]
            for i in rows:
                fetch(codes, i)


@inlined
def _look_up(
    hazards: Packed, hazard: np.uint64, year: int, columns: HazardColumns, age: int, rows: Array, out: Array
) -> None:
    """The hazard of the unexposed, for each of these people's cell and duration."""
    about, stage_row, base, cell = hazards.about[hazard], hazards.stage_row[hazard], hazards.base[year], columns.cell
    if stage_row[0] == stage_row[DURATIONS - 1]:
        by_cell = base[stage_row[0], age]
        for n in range(len(rows)):
            out[n] = by_cell[cell[rows[n]]]
        return
    row, is_level = np.uint64(about[field.ROW]), about[field.COLUMN] == field.BY_EXPOSURE
    for n in range(len(rows)):
        i = rows[n]
        if is_level:
            years = (columns.exposure[row, i] - about[field.LOW]) & (DURATIONS - 1)
        else:
            years = min(FIRST_ONSET + year - columns.onset[row, i], DURATIONS - 1)
        out[n] = base[np.uint64(stage_row[np.uint64(years)]), age, cell[i]]


@inlined
def _decide(about: Array, ids: Array, key: np.uint64, rows: Array, intensity: Array) -> None:
    """Replace each exact intensity with the hit's value, or with a negative one for a miss."""
    is_rate, repeats = about[field.IS_RATE] > 0, about[field.REPEATS] > 0
    for n in range(len(rows)):
        exact = np.float64(intensity[n])
        draw, chance = uniform(ids[rows[n]], key), chance_of(exact, is_rate)
        # A comparison here would be compiled to a branch that no processor can predict.
        intensity[n] = -math.copysign(np.float32(draw) / np.float32(max(chance, 1e-30)), np.float32(draw - chance))
        if repeats and draw < chance:
            intensity[n] = _poisson_count(draw, exact) if is_rate else 1


@kernel
def _strike(
    hazards: Packed,
    risks: Risks,
    turn: tuple[Array, int, np.uint64, Array],
    columns: HazardColumns,
    multipliers: _Multipliers,
    scratch: Scratch,
    hits: Hits,
) -> int:
    """Returns the number of hits, or -1 for lack of room. A cohort meets all hazards while it is in the cache."""
    (which, year, salt, begin), (factors, factor_row, factor_peak, struck) = turn, multipliers
    present, masks, ends, all_causes, found = scratch.here, scratch.masks, scratch.ends, len(hazards.about), 0
    for kind in range(len(which)):
        struck[which[kind]] = True
        if len(columns.ids) > FITS_IN_CACHE:
            _fetch_tables(hazards, risks, np.uint64(which[kind]), year)
    for place in range(COHORTS):
        age = OLDEST - place if place <= OLDEST else NEWBORN  # the order of memory
        first, people, listed = begin[age] - begin[age] % LANES, 0, found
        here = present[: (columns.end[age] - first + LANES - 1) // LANES * (columns.end[age] > begin[age])]
        for word in range(len(here)):
            here[word] = within(columns.present, first + word * LANES, 1, 1)
            people += how_many(here[word])
        if people == 0:
            continue
        here[0] &= lanes_from(begin[age] - first)
        for kind in range(len(which)):
            hazard, marks, before = np.uint64(which[kind]), masks[: len(here)], listed
            about, key = hazards.about[hazard], hazards.keys[year, hazard] ^ salt
            ceiling = hazards.ceiling[year, hazard, age] * factor_peak[hazard]
            ceiling *= factor_peak[all_causes] if about[field.FATAL] else 1.0
            marked = mark_at_risk(about, columns, here, first, marks) if ceiling > 0 else 0
            if _WORTH_DRAWING * marked > len(here):
                marked = keep_below(columns.ids, first, key, chance_of(ceiling, about[field.IS_RATE] > 0), marks)
            if listed + marked + LANES > len(hits.rows):
                return -1
            if marked * about[field.LOOK_UPS] > _WORTH_NARROWING * min(marked, len(here)):
                narrow(hazards, risks, Draw(hazard, year, age, first, key), columns, ceiling, marks, scratch)
            if marked:
                listed = append_all(hits.rows, listed, first, masks, len(here))
                _fetch_people(hazards, risks, hazard, year, columns, age, hits.rows[before:listed])
            ends[kind] = listed
        # By now what the candidates' exact chances need has arrived.
        listed = found
        for kind in range(len(which)):
            if ends[kind] == listed:
                continue
            hazard = np.uint64(which[kind])
            rows, intensity = hits.rows[listed : ends[kind]], hits.values[listed : ends[kind]]
            about, key, listed, before = hazards.about[hazard], hazards.keys[year, hazard] ^ salt, ends[kind], found
            _look_up(hazards, hazard, year, columns, age, rows, intensity)
            for row in (factor_row[hazard], factor_row[all_causes] if about[field.FATAL] else -1):
                for n in range(len(rows) if row >= 0 else 0):
                    intensity[n] *= factors[row, rows[n]]
            for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
                apply_link(risks, link, age, year, columns.exposure, columns.onset, columns.cell, rows, intensity)
            _decide(about, columns.ids, key, rows, intensity)
            for n in range(len(rows)):
                slot, value = np.uint64(found), intensity[n]
                hits.rows[slot], hits.values[slot] = rows[n], value
                found += value > 0
            for hit in range(np.uint64(before), np.uint64(found)):
                hits.kinds[hit], hits.ages[hit], hits.cells[hit] = kind, age, columns.cell[hits.rows[hit]]
    return found


@kernel
def tally_hits(hits: Hits, repeats: bool, counts: Array) -> int:
    """Add each hazard's hits to its row of `counts`, and return their total."""
    total = 0
    for n in range(len(hits.rows)):
        times = int(hits.values[n]) if repeats else 1
        counts[hits.kinds[n], hits.ages[n], hits.cells[n]] += times
        total += times
    return total
