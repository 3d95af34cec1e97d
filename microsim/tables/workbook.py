"""Sheets of Excel workbooks, as text."""

import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from itertools import pairwise
from typing import Literal

import polars as pl

from microsim.errors import InputError, Place, nearest
from microsim.tables import limits
from microsim.tables.cells import LINE
from microsim.tables.keys import fold
from microsim.tables.numbers import NUMBER_LIKE, POINT_OR_THOUSANDS, marking_text

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,4})(\d{1,9})"[^<>]*(?<!/)>')

_SHARED_TEXT = re.compile(rb't="s"[^<>]*><(?:\w+:)?v>(\d{1,9})<')
_THOUSANDS_IN_TEXT = re.compile(rb"\.\d{3}\s*</(?:\w+:)?t>")


@contextmanager
def refusing_damage(kind: str, path: str) -> Iterator[None]:
    """Turn whatever a binary format's reader raises into one message."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in a Rust library is not an Exception
        problem = f"The {kind} is damaged, cut short or locked with a password."
        raise InputError(problem, "Download or save it again, with no password.", Place(path)) from None


class Workbook:
    def __init__(self, data: bytes, path: str) -> None:
        import fastexcel

        self._path, self._has_doubtful_text = path, True
        with refusing_damage("workbook", path):
            if data.startswith(XLSX):
                self._has_doubtful_text = _check_archive(data, Place(path))
            else:
                _try_apart(data)
            self._reader = fastexcel.read_excel(data)
            self.names: list[str] = self._reader.sheet_names

    def choose(self, sheet: str | int | None) -> str:
        """A sheet by name, or else by position; with neither, the only one that has figures."""
        place = Place(self._path)
        if sheet is None:
            found = self.names if len(self.names) == 1 else [name for name in self.names if self._has_figures(name)]
            if len(found) == 1:
                return found[0]
            cure = f"Choose one with `sheet`: {', '.join(found or self.names)}."
            raise InputError("The workbook has several sheets.", cure, place)
        for name in self.names:
            if fold(name) == fold(sheet):
                return name
        if isinstance(sheet, int) and 1 <= sheet <= len(self.names):
            return self.names[sheet - 1]
        raise InputError(f"There is no sheet '{sheet}'.", nearest(str(sheet), self.names), place)

    def cells(self, name: str) -> pl.DataFrame:
        """Every row as trimmed cells, then `LINE`. Empty columns on the left are not kept."""
        with refusing_damage("workbook", self._path):
            sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            limits.check_shape(sheet.height, sheet.width, Place(self._path))
            text = sheet.to_polars()
            numbers = self._stored(name, "float")
        columns = []
        for position, (shown, stored) in enumerate(zip(text, numbers, strict=True)):
            # As text, fastexcel rounds to nine decimal places, which would spoil a small rate.
            rounded = (shown.cast(pl.Float64, strict=False) != stored).fill_null(False)
            exact = stored.cast(pl.String).zip_with(rounded, shown)
            columns.append(exact.fill_null("").str.strip_chars().alias(str(position)))
        if self._has_doubtful_text and any(column.str.contains(POINT_OR_THOUSANDS).any() for column in columns):
            # fastexcel makes a float of text such as 12.500, but makes a boolean only of a number.
            truths = self._stored(name, "boolean")
            columns = [marking_text(column, truth.is_null()) for column, truth in zip(columns, truths, strict=True)]
        return pl.DataFrame([*columns, pl.int_range(1, text.height + 1, eager=True).alias(LINE)])

    def _stored(self, name: str, kind: Literal["float", "boolean"]) -> pl.DataFrame:
        with refusing_damage("workbook", self._path):
            return self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()

    def _has_figures(self, name: str) -> bool:
        cells = self.cells(name).drop(LINE)
        return any(column.str.contains(NUMBER_LIKE).any() for column in cells)


@lru_cache(maxsize=1)
def _try_apart(data: bytes) -> None:
    """Open an xls file in another process first. It has no checksum, and damage can make its reader abort Python."""
    trial = "import sys, fastexcel; fastexcel.read_excel(sys.stdin.buffer.read())"
    subprocess.run([sys.executable, "-P", "-c", trial], input=data, capture_output=True, check=True)


def _check_archive(data: bytes, place: Place) -> bool:
    """Sheets are read into a rectangle, so one far-off cell in a tiny file could ask for terabytes.

    Returns whether any cell could be text such as 12.500, which takes one more reading to tell from a number.
    """
    doubtful = False
    with zipfile.ZipFile(BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is an archive, but not an xlsx workbook.", "Unpack it, or save it as xlsx.", place
            )
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), place, unpacked=True)
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # no other method can be unpacked a little at a time, and Excel uses none
        lengths = _shared_text_lengths(archive)
        for member in archive.infolist():
            rows, letters, rest, text = 0, set(), b"", 0
            with archive.open(member) as part:  # reading to the end also checks the stated size and the checksum
                while block := part.read(1 << 20):
                    rest += block
                    doubtful = doubtful or b't="str"' in rest or bool(_THOUSANDS_IN_TEXT.search(rest))
                    if found := _FILLED_CELL.findall(rest):
                        letters |= {column for column, _ in found}
                        rows = max(rows, max(int(row) for _, row in found))
                    text += sum(lengths.get(number, 0) for number in _SHARED_TEXT.findall(block))
                    rest = block[-200:]
            limits.check_bytes(text, place, unpacked=True)
            widths = (sum((letter - 64) * 26**power for power, letter in enumerate(name[::-1])) for name in letters)
            limits.check_shape(rows, max(widths, default=0), place)
    return doubtful


def _shared_text_lengths(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """Long texts by their number. Each is stored once, but is copied into every cell that shows it."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return {}
    with archive.open("xl/sharedStrings.xml") as part:
        texts = part.read(limits.MAX_BYTES)
    ends = [0, *(found.end() for found in re.finditer(rb"</(?:\w+:)?si>", texts))]
    return {b"%d" % number: end - start for number, (start, end) in enumerate(pairwise(ends)) if end - start > 200}
