"""Rows laid out on the axes that a model asks for, with every cell covered exactly once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from microsim.errors import InputError, nearest
from microsim.tables.keys import OPEN, fold
from microsim.tables.rows import Integers, Rows

Axes = Mapping[str, range | Sequence[str]]
Floats = NDArray[np.float64]
_GAP, _NONE = -1, -2  # in place of a cell's row: none gives it, or it counts the sex that the table is not for


@dataclass(frozen=True)
class Grid:
    """A table's values at every combination of some axes."""

    values: Floats
    """Read-only, in the axes' full shape."""
    keys: frozenset[str]
    """The axes that the table really has."""
    band: Mapping[str, Integers]
    """For each banded key that it has, the band of each position, counted from 0; −1 where filled or held."""
    last_year: int | None


@dataclass(frozen=True)
class _Axis:
    """One key's positions, and the run of them that each row covers."""

    key: str
    points: Sequence[str] | Integers
    start: Integers
    count: Integers
    width: Integers | int = 1
    """The positions that share a row's value if it is a count, those off the axis among them."""


class Layout:
    """Which row each cell takes. It is independent of `scale`, so every draw of a sweep reuses it."""

    def __init__(
        self, rows: Rows, axes: Axes, additive: Collection[str], present: NDArray[np.bool_], interpolate: bool
    ) -> None:
        self._rows = rows
        self._only_sex = rows.one_sex.sex if rows.one_sex and rows.one_sex.sure and "sex" in additive else None
        names = [*rows.names, "sex"] if self._only_sex else rows.names
        self.keys = tuple(key for key in axes if key in names and (key != "year" or key not in rows.pinned))
        self.band: dict[str, Integers] = {}
        self.last_year: int | None = None
        self._years: Integers | None = None
        self._axes = [self._axis(key, axes[key], present, interpolate) for key in self.keys]
        self.row = self._paint(present)
        if self._only_sex and "sex" in self.keys:
            others = np.array([fold(sex) != self._only_sex for sex in axes["sex"]])
            by_sex = np.moveaxis(self.row, self.keys.index("sex"), -1)
            by_sex[others & (by_sex >= 0)] = _NONE
        self.used = np.unique(self.row[self.row >= 0])
        self.complete = bool((self.row != _GAP).all())
        self._shares = np.full(
            len(present), float(prod(len(axes[k]) for k in axes if k in additive and k not in self.keys))
        )
        for axis in self._axes:
            if axis.key in additive:
                self._shares *= axis.width

    def spread(self, values: Floats, fill: float | None) -> Floats:
        """Rows' values as an array over the keys that the table has."""
        if fill is None and not self.complete:
            raise self._gap()
        cells: Floats = np.asarray(np.append(values / self._shares, [0.0, fill or 0.0])[self.row])
        if self._years is None:
            return cells
        position = self.keys.index("year")
        known = np.asarray(self._axes[position].points)
        before, after = np.searchsorted(known, self._years, side="right") - 1, np.searchsorted(known, self._years)
        early = cells.take(before, axis=position)
        if (before == after).all():
            return early
        weight = (self._years - known[before]) / np.maximum(known[after] - known[before], 1)
        weight = weight.reshape(-1, *[1] * (cells.ndim - position - 1))
        return np.asarray(early + weight * (cells.take(after, axis=position) - early))

    def _axis(self, key: str, wanted: range | Sequence[str], present: NDArray[np.bool_], interpolate: bool) -> _Axis:
        if not isinstance(wanted, range):
            return self._label_axis(key, wanted)
        first, last = self._rows.bands(key)
        positions = points = np.arange(wanted.start, wanted.stop, wanted.step, dtype=np.int64)
        end = wanted[-1] if wanted else 0
        band = _band_numbers(positions, first, last)
        if key == "year" and wanted:
            if (earliest := int(first.min())) > wanted[0]:
                raise self._rows.refuse(
                    int(first.argmin()),
                    f"The table starts in {earliest}, but {wanted[0]} is needed.",
                    f"Add earlier years, start later, or use one year for all with `where: {{year: {earliest}}}`.",
                )
            self.last_year = int(last.max()) if last.max() < OPEN else max(end, int(first.max()))
            self._years = np.minimum(positions, self.last_year)
            points = np.unique(self._years)
            if interpolate and present.any():
                points = _known_years(points, first[present], np.minimum(last[present], self.last_year))
                between = (band < 0) & (positions <= self.last_year)
                fresh = np.cumsum(between | (np.diff(band, prepend=-2) != 0)) - 1
                band = np.where(positions <= self.last_year, fresh, -1)
        band.flags.writeable = False
        self.band[key] = band
        start = np.searchsorted(points, first)
        count = np.searchsorted(points, last, side="right") - start
        return _Axis(key, points, start, count, np.maximum(np.where(last == OPEN, end, last) - first + 1, 1))

    def _label_axis(self, key: str, wanted: Sequence[str]) -> _Axis:
        if key == "sex" and self._only_sex:
            start = np.zeros(self._rows.text.height, dtype=np.int64)
            return _Axis(key, wanted, start, start + len(wanted))
        labels, codes = self._rows.labels(key)
        position = {fold(label): index for index, label in enumerate(wanted)}
        for code, label in enumerate(labels):
            if fold(label) not in position:
                cure = f"{nearest(label, map(str, wanted))} `recode` renames labels, and `where` leaves rows out."
                raise self._rows.refuse(int(np.argmax(codes == code)), f"Unknown {key} '{label}'.", cure)
        start = np.array([position[fold(label)] for label in labels], dtype=np.int64)[codes]
        return _Axis(key, wanted, start, np.ones_like(start))

    def _paint(self, present: NDArray[np.bool_]) -> Integers:
        """The row of each cell."""
        shape = [len(axis.points) for axis in self._axes]
        covers = present.astype(np.int64)
        for axis in self._axes:
            covers *= axis.count
        # Once rows cover more cells than there are, two overlap: stop there, so that a bad file cannot fill memory.
        row = np.flatnonzero((covers > 0) & (np.cumsum(covers) - covers <= prod(shape)))
        cell = np.zeros_like(row)
        for axis in self._axes:
            count = axis.count[row]
            offset = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
            cell = np.repeat(cell * len(axis.points) + axis.start[row], count) + offset
            row = np.repeat(row, count)
        painted = np.full(prod(shape), _GAP, dtype=np.int64)
        painted[cell] = row
        if (twice := painted[cell] != row).any():
            clash = int(np.argmax(twice))
            raise self._overlap(row[clash], painted[cell[clash]], np.unravel_index(cell[clash], shape) if shape else ())
        return painted.reshape(shape)

    def _describe(self, cell: Sequence[int | np.integer]) -> str:
        return ", ".join(f"{axis.key} {axis.points[int(i)]}" for axis, i in zip(self._axes, cell, strict=True))

    def _overlap(self, one: int, other: int, cell: Sequence[int | np.integer]) -> InputError:
        one, other = sorted((one, other))
        same = all(a.start[one] == a.start[other] and a.count[one] == a.count[other] for a in self._axes)
        earlier = self._rows.origin.name(self._rows.line(one))
        problem = f"This row {'repeats' if same else 'overlaps'} {earlier}: "
        problem += f"both give {self._describe(cell) or 'the value'}."
        if not same:
            cure = "Bands include both ends (0-4, then 5-9). Correct them, or leave out subtotals with `where`."
        elif self._rows.origin.parts and "sex" not in self._rows.names:
            cure = "Remove one; or if the sheets or files are for different sexes, say so: `sex: [male, female]`."
        elif self._rows.had_row_numbers:
            cure = (
                "Column 1 has no name, so it was taken for row numbers. If it is a key, name it, as in "
                "`columns: {column_1: age}`. If not, remove one of the rows."
            )
        else:
            cure = "Remove one, or choose between them with `where`."
        return self._rows.refuse(other, problem, cure)

    def _gap(self) -> InputError:
        gaps = np.argwhere(self.row == _GAP)
        more = f" (nor {len(gaps) - 1:,} other cells)" if len(gaps) > 1 else ""
        cure = "Add the missing rows."
        for axis, index in zip(self._axes, gaps[0], strict=True):
            if ((axis.start <= index) & (index < axis.start + axis.count)).any():
                continue
            if axis.key == "year":
                cure = "Add the missing years, or `between_years: interpolate`."
            elif axis.key == "sex":
                cure = "Add the other sex's rows, or list a sheet or file for each, as in `sheet: [Males, Females]`."
            elif axis.key == "age" and index >= (axis.start + axis.count).max():
                cure = "Add the missing ages, or leave the oldest band open: write it like 90+, or with no age_end."
            elif axis.key == "age":
                cure = "Add the missing ages. A lone age is one year; write a band like 0-4, or with age_end."
        return self._rows.origin.refuse(f"No row gives {self._describe(list(gaps[0])) or 'the value'}{more}.", cure)


def _band_numbers(points: Integers, first: Integers, last: Integers) -> Integers:
    """Where strata are banded differently, a band ends wherever any row's does."""
    covered = np.searchsorted(np.sort(first), points, side="right") > np.searchsorted(np.sort(last), points)
    piece = np.searchsorted(np.union1d(first, last + 1), points, side="right")
    band = np.full(len(points), -1, dtype=np.int64)
    band[covered] = np.unique(piece[covered], return_inverse=True)[1]
    return band


def _known_years(wanted: Integers, first: Integers, last: Integers) -> Integers:
    """The years with rows from which to interpolate the wanted ones. An end with none beyond it stays, as a gap."""
    known = np.union1d(wanted[_band_numbers(wanted, first, last) >= 0], np.union1d(first, last))
    low = max(known[known <= wanted[0]], default=wanted[0])
    high = min(known[known >= wanted[-1]], default=wanted[-1])
    return np.union1d(known[(known >= low) & (known <= high)], [low, high])
