import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import microsim
from tests.models.individual.cases import (
    BMI,
    STEADY_SMOKING,
    assert_count,
    chance,
    cohort,
    measure,
    rate,
    run,
    total,
    yearly,
)

FIXED = {**BMI, "shape": "normal", "mean": 30, "sd": 0}
PRESSURE = {**FIXED, "range": [0, 200], "mean": 140}


def arm(action, **keys):
    return run(cohort(arms={"a": [action]}, **{"risk_factors": {"bmi": FIXED, "pressure": PRESSURE}, **keys}))


def shift(**keys):
    return {"shift": {"factor": "bmi", **({} if "times" in keys else {"by": -1}), **keys}}


def means(result, factor):
    rows = result.table("risk_factors").filter(arm="a", factor=factor).drop_nulls("mean")
    return [np.average(year["mean"], weights=year["people"]) for year in rows.partition_by("year")]


def test_the_chance_of_a_positive_is_logistic_in_strata_and_in_a_factors_value():
    by_sex = [{"sex": "female", "value": 0.5}, {"sex": "male", "value": 1}]
    test = {"odds": 1e-4, "odds_ratios": {"sex": by_sex}, "factors": {"bmi": {"odds_ratio": 4, "per": 5}}}
    result = arm(shift(screening=test), risk_factors={"bmi": {**FIXED, "sd": 4}})
    for row in by_sex:

        def density(bmi, ratio=row["value"]):
            return special.expit(math.log(1e-4 * ratio * 4 ** (bmi / 5))) * stats.norm.pdf(bmi, 30, 4)

        positive = total(result, "events", "count", arm="a", sex=row["sex"], event="shift.positive")
        assert_count(positive, 100_000 * integrate.quad(density, 10, 50)[0], 100_000)


def test_everyone_who_comes_is_screened_and_paid_for_but_only_positives_are_treated():
    result = arm(shift(reach=0.5, uptake=0.8, screening={"odds": 1 / 3, "cost": 2}, cost=10))
    screened, positive, treated = (measure(result, f"shift.{it}", "a") for it in ("screened", "positive", "treated"))
    assert_count(screened, 80_000, 200_000)
    assert_count(positive, screened / 4, screened)
    assert treated == positive
    assert measure(result, "intervention_cost", "a") == 2 * screened + 10 * treated
    assert means(result, "bmi") == pytest.approx([30 - treated / 200_000], abs=1e-3)


@pytest.mark.parametrize(("odds", "ratio", "positive"), [(0, 2, 0), (1, 1e9, 200_000), (1, 1e-9, 0)])
def test_extreme_odds_give_certainty(odds, ratio, positive):
    result = arm(shift(screening={"odds": odds, "factors": {"pressure": {"odds_ratio": ratio}}}))
    assert measure(result, "shift.positive", "a") == positive


def test_once_screens_no_one_twice_whatever_their_result():
    keys = {"reach": 0.5, "screening": {"odds": 1}, "decay": {"lasts": 1}}
    once, often = (arm(shift(once=it, **keys), years=3) for it in (True, False))
    for year in range(3):
        assert_count(yearly(once, "events", "count", arm="a", event="shift.screened")[year], 100_000 / 2**year)
        assert_count(yearly(often, "events", "count", arm="a", event="shift.screened")[year], 100_000)


def test_once_without_screening_treats_no_one_twice_and_keeps_the_queue():
    service = {"cessation": {"success": 0, "once": True, "yearly_number": 16_000, "where": {"sex": "male"}}}
    result = arm(service, years=3, risk_factors={"smoking": STEADY_SMOKING})
    smokers = total(result, "risk_factors", "people", level="current", sex="male", year=2020)
    treated = yearly(result, "events", "count", arm="a", event="cessation.treated")
    assert list(treated) == [16_000, smokers - 16_000, 0]


def test_one_treatment_cuts_several_factors_and_fades_after_the_policy_ends():
    result = arm(shift(factor=["bmi", "pressure"], times=0.918, decay={"linear": 7}, to=2020), years=9, size=160)
    left = np.array([1 - 0.082 * max(1 - year / 7, 0) for year in range(9)])
    assert means(result, "bmi") == pytest.approx(30 * left, rel=1e-4)
    assert means(result, "pressure") == pytest.approx(140 * left, rel=1e-4)


def test_several_factors_shift_by_their_own_amounts_in_the_same_people():
    by = [{"factor": "bmi", "value": -2}, {"factor": "pressure", "value": -10}]
    result = arm(shift(factor=["pressure", "bmi"], by=by, reach=0.5), size=1000)
    treated = measure(result, "shift.treated", "a") / 1000
    assert means(result, "bmi") == pytest.approx([30 - 2 * treated], abs=0.005)
    assert means(result, "pressure") == pytest.approx([140 - 10 * treated], abs=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"factor": ["bmi", "pressure"]}, "several factors' units"),
        ({"factor": ["bmi", "bmi"], "times": 0.9}, "listed twice"),
        ({"factor": ["bmi", "pressure"], "times": [{"factor": "bmi", "value": 0.9}]}, "pressure"),
        ({"screening": {"odds": 1, "factors": {"bni": {"odds_ratio": 2}}}}, "no continuous risk factor 'bni'"),
        ({"screening": {"odds": -1}}, "screening.odds"),
        ({"screening": {"odds": 1, "cost": 1}, "yearly_budget": 100, "cost": 1}, "cost of screening"),
    ],
)
def test_a_mistaken_policy_is_refused(keys, message):
    with pytest.raises(microsim.InputError, match=message):
        arm(shift(**keys), size=100)


def test_the_impact_fraction_of_removing_a_risk_is_levins_attributable_fraction():
    risk = {"smoking": {"relative_risk": 3}}
    keys = {
        "risk_factors": {"smoking": STEADY_SMOKING},
        "diseases": {"pox": {"prevalence": 0, "incidence": chance(0.05), "relative_risks": risk}},
        "events": {"falls": {"rate": rate(0.2), "relative_risks": risk}},
    }
    result = arm({"remove_risk": {"factor": "smoking"}}, **keys)
    for name in ("potential_impact_fraction_pox", "potential_impact_fraction_falls"):
        error = measure(result, name, "a", "difference_se")
        assert 0.001 < error < 0.01
        assert measure(result, name, "a") == pytest.approx(0.3 * 2 / (1 + 0.3 * 2), abs=4 * error)
        assert measure(result, name) == 0


def test_the_impact_fraction_counts_neither_longer_lives_nor_fewer_cases_to_begin_with():
    diseases = {
        "gout": {"prevalence": 0.3, "incidence": chance(0.2), "remission": chance(0.2)},
        "pox": {"incidence": chance([{"age": "0-52", "value": 0.01}, {"age": "53+", "value": 0.1}])},
    }
    result = arm({"multiply": {"mortality": 0.2, "incidence": {"gout": 0.5}}}, diseases=diseases, death=0.2, years=6)
    assert measure(result, "new_cases_pox", "a") > 1.5 * measure(result, "new_cases_pox")
    for name, expected in (("pox", 0), ("gout", 0.5)):
        error = measure(result, f"potential_impact_fraction_{name}", "a", "difference_se")
        assert measure(result, f"potential_impact_fraction_{name}", "a") == pytest.approx(expected, abs=4 * error)


def test_an_event_named_like_a_measure_is_kept_apart_from_it():
    result = run(cohort(size=1000, events={"life_years": {"rate": rate(2)}}))
    assert measure(result, "life_years") == 1000
    assert_count(measure(result, "events_life_years"), 2000)
