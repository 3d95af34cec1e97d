"""The commands. Each imports what it needs when it is called, so that `--help` is instant."""

import json
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from microsim import __version__
from microsim.cli import evaluation, fit, flags
from microsim.cli.importing import import_
from microsim.cli.report import report
from microsim.cli.sweep import replay, sweep
from microsim.errors import InputError, Place, each_problem

if TYPE_CHECKING:
    from microsim.models import Mapper, Model
    from microsim.scenario import Scenario


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer takes any EOFError for Ctrl-D at a prompt, and prints only "Aborted!"."""
        try:
            return super().invoke(ctx)
        except EOFError as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            problem = f"A file or connection ended too soon ({str(error) or 'no more input'})"
            raise OSError(f"{last.filename}, line {last.lineno}: {problem}. Check what is read there.") from error


app = typer.Typer(
    cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.add_typer(fit.app, name="fit")
app.command()(sweep)
app.command()(replay)
app.command()(report)
app.command()(evaluation.evaluate)
app.command()(evaluation.gradients)
app.command()(evaluation.voi)
app.command("import")(import_)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"microsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulate what a policy would do to disease, deaths, costs and inequality.

    Start with `microsim list`, then `microsim run scotland-smoking`.
    """
    context.with_resource(warnings.catch_warnings(action="default", category=UserWarning))
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)


def _load(source: str, assignments: list[str] | None, **named: str | int | None) -> "Scenario[Model]":
    from microsim.models import load

    return load(source, flags.overrides(assignments, **named))


@contextmanager
def _spreading(
    scenario: "Scenario[Model]", workers: int | None, cluster: Path | None, scheduler: str | None
) -> Iterator["Mapper | None"]:
    """The workers, if any are asked for, over which a run spreads its shards."""
    if (workers, cluster, scheduler) == (None, None, None):
        yield None
        return
    from microsim.cli.terminal import stopping_tidily
    from microsim.sweep import Workers

    where = Workers(workers, cluster, scheduler)
    with stopping_tidily("No results were written."), where.mapper(scenario.plugins, Path("runs", "logs")) as mapper:
        yield mapper


@app.command()
def run(
    scenario: flags.Source,
    people: flags.People = None,
    seed: flags.Seed = None,
    histories: flags.Histories = None,
    mode: flags.Mode = None,
    threads: flags.Threads = None,
    assignments: flags.Assignments = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, a new folder under runs/.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in --out.")] = False,
    workers: flags.WorkerCount = None,
    cluster: flags.Cluster = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Run a scenario, write its folder and print the main results."""
    from microsim.cli.display import run_text, short_path
    from microsim.cli.terminal import Terminal, stopping_at_once
    from microsim.models import Runtime
    from microsim.results.saving import NotSavedError
    from microsim.runner import execute, thread_count

    failure = None
    with stopping_at_once(), Terminal() as terminal:
        resolved = _load(scenario, assignments, people=people, seed=seed, histories=histories, mode=mode)
        model = resolved.build()
        with _spreading(resolved, workers, cluster, scheduler) as mapper:
            runtime = Runtime(thread_count(threads), terminal.progress, terminal.warn, mapper)
            try:
                results = execute(resolved, model, runtime, out=out, overwrite=overwrite, in_memory=True)
            except NotSavedError as error:
                if error.run is None:
                    raise
                results, failure = error.run, error
    print(run_text(model, {name: results.table(name) for name in results.tables}))
    if failure:
        raise failure
    print(f"\nResults are in {short_path(results.path or Path())}")


@app.command()
def check(
    scenario: flags.Source,
    people: flags.People = None,
    seed: flags.Seed = None,
    histories: flags.Histories = None,
    mode: flags.Mode = None,
    assignments: flags.Assignments = None,
    plan: Annotated[bool, typer.Option("--plan", help="Also show what the scenario's keys come to.")] = False,
) -> None:
    """Validate every input, and say what would run or list the problems."""
    from microsim.cli.terminal import Terminal, stopping_at_once
    from microsim.models import Runtime
    from microsim.runner import thread_count
    from microsim.scenario import Sampler

    try:
        with stopping_at_once(), Terminal() as terminal:
            sampler = Sampler(_load(scenario, assignments, people=people, seed=seed, histories=histories, mode=mode))
            with sampler.scenario.warning(sampler.model, terminal.warn):
                lines = sampler.model.check(Runtime(thread_count(None), terminal.progress, terminal.warn))
                lines = [*(sampler.model.describe_plan() if plan else ()), *lines]
    except InputError as error:
        for problem in each_problem(error):
            print(f"Error: {problem}", file=sys.stderr)
        raise typer.Exit(2) from None
    if sampler.names:
        lines.append(f"uncertain values for `microsim sweep --draws`: {len(sampler.names):,}")
    print(*lines, "The scenario is ready to run.", sep="\n")


@app.command("list")
def list_bundled() -> None:
    """List the bundled scenarios and data, and the installed models."""
    from microsim.models import installed_models
    from microsim.results.printing import aligned
    from microsim.scenario import bundled, bundled_kinds, read_document

    sections = {
        Path(kind).name.replace("_", " ").capitalize(): {
            name: str(read_document(file).get("title", "")) for name, file in bundled(kind).items()
        }
        for kind in bundled_kinds()
    }
    sections["Models"] = {
        name: f"from {point.dist.name} {point.dist.version}" if point.dist else ""
        for name, point in installed_models().items()
    }
    blocks = [
        f"{heading}\n" + aligned([["", name, title] for name, title in entries.items()])
        for heading, entries in sections.items()
        if entries
    ]
    print("\n\n".join(blocks))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    source: Annotated[str, typer.Option("--from", metavar="SCENARIO", help="The one to copy.")] = "scotland-smoking",
) -> None:
    """Copy out a scenario and its inputs, to edit."""
    import tempfile

    from microsim.cli.terminal import Terminal
    from microsim.models import json_schema, load
    from microsim.results.saving import save_files
    from microsim.scenario import copy_out

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("This already exists.", "Choose a new or empty folder.", Place(str(folder)))
    scenario = load(source)
    model = scenario.build()
    with tempfile.TemporaryDirectory() as temporary:
        draft = Path(temporary)
        copy_out(scenario, model, draft, Terminal().warn, "# yaml-language-server: $schema=scenario.schema.json\n")
        (draft / "scenario.schema.json").write_text(json.dumps(json_schema([model.model])), encoding="utf-8")
        files = {folder / file.relative_to(draft): file.read_bytes() for file in draft.rglob("*") if file.is_file()}
    save_files(files, folder, "Choose another folder.")
    print(f"Edit {folder / 'scenario.yaml'} and its inputs, then: microsim run {folder}")


@app.command()
def query(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or a sweep.")],
    sql: Annotated[str, typer.Argument(metavar="SQL", help="Such as: SELECT * FROM summary")],
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with every digit.")] = False,
) -> None:
    """Query a run's tables with SQL."""
    from microsim.cli.display import csv_text, frame_text
    from microsim.results import open_run

    answer = open_run(folder).query(sql)
    sys.stdout.write(csv_text(answer) if csv else frame_text(answer) + "\n")


@app.command()
def schema(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="By default, every installed model.")] = None,
) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from microsim.models import installed_models, json_schema

    print(json.dumps(json_schema([model] if model else installed_models()), indent=2))
