"""How much each input's gradient matters: the scenario run again without it (York research paper 184, section 4.3)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import polars as pl

from microsim.decisions.cases import Frames, Row, cases, frame_of, listed
from microsim.decisions.comparisons import comparisons
from microsim.decisions.evaluation import Evaluation, InputSet
from microsim.decisions.impacts import MEASURES
from microsim.decisions.levelling import Change, Gradient, tables_by_group, walk
from microsim.errors import InputError, nearest
from microsim.results import Tables
from microsim.scenario import Scenario
from microsim.scenario.common import CommonKeys
from microsim.settings import Settings

_COUNTS = ("people", "composition", "projection", "immigrants", "emigrants")
_Model = TypeVar("_Model", bound=CommonKeys)
Variant = tuple[str, str, dict[str, Change]]
"""Its kind, its input, and what is done to each of that input's tables."""


def evaluation_of(model: Settings) -> Evaluation:
    evaluation = getattr(model, "evaluation", None)
    if not isinstance(evaluation, Evaluation):
        raise model.refuse("", "This scenario has no evaluation.", "Give it the key `evaluation`.")
    return evaluation


def compare_variants(
    scenario: Scenario[_Model],
    model: _Model,
    plan: Sequence[Variant],
    against: str | Sequence[str] | None,
    run: Callable[[_Model], Tables],
    progress: Callable[[int, int], None],
) -> Frames:
    """The tables `variants` and `concentration`, from a run of the scenario as it is and one of each variant."""
    progress(0, len(plan) + 1)
    base = run(model)
    sizes = _sizes(base)
    rows = _compared("base", None, base, against)
    for done, (variant, name, changes) in enumerate(plan, 1):
        progress(done, len(plan) + 1)
        changed = scenario.build()
        tables = tables_by_group(changed)
        for key, change in changes.items():
            Gradient(tables[key], sizes, counts=change == "counts").apply(change)
        results = run(changed)
        if not np.allclose(list(_sizes(results).values()), list(sizes.values()), rtol=1e-3):
            cure = "If its tables hold numbers of people, name it under `evaluation.inputs` with `counts: true`."
            raise InputError(f"Changing '{name}' changed the sizes of the groups.", cure)
        rows += _compared(variant, name, results, against)
    progress(len(plan) + 1, len(plan) + 1)
    variants = frame_of(rows)
    moved = pl.col(name for name in MEASURES if name in variants.columns)
    variants = variants.with_columns((moved - moved.first().over("area", "arm", "against")).name.suffix("_change"))
    return {"variants": variants, "concentration": frame_of(_concentration(model, evaluation_of(model), sizes))}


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


def plan_variants(
    model: Settings, evaluation: Evaluation, asked: Mapping[str, Sequence[str]], warn: Callable[[str], None]
) -> Iterator[Variant]:
    """The variants that were asked for under `ignore`, `level_up` and `level_down`, or else the usual ones."""
    keys, by_group = [key for key, _ in walk(model)], list(tables_by_group(model))
    if not by_group:
        raise model.refuse("", "No input varies by group.", "Give some table a column `group`.")
    for name, each in evaluation.inputs.items():
        for pattern in each.patterns:
            if not any(map(InputSet(patterns=[pattern]).covers, keys)):
                warn(f"{each.place()}: '{pattern}' in '{name}' matches no key of the scenario.")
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


def _concentration(model: Settings, evaluation: Evaluation, sizes: Mapping[str, float]) -> Iterator[Row]:
    for key, table in tables_by_group(model).items():
        if _levelling(key, evaluation) != "counts":
            try:
                index = Gradient(table, sizes, counts=False).concentration_index()
            except InputError:  # a table that leaves some groups' cells to a default
                index = np.nan
            name = next((name for name, each in evaluation.inputs.items() if each.covers(key)), None)
            yield {"input": name, "key": key, "concentration_index": index}
