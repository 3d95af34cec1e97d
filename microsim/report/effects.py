"""The charts that every model gets: its arms compared, over time and by group."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.report.views import View
from microsim.results.summary import BASELINE

_DIFFERENCE = "Difference from baseline ({unit})"
_TIPS = [alt.Tooltip("arm:N"), *map(plotting.number, ("difference", "lower", "upper"))]
_HAS_INTERVAL = "isValid(datum.lower)"
TITLES = {"arm": "Arms compared", "year": "Effect over time", "group": "Effect by group"}
NOTES = {
    "arm": "",
    "year": "The running total, from the first year shown.",
    "group": "Where the groups are numbered by deprivation, 1 is the most deprived.",
}


def plots() -> dict[str, alt.LayerChart]:
    """By what each tells apart. Their rows have `difference`, `lower` and `upper`."""
    return {"arm": _compared("arm"), "year": _over_time(), "group": _by_group(), "run": _compared("name")}


def _compared(name: str) -> alt.LayerChart:
    row = alt.Chart().encode(plotting.rows(name), tooltip=_TIPS)
    bars = row.mark_bar(size=14).encode(alt.X("difference:Q", title=_DIFFERENCE))
    intervals = row.mark_rule(color=plotting.BLACK, strokeWidth=1.5).encode(x="lower:Q", x2="upper:Q")
    bars = bars.encode(alt.Color("arm:N", legend=None))
    return plotting.layers(bars, intervals.transform_filter(_HAS_INTERVAL), plotting.zero("x"), height=plotting.ROW)


def _over_time() -> alt.LayerChart:
    band = alt.Chart().transform_filter(_HAS_INTERVAL).mark_area(opacity=0.18)
    band = band.encode(plotting.years(), alt.Y("lower:Q"), alt.Y2("upper:Q"), color="arm:N")
    line = plotting.lines(plotting.years(), alt.Y("difference:Q", title=_DIFFERENCE))
    dots = alt.Chart().mark_circle(size=22, opacity=1)
    dots = dots.encode(plotting.years(), y="difference:Q", color="arm:N", tooltip=[alt.Tooltip("year:O"), *_TIPS])
    return plotting.layers(band, plotting.zero("y"), line, dots)


def _by_group() -> alt.LayerChart:
    column = alt.Chart().encode(
        plotting.groups(), alt.XOffset("arm:N", sort=None), tooltip=[alt.Tooltip("group:N"), *_TIPS]
    )
    bars = column.mark_bar().encode(alt.Y("difference:Q", title=_DIFFERENCE), color="arm:N")
    intervals = column.mark_rule(color=plotting.BLACK, strokeWidth=1.5).encode(y="lower:Q", y2="upper:Q")
    return plotting.layers(bars, intervals.transform_filter(_HAS_INTERVAL), plotting.zero("y"))


def effect_charts(view: View) -> Iterator[Chart]:
    """With everyone and every year in them. The page works out the same rows for the reader's filters."""
    effects = view.summary.filter(pl.col("arm") != BASELINE, pl.col("difference").is_not_null())
    if effects.is_empty():
        return
    drawn, units = plots(), dict(view.summary.select("measure", "unit").iter_rows())
    first = pl.col("measure").replace_strict(view.measures, range(len(view.measures)))
    yield Chart(TITLES["arm"], effects.sort(first, maintain_order=True), drawn["arm"], view.intervals, ("measure",))
    for by in ("year", "group"):
        if view.outcomes and len(view.outcomes.axes[by]) > 1:
            parts = [
                view.outcomes.effects(name, by).with_columns(measure=pl.lit(name), unit=pl.lit(units[name], pl.String))
                for name in view.outcomes.measures
            ]
            data = pl.concat(parts).select(
                "arm", "area", "measure", "unit", by, "baseline", "difference", "lower", "upper"
            )
            data = data.drop("area") if view.outcomes.axes["area"] == [None] else data
            yield Chart(TITLES[by], data, drawn[by], f"{NOTES[by]} {view.intervals}".strip(), ("measure",))
