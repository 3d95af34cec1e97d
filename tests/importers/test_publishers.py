"""The publishers' real files, against the checks in their SOURCES.md."""

import numpy as np
import polars as pl
import pytest

from microsim import InputError
from microsim.models import Runtime, load
from microsim.tables import AGES, SEXES, Table
from tests.models.individual.cases import BMI

PUBLISHER, GPS, DYNAMO = "demography/publisher/", "diseases/healthgps/", "diseases/dynamo-hia/"
SHES = "risk-factors/publisher/statsgov*"
APS = "risk-factors/publisher/ons-aps-*.xlsx"


@pytest.fixture
def real(shared_data, imported):
    def real(*patterns, **choices):
        files = [sorted(shared_data.glob(pattern)) for pattern in patterns]
        assert all(files)
        return imported(*(file for each in files for file in each), **choices)

    return real


def expectancy(rates):
    """Life expectancy at birth with a constant hazard within each year of age."""
    rates = np.maximum(rates, 1e-9)  # in some years no child of some age died
    alive = np.exp(-np.cumsum([0, *rates]))
    return float((-np.diff(alive) / rates).sum() + alive[-1] / rates[-1])


def expectancies(done, year):
    table = Table(file=str(done["folder"] / "life_table.csv"), unit="rate")
    rates = table.chances({"year": range(year, year + 1), "sex": SEXES, "age": range(AGES)}).values[0]
    return [expectancy(each) for each in rates]


@pytest.mark.parametrize(
    ("pattern", "sheet", "year", "published"),
    [
        ("nationallifetables3yrsco.xlsx", None, 2015, [81.14, 77.06]),
        ("nationallifetables3yruk.xlsx", "2018-2020", 2019, [82.86, 79.04]),
        ("nationallifetables3yreng.xlsx", "2018-2020", 2019, None),
        ("singleyearlifetablesscotland1.xls", "2016", 2016, [81.08, 76.96]),
    ],
)
def test_ons_rates_give_the_published_life_expectancy(real, pattern, sheet, year, published):
    done = real(PUBLISHER + pattern, sheet=sheet)
    stated = done["life_expectancy"].filter(year=year, age=0)["value"].to_list()
    assert stated == (published or stated)
    assert expectancies(done, year) == pytest.approx(stated, abs=0.03)


def test_hmd_deaths_over_exposures_give_its_own_life_expectancy(real, shared_data):
    tables, counts = real(PUBLISHER + "hmd*5x1.txt", year=2016), real(PUBLISHER + "hmd*1x1.txt", year=2016)
    assert counts["deaths"]["value"].sum() == pytest.approx(56_728, abs=0.5)
    assert counts["exposures"]["value"].sum() / 5_404_700 == pytest.approx(0.991, abs=0.0005)
    stated = tables["life_expectancy_at_birth"]["value"].to_list()
    assert stated[0] == 81.06
    assert expectancies(counts, 2016) == pytest.approx(stated, abs=0.03)
    lines = (shared_data / PUBLISHER / "hmd-scotland-mltper_5x1.txt").read_text().splitlines()
    rates = [float(line.split()[2]) for line in lines if line.split()[:1] == ["2016"]]
    assert tables["life_table"].filter(sex="male")["value"].to_list() == rates


