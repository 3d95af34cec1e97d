import csv
import errno
import io
import json
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from scipy import stats

import microsim
from microsim.cli import main
from microsim.cli.display import T_95
from microsim.scenario import bundled, bundled_kinds


@pytest.fixture
def cli(toy, monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["microsim", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return call


def test_run_prints_each_difference_with_its_interval_and_shows_progress_apart(cli):
    status, out, err = cli("run", "s.yaml", "--set", "years=2")
    assert status == 0
    assert out.splitlines() == [
        "half              baseline  difference  95% Monte Carlo interval",
        "  cases (people)     4,000      -2,000  (-2,021 to -1,979)",
        "  size (people)     10,000           0",
        "",
        "Results are in runs/s",
    ]
    assert "Counting: 100%" in err


def test_intervals_use_students_t_on_15_degrees_of_freedom():
    assert stats.t.ppf(0.975, 15) == pytest.approx(T_95)


def test_a_run_with_no_arms_prints_the_baseline(cli):
    assert "cases (people)     2,000\n" in cli("run", "s.yaml", "--set", "arms=null")[1]


def test_a_model_may_print_its_own_text(cli):
    assert cli("run", "s.yaml", "--set", "title=terse")[1].startswith("2 arms\n")


def test_flags_override_the_keys_of_the_same_name(cli):
    cli("run", "s.yaml", "--people", "1e3", "--seed", "0", "--threads", "3", "--out", "o")
    model = microsim.models.load("o").build()
    assert (model.people, model.seed, microsim.open_run("o").manifest["threads"]) == (1000, 0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "not among the bundled scenarios"),
        (["run", "s.yaml", "--histories", "5"], "--histories, histories: Unknown key"),
        (["run", "s.yaml", "--threads", "0"], "cannot use 0 threads"),
        (["run", "s.yaml", "--out", "s.yaml/o"], "cannot be made"),
        (["run", "s.yaml", "--overwrite"], "Name it with --out"),
        (["query", "nowhere", "SELECT 1"], "no such folder"),
        (["init", ".", "--from", "s.yaml"], "already exists"),
        (["schema", "toi"], "Did you mean 'toy'?"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (EOFError("Ran out of input"), "A file or connection ended too soon (Ran out of input)."),
        (MemoryError(), "There is not enough memory. Use fewer"),
        (OSError(errno.ENOSPC, "No space left", "notes.txt"), "notes.txt: No space left. Make room"),
    ],
)
def test_a_failure_of_the_machine_exits_with_1_and_one_line(cli, monkeypatch, error, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("toy_model.Toy.run", fail)
    status, out, err = cli("run", "s.yaml")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_a_fit_to_an_absurd_year_is_refused(cli):
    status, _, err = cli("fit", "trend", "t.csv", "--origin", "2020", "--until", "99999999999", "--out", "o")
    assert (status, "Invalid value for '--until'" in err) == (2, True)


def test_check_lists_every_problem_where_run_gives_the_first(cli):
    changes = ["--set", "diseases={a: {incidence: 2}, b: {incidence: 3}}"]
    for command, count in (("check", 2), ("run", 1)):
        status, _, err = cli(command, "s.yaml", *changes)
        assert (status, err.count("Error:")) == (2, count)


def test_check_says_what_would_run_and_writes_nothing(cli):
    assert cli("check", "s.yaml")[:2] == (0, "1 diseases for 1 years\nThe scenario is ready to run.\n")
    assert not Path("runs").exists()


def test_list_names_every_bundle_and_installed_model(cli):
    listed = {line.split()[0] for line in cli("list")[1].splitlines() if line.startswith("  ")}
    assert listed >= {"individual", "toy", *(name for kind in bundled_kinds() for name in bundled(kind))}


def test_editing_what_init_copies_changes_the_run(cli, toy):
    assert cli("init", "mine", "--from", "s.yaml")[0] == 0
    toy("mine/inputs/gout/incidence.csv", "value\n0.5\n")
    assert microsim.run("mine").summary["value"][0] == 5000
    assert json.loads(Path("mine/scenario.schema.json").read_text()) == json.loads(cli("schema", "toy")[1])


def test_query_prints_a_table_and_refuses_bad_sql(cli):
    microsim.run("s.yaml")
    out = cli("query", "runs/s", "SELECT arm, value FROM summary WHERE measure = 'cases'")[1]
    assert out == "arm       value\nbaseline   2000\nhalf       1000\n"
    for sql in ("SELEKT", "SELECT * FROM none", "SELECT none FROM summary", ""):
        status, _, err = cli("query", "runs/s", sql)
        assert status == 2
        assert "The tables are summary, arms." in err


def test_csv_keeps_formulas_as_text_and_negative_numbers_as_numbers(cli):
    microsim.run("s.yaml", overrides={"arms": {"=1+1": [{"by": 0.5}]}})
    sql = 'SELECT arm AS "@arm", difference FROM summary WHERE difference < 0'
    rows = list(csv.reader(io.StringIO(cli("query", "runs/s", sql, "--csv")[1])))
    assert rows == [["'@arm", "difference"], ["'=1+1", "-1000.0"]]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_ends_without_waiting_and_leaves_nothing_that_looks_finished(toy, number):
    command = [sys.executable, "-m", "microsim", "run", "s.yaml", "--set", "wait=600"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.read(8) == b"Counting"
            process.send_signal(number)
            err = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert not list(Path().rglob("manifest.json"))
    if number == signal.SIGINT:
        assert (process.returncode, list(Path("runs").iterdir())) == (130, [])
        assert b"Traceback" not in err
    assert microsim.run("s.yaml").path.name == "s"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "microsim", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "numpy", "polars", "scipy"}


def test_the_version_is_the_distributions(cli):
    assert cli("--version")[1] == f"microsim {version('health-microsim')}\n"


def test_every_public_name_exists():
    assert all(getattr(microsim, name) is not None for name in microsim.__all__)
