"""populations/risk_factors/bmi: the mean and spread of body mass index by year, single age, sex and quintile."""

from pathlib import Path

import polars as pl

from microsim.fit.tidy import write_table
from tools.data import surveys
from tools.data.commands import SEX, fit, fit_several
from tools.data.population import END, START, text_sheet

FOLDER = surveys.RISK_FACTORS / "bmi"
BOUNDS = ["healthy=0", "overweight=25", "obese=30"]
FIRST_YEAR = 2008  # of Scotland's yearly survey
OLDEST = 90  # stands for all older


def build(shared_data: Path) -> None:
    data, people = shared_data / "risk-factors", surveys.adults()
    english = _trend(health_survey_for_england(data), until=END).filter(pl.col("year") >= START)
    shares = fit("curve", english, scale="logit", population=people, smoothing=1e6)
    shares = surveys.summing_to_one(shares.filter(pl.col("age").is_between(surveys.ADULT, OLDEST)))
    cumulative = {"Overweight: Overweight (including obese)": "over_25", "Obesity: Obese": "over_30"}
    scottish = _trend(_apart(surveys.by_sex(shared_data, "", cumulative)), until=START).filter(year=START)
    shares = fit("alignment", shares, target=scottish, population=people)
    cumulative = {"Overweight (including obese)": "over_25", "Obese": "over_30"}
    table = pl.read_excel(data / "shes-bmi-by-simd.xlsx", columns=["Year", "Categories", "SIMD", "Percent"])
    shares = fit("gradient", shares, observed=_apart(surveys.by_group(table, cumulative)), population=people)
    # Two cut points say little about spread, and less when projected: cell by cell, it would reach 12 kg/m2.
    adults = fit("distribution", shares, bound=BOUNDS, pool=["year", "age"])
    table = surveys.with_children(adults, adults.filter(age=surveys.ADULT))
    table = table.with_columns(age_end=pl.when(pl.col("age") < OLDEST).then("age_end"))
    write_table(table, FOLDER / "distribution.csv", digits=4)


def health_survey_for_england(data: Path) -> pl.DataFrame:
    """Shares by year, sex, age band and level. `healthy` includes underweight."""
    sheet = text_sheet(data / "publisher" / "HSE19-Overweight-obesity-tab.xlsx", "Table 3", 3)
    sheet.columns = ["label", *(year[:4] for year in sheet.row(0)[1:])]
    label = pl.col("label").str.strip_chars()
    heading = ~label.str.contains("^%|^Mean|^Standard")
    cumulative = {"% overweight including obese": "over_25", "% obese": "over_30"}
    rows = (
        sheet.with_columns(
            sex=pl.when(label.is_in(["Men", "Women", "All adults"])).then(label).forward_fill(),
            age=pl.when(heading)
            .then(label)
            .forward_fill()
            .str.replace(" (years )?and over", "+")
            .str.extract(r"^([\d+-]+)"),
            level=label.replace(cumulative),
        )
        .filter(label.is_in(list(cumulative)), pl.col("sex") != "All adults", pl.col("age").is_not_null())
        .drop("label")
        .unpivot(index=["sex", "age", "level"], variable_name="year")
        .with_columns(pl.col("sex").replace(SEX), pl.col("year").cast(int))
        .filter(pl.col("year") >= FIRST_YEAR)
    )
    return _apart(rows.with_columns(pl.col("value").cast(float) / 100))


def _apart(cumulative: pl.DataFrame) -> pl.DataFrame:
    """Levels that do not overlap, from the shares over 25 and over 30."""
    keys = cumulative.drop("level", "value").columns
    return (
        cumulative.pivot("level", index=keys, values="value")
        .select(*keys, healthy=1 - pl.col("over_25"), overweight=pl.col("over_25") - pl.col("over_30"), obese="over_30")
        .unpivot(index=keys, variable_name="level")
    )


def _trend(shares: pl.DataFrame, until: int) -> pl.DataFrame:
    return fit_several("trend", shares, origin=START, until=until)["fitted"].drop("se", "lower", "upper")
