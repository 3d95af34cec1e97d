"""Tidy rows: named columns of text, which become numbers, bands or labels when they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.errors import InputError
from microsim.tables.cells import LINE, LINES_PER_PART, Origin
from microsim.tables.keys import AGES, BAND_KEYS, LABEL_KEYS, OPEN, band_of, fold, looks_like_date, plain
from microsim.tables.numbers import NUMBER_LIKE, WITHHELD, Numbers, not_a_number, parse_numbers
from microsim.tables.sexes import OneSex

Integers = NDArray[np.int64]
_OLDEST = 150
_Parsed = TypeVar("_Parsed")


def _once(parse: Callable[["Rows", str], _Parsed]) -> Callable[["Rows", str], _Parsed]:
    """Parse each column once. Callers share the result, so none may change it."""

    @wraps(parse)
    def remembered(rows: "Rows", name: str) -> _Parsed:
        if (parse.__name__, name) not in rows.memo:
            rows.memo[parse.__name__, name] = parse(rows, name)
        found: _Parsed = rows.memo[parse.__name__, name]
        return found

    return remembered


@dataclass(frozen=True, eq=False)
class Rows:
    """What a file holds. It is shared between all the tables that read it alike, so nothing here may be changed."""

    text: pl.DataFrame
    origin: Origin
    delimiter: str | None
    decimal: str | None
    suppressed: float | str | None
    pinned: frozenset[str]
    """Columns that `where` has cut down to one value, and which therefore need not be keys."""
    headings: dict[str, str]
    """Each column's name as it was written."""
    titles: str
    had_row_numbers: bool
    """A first column with no name was taken for row numbers, and dropped."""
    one_sex: OneSex | None
    """Set if all the rows seem to be for one sex, though the file has no column for it."""
    doubts: list[str] = field(default_factory=list)
    """Warnings of what was assumed, which grow as columns are parsed."""
    memo: dict[Any, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name for name in self.text.columns if name != LINE]

    def line(self, row: int) -> int:
        return int(self.text[LINE][int(row)])

    def refuse(self, row: int, problem: str, cure: str) -> InputError:
        return self.origin.refuse(problem, cure, self.line(row))

    def distinct(self, name: str) -> tuple[list[str], Integers]:
        """A column's different cells in order of appearance, and which of them each row has."""
        cells = self.text[name].unique(maintain_order=True).to_list()
        return cells, self.text[name].cast(pl.Enum(cells)).to_physical().to_numpy().astype(np.int64)

    @_once
    def labels(self, name: str) -> tuple[list[str], Integers]:
        """Like `distinct`, with spellings that differ only in case or spaces made one."""
        cells, codes = self.distinct(name)
        if "" in cells:
            row = int(np.argmax(codes == cells.index("")))
            raise self.refuse(row, f"Column '{name}' is empty here.", "Give every row its label.")
        spelling = {fold(cell): plain(cell) for cell in sorted(cells)}
        position = {folded: index for index, folded in enumerate(spelling)}
        return list(spelling.values()), np.array([position[fold(cell)] for cell in cells], dtype=np.int64)[codes]

    @_once
    def is_numeric(self, name: str) -> bool:
        """Whether a column is meant as numbers, though some cells may be withheld or mistyped."""
        cells = self.text[name]
        numeric = cells.str.contains(NUMBER_LIKE)
        others = cells.filter(~numeric & ~cells.str.contains(WITHHELD))
        if not numeric.any():
            return bool((cells == "").all())
        # Labels such as "1 (most deprived)" and "2008-2011" stand among plain numbers.
        return len(others) <= numeric.sum() and not others.str.contains(r"(?i)deprived|^\d{4}[-–/]\d+$").any()

    @_once
    def numbers(self, name: str) -> Numbers:
        numbers = parse_numbers(self.text, name, self.decimal, self.delimiter, self.origin)
        if numbers.doubt and name not in self.pinned:
            self.doubts.append(numbers.doubt)
        return numbers

    def values(self, name: str, per: float) -> NDArray[np.float64]:
        """A column's numbers over `per`. A per cent sign and `per: 100` say the same thing, and count once."""
        numbers = self.numbers(name)
        values = numbers.values
        if isinstance(self.suppressed, float):
            values = np.where(numbers.withheld, self.suppressed, values)
        if per == 100 or not numbers.percent.any():
            return values / per
        if per != 1:
            row = int(np.argmax(numbers.percent))
            raise self.refuse(row, f"'{self.text[name][row]}' is per cent, but `per` is {per:g}.", "Remove `per`.")
        if (unsigned := ~numbers.percent & (np.abs(numbers.values) > 0)).any():
            row = int(np.argmax(unsigned))
            problem = f"'{self.text[name][row].strip()}' has no per cent sign, but others in column '{name}' have."
            raise self.refuse(row, problem, "Add the sign, or `per: 100` if all are per cent.")
        return values / 100

    def not_a_number(self, name: str, row: int) -> InputError:
        return not_a_number(self.text[name][int(row)], name, self.line(row), self.origin)

    @_once
    def bands(self, key: str) -> tuple[Integers, Integers]:
        """Each row's first and last value of a banded key, with `OPEN` for no end."""
        first, last = self._parse_bands(key, key)
        if f"{key}_end" in self.text.columns:
            end, beyond = self._parse_bands(f"{key}_end", key)
            end = np.where(beyond == OPEN, OPEN, end)
            if (clash := (last >= 0) & (last != end) & (end != OPEN)).any():
                row = int(np.argmax(clash))
                raise self.refuse(row, f"'{self.text[key][row]}' disagrees with {key}_end.", "Give the end once.")
            last = np.where(last >= 0, last, end)
        elif key in ("age", "year"):
            last = np.where(last < 0, first, last)
        else:
            last = np.where(last < 0, self._before_next(first), last)
        if (backwards := last < first).any():
            row = int(np.argmax(backwards))
            problem = f"The {key} band runs backwards, from {first[row]} to {last[row]}."
            raise self.refuse(row, problem, "Write both ends in full, the lower first; leave an open end empty.")
        return first, np.where(last >= AGES, np.where(first < AGES, OPEN, last), last) if key == "age" else last

    def _parse_bands(self, name: str, key: str) -> tuple[Integers, Integers]:
        """The ends written in each cell, with −1 as the last of a lone number."""
        cells, codes = self.distinct(name)
        ends = np.empty((len(cells), 2), dtype=np.int64)
        for index, cell in enumerate(cells):
            band = band_of(cell)
            if name != key and fold(cell) in ("", "na", "nan", "null", "inf", "+"):
                band = OPEN, OPEN
            elif not cell and key not in ("age", "year"):
                band = 0, OPEN
            if band is None or (name == "age" and band[0] > _OLDEST):
                raise self.refuse(int(np.argmax(codes == index)), *_bad_band(cell, name))
            ends[index] = band[0], -1 if band[1] is None else band[1]
            if band[1] == -1:
                raise self.refuse(int(np.argmax(codes == index)), *_bad_band(cell, name))
        return ends[codes, 0], ends[codes, 1]

    def _before_next(self, first: Integers) -> Integers:
        """Ends for lower bounds. Each move or level has its own bounds; ages, sexes and groups must share theirs."""
        series = np.zeros(len(first), dtype=np.int64)
        for name in ("from", "to", "level"):
            if name in self.text.columns:
                labels, codes = self.labels(name)
                series = series * len(labels) + codes
        last = np.empty_like(first)
        for one in np.unique(series):
            bounds, position = np.unique(first[series == one], return_inverse=True)
            last[series == one] = np.append(bounds[1:] - 1, OPEN)[position]
        return last

    def frame(self, scaled: list[str], per: float) -> pl.DataFrame:
        """Every column parsed. `per` applies to the `scaled` ones."""
        columns: dict[str, pl.Series] = {}
        for name in self.names:
            if name in BAND_KEYS:
                first, last = self.bands(name)
                columns[name] = pl.Series(first)
                if name != "year" or (first != last).any():
                    columns[f"{name}_end"] = pl.Series(last).replace(OPEN, None)
            elif name.removesuffix("_end") in BAND_KEYS and name.removesuffix("_end") in self.names:
                continue
            elif name in LABEL_KEYS:
                labels, codes = self.labels(name)
                columns[name] = pl.Series(labels, dtype=pl.String).gather(codes)
            elif name in scaled:
                columns[name] = self._checked(name, self.values(name, per), self.suppressed != "missing")
            elif self.is_numeric(name):
                columns[name] = self._checked(name, self.values(name, 1), strict=False)
            else:
                columns[name] = self.text[name].str.strip_chars_end()
        return pl.DataFrame(columns | {"line": self.text[LINE].cast(pl.Int64) % LINES_PER_PART})

    def _checked(self, name: str, values: NDArray[np.float64], strict: bool) -> pl.Series:
        """Empty cells become null, and so do withheld ones unless `strict`."""
        absent = self.text[name].is_in(["", "NA", "NaN", "nan"]).to_numpy() if strict else self.numbers(name).withheld
        if (bad := np.isnan(values) & ~absent).any():
            raise self.not_a_number(name, int(np.argmax(bad)))
        return pl.Series(values, nan_to_null=True)


def _bad_band(cell: str, name: str) -> tuple[str, str]:
    if not cell:
        return f"Column '{name}' is empty here.", f"Give every row its {name}."
    example = "2016" if name.startswith("year") and "since" not in name else "5-9"
    recode = f'`recode: {{{name}: {{"{cell[:60]}": "{example}"}}}}`'
    if looks_like_date(cell) and example != "2016":
        return (
            f"'{cell}' in column '{name}' looks like a band that a spreadsheet turned into a date.",
            f"Type the band again in a column formatted as text, or say which it was, as in {recode}.",
        )
    return (
        f"'{cell[:60]}' in column '{name}' is neither a whole number nor a band.",
        f"Write it like 7, 5-9, <1 or 85+, say what it means, as in {recode}, or leave it out with `where`.",
    )
