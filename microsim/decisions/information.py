"""Uncertainty about a decision and the worth of resolving it (York research paper 184, section 3.1.3)."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from microsim.decisions.cases import Case, Frames, Row, cases, cases_of, frame_of, listed, matching, opened
from microsim.decisions.choice import acceptability, evpi
from microsim.decisions.evaluation import InputSet
from microsim.decisions.impacts import MEASURES
from microsim.decisions.own_draws import own_draws
from microsim.decisions.sensitivity import ancova_shares, evppi
from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError, nearest
from microsim.results import Run
from microsim.scenario import read_document

Sets = dict[tuple[str, str], pl.DataFrame]
"""The draws of parameters, by kind (`set` or `parameter`) and name."""
_TWENTIETHS = np.arange(1, 51)
"""Of the threshold: the curves' default points."""


def value_of_information(
    draws: Any,
    *,
    parameters: Any = None,
    threshold: float | None = None,
    aversion: float | None = None,
    index: Literal["atkinson", "kolm"] | None = None,
    thresholds: Sequence[float] | None = None,
    arms: Sequence[str] | None = None,
    inputs: Mapping[str, Sequence[str]] | None = None,
) -> Frames:
    """The tables `probabilities`, `acceptability`, `evpi`, `evppi` and `ancova`, of a sweep or a table of draws.

    A table of your own, as a file or a frame, may have its `parameters` in a second one. `thresholds` are the curves'.
    `arms` limits the choice. `inputs` names sets of parameters, in place of the scenario's `evaluation.inputs`.
    """
    named = {name: InputSet(patterns=listed(keys)) for name, keys in (inputs or {}).items()}
    if isinstance(draws, Run) or (isinstance(draws, str | os.PathLike) and Path(draws).expanduser().is_dir()):
        if parameters is not None:
            raise InputError("A sweep has its own parameters.", "Leave `parameters` out.")
        run = opened(draws)
        found = [(case, _swept_parameters(run, case)) for case in cases_of(run)]
        named = named or _declared_inputs(run)
    else:
        evaluation, drawn = own_draws(draws, parameters, threshold, aversion)
        found = [(case, drawn) for case in cases(evaluation)]
    tables: dict[str, list[Row]] = {name: [] for name in ("probabilities", "acceptability", "evpi", "evppi", "ancova")}
    for case, drawn in found:
        if len(case.draws) < 2:
            raise InputError("There is only one draw.", "Make many with `microsim sweep SCENARIO --draws 1000`.")
        valued = case.valued(threshold=threshold, aversion=aversion, index=index)
        chosen = sorted({case.position(arm) for arm in listed(arms) or case.arms})
        sets = _sets(drawn.filter(pl.col("draw").is_in(case.draws)).sort("draw").drop("draw"), named, bool(inputs))
        for table, row in (*_curves(valued, chosen, thresholds), *_at_threshold(valued, chosen, sets)):
            tables[table].append(case.labels | row)
    return {name: frame_of(rows) for name, rows in tables.items()}


def _swept_parameters(run: Run, case: Case) -> pl.DataFrame:
    rows = matching(run.scan("parameters"), case.labels) if "parameters" in run.tables else pl.DataFrame()
    return rows.pivot("parameter", index="draw", values="value") if rows.height else pl.DataFrame({"draw": case.draws})


def _declared_inputs(run: Run) -> dict[str, InputSet]:
    """They are read from the saved scenario without building it, so that no plug-in runs."""
    if run.path is None or not (file := run.path / "scenario.yaml").is_file():
        return {}
    declared = (read_document(file).get("evaluation") or {}).get("inputs") or {}
    return {str(name): InputSet.model_validate(each) for name, each in declared.items()}


def _sets(drawn: pl.DataFrame, named: Mapping[str, InputSet], demanded: bool) -> Sets:
    varying = [column.name for column in drawn if column.n_unique() > 1]
    members = {
        ("set", name): [it for it in varying if each.covers(it) or each.covers(it.partition("[")[0])]
        for name, each in named.items()
    }
    for (_, name), columns in members.items():
        if demanded and not columns:
            raise InputError(f"'{name}' covers no parameter that varies.", nearest(named[name].patterns[0], varying))
    members |= {("parameter", name): [name] for name in varying}
    return {key: drawn.select(columns) for key, columns in members.items() if columns}


