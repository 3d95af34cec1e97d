import math
import re
from pathlib import Path

import pytest

from microsim import InputError
from tests.models.cohort.towns import by_group, coefficients, run, town

AID = {"mortality": 0.9}
SMOKING = {"name": "smoking", "prevalence": 0.2}
NAMED = [{"age": 50, "group": name, "value": 1000} for name in ("most", "high", "middle", "low", "least")]
FIVE_DECILES = by_group(*[1000] * 7, age=50)[2:]
ENDS_IN_ONE = [{"age": "0-84", "value": 0.01}, {"age": "85+", "value": 1}]
CASES = [
    ({"population.people": NAMED, "interventions.aid.targeting": "most_deprived_20"}, "do not divide into fifths"),
    ({"population.people": FIVE_DECILES, "interventions.aid.targeting": "most_deprived_20"}, "numbered from 1"),
    ({"population.people": NAMED, "interventions.aid": {"income_change_percent": [9, 0, 0, 0, 0]}}, "no order"),
    ({"years": 21}, "at most 20"),
    ({"areas": ["twon"]}, "Did you mean 'town'"),
    ({"areas": []}, "no areas"),
    ({"age_bands": [16, 70, 50]}, "out of order"),
    ({"age_bands": [60]}, "No one is aged 60"),
    ({"standard": {40: 1}}, "standard"),
    ({"arms": {"both": ["aid", "aids"]}}, "unknown intervention, 'aids'"),
    ({"arms": {"both": ["aid", "aid"]}}, "twice"),
    ({"arms": {"baseline": ["aid"]}}, "baseline has no interventions"),
    ({"interventions": ["living_wages"]}, "Did you mean 'living_wage'"),
    ({"interventions.aid.mortality": None}, "no effect on mortality"),
    ({"interventions.aid.mortality": -1}, "below 0"),
    ({"interventions.aid.mortality": {"gain": 1}}, "'threshold' is missing"),
    ({"interventions.aid.eligible": 45}, "per: 100"),
    ({"interventions.aid.budget": 100}, "needs a cost"),
    ({"interventions.aid.confounding": 0.5}, "applies to changes in income"),
    ({"interventions.aid.targeting": "most_deprived_20"}, "do not divide into fifths"),
    ({"interventions.aid": {"income_change_percent": [1, 2]}}, "2 changes in income for 1 groups"),
    ({"interventions.aid": {"income_change_percent": [-100]}}, "impossible"),
    ({"interventions.aid.income_change_percent": [1]}, "given twice"),
    ({"rates": "triple_i_2019"}, "the people have none"),
    ({"rates.mortality": 0.01}, "no term `intercept`"),
    ({"rates.mortality": coefficients(intercept=38)}, "Check their signs"),
    ({"rates.mortality": coefficients(intercept=-5, aeg=0.1)}, "aeg"),
    ({"population.people": [{"age": 50, "value": 9}, {"age": 112, "value": 1}]}, "counts people aged 112"),
    ({"population.life_table": {"rows": ENDS_IN_ONE, "unit": "probability"}}, "within a year of reaching 85"),
    ({"population.people": 1000}, "no ages"),
    ({"population.people": [{"age": 40, "value": 1}, {"age": 42, "value": 1}]}, "no count for age 41"),
    ({"population.people": by_group(1, 1, 1, 1, 1, 1, age=50), "rates": "triple_i_2019"}, "6"),
    (
        {
            "interventions.aid.exposure": SMOKING,
            "interventions.other": {**AID, "exposure": {**SMOKING, "prevalence": 0.3}},
            "arms": {"both": ["aid", "other"]},
        },
        "other figures for 'smoking'",
    ),
]


@pytest.mark.parametrize(("overrides", "message"), CASES)
def test_bad_input_is_refused_with_its_place(overrides, message):
    with pytest.raises(InputError, match=message) as caught:
        run(town(interventions={"aid": AID}), overrides=overrides)
    assert str(caught.value.place)


def test_an_open_last_band_thins_out_with_age():
    scenario = town([{"age": "75+", "value": 1000}], age_bands=[16, 80])
    scenario["population"]["life_table"]["value"] = 0.2
    oldest = run(scenario).table("outcomes").filter(age=80)["people"].sum()
    assert oldest == pytest.approx(1000 / 2.71828, rel=0.002)


def test_a_users_counts_replace_scotlands_and_empty_age_bands_are_warned_of():
    people = [row for row in by_group(0, 500, 700, 0, 0, age="40-64") if row["value"]]
    result = run("triple-i", overrides={"population.people": people, "population.name": "isle", "areas": "all"})
    assert result.summary.filter(arm="living_wage", measure="treated").select("area", "value").rows() == [
        ("isle", 1200)
    ]
    assert "no one in 11 age bands" in result.manifest["warnings"][0]


def test_bands_so_wide_that_they_miss_deaths_are_warned_of():
    people = [{"age": "40-79", "value": 4000}]
    rates = {"mortality": coefficients(intercept=-12, age=0.1)}
    each = [-math.expm1(-math.exp(-12 + 0.1 * (age + 1.5))) for age in (*range(40, 80), 59.5)]
    missed = 1 - 40 * each.pop() / sum(each)
    wide, narrow = (
        run(town(people, rates=rates, age_bands=bands, standard={40: 1})).manifest["warnings"]
        for bands in ([40], list(range(40, 80, 5)))
    )
    assert f"misses {missed:.0%} of the first year's deaths" in wide[0]
    assert narrow == []


def test_an_area_made_of_those_that_have_an_intervention_gains_nothing_from_it():
    people = [{"area": area, "age": 50, "value": 100} for area in ("north", "south", "east", "west")]
    areas = {"both": ["north", "south"], "mixed": ["north", "east"]}
    aid = {**AID, "already_in": ["North", "south", "wests", "elsewhere"]}
    result = run(town(people, areas=areas, interventions={"aid": aid}))
    assert result.summary.filter(arm="aid", measure="treated")["value"].to_list() == [0, 200]
    misspelt, partly = result.manifest["warnings"][1:]
    assert "Did you mean 'west'" in misspelt
    assert "already in part of mixed," in partly


def test_groups_with_no_order_have_rates_but_no_gradient():
    result = run(town(NAMED))
    assert result.table("rates").filter(measure="hospital_stays")["rate"].to_list() == pytest.approx([20_000] * 5)
    assert result.table("inequality").select("absolute_gap", "sii", "rii").unique().rows() == [(None, None, None)]
    assert "no order" in result.manifest["warnings"][-1]


def test_a_model_without_stays_reports_none():
    result = run(town(interventions={"aid": AID}), overrides={"rates.hospital_stays": None})
    assert not result.summary["measure"].str.contains("hospital").any()


def test_the_manuals_scenarios_run_and_a_run_folder_repeats_itself(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "cohort.md").read_text(encoding="utf-8")
    scenarios = [text for text in re.findall(r"(?s)```yaml\n(.*?)```", manual) if text.startswith("use: triple-i\n")]
    assert scenarios
    for number, text in enumerate(scenarios):
        (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
        first = run(tmp_path / "s.yaml", out=tmp_path / str(number))
        assert run(first.path).summary.equals(first.summary)
