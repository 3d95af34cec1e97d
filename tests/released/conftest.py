import shutil
import sys
from pathlib import Path

import pytest

from microsim.cli import main

RELEASED = Path(__file__).parent
FORMATS = sorted(folder.name for folder in RELEASED.glob("format-*"))


@pytest.fixture(params=FORMATS)
def stored(request, tmp_path, monkeypatch):
    """Work in a copy of one format's folders and the scenarios, so that no test can change them."""
    shutil.copytree(RELEASED / request.param, tmp_path, dirs_exist_ok=True)
    shutil.copytree(RELEASED / "scenarios", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["microsim", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return call