@pytest.mark.parametrize(
    ("pattern", "choices", "table", "rows", "total"),
    [
        (PUBLISHER + "mid-year*", {}, "people", {}, 5_463_300),
        (PUBLISHER + "pop-proj*", {}, "people", {}, 5_466_000),
        (PUBLISHER + "births*", {}, "births", {"year": 2016}, 54_488),
        (PUBLISHER + "ons-*-ex-*", {"year": 2066}, "projected_life_expectancy", {"age": 0, "sex": "male"}, 84.9),
        (PUBLISHER + "WPP2019*", {"area": "United Kingdom"}, "total_fertility", {"year": 2019}, 1.75),
        ("demography/uk-wpp2024-tfr*", {}, "total_fertility", {"year": 2024}, 1.551128),
        ("demography/uk-wpp2024-percent*", {}, "mother_age", {"year": 2024}, 1),
        ("demography/uk-wpp2024-mx*", {"year": 1950}, "life_table", {"age": 0, "sex": "male"}, 0.032594),
        (GPS + "undb/*/*", {"year": 1950}, "deaths", {"age": 0}, 24_802),
        (APS, {"area": "Scotland", "age": "all", "sex": "all"}, "survey", {"year": 2019, "level": "current"}, 0.154),
        (APS, {"area": "K02000001", "age": "all", "sex": "all"}, "survey", {"year": 2019, "level": "current"}, 0.141),
        (SHES, {"indicator": "Obesity", "sex": "all"}, "survey", {"year": 2016, "level": "obese"}, 0.29),
        (SHES, {"indicator": "Smoking status", "sex": "all"}, "survey", {"year": 2016, "level": "current"}, 0.21),
        ("risk-factors/shes-bmi*", {"indicator": "Healthy weight"}, "survey", {"year": 2012, "group": 3}, 0.34),
    ],
)  # fmt: skip
def test_a_file_imports_with_its_published_total(real, pattern, choices, table, rows, total):
    found = real(pattern, **choices)[table]
    assert (found.filter(**rows) if rows else found)["value"].sum() == pytest.approx(total, rel=1e-9)


def test_depression_is_the_published_share(real):
    done = real("risk-factors/phs-mental*", indicator="Depression", sex="all", group="all", year=2019)
    assert round(done["survey"]["value"].item(), 3) == 0.118


@pytest.mark.parametrize("pattern", ["smoking*", "activity-by-age*", "activity-by-simd*", "fruit*"])
def test_a_surveys_levels_add_up_to_one(real, pattern):
    survey = real(f"risk-factors/shes-{pattern}")["survey"]
    keys = {"year", "age", "sex", "group"} & set(survey.columns)
    assert survey.group_by(keys).agg(pl.col("value").sum())["value"].to_numpy() == pytest.approx(1, abs=0.0101)


def test_the_two_strata_in_which_englands_bmi_shares_do_not_add_up_are_reported(real):
    done = real("risk-factors/publisher/HSE*")
    assert "in 2 of 378 strata, first: year 1998, age 75, sex female, 97.3%" in done["report"]
    assert done["survey"].filter(year=1993, age=25, sex="male", level="obese")["value"].item() == 0.1


def test_gbd_rates_times_its_own_people_are_its_own_number_of_deaths(real, shared_data):
    cause = "Ischemic heart disease"
    rates = real("diseases/gbd-exports/*.csv", cause=cause)["mortality"].filter(sex="male")
    raw = pl.read_csv(shared_data / "diseases/gbd-exports/IHME-GBD_2019_DATA.csv").filter(sex="Male", cause=cause)
    ill = raw.filter(measure="Prevalence").pivot("metric", index="age", values="val")
    ill = ill.filter(pl.col("Number") > 0).select(pl.col("age").str.strip_suffix(" years"), "Number", "Rate")
    people = {age: number / rate * 1e5 for age, number, rate in ill.rows()}
    deaths = sum(rate * people[f"{age}-{end}" if end else f"{age}+"] for age, end, _, rate in rates.rows() if rate)
    assert deaths == pytest.approx(raw.filter(measure="Deaths", metric="Number", age="All ages")["val"].item())


@pytest.mark.parametrize(
    ("pattern", "cause", "year", "age", "published"),
    [
        ("opendata_inc*", "C33-C34", 2021, 70, 379),
        ("opendata_mort*", "C33-C34", 2017, 70, 324),
        ("hd_*", "Coronary Heart Disease", 2021, 65, 382),
        ("stroke_mort*", "Stroke", 2009, None, 52),
    ],
)
def test_public_health_scotlands_rates_are_the_published_ones(real, pattern, cause, year, age, published):
    everyone = {} if age else {"age": "all", "sex": "all"}
    done = real(f"diseases/phs/{pattern}", cause=cause, year=year, **everyone)
    rates = done.get("incidence", done.get("mortality"))
    assert round((rates.filter(age=age, sex="male") if age else rates)["value"].item() * 1e5) == published


