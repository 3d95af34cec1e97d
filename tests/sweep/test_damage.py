"""A sweep's folder after a full disk, a broken copy or a failing drive."""

import errno
import json
import os
import time
from pathlib import Path

import polars as pl
import pytest

import microsim
from microsim import InputError

OPTIONS = {"draws": 4, "design": "lhs", "block": 2, "grid": {"other": [0, 1]}, "runs_per_task": 2}
DAMAGES = {
    "cut short": lambda content: content[: len(content) // 2],
    "emptied": lambda content: b"",
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:60] + bytes([content[60] ^ 1]) + content[61:],
}


def spoil(pattern, damage):
    file = sorted(Path("out").glob(pattern))[-1]
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    return file


def written():
    return {file: file.stat().st_mtime_ns for file in Path("out").glob("*.parquet/*")}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("table", ["by_sex", "runs"])
def test_resuming_names_a_damaged_part_and_redoes_its_task_alone(sweep, same, table, damage):
    sweep(**OPTIONS)
    part = spoil(f"{table}.parquet/*", damage)
    others = {file: when for file, when in written().items() if not file.name.startswith("00000006")}
    with pytest.warns(UserWarning, match=f"{part}: This file is cut short or damaged. .* done again"):
        assert sweep(**OPTIONS).manifest["warnings"] == []
    assert others.items() < written().items()
    same("out", sweep(**OPTIONS, out="whole").path)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_query_of_a_damaged_table_names_the_file_and_the_cure_while_other_tables_read(sweep, cli, damage):
    sweep(**OPTIONS)
    part = spoil("by_sex.parquet/*", damage)
    status, out, err = cli("query", "out", "SELECT COUNT(*) FROM by_sex")
    assert (status, out) == (2, "")
    assert f"Error: {part.absolute()}: This file is cut short or damaged. Give the sweep's command again" in err
    assert cli("query", "out", "SELECT COUNT(*) AS n FROM summary", "--csv")[:2] == (0, "n\n16\n")


@pytest.mark.parametrize(("pattern", "damage"), [("summary.parquet/*", "cut short"), ("variants.parquet", "one bit")])
def test_opening_warns_of_a_damaged_file(sweep, pattern, damage):
    sweep(**OPTIONS)
    with pytest.warns(UserWarning, match=f"{spoil(pattern, damage)}: This file is cut short or damaged"):
        microsim.open_run("out")


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("variants.parquet", "one bit"),
        ("manifest.json", "cut short"),
        ("manifest.json", "zeroed"),
        ("plan.json", "cut short"),
        ("plan.json", "one bit"),
        ("scenario.yaml", "emptied"),
        ("inputs/*/t.csv", "cut short"),
    ],
)
def test_resuming_mends_the_folders_other_files_and_keeps_its_runs(sweep, same, pattern, damage):
    started, before = sweep(**OPTIONS).manifest["started"], written()
    more = OPTIONS | {"draws": 6}
    with pytest.warns(UserWarning, match=f"{spoil(pattern, damage)}: .* It is written again"):
        result = sweep(**more | {"block": None})
    assert before.items() < written().items()
    assert (result.manifest["started"], result.intervals()["missing"].to_list()) == (started, [0] * 4)
    same("out", sweep(**more, out="whole").path)


def test_a_plan_that_still_reads_but_has_another_number_is_not_believed(sweep, same):
    sweep(**OPTIONS)
    Path("out/plan.json").write_text(Path("out/plan.json").read_text().replace('"block": 2', '"block": 4'))
    with pytest.warns(UserWarning, match="plan.json"):
        sweep(**OPTIONS | {"draws": 8, "block": None})
    same("out", sweep(**OPTIONS | {"draws": 8}, out="whole").path)


def test_a_damaged_plan_does_not_let_another_sweep_in(sweep):
    sweep(**OPTIONS)
    spoil("plan.json", "emptied")
    with pytest.raises(InputError, match=r"plan\.json: .* the command and inputs that began the sweep"):
        sweep(**OPTIONS, seed=2)


def test_a_sweep_with_neither_manifest_nor_plan_can_only_start_afresh(sweep):
    sweep(**OPTIONS)
    spoil("plan.json", "zeroed"), spoil("manifest.json", "zeroed")
    with pytest.raises(InputError, match=r"manifest\.json: .* --overwrite"):
        sweep(**OPTIONS)
    assert sweep(**OPTIONS, overwrite=True).missing == 0


def test_a_garbled_copy_of_an_input_is_named_and_deleting_it_mends_the_sweep(sweep):
    sweep(**OPTIONS)
    file = spoil("scenario.yaml", "zeroed")
    with pytest.raises(InputError, match=r"out/scenario\.yaml: .* delete the file and resume"):
        sweep(**OPTIONS)
    file.unlink()
    with pytest.warns(UserWarning, match="written again"):
        assert sweep(**OPTIONS | {"draws": 6}).missing == 0


def test_a_replay_from_a_changed_copy_of_the_inputs_says_so(sweep, cli):
    sweep(**OPTIONS)
    assert "Warning" not in cli("replay", "out", "0")[2]
    (file,) = Path("out").glob("inputs/*/t.csv")
    file.write_text(file.read_text().replace("male,2", "male,3"))
    assert "damaged or have been edited: the file of table" in cli("replay", "out", "0")[2]


def test_a_part_that_cannot_be_moved_in_stops_the_sweep_and_loses_no_other(sweep, same, cli, monkeypatch):
    def locked(source, target, replace=os.replace):
        if Path(target).name.startswith("00000002"):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked)
        patch.setattr(time, "sleep", lambda _: None)
        status, _, err = cli("sweep", "s.yaml", "--draws=4", "--workers=1", "--runs-per-task=1", "--out=out")
    assert status == 1
    assert f"Access is denied. Every finished run is kept in {Path('out').absolute()}" in err
    assert pl.read_parquet("out/runs.parquet")["run"].to_list() == [0, 1]
    same(sweep(draws=4).path, sweep(draws=4, out="whole").path)


def test_a_run_that_exhausts_memory_fails_with_the_cure(sweep, cli, monkeypatch):
    def exhaust(_):
        raise MemoryError

    monkeypatch.setattr(time, "sleep", exhaust)
    status, _, err = cli("sweep", "s.yaml", "--workers", "1", "--out", "out")
    assert status == 1
    assert "Error: There is not enough memory. Use fewer" in err
    assert "exhaust" in json.loads(Path("out/failures/00000000.json").read_bytes())["traceback"]
