"""`microsim evaluate`, `gradients` and `voi`."""

import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from microsim.cli import flags
from microsim.errors import InputError, Place, nearest

if TYPE_CHECKING:
    from microsim.decisions.cases import Frames

_MOST_STEPS = 200
_SHOWN_PARAMETERS = 8


Numbers = Annotated[str | None, typer.Option(metavar="A,B|FROM:TO:STEP", help="By default, the scenario's.")]
Number = Annotated[float | None, typer.Option(metavar="X", help="By default, the scenario's.")]
Which = Annotated[Literal["atkinson", "kolm"] | None, typer.Option(help="By default, the scenario's.")]
Against = Annotated[list[str] | None, typer.Option(metavar="ARM", help="By default, the baseline. May be repeated.")]
Inputs = Annotated[list[str] | None, typer.Option(metavar="INPUT", help="A name or a dotted key. May be repeated.")]
Table = Annotated[str | None, typer.Option(metavar="NAME", help="Print this table alone, with all its columns.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print one table, by default the first, as CSV with every digit.")]


def evaluate(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run or a sweep, with `evaluation`.")],
    threshold: Numbers = None,
    aversion: Numbers = None,
    index: Which = None,
    against: Against = None,
    table: Table = None,
    csv: Csv = False,
) -> None:
    """Compare a run's arms: ICERs, net health benefit, inequality."""
    from microsim.decisions import comparisons

    thresholds, aversions = _numbers(threshold, "--threshold"), _numbers(aversion, "--aversion")
    tables = comparisons.evaluate(folder, threshold=thresholds, aversion=aversions, index=index, against=against)
    _print(
        tables,
        tables | {"comparisons": tables["comparisons"].drop("^.*_per_100000$", "qalys_se", "cost_se")},
        table,
        csv,
    )


def gradients(
    scenario: flags.Source,
    ignore: Inputs = None,
    level_up: Inputs = None,
    level_down: Inputs = None,
    against: Against = None,
    people: flags.People = None,
    mode: flags.Mode = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    assignments: flags.Assignments = None,
    table: Table = None,
    csv: Csv = False,
) -> None:
    """Run a scenario again with gradients ignored or levelled up."""
    from microsim.cli.terminal import Terminal, stopping_at_once
    from microsim.models import Runtime, load
    from microsim.runner import analyse_gradients, thread_count

    _demand_table(table, ("variants", "concentration"))  # before the runs, which may be long
    asked = {"ignore": ignore or [], "level_up": level_up or [], "level_down": level_down or []}
    with stopping_at_once(), Terminal() as terminal:
        runtime = Runtime(thread_count(threads), terminal.progress, terminal.warn)
        resolved = load(scenario, flags.overrides(assignments, people=people, seed=seed, mode=mode))
        tables = analyse_gradients(resolved, runtime, asked, against)
    brief = tables["variants"].drop("threshold", "aversion", "^(qalys|cost|.*_per_100000|.*_change)(_se)?$")
    _print(tables, tables | {"variants": brief.sort("area", "against", "arm", maintain_order=True)}, table, csv)


def voi(
    draws: Annotated[Path, typer.Argument(metavar="SWEEP|FILE", help="A sweep's folder, or your own table of draws.")],
    parameters: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Their parameters, if in a second table.")
    ] = None,
    threshold: Number = None,
    aversion: Number = None,
    index: Which = None,
    thresholds: Annotated[str | None, typer.Option(metavar="A,B|FROM:TO:STEP", help="For the curves.")] = None,
    arm: Annotated[list[str] | None, typer.Option(metavar="ARM", help="Choose among these. May be repeated.")] = None,
    sets: Annotated[
        list[str] | None, typer.Option("--input", metavar="NAME=A,B", help="A set of parameters. May be repeated.")
    ] = None,
    table: Table = None,
    csv: Csv = False,
) -> None:
    """Probabilities, acceptability curves and the value of information."""
    import polars as pl

    from microsim.decisions.information import value_of_information

    inputs = {name: (keys or name).split(",") for name, _, keys in (each.partition("=") for each in sets or ())}
    tables = value_of_information(
        draws,
        parameters=parameters,
        threshold=threshold,
        aversion=aversion,
        index=index,
        thresholds=_numbers(thresholds, "--thresholds"),
        arms=arm,
        inputs=inputs,
    )
    brief = dict(tables)
    if not thresholds:
        own = pl.col("threshold").is_in(tables["probabilities"]["threshold"].unique().to_list())
        brief |= {name: tables[name].filter(own) for name in ("acceptability", "evpi")}
    for name, column in (("evppi", "evppi"), ("ancova", "share")):
        if tables[name].height:
            shown = pl.col("kind") == "set"
            if not tables[name].filter(shown).height:
                shown = pl.col(column).rank("ordinal", descending=True).over("measure") <= _SHOWN_PARAMETERS
            brief[name] = tables[name].filter(shown).drop("kind")
    if tables["ancova"].height:
        brief["ancova"] = brief["ancova"].with_columns(pl.col("share").round(3)).pivot("measure", values="share")
    _print(tables, brief, table, csv)


def _numbers(text: str | None, flag: str) -> list[float] | None:
    if text is None:
        return None
    place, cure = Place(flag), "Write numbers without separators, like 15000,20000 or 10000:50000:5000."
    if grouped := re.search(r"(?<![\d.])[1-9]\d?,\d{3}(?!\d)", text):
        raise InputError(f"'{grouped[0]}' would be two values.", cure, place)
    numbers = flags.values(text, place, _MOST_STEPS)
    if not numbers or any(type(number) not in (int, float) for number in numbers):
        raise InputError(f"'{text}' is not a list of numbers.", cure, place)
    return [float(number) for number in numbers]


def _demand_table(name: str | None, names: Collection[str]) -> None:
    if name is not None and name not in names:
        raise InputError(f"There is no table '{name}'.", nearest(name, names), Place("--table"))


def _print(tables: "Frames", brief: "Frames", name: str | None, csv: bool) -> None:
    """One whole table, or the brief form of each."""
    from microsim.cli.display import csv_text, frame_text

    _demand_table(name, tables)
    if name or csv:
        table = tables[name or next(iter(tables))]
        if table.height:
            sys.stdout.write(csv_text(table) if csv else frame_text(table) + "\n")
        return
    for title, table in brief.items():
        if table.height:
            idle = [it.name for it in table if it.is_null().all() or (it.name == "area" and it.n_unique() == 1)]
            print(title, frame_text(table.drop(idle)), "", sep="\n")
    print("Health is in QALYs. `--table NAME --csv` prints every row and column of a table.")
