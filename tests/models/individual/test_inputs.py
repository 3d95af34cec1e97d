import pytest

import microsim
from microsim.models import Runtime, load
from tests.models.individual.cases import BMI, SMOKING, by_level, chance, cohort, moves, rate, town

QUITTING_IN_TWO_YEARS = [{"year": year, "from": "current", "to": "ex", "value": 0.1} for year in (2020, 2023)]
MISPLACED_PER = {"odds": 1, "factors": {"bmi": {"odds_ratio": {"value": 4.7, "per": 8}}}}


def abridged(last):
    return [*({"age": f"{age}-{age + 4}", "value": 0.05} for age in range(0, last, 5)), {"age": f"{last}+", "value": 1}]


def arm(**action):
    return {"arms.a": [action]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population.year": 2016}, "its people are those of 2016"),
        ({"population.mortality": rate(0.1)}, "both given"),
        ({"population.life_table": 0.01}, "rates or probabilities"),
        ({"population.people": 1000}, "no ages"),
        ({"population.fertility": rate(0.1)}, "which ages"),
        (
            {
                "population.fertility": None,
                "population.total_fertility": 2,
                "population.mother_age": [{"age": 30, "value": 50}],
            },
            "add up to 50",
        ),
        ({"risk_factors.smoking.prevalence": by_level(never=0.5, current=0.3)}, "add up to 0.8"),
        ({"risk_factors.smoking.transitions": moves(("never", "current", 0.7), ("never", "ex", 0.7))}, "do not add up"),
        ({"risk_factors.smoking.mean": 3}, "does not apply"),
        ({"risk_factors.bmi.categories": {"obese": 30}}, "do not divide"),
        ({"correlations": {"bmi": {"smoking": 0.2}}}, "not a ranked or continuous"),
        ({"diseases.pox.relative_risks.bmi.per": None}, "one ratio is not enough"),
        ({"diseases.pox.relative_risks.bmi.lag": [50, 50]}, "add up to 100"),
        ({"diseases.pox.relative_risks.smokng": {"relative_risk": 2}}, "Did you mean 'smoking'"),
        ({"diseases.pox.relative_risks.smoking.relative_risk": by_level(curent=2)}, "Did you mean 'current'"),
        ({"diseases.pox.costs.healthcare.per_case.price_year": 2010}, "price_index"),
        ({"diseases.pox.costs.healthcare.per_case.currency": "EUR"}, "no exchange rate"),
        ({"events": {"gout.incidence": {"rate": 1}}}, "has a dot"),
        ({"events": {"births_to_mothers": {"rate": 1}}}, "is taken"),
        ({"people": 10}, "fewer than 16"),
        ({"age_bands": [16, 65]}, "from 0"),
        ({"histories": 30_000}, "more than the people"),
        ({"arms.baseline": [{"remove_risk": {"factor": "bmi"}}]}, "every_arm"),
        ({"diseases.pox.relative_risks.bmi.relative_risk.per": 5}, "divide the ratio by 5"),
        ({"risk_factors.bmi.protective": True}, "Add `above: 10` and `up_to: 22`"),
        ({"risk_factors.smoking.former.years_since": [{"age": "0+", "value": 12}]}, "at how many years"),
        ({"risk_factors.smoking.transitions": chance(QUITTING_IN_TWO_YEARS)}, "no rows for 2021"),
        ({"risk_factors.smoking": {**SMOKING, "prevalence": None, "trend": -1, "trend_origin": 2020}}, "is which"),
        ({"population.life_table": chance(abridged(85))}, "within a year of reaching 85"),
        ({"population.life_table": chance(abridged(100))}, "within a year of reaching 100"),
        (arm(cap={"factor": "bmi", "at": 30, "where": {"bmi": {"at_least": 40, "below": 30}}}), "Swap the bounds"),
        (arm(cap={"factor": "bmi", "at": 30, "where": {"smoking": []}}), "no one is eligible"),
        (arm(cap={"factor": "bmi", "at": 30, "where": {"having": "pox", "free_of": "pox"}}), "No one both has"),
        (arm(cap={"factor": "bmi", "at": 30, "screening": MISPLACED_PER}), "divide the ratio by 8"),
        (arm(cap={"factor": "bmi", "at": 30, "number": 5}), "Did you mean 'yearly_number'"),
        ({"population.people": [{"age": age, "value": 50_000} for age in (110, 111)]}, "counts people aged 111"),
        (arm(cesation={}), "Did you mean 'cessation'"),
        (arm(cessation={"success": 15}), "per: 100"),
        (arm(cessation={"success": 0.1, "from": 2}), "not a calendar year"),
        (arm(cessation={"success": 0.1, "from": 2022, "to": 2021}), "before it or the run starts"),
        (arm(cessation={"success": 0.1, "yearly_budget": 5}), "needs a cost"),
        (arm(cessation={"success": 0.1, "where": {"group": 7}}), "no group '7'"),
        (arm(cessation={"success": 0.1, "where": {"agee": [1, 2]}}), "Did you mean 'age'"),
        (arm(shift={"factor": "smoking", "by": 1}), "has levels"),
        (arm(multiply={"incidence": {"pux": 0.5}}), "Did you mean 'pox'"),
        (arm(shift={"factor": "bmi", "by": 1}, cap={"factor": "bmi", "at": 1}), "its own dash"),
    ],
)
def test_bad_input_is_refused_before_any_work(changes, message):
    def no_work(*_):
        raise AssertionError("work began")

    with pytest.raises(microsim.InputError, match=message):
        load(town(), [microsim.scenario.Override(*change) for change in changes.items()]).build().run(
            Runtime(progress=no_work)
        )


def doubts(scenario):
    found = []
    load(scenario).build().check(Runtime(warn=found.append))
    return found


def test_check_warns_when_incidence_prevalence_and_mortality_cannot_all_be_true():
    # In a steady state prevalence p gives p = (1 - f) x / (1 - f x), where x = p + i (1 - p): here 0.09.
    disease = {"incidence": chance(0.01), "case_fatality": chance(0.1), "prevalence": 0.09, "mortality": chance(0.0099)}
    assert not doubts(cohort(age=80, diseases={"pox": disease}))
    assert "Its prevalence" in doubts(cohort(age=80, diseases={"pox": disease | {"prevalence": 0.3}}))[0]
    assert "Its mortality" in doubts(cohort(age=80, diseases={"pox": disease | {"mortality": chance(0.02)}}))[0]


def test_a_relative_risk_whose_cause_is_unknown_is_not_dropped_in_silence():
    disease = {"incidence": chance(0.01), "relative_risks": {"radon": {"relative_risk": 2}}}
    assert "no 'radon'" in doubts(cohort(diseases={"pox": disease}, risk_factors={"smoking": SMOKING, "bmi": BMI}))[0]


def test_a_policy_that_can_change_no_ones_health_is_warned_of():
    # The disease's risk is from `smoking`, a bundled name that this run does not have.
    disease = {"incidence": chance(0.01), "relative_risks": {"smoking": {"relative_risk": 2}}}
    arms = {"a": [{"remove_risk": {"factor": "tobacco"}}], "b": [{"multiply": {"remission": {"pox": 2}}}]}
    unlinked, absent = doubts(cohort(diseases={"pox": disease}, risk_factors={"tobacco": SMOKING}, arms=arms))
    assert "has 'tobacco' among its `relative_risks`" in unlinked
    assert "'pox' has no `remission`" in absent


@pytest.mark.parametrize("name", ["york-alcohol", "scotland-smoking", "scotland-prevention", "w6"])
def test_bundled_scenarios_raise_no_doubts(name):
    assert not doubts(name)
