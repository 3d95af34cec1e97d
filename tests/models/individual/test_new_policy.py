"""The architecture page's example is all that a new kind of policy needs."""

import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from scipy import stats

from tests.models.individual.cases import BMI, cohort

DOCS = Path(__file__).parents[3] / "docs"
SCRIPT = """
import sys
from importlib.util import find_spec

# As if the file were in the package's folder.
folder = find_spec("microsim").submodule_search_locations[0] + "/models/individual/policies"
policies = type(sys)("microsim.models.individual.policies")
policies.__path__ = [folder, sys.argv.pop(1)]
sys.modules[policies.__name__] = policies
from microsim.cli import main
main()
"""


def test_the_page_shows_the_example_as_it_is():
    assert (DOCS / "examples/floor.py").read_text("utf-8") in (DOCS / "architecture.md").read_text("utf-8")


@pytest.mark.parametrize("mode", ["sampled", "expected"])
def test_one_file_adds_a_kind_of_policy(tmp_path, mode):
    (folder := tmp_path / "more").mkdir()
    (folder / "floor.py").write_bytes((DOCS / "examples/floor.py").read_bytes())
    arms = {"up": [{"floor": {"factor": "bmi", "at": 27}}]}
    (tmp_path / "s.yaml").write_text(json.dumps(cohort(risk_factors={"bmi": BMI | {"shape": "normal"}}, arms=arms)))
    command = [sys.executable, "-c", SCRIPT, folder, "run", "s.yaml", "--mode", mode, "--out", "run"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    rows = pl.read_parquet(tmp_path / "run/risk_factors.parquet").filter(arm="up").drop_nulls("mean")
    mean = (rows["mean"] * rows["people"]).sum() / rows["people"].sum()
    assert mean == pytest.approx(27 + 5 * stats.norm.pdf(0), abs=0.03)
