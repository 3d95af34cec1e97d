"""populations/scotland: people, death rates, fertility and a projection."""

from pathlib import Path

import polars as pl

from microsim.fit.tidy import write_table
from tools.data.commands import ROOT, SEX, fit, fit_several, open_ended

FOLDER = ROOT / "populations" / "scotland"
PEOPLE = FOLDER / "people.csv"
START, END = 2016, 2041
# Calibration: 2014-16's rates give 2% more deaths than were registered in 2016. A cut that grows from age 80 to 90
# halves that excess and hardly moves life expectancy. Later years follow the projection whatever the cut.
OLD_AGE_CUT = 0.03
YEARLY_BIRTHS_PER_SEX = 30_000  # roughly; it only tells the smoother how much noise a life table holds


def build(shared_data: Path) -> None:
    data = shared_data / "demography"
    official = open_ended(
        pl.read_csv(data / "scotland-projection-2016-based-principal.csv").select(
            year="Year", sex=pl.col("Gender").replace(SEX), age="Age", value="Population"
        )
    )
    rates = fit("curve", _life_table(data), column="deaths", denominator="people", infants=True)
    people = _people(data, rates)
    rates = rates.with_columns(pl.col("value") * (1 - OLD_AGE_CUT * ((pl.col("age") - 80) / 10).clip(0, 1)))
    by_group = fit(
        "gradient",
        fit("improvement", rates, life_expectancy=_projected_expectancy(data)),
        life_expectancy=_expectancy_by_group(data),
        population=people,
        pattern=_english_rate_ratios(data),
    )
    write_table(by_group, FOLDER / "life_table.csv", digits=4)
    women = people.filter(sex="female").group_by("age").agg(women=pl.sum("value"))
    fertility = fit("curve", _births(data).join(women, on="age"), column="births", denominator="women", below="zero")
    tables = fit_several(
        "projection", official, population=people, life_table=by_group, fertility=fertility.filter(pl.col("age") <= 50)
    )
    for name, table in tables.items():
        write_table(table, FOLDER / f"{name}.csv", digits=7 if name == "mother_age" else 5)


def _people(data: Path, rates: pl.DataFrame) -> pl.DataFrame:
    def counts(file: str, *keys: str, **renamed: str) -> pl.DataFrame:
        frame = pl.read_csv(data / file).group_by(*keys, **renamed).agg(value=pl.sum("population"))
        return open_ended(frame.sort(*keys, *renamed))

    by_age_and_sex = (
        pl.read_csv(data / "scotland-pop-age-sex-1998-2018.csv")
        .filter(Year=START)
        .select(sex=pl.col("Sex").replace(SEX), age="Age", value="Population")
    )
    by_group = (
        pl.read_csv(data / "scotland-pop-area-simd-2002-2020.csv")
        .filter(year=START, areatype="Scotland")
        .select(group="simd_quintile", value="population")
    )
    seeds = [
        counts("scotland-pop-2021-simd2020-age-sex.csv", "sex", "age", group="simd2020_quintile_popweighted"),
        counts("scotland-pop-2018-simd2016-age.csv", "age", group="simd2016_quintile_popweighted"),
    ]
    return fit("population", open_ended(by_age_and_sex), by_group, pattern=seeds, life_table=rates, out=PEOPLE)


def text_sheet(file: Path, name: str, skip: int) -> pl.DataFrame:
    options = {"header_row": None, "skip_rows": skip, "dtypes": "string"}
    return pl.read_excel(file, sheet_name=name, read_options=options, drop_empty_cols=False, drop_empty_rows=False)


def _life_table(data: Path) -> pl.DataFrame:
    """Deaths and people in three years of the stationary population of 2014-16."""
    sheet = text_sheet(data / "publisher" / "nationallifetables3yrsco.xlsx", "2014-2016", 6).cast(
        pl.Float64, strict=False
    )
    parts = []
    for sex, first in (("female", 7), ("male", 0)):
        people = pl.nth(first + 3) * 3 * YEARLY_BIRTHS_PER_SEX / 100_000
        age = pl.nth(first).cast(int)
        parts.append(sheet.select(sex=pl.lit(sex), age=age, deaths=pl.nth(first + 1) * people, people=people))
    return pl.concat(parts)


def _projected_expectancy(data: Path) -> pl.DataFrame:
    parts = []
    for sex in ("Female", "Male"):
        sheet = text_sheet(data / "publisher" / "ons-scotland-projected-ex-2016-based.xls", f"{sex}s period ex", 9)
        sheet.columns = ["age", *sheet.row(0)[1:]]
        rows = sheet[2:].unpivot(index="age", variable_name="year").cast({"age": int, "year": int, "value": float})
        parts.append(rows.filter(pl.col("year").is_between(START, END)).with_columns(sex=pl.lit(SEX[sex])))
    return pl.concat(parts)


def _expectancy_by_group(data: Path) -> pl.DataFrame:
    return (
        pl.read_csv(data / "scotland-life-expectancy-at-birth-simd.csv")
        .filter(pl.col("simd_quintiles") != "All", feature_code="S92000003", date_code="2014-2016", measurement="Count")
        .select("value", sex=pl.col("sex").replace(SEX), group=pl.col("simd_quintiles").str.head(1))
        .sort("sex", "group")
    )


def _english_rate_ratios(data: Path) -> pl.DataFrame:
    """How the gap between the extreme quintiles' death rates varies with age: Scotland publishes no such table."""
    age = pl.col("age").str.replace("<1", "0").str.extract(r"(\d+)").cast(int)
    recent = pl.col("year") >= 2012, pl.col("qimd").is_in([1, 5])
    deaths = pl.read_csv(data / "england-deaths-imd-age-sex.csv").rename({"agegroup": "age"}).filter(*recent)
    people = pl.read_csv(data / "england-pop-imd-age-sex.csv", schema_overrides={"age": pl.String}).filter(*recent)
    band = (age // 5 * 5).alias("age")
    counts = (
        deaths.group_by("sex", "qimd", band)
        .agg(pl.sum("deaths"))
        .join(people.group_by("sex", "qimd", band).agg(pl.sum("pops")), on=["sex", "qimd", "age"])
        .with_columns(rate=pl.col("deaths") / pl.col("pops"))
    )
    ratios = (
        counts.group_by("sex", "age")
        .agg(value=pl.col("rate").sort_by("qimd").first() / pl.col("rate").sort_by("qimd").last())
        .with_columns(
            sex=pl.col("sex").replace_strict({1: "male", 2: "female"}),
            age_end=pl.when(pl.col("age") < 90).then(pl.col("age") + 4),
            value=pl.col("value").log(),
        )
    )
    # Smoothing the log of the ratio on the log scale keeps it above 0 as it fades in old age.
    return fit("curve", ratios.sort("sex", "age"), smoothing=1e4).with_columns(pl.col("value").exp())


def _births(data: Path) -> pl.DataFrame:
    file = data / "publisher" / "births-time-series-19-bt_BT.02.csv"
    sheet = pl.read_csv(file, skip_rows=3, has_header=False, infer_schema=False, encoding="utf8-lossy")
    births = pl.nth(sheet.row(0).index(str(START))).str.replace_all(",", "").replace("-", "0")
    rows = sheet.select(age=pl.first().str.strip_chars().cast(int, strict=False), births=births.cast(int, strict=False))
    return rows.filter(pl.col("age").is_between(14, 50)).sort("age")
