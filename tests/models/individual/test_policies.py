from pathlib import Path

import numpy as np
import pytest

import microsim
from tests.models.individual.cases import (
    BMI,
    SMOKING,
    STEADY_SMOKING,
    assert_count,
    by_level,
    chance,
    cohort,
    measure,
    run,
    total,
    town,
    yearly,
)

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
FIXED_BMI = {**BMI, "shape": "normal", "mean": 30, "sd": 0}


def policy(*actions, **keys):
    return run(
        cohort(arms={"a": list(actions)}, **{"risk_factors": {"smoking": STEADY_SMOKING, "bmi": FIXED_BMI}, **keys})
    )


def mean_bmi(result):
    rows = result.table("risk_factors").filter(arm="a", factor="bmi").drop_nulls("mean")
    return [np.average(year["mean"], weights=year["people"]) for year in rows.partition_by("year")]


def test_a_cessation_service_is_offered_taken_up_quit_and_relapsed_from():
    service = {"reach": 0.5, "uptake": 0.4, "success": 0.3, "relapse": [0.2, 0.1], "cost": 160, "to": 2020}
    result = policy({"cessation": service}, years=4)
    for event, share in [("offered", 0.5), ("treated", 0.2), ("quit", 0.06), ("relapsed", 0.06 * (1 - 0.8 * 0.9**2))]:
        assert_count(measure(result, f"cessation.{event}", "a"), 60_000 * share)
    assert measure(result, "intervention_cost", "a") == 160 * measure(result, "cessation.treated", "a")
    fewer = yearly(result, "risk_factors", "people", level="current") - yearly(
        result, "risk_factors", "people", level="current", arm="a"
    )
    assert fewer[-1] == measure(result, "cessation.quit", "a") - measure(result, "cessation.relapsed", "a")


def test_reach_may_vary_by_stratum():
    reach = [{"sex": "female", "value": 0.1}, {"sex": "male", "value": 0.6}]
    result = policy({"multiply": {"mortality": 0.5, "reach": reach}})
    for row in reach:
        treated = total(result, "events", "count", arm="a", sex=row["sex"], event="multiply.treated")
        assert_count(treated, 100_000 * row["value"], 100_000)


def test_a_number_or_a_budget_is_met_exactly_and_a_shortfall_is_reported():
    result = policy({"cessation": {"success": 0, "yearly_budget": 100_100, "cost": 100, "yearly_cost": 5000}}, years=2)
    assert list(yearly(result, "events", "count", arm="a", event="cessation.treated")) == [1001, 1001]
    assert measure(result, "intervention_cost", "a") == pytest.approx(2 * 105_100, abs=1)
    assert not result.manifest["warnings"]
    assert "too few eligible" in policy({"cessation": {"success": 1, "yearly_number": 70_000}}).manifest["warnings"][0]


def test_two_policies_of_a_kind_do_not_share_luck():
    half = {"cessation": {"reach": 0.5, "success": 1}}
    assert_count(total(policy(half, half), "risk_factors", "people", arm="a", level="current"), 60_000 / 4)


@pytest.mark.parametrize(
    ("action", "means"),
    [
        ({"shift": {"by": -2, "from": 2021, "to": 2022}}, [30, 28, 28, 30]),
        ({"shift": {"times": 0.9, "to": 2020, "decay": {"linear": 3}}}, [27, 28, 29, 30]),
        ({"shift": {"by": -4, "to": 2020, "decay": {"half_life": 1}}}, [26, 28, 29, 29.5]),
        ({"shift": {"by": -4, "decay": [1, 0.5]}}, [26, 28, 26, 28]),
        ({"shift": {"by": -40}}, [10, 10, 10, 10]),
        ({"cap": {"at": 25, "where": {"sex": "male", "age": [52, None]}}}, [30, 30, 27.5, 27.5]),
        ({"remove_risk": {"from": 2023}}, [30, 30, 30, 22]),
    ],
)
def test_a_continuous_factor_moves_as_the_policy_says(action, means):
    result = policy({kind: {"factor": "bmi", **keys} for kind, keys in action.items()}, size=1000, years=4)
    assert mean_bmi(result) == pytest.approx(means, abs=0.002)


def test_policies_combine_and_their_effect_waits_for_the_lag():
    risk = {"bmi": {"relative_risk": 2, "per": 4, "lag": 2}}
    actions = [
        {"shift": {"factor": "bmi", "by": -4, "from": 2021}},
        {"multiply": {"events": {"falls": 0.5}, "from": 2022}},
    ]
    result = policy(*actions, years=4, events={"falls": {"rate": 0.2, "relative_risks": risk}})
    for count, part in zip(yearly(result, "events", "count", arm="a", event="falls"), (1, 1, 0.5, 0.25), strict=True):
        assert_count(count, 40_000 * part)


