"""The `evaluation` table of a run or a sweep, as arrays for each area and each combination of swept keys."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from microsim.decisions.impacts import Outcomes, Society
from microsim.epidemiology.arrays import Floats
from microsim.epidemiology.jackknife import standard_error
from microsim.errors import InputError, Place, nearest
from microsim.results import Run, open_run
from microsim.results.sweep import CLASH

Frames = dict[str, pl.DataFrame]
Row = dict[str, Any]
SOCIETY = ("people", "health", "opportunity_share", "threshold", "aversion")
_OWN = ("draw", "batch", "arm", "group", "index", "qalys", "cost", "net_health_benefit", *SOCIETY)


@dataclass(frozen=True)
class Case:
    """Arrays have a first axis of draws. With one draw, that axis holds `Outcomes.replicates` instead."""

    labels: Row
    """The area, and any swept keys."""
    arms: Sequence[str]
    groups: Sequence[str]
    draws: Sequence[int]
    qalys: Floats
    costs: Floats
    societies: Sequence[tuple[Any, Society]]
    """Each with the positions on the first axis that it is for. There are several only if its inputs are drawn."""
    unseen: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By arm and measure, the variance that a run's summary adds to that of the batches for a rare effect."""

    def setting(self, name: str) -> float:
        """The threshold, the aversion or all the people, averaged over draws."""
        values = [float(np.sum(getattr(each, name))) for _, each in self.societies]
        counts = [len(self.qalys[where]) for where, _ in self.societies]
        return values[0] if len(set(values)) == 1 else float(np.average(values, weights=counts))

    def valued(self, **changes: Any) -> "Case":
        """The case under another `threshold`, `aversion` or `index`. `None` changes nothing."""
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.keys() - {"threshold"} and self.societies[0][1].health is None:
            raise InputError("Inequality cannot be valued without each group's baseline health.", "Give `health`.")
        if changes.get("index", self.societies[0][1].index) != self.societies[0][1].index and "aversion" not in changes:
            raise InputError("Atkinson's and Kolm's aversions are on different scales.", "Give an aversion too.")
        return replace(self, societies=[(where, replace(each, **changes)) for where, each in self.societies])

    def benefits(self) -> Floats:
        """Each group's net health benefit over the first arm."""
        benefits = np.empty_like(self.qalys)
        for where, society in self.societies:
            benefits[where] = society.benefits(self.qalys[where], self.costs[where])
        return benefits

    def impacts(self) -> dict[str, Floats]:
        """Each arm's gain over the first, by measure."""
        benefits, impacts = self.benefits(), dict[str, Floats]()
        for where, society in self.societies:
            for name, values in society.impacts(benefits[where]).items():
                impacts.setdefault(name, np.empty(benefits.shape[:2]))[where] = values
        return impacts

    def estimate(self, values: Floats) -> Floats:
        """A run's result, or the mean of a sweep's."""
        return np.asarray(values.mean(axis=0) if len(self.draws) > 1 else values[0])

    def error(self, values: Floats) -> Floats:
        """The Monte Carlo error of `estimate`."""
        if len(self.draws) > 1:
            return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))
        return standard_error(values)

    def position(self, arm: str) -> int:
        if arm not in self.arms:
            raise InputError(f"There is no arm '{arm}'.", nearest(arm, self.arms))
        return self.arms.index(arm)


def opened(run: Run | str | os.PathLike[str]) -> Run:
    run = run if isinstance(run, Run) else open_run(run)
    if "evaluation" not in run.tables:
        cure = "Give its scenario the key `evaluation`, and keep the table of that name in a sweep."
        raise InputError("This run has no evaluation.", cure, Place(str(run.path or "")))
    return run


def cases_of(run: Run) -> list[Case]:
    batches = run.scan("evaluation_batches") if "evaluation_batches" in run.tables else None
    return [_with_unseen(case, run.scan("summary")) for case in cases(run.table("evaluation"), batches)]


def _with_unseen(case: Case, summary: pl.LazyFrame) -> Case:
    if len(case.draws) > 1 or len(case.qalys) == 1:
        return case
    stated = matching(summary, case.labels).select("arm", "measure", "difference_se").drop_nulls()
    totals, unseen = {"qalys": case.qalys.sum(axis=-1), "total_cost": case.costs.sum(axis=-1)}, {}
    for arm, measure, error in stated.filter(pl.col("measure").is_in(totals)).iter_rows():
        seen = float(case.error(totals[measure][:, case.position(arm)] - totals[measure][:, 0]))
        unseen[arm, measure] = error**2 - seen**2 if error > seen * (1 + 1e-6) else 0.0
    return replace(case, unseen=unseen)


def cases(evaluation: pl.DataFrame, batches: pl.LazyFrame | None = None) -> Iterator[Case]:
    keys = [name for name in evaluation.columns if name not in _OWN]
    if "draw" not in evaluation.columns:
        evaluation = evaluation.with_columns(draw=0)
    for values, rows in evaluation.partition_by(keys, as_dict=True).items():
        labels, groups = dict(zip(keys, values, strict=True)), rows["group"].unique(maintain_order=True).to_list()
        draws = rows["draw"].unique().sort().to_list()
        outcomes = Outcomes.from_rows(rows, groups, "draw")
        qalys, costs = outcomes.qalys, outcomes.costs
        if len(draws) == 1 and batches is not None:
            qalys, costs = Outcomes.from_rows(matching(batches, labels), groups).replicates()
        first = rows.filter(arm=outcomes.arms[0]).sort("draw", pl.col("group").cast(pl.Enum(groups)))
        numbers = first.select(pl.col(*SOCIETY).fill_null(0)).to_numpy().reshape(len(draws), len(groups), -1)
        distinct, which = np.unique(numbers, axis=0, return_inverse=True)
        societies = [
            (which.ravel() == at if len(distinct) > 1 else slice(None), _society(each, rows["index"][0]))
            for at, each in enumerate(distinct)
        ]
        yield Case(labels, outcomes.arms, groups, draws, qalys, costs, societies)


def _society(numbers: Floats, index: Any) -> Society:
    people, health, shares, threshold, aversion = numbers.T
    return Society(people, health if health.any() else None, shares, float(threshold[0]), float(aversion[0]), index)


def matching(table: pl.LazyFrame, labels: Mapping[str, Any]) -> pl.DataFrame:
    """The rows of one case. A swept key may have been renamed in one table and not in another."""
    names = table.collect_schema().names()
    columns = {key: key if key in names else key.removeprefix(CLASH) for key in labels}
    tests = (pl.col(name).eq_missing(labels[key]) for key, name in columns.items() if name in names)
    return table.filter(True, *tests).collect()


def listed(given: Any) -> list[Any]:
    """An argument that takes one value or several, as a list. `None` is no value."""
    return [] if given is None else np.atleast_1d(np.array(given, object)).tolist()


def frame_of(rows: Iterable[Row]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), infer_schema_length=None).with_columns(pl.col(pl.Float64).fill_nan(None))
