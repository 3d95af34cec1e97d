import re
from pathlib import Path

import pytest

from microsim import InputError, Runtime
from microsim.decisions.evaluation import Evaluation, InputSet
from microsim.models import load
from microsim.models.keys import Discounting
from microsim.models.markov.inputs import Event, Inputs, Population, State
from tests.models.individual.cases import chance, measure, rate, run
from tests.models.markov.cases import by_group, two_states

DOCS = Path(__file__).parents[3] / "docs"
OLD = chance([{"age": "0-61", "value": 0.1}, {"age": "62+", "value": 0.7}])


def row(**moves):
    return {"transitions": {"alive": moves}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (row(dead=chance(0.1), alive=chance(0.8)), r"transitions\.alive: The transitions from 'alive' sum to 0\.9,"),
        (row(dead=chance(0.1)), "write `rest`"),
        (row(dead=OLD, alive=chance(0.9)) | {"people": [{"age": 60, "value": 1}]}, r"sum to 1\.6 at age 62"),
        (row(dead="rest", alive="rest"), "`rest` more than once"),
        (row(dead=0.1, alive="rest"), "rate or a probability"),
        (row(daed=chance(0.1), alive="rest"), "Did you mean 'dead'"),
        (row(dead=rate(0.1), alive=rate(1)), "Staying in a state has no rate"),
        (row(dead=OLD, alive="rest"), "the cohort has no ages"),
        (row(dead="risks", alive="rest") | {"parameters": {"risk": chance(0.1)}}, "Did you mean 'risk'"),
        (row(dead={"formula": "m", "unit": "probability"}) | {"parameters": {"m": rate(1)}}, "'m' is a rate"),
        (
            row(dead="p", alive="rest") | {"parameters": {"p": chance(0.1)}, "arms": {"x": {"p": 1.5}}},
            r"1\.5 in arm 'x'",
        ),
        ({"parameters": {"p": chance(0.1)}, "arms": {"x": {"p": rate(0.1)}}}, "'p' is a probability"),
        ({"transitions": {}}, "no transitions from 'alive'"),
        ({"transitions": {"dead": {"alive": "rest"}}}, "leaves the dead state 'dead'"),
        ({"states": {"alive": {}, "dead": {}}}, "`dead: true`"),
        (row(dead=chance(by_group(0.1, 0.2)), alive="rest"), "the cohort has no groups"),
        ({"parameters": {"a": [{"cycle": 0, "value": 500}, {"cycle": 1, "value": 0}]}}, "first cycle is 1"),
        ({"age_bands": [0, 50]}, "cohort has no ages"),
        ({"initial": {"alive": 0.5}}, r"initial shares sum to 0\.5"),
        ({"parameters": {"a": "b", "b": "a"}}, "in a circle"),
        ({"parameters": {"a": "1 / (cycle - 3)"}}, "inf at cycle 3"),
        ({"parameters": {"age": 1}}, "could not use the name 'age'"),
        ({"parameters": {"a": "1 +"}}, r"parameters\.a.*is not a formula"),
        ({"parameters": {"a": "len('text')"}}, "is not a formula"),
        ({"parameters": {"a": "1 < cycle < 3"}}, "is not a formula"),
        ({"parameters": {"a": {"vlaue": 1}}}, "Did you mean 'value'"),
        ({"arms": {"x": {"risk": 1}}}, "no parameter 'risk'"),
        ({"cycles_per_year": 12}, "for a cycle or for a year"),
        ({"population": {"people": [{"age": 50, "value": 9}, {"age": 112, "value": 1}]}}, "counts people aged 112"),
        ({"years": None}, "no lifetime"),
        ({"states": {"alive": {"utility": 80}, "dead": {"dead": True}}}, "at most 1"),
        ({"events": {"x": {"cost": 1}}}, "Nothing makes this event happen"),
        ({"events": {"x": {"moves": [["dead", "alive"]]}}}, "no living state 'dead'"),
        ({"evaluation": {"threshold": 1, "costs": ["drugs"]}}, "no cost 'drugs'"),
    ],
)
def test_bad_input_is_refused_by_name_when_checked(keys, message):
    with pytest.raises(InputError, match=message):
        load(two_states(**keys)).build().check(Runtime())


def test_an_open_band_and_an_arm_that_can_change_nothing_are_warned_of():
    keys = {
        "people": [{"age": "70+", "value": 1}],
        "parameters": {"risk": chance(0.1), "effect": 1, "spare": "2 * effect"},
        "arms": {"idle": {"effect": 0.5}, "real": {"effect": 0.5, "risk": "0.1 * effect"}},
    }
    open_band, spare, idle = run(two_states("risk", **keys)).manifest["warnings"]
    assert "from age 70 is spread evenly to 110, so its people average 90" in open_band
    assert "the parameter 'spare'" in spare
    assert "Arm 'idle' replaces 'effect'" in idle


def test_a_misspelt_parameter_is_warned_of():
    scenario = two_states("risk", parameters={"risk": chance(0.1)})
    (warning,) = run(scenario, overrides={"parameters.risks": 0.5}).manifest["warnings"]
    assert "'risks', so it changes nothing. Did you mean 'risk'?" in warning


def test_an_events_yearly_probability_in_shorter_cycles_is_of_at_least_one_and_says_so():
    keys = {"years": 1, "cycles_per_year": 2, "probabilities_per": "year"}
    result = run(two_states(chance(0), events={"fall": {"chance": {"alive": chance(0.75)}}}, **keys))
    assert measure(result, "fall") == pytest.approx(1000)
    assert "at least one in a year" in result.manifest["warnings"][0]


def test_a_sample_size_cannot_resize_the_cohort():
    with pytest.raises(InputError, match="people: `people` is the size of a sample"):
        run(two_states(), people=5)


def test_an_event_named_like_another_measure_leaves_that_measure_alone():
    result = run(two_states(years=1, events={"deaths": {"chance": {"alive": chance(0.5)}}}))
    assert [measure(result, name) for name in ("deaths", "events_deaths")] == pytest.approx([100, 500])


def test_a_bare_path_is_a_table_and_the_run_folder_runs_again(tmp_path):
    (tmp_path / "cost.csv").write_text("cycle,value\n1,100\n2,10\n")
    (tmp_path / "m.yaml").write_text(
        "model: markov\nyears: 3\nstates:\n  on: {cost: cost.csv}\ntransitions:\n  on: {on: rest}\n"
    )
    first = run(tmp_path / "m.yaml", out=tmp_path / "run")
    (tmp_path / "cost.csv").unlink()
    assert measure(first, "healthcare_cost") == measure(run(first.path), "healthcare_cost") == pytest.approx(120)


def test_the_manuals_example_runs_and_every_key_is_described(tmp_path):
    markov, evaluation = ((DOCS / name).read_text(encoding="utf-8") for name in ("markov.md", "evaluation.md"))
    (tmp_path / "m.yaml").write_text(re.findall(r"```yaml\n(.*?)```", markov, re.DOTALL)[0])
    assert measure(run(tmp_path / "m.yaml"), "diagnosis", "drug", "difference") < 0
    for page, classes in (
        (markov, (Inputs, Population, Discounting, State, Event)),
        (evaluation, (Evaluation, InputSet)),
    ):
        keys = {field.alias or name for each in classes for name, field in each.model_fields.items()}
        assert {key for key in keys if not re.search(rf"`(\w+\.)?{key}\b", page)} <= {"title", "seed", "plugins"}
