"""`microsim import`: publishers' downloads as ordinary tables."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from microsim.cli.flags import repeated
from microsim.errors import InputError


def _pairs(flag: str, given: list[str] | None, example: str) -> list[tuple[str, str]]:
    pairs = [(left.strip(), right.strip()) for left, _, right in (text.partition("=") for text in given or ())]
    if not all(left and right for left, right in pairs):
        raise InputError(f"{flag} takes a name and a value.", f"Write it as in {flag} {example}.")
    return pairs


def import_(
    files: Annotated[list[Path], typer.Argument(help="Downloads for one population, disease or risk factor.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write, or to add to.")],
    where: Annotated[
        list[str] | None, repeated("--where", "KEY=VALUE", "Keep one area, cause or indicator, or some years.")
    ] = None,
    start: Annotated[int | None, typer.Option(metavar="YEAR", help="The year of the starting population.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A sheet other than the usual one.")] = None,
    level: Annotated[list[str] | None, repeated("--level", "OLD=NEW", "Rename a risk factor's level.")] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, if it is in doubt.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace tables and keys that exist.")] = False,
) -> None:
    """Turn publishers' downloads into tables, with their units and sources.

    It recognises ONS life tables and projected life expectancies; NRS estimates, projections and births; the Human
    Mortality Database; UN World Population Prospects; GBD results; Public Health Scotland's cancer, heart disease,
    stroke and mental health files; the Annual Population Survey, Scottish Health Survey and Health Survey for England;
    and Health-GPS and DYNAMO-HIA data.
    """
    from microsim.importers import Choices, import_files

    kept: dict[str, list[str]] = {}
    for key, value in _pairs("--where", where, "area=England"):
        kept.setdefault(key.lower(), []).append(value)
    choices = Choices(kept, start, sheet, dict(_pairs("--level", level, "2=ex")), decimal)
    print("\n".join(import_files(files, out, choices, overwrite).report))
