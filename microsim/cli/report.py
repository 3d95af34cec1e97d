"""`microsim report`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from microsim.errors import InputError, Place


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="RUN...", help="The folders of runs or sweeps.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .html or .xlsx file. By default, report.html in the run.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file in --out.")] = False,
) -> None:
    """Write a page that works offline, or a workbook."""
    from microsim.report import write_report
    from microsim.results import open_run

    runs = [open_run(folder) for folder in folders]
    if out is None:
        out = folders[0].expanduser() / ("report.html" if len(runs) == 1 else "comparison.html")
    elif (out := out.expanduser()).is_file() and not overwrite:
        raise InputError("This already exists.", "Choose another, or add --overwrite to replace it.", Place(str(out)))
    write_report(runs, out, warnings.warn)
    print(f"The report is {out}")
