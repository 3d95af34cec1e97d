"""How much each input's gradient matters: the scenario run again without it (York research paper 184, section 4.3)."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import polars as pl

from microsim.analysis.cases import Frames, Row, cases, frame_of, listed
from microsim.analysis.comparisons import comparisons
from microsim.analysis.levelling import Change, Gradient, tables_by_group, walk
from microsim.errors import InputError, nearest
from microsim.evaluation import MEASURES, Evaluation, InputSet
from microsim.model import Model, Runtime, Tables
from microsim.runner import thread_count
from microsim.scenario import Scenario, Source, load, overrides_of

_COUNTS = ("people", "composition", "projection", "immigrants", "emigrants")


def gradients(
    scenario: Source,
    *,
    ignore: Sequence[str] = (),
    level_up: Sequence[str] = (),
    level_down: Sequence[str] = (),
    against: str | Sequence[str] | None = None,
    people: int | Literal["all"] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Frames:
    """The tables `variants` and `concentration`. Each variant is a whole run, with its own baseline.

    `ignore`, `level_up` and `level_down` take names under `evaluation.inputs` or dotted keys, and `ignore` also takes
    `all`. With none given, every named input is ignored in turn, then all, and those with a `best` are levelled up.
    """
    runtime = Runtime(thread_count(threads), warn=lambda message: warnings.warn(message, stacklevel=2))
    asked = {"ignore": ignore, "level_up": level_up, "level_down": level_down}
    return analyse_gradients(load(scenario, overrides_of(overrides, people=people, seed=seed)), runtime, asked, against)


def analyse_gradients(
    scenario: Scenario, runtime: Runtime, asked: Mapping[str, Sequence[str]], against: str | Sequence[str] | None
) -> Frames:
    model, warned = scenario.build(), set[str]()
    evaluation = getattr(model, "evaluation", None)
    if not isinstance(evaluation, Evaluation):
        raise model.refuse("", "This scenario has no evaluation.", "Give it the key `evaluation`.")

    def warn(message: str) -> None:
        if message not in warned:
            warned.add(message)
            runtime.warn(message)

    quiet = replace(runtime, progress=lambda *_: None, warn=warn)
    with scenario.warning(model, warn):
        model.check(quiet)
    plan = list(_plan(model, evaluation, asked, quiet))
    runtime.progress("running variants", 0, len(plan) + 1)
    base = model.run(quiet)
    sizes = _sizes(base)
    rows = _compared("base", None, base, against)
    for done, (variant, name, changes) in enumerate(plan, 1):
        runtime.progress("running variants", done, len(plan) + 1)
        changed = scenario.build()
        tables = tables_by_group(changed)
        for key, change in changes.items():
            Gradient(tables[key], sizes, counts=change == "counts").apply(change)
        results = changed.run(quiet)
        if not np.allclose(list(_sizes(results).values()), list(sizes.values()), rtol=1e-3):
            cure = "If its tables hold numbers of people, name it under `evaluation.inputs` with `counts: true`."
            raise InputError(f"Changing '{name}' changed the sizes of the groups.", cure)
        rows += _compared(variant, name, results, against)
    runtime.progress("running variants", len(plan) + 1, len(plan) + 1)
    variants = frame_of(rows)
    moved = pl.col(name for name in MEASURES if name in variants.columns)
    variants = variants.with_columns((moved - moved.first().over("area", "arm", "against")).name.suffix("_change"))
    return {"variants": variants, "concentration": frame_of(_concentration(model, evaluation, sizes))}


def _sizes(tables: Tables) -> dict[str, float]:
    rows = tables["evaluation"].filter(pl.col("arm") == pl.col("arm").first())
    return dict(rows.group_by("group", maintain_order=True).agg(pl.sum("people")).iter_rows())


def _compared(variant: str, name: str | None, tables: Tables, against: str | Sequence[str] | None) -> list[Row]:
    batches = tables["evaluation_batches"].lazy() if "evaluation_batches" in tables else None
    found = cases(tables["evaluation"], batches)
    return [{"variant": variant, "input": name} | row for case in found for row in comparisons(case, against)]


def _levelling(key: str, evaluation: Evaluation) -> Change:
    if key == "evaluation.opportunity_shares":
        return "shares"
    declared = any(each.counts and each.covers(key) for each in evaluation.inputs.values())
    return "counts" if declared or key.rpartition(".")[2] in _COUNTS else "mean"


def _plan(
    model: Model, evaluation: Evaluation, asked: Mapping[str, Sequence[str]], runtime: Runtime
) -> Iterator[tuple[str, str, dict[str, Change]]]:
    """Each variant, its input, and what is done to each of that input's tables."""
    keys, by_group = [key for key, _ in walk(model)], list(tables_by_group(model))
    if not by_group:
        raise model.refuse("", "No input varies by group.", "Give some table a column `group`.")
    for name, each in evaluation.inputs.items():
        for pattern in each.patterns:
            if not any(map(InputSet(patterns=[pattern]).covers, keys)):
                runtime.warn(f"{each.place()}: '{pattern}' in '{name}' matches no key of the scenario.")
    named = {name: each for name, each in evaluation.inputs.items() if any(map(each.covers, by_group))}
    if not any(asked.values()):
        every = named or [key for key in by_group if _levelling(key, evaluation) != "counts"]
        asked = {"ignore": [*every, "all"], "level_up": [name for name, each in named.items() if each.best]}
    for variant, names in asked.items():
        for name in listed(names):
            chosen = named.get(name) or InputSet(patterns=["*" if name == "all" and variant == "ignore" else name])
            changes = {key: _levelling(key, evaluation) for key in by_group if chosen.covers(key)}
            if not changes:
                raise InputError(f"'{name}' covers no table by group.", nearest(name, [*named, *by_group]))
            if variant != "ignore":
                if set(changes.values()) != {"mean"}:
                    raise InputError(
                        f"'{name}' holds counts or shares, which have no best group.", "Ignore it instead."
                    )
                changes = dict.fromkeys(changes, "lowest" if variant == "level_down" else chosen.best or "highest")
            yield variant, name, changes


def _concentration(model: Model, evaluation: Evaluation, sizes: Mapping[str, float]) -> Iterator[Row]:
    for key, table in tables_by_group(model).items():
        if _levelling(key, evaluation) != "counts":
            try:
                index = Gradient(table, sizes, counts=False).concentration_index()
            except InputError:  # a table that leaves some groups' cells to a default
                index = np.nan
            name = next((name for name, each in evaluation.inputs.items() if each.covers(key)), None)
            yield {"input": name, "key": key, "concentration_index": index}
