"""Cohorts that live past 110."""

from math import exp

import pytest

from tests.models.individual.cases import chance, measure, run
from tests.models.markov.cases import two_states, warned


def centenarian(cost=0, row=None, **keys):
    states = {"alive": {"cost": cost}} | ({"dead": {"dead": True}} if row else {})
    keys = {"years": 20, "half_cycle": False, "people": [{"age": 100, "value": 1}], **keys}
    return two_states(states=states, transitions={"alive": {"alive": "rest", **(row or {})}}, **keys)


@pytest.mark.parametrize("cycles", [1, 12])
def test_age_goes_on_rising_in_a_formula(cycles):
    result = run(centenarian("age", cycles_per_year=cycles))
    assert measure(result, "healthcare_cost") == pytest.approx(sum(range(100, 120)))
    assert result.manifest["warnings"] == []


def test_a_gompertz_hazard_goes_on_rising_beside_a_table_with_an_open_band():
    parameters = {"ratio": [{"age": "0-104", "value": 1}, {"age": "105+", "value": 2}]}
    dying = {"formula": "ratio * 0.01 * exp(0.1 * (age - 100))", "unit": "rate"}
    people = [{"age": 100, "value": 1}, {"age": 110, "value": 1}]
    result = run(centenarian(row={"dead": dying}, parameters=parameters, people=people))
    hazards = [0.01 * exp(0.1 * years) * (1 + (years >= 5)) for years in range(30)]
    assert measure(result, "deaths") == pytest.approx(2 - exp(-sum(hazards[:20])) - exp(-sum(hazards[10:])))


def test_a_tables_rows_past_110_are_used():
    result = run(centenarian([{"age": age, "value": age} for age in range(100, 121)]))
    assert measure(result, "healthcare_cost") == pytest.approx(sum(range(100, 120)))
    assert result.manifest["warnings"] == []


@pytest.mark.parametrize("more", [[], [{"age": "115+", "value": 9}]])
def test_a_table_that_ends_or_has_a_gap_after_110_keeps_its_last_value_with_a_warning(more):
    scenario = centenarian([{"age": "100-110", "value": 2}, *more])
    assert measure(run(scenario), "healthcare_cost") == pytest.approx(40)
    (warning,) = warned(scenario)
    assert "states.alive.cost: This has no possible value at age 111" in warning
    assert "50.0% of the years" in warning


@pytest.mark.parametrize(
    "row",
    [
        {"dead": {"formula": "0.1 * (age == 112) + 2 * (age > 112)", "unit": "probability"}},
        {"dead": {"formula": "0.1 * (age == 112) * sqrt(1 - 2 * (age > 112))", "unit": "probability"}},
        {"dead": {"formula": "0.1 * (age > 111)", "unit": "probability"}, "alive": "staying"},
    ],
)
def test_a_formula_that_becomes_impossible_past_110_keeps_its_last_value_with_a_warning(row):
    staying = {"formula": "1 - 0.1 * (age == 112)", "unit": "probability"}
    scenario = centenarian(row=row, parameters={"staying": staying} if "alive" in row else {})
    assert measure(run(scenario), "deaths") == pytest.approx(1 - 0.9**8)
    assert "no possible value at age 113" in warned(scenario)[0]


def test_a_lifetime_that_ends_with_many_alive_is_warned_of():
    (warning,) = warned(centenarian(row={"dead": chance(0.1)}, years=None))
    assert f"{0.9**11:.0%} of the cohort are still alive" in warning
    assert warned(centenarian(row={"dead": chance(0.5)}, years=None)) == []
