"""What released versions wrote must still open, and their scenarios must still run.

When a test here fails, mend the code: never edit or remake the files beside it. See docs/outputs.md.
"""

import hashlib
import json
import math
import re
import zipfile
from pathlib import Path

import polars as pl
import pytest

import microsim
from microsim import InputError
from microsim.results.manifest import FORMAT
from tools.freeze_format import RELEASED, SWEEP, describe, freeze

pytestmark = pytest.mark.filterwarnings("ignore:The sweep lacks")


def value(summary, measure, arm="baseline"):
    return summary.filter(arm=arm, measure=measure)["value"].item()


def markov_by_hand(onsets, effect=1.0, price=0):
    """Discounted QALYs and costs. Moves come at the end of each year."""
    qalys = cost = 0.0
    for well, onset in zip((600, 400), onsets, strict=True):
        ill = 0.0
        for year in range(5):
            qalys += (0.9 * well + 0.5 * ill) / 1.03**year
            cost += (price * well + 3000 * ill) / 1.05**year
            well, ill = well * (0.99 - onset * effect), 0.8 * ill + well * onset * effect
    return qalys, cost


def check_markov(run):
    before, after = markov_by_hand((0.1, 0.05)), markov_by_hand((0.1, 0.05), 0.7, 400)
    for arm, expected in (("baseline", before), ("drug", after)):
        assert [value(run.summary, name, arm) for name in ("qalys", "healthcare_cost")] == pytest.approx(expected)
    benefit = after[0] - before[0] - (after[1] - before[1]) / 20000
    assert value(run.summary, "net_health_benefit", "drug") == pytest.approx(benefit)


def check_cohort(run):
    """Constant rates. A fifth are treated: half of the 40% who have twice the others' rate."""
    rates = [math.exp(-4 + male + deprived) for male in (0, 0.25) for deprived in (0, 0.5)]
    deaths = sum(2000 * (1 - math.exp(-4 * rate)) for rate in rates)
    exposed = [2 * rate / (0.4 * 2 + 0.6) for rate in rates]
    prevented = sum(400 * (math.exp(-4 * 0.8 * rate) - math.exp(-4 * rate)) for rate in exposed)
    stays = sum(2000 * math.exp(-rate * year - 2) for rate in rates for year in range(4))
    assert value(run.summary, "deaths") == pytest.approx(deaths)
    assert value(run.summary, "deaths", "walking") == pytest.approx(deaths - prevented)
    assert value(run.summary, "hospital_stays") == pytest.approx(stays)
    assert value(run.summary, "intervention_cost", "walking") == pytest.approx(1600 * 10)


def check_attribution(run):
    expected = 600 * 210 / 200 + 900 * 220 / 200
    answers = {
        "target_deaths_prevented": expected - 1200,
        "treatment_deaths_prevented": 12000 * (0.85 - 0.4) * 0.7 * 0.22 * 0.06,
        "risk_factor_deaths_prevented": expected * (0.3 / 1.3 - 0.22 / 1.22),
    }
    assert {measure: value(run.summary, measure) for measure in answers} == pytest.approx(answers)


def check_individual(run):
    """A version may change the luck, so counts need only be within four binomial standard errors."""

    def near(table, column, share, **keys):
        count = run.table(table).filter(**{"arm": "baseline", "year": 2020} | keys)[column].sum()
        assert count / 40000 == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / 20000))

    assert run.table("population").filter(arm="baseline", year=2020)["people"].sum() == pytest.approx(40000)
    near("population", "deaths", 0.02)
    near("diseases", "new_cases", 0.05)
    near("diseases", "new_cases", 0.05 / (0.75 + 0.25 * 3), arm="no_smoking")
    near("events", "count", 0.5 * 0.4, arm="service", event="screened")


CHECKS = {
    "individual": check_individual,
    "cohort": check_cohort,
    "markov": check_markov,
    "attribution": check_attribution,
}
FOLDERS = [*(f"run-{model}" for model in CHECKS), "sweep", "sweep-stopped", "sweep-failed"]


