"""The far tails of ranked and continuous factors, beside SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from tests.models.individual.cases import assert_count, by_level, cohort, run, total

SIZE = 10_000_000
TAILS = np.array([1e-5, 1e-4, 2e-3, 0.03, 0.3])


def distribution(shape, mean, sd):
    if shape == "normal":
        return stats.norm(mean, sd)
    if shape == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    variance = np.log1p((sd / mean) ** 2)
    return stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2))


def assert_tails(result, factor, shares, **where):
    """`shares` are those below each level but the first."""
    counts = [
        total(result, "risk_factors", "people", factor=factor, level=f"l{n}", **where) for n in range(len(shares))
    ]
    for below, share in zip(np.cumsum(counts), shares, strict=True):
        assert_count(min(below, SIZE - below), SIZE * min(share, 1 - share), SIZE)


def continuous(shape, mean, sd, highest, bounds, **keys):
    categories = {f"l{n}": float(bound) for n, bound in enumerate([0, *bounds])}
    moments = {"shape": shape, "mean": mean, "sd": sd}
    return {"kind": "continuous", "range": [0, highest], "reference": 0, "categories": categories, **moments, **keys}


def test_both_tails_of_every_shape_are_right_to_one_in_100_000_whether_or_not_it_is_correlated():
    shares = np.append(TAILS, 1 - TAILS[::-1])
    factors = {
        shape: continuous(shape, 27.5, 5, 90, distribution(shape, 27.5, 5).ppf(shares))
        for shape in ("normal", "lognormal", "gamma")
    }
    result = run(cohort(SIZE, years=2, risk_factors=factors, correlations={"gamma": {"normal": 0.6}}))
    for shape in factors:
        assert_tails(result, shape, shares, year=2021)


def test_the_share_at_zero_and_the_tail_of_the_rest_are_right():
    bounds = distribution("gamma", 20, 24).isf(TAILS[::-1] / 0.8)
    factors = {
        "alcohol": continuous("gamma", 20, 24, 400, bounds, zero=0.2),
        "packs": continuous("normal", 20, 4, 50, [0.01, 20], zero=0.437),
        "score": continuous("normal", 5, 4, 10, [1e-4, 10]),
    }
    result = run(cohort(SIZE, risk_factors=factors))
    assert_tails(result, "alcohol", 1 - TAILS[::-1])
    assert_tails(result, "packs", [0.437, 0.437 + 0.563 / 2])
    assert_tails(result, "score", stats.norm.cdf([-1.25, 1.25]))


def test_a_rare_level_of_a_ranked_factor_has_its_share():
    shares = by_level(l0=4e-6, l1=1 - 1e-5, l2=6e-6)
    factor = {"kind": "ranked", "levels": ["l0", "l1", "l2"], "prevalence": shares}
    result = run(cohort(4 * SIZE, risk_factors={"rare": factor}))
    for level, expected in [("l0", 160), ("l2", 240)]:
        assert_count(total(result, "risk_factors", "people", level=level), expected)


def test_a_policy_reaches_those_in_the_tail_and_the_mean_has_its_unit():
    bmi = continuous("lognormal", 27.5, 5, 70, [], unit="kg/m2")
    arms = {"a": [{"shift": {"factor": "bmi", "by": -10, "where": {"bmi": {"at_least": 46}}}}]}
    result = run(cohort(1_000_000, risk_factors={"bmi": bmi}, arms=arms))
    assert_count(total(result, "events", "count", arm="a", event="shift.treated"), 1626)
    rows = result.table("risk_factors").filter(arm="baseline", age=50)
    assert rows["mean"].mean() == pytest.approx(27.5, abs=0.02) and set(rows["unit"]) == {"kg/m2"}
