"""docs/own-data.md, followed to the letter on the publishers' files."""

import re
import shlex
import sys
from pathlib import Path

import polars as pl
import pytest

import microsim
from microsim.cli import main
from microsim.scenario.documents import read_document
from microsim.tables import read_table

MANUAL = Path(__file__).parents[2] / "docs" / "own-data.md"
DOWNLOADS = (
    "demography/publisher/*",
    "demography/uk-wpp2024-[tp]*",
    "demography/england-pop*",
    "diseases/healthgps/undb/population/*",
    "diseases/phs/*",
    "risk-factors/publisher/*",
)


@pytest.fixture
def follow(shared_data, tmp_path, monkeypatch):
    """Runs a section's commands and saves its YAML, in order. Returns the number of commands."""
    monkeypatch.chdir(tmp_path)
    links = {file.name: file for pattern in DOWNLOADS for file in shared_data.glob(pattern)}
    diseases = shared_data / "diseases/healthgps/diseases"
    (tmp_path / "downloads").mkdir()
    for name, target in (
        links | {"lung": diseases / "trachealbronchuslungcancer", "stroke": diseases / "stroke"}
    ).items():
        (tmp_path / "downloads" / name).symlink_to(target)

    def follow(heading, scenario):
        section, commands = MANUAL.read_text().split(f"## {heading}")[1].split("\n## ")[0], 0
        for language, text in re.findall(r"```(sh|yaml)\n(.*?)```", section, re.DOTALL):
            if language == "yaml":
                Path(scenario).write_text(text)
            for line in text.splitlines() if language == "sh" else ():
                words = [sorted(map(str, Path().glob(w))) if "*" in w else [w] for w in shlex.split(line)]
                monkeypatch.setattr(sys, "argv", [word for each in words for word in each])
                with pytest.raises(SystemExit) as stopped:
                    main()
                assert stopped.value.code == 0, line
                commands += 1
        return commands

    return follow


def baseline(run, table, column, **rows):
    return run.table(table).filter(arm="baseline", **rows)[column].sum()


def test_the_united_kingdom_runs_in_six_commands_and_meets_the_uns_figures(follow, shared_data, capsys):
    assert follow("The United Kingdom", "uk.yaml") == 6
    assert "Warning" not in capsys.readouterr().err
    run = microsim.open_run("runs/uk")
    un = shared_data / "diseases/healthgps/undb"
    people = pl.read_csv(un / "population/P826.csv", infer_schema_length=None).filter(Time=2028)["PopTotal"].sum()
    indicators = pl.read_csv(un / "indicators/Pi826.csv", infer_schema_length=None).filter(Time=2019)
    assert baseline(run, "population", "people", year=2028) == pytest.approx(people, rel=0.003)
    assert baseline(run, "population", "births", year=2019) == pytest.approx(indicators["Births"].item(), rel=0.05)
    assert run.table("summary").filter(arm="no_smoking", measure="new_cases")["difference"].item() < 0


def test_scotland_from_official_tables_alone_gives_back_the_official_counts(follow, shared_data):
    follow("Scotland from official tables", "scotland.yaml")
    for bundle in ("scotland/scotland.yaml", "lung_registrations/lung_registrations.yaml"):
        assert "microsim fit" not in Path(bundle).read_text()
    run = microsim.run("scotland.yaml", people=2_000_000, out=False)
    assert baseline(run, "population", "people", year=2019) == pytest.approx(5_463_300, abs=10)
    assert baseline(run, "population", "people", year=2029) == pytest.approx(5_482_736, rel=0.001)
    # Three standard errors of the sample, and 1% for a year that runs from mid-2019.
    assert baseline(run, "population", "births", year=2019) == pytest.approx(49_863, rel=0.033)
    cancer = pl.read_csv(shared_data / "diseases/phs/opendata_inc9721_scotland.csv", infer_schema_length=None)
    registered = cancer.filter(CancerSiteICD10Code="C33-C34", Year=2019, Sex="All")["IncidencesAllAges"].item()
    assert baseline(run, "diseases", "new_cases", year=2019) == pytest.approx(registered, rel=0.077)


def test_englands_people_read_without_an_import(follow):
    follow("A table that needs no import", "england.yaml")
    assert read_table(read_document(Path("england.yaml").resolve())["people"])["pops"].sum() == 55_268_067
