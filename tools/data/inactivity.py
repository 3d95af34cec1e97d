"""populations/risk_factors/inactivity: shares at each level of activity, by single age, sex and quintile."""

from pathlib import Path

import polars as pl

from microsim.fit.tidy import write_table
from tools.data import surveys
from tools.data.commands import fit

FOLDER = surveys.RISK_FACTORS / "inactivity"
LEVELS = {
    "Meets recommendations": "active",
    "Some activity": "some",
    "Low activity": "low",
    "Very low activity": "inactive",
}
FIRST_YEAR = 2012  # of the present guidelines


def build(shared_data: Path) -> None:
    data, people = shared_data / "risk-factors", surveys.adults()
    by_age = (
        pl.read_csv(data / "shes-activity-by-age.csv")
        .filter(pl.col("Age") != "All", pl.col("Year").is_between(FIRST_YEAR, surveys.LAST_YEAR))
        .group_by(level=pl.col("Categories").replace(LEVELS), age="Age")
        .agg(value=pl.mean("Percent") / 100)
        .sort("level", "age")
    )
    shares = fit("curve", by_age, scale="logit", population=people, smoothing=1e5)
    shares = surveys.summing_to_one(shares.filter(pl.col("age") >= surveys.ADULT))
    by_sex = surveys.by_sex(shared_data, "Summary activity levels: ", LEVELS).filter(pl.col("year") >= FIRST_YEAR)
    shares = fit("gradient", shares, observed=by_sex, population=people, across="sex")
    by_group = surveys.by_group(pl.read_csv(data / "shes-activity-by-simd.csv"), LEVELS)
    shares = fit("gradient", shares, observed=by_group, population=people)
    children = shares.filter(age=surveys.ADULT).with_columns(value=(pl.col("level") == "active").cast(float))
    write_table(surveys.with_children(shares, children), FOLDER / "prevalence.csv")
