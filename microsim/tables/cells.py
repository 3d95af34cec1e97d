"""A table as text, before anything in it is understood."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from microsim.errors import InputError, Place

LINE = "#line"  # no user's column can have this name once names are normalised
FIELDS = "#fields"
LINES_PER_PART = 10**9


@dataclass(frozen=True)
class Origin:
    """Where rows came from, so that an error can point at one."""

    place: Place
    inline: bool = False
    """Rows are counted from 1 within a scenario or a frame, and are not lines of a file."""
    workbook: bool = False
    parts: tuple["Origin", ...] = ()
    """Sheets or files that were joined. Each one's lines count from the next multiple of `LINES_PER_PART`."""

    def name(self, line: int) -> str:
        if self.parts:
            part = self.parts[line // LINES_PER_PART]
            return f"{part.name(line % LINES_PER_PART)} of {part.place}"
        return f"{'row' if self.inline else 'line'} {line}"

    def refuse(self, problem: str, cure: str, line: int | None = None) -> InputError:
        place = self.place
        if line is None:
            return InputError(problem, cure, place)
        if self.parts:
            return self.parts[line // LINES_PER_PART].refuse(problem, cure, line % LINES_PER_PART)
        if self.inline:
            key = ", ".join(filter(None, (place.key, self.name(line))))
            return InputError(problem, cure, Place(place.file, place.line, key))
        return InputError(problem, cure, Place(place.file, int(line), place.key))


@dataclass(frozen=True)
class Cells:
    """Column names as written, and trimmed text under them."""

    names: list[str]
    body: pl.DataFrame
    """One text column for each name, in order, then `LINE`. An empty cell is the empty string."""
    origin: Origin
    delimiter: str | None = None
    """`None` where numbers were stored as numbers, so that a point is surely a decimal point."""
    header: int | None = None
    titles: str = ""
    """Whatever stands above the column names."""
    clues: Sequence[tuple[str, str]] = ()
    """The names and titles that might say which sex it is for."""
