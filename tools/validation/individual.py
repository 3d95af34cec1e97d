"""Rewrite its tables in docs/validation.md: `python -m tools.validation.individual [--people N] [--data FOLDER]`."""

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

import microsim
from microsim.importers.files import Download
from tools.data.commands import ROOT, SEX
from tools.data.diseases_figures import CANCERS
from tools.data.diseases_sources import YEARS, text_table
from tools.validation.page import markdown, rewrite

GROUPS = "12345"
ATTRIBUTED = 2018  # the one year that is published by cause
ATTRIBUTED_AGES = [(35, 44), (45, 54), (55, 64), (65, 74), (75, 110)]
STATUSES = (("ex-smokers", "ex"), ("smokers", "current"))
COMPARED = ("simulated", "observed", "difference")
Row = Sequence[str]


def beside(simulated: float, observed: float) -> Row:
    return f"{simulated:,.0f}", f"{observed:,.0f}", f"{simulated / observed - 1:+.1%}"


def aged(first: int, last: int) -> tuple[str, pl.Expr]:
    return f"aged {first} to {last}" if last < 110 else f"aged {first} and over", pl.col("age").is_between(first, last)


def parts(ages: Iterable[tuple[int, int]]) -> list[tuple[str, pl.Expr]]:
    sexes = [("women", pl.col("sex") == "female"), ("men", pl.col("sex") == "male")]
    groups = [(f"quintile {group}", pl.col("group") == group) for group in GROUPS]
    return [("all", pl.lit(True)), *sexes, *(aged(*band) for band in ages), *groups]


def total(table: pl.DataFrame, column: str, *where: pl.Expr) -> float:
    return float(table.filter(*where)[column].sum())


def population(run: microsim.Run, data: Path) -> str:
    simulated = run.table("population").filter(arm="baseline", year=2021)
    observed = pl.read_csv(data / "demography/scotland-pop-2021-simd2020-age-sex.csv").with_columns(
        group=pl.col("simd2020_quintile_popweighted").cast(str)
    )
    rows = [
        (label, *beside(total(simulated, "people", where), total(observed, "population", where)))
        for label, where in parts([(0, 4), (5, 15), (16, 29), (30, 44), (45, 64), (65, 84), (85, 110)])
    ]
    return markdown(("people", *COMPARED), rows)


def smoking(run: microsim.Run, data: Path) -> str:
    people = run.table("risk_factors").filter(arm="baseline", factor="smoking")

    def share(year: int, where: pl.Expr, level: str = "current") -> str:
        chosen = people.filter(where, year=year)
        return f"{100 * total(chosen, 'people', pl.col('level') == level) / chosen['people'].sum():.1f}"

    annual = pl.read_csv(data / "risk-factors/aps-smoking-country-age-sex-2011-2021.csv").filter(country="Scotland")

    def surveyed(label: str, year: int, sex: str, band: str, level: str = "current") -> Row:
        found = annual.filter(year=year, sex=sex, age_group=band).row(0, named=True)
        first, last = [*map(int, re.findall(r"\d+", band)), 110][:2]
        where = aged(first, last)[1] & (pl.col("sex") == SEX[sex] if sex in SEX else pl.lit(True))
        observed = "{:.1f} ({:.1f} to {:.1f})".format(*(found[f"{level}_{end}"] for end in ("pct", "lcl", "ucl")))
        return label, share(year, where, level), observed

    rows = [surveyed(f"{year}, smokers (fitted)", year, "Persons", "All 18+") for year in (2016, 2019)]
    rows += [surveyed(f"2021, {it}", 2021, "Persons", "All 18+", level) for it, level in STATUSES]
    rows += [surveyed(f"2021, smokers, {sex.lower()}", 2021, sex, "All 18+") for sex in ("Women", "Men")]
    bands = sorted(set(annual["age_group"]) - {"All 18+"})
    rows += [surveyed(f"2021, smokers aged {band}", 2021, "Persons", band) for band in bands]
    health = pl.read_csv(data / "risk-factors/shes-smoking-by-simd.csv").filter(Year=2021, Categories="Current smoker")
    for group, *figures in health.select("SIMD", "Percent", "LowerCI", "UpperCI").sort("SIMD").rows():
        simulated = share(2021, (pl.col("age") >= 16) & (pl.col("group") == str(group)))
        rows.append((f"2021, smokers, quintile {group} (SHeS)", simulated, "{} ({:.1f} to {:.1f})".format(*figures)))
    return markdown(("per cent of adults", "simulated", "observed (95% interval)"), rows)


