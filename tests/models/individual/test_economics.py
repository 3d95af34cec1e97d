import numpy as np
import pytest

from tests.models.individual.cases import chance, cohort, measure, run, total, yearly

ECONOMICS = {"currency": "GBP", "price_year": 2020, "discount_costs": 0.05, "discount_health": 0.02}


def valued(diseases, economics=None, **keys):
    """Everyone gets every disease in the first year."""
    diseases = {name: {"incidence": chance(1), **disease} for name, disease in diseases.items()}
    return run(cohort(1000, diseases=diseases, economics=ECONOMICS | (economics or {}), **keys))


def test_costs_follow_years_since_diagnosis_and_are_discounted_with_primary_care_apart():
    costs = [{"years_since_diagnosis": since, "value": value} for since, value in [(0, 900), (1, 300), (3, 50)]]
    result = valued({"pox": {"costs": {"healthcare": {"per_case": costs}, "primary_care": {"per_case": 7}}}}, years=4)
    expected = 1000 * np.array([900, 300, 300, 50])
    assert yearly(result, "economics", "value", item="healthcare_cost") == pytest.approx(expected)
    assert measure(result, "healthcare_cost") == pytest.approx((expected / 1.05 ** np.arange(4)).sum())
    assert total(result, "economics", "value", item="primary_care_cost") == pytest.approx(28_000)


def test_a_cost_is_converted_at_its_own_years_rate_and_then_inflated():
    index = [{"year": 2009, "value": 80}, {"year": 2020, "value": 100}]
    prices = {"price_index": {"rows": index, "between_years": "interpolate"}, "exchange_rates": {"EUR": 1.11}}
    result = valued(
        {"pox": {"costs": {"healthcare": {"per_case": {"value": 111, "currency": "EUR", "price_year": 2009}}}}}, prices
    )
    assert measure(result, "healthcare_cost") == pytest.approx(125_000)
    assert measure(result, "healthcare_cost", column="unit") == "GBP 2020"


def test_a_national_total_scales_with_the_number_of_cases():
    disease = {"prevalence": 0.2, "incidence": chance(0.1), "costs": {"healthcare": {"total": 1e6}}}
    result = run(cohort(years=3, diseases={"pox": disease}, economics=ECONOMICS))
    expected = 1e6 * (1 - 0.8 * 0.9 ** np.arange(1, 4)) / 0.28
    assert yearly(result, "economics", "value", item="healthcare_cost") == pytest.approx(expected, rel=0.015)


def test_qalys_are_the_age_norm_times_the_product_over_diseases_and_half_in_the_year_of_death():
    result = valued({"pox": {"utility": 0.8}, "gout": {"utility": 0.5}}, {"utility": 0.9}, years=2, death=0.5)
    lived = yearly(result, "population", "people") - yearly(result, "population", "deaths") / 2
    assert measure(result, "qalys") == pytest.approx(0.9 * 0.8 * 0.5 * (lived[0] + lived[1] / 1.02), rel=1e-5)
    assert measure(result, "healthy_life_years") == 0


@pytest.mark.parametrize(("age", "well", "ill"), [(30, 0.6496, 0.5448), (50, 0.7152, 0.6129), (60, 0.5041, 0.3878)])
def test_lost_productivity_is_pay_with_overheads_times_the_fall_in_working_time(age, well, ill):
    result = valued({"pox": {"utility": 0.7}}, {"earnings": 30_000}, age=age)
    assert measure(result, "productivity_cost") == pytest.approx(1000 * 30_000 * 1.3 * (well - ill), rel=1e-3)


def test_a_premature_death_costs_the_discounted_income_that_was_left():
    pay = [
        {"age": "0-49", "value": 0},
        {"age": 50, "value": 1e4},
        {"age": "51-59", "value": 0},
        {"age": 60, "value": 2e4},
    ]
    earnings = {"earnings": [*pay, {"age": "61+", "value": 0}]}
    result = valued({"pox": {"case_fatality": chance(1)}}, earnings)
    assert measure(result, "premature_mortality_cost") == pytest.approx(1000 * (7152 + 2 * 5041 / 1.05**10), rel=1e-3)


def test_primary_care_savings_are_shared_by_list_size_and_given_as_appointments():
    practices = [{"practice": "Hill", "value": 1000}, {"practice": "Vale", "value": 3000}]
    economics = {"appointment_cost": 30, "practices": practices}
    arms = {"cure": [{"multiply": {"incidence": {"pox": 0}}}]}
    result = valued({"pox": {"costs": {"primary_care": {"per_case": 120}}}}, economics, arms=arms)
    rows = result.table("practices").filter(arm="cure").drop("arm").rows()
    assert rows == [("Hill", 30_000, 1000), ("Vale", 90_000, 3000)]
