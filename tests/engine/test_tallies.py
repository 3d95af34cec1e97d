"""Adding shards' tallies together."""

import numpy as np
import pytest

from microsim import InputError
from microsim.engine.tallies import Tallies


def tallied(value, cell, dtype=np.int32):
    tallies = Tallies(1, 2)
    tallies.open(("event", "visit"), 1, dtype)[0, 0, 50, cell] = value
    return tallies


@pytest.mark.parametrize("cell", [0, 1])
def test_a_count_is_exact_up_to_its_limit_and_refused_beyond_it(cell):
    totals = tallied(2**31 - 2, cell)
    totals.absorb(tallied(1, cell))
    assert totals["event", "visit"][0, 0, 50, cell] == totals["event", "visit"].sum() == 2**31 - 1
    with pytest.raises(InputError, match=r"'visit'.*fewer `people`"):
        totals.absorb(tallied(1, cell))


@pytest.mark.parametrize(("dtype", "value"), [(np.int64, 2**31 + 1), (np.float64, -0.25)])
def test_wider_sums_have_no_such_limit(dtype, value):
    totals = tallied(value, 0, dtype)
    totals.absorb(tallied(2 * value, 0, dtype))
    assert totals["event", "visit"].sum() == 3 * value
