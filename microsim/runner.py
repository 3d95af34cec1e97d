"""Running a scenario: once, into its folder, or again for each gradient that is ignored or levelled."""

import os
import platform
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from microsim import __version__
from microsim.decisions.cases import Frames
from microsim.decisions.variants import compare_variants, evaluation_of, plan_variants
from microsim.errors import InputError
from microsim.machine import cores_available
from microsim.models import Model, Runtime, installed_models, load
from microsim.results import Draft, Run, Tables, open_run
from microsim.results.manifest import FORMAT
from microsim.results.saving import NotSavedError
from microsim.scenario import Scenario, Source, copy_out, overrides_of

MAX_THREADS = 1024
LIBRARIES = ("numpy", "numba", "scipy", "polars")


def run(
    scenario: Source,
    *,
    people: int | Literal["all"] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | Literal[False] | None = None,
    overwrite: bool = False,
) -> Run:
    """Run a scenario: a bundled name, a path, or a dict of its keys.

    `overrides` maps dotted keys to new values, and a table's may be a polars or pandas frame. Results go to the folder
    `out`, by default a new one under runs/; `out=False` keeps them in memory. `overwrite` lets `out` replace an earlier
    run. `threads` defaults to the cores available and never changes a result. Bad input raises `InputError`.
    If the folder cannot be written, an `OSError` says where the results are kept, and has them as its `run`.
    """
    resolved = load(scenario, overrides_of(overrides, people=people, seed=seed))
    runtime = Runtime(threads=thread_count(threads), warn=lambda message: warnings.warn(message, stacklevel=2))
    return execute(resolved, resolved.build(), runtime, out=out, overwrite=overwrite)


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


def thread_count(asked: int | None) -> int:
    """The threads to use: by default one for each core that this process may use."""
    if asked is None:
        return cores_available()
    if not 1 <= asked <= MAX_THREADS:
        raise InputError(f"A run cannot use {asked} threads.", f"Give a number from 1 to {MAX_THREADS}.")
    return asked


def execute(
    scenario: Scenario[Model],
    model: Model,
    runtime: Runtime,
    *,
    out: str | os.PathLike[str] | Literal[False] | None = None,
    overwrite: bool = False,
    in_memory: bool = False,
) -> Run:
    """Run the model that was built from `scenario`, and keep its results. `in_memory` saves reading them back."""
    warned: list[str] = []
    warn = _once_each(runtime.warn, warned)

    def simulate() -> tuple[Tables, dict[str, Any]]:
        manifest, clock = new_manifest(scenario, model), time.perf_counter()
        with scenario.warning(model, warn):
            tables = model.run(replace(runtime, warn=warn))
        seconds = round(time.perf_counter() - clock, 3)
        ended = {"status": "complete", "seconds": seconds, "threads": runtime.threads}
        return tables, manifest | ended | {"tables": list(tables), "warnings": warned}

    if out is False:
        tables, manifest = simulate()
        return Run(manifest, tables, None)
    with Draft(scenario.name, None if out is None else Path(out), overwrite=overwrite) as draft:
        # Copied first, because people edit their inputs for the next run while this one goes on.
        inputs = copy_out(scenario, model, draft.path, warn)
        tables, manifest = simulate()
        manifest["inputs"] = inputs
        try:
            folder = draft.publish(tables, manifest)
        except NotSavedError as error:
            error.run = Run(manifest, tables, None)
            raise
        return Run(manifest, tables, folder.absolute()) if in_memory else open_run(folder)


def analyse_gradients(
    scenario: Scenario[Model], runtime: Runtime, asked: Mapping[str, Sequence[str]], against: str | Sequence[str] | None
) -> Frames:
    """Check the scenario, then run it and each variant that is asked for."""
    model = scenario.build()
    evaluation = evaluation_of(model)
    quiet = replace(runtime, progress=lambda *_: None, warn=_once_each(runtime.warn, []))
    with scenario.warning(model, quiet.warn):
        model.check(quiet)
    plan = list(plan_variants(model, evaluation, asked, quiet.warn))
    progress = partial(runtime.progress, "running variants")
    return compare_variants(scenario, model, plan, against, lambda variant: variant.run(quiet), progress)


def _once_each(warn: Callable[[str], None], warned: list[str]) -> Callable[[str], None]:
    def once(message: str) -> None:
        if message not in warned:
            warned.append(message)
            warn(message)

    return once


def new_manifest(scenario: Scenario[Model], model: Model) -> dict[str, Any]:
    """The manifest of a run or a sweep that starts now."""
    return {
        "format": FORMAT,
        "status": "incomplete",
        "name": scenario.name,
        "title": model.title,
        "model": model.model,
        "seed": model.seed,
        "overridden": list(scenario.overridden),
        "versions": dict(versions(model.model)),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": 0.0,
        "threads": 1,
        "headline": model.headline(),
        "kept_apart": dict(model.kept_apart),
        "tables": [],
        "warnings": [],
        "inputs": [],
    }


@cache
def versions(model: str) -> dict[str, str]:
    """The versions of whatever could change a result, the model's own package among them."""
    found = {"microsim": __version__, "python": platform.python_version()}
    found |= {name: version(name) for name in LIBRARIES}
    if (package := installed_models()[model].dist) and package.name != "health-microsim":
        found[package.name] = package.version
    return found
