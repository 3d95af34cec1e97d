"""Finding whom hazards strike, by thinning.

Everyone's draw is compared with a ceiling for their cohort, 64 at a time. Where that leaves many, each one's ceiling is
lowered to fit their cell and tiers of exposure. The exact chance is worked out only for the few still below it, so the
result equals testing everyone.
"""

import math
from typing import NamedTuple

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import COHORTS, Array
from microsim.engine.compile import brief_kernel, inlined, kernel
from microsim.engine.draws import limit_for, multiplier_of, uniform
from microsim.engine.lanes import (
    LANES,
    add_discounts,
    append_all,
    below,
    below_discounted,
    fetch,
    how_many,
    lanes_from,
    within,
)
from microsim.processes import hazards as field
from microsim.processes.hazards import DURATIONS, Hazards, Packed
from microsim.processes.risks import CURVE, DISEASE, FIRST_ONSET, TIER_BITS, Risks, apply_link

_WORTH_DRAWING = 4
"""Words of 64 whose draws take as long as one person's alone."""
_WORTH_NARROWING = 2
"""Look-ups of relative risks for each word of 64 people."""
_NO_EXPOSURE = np.zeros((1, 0), np.uint16)


class Crowd(NamedTuple):
    """The columns that hazards depend on."""

    ids: Array
    present: Array
    cell: Array
    start: Array
    end: Array
    exposure: Array
    onset: Array
    ill: Array

    @classmethod
    def of(cls, people: People) -> "Crowd":
        stored = people.stored
        diseases = stored["_onset"], stored["_ill"]
        return cls(
            stored["_id"],
            stored["_present"],
            stored["_cell"],
            people.start,
            people.end,
            stored.get("_exposure", _NO_EXPOSURE),
            *diseases,
        )


class Hits(NamedTuple):
    """Who was struck, in order of age and then of hazard."""

    rows: Array
    kinds: Array  # the hazard's place among those asked for
    ages: Array
    cells: Array
    values: Array  # how many times, for a hazard that repeats; otherwise how early in the year, from 0 to 1


class _Bench:
    """One shard's arguments to the kernel, which change only when its columns grow."""

    def __init__(self, people: People, room: int) -> None:
        self.capacity, self.room, self.crowd = people.capacity, room, Crowd.of(people)
        self.spare = people.scratch("masks", np.uint64), people.scratch("discounts", np.uint8)
        types = zip(Hits._fields, (np.uint32, np.uint16, np.uint8, np.uint8, np.float32), strict=True)
        self.hits = Hits(*(people.scratch(f"hit_{name}", dtype, room) for name, dtype in types))


