"""The expected mode, against closed forms. With no risk factor, it has no chance in it at all."""

import numpy as np
import pytest

from microsim import InputError
from tests.models.cohort.test_both_engines import HABIT, PLAN, assert_agree, simulated
from tests.models.individual.cases import SMOKING, chance, cohort, measure, rate, run, total, town, warned, yearly

EXACT = 1e-5


def expected(scenario, **keys):
    return run(scenario | {"mode": "expected"} | keys)


def test_a_disease_with_remission_and_fatality_by_duration_follows_its_recurrence():
    fatality = chance([{"years_since_diagnosis": 0, "value": 0.3}, {"years_since_diagnosis": 1, "value": 0.1}])
    disease = {"unexposed_incidence": chance(0.2), "remission": chance(0.25), "case_fatality": fatality}
    result = expected(cohort(1600, death=0.05, years=5, diseases={"pox": disease}))
    well, ill = 1600, 0
    for year in range(2020, 2025):
        new, old, well = 0.2 * well, 0.75 * ill, 0.8 * well + 0.25 * ill
        # Other causes come first for half of those whom both would strike.
        figures = {"new_cases": new, "remissions": 0.25 * ill, "deaths": (0.3 * new + 0.1 * old) * (1 - 0.05 / 2)}
        for column, figure in (figures | {"prevalent": new + old}).items():
            assert total(result, "diseases", column, year=year) == pytest.approx(figure, rel=EXACT)
        well, ill = 0.95 * well, 0.95 * (0.7 * new + 0.9 * old)
    assert measure(result, "deaths") == pytest.approx(1600 - well - ill, rel=EXACT)


def test_two_diseases_share_out_years_and_quality_of_life_as_independent_ones_do():
    def disease(share, utility):
        return {"prevalence": share, "unexposed_incidence": chance(0), "utility": utility}

    diseases = {"gout": disease(0.4, 0.5), "pox": disease(0.25, 0.8) | {"case_fatality": chance(0.2)}}
    result = expected(cohort(1600, diseases=diseases, economics={"currency": "GBP", "price_year": 2020}))
    with_pox = 0.25 * (1 - 0.2 / 2)
    figures = {
        "healthy_life_years": 0.6 * 0.75,
        "multimorbid_life_years": 0.4 * with_pox,
        "qalys": (0.6 + 0.4 * 0.5) * (0.75 + with_pox * 0.8),
    }
    assert {name: measure(result, name) / 1600 for name in figures} == pytest.approx(figures, rel=1e-4)


def test_work_lost_is_that_of_the_sampled_mode_where_everyone_is_ill():
    diseases = {
        name: {"prevalence": 1, "unexposed_incidence": chance(0), "utility": utility}
        for name, utility in (("gout", 0.5), ("pox", 0.8))
    }
    scenario = cohort(1600, diseases=diseases, economics={"currency": "GBP", "price_year": 2020, "earnings": 1e4})
    costs = [measure(result, "productivity_cost") for result in (run(scenario), expected(scenario))]
    assert costs[1] == pytest.approx(costs[0], rel=1e-3)


def test_a_child_has_its_mothers_weight_and_emigration_takes_a_share_of_it():
    scenario = cohort(3200, age=30, death=0.1, years=3)
    scenario["population"] |= {"fertility": chance([{"age": "30-32", "value": 1}])}
    assert yearly(expected(scenario), "population", "births") == pytest.approx(1600 * 0.9 ** np.arange(3), rel=EXACT)
    scenario["population"] |= {"emigrants": [{"age": 30, "value": 720}]}
    result = expected(scenario)
    assert total(result, "population", "emigrants", year=2020) == pytest.approx(720, rel=EXACT)
    assert total(result, "population", "births", year=2021) == pytest.approx((2880 - 720) / 2, rel=EXACT)


def test_a_quota_and_a_budget_count_the_living_and_not_the_slots():
    policy = {"multiply": {"mortality": 0.5, "from": 2023, "cost": 10, "yearly_budget": 50_000}}
    result = expected(cohort(100_000, death=0.3, years=4, arms={"a": [policy]}))
    assert 4990 < measure(result, "multiply.treated", "a") <= 5000
    assert measure(result, "intervention_cost", "a") == pytest.approx(10 * measure(result, "multiply.treated", "a"))
    assert measure(result, "deaths", "a", "difference") == pytest.approx(-5000 * 0.15, rel=0.002)