def cancers(run: microsim.Run, data: Path) -> str:
    cases = run.table("diseases").filter(arm="baseline", year=2019)
    register = text_table(data / "diseases/phs/opendata_inc9721_scotland.csv").with_columns(
        pl.col("Year", "IncidencesAllAges").cast(int)
    )
    figures = {}
    for name, cancer in CANCERS.items():
        site = register.filter(CancerSite=cancer.site, Sex="Females" if name == "breast_cancer" else "All")
        figures[name.removesuffix("_cancer")] = (
            total(site, "IncidencesAllAges", pl.col("Year").is_in(YEARS)) / len(YEARS),
            total(cases, "new_cases", pl.col("disease") == name),
            site.filter(Year=2019)["IncidencesAllAges"].item(),
        )
    figures["all ten"] = tuple(map(sum, zip(*figures.values(), strict=True)))
    rows = [(name, f"{fitted:,.0f}", *beside(*later)) for name, (fitted, *later) in figures.items()]
    return markdown(("new cases", "2015-17 mean (fitted)", "2019 simulated", "2019 registered", "difference"), rows)


def attributed(run: microsim.Run) -> pl.DataFrame:
    """Each disease's deaths at 35 and over, times the share of its new cases that vanish with smoking."""
    firsts = [first for first, _ in ATTRIBUTED_AGES]
    band = pl.col("age").replace_strict({age: max(it for it in firsts if it <= age) for age in range(35, 111)})
    baseline = pl.col("arm") == "baseline"
    cases, without = (pl.col("new_cases").filter(arm).sum() for arm in (baseline, ~baseline))
    return (
        run.table("diseases")
        .filter(pl.col("age") >= firsts[0], year=ATTRIBUTED)
        .group_by("disease", "sex", "group", age=band)
        .agg(deaths=(pl.col("deaths").filter(baseline).sum() * (1 - without / cases)).fill_nan(0))
    )


def attributable(run: microsim.Run, data: Path) -> str:
    workbook = Download(data / "risk-factors/publisher/tobacco-smoking-attributable-deaths-0320.xlsx")

    def published(sheet: str, label: str) -> list[str]:
        return next(list(row) for _, row in workbook.sheet(sheet).rows() if row[0] == label)

    (everyone, men, women), by_age, by_group = (published(f"Table {n}", str(ATTRIBUTED))[1::2] for n in (1, 2, 3))
    deaths, disease = attributed(run), pl.col("disease")
    counted = deaths.filter(disease != "diabetes")  # the published figures have no such cause
    rows = [
        (label, *beside(total(counted, "deaths", where), float(figure)))
        for (label, where), figure in zip(
            parts(ATTRIBUTED_AGES), (everyone, women, men, *by_age, *by_group), strict=True
        )
    ]
    causes = {"Cancer": list(CANCERS), "Circulatory": ["chd", "stroke"], "Respiratory": ["copd"]}
    for cause, names in causes.items():
        simulated = total(deaths, "deaths", disease.is_in(names))
        rows.append((cause.lower(), *beside(simulated, float(published(" Table 4", cause)[2]))))
    return markdown(("deaths in 2018", "simulated", "published", "difference"), rows)


def fractions(run: microsim.Run, data: Path) -> str:
    deaths = run.table("diseases").filter(pl.col("age") >= 35, arm="baseline", year=ATTRIBUTED)
    due, rows = attributed(run), []
    for name in ("lung_cancer", "copd", "chd", "stroke", "diabetes"):
        everyone, part = (total(table, "deaths", pl.col("disease") == name) for table in (deaths, due))
        rows.append((f"`{name}`", f"{everyone:,.0f}", f"{part:,.0f}", f"{part / everyone:.0%}"))
    return markdown(("simulated, 2018", "deaths", "due to smoking", "share"), rows)


def averted(run: microsim.Run, data: Path) -> str:
    deaths = run.table("population").pivot("arm", index="year", values="deaths", aggregate_function="sum")
    years = deaths.filter(pl.col("year") >= ATTRIBUTED).select("year", pl.col("baseline") - pl.col("no_smoking"))
    return markdown(("year", "fewer deaths"), [(str(year), f"{fewer:,.0f}") for year, fewer in years.rows()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=21_618_800, help="by default, four for each person in Scotland")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"the publishers' files are not in {arguments.data}: name their folder with --data")
    arms = {"no_smoking": [{"remove_risk": {"factor": "smoking", "from": ATTRIBUTED}}]}
    overrides = {"years": 6, "arms": arms, "age_bands": "single"}
    run = microsim.run("scotland-prevention", people=arguments.people, overrides=overrides, out=False)
    tables = (population, smoking, cancers, attributable, fractions, averted)
    rewrite("individual", {table.__name__: table(run, arguments.data) for table in tables})


if __name__ == "__main__":
    main()