def check_sweep(sweep):
    runs = sweep.parameters.join(sweep.summary.filter(arm="drug", measure="qalys"), on=["draw", *sweep.keys])
    assert runs.height == 8 - sweep.missing
    for row in runs.iter_rows(named=True):
        onsets = [row[f"parameters.onset[group={group}]"] for group in (1, 2)]
        assert row["value"] == pytest.approx(markov_by_hand(onsets, row["arms.drug.effect"])[0])


def edit_manifest(folder, change):
    file = Path(folder, "manifest.json")
    file.write_text(json.dumps(change(json.loads(file.read_bytes()))))


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file() and file.name != ".lock"}


def test_todays_format_has_its_folders_and_they_are_never_made_again():
    with pytest.raises(SystemExit, match="never made again"):
        freeze(RELEASED / "format-1")
    assert (RELEASED / f"format-{FORMAT}").is_dir()


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_stored_folder_opens_with_every_value_and_input_as_it_was_written(stored, folder):
    run = microsim.open_run(folder)
    assert describe(run) == json.loads(Path("tables.json").read_bytes())[folder]
    copies = {record["file"]: record["sha256"] for record in run.manifest["inputs"] if "file" in record}
    assert len(copies) >= 2
    assert {file: hashlib.sha256(Path(folder, file).read_bytes()).hexdigest() for file in copies} == copies


@pytest.mark.parametrize("model", CHECKS)
def test_a_stored_run_its_repeat_and_its_scenario_all_give_the_known_answers(stored, model):
    old = microsim.open_run(f"run-{model}")
    again, fresh = microsim.run(f"run-{model}", out="again"), microsim.run(model, out=False)
    for run in (old, again, fresh):
        CHECKS[model](run)
    assert again.summary.equals(fresh.summary)
    assert set(old.manifest) <= set(again.manifest)
    assert set(old.summary.select("measure", "unit").rows()) <= set(again.summary.select("measure", "unit").rows())
    for name in old.tables:
        assert old.table(name).schema.items() <= again.table(name).schema.items(), name


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_stored_folder_is_queried(stored, cli, folder):
    status, out, err = cli("query", folder, "SELECT value FROM summary WHERE value IS NOT NULL", "--csv")
    assert status == 0
    plain = pl.read_parquet(f"{folder}/summary.parquet")["value"].drop_nulls().to_list()
    assert list(map(float, out.split()[1:])) == plain
    lacking = {"sweep-stopped": "5 of its 8", "sweep-failed": "1 of its 2"}
    assert err == (f"Warning: The sweep lacks {lacking[folder]} runs.\n" if folder in lacking else "")


def test_stored_folders_are_reported_on_with_no_chart_left_out(stored, cli):
    status, _, err = cli("report", *FOLDERS, "--out", "all.html")
    assert status == 0
    assert [line for line in err.splitlines() if not re.search(r"of (its|the sweep's) \d runs", line)] == []
    page = Path("all.html").read_text(encoding="utf-8")
    assert all(microsim.open_run(folder).manifest["title"] in page for folder in FOLDERS)
    assert cli("report", "run-individual", "sweep", "--out", "two.xlsx")[0] == 0
    assert b"no_smoking" in zipfile.ZipFile("two.xlsx").read("xl/sharedStrings.xml")


def test_a_stored_sweep_gives_the_known_answers_and_is_analysed(stored, cli):
    sweep = microsim.open_run("sweep")
    check_sweep(sweep)
    assert (sweep.keys, sweep.draws, sweep.planned, sweep.missing) == (("parameters.onset.file",), 4, 8, 0)
    gains = sweep.summary.filter(arm="drug", measure="qalys")["difference"].to_list()
    means = sweep.intervals().filter(arm="drug", measure="qalys")["mean"].to_list()
    assert means == pytest.approx([sum(gains[0::2]) / 4, sum(gains[1::2]) / 4])
    for command in (["evaluate", "run-markov"], ["evaluate", "sweep"], ["voi", "sweep"]):
        status, out, _ = cli(*command)
        assert status == 0 and "drug" in out


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stored_simulation_is_attributed(stored):
    simulation = {"folder": "run-individual", "disease": "heart_disease", "arm": "no_smoking", "against": "baseline"}
    summary = microsim.run({"model": "attribution", "simulation": simulation}, out=False).summary
    deaths = microsim.open_run("run-individual").table("diseases").filter(arm="no_smoking")["deaths"].sum()
    assert value(summary, "deaths") == pytest.approx(deaths)


