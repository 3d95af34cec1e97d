"""Markov scenarios that run, but not as they were meant to."""

import pytest

from tests.models.individual.cases import chance, rate
from tests.models.markov.cases import two_states, warned

CHANCES = {"m": rate(0.1), "q": chance(0.1), "ratio": 2, "scaled": "m * ratio"}


def unit_warnings(formula, unit):
    scenario = two_states({"formula": formula, "unit": unit}, parameters=CHANCES)
    return [text for text in warned(scenario) if "uses the parameter" not in text]


@pytest.mark.parametrize(
    ("formula", "unit", "words"),
    [
        ("m * ratio", "probability", "comes to a rate, from 'm', but is used as a probability"),
        ("scaled", "probability", "convert it with 1 - exp(-rate)"),
        ("min(m / 12 + 0.01, 1)", "probability", "comes to a rate"),
        ("1 - (1 - m)^ratio", "probability", "comes to a rate"),
        ("-log(1 - q)", "probability", "comes to a rate"),
        ("ratio * q", "rate", "convert it with -log(1 - probability)"),
        ("1 - exp(-m)", "rate", "comes to a probability"),
        ("m + q", "rate", "takes a rate for a probability, or the reverse"),
        ("1 - exp(-q * ratio)", "probability", "takes a rate for a probability, or the reverse"),
        ("-log(1 - m)", "rate", "takes a rate for a probability, or the reverse"),
    ],
)
def test_a_formula_that_takes_a_rate_for_a_probability_is_warned_of(formula, unit, words):
    (warning,) = unit_warnings(formula, unit)
    assert f"transitions.alive.dead: '{formula}'" in warning
    assert words in warning


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("1 - exp(-m)", "probability"),
        ("1 - exp(-scaled / 12)", "probability"),
        ("1 - exp(log(1 - q) * ratio)", "probability"),
        ("1 - (1 - q)^ratio", "probability"),
        ("q * exp(-m)", "probability"),
        ("m / (1 + m / 2)", "probability"),
        ("m / (m + scaled) * (1 - exp(-m - scaled))", "probability"),
        ("q * ratio / (1 - q + q * ratio)", "probability"),
        ("-log(1 - q) * ratio + m", "rate"),
        ("q / (1 - q / 2)", "rate"),
        ("m * (1 - q) * (cycle > 2)", "rate"),
        ("0.2 * (1 - exp(-m * cycle))", "rate"),
        ("m * cycle", "rate"),
    ],
)
def test_a_proper_conversion_gives_no_warning(formula, unit):
    assert unit_warnings(formula, unit) == []


def test_units_are_followed_into_arms_and_events():
    keys = {"parameters": {"q": chance(0.1), "m": rate(0.1)}, "arms": {"worse": {"q": "2 * m"}}}
    events = {"fall": {"chance": {"alive": {"formula": "3 * m", "unit": "probability"}}}}
    event, arm = warned(two_states("q", events=events, **keys))
    assert "events.fall.chance.alive: '3 * m' comes to a rate" in event
    assert "arms.worse.q: '2 * m' comes to a rate" in arm


def with_arms(**arms):
    states = {"alive": {"cost": "price"}, "dead": {"dead": True}}
    dying = {"formula": "0.1 * effect", "unit": "probability"}
    return two_states(dying, states=states, parameters={"effect": 1, "price": 0}, arms=arms)


@pytest.mark.parametrize(
    ("arms", "words"),
    [
        ({"drug": {"effect": 1}}, "arms.drug.effect: Arm 'drug' has exactly the results of 'baseline'"),
        ({"drug": {"effect": "1 - 0.3 * (year >= 2030)"}}, "`year` runs from 1 to 10"),
        ({"a": {"effect": 0.5}, "b": {"effect": 0.5}}, "Arm 'b' has exactly the results of 'a'"),
        (
            {"drug": {"price": 5, "effect": [{"cycle": 1, "value": 1}, {"cycle": 11, "value": 0.5}]}},
            "'effect' equals the baseline's throughout the run",
        ),
    ],
)
def test_an_arm_or_a_part_of_it_that_changes_nothing_is_warned_of(arms, words):
    (warning,) = warned(with_arms(**arms))
    assert words in warning


def test_arms_that_are_plainly_meant_give_no_warning():
    assert warned(with_arms(usual_care={}, placebo={"effect": 1, "price": 5}, drug={"effect": 0.5})) == []


def test_a_state_that_no_arm_reaches_is_warned_of_with_the_event_that_is_lost():
    keys = {
        "states": {"alive": {}, "ill": {}, "worse": {}},
        "parameters": {"onset": chance(0)},
        "transitions": {"alive": {"ill": "onset", "alive": "rest"}, "ill": {"worse": "rest"}},
        "events": {"care": {"chance": {"ill": rate(1)}, "cost": 10}},
    }
    keys["transitions"]["worse"] = {"worse": "rest"}
    ill, worse, care = warned(two_states(**keys))
    assert "states.ill: No one can reach the state 'ill'" in ill
    assert "'worse'" in worse
    assert "events.care: The event 'care' never happens" in care
    assert warned(two_states(arms={"exposed": {"onset": 0.1}}, years=2, **keys)) == []


def test_a_cohort_that_no_one_enters_is_warned_of():
    (warning,) = warned(two_states(prevalence=0))
    assert "prevalence: No one enters the cohort" in warning


def test_the_bundled_model_gives_no_warning():
    assert warned("york-smoking") == []
