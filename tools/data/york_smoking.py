"""scenarios/york-smoking: who smokes in England, and the incidence of the diseases that it brings."""

from pathlib import Path

import polars as pl

from microsim.fit.tidy import write_table
from tools.data.commands import ROOT, SEX, fit

FOLDER = ROOT / "scenarios" / "york-smoking"
YEAR, YOUNGEST, OLDEST = 2017, 18, 75
DISEASES = ("chd", "stroke", "copd", "lung cancer")


def build(shared_data: Path) -> None:
    FOLDER.mkdir(exist_ok=True)
    adults = pl.read_csv(ROOT / "populations" / "england_adults" / "people.csv")
    adults = adults.group_by("sex", "age").agg(people=pl.sum("value")).sort("sex", "age")
    shares = _shares(shared_data / "risk-factors", adults)
    write_table(shares, FOLDER / "smoking.csv", digits=3)
    smokers = adults.join(shares, on=["sex", "age"]).filter(pl.col("age") <= OLDEST)
    weight = pl.col("people") * pl.col("current")
    write_table(smokers.select("sex", "age", value=weight / weight.sum()).sort("sex", "age"), FOLDER / "smokers.csv", 4)
    write_table(_incidence(shared_data / "diseases"), FOLDER / "incidence.csv", digits=3)


def _by_age(curves: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """A column for each curve, at adults' ages."""
    first, *others = (each.select("sex", "age", pl.col("value").alias(name)) for name, each in curves.items())
    for other in others:
        first = first.join(other, on=["sex", "age"])
    return first.filter(pl.col("age") >= YOUNGEST).sort("sex", "age")


def _shares(data: Path, adults: pl.DataFrame) -> pl.DataFrame:
    """Current and former smokers, as shares of all adults."""
    survey = pl.read_csv(data / "aps-smoking-country-age-sex-2011-2021.csv").filter(
        pl.col("sex") != "Persons", ~pl.col("age_group").str.starts_with("All"), year=YEAR, country="England"
    )
    people = adults.rename({"people": "value"})
    curves = {}
    for name, column in (("current", "current_pct"), ("former", "ex_pct")):
        rows = survey.select(sex=pl.col("sex").replace(SEX), age="age_group", value=column)
        curves[name] = fit("curve", rows, per=100, scale="logit", population=people)
    return _by_age(curves)


def _incidence(data: Path) -> pl.DataFrame:
    """New cases for each person-year in the middle quintile."""
    rows = pl.read_csv(data / "england" / "workhorse_disease_epi.csv", infer_schema_length=None).filter(qimd="3")
    sex = pl.col("sex").replace({"men": "male", "women": "female"})
    rate = pl.col("out_incidence_rates") * (1 - pl.col("out_prevalence_rates"))
    return _by_age(
        {
            name.replace(" ", "_"): fit("curve", rows.filter(disease=name).select("age", sex=sex, value=rate))
            for name in DISEASES
        }
    )
