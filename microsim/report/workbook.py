"""The report's tables as an Excel workbook."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl
import xlsxwriter

from microsim.models.plotting import label
from microsim.report.answer import answer
from microsim.report.effects import TITLES, effect_charts
from microsim.report.views import View

_HEADER_ROW = 3
_MOST_ROWS = 1_048_576 - _HEADER_ROW - 1
_HEADINGS = {
    f"{of}{end}": f"{words}95% {end}" for of, words in (("", ""), ("value_", "Value, ")) for end in ("lower", "upper")
}
_DIFFERENCES = "The difference is the arm less the baseline."


def workbook(views: Sequence[View]) -> bytes:
    sheets: dict[str, tuple[list[str], list[pl.DataFrame]]] = {}
    for view in views:
        for title, note, table in _tables(view):
            notes, tables = sheets.setdefault(title, ([], []))
            notes.append(note)
            tables.append(table.select(pl.lit(view.name).alias("Run"), pl.all()) if len(views) > 1 else table)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        writer = _Writer(book)
        for title in sorted(sheets, key=lambda title: title in ("Inputs", "About")):
            notes, tables = sheets[title]
            table = pl.concat(tables, how="diagonal_relaxed")
            for part in table.iter_slices(_MOST_ROWS):
                writer.sheet(title, " ".join(dict.fromkeys(notes)), part)
    return content.getvalue()


def _tables(view: View) -> Iterator[tuple[str, str, pl.DataFrame]]:
    note = f"{_DIFFERENCES} {view.intervals}".strip()
    yield "Answer", note, answer(view.summary, view.key_measures)
    yield "Summary", note, view.summary
    for chart in (*effect_charts(view), *view.charts):
        if chart.title != TITLES["arm"]:  # whose rows are the summary's
            yield chart.title, chart.note, chart.data
    yield "Inputs", "Each input table, where it comes from, and whether it is assumed.", view.inputs
    facts = [("Title", view.title), *view.facts.items(), *(("Warning", text) for text in view.warnings)]
    yield "About", "", pl.DataFrame(facts, ["item", "detail"], orient="row")


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.title = book.add_format({"bold": True, "font_size": 14})
        self.header = book.add_format({"bold": True, "font_color": "white", "bg_color": "#0b4f7a"})
        self.wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        self.large, self.medium, self.small = (
            book.add_format({"num_format": pattern}) for pattern in ("#,##0", "0.00", "0.0000")
        )

    def sheet(self, title: str, note: str, table: pl.DataFrame) -> None:
        """Every text goes through `write_string`, so that none can become a formula or a link."""
        sheet = self.book.add_worksheet(self._free_name(title))
        sheet.write_string(0, 0, title, self.title)
        sheet.write_string(1, 0, note)
        for at, column in enumerate(table):
            heading = _HEADINGS.get(column.name, label(column.name))
            sheet.write_string(_HEADER_ROW, at, heading, self.header)
            widest = 15 if column.dtype.is_float() else max(len(str(value)) for value in column.unique())
            sheet.set_column(at, at, min(max(widest, len(heading) + 2), 90) + 2, self.wrapped if widest > 90 else None)
            for row, value in enumerate(column, _HEADER_ROW + 1):
                if isinstance(value, float) and math.isfinite(value):
                    sheet.write_number(row, at, value, self._format(abs(value)))
                elif type(value) is int:
                    sheet.write_number(row, at, value)
                elif value is not None:
                    sheet.write_string(row, at, str(value))
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + table.height, table.width - 1)

    def _format(self, size: float) -> Any:
        """The cell keeps every digit, and shows about three. Excel's general format suits the tiniest."""
        return self.large if size >= 100 else self.medium if size >= 1 else self.small if size >= 0.001 else None

    def _free_name(self, title: str) -> str:
        """Excel allows 31 characters, and not all of them."""
        taken = {sheet.name.lower() for sheet in self.book.worksheets()}
        name = first = re.sub(r"[][:*?/\\']", " ", title)[:31].strip() or "Table"
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{first[:26]} {number}"
        return name
