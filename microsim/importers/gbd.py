"""Downloads from the Global Burden of Disease study's results tool."""

import polars as pl

from microsim.importers.figures import Choices, Figures, pick
from microsim.importers.files import Download
from microsim.tables.cells import LINE
from microsim.tables.keys import OPEN, band_of

_MEASURES = {"incidence": "incidence", "prevalence": "prevalence", "deaths": "mortality"}
_NOT_YEARS = r"(?i)standardi|natal|days|months|birth"


def results(file: Download, _: Choices) -> list[Figures]:
    page = file.page
    table = page.table("val", "metric") if page.header("val", "metric") else page.table("val", "metric_name")
    if table is None:
        return []
    if "year_start" in table.columns:
        problem = "These are changes between two years, from which no rate can be recovered."
        raise file.refuse(problem, "Download single years, with the metric Rate, by age and sex.")
    if {"rei", "rei_name"} & set(table.columns):
        problem = "These are the parts of each cause that are attributed to a risk."
        raise file.refuse(problem, "Download the estimate 'Cause of death or injury'.")
    names = {"area": "location"} | {name: name for name in ("measure", "metric", "cause", "sex", "age", "year")}
    columns = {new: (f"{old}_name", old) for new, old in names.items()}
    rows = pick(table, **columns, area_code="location_id", value="val", lower="lower", upper="upper")
    if missing := [old for new, old in names.items() if new not in rows.columns]:
        raise file.refuse(f"The file has no names for {missing[0]}.", "Download it with names, not with IDs alone.")
    measure = pl.col("measure").str.to_lowercase()
    wanted = (pl.col("metric").str.to_lowercase() == "rate") & measure.is_in(_MEASURES)
    usable = rows.filter(wanted, ~pl.col("age").str.contains(_NOT_YEARS))
    if usable.is_empty():
        problem = "The file has no rates of incidence, prevalence or death by age."
        raise file.refuse(problem, "Download those measures with the metric Rate, by age and sex.")
    notes = [
        f"Dropped {len(rows) - len(usable):,} rows: other measures and metrics, standardised rates, parts of a year.",
        "The youngest ages are zero where the file has them for other causes or measures only.",
        "For a cause that recurs, such as depression, GBD's incidence counts episodes, and not only first cases.",
        "GBD gives no case fatality: `microsim fit survival` derives it. Check that IHME's terms allow your use.",
    ]
    source = (
        file.citation.rstrip(".") or "Institute for Health Metrics and Evaluation, Global Burden of Disease results"
    )
    ages = rows.filter(~pl.col("age").str.contains(_NOT_YEARS))["age"].unique().sort().to_list()
    found: list[Figures] = []
    for given, name in _MEASURES.items():
        if len(own := usable.filter(measure == given).drop("measure", "metric")):
            share = name == "prevalence"
            found.append(
                Figures(
                    name,
                    _with_young_zeros(own, ages),
                    page,
                    source,
                    "disease",
                    unit=None if share else "rate",
                    per=100_000,
                    kind="shares" if share else None,
                    keys={"incidence_among": "everyone"} if name == "incidence" else {},
                    notes=[] if found else notes,
                )
            )
    return found


def _with_young_zeros(rows: pl.DataFrame, ages: list[str]) -> pl.DataFrame:
    """The tool leaves out the ages at which a cause is taken not to occur, even when they are asked for."""
    ends = {age: max(band[0], band[1] or 0) for age in ages if (band := band_of(age))}
    strata = [name for name in ("area", "area_code", "cause", "sex", "year") if name in rows.columns]
    end = pl.col("age").replace_strict(ends, default=OPEN, return_dtype=pl.Int64)
    youngest = rows.group_by(strata, maintain_order=True).agg(end.min().alias("youngest"), pl.col(LINE).first())
    asked = pl.DataFrame({"age": list(ends)}, schema={"age": pl.String})
    absent = youngest.join(asked, how="cross").filter(end < pl.col("youngest"), pl.col("youngest") < OPEN)
    zeros = absent.with_columns(pl.lit("0").alias(name) for name in ("value", "lower", "upper"))
    return pl.concat([rows, zeros.select(rows.columns)])