def test_health_gps_gives_the_stated_prevalence_and_deaths_per_case(real):
    stroke = real(GPS + "diseases/stroke/D8262.csv")["prevalence"]
    assert round(stroke.filter(age=72, sex="male")["value"].item(), 3) == 0.105
    lung = real(GPS + "diseases/trach*/D8262.csv", age=72, sex="male")
    assert round(lung["incidence"]["value"].item() * 1e5) == 450
    assert round(lung["case_fatality"]["value"].item() * lung["prevalence"]["value"].item() * 1e5) == 348


def test_dynamo_has_more_boys_than_girls_and_more_old_women_than_men(real):
    people = real(DYNAMO + "**/size.xml")["people"]
    assert people.filter(age=0)["value"].to_list() == [94_687, 99_076]
    assert people.filter(age=95)["value"].is_sorted(descending=True)


REFUSED = {
    "IHME-GBD_2017*": "changes between two years",
    "stroke_activity*": "not incidence",
    "adultsmokinghabits*": "neither limits nor",
    "P826/*": "Health-GPS's own cancer model",
    "disability_weights.csv": "not the utilities",
    "lms_parameters.csv": "growth curves",
    "healthgps/countries.csv": "list of countries",
    "configuration.xml": "--level 1=never_smoker",
    "*_Zero.xml": "no one moves",
    "*_Netto.xml": "net transitions",
    "*_dur.xml": "fades by a rate",
    **dict.fromkeys(
        ("statsgovscot-deaths*", "statsgovscot-healthy*", "nrs-age-stand*", "phs-weekly*", "phs-inpatient*"),
        "not a layout",
    ),
}


@pytest.mark.parametrize(("pattern", "reason"), REFUSED.items())
def test_a_file_that_cannot_be_an_input_is_refused_for_its_reason(imported, shared_data, pattern, reason):
    files = list(shared_data.rglob(pattern))
    assert files
    for file in files:
        with pytest.raises(InputError, match=reason):
            imported(file)


def test_every_other_health_gps_and_dynamo_file_imports_whole(imported, shared_data):
    patterns = (GPS + "diseases/**/*.csv", GPS + "analysis/cost/*", DYNAMO + "**/*.xml")
    for file in (file for pattern in patterns for file in shared_data.glob(pattern)):
        if any(file.match(pattern) for pattern in REFUSED):
            continue
        if file.stem == "_".join([file.parents[2].name] * 2):
            with pytest.raises(InputError, match="effect on itself"):
                imported(file)
            continue
        done = imported(file)
        assert "missing" not in done["report"] and "withheld" not in done["report"], file


def test_what_dynamo_health_gps_and_gbd_give_makes_a_scenario_that_passes_its_check(real):
    def folder(*patterns, **choices):
        return str(real(*patterns, **choices)["folder"])

    levels = {"1": "never", "2": "ex", "3": "current"}
    smoking = folder(DYNAMO + "**/NL_RF*Prev*", DYNAMO + "**/*TotalMort*", levels=levels)
    scenario = {
        "model": "individual",
        "years": 2,
        "population": folder(DYNAMO + "**/size.xml", DYNAMO + "**/overallmortality.xml", start=2009),
        "risk_factors": {"smoking": {"use": smoking, "kind": "ranked", "levels": list(levels.values())}, "bmi": BMI},
        "diseases": {
            "lung": folder(
                DYNAMO + "**/NL_disease*", DYNAMO + "**/*-Smoking_cat3*", DYNAMO + "**/*_cont*", levels=levels
            ),
            "stroke": folder(GPS + "diseases/stroke/D826.csv", GPS + "diseases/stroke/relative_risk/*/*"),
            "diabetes": folder("diseases/gbd-exports/*.csv", cause="Diabetes mellitus type 2"),
        },
    }
    assert load(scenario).build().check(Runtime())[0].count("16,295,744 people") == 1
