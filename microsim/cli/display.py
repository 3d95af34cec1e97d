"""Tables as text."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from microsim.models import Model
from microsim.results import Sweep, Tables
from microsim.results.printing import aligned
from microsim.results.summary import BASELINE

T_95 = 2.131449545559776
"""The 97.5th centile of Student's t on 15 degrees of freedom: standard errors come from 16 batches."""

MAX_ROWS = 200
MAX_SWEEP_ROWS = 60
FEW_DRAWS = 100
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def _number(value: float | None, sign: str = "") -> str:
    """Whole numbers from 100 up, and four significant figures below."""
    if value is None or not math.isfinite(value):
        return "" if value is None else str(value)
    if value == 0:
        return "0"
    return f"{value:{sign},.0f}" if abs(value) >= 100 else f"{value:{sign}.4g}"


def _interval(difference: float | None, error: float | None) -> str:
    if difference is None or error is None or difference == error == 0:
        return ""
    return f"({_number(difference - T_95 * error, '+')} to {_number(difference + T_95 * error, '+')})"


def short_path(path: Path) -> Path:
    """An absolute path, from the working folder if it lies within it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def run_text(model: Model, tables: Tables) -> str:
    """The model's own account of a run, or else its headline measures."""
    text = model.describe(tables)
    return summary_text(tables["summary"], model.headline()) if text is None else text


def summary_text(summary: pl.DataFrame, headline: Sequence[str] | None) -> str:
    """For each arm in turn: the baseline's value of each measure, and the arm's difference from it."""
    order = list(dict.fromkeys(summary["measure"] if headline is None else headline))
    records = sorted(
        (record for record in summary.iter_rows(named=True) if record["measure"] in order),
        key=lambda record: order.index(record["measure"]),
    )
    by_area = len({record.get("area") for record in records}) > 1

    def label(record: dict[str, Any]) -> str:
        measure, unit = record["measure"], record.get("unit")
        name = f"{measure} ({unit})" if unit and unit not in measure else measure
        return f"{record['area']}: {name}" if by_area else str(name)

    baseline = {label(record): _number(record["value"]) for record in records if record["arm"] == BASELINE}
    arms = [arm for arm in summary["arm"].unique(maintain_order=True) if arm != BASELINE]
    if not arms:
        return aligned([["", "baseline"], *baseline.items()], right={1})
    rows: list[list[str]] = []
    for arm in arms:
        own = [record for record in records if record["arm"] == arm]
        # An arm may have a measure that the baseline lacks, such as the cost of each QALY gained.
        intervals = [_interval(record.get("difference"), record.get("difference_se")) for record in own]
        heading = "95% Monte Carlo interval" if any(intervals) else ""
        rows += [[""] * 4, [str(arm), "baseline", "difference", heading]]
        for record, interval in zip(own, intervals, strict=True):
            if record.get("difference") is None and record["value"] is not None:
                interval = f"(the arm's own value is {_number(record['value'])})"
            name = label(record)
            rows.append([f"  {name}", baseline.get(name, ""), _number(record.get("difference"), "+"), interval])
    return aligned(rows[1:], right={1, 2})


def sweep_text(results: Sweep) -> str:
    """Each arm's differences in the headline measures, or with no arms the baseline's values."""
    headline = results.manifest.get("headline")
    wanted = pl.lit(True) if headline is None else pl.col("measure").is_in(headline)
    found, what, sign = results.intervals(where=wanted & (pl.col("arm") != BASELINE)), "mean difference", "+"
    if not found["mean"].count():
        found, what, sign = results.intervals(column="value", where=wanted), "mean", ""
    found = found.filter(pl.col("runs") > 0)
    if headline:
        rank = pl.col("measure").replace_strict(list(dict.fromkeys(headline)), range(len(set(headline))))
        groups = [name for name in found.columns[: found.columns.index("mean")] if name not in ("measure", "unit")]
        found = found.with_row_index("_row").sort(pl.col("_row").min().over(groups), rank).drop("_row")
    labels = found.columns[: found.columns.index("mean")]
    labels = [name for name in labels if name != "area" or found["area"].n_unique() > 1]
    rows = [[*labels, what, "95% interval", "parameter SD", "Monte Carlo SD", "missing"]]
    for row in found.head(MAX_SWEEP_ROWS).iter_rows(named=True):
        ends = f"({_number(row['lower'], sign)} to {_number(row['upper'], sign)})" if row["sd"] or row["lower"] else ""
        errors = _number(row["parameter_sd"]), _number(row["noise_sd"] or None), _number(row["missing"] or None)
        names = ["" if row[name] is None else str(row[name]) for name in labels]
        rows.append([*names, _number(row["mean"], sign), ends, *errors])
    used = [at for at in range(len(rows[0])) if any(row[at] for row in rows[1:])]
    right = {position for position, at in enumerate(used) if at >= len(labels)}
    text = aligned([[row[at] for at in used] for row in rows], right)
    if found.height > MAX_SWEEP_ROWS:
        text += f"\n... and {found.height - MAX_SWEEP_ROWS:,} more rows, which `open_run(folder).intervals()` gives."
    return text + _coverage_note(results)


def _coverage_note(results: Sweep) -> str:
    """How little the centiles cover, in the variants that have few finished draws."""
    counts = results.finished_draws()["_draws"].to_list()
    few = [count for count in counts if 1 < count < FEW_DRAWS]
    if not few or results.manifest["sweep"]["design"] != "random":
        return ""
    ends = sorted({min(few), max(few)})
    # The kth smallest of n draws has, on average, k / (n + 1) of the distribution below it.
    covered = " to ".join(f"{0.95 * (count - 1) / (count + 1):.0%}" for count in ends)
    which = "The intervals" if len(few) == len(counts) else "Some variants' intervals"
    draws = f"{' to '.join(map(str, ends))} {'finished ' * bool(results.missing)}draws"
    return f"\n{which} are too narrow: from {draws}, they cover about {covered}."


def frame_text(frame: pl.DataFrame) -> str:
    """The first rows of a query's answer."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.0f}" if abs(value) >= 1e6 else f"{value:.6g}"
        return "" if value is None else str(value)

    rows = [frame.columns, *([cell(value) for value in row] for row in frame.head(MAX_ROWS).iter_rows())]
    text = aligned(rows, right={at for at, kind in enumerate(frame.dtypes) if kind.is_numeric()})
    return text if frame.height <= MAX_ROWS else f"{text}\n... and {frame.height - MAX_ROWS:,} more rows: use --csv."


def csv_text(frame: pl.DataFrame) -> str:
    """CSV in which text that a spreadsheet would take for a formula starts with an apostrophe."""

    def defused(text: pl.Series) -> pl.Series:
        if text.dtype.is_nested():
            text = pl.Series(text.name, [None if value is None else str(value) for value in text.to_list()], pl.String)
        if text.dtype not in (pl.String, pl.Categorical, pl.Enum):
            return text
        return text.cast(pl.String).str.replace(_FORMULA, "'${1}")

    header = pl.DataFrame([defused(pl.Series(str(at), [name])) for at, name in enumerate(frame.columns)])
    body = pl.DataFrame([defused(column) for column in frame])
    return header.write_csv(include_header=False) + body.write_csv(include_header=False)
