"""Inputs and results that would mislead are warned of, with their cause and cure, and sound ones are not."""

import numpy as np
import polars as pl
import pytest

from tests.models.individual.cases import (
    BMI,
    SMOKING,
    STEADY_SMOKING,
    by_level,
    chance,
    cohort,
    measure,
    rate,
    run,
    total,
    town,
    warned,
    yearly,
)

T_95 = 2.131
GREENS = {"kind": "continuous", "range": [0, 800], "reference": 400, "mean": 150, "sd": 30}
ACTIVITY = {"kind": "ranked", "levels": ["high", "low", "none"], "prevalence": by_level(high=0.4, low=0.3, none=0.3)}


def stroke(factor, risk, *policies, size=20_000, **keys):
    diseases = {"stroke": {"incidence": chance(0.2), "relative_risks": {"x": risk}}}
    return cohort(size, risk_factors={"x": factor}, diseases=diseases, arms={"a": list(policies)}, **keys)


DOUBLE = {"relative_risk": 2}
HALVE = {"incidence": {"stroke": 0.5}}
TRIM = {"incidence": {"stroke": 0.99}}
DOUBTFUL = {
    "late start": (stroke(SMOKING, DOUBLE, {"multiply": {**HALVE, "from": 2052}}), ["from", "2052", "2020 to 2020"]),
    "no reach": (stroke(SMOKING, DOUBLE, {"multiply": {**HALVE, "reach": 0}}), ["takes no one on", "`reach`"]),
    "no one eligible": (
        stroke(SMOKING, DOUBLE, {"multiply": {**HALVE, "where": {"age": [70, 80]}}}),
        ["treated no one", "`where`"],
    ),
    "ratio of 1": (stroke(SMOKING, DOUBLE, {"multiply": {"incidence": {"stroke": 1}}}), ["everything as it is"]),
    "no deaths": (stroke(SMOKING, DOUBLE, {"multiply": {"mortality": 0.5}}), ["'mortality' is 0"]),
    "long lag": (
        stroke(BMI, {**DOUBLE, "per": 5, "lag": 3}, {"shift": {"factor": "x", "by": -2}}, years=3),
        ["`lag`", "more `years`"],
    ),
    "equal risks": (
        stroke(ACTIVITY, DOUBLE, {"set_level": {"factor": "x", "level": "low", "where": {"x": "none"}}}),
        ["same at 'low' as at 'none'"],
    ),
    "unflagged": (stroke(GREENS, {"relative_risk": 0.9, "per": 100}), ["`protective: true`", "`above: 0`"]),
    "unflagged curve": (
        stroke(
            GREENS,
            {"relative_risk": [{"dose": 0, "value": 2}, {"dose": 400, "value": 1}]},
            {"remove_risk": {"factor": "x"}},
        ),
        ["`protective: true`"],
    ),
    "flat risk": (stroke(GREENS, {"relative_risk": 1.1, "per": 100}), ["same at every value", "`reference`"]),
    "huge ratio": (stroke(SMOKING, {"relative_risk": 25_000}), ["relative_risk", "25,000", "Calibration absorbs"]),
    "tiny ratio": (stroke(SMOKING, {"relative_risk": 0.0002}), ["0.0002", "Calibration absorbs"]),
    "per cent": (stroke(ACTIVITY, {"relative_risk": by_level(high=100, low=120, none=150)}), ["none is near 1"]),
    "no fertility": (cohort(1000, age=12, years=5), ["`fertility`", "`closed: true`"]),
    "twice": (
        stroke(SMOKING, DOUBLE, {"multiply": {"incidence": {"stroke": 0.8}}}, every_arm=[{"multiply": HALVE}]),
        ["runs twice", "`name`"],
    ),
}
SOUND = {
    "last year": stroke(SMOKING, DOUBLE, {"multiply": {**HALVE, "from": 2021}}, years=2),
    "short lag": stroke(BMI, {**DOUBLE, "per": 5, "lag": 2}, {"shift": {"factor": "x", "by": -2}}, years=3),
    "no lag once removed": stroke(BMI, {**DOUBLE, "per": 5, "lag": 9}, {"remove_risk": {"factor": "x"}}),
    "unequal risks": stroke(ACTIVITY, DOUBLE, {"set_level": {"factor": "x", "level": "low"}}),
    "flagged": stroke(
        GREENS | {"protective": True}, {"relative_risk": 0.9, "per": 100, "above": 0}, {"remove_risk": {"factor": "x"}}
    ),
    "harmful factor that protects from one disease": stroke(BMI, {"relative_risk": 0.8, "per": 5}),
    "closed": cohort(1000, age=30, closed=True),
    "on top": stroke(
        SMOKING, DOUBLE, {"multiply": {**TRIM, "name": "more"}}, every_arm=[{"multiply": TRIM}], size=10**5
    ),
    "everyone dies in the end": cohort(20_000, 108, 0.5, years=4, arms={"a": [{"multiply": {"mortality": 0.5}}]}),
}