def test_a_transition_is_multiplied_in_the_policys_first_year():
    action = {"transition": {"factor": "smoking", "move": ["current", "ex"], "times": 4}}
    result = policy(action, risk_factors={"smoking": SMOKING})
    assert_count(
        total(result, "risk_factors", "people", arm="a", level="current"), 200_000 * (0.005 + 0.3 * 0.8 + 0.004)
    )


def test_people_set_to_a_level_fall_away_as_the_effect_decays():
    idle = {"kind": "ranked", "levels": ["active", "idle"], "prevalence": by_level(idle=1)}
    action = {"set_level": {"factor": "idle", "level": "active", "to": 2020, "decay": [1, 0.4]}}
    active = yearly(
        policy(action, years=3, risk_factors={"idle": idle}), "risk_factors", "people", arm="a", level="active"
    )
    assert (active[0], active[2]) == (200_000, 0)
    assert_count(active[1], 80_000, 200_000)


def test_eligibility_may_depend_on_levels_values_and_diseases():
    where = {"smoking": ["current", "ex"], "bmi": {"at_least": 30}, "having": "pox", "free_of": ["gout"]}
    diseases = {name: {"prevalence": share, "incidence": chance(0)} for name, share in [("pox", 0.5), ("gout", 0.2)]}
    factors = {"smoking": STEADY_SMOKING, "bmi": {**BMI, "shape": "normal", "mean": 30}}
    result = policy(
        {"multiply": {"case_fatality": {"pox": 0.5}, "where": where}}, diseases=diseases, risk_factors=factors
    )
    assert_count(measure(result, "multiply.treated", "a"), 200_000 * 0.5 * 0.5 * 0.5 * 0.8)


def test_the_same_people_have_histories_in_every_arm():
    lives = run(town(histories=300, arms={"none": [{"remove_risk": {"factor": "smoking"}}]})).table("histories")
    starts = [lives.filter(arm=arm, event="start").drop("arm") for arm in ("baseline", "none")]
    assert starts[0].height == 300 and starts[0].equals(starts[1])
    assert set(lives.filter(arm="none", event="smoking")["detail"]) == {"never"}
    assert {"birth", "diagnosis", "remission", "death", "emigration"} <= set(lives["event"])


def test_the_manuals_screening_process_does_what_it_says():
    keys = {"plugins": [str(EXAMPLES / "screening.py")], "age": 60, "years": 2}
    result = policy({"screening": {"uptake": 0.4, "from": 2021}}, **keys)
    assert yearly(result, "events", "count", arm="a", event="screened")[0] == 0
    assert_count(measure(result, "screened", "a"), 60_000 * 0.4)
    assert_count(total(result, "risk_factors", "people", arm="a", year=2021, level="current"), 60_000 * 0.96)
    with pytest.raises(microsim.InputError, match="Did you mean 'uptake'"):
        policy({"screening": {"uptak": 0.4}}, **keys)


def test_the_manuals_scenario_with_plugins_runs():
    result = run(EXAMPLES / "screening.yaml", people=20_000, overrides={"years": 3})
    assert measure(result, "screened", "screening") > 0
    assert measure(result, "statin_started", "statins") == pytest.approx(3 * 20_000, rel=0.01)


def test_a_process_has_its_own_columns_and_state_and_sees_the_whole_population(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import microsim\n"
        "class Mine(microsim.Process):\n"
        "    columns = {'stage': microsim.Column(levels=['new', 'old']), 'visits': microsim.Column(default=2)}\n"
        "    steps = 0\n"
        "    def step(self, people, year):\n"
        "        self.steps += 1\n"
        "        assert self.steps == year.index + 1 and abs(year.count() / 23_500 - 1) < 0.1\n"
        "        year.tally('new', people.are('stage', 'new') & (people['visits'] == 2))\n"
        "        year.tally('aged_30', people.age == 30)\n"
        "        people.set('stage', 'old', where=people.alive)\n"
        "        people['visits'][:] += people.alive\n"
    )
    result = run(town(plugins=[str(tmp_path / "mine.py")], every_arm=["mine"], age_bands="single", years=2), threads=2)
    arrived = total(result, "population", "immigrants", year=2020) + total(result, "population", "births", year=2020)
    assert list(yearly(result, "events", "count", event="new")) == pytest.approx([23_500, arrived], abs=5)
    assert measure(result, "aged_30") == total(result, "population", "people", age=30)
