"""The figures of economic evaluation, for any model whose summary has its measures."""

import warnings
from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.decisions.information import value_of_information
from microsim.models import Chart, plotting
from microsim.results import Run
from microsim.results.summary import BASELINE

MOST_DOTS = 1000
_KINDS = {"set": "Sets of inputs", "parameter": "Single inputs"}


def economic_charts(run: Run, by_draw: Run | None) -> Iterator[Chart]:
    """For a sweep, the tables of `run` are the means of those of `by_draw`."""
    summary, draws, threshold = run.summary, by_draw.summary if by_draw else None, None
    if "evaluation" in run.tables and "threshold" in (evaluation := run.table("evaluation")).columns:
        threshold = float(evaluation["threshold"][0])
    cloud = "" if draws is None else f" Large marks are means, and dots are draws, up to {MOST_DOTS:,} of them."
    if (data := _points(summary, draws, "inequality_impact", "net_health_benefit")) is not None:
        plot = _plane(
            alt.X("inequality_impact:Q", title="Inequality impact (QALYs)"),
            alt.Y("net_health_benefit:Q", title="Net health benefit (QALYs)"),
        )
        note = "Arms above the horizontal line gain health, and those right of the vertical line narrow inequality."
        yield Chart("Equity impact plane", data, plot, note + cloud)
    if (data := _points(summary, draws, "qalys", "total_cost")) is not None:
        money = summary.filter(measure="total_cost")["unit"][0]
        x, y = alt.X("qalys:Q", title="QALYs gained"), alt.Y("total_cost:Q", title="Extra cost ({unit})")
        note, under = "Each arm against the baseline.", []
        if threshold:
            note += f" Arms below the dashed line are worth their cost at {threshold:,.0f} a QALY."
            under.append(_threshold_line(threshold))
        data = data.with_columns(unit=pl.lit(money, pl.String))
        yield Chart("Cost-effectiveness plane", data, _plane(x, y, *under), note + cloud)
        if by_draw and draws is not None and threshold and draws["draw"].n_unique() > 1:
            yield from _information(by_draw, threshold, str(money).partition(",")[0])


def _pairs(summary: pl.DataFrame, x: str, y: str) -> pl.DataFrame:
    keys = [key for key in ("arm", "area", "draw") if key in summary.columns]
    first, second = (summary.filter(measure=name).select(*keys, pl.col("difference").alias(name)) for name in (x, y))
    return first.join(second, keys, maintain_order="left").drop_nulls()


def _points(summary: pl.DataFrame, draws: pl.DataFrame | None, x: str, y: str) -> pl.DataFrame | None:
    """Each arm's two differences, with no `draw`, and then those of each draw."""
    points = _pairs(summary, x, y).with_columns(draw=pl.lit(None, pl.Int64))
    if draws is not None:
        dots = _pairs(draws, x, y).filter(pl.col("draw").rank("dense") <= MOST_DOTS)
        points = pl.concat([points, dots.select(points.columns)], how="vertical_relaxed")
    points = points.filter(pl.col("arm") != BASELINE)
    return points if points.height else None


def _plane(x: alt.X, y: alt.Y, *under: alt.Chart) -> alt.LayerChart:
    dots = alt.Chart().transform_filter("isValid(datum.draw)").mark_circle(size=16, opacity=0.4, aria=False)
    return plotting.plane(x, y, *under, dots.encode(x, y, color="arm:N"), only="!isValid(datum.draw)")


def _threshold_line(threshold: float) -> alt.Chart:
    """Through the origin, as far as it stays within the range of the points."""
    ranges = alt.Chart().transform_aggregate(
        x0="min(qalys)", x1="max(qalys)", y0="min(total_cost)", y1="max(total_cost)"
    )
    reach = f"max(abs(datum.y0), abs(datum.y1)) / {threshold}"
    ends = ranges.transform_calculate(start=f"clamp(datum.x0, -{reach}, 0)", end=f"clamp(datum.x1, 0, {reach})")
    ends = ends.transform_fold(["start", "end"]).transform_calculate(
        qalys="datum.value", total_cost=f"datum.value * {threshold}"
    )
    line: alt.Chart = ends.mark_line(color=plotting.GREY, strokeDash=[5, 4], strokeWidth=1.5, aria=False)
    return line.encode(x="qalys:Q", y="total_cost:Q")


def _information(by_draw: Run, threshold: float, money: str) -> Iterator[Chart]:
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        tables = value_of_information(by_draw)
    curves = tables["acceptability"].select("arm", "area", "threshold", "probability", "measure", unit=pl.lit(money))
    plot = plotting.lines(
        alt.X("threshold:Q", title="Cost of a QALY elsewhere ({unit})"),
        alt.Y("probability:Q", title="Chance of being the best arm", scale=alt.Scale(domain=[0, 1])),
    )
    note = "The share of draws in which each arm does best, among all the arms that ran."
    yield Chart("Acceptability curves", plotting.labelled(curves, "measure"), plot, note, ("measure",))
    if tables["evppi"].is_empty():
        return
    worth = tables["evppi"].fill_nan(None).drop_nulls("evppi")
    place = pl.col("evppi").rank("ordinal", descending=True).over("area", "measure", "kind")
    worth = worth.filter(place <= plotting.MOST_BARS, pl.col("evppi") > 0)
    worth = worth.select("area", "measure", "input", "evppi", "share_of_evpi", of=pl.col("kind").replace(_KINDS))
    bars = alt.Chart(height=plotting.ROW).mark_bar(size=14)
    bars = bars.encode(
        plotting.rows("input", alt.EncodingSortField("evppi", "max", "descending")),
        alt.X("evppi:Q", title="EVPPI (QALYs)"),
        tooltip=["input:N", plotting.number("evppi"), plotting.number("share_of_evpi")],
    )
    note = (
        f"The expected gain from learning an input exactly, at {threshold:,.0f} a QALY. "
        "Inputs and measures for which it is zero are left out."
    )
    note = " ".join([note, *dict.fromkeys(str(it.message) for it in doubts if "EVPPI" in str(it.message))][:2])
    yield Chart("What further research is worth", plotting.labelled(worth, "measure"), bars, note, ("measure", "of"))
