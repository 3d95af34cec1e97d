import os
import sys
from pathlib import Path

import pytest

import microsim
from microsim.cli import main


@pytest.fixture(autouse=True)
def dice(tmp_path, monkeypatch):
    """Install the model in tests/sweep/dice, for workers too, and work in an empty folder that holds s.yaml."""
    folder = Path(__file__).parent / "dice"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("sex,value,se\nfemale,1,0.1\nmale,2,0.2\n")
    Path("s.yaml").write_text(
        "model: dice\neffect: {distribution: normal, mean: 5, se: 2}\nnoise: 1\n"
        "table: {file: t.csv, uncertainty: {distribution: gamma}}\n"
    )


@pytest.fixture
def sweep():
    def call(scenario="s.yaml", **options):
        scenario = {"model": "dice", **scenario} if isinstance(scenario, dict) else scenario
        return microsim.run_sweep(scenario, **{"workers": 1, "out": "out", **options})

    return call


@pytest.fixture
def same():
    def check(one, other):
        one, other = microsim.open_run(one), microsim.open_run(other)
        assert one.tables == other.tables
        assert one.missing == other.missing == 0
        for name in one.tables:
            assert one.table(name).equals(other.table(name)), name

    return check


@pytest.fixture
def cli(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["microsim", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return call
