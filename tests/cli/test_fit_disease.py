import polars as pl
import pytest
from typer.testing import CliRunner

from microsim.cli.commands import app


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survival.csv").write_text("sex,survival_1,survival_5\nfemale,80,50\nmale,70,40\n")
    (tmp_path / "incidence.csv").write_text("age,value\n0-39,0\n40+,500\n")
    return lambda line: CliRunner().invoke(app, ["fit", *line.split()])


def test_one_commands_table_is_the_next_ones_input(fit):
    for line in (
        "survival --survival survival.csv --percent --out fatality.csv",
        "prevalence incidence.csv --unit probability --per 100000 --case-fatality fatality.csv --out steady",
        "incidence steady/prevalence.csv --mortality steady/mortality.csv --unit probability --out back.csv",
    ):
        assert fit(line).exit_code == 0
    assert pl.read_csv("fatality.csv").filter(years_since_diagnosis=0)["value"].to_list() == [0.2, 0.3]
    assert pl.read_csv("back.csv").filter(pl.col("age") >= 40)["value"].to_numpy() == pytest.approx(0.005, rel=0.01)


def test_an_existing_file_is_kept(fit, tmp_path):
    result = fit("survival --survival survival.csv --percent --out incidence.csv")
    assert "--overwrite" in str(result.exception)
    assert (tmp_path / "incidence.csv").read_text().endswith("40+,500\n")


def test_a_poor_fit_is_reported(fit, tmp_path):
    (tmp_path / "deaths.csv").write_text("age,value\n0-39,0\n40+,900\n")
    result = fit("survival --incidence incidence.csv --mortality deaths.csv --unit rate --per 100000 --out f.csv")
    assert "Warning: The fitted case fatality gives 5" in result.stderr
