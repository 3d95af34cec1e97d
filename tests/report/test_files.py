"""The command, the workbook and the notebook's charts."""

import io
import json
import re
import shutil
import sys
import zipfile

import fastexcel
import polars as pl
import pytest

import microsim
from microsim.cli import main
from microsim.report import write_report
from microsim.report.answer import figure


@pytest.fixture
def command(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["microsim", "report", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


def sheet(file, name):
    return fastexcel.read_excel(file).load_sheet(name, header_row=3).to_polars()


def test_the_command_prints_the_path_and_replaces_a_named_file_only_when_asked(toy, command, tmp_path):
    microsim.run("s.yaml", out="r")
    assert command("r") == (0, "The report is r/report.html\n")
    mine = toy("mine.xlsx", "mine")
    assert command("r", "--out", mine)[0] == 2
    assert mine.read_text() == "mine"
    assert command("r", "--out", mine, "--overwrite")[0] == 0
    assert sheet(mine, "Answer")["Measure"].to_list() == ["cases", "size"]
    for arguments, cure in [
        (["r", "--out", "r.pdf"], ".html or .xlsx"),
        (["r", "--out", mine / "r.html"], "--out"),
        (["x"], "folder"),
    ]:
        status, text = command(*arguments)
        assert (status, cure in text) == (2, True)
    assert not list(tmp_path.rglob(".partial-*"))


def test_a_model_with_no_charts_still_has_its_arms_compared(toy, show):
    run = microsim.run("s.yaml", out=False)
    cases = run.summary.filter(arm="baseline", measure="cases")["value"].item()
    expected = [cases, -cases / 2, -cases / 2 - 21.314, -cases / 2 + 21.314]
    assert show(run).table() == {"half": pytest.approx(expected, rel=6e-3)}


def test_a_run_whose_model_is_not_installed_is_reported_with_a_warning(smoking, command, tmp_path):
    folder = shutil.copytree(smoking.path, tmp_path / "run")
    (folder / "manifest.json").write_text(json.dumps(smoking.manifest | {"model": "gone"}))
    status, text = command(folder)
    assert (status, "No model 'gone' is installed" in text) == (0, True)
    assert "The report lacks its charts" in (folder / "report.html").read_text()


def test_the_workbook_has_the_summary_to_every_digit_with_units_and_sources(smoking, tmp_path):
    write_report([smoking], file := tmp_path / "r.xlsx", print)
    summary = sheet(file, "Summary")
    assert summary["Difference"].to_list() == pytest.approx(smoking.summary["difference"].to_list(), rel=1e-12)
    assert summary["Unit"].to_list() == smoking.summary["unit"].to_list()
    last = sheet(file, "Effect over time").filter(Year=2021).join(summary, ["Arm", "Measure"])
    assert last.height > 50
    for column in ("Difference", "95% lower", "95% upper"):
        assert last[column].to_list() == pytest.approx(last[f"{column}_right"].to_list(), rel=1e-6, abs=1e-3)
    deaths = smoking.table("population").filter(group="3").group_by("arm").agg(pl.sum("deaths"))
    deaths = dict(deaths.iter_rows())
    by_group = sheet(file, "Effect by group").filter(Arm="no_smoking", Measure="deaths", Group="3")
    assert by_group["Difference"].item() == pytest.approx(deaths["no_smoking"] - deaths["baseline"])
    assert sheet(file, "Inputs")["Evidence"][0] == "assumed"


def test_hostile_names_stay_text_in_the_workbook(hostile, tmp_path):
    run, names = hostile
    write_report([run], file := tmp_path / "r.xlsx", print)
    assert sheet(file, "Answer")["Arm"].unique(maintain_order=True).to_list() == names
    with zipfile.ZipFile(file) as book:
        sheets = [book.read(name) for name in book.namelist() if "worksheets/" in name]
    assert sheets
    assert not any(re.search(b"<f[ >]|<hyperlink", each) for each in sheets)


def test_the_markov_models_outcomes_add_up_to_its_summary():
    run = microsim.run("york-smoking", out=False)
    parts = microsim.models.find_model("markov").outcomes(run).collect()
    both = parts.group_by("arm", "measure").agg(total=pl.sum("value")).join(run.summary, ["arm", "measure"])
    assert {"life_years", "qalys", "healthcare_cost"} < set(both["measure"])
    assert both["total"].to_list() == pytest.approx(both["value"].to_list())


def test_a_notebook_gets_the_charts_for_its_choices(smoking):
    charts = microsim.charts(smoking.path, measure="qalys", arm="no_smoking")
    (row,) = charts["Arms compared"].data["values"]
    assert row["difference"] == smoking.summary.filter(arm="no_smoking", measure="qalys")["difference"].item()
    charts["Effect over time"].save(picture := io.StringIO(), "svg")
    assert "Difference from baseline (QALYs, discounted)" in picture.getvalue()
    assert all(chart.to_dict() for chart in charts.values())
    surveyed = [row for row in charts["Risk factors"].data["values"] if row["surveyed"]]
    assert {row["survey_year"]: row["surveyed"] for row in surveyed} == pytest.approx(
        {2011: 23.4, 2016: 17.7, 2019: 15.4}
    )
    with pytest.raises(microsim.InputError, match="Did you mean 'qalys'"):
        microsim.charts(smoking, measure="qaly")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-0.012345, "−0.0123"),
        (99.96, "+100"),
        (12345.6, "+12,346"),
        (999_999.7, "+1.00\xa0m"),
        (-2.5e9, "−2.50\xa0bn"),
    ],
)
def test_figures_are_rounded_to_be_read_at_a_glance(value, text):
    assert figure(value, signed=True) == text