def test_a_stored_failure_keeps_its_error(stored):
    (failure,) = microsim.open_run("sweep-failed").failures.to_dicts()
    assert (failure["run"], failure["draw"], json.loads(failure["settings"])) == (1, 0, {"years": 0})
    assert "years: 0 is not allowed" in failure["error"]
    assert str(Path("sweep-failed").absolute()) in failure["replay"]


def test_a_stopped_sweep_resumes_under_its_own_version_and_starts_afresh_under_any_other(stored):
    same_version = microsim.open_run("sweep-stopped").manifest["versions"]["microsim"] == microsim.__version__
    sweep = microsim.run_sweep("markov", **SWEEP, workers=1, out="sweep-stopped", overwrite=not same_version)
    assert sweep.missing == 0
    check_sweep(sweep)
    drawn = microsim.open_run("sweep").table("parameters")["value"].to_list()
    assert sweep.table("parameters")["value"].to_list() == pytest.approx(drawn, rel=1e-6)


def test_another_versions_sweep_is_not_resumed_or_replayed_and_still_opens(stored, cli):
    edit_manifest("sweep-stopped", lambda old: old | {"versions": old["versions"] | {"microsim": "0.0.1"}})
    Path("sweep-stopped/plan.json").write_text('{"laid out": "another way"}')
    before = contents("sweep-stopped")
    with pytest.raises(InputError, match=r"started with microsim 0\.0\.1.*still open"):
        microsim.run_sweep("markov", **SWEEP, workers=1, out="sweep-stopped")
    assert "started with microsim 0.0.1" in cli("replay", "sweep-stopped", "0")[2]
    assert contents("sweep-stopped") == before
    check_sweep(microsim.open_run("sweep-stopped"))


@pytest.mark.parametrize("folder", ["run-markov", "sweep"])
def test_a_newer_format_is_refused_by_everything_that_opens_a_folder(stored, cli, folder):
    edit_manifest(folder, lambda _: {"format": FORMAT + 1})
    Path("extends.yaml").write_text(f"use: ./{folder}\n")
    Path("explains.yaml").write_text(f"model: attribution\nsimulation: {{folder: {folder}, disease: any}}\n")
    before = contents(folder)
    message = f"has format {FORMAT + 1}, and this microsim reads up to format {FORMAT}. Upgrade microsim."
    for function in (microsim.open_run, microsim.charts, microsim.evaluate, microsim.value_of_information):
        with pytest.raises(InputError, match=message):
            function(folder)
    commands = [
        *(f"{command} {folder}" for command in ("report", "evaluate", "voi", "run", "check", "sweep", "gradients")),
        *(f"{command} markov --out {folder} --overwrite" for command in ("run", "sweep")),
        *(f"run {file}" for file in (f"{folder}/scenario.yaml", "extends.yaml", "explains.yaml")),
        f"sweep markov --out {folder}",
        f"query {folder} SELECT",
        f"replay {folder} 0",
        f"init copy --from {folder}",
    ]
    for command in commands:
        status, out, err = cli(*command.split())
        assert (status, out, message in err) == (2, "", True), f"{command}: {err}"
    assert contents(folder) == before


def test_no_stored_file_names_a_machines_folders():
    files = [file for file in RELEASED.glob("format-*/**/*") if file.is_file()]
    texts = {file: pl.read_parquet(file).write_csv() for file in files if file.suffix == ".parquet"}
    texts |= {file: file.read_text(encoding="utf-8") for file in files if file not in texts}
    assert len(texts) > 50
    assert [file for file, text in texts.items() if re.search(r"""(^|[\s"',])(/\w+/|[A-Z]:\\)""", text)] == []
