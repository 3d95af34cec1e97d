from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ruamel.yaml import YAML

from microsim.models.individual.spec.economics import Money
from microsim.tables import SEXES, Table, to_probability

ROOT = Path(__file__).parents[1]
AXES = {"sex": SEXES, "group": tuple("12345"), "age": range(111)}
NAMES = sorted(path.parent.name for path in ROOT.glob("diseases/*/prevalence.csv") if len(path.parent.name) > 2)


def central(node):
    """With each distribution replaced by the figure that it is centred on."""
    if isinstance(node, list):
        return [central(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "distribution" in node:
        return next(node[key] for key in ("central", "median", "mean", "mode") if key in node)
    return {key: central(value) for key, value in node.items() if key != "uncertainty"}


def bundle(folder):
    """A bundle's keys, with its tables as `Table`s."""

    def walk(node):
        if not isinstance(node, dict):
            return node
        if {"file", "value", "rows"} & set(node):
            node = central(node)
            kind = Money if "price_year" in node else Table
            return kind.model_validate(node | ({"file": folder / node["file"]} if "file" in node else {}))
        return {key: walk(value) for key, value in node.items()}

    return walk(YAML(typ="safe").load(folder / f"{folder.name}.yaml"))


def tables(node):
    if isinstance(node, dict):
        return [table for value in node.values() for table in tables(value)]
    return [node] if isinstance(node, Table) else []


@pytest.fixture(scope="module")
def diseases():
    return {name: bundle(ROOT / "diseases" / name) for name in NAMES}


@pytest.fixture(scope="module")
def people():
    return Table(file=str(ROOT / "populations/scotland/people.csv")).grid(AXES).values


def test_every_input_says_where_it_comes_from(diseases):
    assert len(diseases) >= 12
    for table in tables(diseases) + tables(bundle(ROOT / "populations/economics/uk")):
        assert table.evidence and table.source and len(table.frame())


@pytest.mark.parametrize(("name", "registered"), [("lung_cancer", 5255), ("colorectal_cancer", 3771)])
def test_expected_cancers_are_those_registered_in_2016(diseases, people, name, registered):
    assert (people * diseases[name]["incidence"].grid(AXES).values).sum() == pytest.approx(registered, rel=0.02)


@pytest.mark.parametrize(
    ("name", "registered"),
    [("chd", 6697), ("stroke", 4153), ("lung_cancer", 4035), ("colorectal_cancer", 1617), ("breast_cancer", 1020)],
)
def test_expected_deaths_are_those_registered_in_2016(diseases, people, name, registered):
    assert (people * diseases[name]["mortality"].grid(AXES).values).sum() == pytest.approx(registered, rel=0.05)


@pytest.mark.parametrize("name", NAMES)
def test_prevalence_and_deaths_are_what_the_chances_give(diseases, name):
    disease, axes = diseases[name], {**AXES, "years_since_diagnosis": range(111)}
    incidence, prevalence = (disease[key].grid(AXES).values for key in ("incidence", "prevalence"))
    fatality, remission = (disease.get(key, Table(value=0)).grid(axes).values for key in ("case_fatality", "remission"))
    mortality = disease.get("mortality", Table(value=0)).grid(AXES).values
    ill = np.zeros((2, 5, 111))
    for age in range(111):
        share = ill.sum(axis=-1)
        np.testing.assert_allclose(share, prevalence[..., age], rtol=1e-3)
        ill *= 1 - remission[:, :, age]
        ill[..., 0] = incidence[..., age] * (1 if disease["incidence_among"] == "everyone" else 1 - share)
        deaths = (ill * fatality[:, :, age]).sum(axis=-1, keepdims=True)
        np.testing.assert_allclose(deaths[..., 0], mortality[..., age], rtol=1e-3)
        ill = np.roll(ill * (1 - fatality[:, :, age]) / (1 - deaths), 1, axis=-1)


def test_all_diseases_together_leave_room_for_other_causes_of_death(diseases):
    life_table = Table(file=str(ROOT / "populations/scotland/life_table.csv"))
    all_causes = to_probability(life_table.grid({"year": range(2016, 2017), **AXES}).values[0], "rate")
    modelled = sum(disease["mortality"].grid(AXES).values for disease in diseases.values() if "mortality" in disease)
    assert (modelled / all_causes).max() < 0.75


def test_lags_deliver_the_whole_effect_and_abstainers_have_no_excess_risk(diseases):
    risks = [disease["relative_risks"].get("alcohol") for disease in diseases.values()]
    for risk in filter(None, risks):
        assert sum(risk["lag"]) == pytest.approx(1)
        assert set(risk["relative_risk"].frame().filter(dose=0)["value"]) == {1}


def test_alcohol_curves_follow_the_published_formulas(diseases, shared_data):
    published = pl.read_csv(shared_data / "diseases/published-figures/alcohol_dose_response.csv")
    for name, title, sex, log_risk in [
        ("breast_cancer", "breast cancer", "female", lambda a, b: a * 40),
        ("chd", "ischaemic heart disease", "male", lambda a, b: 40**0.5 * (a + b * np.log(40))),
        ("diabetes", "type 2 diabetes", "female", lambda a, b: a * 40**0.5 + b * 40),
        ("liver_disease", "liver cirrhosis", "female", lambda a, b: a * 40**0.5),
    ]:
        curve = diseases[name]["relative_risks"]["alcohol"]["relative_risk"].frame().filter(dose=40)
        found = (curve.filter(sex=sex) if "sex" in curve.columns else curve)["value"].item()
        coefficients = published.filter(disease=title, sex=sex).select("a", "b").row(0)
        assert found == pytest.approx(np.exp(log_risk(*coefficients)), abs=1e-3)
