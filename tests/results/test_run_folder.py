import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import microsim
from microsim import InputError
from microsim.results import Draft
from microsim.scenario.bundles import bundled, origin_of


def cases(run):
    return run.query("SELECT value FROM summary WHERE measure = 'cases'")["value"].to_list()


def test_a_run_reads_the_same_from_its_folder_and_from_memory(toy):
    in_memory = microsim.run("s.yaml", out=False)
    assert in_memory.path is None
    assert not Path("runs").exists()
    microsim.run("s.yaml")
    run = microsim.open_run("runs/s")
    assert cases(run) == [2000, 1000]
    assert run.tables == in_memory.tables == ("summary", "arms")
    assert run.scan("summary").collect().equals(in_memory.summary)
    assert run.to_pandas("arms")["arm"].tolist() == ["baseline", "half"]


def test_running_again_takes_the_next_free_name(toy):
    assert [microsim.run("s.yaml").path.name for _ in range(3)] == ["s", "s-2", "s-3"]
    assert len(list(Path("runs").iterdir())) == 3


def test_the_manifest_records_the_seed_the_warnings_and_every_input(toy):
    toy("p.py", "FACTOR = 1\n")
    with pytest.warns(UserWarning, match="long time"):
        run = microsim.run("s.yaml", seed=7, overrides={"years": 60, "plugins": ["p.py"]})
    manifest = json.loads((run.path / "manifest.json").read_text())
    assert (manifest["format"], manifest["status"], manifest["seed"]) == (1, "complete", 7)
    assert manifest["overridden"] == ["years", "plugins", "seed"]
    assert manifest["warnings"] == ["That is a long time."]
    assert manifest["versions"]["toy-model"] == "1.0"
    names = [Path(entry["origin"]).name for entry in manifest["inputs"]]
    assert names == ["s.yaml", "village.yaml", "gout.yaml", "p.py", "incidence.csv"]
    for entry in manifest["inputs"]:
        assert entry["sha256"] == hashlib.sha256(Path(entry["origin"]).read_bytes()).hexdigest()
    table = manifest["inputs"][-1]
    assert (table["key"], table["evidence"], table["source"]) == ("diseases.gout.incidence", "assumed", "made up")


def test_the_manifest_names_a_bundled_input_without_the_place_it_is_installed_in():
    assert origin_of(bundled("scenarios")["w6"]) == "bundled:scenarios/w6.yaml"


def test_a_moved_folder_runs_again_without_the_original_inputs(toy):
    toy("own/a/data/i.csv", "value\n0.01\n")
    toy("own/b/data/i.csv", "value\n0.02\n")
    toy("own/p.py", "FACTOR = 2\n")
    rows = {"sex": ["female", "male"], "value": [0.03, 0.05]}
    diseases = {
        "a": {"incidence": "own/a/data/i.csv", "title": "own/a/data/i.csv"},
        "b": {"incidence": {"file": "own/b/data/i.csv"}},
        "polars": {"incidence": pl.DataFrame(rows)},
        "pandas": {"incidence": {"rows": pd.DataFrame(rows).set_index("sex"), "scale": 2}},
    }
    first = microsim.run("s.yaml", overrides={"diseases": diseases, "plugins": ["own/p.py"]}, out="first")
    assert cases(first) == pytest.approx([3000, 1500])
    summary = first.summary
    shutil.rmtree("own")
    Path("first").rename("moved")
    assert microsim.run("moved", out="moved", overwrite=True).summary.equals(summary)
    assert "title: own/a/data/i.csv" in Path("moved/scenario.yaml").read_text()


def test_a_finished_run_is_replaced_only_when_asked_and_only_by_a_finished_one(toy):
    microsim.run("s.yaml", out="o")
    with pytest.raises(InputError, match="already holds a run"):
        microsim.run("s.yaml", out="o", overrides={"years": 2})
    with pytest.raises(InputError, match="above 1"):
        microsim.run("s.yaml", out="o", overwrite=True, overrides={"diseases.gout.incidence": 5})
    assert cases(microsim.open_run("o")) == [2000, 1000]
    assert cases(microsim.run("s.yaml", out="o", overwrite=True, overrides={"years": 2})) == [4000, 2000]
    assert not list(Path("o").glob(".*"))


@pytest.mark.parametrize("name", ["o", "o/thesis.txt", "o/manifest.json"])
def test_overwrite_never_replaces_what_is_not_a_run(toy, name):
    precious = toy(name, '{"format": 1}')
    with pytest.raises(InputError, match=r"not a run folder|not the manifest of a run"):
        microsim.run("s.yaml", out="o", overwrite=True)
    assert precious.read_text() == '{"format": 1}'


def test_an_empty_folder_with_an_awkward_name_is_filled(toy):
    Path("my [new] run*").mkdir()
    assert cases(microsim.run("s.yaml", out="my [new] run*")) == [2000, 1000]


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_that_race_for_one_folder_are_both_kept(toy, exists):
    if exists:
        Path("o").mkdir()
    with Draft("s", Path("o")) as slower:
        microsim.run("s.yaml", out="o")
        assert slower.publish({}, {}).name == "o-2"
    assert cases(microsim.open_run("o")) == [2000, 1000]


def test_a_refused_run_leaves_nothing_behind(toy):
    with pytest.raises(InputError, match=r"diseases\.gout\.incidence\.file: There is no file"):
        microsim.run("s.yaml", overrides={"diseases.gout.incidence.file": "none.csv"})
    assert not list(Path().glob("runs/*"))


def test_names_cannot_lead_outside_the_folder(toy):
    frame = pl.DataFrame({"value": [0.1]})
    run = microsim.run("s.yaml", overrides={"diseases": {"/../../../x": {"incidence": frame}}})
    assert all(file.is_relative_to(run.path) for file in Path.cwd().rglob("*.parquet"))
    with Draft("../../up") as draft:
        assert draft.target.parent == Path("runs")
        with pytest.raises(InputError, match="cannot be named"):
            draft.publish({"../t": frame}, {})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade microsim"),
        ({"status": "running"}, "did not finish"),
        ({"tables": ["../summary"]}, "damaged"),
        ({"tables": ["lost"]}, "lacks lost.parquet"),
    ],
)
def test_a_newer_unfinished_or_damaged_folder_is_refused(toy, change, message):
    run = microsim.run("s.yaml")
    (run.path / "manifest.json").write_text(json.dumps(run.manifest | change))
    with pytest.raises(InputError, match=message):
        microsim.open_run(run.path)


def test_an_unknown_table_gets_the_nearest_name(toy):
    with pytest.raises(InputError, match="Did you mean 'summary'"):
        microsim.run("s.yaml", out=False).scan("sumary")
