"""Columns under our names, and what to make of the row names that R and pandas write with no heading."""

import re
from dataclasses import dataclass

import polars as pl

from microsim.errors import nearest
from microsim.tables.cells import LINE, Cells
from microsim.tables.keys import ALIASES, KEYS, band_of, column_name, fold, is_total, sex_of
from microsim.tables.numbers import NUMBER_LIKE
from microsim.tables.options import Reading

_IGNORED = "#ignored"
_STAND_IN = re.compile(r"Unnamed: \d+|\.\.\.\d+")  # what pandas and readr call a column that had no name
_ROW_NUMBER = r"^\d+(\.\d+)?$"  # R writes 7.1 for a second copy of row 7
_MOST_LABELS = 400
FIRST_YEAR = 1900
_YEARS, _OLD_AGES = range(FIRST_YEAR, 2201), range(60, 111)


@dataclass(frozen=True)
class Named:
    text: pl.DataFrame
    headings: dict[str, str]
    """Each column's name as it was written."""
    had_row_numbers: bool


def name_columns(cells: Cells, options: Reading) -> Named:
    headings = ["" if _STAND_IN.fullmatch(heading) else heading for heading in cells.names]
    names = _our_names(cells, headings, options)
    columns: dict[str, pl.Series] = {}
    written, nameless = {}, {}
    for position, (name, heading) in enumerate(zip(names, headings, strict=True)):
        column = cells.body.to_series(position)
        if name == _IGNORED:
            continue
        if name == _by_position(position) and not column_name(heading):
            if (column != "").any():
                nameless[position] = column
        elif name == "line":  # `Table.frame` adds one, so its frames can be read again
            if column.cast(pl.Int64, strict=False).null_count():
                cure = "Rename it with `columns: {line: ...}`, or drop it with `ignore: [line]`."
                raise cells.origin.refuse("The name 'line' is kept for line numbers.", cure, cells.header)
        elif name in columns:
            cure = (
                "Give each a name of its own, on one line. `columns` renames, `ignore` drops, `header` names the line."
            )
            raise cells.origin.refuse(f"Two columns are called '{name}'.", cure, cells.header)
        else:
            columns[name], written[name] = column, heading
    had_row_numbers = False
    for position, column in nameless.items():
        in_front = position <= 1 and not "".join(headings[:position]).strip()  # a file saved twice has two
        if in_front and (key := _evident_key(column, columns)):
            columns, written[key] = {key: column, **columns}, key
        elif in_front and _are_row_numbers(column, columns):
            had_row_numbers = True
        elif not (in_front and _only_repeat(column, columns)):
            name, examples = _by_position(position), ", ".join(column.unique(maintain_order=True).head(3))[:60]
            cure = f"Name it, in the file or with `columns: {{{name}: ...}}`, or drop it with `ignore: [{name}]`."
            raise cells.origin.refuse(f"Column {position + 1} has no name, and holds {examples}.", cure, cells.header)
    return Named(pl.DataFrame(columns | {LINE: cells.body[LINE]}), written, had_row_numbers)


def _by_position(position: int) -> str:
    return f"column_{position + 1}"


def _our_names(cells: Cells, headings: list[str], options: Reading) -> list[str]:
    """After `columns`, `ignore` and the keys' other spellings."""
    names = [column_name(heading) or _by_position(position) for position, heading in enumerate(headings)]
    renames = {column_name(theirs): column_name(ours) for theirs, ours in options.columns.items()}
    for given in (*options.columns, *options.ignore):
        if column_name(given) not in (*names, *renames.values()):
            cure = nearest(column_name(given), names)
            raise cells.origin.refuse(f"There is no column '{given}'.", cure, cells.header)
    # An ignored column gives way to one renamed after it, and may be there twice.
    ignored = {column_name(name) for name in options.ignore} - {column_name(name) for name in options.where}

    def ours(name: str, heading: str) -> str:
        if name in ignored:
            return _IGNORED
        if names.count(name) > 1 and headings.count(heading) == 1:  # only their case tells a life table's lx from Lx
            return column_name(options.columns.get(heading, name))
        return renames.get(name, name)

    renamed = list(map(ours, names, headings))
    for key, aliases in ALIASES.items():
        found = [name for name in renamed if name in aliases]
        if key not in renamed and len(found) == 1:
            renamed[renamed.index(found[0])] = key
    return renamed


def _evident_key(row_names: pl.Series, others: dict[str, pl.Series]) -> str | None:
    """The key that row names can only be. Lone numbers under 1900 could be ages, groups or row numbers."""
    different = row_names.unique()
    if len(different) > _MOST_LABELS or not (cells := [cell for cell in different if not is_total(cell)]):
        return None
    if "sex" not in others and all(map(sex_of, cells)):
        return "sex"
    bands = [band for cell in cells if (band := band_of(cell))]
    if len(bands) < len(cells):
        return None
    if "year" not in others and all(first in _YEARS for first, _ in bands):
        # Rows cut from a long table keep such numbers too, but then have keys of their own, and no number twice.
        return None if row_names.is_unique().all() and _told_apart(others) else "year"
    # Bands that stop short of old age could be of BMI, or of years since quitting.
    to_old_age = any(last is not None for _, last in bands) and max(first for first, _ in bands) in _OLD_AGES
    worded = all(re.match(r"age", fold(cell)) for cell in cells)
    return "age" if "age" not in others and (worded or to_old_age) else None


def _are_row_numbers(row_names: pl.Series, others: dict[str, pl.Series]) -> bool:
    """If they were really a key, the rows will be refused as repeats. So they go only where that would show."""
    if not row_names.str.contains(_ROW_NUMBER).all():
        return False
    if len(row_names) == 1:
        return row_names[0] in ("0", "1") or _told_apart(others)
    if row_names.is_unique().all() and not row_names.str.contains(".", literal=True).any():
        return True
    # Frames that were joined repeat their numbers. One number throughout, unless it is 0, describes the whole table.
    whole = row_names.str.replace(r"\.\d$", "")
    counts_rows = whole.str.contains(r"^\d+$").all() and whole.is_in(["0", "1"]).any()
    return counts_rows and (row_names.n_unique() > 1 or row_names[0] == "0") and _told_apart(others)


def _only_repeat(row_names: pl.Series, others: dict[str, pl.Series]) -> bool:
    """Whether row names say only what their rows do, as R's `female.0-4` after a split."""
    labels = _labels(others)
    for name, *cells in zip(row_names, *labels, strict=True):
        for cell in sorted(cells, key=len, reverse=True):
            name = name.replace(cell, "", 1)
        if not re.fullmatch(r"[\W_]*(\.\d+)?", name):
            return False
    return True


def _labels(columns: dict[str, pl.Series]) -> list[pl.Series]:
    """The columns that are keys: ours, and any of words."""
    return [it.alias(name) for name, it in columns.items() if name in KEYS or not it.str.contains(NUMBER_LIKE).any()]


def _told_apart(columns: dict[str, pl.Series]) -> bool:
    labels = _labels(columns)
    return bool(labels) and pl.DataFrame(labels).is_unique().all()