@pytest.mark.parametrize(("scenario", "words"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubtful_scenario_runs_with_a_warning(scenario, words):
    result = run(scenario)
    assert warned(result, *words), result.manifest["warnings"]


@pytest.mark.parametrize("scenario", SOUND.values(), ids=SOUND)
def test_a_sound_scenario_has_no_warning(scenario):
    assert run(scenario).manifest["warnings"] == []


def test_a_budget_is_never_overspent_and_a_sample_too_small_for_it_is_named():
    arms = {"a": [{"multiply": {"mortality": 0.9, "cost": 100, "yearly_budget": 100_000}}]}
    small = run(cohort(5_400_000, death=0.01, years=3, people=10_000, arms=arms))
    assert list(yearly(small, "economics", "value", arm="a", item="intervention_cost")) == [54_000] * 3
    assert warned(small, "filled 540 of its 1,000 places", "sample is too small", "about 550,000 `people`")
    advised = run(cohort(5_400_000, death=0.01, people=550_000, arms=arms))
    assert 99_000 <= measure(advised, "intervention_cost", "a") <= 100_000 and not warned(advised, "places")


def test_a_yearly_cost_is_spent_in_full_when_few_or_none_are_left_alive():
    arms = {"a": [{"multiply": {"mortality": 0.99, "yearly_cost": 5000}}]}
    result = run(cohort(64, death=0.6, years=12, arms=arms))
    assert total(result, "population", "people", arm="a", year=2031) == 0
    assert yearly(result, "economics", "value", arm="a", item="intervention_cost") == pytest.approx([5000] * 12)


def rare(ratio=0.98, **keys):
    diseases = {"cancer": {"unexposed_incidence": chance(0.001), "costs": {"healthcare": {"per_case": 9000}}}}
    arms = {"drug": [{"multiply": {"incidence": {"cancer": ratio}}}], "nothing": []}
    return cohort(5_000_000, people=20_000, diseases=diseases, arms=arms, **keys)


def test_an_effect_that_the_sample_missed_has_a_bound_and_a_warning_and_an_impossible_one_neither():
    economics = {"currency": "GBP", "price_year": 2020}
    result = run(rare(0.9999, economics=economics, evaluation={"threshold": 20_000}))
    errors = dict(result.summary.filter(arm="drug").select("measure", "difference_se").rows())
    assert measure(result, "new_cases", "drug", "difference") == 0
    # With no events seen, the exact Poisson limit is 3.69 of them, and each stands for 250.
    assert T_95 * errors["new_cases"] == pytest.approx(3.69 * 250, rel=0.01)
    assert errors["healthcare_cost"] == errors["total_cost"] == pytest.approx(9000 * errors["new_cases"])
    assert errors["net_health_benefit"] == pytest.approx(errors["total_cost"] / 20_000)
    assert errors["potential_impact_fraction_cancer"] is None
    assert errors["deaths"] == errors["qalys"] == result.summary.filter(arm="nothing")["difference_se"].max() == 0
    assert warned(result, "'drug'", "too few simulated people", "new_cases: none", "1,600,000 `people`")
    assert not warned(result, "'nothing'")


@pytest.mark.parametrize("ratio", [0.98, 0.85, 0.4])
def test_the_intervals_of_rare_effects_cover_the_truth(ratio):
    rows = pl.concat(run(rare(ratio), seed=seed).summary.filter(arm="drug", measure="new_cases") for seed in range(40))
    covered = (rows["difference"] - 5000 * (ratio - 1)).abs() <= T_95 * rows["difference_se"]
    assert covered.sum() >= 36  # 95% of 40, less one and a half standard errors


def test_point_prevalence_is_that_at_the_years_start():
    disease = {"prevalence": 0.2, "incidence": chance(0.1), "remission": chance(0.25), "case_fatality": chance(0.5)}
    held = yearly(run(cohort(years=2, diseases={"pox": disease})), "diseases", "prevalent_at_start")
    np.testing.assert_allclose(held, [40_000, 200_000 * (0.2 * 0.75 + 0.8 * 0.1) / 2], rtol=0.02)


def test_an_event_is_calibrated_when_a_disease_that_causes_it_remits():
    diseases = {"pox": {"prevalence": 0.3, "incidence": chance(0), "remission": chance(0.5)}}
    events = {"stays": {"rate": 0.2, "relative_risks": {"pox": {"relative_risk": 5}}}}
    assert measure(run(cohort(diseases=diseases, events=events)), "stays") == pytest.approx(40_000, rel=0.025)


@pytest.mark.parametrize("name", ["aaa", "zzz"])
@pytest.mark.parametrize("factor", [BMI, SMOKING, ACTIVITY], ids=["continuous", "transitions", "ranked"])
def test_a_factor_that_nothing_uses_changes_no_result(name, factor):
    scenario = town()
    scenario["risk_factors"] |= {name: factor}
    scenario["diseases"]["gout"]["relative_risks"] = {name: {"relative_risk": 1, "per": 5 if factor is BMI else None}}
    scenario["correlations"] = {} if factor is SMOKING else {name: {"bmi": 0.5}}
    assert run(scenario).summary.equals(run(town()).summary)


def smokers_and_others(year, factors, **keys):
    """The death rates of current smokers and of the rest, from arms that stop everyone else's deaths in one year."""
    cancer = {"incidence": rate(0.01), "case_fatality": rate(0.6), "relative_risks": {"smoking": {"relative_risk": 20}}}
    others = {"smokers": ["never", "ex"], "rest": ["current"]}
    arms = {
        arm: [{"multiply": {"mortality": 0, "where": {"smoking": levels}, "from": year}}]
        for arm, levels in others.items()
    }
    scenario = cohort(1_000_000, years=year - 2019, risk_factors=factors, diseases={"cancer": cancer}, arms=arms)
    scenario["population"] |= {"other_cause_mortality": None, "mortality": rate(0.05), **keys}
    result = run(scenario)
    smokers = total(result, "risk_factors", "people", year=year, level="current")
    people = {"smokers": smokers, "rest": total(result, "population", "people", year=year) - smokers}
    deaths = {arm: total(result, "population", "deaths", arm=arm, year=year) for arm in arms}
    return result, [-np.log1p(-deaths[arm] / people[arm]) for arm in arms]


@pytest.mark.parametrize("year", [2020, 2024])
def test_a_ratio_for_all_causes_is_met_with_the_diseases_in_it(year):
    factors = {
        "smoking": STEADY_SMOKING | {"all_cause_mortality_risk": DOUBLE},
        "activity": ACTIVITY | {"all_cause_mortality_risk": {"relative_risk": 1.5}},
    }
    result, (smokers, rest) = smokers_and_others(year, factors)
    assert smokers / rest == pytest.approx(2, abs=0.07)
    assert total(result, "population", "deaths", year=2020) == pytest.approx(1e6 * -np.expm1(-0.05), rel=0.015)
    assert not warned(result)


def test_a_ratio_for_all_causes_that_the_diseases_alone_exceed_is_warned_of():
    factors = {"smoking": STEADY_SMOKING | {"all_cause_mortality_risk": {"relative_risk": 1.1}}}
    assert warned(smokers_and_others(2020, factors, mortality=rate(0.008))[0], "`all_cause_mortality_risk` allows")
