"""populations/cohorts/scotland and interventions/exposures: councils' people, a life table and six prevalences."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy import special, stats

from microsim.fit.tidy import write_table
from microsim.interventions import plain_name
from microsim.models import load
from microsim.models.cohort.rates import predict
from microsim.results.long import long_table
from microsim.tables import AGES, SEXES
from tools.data import surveys
from tools.data.commands import ROOT, SEX, fit, open_ended
from tools.data.population import PEOPLE, START, _life_table

FOLDER = ROOT / "populations" / "cohorts" / "scotland"
EXPOSURES = ROOT / "interventions" / "exposures"
SURVEY_YEARS = pl.col("year").is_between(2013, 2016)  # Triple I's
CELL = ["sex", "group", "age"]
# Triple I's 236,916 people eligible for jobs are 30% of those out of work. No other source of that total is at hand.
OUT_OF_WORK, LAST_WORKING_AGE = 236_916 / 0.3, 64


def build(shared_data: Path) -> None:
    data = shared_data / "demography"
    rates = fit("curve", _life_table(data), column="deaths", denominator="people", infants=True)
    write_table(rates.filter(pl.col("age") >= surveys.ADULT), FOLDER / "life_table.csv", digits=4)
    write_table(_councils(data), FOLDER / "people.csv")
    estimates = {
        "smoking": _smoking(shared_data),
        "obesity": _obesity(),
        "drinking": drinking(),
        "inactivity": _adults("inactivity/prevalence.csv")
        .filter(level="active")
        .with_columns(value=1 - pl.col("value")),
        "depression": _depression(shared_data),
        "unemployment": _unemployment(shared_data),
    }
    for name, shares in estimates.items():
        write_table(_in_runs(shares), EXPOSURES / f"{name}.csv", digits=3)
    write_table(_stays(), ROOT / "scenarios" / "triple-i-individual" / "hospital_stays.csv", digits=4)


def _stays() -> pl.DataFrame:
    rates, ages = load("triple-i").build().rates, np.arange(AGES)
    values = predict(rates.hospital_stays, np.column_stack([ages, ages]), rates.groups(), START, np.array(1.0))
    axes = [{"age": range(AGES)}, {"sex": SEXES}, {"group": rates.groups()}]
    return _in_runs(long_table(axes, {"value": values * (ages >= surveys.ADULT)[:, None, None]}))


def _councils(data: Path) -> pl.DataFrame:
    """They add up to the bundled national population, and keep each council's ages, sexes and quintiles."""

    def counts(frame: pl.DataFrame, *keys: str) -> pl.DataFrame:
        if "area" in keys:
            frame = frame.with_columns(pl.col("area").map_elements(plain_name, return_dtype=pl.String))
        frame = frame.group_by(keys).agg(pl.sum("value")).sort(keys)
        return open_ended(frame) if "age" in keys else frame

    national = pl.read_csv(PEOPLE).with_columns(pl.col("age").clip(upper_bound=90))
    by_age = pl.read_csv(data / "scotland-pop-2016-council-age-sex.csv").select(
        area="Area", sex=pl.col("Sex").replace(SEX), age="Age", value="Population"
    )
    by_group = (
        pl.read_csv(data / "scotland-pop-area-simd-2002-2020.csv")
        .filter(year=START, areatype="Council area")
        .select(area="areaname", group="simd_quintile", value="population")
    )
    seed = (
        pl.read_csv(data / "scotland-pop-2021-council-simd2020-age-sex.csv")
        .join(pl.read_csv(data / "scotland-council-board-lookup.csv"), on="council_code")
        .select("sex", "age", area="council", group="simd2020_quintile", value="population")
    )
    seed, by_group = counts(seed, "area", *CELL), counts(by_group, "area", "group")
    areas = by_group.select("area").unique().sort("area")
    by_group = areas.join(national.select("group").unique(), how="cross").join(by_group, ["area", "group"], "left")
    # The seed's quintiles are another release's, so a council may lack one there that it had in 2016.
    cells = areas.join(counts(national, *CELL).drop("value"), how="cross")
    seed = cells.join(seed.drop("age_end"), ["area", *CELL], "left").with_columns(pl.col("value").fill_null(0) + 0.5)
    by_age = counts(by_age, "area", "sex", "age")
    seed = fit("population", by_age, by_group.fill_null(0), pattern=seed.sort("area", *CELL))
    seed = counts(seed.with_columns(pl.col("age").clip(upper_bound=90)), "area", *CELL)
    people = fit("population", counts(national, *CELL), by_age, pattern=seed).filter(pl.col("age") >= surveys.ADULT)
    people = counts(people.with_columns(pl.col("age").clip(upper_bound=90)), "area", *CELL)
    age = pl.col("age").cast(pl.String).replace("90", "90+")
    return people.filter(pl.sum("value").over("area", "group") > 0).select("area", "sex", "group", age, "value")


def _adults(file: str) -> pl.DataFrame:
    return pl.read_csv(surveys.RISK_FACTORS / file).filter(pl.col("age") >= surveys.ADULT).drop("age_end")


