"""Observing who lives with disease: prevalence, multimorbidity, quality of life and work lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microsim.engine import People, Year
from microsim.engine.ahead import fetch, fetch_all
from microsim.engine.arrays import NEWBORN, OLDEST, Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.lanes import LANES, append_all, how_many, within
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.tallies import UNIT, Runs
from microsim.processes.transitions.hazards import DURATIONS, Staged
from microsim.processes.transitions.risks import FIRST_ONSET
from microsim.processes.transitions.thinning import HazardColumns

QUALITY_STEPS = 128
_WORD = np.uint64(6)  # the shift from a slot to its word


class _Tables(NamedTuple):
    tally_row: Array  # disease × duration
    utility_row: Array  # disease × duration
    utility: Array  # age × row × cell
    has_stages: Array  # by disease: whether either row depends on duration
    is_plain: Array  # by disease: whether it has no stages and leaves quality of life alone
    work_lost: Array  # age × step of quality of life; zero at ages with no pay, empty with no economics


class Burden(SharedProcess):
    """Counts after this year's deaths are known, since those who die live half of it."""

    stage = Stage.DEATHS

    def __init__(self, stages: Sequence[Array], utilities: Sequence[Staged], work_lost: Array, cells: int) -> None:
        """`stages` gives, for each disease, the stage of each duration by which its cases are tallied."""
        first_tally = np.cumsum([0, *(stage[-1] + 1 for stage in stages)])
        first_utility = np.cumsum([0, *(it.values.shape[2] for it in utilities)])
        by_stage = [np.broadcast_to(it.values[0], (NEWBORN, it.values.shape[2], cells)) for it in utilities]
        has_stages = (np.diff(first_tally) > 1) | (np.diff(first_utility) > 1)
        self.rows = int(first_tally[-1])
        self.tables = _Tables(
            np.array(np.array(stages) + first_tally[:-1, None], np.uint32),
            np.array(np.array([it.stage for it in utilities]) + first_utility[:-1, None], np.uint32),
            np.ascontiguousarray(np.concatenate(by_stage, axis=1), np.float32),
            has_stages,
            ~has_stages & [(it.values == 1).all() for it in utilities],
            work_lost,
        )

    def step(self, people: People, year: Year) -> None:
        valued = len(self.tables.work_lost) > 0
        _observe(
            self.tables,
            FIRST_ONSET + year.index,
            year.runs,
            HazardColumns.of(people),
            people.stored["_cause"],
            people.scratch("masks", np.uint64),
            people.scratch("rows", np.uint32),
            people.scratch("quality", np.float32),
            year.counts(("prevalent",), self.rows),
            year.counts(("half_years_ill",), 2),
            year.counts(("half_years_lost",), 2, np.int64) if valued else np.zeros((0, 0, 0), np.int64),
        )


@inlined
def _value_lives(curve: Array, rows: Array, first: int, cell: Array, cause: Array, quality: Array, lost: Array) -> None:
    """Sum the quality of life and the work that these people lose, and put their `quality` back to 1."""
    for i in rows:
        mine, halves = np.uint64(i - first), 1 + (cause[i] == 0)
        left, quality[mine] = quality[mine], 1
        lost[0, cell[i]] += int((np.float32(1) - left) * np.float32(UNIT) + np.float32(0.5)) * halves
        if curve[0]:
            step = np.uint64(min(int(left * QUALITY_STEPS), QUALITY_STEPS - 1))
            share = curve[step] + (left * QUALITY_STEPS - step) * (curve[step + np.uint64(1)] - curve[step])
            lost[1, cell[i]] += int(share * UNIT + 0.5) * halves


@inlined
def _count_cases(
    tables: _Tables,
    disease: int,
    age: int,
    now: int,
    rows: Array,
    first: int,
    cell: Array,
    onset: Array,
    quality: Array,
    prevalent: Array,
) -> None:
    """Tally one disease's cases in a cohort that starts at `first`, and lower their quality of life."""
    tally_row, utility_row, utility = tables.tally_row[disease], tables.utility_row[disease], tables.utility[age]
    if tables.has_stages[disease]:
        for i in rows:
            duration = np.uint64(min(now - onset[i], DURATIONS - 1))
            prevalent[tally_row[duration], age, cell[i]] += 1
            quality[np.uint64(i - first)] *= utility[utility_row[duration], cell[i]]
    else:
        counts, by_cell = prevalent[tally_row[0], age], utility[utility_row[0]]
        for i in rows:
            counts[cell[i]] += 1
            quality[np.uint64(i - first)] *= by_cell[cell[i]]


@kernel
def _observe(
    tables: _Tables,
    now: int,
    runs: Runs,
    columns: HazardColumns,
    cause: Array,
    masks: Array,
    rows: Array,
    quality: Array,
    prevalent: Array,
    ill: Array,
    lost: Array,
) -> None:
    """`ill` counts half-years lived with one disease and with more; `lost` sums the quality and work lost in them."""
    ready, is_valued = 0, len(tables.work_lost) > 0
    fetch_all(prevalent, 0, prevalent.size)
    fetch_all(tables.utility, 0, tables.utility.size * is_valued)
    for age in range(OLDEST, -1, -1):
        first, words = columns.start[age], (columns.end[age] - columns.start[age] + LANES - 1) // LANES
        if words == 0:
            continue
        held, here, some = masks, masks[words:], masks[2 * words :]
        several, lowered = masks[3 * words :], masks[4 * words :]
        cohort = range(np.uint64(runs.first[age]), np.uint64(runs.first[age + 1]))
        for word in range(words):
            here[word] = within(columns.present, first + word * LANES, 1, 1)
            some[word] = several[word] = lowered[word] = 0
        for slot in range(ready, columns.end[age] - first):
            quality[slot], ready = 1, slot + 1
        for disease in range(len(columns.onset)):
            onset, marks, cases = columns.onset[disease], columns.ill[disease, first // LANES :], np.uint64(0)
            fetch_all(marks, 2 * words, words + 8)
            for word in range(words, min(2 * words, len(marks)) * tables.has_stages[disease]):
                fetch(onset, first + word * LANES * (marks[word] != 0))  # about the next cohort's cases
            for word in range(words):
                held[word] = here[word] & marks[word]
                cases |= held[word]
            if not cases:
                continue
            for word in range(words):
                several[word] |= some[word] & held[word]
                some[word] |= held[word]
            if tables.is_plain[disease]:
                counts = prevalent[tables.tally_row[disease, 0], age]
                for run in cohort:
                    counts[runs.cell[run]] += how_many(runs.mask[run] & held[np.uint64(runs.at[run] - first) >> _WORD])
            else:
                for word in range(words):
                    lowered[word] |= held[word]
                listed = rows[: append_all(rows, 0, first, held, words)]
                _count_cases(tables, disease, age, now, listed, first, columns.cell, onset, quality, prevalent)
        for run in cohort:
            place, living = np.uint64(runs.at[run] - first) >> _WORD, within(cause, runs.at[run], 0, 0)
            one, more = runs.mask[run] & (some[place] ^ several[place]), runs.mask[run] & several[place]
            ill[0, age, runs.cell[run]] += how_many(one) + how_many(one & living)
            ill[1, age, runs.cell[run]] += how_many(more) + how_many(more & living)
        if is_valued:
            listed = rows[: append_all(rows, 0, first, lowered, words)]
            _value_lives(tables.work_lost[age], listed, first, columns.cell, cause, quality, lost[:, age])
