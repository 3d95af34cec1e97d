"""The HTML report: one file that holds its data, its styles and its scripts."""

import base64
import gzip
import json
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import altair as alt
import jinja2
import numpy as np
import polars as pl
import vl_convert
from markupsafe import Markup

from microsim import __version__
from microsim.epidemiology.arrays import Floats
from microsim.epidemiology.rare import FEW, UNSEEN
from microsim.models import plotting
from microsim.report import effects
from microsim.report.answer import answer, figure, glossary
from microsim.report.limits import t_95
from microsim.report.outcomes import Outcomes, in_order
from microsim.report.specs import specification
from microsim.report.views import View
from microsim.results.summary import BASELINE

_SCRIPTS = ("data.js", "figures.js", "page.js")


def page(views: Sequence[View]) -> bytes:
    assets = files("microsim.report") / "assets"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"label": plotting.label, "figure": figure, "breakable": _breakable, "glossary": glossary}
    numbers = _Numbers()
    content = {
        "views": [_view(view, numbers) for view in views],
        "plots": {by: specification(plot) for by, plot in effects.plots().items()},
        "titles": effects.TITLES,
        "notes": effects.NOTES,
        "palette": plotting.PALETTE,
        "grey": plotting.GREY,
    }
    text = environment.from_string((assets / "page.html").read_text("utf-8")).render(
        views=[(view, _answers(view)) for view in views],
        version=__version__,
        content=_packed(json.dumps(content, separators=(",", ":"), allow_nan=False, default=str).encode()),
        numbers=_packed(b"".join(numbers.parts)),
        style=(assets / "page.css").read_text("utf-8"),
        vega=_vega(),
        script="\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
    )
    return text.encode()


@cache
def _vega() -> str:
    """Vega, Vega-Lite and Vega-Embed in one script, from vl-convert's copies. Bundling takes seconds, so it is kept."""
    release = alt.SCHEMA_VERSION.rpartition(".")[0]
    name = f"vega-{release}-{version('vl-convert-python')}.js.gz"
    kept = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "microsim", name)  # noqa: PTH111
    with suppress(OSError, EOFError, zlib.error):  # gzip's checksum catches a copy that is damaged or half written
        if script := gzip.decompress(kept.read_bytes()).decode():
            return script
    script = vl_convert.javascript_bundle(vl_version=release)  # type: ignore[call-arg]
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(gzip.compress(script.encode(), 1))
    return script


def _breakable(name: str) -> Markup:
    """A long name may wrap after an underscore."""
    return Markup("_<wbr>").join(name.split("_"))


def _packed(content: bytes) -> str:
    """As base64, nothing that a user wrote can be taken for markup."""
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


class _Numbers:
    """Every array of the page, end to end in single precision."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self.count = 0

    def add(self, values: Floats | None) -> int | None:
        """Returns where the array starts."""
        if values is None:
            return None
        self.parts.append(np.asarray(values, "<f4").tobytes())
        self.count += values.size
        return self.count - values.size


def _answers(view: View) -> dict[str, dict[str, list[dict[str, Any]]]]:
    """The answer's rows, by area and arm."""
    found: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for row in answer(view.summary, view.key_measures).iter_rows(named=True):
        found.setdefault(row["area"], {}).setdefault(row["arm"], []).append(row)
    return found


def _view(view: View, numbers: _Numbers) -> dict[str, Any]:
    compared = set(view.summary.filter(pl.col("arm") != BASELINE).drop_nulls("difference")["measure"])
    return {
        "name": view.name,
        "intervals": view.intervals,
        "arms": [arm for arm in view.summary["arm"].unique(maintain_order=True) if arm != BASELINE],
        "areas": view.summary["area"].unique(maintain_order=True).to_list(),
        "measures": [(name, plotting.label(name)) for name in view.measures if name in compared],
        "options": {key: _options(view, key) for key in ("year", "sex", "group")},
        "summary": _columns(view.summary.drop("value", "value_lower", "value_upper", strict=False)),
        "outcomes": view.outcomes and _outcomes(view.outcomes, numbers),
        "charts": [
            {
                "title": chart.title,
                "note": chart.note,
                "choose": [(column, plotting.label(column)) for column in chart.choose],
                "spec": specification(chart.plot),
                "data": _columns(chart.data),
            }
            for chart in view.charts
        ],
    }


def _options(view: View, key: str) -> list[Any]:
    """The values of a filter, from everything that it acts on."""
    values = list(view.outcomes.axes[key]) if view.outcomes else []
    for chart in view.charts:
        if key in chart.data.columns and key not in chart.choose:
            values += chart.data[key].unique(maintain_order=True).to_list()
    return in_order(pl.Series(values, dtype=pl.Int64 if key == "year" else pl.String, strict=False))


def _outcomes(outcomes: Outcomes, numbers: _Numbers) -> dict[str, Any]:
    batches = next(iter(outcomes.measures.values())).differences.shape[-1]
    measures = [
        (name, {part: numbers.add(getattr(outcome, part)) for part in ("baseline", "differences", "limits")})
        for name, outcome in outcomes.measures.items()
    ]
    limits = {"t": batches > 1 and t_95(batches), "few": FEW, "more": UNSEEN}
    return {"axes": outcomes.axes, "batches": batches, **limits, "measures": measures}


def _columns(frame: pl.DataFrame) -> list[dict[str, Any]]:
    """Column by column, with each text stored once and numbers to seven figures."""
    columns = []
    for column in frame:
        if column.dtype.is_float():
            finite = column.cast(pl.Float64).set(~column.is_finite().fill_null(False), None)
            values = [None if value is None else float(f"{value:.7g}") for value in finite]
            columns.append({"name": column.name, "values": values})
        elif column.dtype.is_integer():
            columns.append({"name": column.name, "values": column.to_list()})
        else:
            codes: dict[Any, int] = {}
            coded = [codes.setdefault(value, len(codes)) for value in column]
            columns.append({"name": column.name, "values": coded, "labels": list(codes)})
    return columns
