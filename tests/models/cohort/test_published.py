"""The bundled inputs against Triple I's technical report of 2019."""

import numpy as np
import polars as pl
import pytest

from microsim.fit import fit_decay
from microsim.interventions import Reader, read_evidence, split_rate
from microsim.models import load
from microsim.scenario import bundled
from tests.models.cohort.towns import change, measure, scotland
from tools.validation import triple_i_results as paper
from tools.validation.cohort import prevented, rii_change

READ = Reader(range(16, 17), ("1", "2", "3", "4", "5"))


@pytest.fixture(scope="module")
def result():
    return scotland()


@pytest.fixture(scope="module")
def every_intervention():
    return load("triple-i", {"interventions": list(bundled("interventions"))}).build().interventions


@pytest.fixture(scope="module")
def printed_table(shared_data):
    report = shared_data.parent / "papers" / "triple-i-2019.txt"
    if not report.is_file():
        pytest.skip("the report is not in ../shared/papers")
    lines = report.read_text(encoding="utf-8").splitlines()

    def rows(number, count):
        first = next(at for at, line in enumerate(lines) if line.startswith((f"Table {number}.", f"Table {number}:")))
        return [line.split("\t") for line in lines[first:] if "\t" in line][1 : count + 1]

    return rows


def test_the_worked_example_gives_850_then_1216_then_1160():
    unexposed, exposed = split_rate(0.41, 1.43)
    assert [round(1000 * rate) for rate in (unexposed, exposed, exposed * 0.954)] == [850, 1216, 1160]


@pytest.mark.parametrize("arm", paper.INCOME)
def test_an_income_row_is_within_two_per_cent_and_its_rii_within_015_points(result, arm):
    for outcome, (count, percent) in zip(paper.OUTCOMES, paper.INCOME[arm], strict=True):
        assert prevented(result.summary, arm, outcome) == pytest.approx(count, rel=0.02)
        assert rii_change(result.summary, arm, outcome) == pytest.approx(percent, abs=0.15)


@pytest.mark.parametrize("arm", [*paper.TREATED, "tobacco_tax_10"])
def test_a_row_with_estimated_prevalence_is_within_a_fifth(result, arm):
    for outcome, (count, _) in zip(paper.OUTCOMES, paper.OTHERS[arm], strict=True):
        assert prevented(result.summary, arm, outcome) == (count and pytest.approx(count, rel=0.2))


def test_costs_and_savings_are_those_of_tables_5_and_8(result):
    costs = {"living_wage": 5056, "benefit_uptake_1": 36, "speed_limits_20mph": 35, "tobacco_tax_10": -283}
    for arm, millions in (costs | {"job_provision": 1096}).items():
        assert measure(result, "intervention_cost", arm) == pytest.approx(millions * 1e6, rel=0.005)
    assert measure(result, "hospital_savings", "living_wage") == pytest.approx(228e6, rel=0.01)
    assert measure(result, "premature_deaths_cost_per_point", "living_wage") == pytest.approx(2110e6, rel=0.01)
    assert measure(result, "premature_deaths_rii_cost_per_point", "living_wage") == pytest.approx(2871e6, rel=0.02)
    assert measure(result, "premature_deaths_rii_cost_per_point", "income_tax_rates_down_1p") is None


def test_four_tables_of_23_rows_are_printed(result):
    tables = load("triple-i").build().describe({"summary": result.summary}).split("\n\n")
    assert len(tables) == 4
    for table in tables:
        assert {line.split()[0] for line in table.splitlines()[-23:]} == {*paper.INCOME, *paper.OTHERS}
    assert tables[2].count("not known") == 2


def test_there_are_29_interventions_on_income_and_11_others(every_intervention):
    on_income = [it.income_change_percent is not None for it in every_intervention.values()]
    assert (on_income.count(True), on_income.count(False)) == (29, 11)


def test_changes_in_income_give_tables_11_and_12(every_intervention, printed_table):
    by_title = {it.title: it for it in every_intervention.values()}
    for outcome, number in enumerate((11, 12)):
        for (title, *_), (_, *printed) in zip(printed_table(10, 29), printed_table(number, 29), strict=True):
            ratios = read_evidence(by_title[title], READ).effects[outcome].at(np.array(1.0))[0, 0]
            assert ratios == pytest.approx(np.array(printed, float), abs=1e-4)


FADING = ["alcohol_brief_intervention", "weight_management", "computerised_cbt", "guided_self_help"]
FADING += ["group_physical_activity", *["smoking_cessation"] * 2, *["tobacco_tax_10"] * 2, "job_provision"]
COLUMNS = {13: FADING, 14: ["pedometer", "physical_activity_brief_intervention", *FADING]}


@pytest.mark.parametrize("number", COLUMNS)
def test_fitted_and_bundled_sigmoids_are_those_of_tables_13_and_14(every_intervention, printed_table, number):
    columns = np.array([row[1:] for row in printed_table(number, 22)], float).T
    years = np.arange(1.0, 21)
    for at, (name, (*ratios, gain, threshold)) in enumerate(zip(COLUMNS[number], columns, strict=True)):
        sex = 0 if COLUMNS[number][at - 1] == name else 1  # men come first
        own = read_evidence(every_intervention[name], READ).effects[number == 13].sigmoid
        assert [each[0, sex, 0] for each in own] == [gain, threshold]
        points = ratios if name == "job_provision" else [*ratios, ratios[-1]]
        fitted = fit_decay(pl.DataFrame({"year": range(1, len(points) + 1), "value": points})).row(0)
        assert fitted[0] == pytest.approx(gain, abs=1e-3)
        ours, theirs = (1 / (1 + np.exp(-g * (years - t))) for g, t in (fitted, (gain, threshold)))
        assert ours == pytest.approx(theirs, abs=3e-4)


def test_councils_add_up_to_boards_and_to_scotland_and_islands_have_an_rii():
    summary = scotland(areas="all", interventions=["living_wage"]).summary.filter(arm="living_wage")
    saved = dict(summary.filter(measure="premature_deaths").select("area", "difference").rows())
    boards = [value for area, value in saved.items() if area.startswith("nhs_")]
    assert (len(saved), len(boards)) == (47, 14)
    assert sum(boards) == pytest.approx(saved["scotland"])
    assert sum(saved.values()) == pytest.approx(3 * saved["scotland"])
    assert summary.filter(measure="premature_deaths_rii")["value"].is_between(0.3, 2).sum() == 47


def test_a_union_counts_overlapping_areas_once_and_20_mph_is_not_new_to_fife():
    areas = {"east": ["NHS Lothian", "City of Edinburgh"], "nhs_lothian": [], "Fife": ["fife"]}
    summary = scotland(areas=areas, interventions=["speed_limits_20mph"]).summary.filter(arm="speed_limits_20mph")
    east, lothian, fife = summary.filter(measure="deaths")["difference"]
    assert east == lothian < 0 == fife
    assert summary.filter(area="Fife", measure="intervention_cost")["value"].item() == 0


def test_the_rates_of_2014_have_the_age_by_male_term_of_its_code():
    result = scotland(rates="triple_i_2014", age_bands=[16, 60, 61], years=1, interventions=["living_wage"])
    row = result.table("outcomes").filter(arm="baseline", age=60, sex="male", group="3").row(0, named=True)
    rate = np.exp(18.1877131 + 1.0773007 + (0.0819275 - 0.0095269) * 61.5 - 0.01398925 * 2017.5)
    assert row["deaths"] / row["people"] == pytest.approx(1 - np.exp(-rate), rel=1e-3)
    assert change(result, "deaths", "living_wage") < 0
