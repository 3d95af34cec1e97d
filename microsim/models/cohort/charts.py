"""The cohort model's figures."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.models.cohort.outcomes import INEQUALITY_UNITS, RATE_UNIT, UNITS
from microsim.results import Run
from microsim.results.summary import BASELINE

_FIRST = pl.col("outcome") != "premature_deaths"


def charts(run: Run) -> Iterator[Chart]:
    yield _health_and_inequality(run.summary)
    if "rates" in run.tables:
        yield _rates(run.table("rates").rename({"measure": "outcome"}))
    if "inequality" in run.tables:
        yield _inequality(run.table("inequality").rename({"measure": "outcome"}))
    if "outcomes" in run.tables:
        start = run.scan("outcomes").filter(pl.col("arm") == BASELINE, pl.col("year") == pl.col("year").min())
        yield plotting.pyramid(start, "The cohort in its first year, by age at the start.")


def _health_and_inequality(summary: pl.DataFrame) -> Chart:
    change = 100 * pl.col("difference") / (pl.col("value") - pl.col("difference"))
    arms = summary.filter(pl.col("arm") != BASELINE).select("arm", "area", outcome="measure", change=change)
    health = arms.filter(pl.col("outcome").is_in(list(UNITS))).with_columns(prevented=-pl.col("change")).drop("change")
    gradient = arms.filter(pl.col("outcome").str.ends_with("_rii"))
    gradient = gradient.select("arm", "area", pl.col("outcome").str.strip_suffix("_rii"), change_in_rii="change")
    data = health.join(gradient, ["arm", "area", "outcome"], maintain_order="left").fill_nan(None).drop_nulls()
    plot = plotting.plane(
        alt.X("change_in_rii:Q", title="Change in the RII (%)"), alt.Y("prevented:Q", title="Prevented (%)")
    )
    note = "Arms in the top left both improve health and narrow relative inequality (RII)."
    data = plotting.labelled(data.sort(_FIRST, maintain_order=True), "outcome")
    return Chart("Health and inequality", data, plot, note, ("outcome",))


def _rates(rates: pl.DataFrame) -> Chart:
    last = rates.filter(pl.col("year") == pl.col("year").max(), pl.col("arm") == BASELINE).drop("year", "arm")
    data = plotting.labelled(last.drop_nulls("rate").sort(_FIRST, maintain_order=True), "outcome")
    bars = alt.Chart().mark_bar().encode(plotting.groups(), alt.Y("rate:Q", title="Rate ({unit})"))
    plot = bars.encode(tooltip=["group:N", plotting.number("rate")])
    note = "Age-standardised, over the whole follow-up. Where the groups are by deprivation, 1 is the most deprived."
    return Chart("Baseline rates by group", data.with_columns(unit=pl.lit(RATE_UNIT)), plot, note, ("outcome",))


def _inequality(inequality: pl.DataFrame) -> Chart:
    keys = ["area", "year", "outcome", "index"]
    long = inequality.unpivot(["rii", "sii"], index=["arm", *keys[:-1]], variable_name="index")
    baseline = pl.col("value").filter(pl.col("arm") == BASELINE).first().over(keys)
    data = long.with_columns(difference=pl.col("value") - baseline, unit=pl.col("index").replace(INEQUALITY_UNITS))
    data = data.filter(pl.col("arm") != BASELINE).drop_nulls("difference").sort(_FIRST, maintain_order=True)
    line = plotting.lines(plotting.years(), alt.Y("difference:Q", title="Difference from baseline ({unit})"))
    note = "From the start of follow-up to each year. Below zero, inequality is narrower than in the baseline."
    data = plotting.labelled(plotting.labelled(data.drop("value"), "outcome"), "index")
    return Chart("Inequality over time", data, plotting.layers(plotting.zero("y"), line), note, ("outcome", "index"))
