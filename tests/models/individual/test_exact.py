"""Small cases beside exact calculations that share no code with the engine."""

import json
import runpy
from collections import defaultdict
from itertools import product
from math import exp, prod
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from microsim import fit
from tests.models.individual.cases import (
    BMI,
    SMOKING,
    assert_count,
    by_level,
    chance,
    cohort,
    measure,
    moves,
    rate,
    run,
    total,
    yearly,
)


def test_w6_is_within_four_standard_errors_of_its_exact_answer(capsys):
    runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/w6/w6_exact.py"), run_name="__main__")
    exact, people = json.loads(capsys.readouterr().out), 5_000_000
    result = run("w6")
    assert_count(measure(result, "deaths"), exact["deaths"] * people, people)
    assert_count(measure(result, "births"), exact["births"] * people)
    for d, cases in enumerate(exact["new_cases"]):
        assert_count(measure(result, f"new_cases_d{d}"), cases * people, people)


def branches(probability):
    return ((True, probability), (False, 1 - probability))


def exact_course(years, calibrated):
    """Enumerate every history of two factors and two diseases. Returns each year's expected shares."""
    state = defaultdict(float)  # (drinks now and 1 and 2 years ago, idle, has gout, years with pox or None)
    for (drinks, p), (idle, q) in product(branches(0.3), branches(0.4)):
        state[(drinks,) * 3, idle, False, None] = p * q
    base, found = 0.02, []
    for year in range(years):
        moved = defaultdict(float)
        for (past, *rest), share in state.items():
            for drinks, p in branches(0.7 if past[0] else 0.1):
                moved[((drinks, *past[:2]), *rest)] += share * p

        def ratio(past, idle, gout):
            return (
                (0.25 * (3 if past[1] else 1) + 0.75 * (3 if past[2] else 1))
                * (2 if idle else 1)
                * (2.5 if gout else 1)
            )

        if calibrated:
            free = {key: share for key, share in moved.items() if key[3] is None}
            base = calibrated[year] * sum(free.values()) / sum(share * ratio(*key[:3]) for key, share in free.items())
        state, counts = defaultdict(float), defaultdict(float)
        for (past, idle, gout, pox), share in moved.items():
            gouts = branches(0.8 if gout else 0.1 * (2 if past[0] else 1))
            poxes = branches(base * ratio(past, idle, gout) if pox is None else 1 - (0.15 if pox >= 2 else 0))
            for (has_gout, p), (has_pox, q) in product(gouts, poxes):
                weight, since = share * p * q, (pox or 0) if has_pox else None
                lives = (1 - 0.03) * (1 if since is None else 0.7 if since == 0 else 0.95)
                counts["gout"] += weight * (has_gout and not gout)
                counts["pox"] += weight * (has_pox and pox is None)
                counts["remissions"] += weight * (pox is not None and not has_pox)
                counts["prevalent"] += weight * has_pox
                counts["both"] += weight * (has_pox and has_gout) * (1 + lives) / 2
                counts["deaths"] += weight * (1 - lives)
                state[past, idle, has_gout, None if since is None else since + 1] += weight * lives
        found.append(counts)
    return found


@pytest.mark.parametrize("calibrated", [None, [0.05, 0.06, 0.04, 0.05, 0.06, 0.05]])
def test_lags_remission_two_factors_and_a_disease_that_causes_another(calibrated):
    def by_duration(*pairs):
        return chance([{"years_since_diagnosis": since, "value": value} for since, value in pairs])

    two = {"kind": "transitions", "levels": ["no", "yes"]}
    factors = {
        "drink": {
            **two,
            "prevalence": by_level(no=0.7, yes=0.3),
            "transitions": moves(("no", "yes", 0.1), ("yes", "no", 0.3)),
        },
        "idle": {**two, "prevalence": by_level(no=0.6, yes=0.4), "transitions": moves(("no", "yes", 0))},
    }
    incidence = {"unexposed_incidence": chance(0.02)}
    if calibrated:
        incidence = {"incidence": chance([{"year": 2020 + t, "value": value} for t, value in enumerate(calibrated)])}
    diseases = {
        "gout": {
            "unexposed_incidence": chance(0.1),
            "remission": chance(0.2),
            "relative_risks": {"drink": {"relative_risk": 2}},
        },
        "pox": {
            **incidence,
            "case_fatality": by_duration((0, 0.3), (1, 0.05)),
            "remission": by_duration((0, 0), (2, 0.15)),
            "relative_risks": {
                "drink": {"relative_risk": 3, "lag": [0, 0.25, 0.75]},
                "idle": {"relative_risk": 2},
                "gout": {"relative_risk": 2.5},
            },
        },
    }
    size = 500_000
    result = run(cohort(size, death=0.03, years=6, risk_factors=factors, diseases=diseases))
    simulated = {
        "gout": yearly(result, "diseases", "new_cases", disease="gout"),
        "pox": yearly(result, "diseases", "new_cases", disease="pox"),
        "remissions": yearly(result, "diseases", "remissions", disease="pox"),
        "prevalent": yearly(result, "diseases", "prevalent", disease="pox"),
        "both": yearly(result, "batches", "value", measure="multimorbid_life_years"),
        "deaths": yearly(result, "population", "deaths"),
    }
    for year, expected in enumerate(exact_course(6, calibrated)):
        for name, values in simulated.items():
            assert_count(values[year], size * expected[name])


