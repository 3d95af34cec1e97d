"""Outcomes by arm, area, year, sex and group, as arrays from which any total and its interval can be had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats
from microsim.epidemiology.rare import are_few, unseen_variance
from microsim.report.limits import t_95
from microsim.results.adding import is_relative
from microsim.results.summary import BASELINE

STRATA = ("area", "year", "sex", "group")


def in_order(values: pl.Series) -> list[Any]:
    """Distinct values: years and numbered groups in rising order, and other labels as they come."""
    distinct = values.drop_nulls().unique(maintain_order=True).to_list()
    return sorted(distinct, key=int) if all(str(value).isdecimal() for value in distinct) else distinct


@dataclass(frozen=True)
class Outcome:
    baseline: Floats
    """Area × year × sex × group; NaN where the run has no such people."""
    differences: Floats
    """Arm × area × year × sex × group × batch. A sweep has the mean of its draws, as one batch. NaN is not known."""
    limits: Floats | None
    """A sweep's 95% limits for totals from the first year: arm × area × last year × sex × group × (lower, upper).

    Sex and group each end with an extra position, for all of them together.
    """
    margins: Floats
    """Half of the summary's intervals by arm × area, which also allow for effects that the sample missed."""


@dataclass(frozen=True)
class Outcomes:
    axes: Mapping[str, Sequence[Any]]
    """The arms other than the baseline, and the strata. A stratum that the model lacks is `[None]`."""
    measures: Mapping[str, Outcome]

    def effects(self, measure: str, by: str) -> pl.DataFrame:
        """Each arm's difference from the baseline with its 95% limits: up to each `year`, or in each `group`."""
        outcome = self.measures[measure]
        baseline, differences = np.nan_to_num(outcome.baseline), outcome.differences
        if by == "year":
            present = ~np.isnan(outcome.baseline).all(axis=(2, 3))
            baseline, differences = baseline.sum(axis=(2, 3)).cumsum(1), differences.sum(axis=(3, 4)).cumsum(2)
            limits = None if outcome.limits is None else outcome.limits[:, :, :, -1, -1]
        else:
            present = ~np.isnan(outcome.baseline).all(axis=(1, 2))
            baseline, differences = baseline.sum(axis=(1, 2)), differences.sum(axis=(2, 3))
            limits = None if outcome.limits is None else outcome.limits[:, :, -1, -1, :-1]
        total, batches = differences.sum(axis=-1), differences.shape[-1]
        if limits is None:
            half = _half_width(differences) if batches > 1 else np.full_like(total, np.nan)
            if batches > 1 and by == "year":
                half[..., -1] = np.where(np.isnan(outcome.margins), half[..., -1], outcome.margins)
            limits = np.stack([total - half, total + half], axis=-1)
        arm, area, last = np.nonzero(present & ~np.isnan(total))
        keys = {"arm": arm, "area": area, by: last}
        values = {"baseline": baseline[area, last], "difference": total[arm, area, last]}
        values |= {"lower": limits[arm, area, last, 0], "upper": limits[arm, area, last, 1]}
        columns = [pl.Series(key, self.axes[key]).gather(at) for key, at in keys.items()]
        return pl.DataFrame(columns + [pl.Series(name, each, nan_to_null=True) for name, each in values.items()])


def _half_width(differences: Floats) -> Floats:
    """From batches on the last axis. Where none differs, they cannot tell a rare effect from none."""
    batches = differences.shape[-1]
    variance = differences.var(axis=-1, ddof=1) * batches + are_few(differences) * unseen_variance(differences)
    return np.where(differences.any(axis=-1), t_95(batches) * np.sqrt(variance), np.nan)


def gather(table: pl.LazyFrame, summary: pl.DataFrame, measures: Sequence[str], *, draws: bool) -> Outcomes | None:
    """Lay out a model's `outcomes`. With `draws`, the table is a sweep's, and its intervals come from the draws."""
    columns = table.collect_schema().names()
    repeat = "draw" if draws else "batch"
    keys = [key for key in ("arm", *STRATA, repeat) if key in columns]
    relative = set(summary.filter(is_relative())["measure"])  # every filter would add these up
    wanted = table.filter(pl.col("measure").is_in([name for name in measures if name not in relative]))
    # A null is a value that is not known. As NaN, it makes every total that includes it unknown too.
    sums = wanted.group_by("measure", *keys).agg(pl.col("value").cast(pl.Float64).fill_null(np.nan).sum())
    frame = sums.collect(engine="streaming")
    arms = in_order(summary["arm"])
    if frame.is_empty() or BASELINE not in arms or len(arms) == 1:
        return None
    axes = {key: in_order(frame[key].unique().sort()) if key in keys else [None] for key in (*STRATA, repeat)}
    axes = {"arm": [BASELINE, *(arm for arm in summary["arm"].unique(maintain_order=True) if arm != BASELINE)], **axes}
    parts = frame.partition_by("measure", as_dict=True)
    found = {
        name: _outcome(*_dense(parts[name,], axes), draws, _margins(summary.filter(measure=name), axes))
        for name in measures
        if (name,) in parts
    }
    return Outcomes({"arm": axes["arm"][1:], **{key: axes[key] for key in STRATA}}, found)


def _dense(frame: pl.DataFrame, axes: Mapping[str, Sequence[Any]]) -> tuple[Floats, NDArray[np.bool_]]:
    """The values, with zero where there is no row, and the strata that have no row in any arm."""
    values = np.zeros([len(labels) for labels in axes.values()])
    at = tuple(
        frame[key].replace_strict(labels, range(len(labels))).to_numpy() if key in frame.columns else 0
        for key, labels in axes.items()
    )
    values[at] = frame["value"].to_numpy()
    absent = np.ones(values.shape[1:-1], bool)
    absent[at[1:-1]] = False
    return values, absent


def _margins(summary: pl.DataFrame, axes: Mapping[str, Sequence[Any]]) -> Floats:
    rows = summary.select("arm", "area", pl.col("upper") - pl.col("difference")).iter_rows()
    known = {(arm, area): margin for arm, area, margin in rows}
    return np.array([[known.get((arm, area)) for area in axes["area"]] for arm in axes["arm"][1:]], float)


def _outcome(values: Floats, absent: NDArray[np.bool_], draws: bool, margins: Floats) -> Outcome:
    differences = values[1:] - values[0]
    differences[np.abs(differences) < 1e-13 * np.abs(values[0])] = 0  # equal values, added up in different orders
    if not draws:
        return Outcome(np.where(absent, np.nan, values[0].sum(axis=-1)), differences, None, margins)
    totals = differences.cumsum(axis=2)
    for axis in (3, 4):
        totals = np.concatenate([totals, totals.sum(axis=axis, keepdims=True)], axis=axis)
    limits = np.moveaxis(np.quantile(totals, [0.025, 0.975], axis=-1), 0, -1) if values.shape[-1] > 1 else None
    baseline = np.where(absent, np.nan, values[0].mean(axis=-1))
    return Outcome(baseline, differences.mean(axis=-1, keepdims=True), limits, margins)
