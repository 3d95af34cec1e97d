"""A finished evaluation, for any pair of arms and any thresholds and aversions."""

import os
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Literal

import numpy as np

from microsim.decisions.cases import Case, Frames, Row, cases_of, frame_of, listed, opened
from microsim.decisions.icers import icer_table
from microsim.decisions.impacts import MEASURES
from microsim.results import Run


def evaluate(
    run: Run | str | os.PathLike[str],
    *,
    threshold: float | Sequence[float] | None = None,
    aversion: float | Sequence[float] | None = None,
    index: Literal["atkinson", "kolm"] | None = None,
    against: str | Sequence[str] | None = None,
) -> Frames:
    """The tables `icers`, `comparisons` and `groups` of a run, or their means over the draws of a sweep.

    Each arm is compared with the baseline, or with each arm in `against`, at every combination of the thresholds and
    aversions. These are by default the scenario's. Nothing is simulated again.
    """
    icers, pairs, groups = list[Row](), list[Row](), list[Row]()
    for case in cases_of(opened(run)):
        costs, qalys = (case.estimate(each.sum(axis=-1)) for each in (case.costs, case.qalys))
        table = icer_table(costs, qalys, case.arms)
        table = table.rename({"option": "arm", "effect": "qalys", "incremental_effect": "incremental_qalys"})
        icers += [case.labels | row for row in table.iter_rows(named=True)]
        for each in listed(threshold) or [None]:
            groups += _by_group(case.valued(threshold=each), against)
        for each, averse in product(listed(threshold) or [None], listed(aversion) or [None]):
            pairs += comparisons(case.valued(threshold=each, aversion=averse, index=index), against)
    return {"icers": frame_of(icers), "comparisons": frame_of(pairs), "groups": frame_of(groups)}


def _pairs(case: Case, against: str | Sequence[str] | None) -> Iterator[tuple[int, int, Row]]:
    for other in (0 if name is None else case.position(name) for name in listed(against) or [None]):
        for arm, name in enumerate(case.arms):
            if arm != other or len(case.arms) == 1:
                yield arm, other, {"arm": name, "against": case.arms[other]}


def comparisons(case: Case, against: str | Sequence[str] | None) -> Iterator[Row]:
    totals = {"qalys": case.qalys.sum(axis=-1), "cost": case.costs.sum(axis=-1), **case.impacts()}
    valuation = {name: case.setting(name) for name in ("threshold", "aversion")}
    for arm, other, names in _pairs(case, against):
        gains = {name: values[:, arm] - values[:, other] for name, values in totals.items()}
        row = {name: float(case.estimate(gain)) for name, gain in gains.items()}
        errors = _widened(case, names, {name: float(case.error(gain)) for name, gain in gains.items()})
        rates = {f"{name}_per_100000": row[name] * 1e5 / case.setting("people") for name in MEASURES if name in row}
        yield case.labels | valuation | names | row | errors | rates


def _unseen(case: Case, names: Row) -> Iterator[float]:
    """The variances of QALYs and of cost that the batches of two arms may have missed."""
    return (sum(case.unseen.get((arm, it), 0) for arm in set(names.values())) for it in ("qalys", "total_cost"))


def _widened(case: Case, names: Row, errors: dict[str, float]) -> Row:
    """As the summary's are for a rare effect."""
    qalys, cost = _unseen(case, names)
    net = qalys + cost / case.setting("threshold") ** 2
    added = {"qalys": qalys, "cost": cost, "net_health_benefit": net, "ede_health": net}
    wide = {name: float(np.hypot(error, np.sqrt(added.get(name, 0)))) for name, error in errors.items()}
    if net and "ede_health" in errors:
        wide["inequality_impact"] *= wide["ede_health"] / errors["ede_health"] if errors["ede_health"] else np.nan
    return {f"{name}_se": error for name, error in wide.items()}


def _by_group(case: Case, against: str | Sequence[str] | None) -> Iterator[Row]:
    benefits = case.benefits()
    people = np.mean([society.people for _, society in case.societies], axis=0)
    shares = case.societies[0][1].opportunity_shares / case.setting("threshold")
    for arm, other, names in _pairs(case, against):
        qalys, cost = _unseen(case, names)
        gained, net = (each[:, arm] - each[:, other] for each in (case.qalys, benefits))
        columns = {
            "people": people,
            "qalys": case.estimate(gained),
            "qalys_forgone": case.estimate(gained - net),
            "net_health_benefit": case.estimate(net),
            "net_health_benefit_se": np.hypot(case.error(net), np.sqrt(qalys + cost * shares**2)),
        }
        for at, group in enumerate(case.groups):
            values = {name: float(each[at]) for name, each in columns.items()}
            yield case.labels | {"threshold": case.setting("threshold")} | names | {"group": group} | values
