import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim.errors import InputError
from microsim.measures import icer_table


@pytest.mark.parametrize("name", ["six_strategies", "cdiff", "hiv_screening"])
def test_tables_match_dampacks(oracle, name):
    expected = oracle(f"dampack/{name}").sort("strategy")
    found = icer_table(expected["cost"], expected["effect"], expected["strategy"]).sort("option")
    statuses = {"ND": "efficient", "D": "dominated", "ED": "extendedly dominated"}
    assert found["status"].to_list() == [statuses[status] for status in expected["status"]]
    for ours, theirs in [("incremental_cost", "inc_cost"), ("incremental_effect", "inc_effect"), ("icer", "icer")]:
        assert found[ours].to_numpy() == pytest.approx(expected[theirs].to_numpy(), rel=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("costs", "effects", "expected"),
    [
        ([5], [1], [("0", "efficient", None, None)]),
        ([5, 1], [1, 2], [("1", "efficient", None, None), ("0", "dominated", None, None)]),
        ([5, 5], [1, 2], [("1", "efficient", None, None), ("0", "dominated", None, None)]),
        ([5, 6], [1, 1], [("0", "efficient", None, None), ("1", "dominated", None, None)]),
        ([0, 0, 8], [1, 1, 3], [("0", "efficient", None, None), ("1", "tied", "0", None), ("2", "efficient", "0", 4)]),
        ([[0, 2], [0, 6]], [[0, 1], [0, 3]], [("0", "efficient", None, None), ("1", "efficient", "0", 2)]),
    ],
)
def test_ties_single_options_and_outright_winners_give_a_sensible_table(costs, effects, expected):
    assert icer_table(costs, effects).select("option", "status", "comparator", "icer").rows() == expected


def test_options_on_one_straight_line_are_all_efficient():
    assert set(icer_table(np.arange(9) * 0.7, np.arange(9) * 0.1)["status"]) == {"efficient"}


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=9))
def test_an_option_is_efficient_or_tied_only_if_some_threshold_makes_it_the_best(options):
    table = icer_table(*np.array(options).T)
    # In sixtieths, these thresholds include every possible ICER and a point between each two.
    benefit = np.arange(1, 400)[:, None] * table["effect"].to_numpy() - 60 * table["cost"].to_numpy()
    ever_best = (benefit == benefit.max(1, keepdims=True)).any(0)
    assert table["status"].is_in(["efficient", "tied"]).to_list() == ever_best.tolist()


@pytest.mark.parametrize("names", [["a"], ["a", "a"]])
def test_each_option_needs_its_own_name(names):
    with pytest.raises(InputError, match="name of its own"):
        icer_table([1, 2], [1, 2], names)
