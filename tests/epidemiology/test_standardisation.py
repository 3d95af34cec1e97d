import numpy as np
import pytest

from microsim.errors import InputError
from microsim.measures import ESP_2013, standardised_rate, standardised_rate_interval


@pytest.mark.parametrize(
    "case", ["big", "small", "tiny", "esp1976", "nonind_big", "nonind_dummy", "nonind_small", "nonind_tiny"]
)
def test_rates_and_limits_match_public_health_englands(oracle, case):
    inputs = oracle("phe/dsr_inputs").filter(case=case).fill_null(0)
    expected = oracle("phe/dsr_expected").filter(case=case).row(0, named=True)
    options = {"standard": inputs["standard_population"]} if case == "esp1976" else {}
    if case.startswith("nonind"):
        options["variances"] = sum(k**2 * inputs[f"persons_with_{k}"] for k in range(1, 5))
    for confidence, label in [(0.95, "95"), (0.998, "99_8")]:
        found = standardised_rate_interval(inputs["count"], inputs["population"], confidence=confidence, **options)
        if expected["dsr_per_100000"] is None:
            assert np.isnan([found.lower, found.upper]).all()
        elif expected[f"lower{label}"] is not None:
            wanted = [expected[column] for column in ("dsr_per_100000", f"lower{label}", f"upper{label}")]
            assert found[:3] == pytest.approx(wanted, rel=1e-10)


def test_the_european_standard_has_100000_people():
    assert sum(ESP_2013.values()) == 100_000


def test_bands_in_any_order_take_their_share_of_the_standard():
    # 16-41 holds 4/5 of 15-19, 20-39 and 2/5 of 40-44. The 75s and over are left out.
    young, old = 4400 + 25_500 + 2800, 4200 + 37_000
    found = standardised_rate([30, 999, 1], [1000, 1000, 500], [42, 75, 16], under=75, per=1)
    assert found == pytest.approx((young * 0.002 + old * 0.03) / (young + old))
    assert standardised_rate([1, 30], [500, 1000], [16, 42], under=75, per=1) == pytest.approx(found)


def test_single_years_give_the_rate_of_five_year_bands():
    rng = np.random.default_rng(1)
    years = rng.uniform(100, 1000, (2, 3, 111)) * (np.arange(111) < 103)
    events = rng.poisson(years * 0.02)
    pooled = [np.add.reduceat(each, list(ESP_2013), axis=-1) for each in (events, years)]
    assert standardised_rate(events, years, range(111)) == pytest.approx(pooled[0] / pooled[1] @ [*ESP_2013.values()])


def test_a_band_inside_the_standards_open_band_still_counts():
    assert standardised_rate([10, 20], [100, 50], [85, 95], per=1) == pytest.approx(0.2)


def test_any_standard_may_be_given_by_age_or_by_band():
    assert standardised_rate([1, 4], [10, 10], [0, 50], standard={50: 1, 0: 3}, per=1) == pytest.approx(0.175)
    assert standardised_rate([4, 1], [10, 10], [50, 0], standard=[1, 3], per=1) == pytest.approx(0.175)


def test_an_empty_band_gives_nan_unless_it_borrows_a_rate():
    events, years = [[0, 1, 0, 4], [0] * 4], [[0, 10, 0, 10], [0] * 4]
    assert np.isnan(standardised_rate(events, years, standard=[1] * 4)).all()
    filled = standardised_rate(events, years, standard=[1] * 4, per=1, fill_empty=True)
    assert filled == pytest.approx([0.175, np.nan], nan_ok=True)
    assert standardised_rate(events[0], years[0], standard=[0, 1, 0, 1], per=1) == pytest.approx(0.25)


def test_limits_cover_the_truth_95_times_in_100():
    years, rates = np.linspace(3000, 300, 19), np.geomspace(1e-4, 0.15, 19)
    found = standardised_rate_interval(np.random.default_rng(1).poisson(years * rates, (10_000, 19)), years)
    true = rates @ list(ESP_2013.values())
    assert np.mean((found.lower < true) & (true < found.upper)) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give their first `ages`"),
        ({"ages": [0, 0]}, "Two bands start at age 0"),
        ({"ages": [0, 80], "under": 75}, "inside a band"),
        ({"ages": [80, 85], "under": 75}, "No band starts below"),
        ({"ages": [0, 50], "standard": {20: 1, 50: 1}}, "starts at age 20"),
        ({"standard": [1, 2, 3]}, "one weight"),
        ({"standard": [0, 0]}, "no one at these ages"),
        ({"ages": [0, 50], "person_years": [10, 0]}, "no person-years"),
        ({"ages": [0, 50], "confidence": 95}, "such as 0.95"),
    ],
)
def test_bad_bands_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        standardised_rate_interval(**{"events": [1, 2], "person_years": [10, 10]} | options)
