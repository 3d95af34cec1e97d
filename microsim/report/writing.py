"""Writing a report's file, whole or not at all."""

from collections.abc import Callable, Sequence
from pathlib import Path

from altair.utils.schemapi import debug_mode

from microsim.errors import InputError, Place
from microsim.report.page import page
from microsim.report.views import views_of
from microsim.report.workbook import workbook
from microsim.results import Run
from microsim.results.saving import save_files


def write_report(runs: Sequence[Run], out: Path, warn: Callable[[str], None]) -> None:
    """Write a page or a workbook, as the ending of `out` says."""
    render = {".html": page, ".htm": page, ".xlsx": workbook}.get(out.suffix.lower())
    if render is None or out.is_dir():
        raise InputError("A report cannot be written here.", "Name a file ending in .html or .xlsx.", Place(str(out)))
    with debug_mode(False):  # Altair would otherwise check each part of each chart against its whole schema
        content = render(views_of(runs, warn))
    save_files({out: content}, out)
