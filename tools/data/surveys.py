"""The Scottish Health Survey's tables as tidy shares. Years after 2019 are left out: the survey's method changed."""

from pathlib import Path

import polars as pl

from tools.data.commands import ROOT, SEX, open_ended
from tools.data.population import PEOPLE

RISK_FACTORS = ROOT / "populations" / "risk_factors"
ADULT = 16
LAST_YEAR = 2019


def adults(youngest: int = ADULT) -> pl.DataFrame:
    """People by sex, age and quintile, with the oldest pooled so that a handful of them cannot bend a gradient."""
    people = pl.read_csv(PEOPLE).filter(pl.col("age") >= youngest).with_columns(pl.col("age").clip(upper_bound=100))
    return open_ended(people.group_by("sex", "age", "group", maintain_order=True).sum(), oldest=100)


def by_group(table: pl.DataFrame, levels: dict[str, str]) -> pl.DataFrame:
    """Shares by year, deprivation quintile and level, from categories named as the keys of `levels`."""
    return (
        table.filter(pl.col("Year") <= LAST_YEAR, pl.col("Categories").is_in(list(levels)))
        .select(year="Year", group="SIMD", level=pl.col("Categories").replace(levels), value=pl.col("Percent") / 100)
        .sort("year", "group", "level")
    )


def by_sex(shared_data: Path, indicator: str, levels: dict[str, str]) -> pl.DataFrame:
    """Shares by year, sex and level, from the indicators whose names start with `indicator`."""
    level = pl.col("Scottish Health Survey Indicator").str.strip_prefix(indicator)
    return (
        pl.read_csv(shared_data / "risk-factors" / "publisher" / "statsgovscot-shes-scotland-2008-2019.csv")
        .filter(level.is_in(list(levels)), pl.col("Sex") != "All", Measurement="Percent")
        .select(
            year="DateCode", sex=pl.col("Sex").replace(SEX), level=level.replace(levels), value=pl.col("Value") / 100
        )
        .sort("year", "sex", "level")
    )


def summing_to_one(shares: pl.DataFrame) -> pl.DataFrame:
    return shares.with_columns(pl.col("value") / pl.sum("value").over(shares.drop("level", "value").columns))


def with_children(adult: pl.DataFrame, children: pl.DataFrame) -> pl.DataFrame:
    """Single adult ages, after one band for children."""
    children = children.with_columns(age=0, age_end=ADULT - 1)
    adult = adult.filter(pl.col("age") >= ADULT).with_columns(age_end="age")
    keys = [key for key in ("year", "sex", "group", "age", "age_end", "level", "term") if key in adult.columns]
    table = pl.concat([children.select(adult.columns), adult], how="vertical_relaxed")
    return table.select(*keys, pl.exclude(keys)).sort(keys)
