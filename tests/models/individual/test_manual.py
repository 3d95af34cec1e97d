"""The individual model's manual says what the code does."""

import re
from pathlib import Path

import pytest

from microsim.models.individual.spec.disease import Disease, Event
from microsim.models.individual.spec.economics import Cost, Economics
from microsim.models.individual.spec.inputs import Inputs
from microsim.models.individual.spec.population import Population
from microsim.models.individual.spec.risk_factor import Follow, Former, RiskFactor
from microsim.models.relative_risk import Decay, RelativeRisk
from tests.models.individual.cases import measure, run

DOCS = Path(__file__).parents[3] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    path = tmp_path_factory.mktemp("manual") / "town.yaml"
    path.write_text("".join(blocks("individual.md", "yaml")))
    return run(path)


def test_the_page_on_processes_shows_the_example_files_as_they_are():
    assert blocks("processes.md", "python") == [page("examples/screening.py"), page("examples/statins.py")]
    assert blocks("processes.md", "yaml") == [page("examples/screening.yaml")]


def test_the_references_examples_run_together_with_no_warning(examples):
    assert not examples.manifest["warnings"]
    for name in ("births", "deaths_heart_disease", "hospital_stays", "qalys", "productivity_cost"):
        assert measure(examples, name) > 0


def test_the_methods_define_every_measure_of_the_summary(examples):
    names = {re.sub(r"_(heart_disease|hospital_stays)$", "", name) for name in examples.summary["measure"]}
    assert [name for name in names - {"hospital_stays"} if f"`{name}" not in page("methods.md")] == []


def test_the_reference_names_every_key():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page("individual.md")))))
    for settings in (
        Inputs,
        Population,
        RiskFactor,
        Former,
        Follow,
        RelativeRisk,
        Decay,
        Disease,
        Event,
        Economics,
        Cost,
    ):
        assert settings.model_fields.keys() - named == set(), settings.__name__