def test_simulated_survival_is_the_one_five_and_ten_year_survival_put_in():
    survival = {1: 0.7, 5: 0.45, 10: 0.35}
    table = fit.fit_survival(survival=pl.DataFrame({f"survival_{years}": [share] for years, share in survival.items()}))
    result = run(
        cohort(years=11, diseases={"pox": {"incidence": chance(1), "case_fatality": chance(table.to_dicts())}})
    )
    for years, share in survival.items():
        assert_count(yearly(result, "population", "people")[years], 200_000 * share, 200_000)


def test_each_death_has_one_cause_shared_fairly_among_those_that_strike():
    both = {name: {"incidence": chance(1), "case_fatality": chance(0.5)} for name in ("gout", "pox")}
    result = run(cohort(diseases=both))
    assert total(result, "diseases", "deaths") == measure(result, "deaths")
    assert_count(measure(result, "deaths_gout"), 200_000 * 0.375, 200_000)


def test_an_ex_smokers_excess_risk_decays_more_slowly_after_fifty():
    smoking = {**SMOKING, "prevalence": by_level(ex=1), "transitions": moves(("ex", "current", 0))}
    risk = {"smoking": {"relative_risk": 11, "decay": {"rate": 0.3, "age_slope": 0.05}}}
    diseases = {"pox": {"unexposed_incidence": chance(0.02), "relative_risks": risk}}
    for age, gamma in [(40, 0.3), (70, 0.3 * exp(-1))]:
        result = run(cohort(age=age, risk_factors={"smoking": smoking}, diseases=diseases))
        assert_count(measure(result, "new_cases"), 200_000 * 0.02 * (1 + 10 * exp(-gamma * 6)))


def test_competing_moves_keep_their_probabilities_or_share_out_their_rates():
    factor = {"kind": "transitions", "levels": ["a", "b", "c"], "prevalence": by_level(a=1)}
    table = moves(("a", "b", 0.5), ("a", "c", 0.3), ("b", "c", 0.9))
    for unit, leaving in [("probability", 0.8), ("rate", 1 - exp(-0.8))]:
        result = run(cohort(risk_factors={"habit": {**factor, "transitions": {**table, "unit": unit}}}))
        for level, part in [("b", 5 / 8), ("c", 3 / 8)]:
            assert_count(total(result, "risk_factors", "people", level=level), 200_000 * leaving * part, 200_000)


def test_the_memoryless_update_wears_away_never_smokers():
    smoking = {**SMOKING, "transitions": None, "follow": {"memoryless": True}}
    result = run(
        cohort(years=20, risk_factors={"smoking": smoking | {"prevalence": by_level(never=0.55, current=0.15, ex=0.3)}})
    )
    assert_count(yearly(result, "risk_factors", "people", level="never")[-1], 200_000 * 0.55 * 0.85**20)
    assert_count(yearly(result, "risk_factors", "people", level="current")[-1], 200_000 * 0.15)


def test_a_trend_that_cannot_be_followed_is_reported():
    shares = [{"year": 2020, **row} for row in by_level(never=0.9, current=0.1)]
    shares += [{"year": 2021, **row} for row in by_level(never=0.5, current=0.5)]
    smoking = {**SMOKING, "transitions": None, "follow": {}, "prevalence": shares}
    assert any(
        "clipped" in text for text in run(cohort(years=2, risk_factors={"smoking": smoking})).manifest["warnings"]
    )


@pytest.mark.parametrize(
    ("shape", "distribution"),
    [
        ("normal", stats.norm(27, 5)),
        ("lognormal", stats.lognorm(np.log1p(25 / 729) ** 0.5, scale=27 / (1 + 25 / 729) ** 0.5)),
        ("gamma", stats.gamma(729 / 25, scale=25 / 27)),
    ],
)
def test_risk_follows_a_dose_response_curve_over_the_whole_distribution(shape, distribution):
    doses, ratios = [20, 30, 40], [1, 2, 6]
    curve = [{"dose": dose, "value": value} for dose, value in zip(doses, ratios, strict=True)]
    diseases = {"pox": {"unexposed_incidence": chance(0.05), "relative_risks": {"bmi": {"relative_risk": curve}}}}
    result = run(
        cohort(risk_factors={"bmi": {**BMI, "shape": shape, "range": [0, 70], "zero": 0.2}}, diseases=diseases)
    )
    mean = integrate.quad(lambda x: np.interp(x, doses, ratios) * distribution.pdf(x), 0, 70, points=doses)[0]
    assert_count(measure(result, "new_cases"), 200_000 * 0.05 * (0.2 + 0.8 * mean))
    assert_count(total(result, "risk_factors", "people", level="obese"), 200_000 * 0.8 * distribution.sf(30))


