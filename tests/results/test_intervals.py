"""What `Sweep.intervals` adds up, and what it keeps apart."""

import warnings
from functools import cache
from pathlib import Path

import polars as pl
import pytest

import microsim
from microsim.cli.display import sweep_text
from microsim.models.markov.model import Markov
from microsim.report.views import views_of
from tests.models.individual.cases import BMI, chance, rate
from tests.models.markov.cases import two_states

STORED = Path(__file__).parents[1] / "released" / "format-1"
STRATA = {"year", "age", "age_end", "sex", "group"}
UNCERTAIN = chance({"distribution": "beta", "mean": 0.1, "se": 0.02})


def swept(scenario, folder, draws=2, **options):
    with warnings.catch_warnings(action="ignore"):
        return microsim.run_sweep(scenario, draws=draws, workers=1, out=folder / "out", **options)


def labels(found):
    return set(found.columns[: found.columns.index("mean")])


def replace_table(sweep, name, change):
    for part in (sweep.path / f"{name}.parquet").iterdir():
        change(pl.read_parquet(part)).write_parquet(part)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    scenario = {
        "model": "individual",
        "start": 2025,
        "years": 3,
        "population": {
            "people": [{"age": "0-99", "value": 20_000}],
            "life_table": rate([{"age": "0-59", "value": 0.002}, {"age": "60+", "value": 0.08}]),
        },
        "risk_factors": {"bmi": BMI},
        "diseases": {name: {"incidence": rate(0.005), "prevalence": 0.15} for name in ("gout", "asthma")},
    }
    return swept(scenario, tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A sweep of each model's released scenario."""
    return cache(lambda model: swept(STORED / f"run-{model}", tmp_path_factory.mktemp(model), draws=1))


def test_life_expectancy_has_a_result_for_each_year_and_sex(town):
    found = town.intervals("life_expectancy", "healthy_life_expectancy")
    rows = town.table("life_expectancy").group_by("year", "sex", maintain_order=True)
    expected = rows.agg(pl.mean("healthy_life_expectancy"))
    assert found.select("year", "sex").rows() == expected.select("year", "sex").rows()
    assert found["mean"].to_list() == pytest.approx(expected["healthy_life_expectancy"].to_list())
    assert found["mean"].is_between(40, 80).all()


def test_people_are_added_over_strata_but_not_over_years(town):
    found = town.intervals("population", "people")
    assert found["year"].to_list() == [2025, 2026, 2027]
    assert found["mean"][0] == pytest.approx(20_000)
    assert town.intervals("population", "deaths")["mean"].item() == pytest.approx(
        town.summary.filter(measure="deaths")["value"].mean()
    )


def test_a_risk_factors_unit_labels_its_mean_and_not_its_people(town):
    replace_table(town, "risk_factors", lambda rows: rows.with_columns(unit=pl.lit("kg/m2")))
    assert labels(town.intervals("risk_factors", "people")) == {"arm", "area", "factor", "level", "year"}
    means = town.intervals("risk_factors", "mean")
    assert labels(means) == {"arm", "area", "factor", "level", "unit", *STRATA}
    assert means["mean"].is_between(10, 70).all()


@pytest.mark.parametrize(
    ("model", "table", "columns", "apart"),
    [
        ("individual", "population", "person_years births deaths immigrants emigrants", ""),
        ("individual", "diseases", "new_cases deaths remissions", ""),
        ("individual", "diseases", "prevalent", "year disease"),
        ("individual", "economics", "value discounted", "item unit"),
        ("individual", "events", "count", "event"),
        ("individual", "batches", "value", "measure"),
        ("individual", "validation", "expected simulated", "measure year"),
        ("individual", "validation", "se allowed met", "measure year sex"),
        ("individual", "histories", "value", "person year age sex group event detail"),
        ("cohort", "outcomes", "people", "year"),
        ("cohort", "outcomes", "deaths premature_deaths years_of_life_lost hospital_stays", ""),
        ("cohort", "treated", "people exposed eligible treated", "intervention"),
        ("cohort", "rates", "rate", "measure year group"),
        ("cohort", "inequality", "rate absolute_gap relative_gap sii rii rii_ratio", "measure year"),
        ("attribution", "causes", "deaths_prevented", ""),
        ("attribution", "causes", "share_of_target trend trend_p_value", "component cause"),
        ("attribution", "causes_by_stratum", "unadjusted", "component cause"),
        ("attribution", "treatments", "unadjusted", "cause treatment"),
        ("attribution", "deaths_by_group", "share_explained", "group"),
        ("attribution", "deaths", "expected_deaths deaths unexplained_deaths_prevented", ""),
        ("markov", "states", "people", "year cycle"),
        ("markov", "evaluation", "people qalys cost net_health_benefit", ""),
        ("markov", "evaluation", "health threshold aversion opportunity_share", "group index"),
        ("markov", "parameters", "value", "parameter"),
    ],
)
def test_each_column_is_kept_apart_by_the_keys_that_it_does_not_add_over(stored, model, table, columns, apart):
    for column in columns.split():
        assert labels(stored(model).intervals(table, column)) - {"arm", "area"} == set(apart.split()), column


def test_a_sweep_stored_in_the_first_format_keeps_its_threshold():
    found = microsim.open_run(STORED / "sweep").intervals("evaluation", "threshold")
    assert set(found["mean"]) == {20_000}


def test_rows_whose_unit_is_a_rate_are_kept_apart_while_the_rest_are_added(tmp_path):
    sweep = swept(two_states(years=2, half_cycle=False), tmp_path)
    replace_table(sweep, "economics", lambda rows: rows.with_columns(pl.col("unit").replace("currency", "per 1,000")))
    found = sweep.intervals("economics", "value")
    assert found.filter(item="qalys").select("year", "mean").rows() == [(None, pytest.approx(1900))]
    assert found.filter(item="healthcare_cost").select("year", "sex").n_unique() == 4


def test_an_unknown_tables_rates_are_told_apart_by_its_own_keys_or_else_averaged_with_a_warning(tmp_path):
    sweep = swept(two_states(UNCERTAIN), tmp_path)
    weekly = pl.DataFrame({"wave": [1, 2], "dose": [0.5, 1.5], "attack_rate": [0.1, 0.3]})
    replace_table(sweep, "population", lambda rows: rows.select("draw").unique().join(weekly, how="cross"))
    assert sweep.intervals("population", "attack_rate").select("wave", "mean").rows() == [(1, 0.1), (2, 0.3)]
    replace_table(sweep, "population", lambda rows: rows.drop("wave"))
    with pytest.warns(UserWarning, match="so they are averaged"):
        assert sweep.intervals("population", "attack_rate")["mean"].item() == pytest.approx(0.2)
    assert sweep.intervals("population", "attack_rate", by="dose")["mean"].to_list() == [0.1, 0.3]


def test_a_model_can_declare_what_its_columns_do_not_add_over(tmp_path, monkeypatch):
    monkeypatch.setattr(Markov, "kept_apart", {"population.deaths": ["sex"], "states.*": ["*"], "*.people": []})
    sweep = microsim.open_run(swept(two_states(), tmp_path).path)
    assert labels(sweep.intervals("population", "deaths")) == {"arm", "area", "sex"}
    assert labels(sweep.intervals("population", "people")) == {"arm", "area"}
    assert labels(sweep.intervals("states", "people")) == {"arm", "area", "cycle", "state", *STRATA}


def test_the_notes_on_intervals_count_each_variants_finished_draws(tmp_path):
    parameters = {"risk": {"distribution": "uniform", "min": 0, "max": 1}, "ratio": 1}
    scenario = two_states({"formula": "risk * ratio", "unit": "probability"}, parameters=parameters)
    sweep = swept(scenario, tmp_path, draws=12, grid={"parameters.ratio": [1, 2]})
    finished = 12 - sweep.failures.height
    assert 1 < finished < 12
    covered = 0.95 * (finished - 1) / (finished + 1)
    assert f"from {finished} to 12 finished draws, they cover about {covered:.0%} to 80%." in sweep_text(sweep)
    whole, part = views_of([sweep], lambda _: None)
    assert "means over 12 draws" in whole.intervals
    assert f"means over {finished} draws" in part.intervals
    assert part.facts["Sweep"].startswith("24 runs planned")


def test_a_reports_filters_leave_out_a_measure_that_is_a_rate(tmp_path):
    result = microsim.run(two_states(arms={"same": {}}), out=tmp_path / "run")
    as_rate = pl.col("unit").replace("people", "per 1,000")
    result.summary.with_columns(as_rate).write_parquet(result.path / "summary.parquet")
    (view,) = views_of([result], lambda _: None)
    assert set(view.outcomes.measures) == {"life_years", "qalys", "healthcare_cost", "intervention_cost"}