def strike(hazards: Hazards, which: Array, people: People, year: Year, newcomers: bool = False) -> Hits:
    """Test the numbered hazards, all against the state as it is now. The hits last until the next call."""
    bench, multipliers = year.workspace, year.multipliers
    if bench is None or bench.capacity != people.capacity:
        bench = year.workspace = _Bench(people, 1)
    multipliers.fit(people.capacity)
    multipliers.struck[which] = True
    state = (
        bench.crowd,
        people.settled if newcomers else people.start,
        multipliers.factors,
        multipliers.row,
        multipliers.peak,
    )
    tables = (hazards.packed, hazards.risks, which, year.index, year.shard.salt)
    found = _strike(*tables, *state, *bench.spare, bench.hits)
    if found >= 0:
        return Hits(*[column[:found] for column in bench.hits])
    year.workspace = _Bench(people, 2 * bench.room)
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
def _mark_at_risk(about: Array, crowd: Crowd, here: Array, first: int, masks: Array) -> int:
    """Mark those of a cohort whom a hazard applies to, and return how many."""
    column, row, low, high, marked = about[field.COLUMN], about[field.ROW], about[field.LOW], about[field.HIGH], 0
    if column == field.BY_CELL:
        for word in range(len(here)):
            masks[word] = here[word] & within(crowd.cell, first + word * LANES, low, high)
    elif column == field.BY_EXPOSURE:
        codes = crowd.exposure[row]
        for word in range(len(here)):
            masks[word] = here[word] & within(codes, first + word * LANES, low, high)
    else:
        ill, flip = crowd.ill[row, first // LANES :], np.uint64(-(column == field.WITHOUT_DISEASE))
        for word in range(len(here)):
            masks[word] = here[word] & (ill[word] ^ flip)
    for word in range(len(here)):
        marked += how_many(masks[word])
    return marked


@inlined
def _keep_below(ids: Array, first: int, key: np.uint64, chance: float, masks: Array) -> int:
    """Unmark those whose draw is above `chance`, and return how many are left."""
    limit, multiplier, marked = limit_for(chance), multiplier_of(key), 0
    for word in range(len(masks)):
        masks[word] &= below(ids, first + word * LANES, multiplier, limit)
        marked += how_many(masks[word])
    return marked


@inlined
def _narrow(
    hazards: Packed,
    risks: Risks,
    hazard: np.uint64,
    year: int,
    crowd: Crowd,
    age: int,
    first: int,
    key: np.uint64,
    ceiling: float,
    masks: Array,
    listed: Array,
    discounts: Array,
) -> None:
    """Unmark those whose draw is above the ceiling, once it is discounted for their cell and each of their causes."""
    about, count = hazards.about[hazard], 0
    for word in range(len(masks)):
        listed[np.uint64(count)] = word
        count += masks[word] != 0
    for n in range(count * LANES):
        discounts[n] = 0
    words, cell, table = listed[:count].view(np.int64), crowd.cell, hazards.discounts[year, hazard, age]
    for n in range(count):
        add_discounts(cell, first + words[n] * LANES, cell, hazards.cell_shift, table, discounts, n * LANES)
    for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
        kind, row, tap, end = risks.links[link, 0], risks.links[link, 1], risks.links[link, 2], risks.links[link, 3]
        table = risks.discounts[link, age]
        if kind == DISEASE:
            onset = crowd.onset[row]
            for n in range(count):
                add_discounts(onset, first + words[n] * LANES, onset, 0, table, discounts, n * LANES)
        else:
            several, shift = end > tap + 1, TIER_BITS * (kind == CURVE)
            row = row if several else risks.tap_row[year, tap]
            codes, highest = crowd.exposure[row], crowd.exposure[row + several]
            for n in range(count):
                add_discounts(codes, first + words[n] * LANES, highest, shift, table, discounts, n * LANES)
    limit, multiplier = np.float32(ceiling * 2.0**32), multiplier_of(key)
    for n in range(count):
        masks[listed[n]] &= below_discounted(
            crowd.ids, first + words[n] * LANES, multiplier, limit, discounts, n * LANES
        )


@inlined
def _look_up(hazards: Packed, hazard: np.uint64, year: int, crowd: Crowd, age: int, rows: Array, out: Array) -> None:
    """The hazard of the unexposed, for each of these people's cell and duration."""
    about, stage_row, base, cell = hazards.about[hazard], hazards.stage_row[hazard], hazards.base[year], crowd.cell
    if stage_row[0] == stage_row[DURATIONS - 1]:
        by_cell = base[stage_row[0], age]
        for n in range(len(rows)):
            out[n] = by_cell[cell[rows[n]]]
        return
    row, is_level = np.uint64(about[field.ROW]), about[field.COLUMN] == field.BY_EXPOSURE
    for n in range(len(rows)):
        i = rows[n]
        years = crowd.exposure[row, i] - about[field.LOW] if is_level else FIRST_ONSET + year - crowd.onset[row, i]
        out[n] = base[np.uint64(stage_row[np.uint64(min(years, DURATIONS - 1))]), age, cell[i]]


@inlined
def _decide(about: Array, ids: Array, key: np.uint64, rows: Array, intensity: Array) -> None:
    """Replace each exact intensity with the hit's value, or with 0 for a miss."""
    is_rate, repeats = about[field.IS_RATE] > 0, about[field.REPEATS] > 0
    for n in range(len(rows)):
        exact = np.float64(intensity[n])
        draw, chance = uniform(ids[rows[n]], key), chance_of(exact, is_rate)
        intensity[n] = np.float32(draw) / np.float32(max(chance, 1e-30)) * np.float32(draw < chance)
        if repeats and draw < chance:
            intensity[n] = _poisson_count(draw, exact) if is_rate else 1


@kernel
def _strike(
    hazards: Packed,
    risks: Risks,
    which: Array,
    year: int,
    salt: np.uint64,
    crowd: Crowd,
    begin: Array,
    factors: Array,
    factor_row: Array,
    factor_peak: Array,
    masks: Array,
    discounts: Array,
    hits: Hits,
) -> int:
    """Returns the number of hits, or -1 for lack of room. A cohort meets all hazards while it is in cache."""
    all_causes, found, spare, listed = len(hazards.about), 0, masks[len(masks) // 3 :], masks[len(masks) // 3 * 2 :]
    for age in range(COHORTS):
        first, people = begin[age] - begin[age] % LANES, 0
        here = spare[: (crowd.end[age] - first + LANES - 1) // LANES]
        for word in range(len(here)):
            here[word] = within(crowd.present, first + word * LANES, 1, 1) & lanes_from(
                begin[age] - first - word * LANES
            )
            people += how_many(here[word])
        for kind in range(len(which) if people else 0):
            hazard = np.uint64(which[kind])
            about, key = hazards.about[hazard], hazards.keys[year, hazard] ^ salt
            ceiling = hazards.ceiling[year, hazard, age] * factor_peak[hazard]
            ceiling *= factor_peak[all_causes] if about[field.FATAL] else 1.0
            if ceiling == 0:
                continue
            if found + crowd.end[age] - first + LANES > len(hits.rows):
                return -1
            marks = masks[: len(here)]
            marked = _mark_at_risk(about, crowd, here, first, marks)
            if _WORTH_DRAWING * marked > len(here):
                marked = _keep_below(crowd.ids, first, key, chance_of(ceiling, about[field.IS_RATE]), marks)
            if marked == 0:
                continue
            if marked * about[field.LOOK_UPS] > _WORTH_NARROWING * min(marked, len(here)):
                _narrow(hazards, risks, hazard, year, crowd, age, first, key, ceiling, marks, listed, discounts)
            last = append_all(hits.rows, found, first, masks, len(here))
            if last == found:
                continue
            rows, intensity = hits.rows[found:last], hits.values[found:last]
            for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
                for tap in range(
                    risks.links[link, 2],
                    risks.links[link, 3]
                    * (risks.links[link, 3] > risks.links[link, 2] + 1 and risks.links[link, 0] != DISEASE),
                ):
                    codes = crowd.exposure[risks.tap_row[year, tap]]
                    for i in rows:
                        fetch(codes, i)
            _look_up(hazards, hazard, year, crowd, age, rows, intensity)
            for row in (factor_row[hazard], factor_row[all_causes] if about[field.FATAL] else -1):
                for n in range(len(rows) if row >= 0 else 0):
                    intensity[n] *= factors[row, rows[n]]
            for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
                apply_link(risks, link, age, year, crowd.exposure, crowd.onset, crowd.cell, rows, intensity)
            _decide(about, crowd.ids, key, rows, intensity)
            before = found
            for n in range(len(rows)):
                slot, value = np.uint64(found), intensity[n]
                hits.rows[slot], hits.values[slot] = rows[n], value
                found += value > 0
            for hit in range(np.uint64(before), np.uint64(found)):
                hits.kinds[hit], hits.ages[hit], hits.cells[hit] = kind, age, crowd.cell[hits.rows[hit]]
    return found


@brief_kernel
def tally_hits(hits: Hits, repeats: bool, counts: Array) -> int:
    """Add each hazard's hits to its row of `counts`, and return their total."""
    total = 0
    for n in range(len(hits.rows)):
        times = int(hits.values[n]) if repeats else 1
        counts[hits.kinds[n], hits.ages[n], hits.cells[n]] += times
        total += times
    return total


@kernel
def relative_risks(about: Array, risks: Risks, year: int, crowd: Crowd, slots: Array, out: Array) -> None:
    """Everyone's relative risk of one hazard. `slots` counts 0, 1, 2..."""
    for age in range(COHORTS - 1):
        rows, ratios = slots[crowd.start[age] : crowd.end[age]], out[crowd.start[age] : crowd.end[age]]
        for n in range(len(ratios)):
            ratios[n] = 1
        for link in range(about[field.FIRST_LINK], about[field.END_LINK]):
            apply_link(risks, link, age, year, crowd.exposure, crowd.onset, crowd.cell, rows, ratios)
