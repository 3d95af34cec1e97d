"""Numbers as people write them: decimal commas, thousands separators, per cent signs and withheld cells."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.errors import InputError
from microsim.tables.cells import LINE, Origin

WITHHELD = r"(?i)^(|\.{1,3}|…|:|[-–—]|\*+|[xczu]|\[[a-z]{1,3}\]|n/?a|n\.a\.|nan|null|#n/a|< ?\d+|suppressed)$"
NUMBER_LIKE = r"^[-+−–]?[£$€]? ?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)? ?[%£$€]?$"
_NUMBER = re.compile(NUMBER_LIKE)
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
POINT_OR_THOUSANDS = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"


def is_number(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER.match(cell))


def marking_text(cells: pl.Series, is_text: pl.Series | bool = True) -> pl.Series:
    """A column from a format that stores numbers, with a space after any text that could be mistaken for one.

    The text 12.500 may be 12500, and the number may not. Cells are otherwise trimmed, so the space tells them apart
    wherever they are taken; and labels are compared without it.
    """
    if not (cells.str.contains(POINT_OR_THOUSANDS) & is_text).any():
        return cells
    return (cells + " ").zip_with(cells.str.contains(r"^[-+]?\d*\.\d+$") & is_text, cells)


def _written_with(decimal: str) -> str:
    point, comma = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(\d+|[1-9]\d{{0,2}}([{comma} ']\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})"  # the last as in India
    return rf"^[-+]?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    """A parsed column. A cell that is no number is NaN, and is refused only if it is used."""

    values: NDArray[np.float64]
    withheld: NDArray[np.bool_]
    percent: NDArray[np.bool_]
    """Cells with a per cent sign, which `values` holds as written: 12 for 12%."""
    doubt: str = ""
    """A warning, if the cells could have been read otherwise."""


def parse_numbers(text: pl.DataFrame, name: str, decimal: str | None, delimiter: str | None, origin: Origin) -> Numbers:
    """The numbers in one column. `decimal` is the mark that the user declared, if any."""
    cells = text[name]
    simple = cells.cast(pl.Float64, strict=False)
    point_is_sure = delimiter is None or (decimal or ("." if delimiter == "," else "")) == "."
    if point_is_sure and not simple.null_count() and simple.is_finite().all():
        nowhere = np.zeros(len(cells), dtype=np.bool_)
        return Numbers(simple.to_numpy(), nowhere, nowhere)
    bare = _bare(cells)
    mark, doubt = (decimal, "") if decimal else _decimal_mark(text, name, bare, delimiter, origin)
    digits = bare.str.replace_all(r"[, ']" if mark == "." else r"[. ']", "").str.replace(",", ".", literal=True)
    parsed = digits.cast(pl.Float64, strict=False).to_numpy()
    values = np.where(bare.str.contains(_written_with(mark)).to_numpy(), parsed, np.nan)
    if delimiter is None:
        if mark == "," and cells.str.contains(",").any() and (either := cells.str.contains(POINT_OR_THOUSANDS)).any():
            row = int(either.arg_true()[0])  # a spreadsheet that expects decimal points makes this number of such text
            problem = f"'{cells[row]}' stands among text with decimal commas, so its point could mark thousands."
            raise origin.refuse(problem, "Store the whole column as numbers.", text[LINE][row])
        values = np.where(simple.is_null().to_numpy(), values, simple.to_numpy())
    values[np.isinf(values)] = np.nan
    return Numbers(values, cells.str.contains(WITHHELD).to_numpy(), cells.str.ends_with("%").to_numpy(), doubt)


def _bare(cells: pl.Series) -> pl.Series:
    if not cells.str.contains(r"[^-+.,0-9eE]").any():
        return cells
    return (
        cells.str.replace(r"^[−–]", "-")
        .str.replace_all(r"\s", " ")
        .str.replace_all("’", "'", literal=True)
        .str.replace(r"^([-+]?)[£$€] ?", "${1}")
        .str.replace(r" ?[%£$€]$| $", "")
    )


def _marks_shown(cells: pl.Series, bare: pl.Series, delimiter: str | None) -> dict[str, int]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    point, comma = bare.str.contains(_written_with(".")), bare.str.contains(_written_with(","))
    if delimiter is None:  # a stored number says nothing about how the text beside it was typed
        typed = cells.cast(pl.Float64, strict=False).is_null()
        point, comma = point & typed, comma & typed
    return {
        mark: int(only.arg_true()[0]) for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()
    }


def _decimal_mark(
    text: pl.DataFrame, name: str, bare: pl.Series, delimiter: str | None, origin: Origin
) -> tuple[str, str]:
    """The mark that the cells show, and a warning if it was assumed."""
    cells = text[name]
    shown = _marks_shown(cells, bare, delimiter)
    if len(shown) == 2:
        point, comma = shown["."], shown[","]
        raise origin.refuse(
            f"'{cells[comma]}' has a decimal comma, but '{cells[point].strip()}' on "
            f"{origin.name(text[LINE][point])} has a decimal point.",
            "Write every number in the column the same way.",
            text[LINE][comma],
        )
    if shown:
        return next(iter(shown)), ""
    doubtful = bare.str.contains(_EITHER)
    if delimiter is None:
        doubtful &= cells.cast(pl.Float64, strict=False).is_null()
    elif delimiter == ",":
        doubtful &= bare.str.contains(",", literal=True)
    if not doubtful.any():
        return ".", ""
    others = (text[other].cast(pl.String) for other in text.columns if other not in (name, LINE))
    elsewhere = {mark for other in others for mark in _marks_shown(other, _bare(other), delimiter)}
    if len(elsewhere) == 1:
        return elsewhere.pop(), ""
    commas = doubtful & bare.str.contains(",", literal=True)
    row = int((commas if commas.any() else doubtful).arg_true()[0])
    whole, fraction = re.split("[.,]", bare[row])
    small, large = (",", ".") if "," in bare[row] else (".", ",")
    problem = f"'{cells[row].strip()}' could be {whole}{fraction} or a number near {whole}"
    cure = f'Add `decimal: "{large}"` for the first, or `decimal: "{small}"` for the second.'
    if delimiter is not None or commas.any():
        raise origin.refuse(f"{problem}.", cure, text[LINE][row])
    problem = f"The text {problem}. That is ambiguous, and it was read as the second."
    return ".", str(origin.refuse(problem, f"{cure} Or store the column as numbers.", text[LINE][row]))


def not_a_number(cell: str, name: str, line: int, origin: Origin) -> InputError:
    if re.match(WITHHELD, cell):
        return origin.refuse(
            f"'{cell}' in column '{name}' is a withheld value." if cell else f"Column '{name}' is empty here.",
            "Fill it in, or add `suppressed: 0` (or another number) to stand for such cells, "
            "or `suppressed: missing` to leave them out.",
            line,
        )
    cure = "Correct the cell, or `decimal`." if is_number(cell) else "Correct the cell."
    return origin.refuse(f"'{cell[:60].strip()}' in column '{name}' is not a number.", cure, line)
