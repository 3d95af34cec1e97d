"""Cohort scenarios that run, but do less or cost otherwise than they seem to."""

import pytest

from tests.models.cohort.towns import by_group, measure, run, town
from tests.models.individual.cases import rate
from tests.models.markov.cases import warned

AID = {"mortality": 0.9}
NO_ONE = {"prevalence": 0}


def doubts(aid, **keys):
    people = by_group(*[1000] * 5, age=50)
    return warned(town(people, interventions={"aid": aid}, age_bands=[50], standard={50: 1}) | keys)


@pytest.mark.parametrize(
    ("aid", "words"),
    [
        (AID | {"eligible": 0}, "aid.eligible: 'aid' treats no one, since no one in the cohort is eligible"),
        (AID | {"exposure": NO_ONE}, "aid.exposure: 'aid' treats no one, since no one in the cohort is exposed"),
        (AID | {"number": 0}, "aid.number: 'aid' treats no one"),
        (AID | {"already_in": ["town"]}, "aid.already_in: 'aid' is already in every area"),
        ({"mortality": 1}, "aid.mortality: 'aid' changes no one's health"),
        ({"income_change_percent": [0, 0, 1, 1, 1], "targeting": "most_deprived_40"}, "changes no one's health"),
        (AID | {"targeting": "proportionate_to_need"}, "since it treats all the eligible"),
        (AID | {"targeting": "proportionate_to_need", "number": 9}, "since everyone has the same need"),
        (AID | {"budget": 1000, "cost": 10, "setup_cost": 80}, "aid.budget: 'aid' costs 1,080, which is over its"),
        (AID | {"budget": 1e6, "cost": 10}, "finds 5,000 eligible people in town. Only they are treated and costed."),
        (AID | {"treatment_years": 3}, "aid.treatment_years: 'aid' has 2 years of treatment after the run ends"),
    ],
)
def test_an_intervention_that_does_less_than_it_seems_to_is_warned_of(aid, words):
    (warning,) = doubts(aid)
    assert words in warning


@pytest.mark.parametrize(
    "aid",
    [AID | {"budget": 1000, "cost": 3}, {"mortality": 1, "yearly_cost": 5}, {"mortality": 1, "hospital_stays": 2}],
)
def test_a_sound_intervention_gives_no_warning(aid):
    assert doubts(aid) == []


def test_fixed_costs_that_no_one_bears_are_warned_of():
    aid = AID | {"exposure": NO_ONE, "yearly_cost": 500}
    assert measure(run(town(interventions={"aid": aid})), "intervention_cost", "aid") == 0
    assert "aid.yearly_cost: The fixed costs of 'aid' are not counted" in doubts(aid)[1]


def test_an_intervention_in_no_arm_and_an_arm_that_repeats_another_are_warned_of():
    interventions = {"aid": AID, "help": AID, "spare": AID}
    unused, twin = doubts(AID, interventions=interventions, arms={"a": ["aid", "help"], "b": ["help", "aid"]})
    assert "arms: No arm has 'spare'" in unused
    assert "Arm 'b' has the same interventions as 'a'" in twin


def test_a_cost_of_stays_with_no_stays_is_warned_of():
    economics = {"currency": "GBP", "price_year": 2020, "stay_cost": 100}
    (warning,) = doubts(AID, economics=economics, rates={"mortality": town()["rates"]["mortality"]})
    assert "economics.stay_cost: There are no rates of hospital stays" in warning


def test_a_life_table_that_leaves_many_alive_at_the_oldest_age_is_warned_of():
    (warning,) = doubts(AID, population=town()["population"] | {"life_table": rate(0.01)})
    assert "54% of the cohort would live past 110" in warning  # exp(-0.01 × 61)


def test_the_bundled_interventions_give_no_warning():
    assert warned("triple-i") == []
