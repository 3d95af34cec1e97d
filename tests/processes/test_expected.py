"""Both modes must see the same relative risks."""

import numba
import numpy as np
import pytest

from microsim.engine.arrays import COHORTS, NEWBORN
from microsim.engine.weighted import Spans
from microsim.processes.transitions.expected import apply_links
from microsim.processes.transitions.hazards import Hazards, Staged, Transition
from microsim.processes.transitions.risks import CURVE, KNOTS, Link, apply_link, past_row
from microsim.processes.transitions.thinning import HazardColumns

PEOPLE, AGE, CELL, ROW, DEPTH, YEAR = 1003, 40, 1, 1, 5, 4


@numba.njit
def one_by_one(risks, columns, rows, out):
    apply_link(risks, 0, AGE, YEAR, columns.exposure, columns.onset, columns.cell, rows, out)


@pytest.mark.parametrize("lags", [[1.0], [0.0, 0.0, 1.0], [0.5, 0.2, 0.0, 0.3]])
def test_both_modes_have_the_same_curves_and_join_their_knots_by_straight_lines(lags):
    random = np.random.default_rng(1)
    curves, which = random.uniform(0.2, 9, (3, KNOTS)), np.zeros((NEWBORN, 2), np.int64)
    which[AGE, CELL] = 2
    hazard = Transition(
        "pox", Staged.plain(np.zeros((1, 1, 1))), True, links=[Link("bmi", CURVE, ROW, lags, curves, which)]
    )
    hazards = Hazards([hazard], {ROW: DEPTH}, range(YEAR + 1), 2, 1)
    exposure = random.integers(2**16, size=(ROW + DEPTH, PEOPLE), dtype=np.uint16)
    exposure[:, -4:] = 0, 255, 256, 2**16 - 1
    start, end = np.zeros((2, COHORTS), np.int64)
    start[AGE], end[AGE] = 64, PEOPLE
    slots, cell = np.arange(PEOPLE, dtype=np.uint32), np.full(PEOPLE, CELL, np.uint8)
    columns = HazardColumns(
        slots, cell, cell, np.zeros((0, 0), np.uint8), np.zeros((0, 0), np.uint64), exposure, start, end
    )

    carried, simulated = np.full((2, PEOPLE), 2, np.float32)
    spare = np.full(3 * PEOPLE, 2**64 - 1, np.uint64)
    apply_links(
        Spans(np.array([[AGE, CELL, 64, PEOPLE]]), cell),
        hazards.packed.about[0],
        hazards.risks,
        YEAR,
        columns,
        slots,
        spare,
        carried,
    )
    one_by_one(hazards.risks, columns, slots[64:], simulated[64:])

    rows = [past_row(ROW, DEPTH, YEAR - lag) if lag else ROW for lag in range(len(lags))]
    expected = 2 * (lags @ np.interp(exposure[rows, 64:], 256 * np.arange(KNOTS), curves[2]))
    np.testing.assert_array_equal(carried, simulated)
    np.testing.assert_allclose(carried[64:], expected, rtol=1e-5)
