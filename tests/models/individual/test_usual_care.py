"""Usual care is in every arm, and the baseline still meets its inputs."""

import numpy as np
import pytest

from microsim import InputError
from tests.models.individual.cases import BMI, by_level, chance, cohort, measure, run, total, warned, yearly

SIZE = 400_000
FOLLOWED = {
    "kind": "transitions",
    "levels": ["never", "current", "ex"],
    "former": {"level": "ex", "of": "current", "years_since": 5},
    "prevalence": [
        row | {"year": 2020 + t} for t in range(5) for row in by_level(never=0.4, current=0.5 - t / 20, ex=0.1 + t / 20)
    ],
    "follow": {},
}


def scenario(**keys):
    risk = {"bmi": {"relative_risk": 2, "per": 5}}
    pox = {"incidence": chance([{"year": 2020 + t, "value": 0.05} for t in range(3)]), "relative_risks": risk}
    return cohort(SIZE, years=3, mode="expected", risk_factors={"bmi": BMI}, diseases={"pox": pox}) | keys


def incidence(result, arm="baseline"):
    free = yearly(result, "population", "people", arm=arm) - yearly(result, "diseases", "prevalent_at_start", arm=arm)
    return yearly(result, "diseases", "new_cases", arm=arm) / free


@pytest.mark.parametrize(
    "care",
    [
        {"multiply": {"incidence": {"pox": 0.5}, "reach": 0.4}},
        {"shift": {"factor": "bmi", "by": -4, "where": {"bmi": "obese"}}},
        {"multiply": {"incidence": {"pox": 0.1}, "yearly_number": SIZE / 4}},
    ],
)
def test_incidence_meets_its_input_under_usual_care_and_not_under_every_arm(care):
    result = run(scenario(usual_care=[care]))
    assert incidence(result) == pytest.approx([0.05] * 3, rel=0.015)
    assert not result.manifest["warnings"]
    assert (incidence(run(scenario(every_arm=[care]))) < 0.045).all()


def test_an_arm_that_undoes_usual_care_shows_what_it_prevents():
    halving, doubling = ({"multiply": {"name": str(it), "incidence": {"pox": it}}} for it in (0.5, 2))
    result = run(scenario(usual_care=[halving], arms={"none": [doubling]}, risk_factors={}))
    assert incidence(result, "none")[0] == pytest.approx(0.1, rel=1e-4)


def test_deaths_meet_the_life_table_under_care_for_those_with_a_disease():
    pox = {"prevalence": 0.5, "incidence": chance(0), "case_fatality": chance(0.1)}
    care = {"multiply": {"case_fatality": {"pox": 0.2}, "where": {"having": "pox"}}}
    keys = cohort(SIZE, mode="expected", diseases={"pox": pox}, usual_care=[care])
    keys["population"] = {"people": keys["population"]["people"], "mortality": chance(0.08)}
    result = run(keys)
    assert measure(result, "deaths") == pytest.approx(0.08 * SIZE, rel=0.005)
    assert measure(result, "deaths_pox") == pytest.approx(0.01 * SIZE, rel=0.05)


@pytest.mark.parametrize(
    "care",
    [
        {"cessation": {"reach": 0.2, "success": 0.25, "relapse": 0.2}},
        {"cessation": {"yearly_number": SIZE / 20, "success": 0.5}},
        {"transition": {"factor": "smoking", "move": ["current", "ex"], "times": 3, "reach": 0.5}},
    ],
)
def test_a_habit_keeps_to_its_trend_under_a_service_that_helps_people_quit(care):
    result = run(cohort(SIZE, years=5, risk_factors={"smoking": FOLLOWED}, usual_care=[care]))
    shares = yearly(result, "risk_factors", "people", level="current") / SIZE
    assert shares == pytest.approx(0.5 - np.arange(5) / 20, abs=0.005)


def test_care_that_takes_a_habit_off_its_trend_is_warned_of():
    care = {"remove_risk": {"factor": "smoking"}}
    assert warned(run(cohort(10_000, years=2, risk_factors={"smoking": FOLLOWED}, usual_care=[care])), "its trend")


def test_immigrants_have_the_prevalence_of_residents_however_much_care_lowers_risk():
    keys = scenario(usual_care=[{"remove_risk": {"factor": "bmi"}}])
    keys["population"] |= {"immigrants": [{"age": 50, "value": SIZE}]}
    result = run(keys)
    share = total(result, "diseases", "prevalent_at_start", year=2021) / total(
        result, "population", "people", year=2021
    )
    assert share == pytest.approx(0.05, rel=0.03)


def test_its_costs_fall_on_every_arm_and_an_arm_that_repeats_it_is_warned_of():
    care = {"shift": {"factor": "bmi", "by": -1, "cost": 2}}
    result = run(scenario(usual_care=[care], arms={"same": [], "twice": [care]}), people=4000)
    costs = [measure(result, "intervention_cost", arm) / SIZE for arm in ("baseline", "same", "twice")]
    assert costs == pytest.approx([2, 2, 4])
    assert warned(result, "`usual_care` has `shift` too")


def test_what_calibration_cannot_see_is_refused_as_usual_care(tmp_path):
    (tmp_path / "p.py").write_text("import microsim\nclass Mine(microsim.Process):\n    def step(self, p, y): pass\n")
    for keys in (
        {"plugins": [str(tmp_path / "p.py")], "usual_care": ["mine"]},
        {"usual_care": [{"intervention": "x"}]},
    ):
        with pytest.raises(InputError, match="every_arm"):
            run(scenario(**keys))


def test_the_pilots_luck_with_a_drawn_disease_is_not_taken_for_too_high_a_fatality():
    care = {"multiply": {"case_fatality": {"chd": 0.5}, "where": {"having": "chd"}}}
    keys = {"model": "individual", "population": "scotland", "years": 5, "diseases": ["chd"], "usual_care": [care]}
    assert not warned(run(keys, people=100_000), "Lower their case fatality")


def test_care_that_spreads_after_the_last_input_leaves_the_baseline_as_it_would_be():
    care = {"multiply": {"incidence": {"pox": 0.2}, "events": {"stays": 0.5}, "mortality": 0.5, "reach": 0.3}}
    keys = scenario(years=5, risk_factors={}, diseases={"pox": {"incidence": chance(0.05)}}, usual_care=[care])
    keys["population"] = {"people": keys["population"]["people"], "mortality": chance(0.02)}
    result = run(keys | {"events": {"stays": {"rate": 0.2}}})
    people = yearly(result, "population", "people")
    assert incidence(result) == pytest.approx([0.05] * 5, rel=0.01)
    assert yearly(result, "population", "deaths") / people == pytest.approx([0.02] * 5, rel=0.01)
    assert yearly(result, "events", "count", event="stays") / people == pytest.approx([0.2] * 5, rel=0.01)


def test_care_that_starts_after_the_last_input_lowers_the_baseline():
    care = {"multiply": {"incidence": {"pox": 0.5}, "from": 2022}}
    result = run(scenario(risk_factors={}, diseases={"pox": {"incidence": chance(0.05)}}, usual_care=[care]))
    assert incidence(result) == pytest.approx([0.05, 0.05, 0.025], rel=1e-4)


def test_calibration_allows_for_immigrants_who_have_not_had_the_care():
    keys = scenario(risk_factors={}, usual_care=[{"multiply": {"incidence": {"pox": 0.1}, "reach": 0.5}}])
    keys["population"] |= {"immigrants": [{"age": "50-52", "value": SIZE}]}
    assert incidence(run(keys)) == pytest.approx([0.05] * 3, rel=0.03)
