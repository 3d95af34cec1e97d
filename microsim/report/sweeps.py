"""A sweep's summary over its draws, and the figures that only a sweep has."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.report.limits import batch_count, has_errors, t_95
from microsim.report.variants import ONE_WAY, grid_keys, matching
from microsim.results import Sweep
from microsim.results.summary import BASELINE
from microsim.results.sweep import column_of

_KEYS = ("arm", "area", "measure", "unit")


def sweep_summary(sweep: Sweep) -> pl.DataFrame:
    """By variant: the mean `value` and `difference`, with 95% limits over the draws, or else of Monte Carlo error."""
    differences, values = (sweep.intervals(column=name).filter(pl.col("runs") > 0) for name in ("difference", "value"))
    keys = differences.columns[: differences.columns.index("mean")]
    values = values.select(*keys, value="mean", value_lower="lower", value_upper="upper")
    if sweep.draws < 2:
        # Without errors of the model's own, the seeds that finished are the batches.
        counts = [batch_count(sweep)] * differences.height if has_errors(sweep) else differences["runs"]
        widths = {count: t_95(count) for count in set(counts)}
        half = pl.col("mean_se") * pl.Series([widths[count] for count in counts], dtype=pl.Float64)
        differences = differences.with_columns(lower=pl.col("mean") - half, upper=pl.col("mean") + half)
    differences = differences.select(*keys, pl.col("mean").alias("difference"), "lower", "upper")
    both = values.join(differences, keys, "full", nulls_equal=True, coalesce=True, maintain_order="left_right")
    return both if sweep.draws > 1 else both.drop("value_lower", "value_upper")


def sweep_charts(
    sweep: Sweep, summary: pl.DataFrame, settings: Mapping[str, Any], measures: Sequence[str]
) -> Iterator[Chart]:
    """For the variant with these settings, from `sweep_summary`."""
    is_baseline = pl.col("arm") == BASELINE
    shown = summary.filter(pl.col("measure").is_in(measures), ~is_baseline | is_baseline.all().over("measure"))
    shown = shown.sort(pl.col("measure").replace_strict(measures, range(len(measures))), maintain_order=True)
    shown = shown.with_columns(result=pl.when(is_baseline).then("value").otherwise("difference")).drop_nulls("result")
    title = "Value ({unit})" if (shown["arm"] == BASELINE).all() else "Difference from baseline ({unit})"
    shown = plotting.labelled(shown, "measure")
    if "side" in sweep.keys:
        yield _tornado(shown.filter(matching(settings, shown.columns)), title)
        shown = shown.filter(side="central")
    for key in grid_keys(sweep):
        column = column_of(key, shown.columns)
        if shown.schema[column].is_numeric() and shown[column].n_unique() > 1:
            others = {other: value for other, value in settings.items() if other != key}
            rows = shown.filter(matching(others, shown.columns)).select(*_KEYS, "result", setting=pl.col(column))
            line = plotting.lines(
                alt.X("setting:Q", title="Setting", scale=alt.Scale(zero=False)), alt.Y("result:Q", title=title)
            )
            dots = alt.Chart().mark_circle(size=40, opacity=1).encode(x="setting:Q", y="result:Q", color="arm:N")
            dots = dots.encode(tooltip=["arm:N", "setting:Q", plotting.number("result")])
            note = "Other swept keys keep this variant's values." if others else ""
            yield Chart(f"Across {key}", rows, plotting.layers(line, dots), note, ("measure",))


def _tornado(results: pl.DataFrame, title: str) -> Chart:
    central = results.filter(side="central").select(*_KEYS, central="result")
    ends = results.filter(pl.col("side") != "central").select(*_KEYS, *ONE_WAY, "result")
    ends = ends.join(central, _KEYS, nulls_equal=True, maintain_order="left")
    reach = pl.max_horizontal("result", "central").max() - pl.min_horizontal("result", "central").min()
    ends = ends.with_columns(swing=reach.over(*_KEYS, "varied"))
    rank = pl.struct(-pl.col("swing"), "varied").rank("dense").over(_KEYS)
    widest = ends.filter(rank <= plotting.MOST_BARS, pl.col("swing") > 0)
    bars = (
        alt.Chart()
        .mark_bar(size=14, opacity=0.85)
        .encode(
            plotting.rows("varied", alt.EncodingSortField("swing", "max", "descending")),
            alt.X("result:Q", title=title, scale=alt.Scale(zero=False)),
            alt.X2("central:Q"),
            alt.Color("side:N", scale=alt.Scale(domain=["low", "high"], range=[plotting.BLUE, plotting.ORANGE])),
            tooltip=["varied:N", "side:N", plotting.number("result"), plotting.number("central")],
        )
    )
    middle = (
        alt.Chart().transform_aggregate(central="mean(central)").mark_rule(color=plotting.GREY).encode(x="central:Q")
    )
    note = f"Each input low and then high, with the others central. At most {plotting.MOST_BARS} are shown."
    return Chart("Tornado", widest, plotting.layers(bars, middle, height=plotting.ROW), note, ("measure", "arm"))
