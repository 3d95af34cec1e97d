"""The attribution model's figures."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.results import Run

_KEYS = ("arm", "area", "group")
_COLOURS = {
    "Treatment": plotting.BLUE,
    "Risk factor": plotting.GREEN,
    "Unexplained": plotting.ORANGE,
    "Total": plotting.GREY,
}
_AXIS = "Deaths prevented or postponed"


def charts(run: Run) -> Iterator[Chart]:
    if {"causes_by_group", "deaths_by_group"} <= set(run.tables):
        groups = run.table("deaths_by_group").rename(lambda name: name.removesuffix("_deaths_prevented"))
        groups = groups.filter((pl.col("target") != 0).any().over("arm", "area"))
        yield _waterfall(run.table("causes_by_group").join(groups, _KEYS, how="semi", maintain_order="left"), groups)
        yield _by_group(groups)


def _waterfall(causes: pl.DataFrame, groups: pl.DataFrame) -> Chart:
    def closing(name: str, column: str) -> pl.DataFrame:
        return groups.select(*_KEYS, component=pl.lit(name), cause=pl.lit(name), deaths_prevented=column)

    ends = [closing("unexplained", "unexplained"), closing("total", "target")]
    steps = pl.concat([causes.select(ends[0].columns), *ends])
    data = plotting.labelled(plotting.labelled(steps, "cause"), "component")
    bars = (
        alt.Chart()
        .transform_aggregate(deaths_prevented="sum(deaths_prevented)", groupby=["component", "cause"])
        .transform_window(so_far="sum(deaths_prevented)")
        .transform_calculate(end="datum.component == 'Total' ? datum.deaths_prevented : datum.so_far")
        .transform_calculate(start="datum.end - datum.deaths_prevented")
        .transform_calculate(step="datum.cause + ': ' + format(datum.deaths_prevented, '+,.0f')")
        .mark_bar(size=14)
        .encode(
            plotting.rows("step"),
            alt.X("start:Q", title=_AXIS),
            alt.X2("end:Q"),
            alt.Color("component:N", scale=alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))),
            tooltip=["cause:N", "component:N", plotting.number("deaths_prevented")],
        )
    )
    note = "Each bar starts where the last ended. The total is the expected deaths less those observed."
    plot = plotting.layers(bars, plotting.zero("x"), height=plotting.ROW)
    return Chart("What explains the change in deaths", data, plot, note, ("arm",))


def _by_group(groups: pl.DataFrame) -> Chart:
    parts = groups.select(*_KEYS, "target", "explained")
    long = parts.unpivot(index=list(_KEYS), variable_name="part", value_name="deaths_prevented")
    colours = alt.Scale(domain=["target", "explained"], range=[plotting.GREY, plotting.BLUE])
    bars = alt.Chart().mark_bar().encode(plotting.groups(), alt.XOffset("part:N", sort=None))
    bars = bars.encode(alt.Y("deaths_prevented:Q", title=_AXIS), alt.Color("part:N", scale=colours))
    note = "The target is the expected deaths less those observed. By deprivation, group 1 is the most deprived."
    plot = bars.encode(tooltip=["group:N", "part:N", plotting.number("deaths_prevented")])
    return Chart("How much is explained in each group", long, plot, note, ("arm",))