def _curves(case: Case, chosen: list[int], thresholds: Sequence[float] | None) -> Iterator[tuple[str, Row]]:
    own = case.setting("threshold")
    points = {*map(float, own * _TWENTIETHS / 20 if thresholds is None else listed(thresholds)), own}
    # Curves are often asked for from 0, where a cost has no value in QALYs.
    for threshold in sorted(points - ({0.0} - {own})):
        valued = case.valued(threshold=threshold)
        impacts = {MEASURES[0]: valued.benefits().sum(axis=-1)}
        try:
            impacts = valued.impacts()
        except InputError:  # so low a threshold that a group would lose all its health: Atkinson's index is undefined
            if threshold == own:
                raise
        for measure, gains in impacts.items():
            keys, curve = {"measure": measure, "threshold": threshold}, acceptability(gains[:, chosen])
            for at, arm in enumerate(chosen):
                best = {"probability": float(curve.probabilities[at]), "best_on_average": at == curve.choice}
                yield "acceptability", keys | {"arm": case.arms[arm]} | best
            worth = float(evpi(gains[:, chosen]))
            yield "evpi", keys | {"evpi": worth, "evpi_money": worth * threshold}


def _at_threshold(case: Case, chosen: list[int], sets: Sets) -> Iterator[tuple[str, Row]]:
    impacts, threshold = case.impacts(), case.setting("threshold")
    gains = np.array(list(impacts.values()))  # measure × draw × arm
    # Each arm is set against the baseline, and against every arm that does less on average.
    ranked = sorted(chosen, key=lambda arm: (arm > 0, gains[0, :, arm].mean()))
    pairs = [(arm, other) for other, arm in combinations(ranked, 2)] or [(chosen[0], chosen[0])]
    differences = np.stack([gains[..., arm] - gains[..., other] for arm, other in pairs], axis=1)
    shares = _ancova(differences, sets)
    for (m, measure), (p, (arm, other)) in product(enumerate(impacts), enumerate(pairs)):
        keys = {"measure": measure, "threshold": threshold, "arm": case.arms[arm], "against": case.arms[other]}
        each = differences[m, p]
        lower, upper = np.quantile(each, [0.025, 0.975]).tolist()
        spread = {"mean": float(each.mean()), "lower": lower, "upper": upper}
        yield "probabilities", keys | spread | {"probability": float((each > 0).mean()), "draws": len(each)}
        for (kind, name), share in shares.items():
            yield "ancova", keys | {"kind": kind, "input": name, "share": float(share[m, p])}
    whole = np.asarray(evpi(gains[..., chosen]))
    for (kind, name), columns in sets.items():
        partial = np.full(len(impacts), np.nan)
        try:
            partial = np.asarray(evppi(gains[..., chosen], columns.to_numpy()))
        except InputError as error:
            warnings.warn(f"Some EVPPI are left empty. {error}", stacklevel=3)
        for measure, worth, most in zip(impacts, partial.tolist(), whole.tolist(), strict=True):
            values = {"evppi": worth, "evppi_money": worth * threshold, "share_of_evpi": worth / (most or np.nan)}
            yield "evppi", {"measure": measure, "threshold": threshold, "kind": kind, "input": name} | values


def _ancova(outcomes: Floats, sets: Sets) -> dict[tuple[str, str], Floats]:
    """One regression holds every parameter, and a set's share is the sum of its parameters'."""
    singles = {name: columns.to_numpy() for (kind, name), columns in sets.items() if kind == "parameter"}
    if not singles:
        return {}
    try:
        shares = ancova_shares(outcomes, singles)
    except InputError as error:
        warnings.warn(f"There is no ANCOVA. {error}", stacklevel=4)
        return {}
    return {key: np.sum([shares[name] for name in members.columns], axis=0) for key, members in sets.items()}