def _smoking(shared_data: Path) -> pl.DataFrame:
    """The bundled age pattern, at the levels of the Scottish Health Survey as the other exposures are."""
    people = surveys.adults()
    odds = _adults("smoking/trend.csv").filter(term="intercept").with_columns(pl.col("value").exp())
    current = odds.with_columns(pl.col("value") / (1 + pl.sum("value").over(CELL))).filter(level="current")
    by_age = current.group_by("sex", "age").agg(pl.mean("value")).sort("sex", "age")
    by_sex = surveys.by_sex(shared_data, "Smoking status: ", {"Current smoker": "yes"}).filter(SURVEY_YEARS)
    target = by_sex.group_by("sex").agg(pl.mean("value")).sort("sex")
    shares = fit("alignment", _two_levels(by_age), target=_two_levels(target), population=people)
    table = pl.read_csv(shared_data / "risk-factors" / "shes-smoking-by-simd.csv")
    name = next(name for name in table["Categories"] if name.startswith("Current"))
    by_group = surveys.by_group(table, {name: "yes"}).filter(SURVEY_YEARS).drop("level")
    return fit(
        "gradient", shares.filter(level="yes").drop("level"), observed=by_group, population=people, scale="logit"
    )


def _two_levels(shares: pl.DataFrame) -> pl.DataFrame:
    rest = shares.with_columns(value=1 - pl.col("value"), level=pl.lit("no"))
    return pl.concat([shares.with_columns(level=pl.lit("yes")), rest])


def _obesity() -> pl.DataFrame:
    bmi = _adults("bmi/distribution.csv").filter(year=START)
    variance = ((bmi["sd"] / bmi["mean"]) ** 2).log1p()
    score = ((bmi["mean"] / 30).log() - variance / 2) / variance.sqrt()
    return bmi.with_columns(value=special.ndtr(score.to_numpy()))


def drinking(women: float = 14, men: float = 21) -> pl.DataFrame:
    """The share who drink over so many units of 8 g a week. The defaults are the guidelines of 1995."""
    grams = _adults("alcohol/distribution.csv")
    mean, sd, zero = (grams[name].to_numpy() for name in ("mean", "sd", "zero"))
    limit = grams["sex"].replace_strict({"female": women * 8 / 7, "male": men * 8 / 7}).to_numpy()
    return grams.with_columns(value=(1 - zero) * stats.gamma.sf(limit, (mean / sd) ** 2, scale=sd**2 / mean))


def _depression(shared_data: Path) -> pl.DataFrame:
    """Two or more symptoms. The survey's tables have no ages."""
    rows = (
        pl.read_csv(shared_data / "risk-factors" / "phs-mental-health-indicators-by-sex-simd.csv", infer_schema=False)
        .filter(ind_name="Depression")
        .select("sex", year=pl.col("year").cast(float), unit="spatial.unit", value=pl.col("value").cast(float) / 100)
        .filter(SURVEY_YEARS)
        .group_by("sex", "unit")
        .agg(pl.mean("value"))
        .sort("sex", "unit")
    )
    by_sex = rows.filter(pl.col("sex") != "Total", unit="Scotland")
    by_sex = by_sex.select(pl.col("sex").replace(SEX), "value")
    by_group = rows.filter(pl.col("unit") != "Scotland", sex="Total").select("value", group=pl.col("unit").str.head(1))
    pooled = surveys.adults().group_by("sex", "group").agg(pl.sum("value")).sort("sex", "group")
    shares = fit("gradient", by_sex, observed=by_group, population=pooled, scale="logit")
    return shares.join(pl.DataFrame({"age": range(surveys.ADULT, 111)}), how="cross")


def _unemployment(shared_data: Path) -> pl.DataFrame:
    """One share for all working ages, split by the quintiles' employment deprivation."""
    working = surveys.adults().filter(pl.col("age") <= LAST_WORKING_AGE).group_by("sex", "group").agg(pl.sum("value"))
    rows = pl.read_csv(shared_data / "risk-factors" / "scotpho-alcohol-prescribing-employment-by-simd.csv")
    rows = rows.filter(pl.col("indicator").str.contains("(?i)employment"), pl.col("quintile") != "Total")
    rows = rows.filter((gap := (pl.col("year") - START).abs()) == gap.min())
    by_group = rows.select("year", group=pl.col("quintile").str.head(1), value=pl.col("measure") / 100)
    overall = pl.DataFrame({"sex": ["female", "male"], "value": OUT_OF_WORK / working["value"].sum()})
    shares = fit("gradient", overall, observed=by_group, population=working.sort("sex", "group"), scale="logit")
    shares = shares.join(pl.DataFrame({"age": range(surveys.ADULT, 111)}), how="cross")
    return shares.with_columns(pl.col("value") * (pl.col("age") <= LAST_WORKING_AGE))


def _in_runs(shares: pl.DataFrame) -> pl.DataFrame:
    """Single ages, joined into bands where no sex or group's value changes."""
    shares = shares.select(*CELL, "value").sort(CELL)
    changes = pl.col("value").ne_missing(pl.col("value").shift()).over("sex", "group")
    firsts = shares.filter(pl.col("age").is_in(shares.filter(changes)["age"].unique().to_list()))
    return firsts.select(*CELL, (pl.col("age").shift(-1).over("sex", "group") - 1).alias("age_end"), "value")
