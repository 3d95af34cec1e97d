"""`microsim sweep` and `microsim replay`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from microsim.cli import flags
from microsim.cli.flags import repeated
from microsim.errors import InputError, Place


def sweep(
    scenario: flags.Source,
    draws: Annotated[int, typer.Option(metavar="N", help="Draws of the uncertain values.")] = 0,
    design: Annotated[str, typer.Option(metavar="random|lhs|sobol", help="How draws are spread.")] = "random",
    block: Annotated[int | None, typer.Option(metavar="N", help="Draws in each block of lhs or sobol.")] = None,
    grid: Annotated[list[str] | None, repeated("--grid", "KEY=A,B", "Values, or FROM:TO:STEP, to cross.")] = None,
    lists: Annotated[list[str] | None, repeated("--list", "KEY=A,B", "Values that move with other lists'.")] = None,
    seeds: Annotated[str | None, typer.Option(metavar="N|A,B", help="How many seeds, or which.")] = None,
    one_way: Annotated[
        bool, typer.Option("--one-way", help="Each uncertain value in turn, at its 95% limits.")
    ] = False,
    low_high: Annotated[list[str] | None, repeated("--low-high", "KEY=LOW,HIGH", "A key to vary one way.")] = None,
    keep: Annotated[list[str] | None, repeated("--keep", "TABLE", "Keep only this, summary and parameters.")] = None,
    workers: flags.WorkerCount = None,
    cluster: flags.Cluster = None,
    scheduler: flags.Scheduler = None,
    threads: Annotated[int, typer.Option(metavar="T", help="For each run. Changes no result.")] = 1,
    runs_per_task: Annotated[int | None, typer.Option(metavar="N", help="By default, two seconds' worth.")] = None,
    people: flags.People = None,
    seed: flags.Seed = None,
    histories: flags.Histories = None,
    mode: flags.Mode = None,
    assignments: flags.Assignments = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, runs/<name>-sweep.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start afresh, and do not resume.")] = False,
) -> None:
    """Run many variants and draws of a scenario. The same command resumes."""
    from microsim.cli.display import short_path, sweep_text
    from microsim.cli.terminal import Terminal, stopping_tidily
    from microsim.models import Runtime
    from microsim.sweep import Request, Workers, execute

    changes = flags.overrides(assignments, people=people, seed=seed, histories=histories, mode=mode)
    asked = None if seeds is None else int(seeds) if seeds.isdecimal() else flags.values(seeds, Place("--seeds"))
    axes = _axes("--grid", grid), _axes("--list", lists)
    request = Request(draws, design, block, *axes, asked, one_way, _axes("--low-high", low_high), keep)
    where = Workers(workers, cluster, scheduler, threads)
    with stopping_tidily("Finished runs are kept, and the same command resumes."), Terminal() as terminal:
        runtime = Runtime(progress=terminal.progress, warn=terminal.warn)
        results = execute(
            scenario, changes, request, where, runtime, runs_per_task=runs_per_task, out=out, overwrite=overwrite
        )
    if "summary" in results.tables:
        print(sweep_text(results), end="\n\n")
    folder = short_path(results.path)
    print(f"{results.planned - results.missing:,} of {results.planned:,} runs are in {folder}")
    if results.missing:
        for failure in results.failures.head(3).iter_rows(named=True):
            print(f"Error: {failure['error']}\n  To see it again: {failure['replay']}", file=sys.stderr)
        print(f"{results.missing:,} failed, and their errors are in {folder / 'failures'}", file=sys.stderr)
        raise typer.Exit(1)


def replay(
    folder: Annotated[Path, typer.Argument(metavar="SWEEP", help="A sweep's folder.")],
    run: Annotated[int, typer.Argument(metavar="RUN", help="A number from its `runs` table or its failures.")],
) -> None:
    """Repeat one run of a sweep here, to see its results or its error. Writes nothing."""
    from microsim.cli.display import run_text
    from microsim.cli.terminal import Terminal, stopping_at_once
    from microsim.models import Runtime
    from microsim.runner import thread_count
    from microsim.sweep import replay

    with stopping_at_once(), Terminal() as terminal:
        model, tables = replay(folder, run, Runtime(thread_count(None), terminal.progress, terminal.warn))
    print(run_text(model, tables))


def _axes(flag: str, assignments: list[str] | None) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for assignment in assignments or ():
        key, _, text = (part.strip() for part in assignment.partition("="))
        place = Place(flag, key=key)
        if not key or not text or key in axes:
            raise InputError("This needs a key and its values, once.", f"Write {flag} key.path=A,B,C.", place)
        axes[key] = flags.values(text, place)
    return axes
