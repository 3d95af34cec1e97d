"""The United Nations' World Population Prospects: its bulk files, its R package's tables and Health-GPS's copies."""

import re

import polars as pl

from microsim.importers.figures import Choices, Figures, pick, stack
from microsim.importers.files import Download
from microsim.importers.settling import numbers
from microsim.tables.keys import band_of, plain

_MEDIUM = {"variant": ["Medium", "Median"]}


def _source(file: Download) -> str:
    revision = re.search(r"(?i)wpp.?(\d{4})", file.path.name)
    return "United Nations, World Population Prospects" + (f" {revision[1]}" if revision else "")


def _periods(table: pl.DataFrame, name: str) -> pl.DataFrame:
    """The UN's 2015-2020 runs from the middle of one year to that of the other, so it stands for 2015 to 2019."""
    bands = {cell: band_of(cell) for cell in table[name].unique()}
    years = {cell: f"{band[0]}-{band[1] - 1}" for cell, band in bands.items() if band and band[1]}
    return table.with_columns(pl.col(name).replace(years))


def bulk_file(file: Download, choices: Choices) -> list[Figures]:
    page, source = file.page, _source(file)
    if (table := page.table("locid", "location", "variant", "time")) is None:
        return []
    table = _periods(table, "time")
    keys = {"area": "location", "area_code": "locid", "variant": "variant", "year": "time"}
    if age := next((name for name in ("agegrp", "age") if name in table.columns), None):
        # The UN counts in thousands. Health-GPS renames the age column, and counts in people.
        per, note = (1e-3, "thousands") if age == "agegrp" else (1, "single people")
        for name, stem in (("counts", "pop"), ("deaths", "death")):
            sexes = {sex: stem + sex for sex in ("female", "male", "total")}
            if {sexes["female"], sexes["male"]} <= set(table.columns):
                rows, notes = stack(table, "sex", sexes, age=age, **keys), [f"Read the counts as {note}."]
                return [Figures(name, rows, page, source, per=per, kind="counts", defaults=_MEDIUM, notes=notes)]
        raise file.refuse("This table by age is not read.", "Download population or deaths by age and sex.")
    found = []
    if "tfr" in table.columns:
        rows = pick(table, value="tfr", **keys)
        found.append(Figures("total_fertility", rows, page, source, "population", defaults=_MEDIUM))
    if "srb" in table.columns:
        rows = pick(table, value="srb", **keys)
        ratio = numbers(rows, "value", page, choices).to_frame("ratio")
        # Boys for each girl, or in newer files for each 100.
        boys = pl.when(pl.col("ratio") > 10).then(pl.col("ratio") / 100).otherwise("ratio")
        rows = rows.with_columns(ratio.select(value=(boys / (1 + boys)).cast(pl.String)))
        found.append(Figures("male_births", rows, page.of_numbers(), source, "population", defaults=_MEDIUM))
    if {"lexfemale", "lexmale"} <= set(table.columns):
        rows = stack(table, "sex", {"female": "lexfemale", "male": "lexmale"}, **keys)
        notes = ["Dropped the other indicators, which are totals or follow from these."]
        found.append(Figures("life_expectancy_at_birth", rows, page, source, defaults=_MEDIUM, notes=notes))
    if not found:
        raise file.refuse("This table is not read.", "Download indicators, or population or deaths by age and sex.")
    return found


def package_table(file: Download, _: Choices) -> list[Figures]:
    page, source = file.page, _source(file)
    if not any(page.header("country_code", "year", name) for name in ("tfr", "mxm", "pasfr")):
        return []
    table = page.table("country_code", "year")
    assert table is not None
    year = "period" if "period" in table.columns else "year"
    table = _periods(table, year)
    keys = {"area": ("name", "country_code"), "area_code": "country_code", "year": year}
    if "tfr" in table.columns:
        notes = ["Dropped the limits and the high and low variants."] if "tfr_low" in table.columns else []
        return [Figures("total_fertility", pick(table, value="tfr", **keys), page, source, "population", notes=notes)]
    if "age" not in table.columns:
        raise file.refuse("The table has no column `age`.", "Export it whole.")
    if "pasfr" in table.columns:
        rows = pick(table, value="pasfr", age="age", **keys)
        return [Figures("birth_shares", rows, page, source, per=100, kind="shares")]
    rows = stack(_abridged(table), "sex", {"female": "mxf", "male": "mxm", "total": "mxb"}, age="age", **keys)
    return [Figures("life_table", rows, page, source, "population", "rate", open_from=100)]


def _abridged(table: pl.DataFrame) -> pl.DataFrame:
    """Ages 0, 1, 5, 10 are the first of their bands."""
    ages = {cell: int(plain(cell)) for cell in table["age"].unique() if re.fullmatch(r"\d{1,3}", plain(cell))}
    if any(age > 1 and age % 5 for age in ages.values()):
        return table
    bands = {cell: f"{age}-{age // 5 * 5 + 4}" for cell, age in ages.items() if age}
    return table.with_columns(pl.col("age").replace(bands))