def test_an_intervention_file_agrees_with_the_cohort_model():
    scenario = simulated(PLAN, {"name": "plan", "exposed": {"habit": "yes"}}, death=0.02 / 1.25)
    result = expected(scenario, risk_factors={"habit": HABIT})
    assert_agree(result, PLAN, allowance=0.02, names=("deaths", "intervention_cost"))


def test_a_small_effect_on_everyone_has_far_less_noise_than_when_sampled():
    scenario = town(people=20_000, arms={"a": [{"shift": {"factor": "bmi", "by": -2}}]})
    errors = [measure(it, "life_years", "a", "difference_se") for it in (run(scenario), expected(scenario))]
    assert 0 < errors[1] < errors[0] / 10


def test_an_arm_may_read_a_carried_disease_only_once_it_is_drawn():
    scenario = town(arms={"a": [{"multiply": {"mortality": 0.5, "where": {"having": "pox"}}}]})
    with pytest.raises(InputError, match=r"carries only as a probability.*drawn: \[pox\]"):
        expected(scenario)
    assert measure(expected(scenario, drawn=["pox"]), "deaths", "a", "difference") < 0
    with pytest.raises(InputError, match="no disease 'pocks'"):
        expected(scenario, drawn=["pocks"])


def test_a_cause_of_other_diseases_and_what_the_baseline_reads_are_drawn_unasked():
    def treating(disease):
        return [{"multiply": {"name": disease, "mortality": 0.5, "where": {"having": disease}}}]

    result = expected(town(every_arm=treating("pox"), arms={"a": treating("gout")}))
    assert measure(result, "gout.treated", "a") > 0


def test_histories_and_plug_ins_say_that_they_need_the_sampled_mode(tmp_path):
    (tmp_path / "p.py").write_text("import microsim\nclass Mine(microsim.Process):\n    def step(self, p, y): pass\n")
    for keys in ({"histories": 5}, {"plugins": [str(tmp_path / "p.py")], "arms": {"a": ["mine"]}}):
        with pytest.raises(InputError, match="mode: sampled"):
            expected(town(**keys))


def test_threads_change_nothing():
    scenario = town(people=400_000, years=2, mode="expected", risk_factors={"smoking": SMOKING}, diseases={})
    scenario["events"] = {"stays": {"rate": rate(0.2), "relative_risks": {"smoking": {"relative_risk": 2}}}}
    one, two = (run(scenario, threads=threads) for threads in (1, 2))
    assert one.summary.equals(two.summary)
    assert not warned(one, "misses its inputs")


def test_a_tiny_effect_on_people_who_are_all_alike_is_not_rounded_away():
    rare = {"incidence": chance(1e-6), "case_fatality": chance(0.01), "utility": 0.99}
    arms = {"a": [{"multiply": {"incidence": {"pox": 0.9}}}]}
    economics = {"currency": "GBP", "price_year": 2020}
    result = expected(cohort(10**9, death=0.01, diseases={"pox": rare}, arms=arms, economics=economics), people=1600)
    assert measure(result, "deaths", "a", "difference") == pytest.approx(-100 * 0.01 * 0.99, rel=1e-3)
    lived = 0.995 * 1 - 0.99 * (1 + 0.99 * 0.99) / 2
    assert measure(result, "qalys", "a", "difference") == pytest.approx(100 * lived, rel=0.01)


def test_a_carried_effect_does_not_hide_that_a_drawn_one_was_missed():
    diseases = {name: {"incidence": chance(1e-4), "case_fatality": chance(0.5)} for name in ("gout", "pox")}
    arms = {"a": [{"multiply": {"incidence": {"gout": 0.99, "pox": 0.9999}}}]}
    result = expected(cohort(10**8, diseases=diseases, arms=arms), drawn=["gout"], people=10_000)
    difference, error = (measure(result, "deaths", "a", column) for column in ("difference", "difference_se"))
    assert abs(difference + 50.5) < 2 * error
    assert warned(result, "too few simulated people", "new_cases_gout")


@pytest.mark.parametrize("mode", ["sampled", "expected"])
def test_a_population_of_one_sex_is_calibrated(mode):
    pox = {"incidence": chance(0.1), "relative_risks": {"smoking": {"relative_risk": 3}}}
    scenario = cohort(risk_factors={"smoking": SMOKING}, diseases={"pox": pox}, mode=mode)
    scenario["population"]["people"] = [
        {"age": 50, "sex": sex, "value": n} for sex, n in (("female", 0), ("male", 1e5))
    ]
    assert measure(run(scenario), "new_cases") == pytest.approx(10_000, rel=0.04)
