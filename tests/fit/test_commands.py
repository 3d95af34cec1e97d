import polars as pl
import pytest
from typer.testing import CliRunner

from microsim.cli.fit import app
from microsim.errors import InputError
from microsim.tables import Table
from tools.data import inactivity


def fit(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def test_trend_writes_coefficients_that_a_risk_factor_can_read(tmp_path):
    (file := tmp_path / "survey.csv").write_text("year,level,value\n2010,no,50\n2010,yes,50\n2020,no,80\n2020,yes,20\n")
    fit("trend", file, "--origin", 2020, "--per", 100, "--out", tmp_path / "trend")
    table = Table.model_validate(str(tmp_path / "trend" / "coefficients.csv"))
    values = table.grid({"level": ["yes"], "term": ["intercept", "slope"]}, low=-10).values
    assert values.ravel() == pytest.approx([-1.3863, -0.13863])  # log(1/4), and a tenth of it
    assert {path.name for path in (tmp_path / "trend").iterdir()} == {
        "coefficients.csv",
        "covariance.csv",
        "fitted.csv",
    }


def test_a_file_is_not_overwritten_unasked(tmp_path):
    (file := tmp_path / "bands.csv").write_text(text := "age,value\n0+,0.1\n")
    with pytest.raises(InputError, match="--overwrite"):
        fit("curve", file, "--out", file)
    assert file.read_text() == text
    fit("curve", file, "--out", file, "--overwrite")
    assert len(pl.read_csv(file)) == 111


def test_a_gradient_needs_something_to_meet(tmp_path):
    with pytest.raises(InputError, match="either --observed"):
        fit("gradient", "a.csv", "--population", "b.csv", "--out", tmp_path / "c.csv")


def test_the_commands_rebuild_a_bundled_table(shared_data, tmp_path, monkeypatch):
    bundled = pl.read_csv(inactivity.FOLDER / "prevalence.csv")
    monkeypatch.setattr(inactivity, "FOLDER", tmp_path)
    inactivity.build(shared_data)
    assert pl.read_csv(tmp_path / "prevalence.csv")["value"].to_numpy() == pytest.approx(
        bundled["value"].to_numpy(), abs=1e-4
    )
