"""Where the table is on its page: under any titles, above any notes."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import polars as pl

from microsim.tables.cells import FIELDS, LINE, Cells, Origin
from microsim.tables.keys import ALIASES, KEYS, band_of, column_name, sex_of
from microsim.tables.numbers import NUMBER_LIKE, WITHHELD, is_number
from microsim.tables.options import Reading

_KNOWN = KEYS | {"value"} | {alias for aliases in ALIASES.values() for alias in aliases}
_NOTE = re.compile(
    r"(data )?sources?\b|(foot)?notes?\b|©|\(c\) |(crown )?copyright|https?:|(last )?(updated|modified)\b"
    r"|(generated|exported|downloaded|published|produced|printed)\b|end of\b|\(?\d+ rows?\b|page \d|[*†]+ ?[a-z]",
    re.IGNORECASE,
)
_UNIT = re.compile(r"-+|%|\(\D+\)|\(?(rate )?per .+|years|number|count", re.IGNORECASE)
_VECTORS = (("", "x"), ("", "0"))  # the headings of a named vector from R, and of a series from pandas
_REACH = 200  # rows searched for the header, and for notes


@dataclass(frozen=True)
class _Row:
    cells: tuple[str, ...]
    line: int

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        extent = len(self.cells)
        while not self.cells[extent - 1]:
            extent -= 1
        return extent

    @property
    def has_figures(self) -> bool:
        return any(map(_is_figure, self.cells))


@lru_cache(maxsize=4096)
def _is_figure(cell: str) -> bool:
    return is_number(cell) or bool(cell and re.match(WITHHELD, cell))


def _is_datum(cell: str) -> bool:
    return _is_figure(cell) or bool(sex_of(cell) or band_of(cell))


def locate(page: pl.DataFrame, origin: Origin, options: Reading, delimiter: str | None) -> Cells:
    """The table in `page`, which has a column of text for each position, `LINE`, and for delimited text `FIELDS`."""
    positions = [name for name in page.columns if name not in (LINE, FIELDS)]
    if positions:
        page = _without(page.head(bisect_right(page[LINE], options.last_line or 10**12)), dict.fromkeys(positions, ""))
    if page.is_empty():
        raise origin.refuse("There is no table here.", "Give it column names and rows.")

    def rows(part: pl.DataFrame) -> list[_Row]:
        cells = zip(*(part[name].to_list() for name in positions), strict=True)
        return list(map(_Row, cells, part[LINE].to_list()))

    if options.header is None:
        top = rows(page.head(2))
        header = top[0] if _is_plain(top) else _find_header(rows(page.head(_REACH)), options, origin)
    elif stated := rows(page.filter(pl.col(LINE) == options.header)):
        header = stated[0]
    else:
        raise origin.refuse("`header` names an empty line.", "Give the line of the column names.", options.header)
    above = bisect_left(page[LINE], header.line)
    titles = "\n".join(" ".join(row.filled) for row in rows(page.head(above).tail(20)))
    body = _without(page.slice(above + 1), dict(zip(positions, header.cells, strict=True)))
    if body.height > 1 and all(map(_UNIT.fullmatch, (units := rows(body.head(1))[0]).filled)):
        titles, body = f"{titles}\n{' '.join(units.filled)}", body.slice(1)
    if options.last_line is None and not body.is_empty():
        first = rows(body.head(1))[0]
        if not _fits(rows(body.tail(1))[0], first, header):
            body = body.head(body.height - _count_notes(rows(body.tail(_REACH)), first, header))
    if delimiter is not None:
        _check_widths(body, positions, header, origin)
    body = pl.DataFrame([body[name] for name in (*positions, LINE)])
    return Cells(list(header.cells), body, origin, delimiter, header.line, titles)


def _without(page: pl.DataFrame, cells: dict[str, str]) -> pl.DataFrame:
    """Drop the rows that have all these cells. Comparing columns costs a small table far less than a query does."""
    same = pl.Series([True])
    for name, cell in cells.items():
        same &= page[name] == cell
        if not same.any():
            return page
    return page.filter(~same)


def _is_plain(top: list[_Row]) -> bool:
    """Whether the page starts with column names that no later row could better, so that there is nothing to seek."""
    if len(top) < 2 or not top[1].has_figures:
        return False
    return top[0].cells in _VECTORS or all(column_name(cell) in _KNOWN for cell in top[0].cells)


def _find_header(top: list[_Row], options: Reading, origin: Origin) -> _Row:
    given = (*options.columns, *options.ignore, *options.where, *options.recode, options.column or "value")
    known = _KNOWN | {column_name(name) for name in given}
    figures = [row.has_figures for row in top]
    extents = Counter(row.extent for row, has in zip(top, figures, strict=True) if has)
    usual = max(extents, key=lambda extent: (extents[extent], extent), default=1)

    def merit(index: int) -> tuple[bool, bool, int]:
        row = top[index]
        keys = sum(column_name(cell) in known for cell in row.filled if not is_number(cell))
        numbers = [cell for cell in row.filled if is_number(cell)]
        if not all(map(band_of, numbers)) or (len(numbers) == 1 and not re.match(r"\d{4}", numbers[0])):
            keys = 0  # a row of data that happens to say "age"; a wide table's names are years or ages
        return keys > 0, row.extent >= usual, keys

    # The header has figures under it; past the first few such rows, we are inside the table.
    above_figures = [index for index in range(len(top) - 1) if figures[index + 1]][:20]
    best = max(above_figures, key=merit, default=0)
    if not merit(best)[0]:
        best = next((index for index in above_figures if _is_full(top[index], usual)), 0)
    named = [i for i in range(max(best - 2, 0), best) if merit(i) > max(merit(best), (True, False, 99))]
    best = named[-1] if named else best  # a row of units may stand between the names and the figures
    header = top[best]
    if all(map(_is_datum, header.filled)) and not _is_wide_header(header):
        cure = "Put them on a line above the figures, such as `age,sex,value`, or say which line with `header`."
        raise origin.refuse("The table has no column names.", cure, header.line)
    for row in top[:best]:
        if row.extent == header.extent > 1 and is_number(row.filled[-1]) and _is_datum(row.filled[0]):
            raise origin.refuse(
                f"There are figures here, above the column names on line {header.line}.",
                "Choose one table with `header` and `last_line`.",
                row.line,
            )
    return header


def _is_full(row: _Row, width: int) -> bool:
    """Whether a row could name the columns of a table this wide. Row names have no heading."""
    return row.extent >= width and len(row.filled) >= max(width - 1, min(width, 2) if row.cells[0] else 1)


def _is_wide_header(row: _Row) -> bool:
    years = all(re.fullmatch(r"(19|2[01])\d\d", cell) for cell in row.filled)
    ages = not row.cells[0] and all(band_of(cell) and not is_number(cell) for cell in row.filled)  # over row names
    return len(set(row.filled)) == len(row.filled) > 1 and (years or ages or all(map(sex_of, row.filled)))


def _count_notes(tail: list[_Row], first: _Row, header: _Row) -> int:
    """How many of the last rows are notes. A row in doubt stays, to be refused in the open."""
    for kept in range(len(tail), 0, -1):
        row = tail[kept - 1]
        if row.line == first.line:
            return len(tail) - kept
        if _NOTE.match(row.filled[0]) and not _fits(row, first, header):
            continue
        # In a note's own block, under an empty line, even one word is a note; directly under the rows, it is not.
        apart = any(
            later.line > earlier.line + 1 and not any(_fits(one, first, header) for one in tail[index + 1 : kept])
            for index, (earlier, later) in enumerate(pairwise(tail[:kept]))
        )
        if _fits(row, first, header) or not _is_note(row, first, tail[: kept - 1], apart):
            return len(tail) - kept
    return len(tail)


def _is_note(row: _Row, first: _Row, above: list[_Row], apart: bool) -> bool:
    start, words = row.filled[0], len(" ".join(row.filled).split())
    if _is_datum(start):  # a footnote's number or mark
        return apart and len(row.filled) == 2 and words > 3 and not _is_datum(row.filled[1])
    if any(row.cells[0] == other.cells[0] != "" for other in above):
        return False
    if apart:
        return len(start.split()) >= 3 or not any(map(_is_datum, row.filled))
    if _is_datum(first.filled[0]):
        return len(start.split()) >= (2 if len(row.filled) == 1 else 3)
    return len(start.split()) >= 6 or (words > 2 and start.endswith("."))  # a few words could be a level's name


def _fits(row: _Row, first: _Row, header: _Row) -> bool:
    """Whether a row has figures where the first row does."""
    wanted = [position for position, cell in enumerate(first.cells[: header.extent]) if _is_figure(cell)]
    if not wanted:
        return len(row.filled) > 1
    if _is_datum(first.cells[0]) and len(row.cells[0].split()) > 1 and _NOTE.match(row.cells[0]):
        return False  # "Source: a publisher, 2020", split at its comma
    return _is_figure(row.cells[wanted[-1]])


def _check_widths(body: pl.DataFrame, positions: list[str], header: _Row, origin: Origin) -> None:
    """A cell too many or too few moves values into the wrong columns."""
    if extra := positions[header.extent :]:
        long = body.filter(pl.any_horizontal(pl.col(extra) != ""))
        if not long.is_empty():
            raise origin.refuse(
                f"This row has more cells than there are column names on line {header.line}.",
                "Name every column, and put quotation marks round any cell with the delimiter in it.",
                long[LINE][0],
            )
    # Some programs leave out empty cells at a row's end, which is harmless for remarks and open bands.
    needed = header.extent
    while needed > 1 and (body[FIELDS] < needed).any():
        is_end = column_name(header.cells[needed - 1]).endswith(("_end", "_to", "_max"))
        if not is_end and body[positions[needed - 1]].str.contains(NUMBER_LIKE).any():
            short = body.filter(pl.col(FIELDS) < needed)
            raise origin.refuse(
                f"This row has {short[FIELDS][0]} of the {header.extent} cells named on line {header.line}.",
                "Complete it, or if the table ends above it, say where with `last_line`.",
                short[LINE][0],
            )
        needed -= 1