def test_people_keep_their_rank_and_ranks_are_correlated_as_asked():
    rising = {**BMI, "mean": [{"year": 2020, "value": 25}, {"year": 2021, "value": 30}]}
    factors = {"bmi": rising, "waist": BMI}
    scenario = cohort(8000, years=2, risk_factors=factors, correlations={"bmi": {"waist": 0.6}}, histories=8000)
    lives = run(scenario).table("histories")
    first, second, waist = (
        lives.filter(event=name, year=year)["value"] for name, year in [("bmi", 2020), ("bmi", 2021), ("waist", 2020)]
    )
    assert stats.spearmanr(first, second)[0] > 0.9999
    assert second.mean() - first.mean() == pytest.approx(5, abs=0.05)
    assert stats.spearmanr(first, waist)[0] == pytest.approx(0.6, abs=0.03)


def test_ordered_levels_keep_their_shares_although_the_exposed_die_faster():
    levels = by_level(low=0.5, middle=0.4, high=0.1)
    risk = {"relative_risk": by_level(middle=3, high=10)}
    factor = {"kind": "ranked", "levels": ["low", "middle", "high"], "prevalence": levels, "mortality_risk": risk}
    result = run(cohort(death=0.02, years=8, risk_factors={"idle": factor}))
    for row in levels:
        expected = yearly(result, "population", "people")[-1] * row["value"]
        assert_count(yearly(result, "risk_factors", "people", level=row["level"])[-1], expected)


def test_recurring_events_are_poisson_at_their_rate_and_carry_costs():
    stays = {"rate": 1.7, "relative_risks": {"smoking": {"relative_risk": 3}}, "cost": 10}
    arms = {"none": [{"remove_risk": {"factor": "smoking"}}], "fewer": [{"multiply": {"events": {"stays": 0.5}}}]}
    smoking = {**SMOKING, "transitions": moves(("ex", "current", 0))}
    economics = {"currency": "GBP", "price_year": 2020}
    result = run(cohort(risk_factors={"smoking": smoking}, events={"stays": stays}, arms=arms, economics=economics))
    for arm, part in [("baseline", 1), ("none", 1 / 1.6), ("fewer", 0.5)]:
        assert measure(result, "stays", arm) == pytest.approx(200_000 * 1.7 * part, rel=0.012)
    assert measure(result, "healthcare_cost") == pytest.approx(10 * measure(result, "stays"))


def test_life_expectancy_and_years_lost_match_a_constant_hazard():
    scenario = cohort(years=3)
    scenario["population"] |= {"people": [{"age": "0+", "value": 600_000}], "other_cause_mortality": rate(0.1)}
    scenario["population"]["fertility"] = rate([{"age": "10-29", "value": 0.5}])
    result = run(scenario)
    # Newborns cannot die in their first half year here, which adds a little to the 1 / 0.1 of a constant hazard.
    assert measure(result, "life_expectancy") == pytest.approx(10.5, abs=0.15)
    assert measure(result, "years_of_life_lost") / measure(result, "deaths") == pytest.approx(10, abs=0.05)
    assert prod(result.table("life_expectancy").shape) == 3 * 2 * 7


def test_a_start_year_calibration_covers_ages_that_no_one_has_yet():
    incidence = chance([{"age": "0-50", "value": 0}, {"age": "51+", "value": 0.1}])
    scenario = cohort(years=2, diseases={"pox": {"incidence": incidence}})
    scenario["population"] |= {"other_cause_mortality": None, "mortality": chance(0.2)}
    result = run(scenario)
    assert_count(yearly(result, "diseases", "new_cases")[1], 160_000 * 0.1)
    assert_count(yearly(result, "population", "deaths")[1], 160_000 * 0.2)


def test_a_lagged_risk_looks_back_to_the_persons_rank_at_a_younger_age():
    means = [{"age": "0-48", "value": 22}, {"age": "49+", "value": 27}]
    risk = {"bmi": {"relative_risk": 3, "per": 5, "lag": 3}}
    diseases = {"pox": {"unexposed_incidence": chance(0.01), "relative_risks": risk}}
    result = run(cohort(years=3, risk_factors={"bmi": {**BMI, "mean": means, "sd": 0}}, diseases=diseases))
    for cases, expected in zip(yearly(result, "diseases", "new_cases"), (0.01, 0.0099, 0.03 * 0.99**2), strict=True):
        assert_count(cases, 200_000 * expected)


def test_removing_the_risk_of_a_protective_factor_raises_people_to_its_reference():
    greens = {"kind": "continuous", "range": [0, 10], "reference": 5, "protective": True, "mean": 2, "sd": 0}
    curve = [{"dose": 0, "value": 2}, {"dose": 5, "value": 1}]
    diseases = {
        "pox": {"unexposed_incidence": chance(0.1), "relative_risks": {"greens": {"relative_risk": curve, "lag": 2}}}
    }
    result = run(
        cohort(risk_factors={"greens": greens}, diseases=diseases, arms={"a": [{"remove_risk": {"factor": "greens"}}]})
    )
    assert_count(measure(result, "new_cases"), 200_000 * 0.16)
    assert_count(measure(result, "new_cases", "a"), 200_000 * 0.1)
