"""Keys beside `use`: what a whole key drops, and how a dotted one changes only a part."""

import sys

import pytest

import microsim
from microsim import InputError
from microsim.cli import main
from microsim.models import load
from microsim.scenario import bundled, parse_override

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BMI = {"relative_risk": 1.3, "per": 5}
RISKS = ["smoking", "bmi", "alcohol", "inactivity", "diabetes"]


def scotland(**keys):
    return {"model": "individual", "population": "scotland", "years": 1, "risk_factors": ["smoking", "bmi"], **keys}


def chd(keys):
    return scotland(diseases=[{"use": "chd", **keys}])


def warnings_of(source, *assignments):
    scenario, said = load(source, [parse_override(text) for text in assignments]), []
    with scenario.warning(scenario.build(), said.append):
        return said


def risks_of(source):
    return load(source).build().diseases["chd"].relative_risks


def test_a_whole_key_still_replaces_but_names_what_it_drops_and_the_cure():
    source = chd({"relative_risks": {"bmi": BMI}})
    assert list(risks_of(source)) == ["bmi"]
    (warning,) = warnings_of(source)
    assert warning.startswith("diseases.0.relative_risks: ")
    assert "drops smoking, alcohol, inactivity, diabetes." in warning
    assert "`relative_risks.bmi: ...`" in warning


@pytest.mark.parametrize(
    ("keys", "left"),
    [
        ({"relative_risks.bmi": BMI}, RISKS),
        ({"relative_risks.bmi": BMI, "relative_risks.smoking": None}, RISKS[1:]),
        ({"relative_risks.bmi": BMI, "relative_risks": {}}, ["bmi"]),
    ],
)
def test_dotted_keys_change_or_drop_one_entry_with_no_warning(keys, left):
    risks = risks_of(chd(keys))
    assert (list(risks), risks["bmi"].relative_risk.value) == (left, 1.3)
    assert warnings_of(chd(keys)) == []


@pytest.mark.parametrize(
    ("source", "assignment", "lost"),
    [
        (chd({"costs": {"healthcare": {"per_case": 1}}}), None, "primary_care"),
        (chd({"relative_risks.smoking": {"relative_risk": 3}}), None, "decay"),
        (chd({"relative_risks.smoking.decay": {"rate": 0.1}}), None, "age_slope"),
        (chd({"relative_risks": dict.fromkeys(RISKS, BMI)}), None, "smoking.decay"),
        (scotland(risk_factors=[{"use": "smoking", "follow": {"quit": 0.1}}]), None, "start_until_age, relapse"),
        (chd({}), "risk_factors.bmi.categories={all: 0}", "obese"),
        (chd({}), "diseases.chd.costs={healthcare: {per_case: 1}}", "`diseases.chd.costs.healthcare=...`"),
        ("scotland-smoking", "arms.cessation_service.0.cessation={reach: 0.1, success: 0.1}", "cost"),
        (
            {"use": "impact-scotland", "arms": {"a": {"uptake": {"after_infarction.beta_blockers": {"times": 1.1}}}}},
            "arms.a.uptake={hypertension: {times: 1.1}}",
            "drops after_infarction.beta_blockers.",
        ),
        ("triple-i", "interventions.smoking_cessation.exposure={prevalence: 0.3}", "mortality, hospital_stays"),
    ],
)
def test_any_entries_that_a_mapping_loses_are_named(source, assignment, lost):
    (warning,) = warnings_of(source, *filter(None, [assignment]))
    assert lost in warning


@pytest.mark.parametrize(
    "assignment",
    [
        "diseases.chd.incidence={value: 0.01, unit: rate}",
        "diseases.chd.costs.healthcare={total: 1000}",
        "diseases.chd.utility.rows.0.value={distribution: uniform, min: 0.8, max: 0.9}",
        "diseases.chd={incidence: {value: 0.01, unit: rate}}",
        "population={people: 10, mortality: 0}",
        "diseases={flu: {incidence: 0.1}}",
        "arms={other: []}",
    ],
)
def test_replacing_what_is_evidently_meant_whole_gives_no_warning(assignment):
    assert warnings_of("scotland-prevention", "seed=2", "diseases.chd.title=x", assignment) == []


@pytest.mark.parametrize("name", bundled("scenarios"))
def test_no_bundled_scenario_loses_anything(name):
    assert warnings_of(name) == []


def test_a_scenarios_dotted_keys_reach_into_bundles_with_paths_from_their_own_file(toy):
    toy("my/gout.csv", "value\n0.25\n")
    toy("my/a.yaml", "use: ../s.yaml\ndiseases.gout.incidence: gout.csv\ndiseases.gout.incidence.scale: 2\n")
    model = load(toy("b.yaml", "use: my/a.yaml\narms.half.0.by: 0.1\n")).build()
    assert (model.incidence(), model.arms["half"][0].by) == (0.5, 0.1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("diseases.gaut.incidence: 0", "'diseases' has no 'gaut'. Did you mean 'gout'"),
        ("arms.halve: null", "'arms' has no 'halve'. Did you mean 'half'"),
        ("diseases.gout.incidense: 0", "Unknown key 'incidense'"),
    ],
)
def test_a_mistaken_dotted_key_is_refused_at_its_line(toy, line, message):
    with pytest.raises(InputError, match=f"a.yaml, line 2, .*{message}"):
        load(toy("a.yaml", f"use: s.yaml\n{line}\n")).build()


def test_changing_one_risk_keeps_smokings_effect_and_the_run_folder_repeats_it(tmp_path):
    source = chd({"relative_risks.bmi": BMI}) | {"arms": {"none": [{"remove_risk": {"factor": "smoking"}}]}}
    summary = microsim.run(source, people=1_000_000, out=tmp_path / "run").table("summary")
    cases = summary.filter(arm="none", measure="new_cases_chd")
    assert cases["difference"].item() == pytest.approx(-4700, abs=4 * cases["difference_se"].item())
    assert microsim.run(tmp_path / "run", out=False).table("summary").equals(summary)


@pytest.mark.parametrize("command", [["check"], ["run"], ["sweep", "--seeds", "2", "--workers", "1"]])
def test_check_run_and_sweep_each_warn_once_of_a_loss_and_of_a_tables_doubt(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "men.csv").write_text("age,value\n50,100\n")
    (tmp_path / "flu.yaml").write_text(
        "incidence: {value: 0.1, unit: rate}\ncosts: {healthcare: {per_case: 1}, primary_care: {per_case: 1}}\n"
    )
    (tmp_path / "s.yaml").write_text(
        "model: individual\nstart: 2025\nyears: 1\nclosed: true\n"
        "population: {people: men.csv, mortality: {value: 0, unit: rate}}\n"
        "diseases: [{use: flu.yaml, costs: {healthcare: {per_case: 2}}}]\n"
    )
    monkeypatch.setattr(sys, "argv", ["microsim", *command, "s.yaml"])
    with pytest.raises(SystemExit, match="0"):
        main()
    said = capsys.readouterr().err
    assert said.count("line 6, diseases.0.costs: This replaces") == said.count("taken as male") == 1
