"""Finished results outlive a full disk or a locked file, and damage to them does not go unnoticed."""

import errno
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import pytest

import microsim
from microsim import InputError
from microsim.cli import main

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def cli(toy, monkeypatch, capsys, tmp_path_factory):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
    monkeypatch.setattr(time, "sleep", lambda _: None)

    def call(command):
        monkeypatch.setattr(sys, "argv", ["microsim", *command.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def lock(monkeypatch):
    """Refuse the renames for which a test is true, as Windows does those of an open file or of its folder."""

    def install(is_locked, rename=os.rename):
        def move(source, target):
            if is_locked(Path(source)):
                raise PermissionError(errno.EACCES, "Access is denied")
            rename(source, target)

        monkeypatch.setattr(os, "rename", move)
        monkeypatch.setattr(os, "replace", move)

    return install


@pytest.fixture
def fill(monkeypatch):
    """Make the disk full for the files within a folder."""

    def install(folder, opened=Path.open):
        def refuse(path, mode="r", *others, **options):
            if mode == "wb" and path.absolute().is_relative_to(folder) and "inputs" not in path.parts:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return opened(path, mode, *others, **options)

        monkeypatch.setattr(Path, "open", refuse)

    return install


def kept(message):
    return Path(re.search(r"They are kept in (.*)", message)[1])


def cases(run):
    return run.summary.filter(measure="cases")["value"].to_list()


def files(folder):
    return {file.relative_to(folder): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_a_lock_that_passes_is_waited_for(cli, lock):
    refusals = iter([True, True])
    lock(lambda _: next(refusals, False))
    assert cli("run s.yaml --out o")[0] == 0
    assert cases(microsim.open_run("o")) == [2000, 1000]


def test_a_run_that_cannot_be_renamed_is_printed_and_kept_whole_beside_its_folder(cli, lock):
    lock(lambda _: True)
    status, out, err = cli("run s.yaml")
    assert (status, "cases (people)" in out) == (1, True)
    assert "Error: runs/s: The results cannot be put here: Access is denied." in err
    assert list(Path("runs").absolute().iterdir()) == [kept(err)]
    assert cases(microsim.open_run(kept(err))) == cases(microsim.run(kept(err), out=False)) == [2000, 1000]


@pytest.mark.parametrize("locked", [r"^o/summary", r"partial.*/arms"])
def test_a_locked_file_leaves_the_old_run_whole_and_the_new_one_beside_it(cli, lock, locked):
    microsim.run("s.yaml", out="o")
    before, old = files("o"), Path("o/arms.parquet").stat().st_ino
    lock(lambda source: re.search(locked, source.as_posix()) and (source.stem != "arms" or source.stat().st_ino != old))
    status, _, err = cli("run s.yaml --set years=2 --out o --overwrite")
    assert (status, files("o")) == (1, before)
    assert cases(microsim.open_run(kept(err))) == [4000, 2000]


def test_renames_that_fail_half_way_for_good_leave_no_mixture_that_opens(cli, lock):
    microsim.run("s.yaml", out="o")
    allowed = iter([False] * (len(list(Path("o").iterdir())) + 3))
    lock(lambda _: next(allowed, True))
    err = cli("run s.yaml --set years=2 --out o --overwrite")[2]
    assert cases(microsim.run(kept(err), out=False)) == [4000, 2000]
    with pytest.raises(InputError, match="not a finished run"):
        microsim.open_run("o")


def test_a_run_that_fills_the_disk_is_kept_in_the_temporary_folder(cli, fill):
    fill(Path.cwd())
    status, _, err = cli("run s.yaml")
    assert (status, "Make room on the disk" in err, list(Path("runs").iterdir())) == (1, True, [])
    assert kept(err).parent == Path(tempfile.gettempdir())
    assert cases(microsim.open_run(kept(err))) == [2000, 1000]


def test_a_run_that_fits_nowhere_is_still_in_its_error(cli, fill):
    fill(Path(Path.cwd().anchor))
    with pytest.raises(OSError, match="could not be kept elsewhere") as caught:
        microsim.run("s.yaml")
    assert cases(caught.value.run) == [2000, 1000]


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    ("command", "made"),
    [
        ("report r --out old.xlsx --overwrite", "old.xlsx"),
        ("init new/copy --from s.yaml", "inputs/gout/incidence.csv"),
        ("fit curve bands.csv --out old.csv --overwrite", "old.csv"),
    ],
)
def test_other_commands_that_cannot_write_change_nothing_and_keep_their_files(
    cli, toy, lock, fill, command, made, full
):
    microsim.run("s.yaml", out="r")
    toy("bands.csv", "age,value\n0-19,0.01\n20-39,0.02\n40-59,0.04\n60+,0.08\n")
    toy("old.xlsx", "mine"), toy("old.csv", "mine")
    before = files(".")
    fill(Path.cwd()) if full else lock(
        lambda source: source.name.startswith(".partial") and source.read_bytes() != b"mine"
    )
    status, _, err = cli(command)
    assert status == 1
    assert (kept(err) / made).stat().st_size > len("mine")
    shutil.rmtree(kept(err))
    assert (files("."), Path("new").exists()) == (before, False)


def test_no_changed_byte_of_a_table_reads_as_other_values(toy):
    run = microsim.run("s.yaml")
    file, right = run.path / "arms.parquet", run.table("arms")
    content, refused = file.read_bytes(), 0
    for place in range(len(content) - 4):
        file.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        try:
            assert microsim.open_run(run.path).table("arms").equals(right)
        except InputError as error:
            refused += str(error).startswith(f"{file}: This file is cut short or damaged. Restore it")
    assert refused > len(content) - 30


def test_a_table_that_its_owner_has_rewritten_still_reads(toy):
    file = microsim.run("s.yaml").path / "arms.parquet"
    pl.read_parquet(file).head(1).write_parquet(file)
    assert microsim.open_run(file.parent).table("arms").height == 1


def test_overwrite_replaces_a_run_whose_manifest_is_damaged(toy):
    microsim.run("s.yaml", out="o")
    toy("o/manifest.json", '{"format": 1, "sta')
    with pytest.raises(InputError, match=r"o/manifest\.json: This is damaged.*--overwrite"):
        microsim.open_run("o")
    assert cases(microsim.run("o", out="o", overwrite=True)) == [2000, 1000]


@pytest.mark.parametrize("pattern", ["run-markov/states.parquet", "sweep/summary.parquet/*"])
def test_a_cut_file_from_before_checksums_is_named_too(cli, pattern):
    folder = pattern.partition("/")[0]
    shutil.copytree(RELEASED / "format-1" / folder, folder)
    os.truncate(file := next(Path().glob(pattern)), 100)
    status, _, err = cli(f"report {folder}")
    assert (status, f"Error: {file.absolute()}: This file is cut short" in err) == (2, True)


def test_a_sweep_stopped_under_0_1_0_is_not_resumed_and_still_opens(cli):
    shutil.copytree(RELEASED / "format-1" / "sweep-stopped", "old")
    shutil.copytree(RELEASED / "scenarios" / "markov", "markov")
    before = files("old")
    grid = "parameters.onset.file=markov/onset.csv,markov/onset-high.csv"
    status, _, err = cli(f"sweep markov --draws 4 --grid {grid} --workers 1 --out old")
    assert (status, files("old")) == (2, before)
    assert f"started with microsim 0.1.0, and this is {microsim.__version__}. Its results still open" in err
    with pytest.warns(UserWarning, match="lacks 5 of its 8 runs"):
        assert microsim.open_run("old").table("runs")["run"].to_list() == [0, 1, 2]
