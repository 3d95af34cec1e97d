import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim import measures as m
from microsim.errors import InputError

INDICES = [m.slope_index, m.relative_index, m.relative_index_ratio, m.absolute_gap, m.relative_gap]
INDICES += [m.concentration_index]
INTERVALS = [m.slope_index_interval, m.relative_index_interval, m.relative_index_ratio_interval]
groups = st.lists(st.tuples(st.floats(50, 100), st.integers(1, 1000)), min_size=2, max_size=10)


@pytest.mark.parametrize("case", [f"sii{number:02}" for number in range(1, 39)])
def test_indices_and_limits_match_public_health_englands(oracle, case):
    inputs = oracle("phe/sii_inputs").filter(case=case).sort("quantile")
    expected = oracle("phe/sii_expected").filter(case=case).row(0, named=True)
    values, people = inputs["value"].to_numpy(), inputs["population"]
    # The source's errors are on the log scale for rates and the logit scale for proportions.
    stretch = {"other": 1, "rate": values, "proportion": values * (1 - values)}[expected["value_type"]]
    errors = inputs["se"].to_numpy() * stretch
    options = {"scale": expected["transform"].replace("none", "linear"), "adverse": expected["multiplier"] < 0}
    for name, index, interval, factor in [
        ("sii", m.slope_index, m.slope_index_interval, abs(expected["multiplier"])),
        ("rii", m.relative_index_ratio, m.relative_index_ratio_interval, 1),
    ]:
        if expected[name] is None:
            continue
        assert factor * index(values, people, **options) == pytest.approx(expected[name], rel=1e-11)
        for which in (1, 2) if expected["confidence_2"] else (1,):
            found = interval(values, people, errors, confidence=expected[f"confidence_{which}"], **options)
            lower, upper = expected[f"{name}_lower_{which}"], expected[f"{name}_upper_{which}"]
            # The source simulates its limits, and repeating that moves them by 1.1% of the width.
            assert [factor * x for x in found[:3]] == pytest.approx(
                [expected[name], lower, upper], abs=0.011 * (upper - lower)
            )
    if expected["intercept"] is not None and expected["rii"] is not None:
        scale = options["scale"]
        intercept = m.slope_index(values, people, scale=scale) / (
            m.relative_index_ratio(values, people, scale=scale) - 1
        )
        assert intercept == pytest.approx(expected["intercept"], rel=1e-10)


def test_a_straight_line_gives_its_own_ends():
    people = [10, 30, 60]
    values = 300 - 200 * np.array([0.05, 0.25, 0.7])
    assert m.slope_index(values, people) == pytest.approx(-200)
    assert m.slope_index(values, people, adverse=True) == pytest.approx(200)
    assert m.relative_index(values, people, adverse=True) == pytest.approx(1)
    assert m.relative_index_ratio(values, people, adverse=True) == pytest.approx(3)
    assert m.absolute_gap(values, adverse=True) == pytest.approx(130)
    assert m.relative_gap(values) == pytest.approx(160 / 290)


@given(groups)
def test_the_slope_is_that_of_weighted_least_squares(rows):
    values, people = np.array(rows).T
    ranks = (people.cumsum() - people / 2) / people.sum()
    assert m.slope_index(values, people) == pytest.approx(np.polyfit(ranks, values, 1, w=people**0.5)[0], abs=1e-8)


@given(groups)
def test_the_concentration_index_is_twice_the_area_over_the_concentration_curve(rows):
    values, people = np.array(rows).T
    x, y = (np.append(0, each.cumsum() / each.sum()) for each in (people, people * values))
    assert m.concentration_index(values, people) == pytest.approx(1 - 2 * np.trapezoid(y, x), abs=1e-12)


@pytest.mark.parametrize(
    ("values", "expected"),
    [  # York Centre for Health Economics, research paper 184, Tables 1 to 4, 6, 7, 11 and 12
        ([64.7, 68.5, 70.6, 73.6, 75.6], 0.030),
        ([0.26, 0.22, 0.22, 0.16, 0.14], -0.120),
        ([17.17, 15.96, 14.09, 12.68, 11.38], -0.083),
        ([1.15, 1.12, 1.12, 1.08, 1], -0.025),
        ([1, 1.35, 1.22, 1.27, 1.36], 0.041),
        ([4.03, 6.48, 6.62, 10.14, 9.92], 0.166),
        (100 - np.array([28.2, 32.0, 14.1, 12.3, 7.1]), 0.061),
        ([13.00, 12.01, 12.54, 13.63, 14.95], 0.033),
        ([4.44, 3.96, 4.33, 5.11, 5.71], 0.063),
        ([76.4, 74.1, 74.7, 72.4, 72.9], -0.009),
    ],
)
def test_concentration_indices_match_yorks_inputs(values, expected):
    assert m.concentration_index(values) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("index", INDICES)
def test_empty_groups_are_left_out_of_each_area(index):
    values = [[np.nan, 9, 7, 6, 0], [9, 8, 7, 6, 4], [1, 2, 3, 4, 5], [1, 2, 3, 4, 5]]
    people = [[0, 2, 3, 4, 0], [1, 2, 3, 4, 5], [0, 0, 7, 0, 0], [0] * 5]
    alone = [index([9, 7, 6], [2, 3, 4]), index(values[1], people[1])]
    assert type(alone[0]) is float
    assert index(values, people) == pytest.approx([*alone, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("interval", INTERVALS)
def test_empty_groups_are_left_out_of_intervals(interval):
    found = interval([np.nan, 9, 7, 6], [0, 2, 3, 4], [np.nan, 0.1, 0.2, 0.3])
    assert found == pytest.approx(interval([9, 7, 6], [2, 3, 4], [0.1, 0.2, 0.3]))


@pytest.mark.parametrize("adverse", [False, True])
@pytest.mark.parametrize("interval", INTERVALS)
def test_intervals_cover_the_truth_95_times_in_100(interval, adverse):
    truth, people, errors = np.array([90, 70, 65, 50, 40]), [5, 1, 3, 2, 4], np.array([9, 3, 5, 2, 6])
    found = interval(np.random.default_rng(1).normal(truth, errors, (20_000, 5)), people, errors, adverse=adverse)
    true = interval(truth, people, errors, adverse=adverse).value
    assert np.mean((found.lower < true) & (true < found.upper)) == pytest.approx(0.95, abs=0.006)


def test_equal_groups_have_exactly_no_slope():
    assert m.slope_index([0.1] * 3, [7, 11, 13]) == 0


def test_undefined_indices_are_nan():
    assert np.isnan(m.relative_index_ratio([100, 1, 1], [1, 1, 1]))
    assert np.isnan(m.slope_index([1, np.nan, 3], [1, 1, 1]))
    assert np.isnan(m.relative_index_interval([1, 2], [1, 1], [5, 5]).upper)


@pytest.mark.parametrize(
    ("values", "people", "scale", "message"),
    [
        ([1, 2, 3], [1, 1], "linear", "one number for each group"),
        ([1, 2, 3], [[1], [1], [1]], "linear", "one number for each group"),
        ([], [], "linear", "one number for each group"),
        ([1, 2], [1, -1], "linear", r"`populations\[1\]` is -1"),
        ([1, 0], [1, 1], "log", "above 0"),
        ([20, 10], [1, 1], "logit", "between 0 and 1"),
        ([1, 2], [1, 1], "logs", "Did you mean 'log'"),
    ],
)
def test_bad_groups_are_refused(values, people, scale, message):
    with pytest.raises(InputError, match=message):
        m.slope_index(values, people, scale=scale)
