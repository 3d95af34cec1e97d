"""The baseline of `scotland-smoking` beside the official figures that it is calibrated to."""

import polars as pl
import pytest

from microsim.engine.compile import KERNELS
from microsim.importers.files import Download
from tests.models.individual.cases import measure, run, total

REPORTED = {"deaths", "life_years", "qalys", "healthcare_cost", "productivity_cost", "intervention_cost"}


@pytest.fixture(scope="module")
def scotland():
    return run("scotland-smoking", overrides={"arms": {}}, threads=2)


def test_2016_matches_the_registers(scotland):
    assert total(scotland, "population", "people", year=2016) == pytest.approx(5_404_700, abs=0.5)
    assert total(scotland, "population", "deaths", year=2016) == pytest.approx(56_728, rel=0.03)
    assert total(scotland, "population", "births", year=2016) == pytest.approx(54_488, rel=0.03)
    for disease, registered in [("lung_cancer", 5255), ("colorectal_cancer", 3771)]:
        assert total(scotland, "diseases", "new_cases", year=2016, disease=disease) == pytest.approx(
            registered, rel=0.05
        )
    assert not scotland.manifest["warnings"]


def test_2035_matches_the_projection_with_little_migration_of_the_old(scotland):
    assert total(scotland, "population", "people", year=2035) == pytest.approx(5_665_209, rel=0.005)
    old = scotland.table("population").filter(pl.col("age") >= 65)
    assert abs(old["immigrants"].sum() - old["emigrants"].sum()) < 0.001 * old["people"].sum()


def assert_bands_match(result, projection):
    bands = projection.filter(Year=2035).group_by(band=pl.col("Age") // 5 * 5).agg(pl.col("Population").sum())
    assert bands.height == 19
    for age, people in bands.rows():
        assert total(result, "population", "people", year=2035, age=age) == pytest.approx(people, rel=0.02)


def test_each_five_year_band_of_2035_matches_the_projection(scotland, shared_data):
    assert_bands_match(scotland, pl.read_csv(shared_data / "demography/scotland-projection-2016-based-principal.csv"))


def test_life_expectancy_by_sex_and_quintile_is_within_half_a_year(scotland, shared_data):
    published = pl.read_csv(shared_data / "demography/scotland-life-expectancy-at-birth-simd.csv").filter(
        pl.col("simd_quintiles") != "All", feature_code="S92000003", date_code="2014-2016", measurement="Count"
    )
    assert published.height == 10
    # One year of all Scotland has a standard error of 0.2 years in each, so this takes four times as many people.
    result = run("scotland-smoking", people=21_618_800, overrides={"arms": {}, "years": 1}, threads=2)
    for sex, group, years in published.select("sex", "simd_quintiles", "value").rows():
        simulated = total(result, "life_expectancy", "life_expectancy", sex=sex.lower(), group=group[0])
        assert simulated == pytest.approx(years, abs=0.5)


def test_the_official_tables_themselves_give_scotland(shared_data):
    folder = shared_data / "demography"
    projection = pl.read_csv(folder / "scotland-projection-2016-based-principal.csv")
    estimates = pl.read_csv(folder / "scotland-pop-age-sex-1998-2018.csv").filter(Year=2016)
    book = Download(folder / "publisher/nationallifetables3yrsco.xlsx")
    sheet = book.sheet("2014-2016").cells.cast(float, strict=False)
    life_table = pl.concat(
        sheet.select(sex=pl.lit(sex), age=pl.nth(first).cast(int), value=pl.nth(first + 2)).drop_nulls()
        for sex, first in (("male", 0), ("female", 7))
    )

    def opened(table, last):
        return table.with_columns(age_end=pl.when(pl.col("age") < last).then("age"))

    population = {
        "use": "scotland",
        "people": opened(estimates.select(age="Age", sex="Sex", value="Population"), 90),
        "projection": opened(projection.select(year="Year", age="Age", sex="Gender", value="Population"), 90),
        "life_table": {"rows": opened(life_table, 100), "unit": "probability"},
    }
    result = run({"model": "individual", "population": population, "years": 20}, threads=2)
    assert total(result, "population", "people", year=2016) == 5_404_700
    assert total(result, "population", "deaths", year=2016) == pytest.approx(56_728, rel=0.03)
    assert total(result, "population", "births", year=2016) == pytest.approx(54_488, rel=0.03)
    assert total(result, "population", "people", year=2035) == pytest.approx(5_665_209, rel=0.005)
    assert_bands_match(result, projection)
    for sex, years in [("male", 77.06), ("female", 81.14)]:
        assert total(result, "life_expectancy", "life_expectancy", year=2016, sex=sex) == pytest.approx(years, abs=0.3)


def test_prevention_runs_four_factors_and_every_disease_and_reports_health_and_costs():
    result = run("scotland-prevention", people=100_000, overrides={"years": 12}, threads=2)
    assert result.table("risk_factors")["factor"].n_unique() == 4
    assert result.table("diseases")["disease"].n_unique() >= 12
    assert set(result.table("summary")["measure"]) >= REPORTED
    assert measure(result, "new_cases", "combined", "difference") < 0
    assert all("too few simulated people" in warning for warning in result.manifest["warnings"])
    # Processes that cache different signatures of a kernel at the same time can mix them up.
    assert [kernel.__name__ for kernel in KERNELS if len(kernel.signatures) > 1] == []


def test_smoking_reports_health_and_costs(scotland):
    assert set(scotland.table("summary")["measure"]) >= REPORTED
