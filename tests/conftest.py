import os
from pathlib import Path

import polars as pl
import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run in parallel, and idle BLAS threads spin
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the publishers' files are not in ../shared/data")
    return folder


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Install the model in tests/toy, work in an empty folder, and return a function that writes files there."""
    folder = Path(__file__).parent / "toy"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    write("s.yaml", "model: toy\npopulation: village\ndiseases: [gout]\narms:\n  half:\n    - {by: 0.5}\n")
    return write


@pytest.fixture(scope="session")
def oracle(shared_data):
    """Reads a table of published cases."""
    return lambda name: pl.read_csv(shared_data / "oracles" / f"{name}.csv", infer_schema_length=None)
