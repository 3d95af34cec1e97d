"""populations/england_adults: people aged 18 and over, and death rates, by quintile of multiple deprivation."""

from pathlib import Path

import polars as pl

from microsim.fit.tidy import write_table
from tools.data.commands import ROOT, fit, open_ended

FOLDER = ROOT / "populations" / "england_adults"
ADULT, LAST_YEAR, YEARS_POOLED = 18, 2016, 5
# Yang and others, Centre for Health Economics research paper 184, Table 10: mid-2017, from the most deprived quintile.
ADULTS = [8_307_456, 8_863_275, 8_790_681, 8_657_257, 8_376_275]
KEYS = ["sex", "group", "age"]


def build(shared_data: Path) -> None:
    FOLDER.mkdir(exist_ok=True)
    people, deaths = (
        _tidy(shared_data / "demography" / f"england-{name}-imd-age-sex.csv", age, value)
        for name, age, value in (("pop", "age", "pops"), ("deaths", "agegroup", "deaths"))
    )
    counts = _banded(deaths).join(_banded(people).rename({"value": "people"}), on=[*KEYS, "age_end"]).sort(KEYS)
    rates = fit("curve", counts, denominator="people", infants=True)
    write_table(rates, FOLDER / "life_table.csv", digits=4)

    seed = open_ended(people.filter(pl.col("age") >= ADULT, year=LAST_YEAR).drop("year"))
    by_age = seed.group_by("sex", "age", "age_end").agg(pl.sum("value")).sort("sex", "age")
    by_age = by_age.with_columns(pl.col("value") * sum(ADULTS) / pl.sum("value"))
    by_group = pl.DataFrame({"group": list("12345"), "value": ADULTS})
    fit("population", by_group, by_age, pattern=seed, life_table=rates, out=FOLDER / "people.csv")


def _tidy(file: Path, age: str, value: str) -> pl.DataFrame:
    """The last few years, with each age band as its first age."""
    return (
        pl.read_csv(file, schema_overrides={age: pl.String})
        .filter(pl.col("year") > LAST_YEAR - YEARS_POOLED)
        .select(
            "year",
            sex=pl.col("sex").replace_strict({1: "male", 2: "female"}),
            group=pl.col("qimd").cast(str),
            age=pl.col(age).str.replace("<1", "0").str.extract(r"(\d+)").cast(int),
            value=value,
        )
    )


def _banded(counts: pl.DataFrame) -> pl.DataFrame:
    """Sums over the years, at ages 0, 1-4, 5-9 and so on to 90+, which ends at 110."""
    age = pl.col("age")
    first = pl.when(age < 5).then(age.clip(upper_bound=1)).otherwise(age // 5 * 5)
    last = pl.when(age == 0).then(0).when(age < 90).then(age // 5 * 5 + 4).otherwise(110)
    return counts.group_by("sex", "group", age=first, age_end=last).agg(pl.sum("value"))
