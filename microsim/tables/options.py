"""The keys that say how to read a file, and that settle whatever is ambiguous in it."""

from typing import Annotated, Literal

from pydantic import Field

from microsim.settings import Settings
from microsim.tables.limits import MAX_PARTS

Cell = str | int | float | bool
Whose = Literal["female", "male", "both"]


class Reading(Settings):
    """How to turn a file's cells into tidy rows. Most files need none of these keys."""

    column: str | None = None
    """The value column. By default `value`, or the only column that is not a key."""
    sheet: str | int | Annotated[list[str | int], Field(min_length=1, max_length=MAX_PARTS)] | None = None
    """A workbook's sheet, by name or by position from 1; or a list of sheets to join."""
    sex: Whose | list[Whose] | None = None
    """Whom the figures are for, where no column says. A list has one for each sheet or file."""
    header: int | None = Field(None, ge=1)
    """The line that holds the column names. By default it is found."""
    last_line: int | None = Field(None, ge=2)
    """The table's last line, where another table follows it."""
    encoding: str | None = None
    """The file's code page, where it is neither Unicode nor Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not show it."""
    columns: dict[Cell, str] = Field(default_factory=dict)
    """New names for columns: `{their name: our name}`."""
    ignore: list[Cell] = Field(default_factory=list)
    """Columns to drop."""
    across: str | None = None
    """The key that a wide table's column names are values of. Years, sexes and age bands are recognised."""
    recode: dict[str, dict[Cell, Cell]] = Field(default_factory=dict)
    """Replacements for cells, by column: `{sex: {1: male, 2: female}}`."""
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    """Keep only the rows with these values: `{area: Scotland, year: [2016, 2017]}`."""
    most_deprived: int | None = Field(None, ge=1)
    """The number of the most deprived group in the file: 1, or the highest, which turns the scale round."""
    suppressed: float | Literal["missing"] | None = None
    """The number, in the file's own unit, that stands for an empty or withheld cell; or `missing` to leave it out."""
