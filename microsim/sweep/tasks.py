"""A worker's task: some consecutive runs, returned as Parquet for the sweep's own process to write."""

import hashlib
import time
import traceback
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from microsim.errors import InputError, Place, nearest
from microsim.machine import OUT_OF_MEMORY
from microsim.models import Model, Runtime, load
from microsim.results import Tables, safe_name
from microsim.results.checksums import parquet_bytes
from microsim.results.manifest import read_manifest
from microsim.results.parts import LEDGER
from microsim.results.sweep import CLASH
from microsim.scenario import Draws, Sampler
from microsim.scenario.sampler import Sample
from microsim.sweep.designs import run_seeds
from microsim.sweep.plan import Plan, Variant, base_folder, is_number
from microsim.sweep.resuming import check_versions, edits, read_plan

_RESERVED = (LEDGER, "parameters", "variants")
_RUN = "_run"


@dataclass
class Outcome:
    """What a task sends back."""

    runs: range
    parts: dict[range, dict[str, tuple[str, bytes]]] = field(default_factory=dict)
    """For each stretch of runs that succeeded, each table's tag and content."""
    failures: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The error and traceback of each run that failed."""
    warnings: dict[str, None] = field(default_factory=dict)
    seconds: float = 0.0
    size: int = 0
    """Bytes held in memory."""


class _Folder:
    """A sweep as a worker sees it, read once in each process."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if "sweep" not in (manifest := read_manifest(path)):
            raise InputError("This is a run, not a sweep.", "Repeat it with `microsim run`.", Place(str(path)))
        self.cautions = check_versions(manifest, path)
        self.plan = read_plan(path).plan
        self.columns = self.plan.columns()
        self._bases = {base: number for number, base in enumerate(self.plan.bases)}
        self._load = lru_cache(maxsize=256)(self._sampler)

    def sampler(self, variant: Variant) -> Sampler[Model]:
        numbers = tuple((key, value) for key, value in variant.settings.items() if is_number(value) and key != "seed")
        return self._load(variant.base, numbers)

    def _sampler(self, base: str, numbers: tuple[tuple[str, float], ...]) -> Sampler[Model]:
        file = base_folder(self.path, self._bases[base]) / "scenario.yaml"
        return Sampler(load(file, Variant(dict(numbers), {}).overrides()))


@lru_cache(maxsize=2)
def _open(path: Path, session: str) -> _Folder:
    return _Folder(path)


def run_task(path: Path, session: str, runs: range, threads: int) -> Outcome:
    """Run each of `runs`. One that fails does not stop the others."""
    folder = _open(path, session)
    outcome, clock = Outcome(runs, warnings=dict.fromkeys(folder.cautions)), time.perf_counter()
    task = _Task(folder, outcome, Runtime(threads, warn=outcome.warnings.setdefault))
    for first in runs[: folder.plan.variants]:
        task.run_variant(range(first, runs.stop, folder.plan.variants))
    tables = task.tables()
    outcome.size += sum(int(table.estimated_size()) for table in tables.values())
    for stretch in _stretches(runs, outcome):
        outcome.parts[stretch] = {name: _encode(table, stretch) for name, table in tables.items()}
    outcome.seconds = time.perf_counter() - clock
    return outcome


