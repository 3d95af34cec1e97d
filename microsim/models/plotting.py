"""The look that every chart shares, and the kinds of plot that several models draw."""

import re
from typing import Any

import altair as alt
import polars as pl

from microsim.models.interface import Chart

# Okabe and Ito's palette, safe for any common colour blindness. Yellow is faint, so it is last.
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, BLACK, YELLOW = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#F0E442",
)
GREY = "#6b7280"
_CAPITALS = {
    word: word.upper()
    for word in ("bmi", "chd", "copd", "ede", "evpi", "evppi", "nsteacs", "qaly", "rii", "sii", "stemi")
}
_CAPITALS["qalys"] = "QALYs"
# Vega's own short form would write a billion as 1G and a thousandth as 1m.
_SHORT = "abs(datum.value) >= 1e3 ? replace(format(datum.value, '~s'), 'G', 'bn') : format(datum.value, ',~r')"

THEME: dict[str, Any] = {
    "font": "system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif",
    "background": "white",
    "padding": {"left": 5, "top": 5, "right": 16, "bottom": 5},
    "view": {"stroke": None},
    "range": {"category": list(PALETTE)},
    "mark": {"color": BLUE},
    "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#e8eaed"},
    "axisQuantitative": {"tickCount": 5, "labelExpr": _SHORT},
    "legend": {"orient": "top", "title": None, "labelFontSize": 12, "labelLimit": 0, "symbolOpacity": 1, "columns": 3},
    "title": {"anchor": "start", "fontSize": 15, "subtitleColor": GREY},
}


def label(name: str) -> str:
    """A measure's or column's name as words: `premature_deaths_sii` is "Premature deaths SII"."""
    text = " ".join(_CAPITALS.get(word, word) for word in re.split(r"[_. ]+", name)).strip()
    return text[:1].upper() + text[1:]


def labelled(frame: pl.DataFrame, column: str) -> pl.DataFrame:
    """The frame with the names in one column as words."""
    return frame.with_columns(pl.col(column).replace({name: label(name) for name in frame[column].unique()}))


def years() -> alt.X:
    axis = alt.Axis(labelExpr="format(datum.value, 'd')", tickMinStep=1, grid=False)
    return alt.X("year:Q", title=None, axis=axis, scale=alt.Scale(zero=False, nice=False))


def rows(column: str, sort: Any = None) -> alt.Y:
    """A row for each value, named above its mark so that a long name fits a phone. Use with `height=ROW`."""
    above = alt.Axis(
        labelAlign="left",
        labelBaseline="bottom",
        labelOffset=-9,
        labelPadding=-2,
        labelLimit=0,
        labelExpr="truncate(datum.label, floor(width / 6.8), 'center')",
        domain=False,
        ticks=False,
        zindex=1,
    )
    return alt.Y(f"{column}:N", title=None, sort=sort, axis=above)


ROW = alt.Step(38)
MOST_BARS = 15


def zero(channel: str) -> alt.Chart:
    """The line at which `x` or `y` is zero. It is drawn once, however many rows there are."""
    once = alt.Chart().transform_aggregate(rows="count()")
    line: alt.Chart = once.mark_rule(color=GREY, aria=False).encode(**{channel: alt.datum(0)})
    return line


def number(column: str, title: str | None = None) -> alt.Tooltip:
    return alt.Tooltip(f"{column}:Q", title=title or label(column), format=",.4~r")


def groups() -> alt.X:
    return alt.X("group:N", title="Group", sort=None, axis=alt.Axis(labelAngle=0))


def plane(x: alt.X, y: alt.Y, *under: alt.Chart, only: str = "true") -> alt.LayerChart:
    """A point for each arm, from the rows for which `only` holds, with both axes through the origin."""
    tips = [alt.Tooltip("arm:N"), *(number(str(each["shorthand"]).rpartition(":")[0]) for each in (x, y))]
    points = (
        alt.Chart().transform_filter(only).mark_point(filled=True, size=130, opacity=1, stroke=BLACK, strokeWidth=0.7)
    )
    room = alt.Scale(zero=True, padding=20, nice=False)
    drawn = points.encode(x.scale(room), y.scale(room), color="arm:N", shape="arm:N", tooltip=tips)
    return layers(zero("x"), zero("y"), *under, drawn, height=320)


def lines(x: alt.X, y: alt.Y, by: str = "arm") -> alt.Chart:
    """A line for each value of `by`, told apart by its dashes as well as its colour."""
    stroke = alt.Legend(symbolType="stroke", symbolSize=500)
    line: alt.Chart = alt.Chart().mark_line(strokeWidth=2.5)
    return line.encode(x, y, alt.Color(f"{by}:N", legend=stroke), alt.StrokeDash(f"{by}:N", legend=stroke))


def layers(*plots: alt.Chart | alt.LayerChart, height: int | alt.Step = 260) -> alt.LayerChart:
    return alt.LayerChart(layer=list(plots), height=height)


def pyramid(population: pl.LazyFrame, note: str) -> Chart:
    """From one arm's `people` by stratum."""
    strata = population.group_by("area", "year", "age", "age_end", "sex", "group", maintain_order=True)
    band = pl.coalesce(pl.format("{}–{}", "age", "age_end"), pl.format("{}+", "age"))
    data = strata.agg(pl.col("people").sum()).with_columns(ages=band).drop("age_end").collect()
    oldest_first = alt.EncodingSortField("age", "min", "descending")
    plot = (
        alt.Chart(height=300)
        .transform_aggregate(people="sum(people)", groupby=["age", "ages", "sex"])
        .transform_calculate(side="datum.sex == 'female' ? -datum.people : datum.people")
        .mark_bar()
        .encode(
            alt.X(
                "side:Q", title="People", axis=alt.Axis(labelExpr=_SHORT.replace("t(datum.value", "t(abs(datum.value)"))
            ),
            alt.Y("ages:O", title="Age", sort=oldest_first, axis=alt.Axis(labelOverlap=True)),
            alt.Color("sex:N", scale=alt.Scale(domain=["female", "male"], range=[ORANGE, BLUE])),
            tooltip=["ages:N", "sex:N", number("people")],
        )
    )
    return Chart("Population", data, plot, note, ("year",))
