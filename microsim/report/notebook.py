"""A report's charts as Altair objects."""

import os
import warnings
from typing import Any

import altair as alt
import polars as pl

from microsim.errors import InputError, nearest
from microsim.models import Chart
from microsim.models.plotting import label
from microsim.report.effects import effect_charts
from microsim.report.specs import specification, with_unit
from microsim.report.views import views_of
from microsim.results import Run, open_run
from microsim.results.summary import BASELINE


def charts(run: Run | str | os.PathLike[str], **choices: Any) -> dict[str, alt.Chart | alt.LayerChart]:
    """A run's charts by title, to show in a notebook or to `save` as SVG or PNG.

    Each choice, such as `measure="qalys"`, `area="fife"` or `arm=["a", "b"]`, keeps the rows with that value in the
    charts that have such a column. Charts left with no rows are omitted. Menus that are not set take their first value.
    """
    view = views_of([run if isinstance(run, Run) else open_run(run)], lambda text: warnings.warn(text, stacklevel=4))[0]
    found = [*effect_charts(view), *view.charts]
    wanted = {key: list(it) if isinstance(it, list | tuple | range) else [it] for key, it in choices.items()}
    for key, values in wanted.items():
        _check(found, key, values)
    drawn = {chart.title: _draw(chart, wanted) for chart in found}
    return {title: plot for title, plot in drawn.items() if plot is not None}


def _check(found: list[Chart], key: str, values: list[Any]) -> None:
    columns = {column for chart in found for column in chart.data.columns}
    if key not in columns:
        raise InputError(f"No chart has a column '{key}'.", nearest(key, columns))
    known = {str(value) for chart in found if key in chart.data.columns for value in chart.data[key].unique()}
    for value in map(str, values):
        if not {value, label(value)} & known:
            raise InputError(f"No chart has the {key} '{value}'.", nearest(value, known))


def _draw(chart: Chart, wanted: dict[str, list[Any]]) -> alt.Chart | alt.LayerChart | None:
    data, shown = chart.data, []
    for key in dict.fromkeys([*wanted, "area", *chart.choose]):
        if key not in data.columns:
            continue
        if key in wanted:
            values = [form for value in map(str, wanted[key]) for form in (value, label(value))]
            kept = pl.col(key).cast(pl.String).is_in(values)
            if key == "arm" and key not in chart.choose:
                kept |= pl.col(key).fill_null(BASELINE) == BASELINE
            data = data.filter(kept)
        if data.is_empty():
            return None
        if key in ("area", *chart.choose):
            data = data.filter(pl.col(key).eq_missing(data[key][0]))
            shown.append(label(str(data[key][0])))
        elif key != "arm":
            shown.append(f"{key} {', '.join(map(str, wanted[key]))}")
    unit = ", ".join(data["unit"].drop_nulls().unique(maintain_order=True)) if "unit" in data.columns else ""
    spec = with_unit(specification(chart.plot), unit)
    spec |= {"width": 600, "title": {"text": chart.title, "subtitle": " · ".join(shown)}}
    plot = type(chart.plot).from_dict(spec, validate=False)
    plot.data = {"values": data.fill_nan(None).to_dicts()}
    return plot
