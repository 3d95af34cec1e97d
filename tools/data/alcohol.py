"""populations/risk_factors/alcohol: non-drinkers, and drinkers' grams a day, by single age, sex and quintile."""

from pathlib import Path

import numpy as np
import polars as pl

from microsim.fit.tidy import write_table
from tools.data import surveys
from tools.data.commands import fit

FOLDER = surveys.RISK_FACTORS / "alcohol"
GRAMS_A_DAY = 8 / 7  # for one UK unit a week

# Scottish Health Survey, main reports for 2015 (table 4.4), 2017 (table 4.2) and 2018 (table 3.2): a row for each.
BANDS = ["16-24", "25-34", "35-44", "45-54", "55-64", "65-74", "75+"]
PER_CENT_NOT_DRINKING = {
    "female": [[7, 17, 15, 13, 16, 25, 38], [18, 20, 13, 13, 16, 24, 40], [14, 16, 19, 15, 16, 26, 36]],
    "male": [[13, 10, 12, 11, 13, 17, 24], [14, 8, 16, 12, 14, 15, 29], [16, 10, 10, 13, 12, 16, 22]],
}
DRINKERS_WEEKLY_UNITS = {
    "female": [
        [10.8, 8.1, 8.0, 9.5, 9.3, 8.6, 5.4],
        [9.7, 6.2, 8.6, 9.7, 11.2, 7.9, 4.8],
        [11.6, 8.8, 8.9, 9.8, 8.8, 8.1, 4.7],
    ],
    "male": [
        [18.9, 17.9, 14.6, 16.3, 20.6, 17.8, 11.6],
        [15.2, 11.9, 16.4, 19.0, 19.5, 17.9, 13.2],
        [15.4, 14.8, 15.3, 18.5, 17.1, 17.1, 12.5],
    ],
}
# The 2016 report's summary: non-drinkers in the most and the least deprived quintile.
NOT_DRINKING_AT_EXTREMES = (0.26, 0.11)
# The 2014 report's table 9.1: weekly units of all adults in 2012, 2013 and 2014, from the most deprived quintile.
WEEKLY_UNITS_BY_GROUP = {
    "female": [[6.1, 6.6, 7.2, 9.5, 8.7], [5.3, 5.2, 7.4, 7.2, 8.4], [5.7, 7.1, 7.3, 7.9, 8.5]],
    "male": [[16.5, 14.3, 14.5, 15.4, 15.3], [13.8, 12.3, 14.4, 14.4, 14.0], [13.1, 13.3, 13.4, 14.1, 13.7]],
}
# Kehoe and others, Determining the best population-level alcohol consumption model (2012).
SD_PER_MEAN = {"female": 1.258, "male": 1.171}


def build(shared_data: Path) -> None:
    """`shared_data` has no drinking by age or quintile, so this works from the figures cited above."""
    people, groups = surveys.adults(), list("12345")
    adult = pl.col("age") >= surveys.ADULT
    not_drinking = pl.DataFrame({"group": groups, "value": np.geomspace(*NOT_DRINKING_AT_EXTREMES, len(groups))})
    zero = fit(
        "curve", _averaged(PER_CENT_NOT_DRINKING, age=BANDS), per=100, scale="logit", population=people, smoothing=1e5
    )
    zero = fit("gradient", zero.filter(adult), observed=not_drinking, population=people, scale="logit")

    keys = ["sex", "age", "group"]
    drinkers = (
        people.cast({"group": str})
        .join(zero, on=keys)
        .select(*keys, value=pl.col("value") * (1 - pl.col("value_right")))
    )
    by_group = _averaged(WEEKLY_UNITS_BY_GROUP, group=groups).join(not_drinking, on="group", maintain_order="left")
    by_group = by_group.select("sex", "group", value=pl.col("value") / (1 - pl.col("value_right")))
    units = fit("curve", _averaged(DRINKERS_WEEKLY_UNITS, age=BANDS), population=drinkers, smoothing=1e5)
    units = fit("gradient", units.filter(adult), observed=by_group, population=drinkers)

    mean = pl.col("value") * GRAMS_A_DAY
    table = units.join(zero, on=keys).select(
        *keys, zero="value_right", mean=mean, sd=mean * pl.col("sex").replace_strict(SD_PER_MEAN)
    )
    children = table.filter(age=surveys.ADULT).with_columns(zero=1.0)
    write_table(surveys.with_children(table, children), FOLDER / "distribution.csv", digits=4)


def _averaged(figures: dict[str, list], **key: list[str]) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame({"sex": sex, **key, "value": np.mean(years, axis=0)}) for sex, years in figures.items()
    )
