"""Cells from files, frames and rows written in place."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from microsim.errors import InputError, Place
from microsim.tables.cells import LINE, Cells, Origin
from microsim.tables.delimited import split_text
from microsim.tables.locate import locate
from microsim.tables.naming import FIRST_YEAR
from microsim.tables.numbers import marking_text
from microsim.tables.options import Reading
from microsim.tables.parquet import PARQUET, read_parquet
from microsim.tables.sexes import clues_of
from microsim.tables.text import decode, read_bytes
from microsim.tables.workbook import XLS, XLSX, Workbook


def file_cells(path: str, options: Reading) -> list[Cells]:
    """The table in a file, or in each sheet that is asked for. Its first bytes say what format it has."""
    data = read_bytes(path)
    if data.startswith((XLSX, XLS)):
        book, parts = Workbook(data, path), []
        for sheet in map(book.choose, options.sheet if isinstance(options.sheet, list) else [options.sheet]):
            cells = locate(book.cells(sheet), Origin(Place(path, key=f"sheet '{sheet}'"), workbook=True), options, None)
            parts.append(replace(cells, clues=clues_of(path, cells.titles, sheet)))
        return parts
    if options.sheet is not None:
        raise InputError("`sheet` is given, but the file is not a workbook.", "Remove `sheet`.", Place(path))
    if data.startswith(PARQUET):
        return [replace(frame_cells(read_parquet(data, path), Origin(Place(path), inline=True)), clues=clues_of(path))]
    text = decode(data, path, options.encoding)
    page, delimiter = split_text(text, path)
    cells = locate(page, Origin(Place(path)), options, delimiter)
    comments = [line for line in text[:5000].split("\n")[: (cells.header or 1) - 1] if line.startswith("#")]
    return [replace(cells, clues=clues_of(path, "\n".join([*comments, cells.titles])))]


def is_frame(thing: object) -> bool:
    """Whether this is a polars or pandas frame, without importing pandas."""
    return isinstance(thing, pl.DataFrame | pl.LazyFrame) or any(
        kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(thing).__mro__
    )


def frame_rows(frame: Any) -> list[dict[str, Any]]:
    """A frame as plain rows that YAML can hold."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        rows: list[dict[Any, Any]] = frame.lazy().collect().to_dicts()
    else:
        if any(name is not None for name in frame.index.names):
            frame = frame.reset_index()
        elif frame.index.dtype.kind not in "iu" or frame.index.min() >= FIRST_YEAR:  # as `to_csv` would write it
            frame = frame.reset_index(names=[" " * level for level in range(frame.index.nlevels)])
        if not frame.columns.is_unique:
            raise InputError("Two of the frame's columns have the same name.", "Rename one.")
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return [{str(name): _storable(cell) for name, cell in row.items()} for row in rows]


def _storable(cell: Any) -> str | float | None:
    cell = float(str(cell)) if isinstance(cell, Decimal | np.floating) else cell  # numbers must not become text
    if cell is None or (isinstance(cell, float) and cell != cell):
        return None
    return cell if type(cell) in (int, float) and abs(cell) != float("inf") else str(cell)


def frame_cells(frame: Any, origin: Origin) -> Cells:
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return inline_cells(frame_rows(frame), origin)
    frame = frame.lazy().collect()
    columns = []
    for position, column in enumerate(frame):
        if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
            raise origin.refuse(f"Column '{column.name}' holds {column.dtype}.", "Keep only numbers and text.")
        column = column.fill_nan(None) if column.dtype.is_float() else column
        cells = column.cast(pl.String).fill_null("").str.strip_chars().alias(str(position))
        columns.append(cells if column.dtype.is_numeric() else marking_text(cells))
    lines = pl.int_range(1, frame.height + 1, eager=True).alias(LINE)
    return Cells(frame.columns, pl.DataFrame([*columns, lines]), origin)


def inline_cells(rows: list[dict[Any, Any]], origin: Origin) -> Cells:
    names = list(dict.fromkeys(name for row in rows for name in row))
    columns = []
    for position, name in enumerate(names):
        given = [row.get(name) for row in rows]
        cells = pl.Series(str(position), ["" if cell is None else str(cell).strip() for cell in given], pl.String)
        if any(is_text := [isinstance(cell, str) and "." in cell for cell in given]):
            cells = marking_text(cells, pl.Series(is_text))
        columns.append(cells)
    lines = pl.Series(LINE, range(1, len(rows) + 1), pl.Int64)
    return Cells([str(name) for name in names], pl.DataFrame([*columns, lines]), origin)