class _Task:
    def __init__(self, folder: _Folder, outcome: Outcome, runtime: Runtime) -> None:
        self.folder, self.plan, self.outcome, self.runtime = folder, folder.plan, outcome, runtime
        self.pieces: dict[str, list[tuple[pl.DataFrame, Any]]] = defaultdict(list)
        """Each table's frames, with the run of every row."""

    def run_variant(self, runs: range) -> None:
        try:
            sampler, sample, seeds = _prepare(self.folder, runs)
        except Exception as error:
            self.outcome.failures |= dict.fromkeys(runs, _describe(error))
            return
        self.outcome.size += sum(values.nbytes for values in sample)
        at_once = type(sampler.model).run_draws is not Model.run_draws and self.plan.draws > 0
        for position in self._at_once(sampler, sample, runs) if at_once else range(len(runs)):
            try:
                tables = _checked(sampler.build(sample, position, seeds[position]).run(self.runtime))
                if clash := [name for name, table in tables.items() if "draw" in table]:
                    raise InputError(f"The table '{clash[0]}' has a column `draw`.", "A sweep needs that name.")
            except (Exception, pl.exceptions.PanicException) as error:
                self.outcome.failures[runs[position]] = _describe(error)
                continue
            for name in self._kept(tables):
                self.pieces[name].append((tables[name], np.full(tables[name].height, runs[position])))
        numbers = np.array(runs)
        self.pieces[LEDGER].append((pl.DataFrame({"run": numbers, "run_seed": seeds}), numbers))
        if sampler.names:
            names = pl.Series(sampler.names).gather(np.tile(np.arange(len(sampler.names)), len(runs)))
            frame = pl.DataFrame({"parameter": names, "value": sampler.report(sample).ravel()})
            self.pieces["parameters"].append((frame, numbers.repeat(len(sampler.names))))

    def _kept(self, tables: Tables) -> list[str]:
        for name in self.plan.keep or ():
            if name not in (*tables, *_RESERVED):
                self.runtime.warn(f"The model wrote no table '{name}' to keep. {nearest(name, tables)}")
        return [name for name in tables if self.plan.keep is None or name in self.plan.keep]

    def _at_once(self, sampler: Sampler[Model], sample: Sample, runs: range) -> list[int]:
        """Use the model's `run_draws`, halving any set that fails. Returns the draws that are left to run singly."""
        draws = Draws._of(sampler, sample, len(runs), self.plan.keep)
        try:
            if not sampler.allows(sample):
                raise InputError("A draw is not allowed.")
            tables = sampler.model.run_draws(draws, self.runtime)
            if tables is not None and not draws._unread:
                numbers = {
                    name: np.array(runs)[tables[name]["draw"].to_numpy()] for name in self._kept(_checked(tables))
                }
                for name, own in numbers.items():
                    self.pieces[name].append((tables[name].drop("draw"), own))
                return []
        except Exception:
            if len(runs) == 1:
                return [0]
            halves = slice(0, len(runs) // 2), slice(len(runs) // 2, None)
            return [
                half.start + position
                for half in halves
                for position in self._at_once(sampler, [values[half] for values in sample], runs[half])
            ]
        if tables is not None:
            self.runtime.warn(f"The model takes {min(draws._unread)} one draw at a time, which is slower.")
        return list(range(len(runs)))

    def tables(self) -> Tables:
        """Each table in the order of the runs, with the sweep's columns in front."""
        tables = {}
        for name, pieces in self.pieces.items():
            frames = [frame for frame, _ in pieces]
            table = pl.concat(frames, how="diagonal_relaxed")
            numbers = np.concatenate([numbers for _, numbers in pieces])
            if (np.diff(numbers) < 0).any():
                order = np.argsort(numbers, kind="stable")
                table, numbers = table[order], numbers[order]
            draw, variant = np.divmod(numbers, self.plan.variants)
            front = [pl.Series(_RUN, numbers), pl.Series("draw", draw + bool(self.plan.draws), pl.Int64)]
            for column in self.folder.columns:
                front.append(column.gather(variant).alias(CLASH * (column.name in table) + column.name))
            # Variants may have different categories, which would not read as one dataset.
            labels = [key for key, kind in table.schema.items() if kind in (pl.Enum, pl.Categorical)]
            tables[name] = pl.DataFrame([*front, *table.cast(dict.fromkeys(labels, pl.String))])
        return tables


def _prepare(folder: _Folder, runs: range) -> tuple[Sampler[Model], Sample, list[int]]:
    """The inputs of some runs of one variant, and the seed of each."""
    plan: Plan = folder.plan
    variant, draws = plan.variant(runs.start % plan.variants), plan.draws_of(runs)
    sampler = folder.sampler(variant)
    sample = sampler.sample(plan.uniforms(sampler.streams, draws), variant.pinned)
    return sampler, sample, run_seeds(variant.settings.get("seed", plan.seed), draws)


def _checked(tables: Tables) -> Tables:
    for name in tables:
        if name in _RESERVED or name != safe_name(name):
            raise InputError(f"A sweep cannot hold a model's table named '{name}'.", "Rename the table.")
    return tables


def _describe(error: BaseException) -> tuple[str, str]:
    if isinstance(error, InputError):
        return str(error), ""
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY, "".join(traceback.format_exception(error))
    return f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error))


def _stretches(runs: range, outcome: Outcome) -> Iterator[range]:
    """Parts stop at each failure, so that a run that succeeds later still falls in order."""
    start = runs.start
    for stop in [*sorted(outcome.failures), runs.stop]:
        if start < stop:
            yield range(start, stop)
        start = stop + 1


def _encode(table: pl.DataFrame, runs: range) -> tuple[str, bytes]:
    start, stop = np.searchsorted(table[_RUN].to_numpy(), [runs.start, runs.stop]).tolist()
    part = table.slice(start, stop - start).drop(_RUN)
    return hashlib.sha256(repr(part.schema).encode()).hexdigest()[:8], parquet_bytes(part)


def replay(path: Path, run: int, runtime: Runtime) -> tuple[Model, Tables]:
    """Repeat one run of a sweep in this process, and let any error through."""
    folder = _Folder(path.expanduser().absolute())
    if not 0 <= run < folder.plan.runs:
        raise InputError(f"The sweep has no run {run}.", f"Give a number from 0 to {folder.plan.runs - 1}.")
    for message in folder.cautions:
        runtime.warn(message)
    if changed := edits(folder.path, read_plan(folder.path)):
        runtime.warn(f"This is not the sweep's own run, since its inputs are damaged or have been edited: {changed}.")
    sampler, sample, seeds = _prepare(folder, range(run, run + 1))
    model = sampler.build(sample, 0, seeds[0])
    return model, model.run(runtime)
