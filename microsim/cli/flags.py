"""The arguments and flags that several commands share, so that each is spelt and read one way."""

import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from microsim.errors import InputError, Place

if TYPE_CHECKING:
    from microsim.scenario import Override

MAX_STEPS = 1_000_000
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"


def repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{text} May be repeated.")


Source = Annotated[str, typer.Argument(metavar="SCENARIO", help="A bundled name, a YAML file, or a run folder.")]
People = Annotated[str | None, typer.Option(metavar="N|all", help="The people to simulate, scaled up to everyone.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="The seed of every random draw.")]
Histories = Annotated[int | None, typer.Option(metavar="N", help="The people whose life events to write.")]
Mode = Annotated[str | None, typer.Option(metavar="sampled|expected", help="Draw every event, or carry chances.")]
Threads = Annotated[int | None, typer.Option(metavar="T", help="By default, one for each core. Changes no result.")]
Assignments = Annotated[list[str] | None, repeated("--set", "KEY.PATH=VALUE", "Change one key.")]
WorkerCount = Annotated[int | None, typer.Option("--workers", metavar="W", help="Processes to start on this machine.")]
Cluster = Annotated[Path | None, typer.Option(metavar="FILE", help="Submit workers to Slurm, PBS, SGE or LSF.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use a Dask cluster that is running.")]


def overrides(assignments: list[str] | None, **flags: str | int | None) -> list["Override"]:
    """Each `--set`, then the flags that set the key of their own name."""
    from microsim.scenario import Override, parse_override

    named = [
        Override(key, parse_override(f"{key}={value}").value, f"--{key}")
        for key, value in flags.items()
        if value is not None
    ]
    return [*map(parse_override, assignments or ()), *named]


def values(text: str, place: Place, most_steps: int = MAX_STEPS) -> list[Any]:
    """The values of `A,B,C`, each in YAML, or of `FROM:TO:STEP` with both ends."""
    from microsim.scenario.documents import parse_yaml

    if steps := re.fullmatch(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?", text):
        first, last, step = (Decimal(number or 1) for number in steps.groups())
        return _steps(first, last, step, place, most_steps)
    if grouped := re.search(r"(?:^|,)\s*(-?\d{1,3},0\d\d)(?:$|[,.])", text):
        raise InputError(f"'{grouped[1]}' would be two values.", "Write numbers without separators.", place)
    listed: list[Any] = parse_yaml(f"[{text}]", place, Path.cwd(), lines=False)
    return listed


def _steps(first: Decimal, last: Decimal, step: Decimal, place: Place, most: int) -> list[float]:
    """In decimal arithmetic, so that 0.1:0.3:0.1 ends at exactly 0.3."""
    if not step or (last - first) / step < 0:
        raise InputError("These steps never reach the end.", "Write FROM:TO:STEP, such as 0.1:0.5:0.1.", place)
    if (count := int((last - first) / step) + 1) > most:
        raise InputError(f"These are {count:,} values, and the limit is {most:,}.", "Take longer steps.", place)
    kind = int if first == int(first) and step == int(step) else float
    return [kind(first + index * step) for index in range(count)]
