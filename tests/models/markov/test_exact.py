"""The Markov model against closed forms, matrix algebra and the individual engine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from tests.models.individual.cases import assert_count, chance, cohort, measure, rate, run, total, yearly
from tests.models.markov.cases import by_group, discounting, two_states


def occupancy(result, state, **where):
    return yearly(result, "states", "people", state=state, **where)


@pytest.mark.parametrize(("half_cycle", "lived"), [(True, 0.95), (False, 1)])
def test_discounted_years_and_costs_are_geometric_series(half_cycle, lived):
    states = {"alive": {"utility": 0.8, "cost": 50}, "dead": {"dead": True}}
    result = run(two_states(states=states, half_cycle=half_cycle, economics=discounting(0.06, 0.015)))

    def series(discount):
        step = 0.9 / (1 + discount)
        return 1000 * lived * (1 - step**10) / (1 - step)

    assert measure(result, "deaths") == pytest.approx(1000 * (1 - 0.9**10))
    assert measure(result, "life_years") == pytest.approx(series(0))
    assert measure(result, "qalys") == pytest.approx(0.8 * series(0.015))
    assert measure(result, "healthcare_cost") == pytest.approx(50 * series(0.06))
    assert total(result, "economics", "discounted", item="qalys") == pytest.approx(0.8 * series(0.015))
    assert total(result, "economics", "value", item="healthcare_cost") == pytest.approx(50 * series(0))


def test_a_rate_of_two_is_a_probability_of_0_8647():
    assert measure(run(two_states(rate(2), years=1)), "deaths") == pytest.approx(864.7, abs=0.05)


def test_rates_compete():
    states = {"alive": {}, "a": {"dead": True}, "b": {"dead": True}}
    result = run(two_states(states=states, transitions={"alive": {"a": rate(0.3), "b": rate(0.1)}}))
    assert occupancy(result, "a") == pytest.approx(750 * (1 - np.exp(-0.4 * np.arange(10))))


def test_short_cycles_approach_the_continuous_process():
    states = {"well": {}, "ill": {}, "dead": {"dead": True}}
    moves = {"well": {"ill": rate(0.2), "dead": rate(0.05)}, "ill": {"well": rate(0.4), "dead": rate(0.3)}}
    result = run(two_states(states=states, transitions=moves, years=3, cycles_per_year=365))
    generator = np.array([[-0.25, 0.2], [0.4, -0.7]])
    years = np.linalg.solve(generator, expm(3 * generator) - np.eye(2))[0].sum()
    assert measure(result, "life_years") == pytest.approx(1000 * years, rel=2e-4)


@pytest.mark.parametrize(("per", "surviving"), [("year", 0.9**2), ("cycle", 0.9**24)])
def test_a_probability_is_for_the_time_that_the_scenario_says(per, surviving):
    result = run(two_states(years=2, cycles_per_year=12, probabilities_per=per))
    assert measure(result, "deaths") == pytest.approx(1000 * (1 - surviving))


@given(st.integers(1, 5), st.integers(0, 2**32))
def test_any_chain_follows_the_powers_of_its_matrix(size, seed):
    rng, names = np.random.default_rng(seed), "abcde"[:size]
    matrix, first = rng.dirichlet(np.ones(size), size), rng.dirichlet(np.ones(size))
    moves = {a: {b: chance(float(matrix[i, j])) for j, b in enumerate(names)} for i, a in enumerate(names)}
    initial = dict(zip(names, first.tolist(), strict=True))
    result = run(two_states(states={name: {} for name in names}, transitions=moves, initial=initial, years=4))
    expected = [1000 * first @ np.linalg.matrix_power(matrix, power) for power in range(4)]
    assert np.column_stack([occupancy(result, name) for name in names]) == pytest.approx(np.array(expected))


def test_chances_follow_age_sex_group_cycle_and_year():
    parameters = {
        "by_age": [{"age": "60-61", "value": 0.1}, {"age": "62+", "value": 0.2}],
        "by_sex": [{"sex": "female", "value": 1}, {"sex": "male", "value": 1.5}],
        "by_group": by_group(2, 1),
        "by_cycle": [{"cycle": 1, "value": 0.5}, {"cycle": 2, "value": 1}],
        "by_year": [{"year": 2020, "year_end": 2022, "value": 1}, {"year": 2023, "year_end": 2023, "value": 0.1}],
    }
    people = [{"age": 60, "group": group, "value": 200} for group in (1, 2)]
    dying = {"formula": "by_age * by_sex * by_group * by_cycle * by_year", "unit": "probability"}
    result = run(two_states(dying, parameters=parameters, people=people, start=2020, years=5, age_bands=[0, 62]))
    expected = 100 * np.cumprod([1, 1 - 0.15, 1 - 0.3, 1 - 0.6, 1 - 0.06])
    assert occupancy(result, "alive", sex="male", group="1") == pytest.approx(expected)
    assert occupancy(result, "alive", sex="male", group="1", age=62) == pytest.approx(expected * [0, 0, 1, 1, 1])


def test_formulas_know_age_cycle_and_powers():
    states = {"alive": {"cost": "-2^2 + max(age - 50, 1, 0) * (cycle <= 2) + sqrt(4) * log(exp(year))"}}
    keys = {"states": states, "transitions": {"alive": {"alive": "rest"}}, "people": [{"age": 53, "value": 1}]}
    assert yearly(run(two_states(years=3, **keys)), "economics", "value", item="healthcare_cost") == pytest.approx(
        [-4 + 3 + 2, -4 + 4 + 4, -4 + 6]
    )


def test_a_lifetime_ends_with_the_youngest_and_no_one_is_lost_past_the_oldest_age():
    people = [{"age": 100, "value": 10}, {"age": 109, "value": 30}]
    result = run(two_states(people=people, years=None, prevalence=0.5))
    assert yearly(result, "states", "people") == pytest.approx([20] * 11)
    assert occupancy(result, "alive") == pytest.approx(20 * 0.9 ** np.arange(11))


def test_composition_spreads_each_group_and_keeps_its_size():
    weights = [{"age": 30, "value": 1}, {"age": 70, "value": 3}]
    result = run(two_states(people=by_group(100, 200), composition=weights, age_bands=[0, 50], years=1))
    assert total(result, "population", "people", group="2", age=50) == pytest.approx(150)


def test_events_count_person_years_starters_and_moves():
    events = {
        "fall": {"chance": {"alive": rate(2)}, "cost": 3, "qalys_lost": 0.1},
        "jab": {"chance": {"alive": chance(0.5)}, "cost": 7, "intervention": True},
        "funeral": {"moves": [["alive", "dead"]], "cost": 11},
    }
    result = run(two_states(years=1, events=events))
    assert [measure(result, name) for name in events] == pytest.approx([1900, 500, 100])
    assert measure(result, "qalys") == pytest.approx(950 - 190)
    assert measure(result, "healthcare_cost") == pytest.approx(1900 * 3 + 100 * 11)
    assert measure(result, "intervention_cost") == pytest.approx(500 * 7)


def test_an_arm_reaches_every_formula_that_uses_its_parameter_and_an_empty_one_changes_nothing():
    parameters = {"dying": {"formula": "2 * risk", "unit": "probability"}, "risk": 0.05}
    result = run(two_states("dying", parameters=parameters, arms={"same": {}, "safer": {"risk": 0.01}}))
    assert not result.summary.filter(arm="same")["difference"].abs().sum()
    assert measure(result, "deaths", "safer") == pytest.approx(1000 * (1 - 0.98**10))


def test_the_individual_engine_agrees_on_illness_and_death():
    size, other, onset, fatality = 200_000, 0.03, 0.08, 0.2
    fatal = chance([{"years_since_diagnosis": 0, "value": 0}, {"years_since_diagnosis": 1, "value": fatality}])
    disease = {"incidence": chance(onset), "case_fatality": fatal}
    economics = {"currency": "GBP", "price_year": 2020, "utility": 0.8, "discount_health": 0.035}
    people = run(cohort(size, death=other, years=8, diseases={"ill": disease}, economics=economics))
    moves = {
        "well": {"ill": chance(onset * (1 - other)), "dead": chance(other), "well": "rest"},
        "ill": {"dead": chance(1 - (1 - other) * (1 - fatality)), "ill": "rest"},
    }
    states = {"well": {"utility": 0.8}, "ill": {"utility": 0.8}, "dead": {"dead": True}}
    chain = run(two_states(people=size, years=8, states=states, transitions=moves, economics=discounting(health=0.035)))
    for column in ("people", "deaths"):
        for counted, expected in zip(*(yearly(it, "population", column) for it in (people, chain)), strict=True):
            assert_count(counted, expected, size * (1 + 1e-9))
    # A person's years have a standard deviation under 2.5, and their mean is over 6.
    for name in ("life_years", "qalys"):
        assert measure(people, name) == pytest.approx(measure(chain, name), rel=4 * 2.5 / 6 / size**0.5)
