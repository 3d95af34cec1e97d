"""What the fits share: tidy rows in, arrays to work on, tidy rows out."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError, Place, file_place, nearest
from microsim.tables import AGES, Table, read_table
from microsim.tables.sexes import OneSex

Source = str | PathLike[str] | pl.DataFrame
"""A pandas frame works too."""
Axes = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Tidy:
    """Rows of a user's table, with what is needed to say where a fault lies."""

    frame: pl.DataFrame
    file: str | None
    values: tuple[str, ...]
    one_sex: OneSex | None = None

    @classmethod
    def read(
        cls, source: Source, values: Sequence[str] = ("value",), optional: Sequence[str] = (), needs: Sequence[str] = ()
    ) -> Self:
        """Read `source`, which must have the columns `values` and `needs`. All but `values` and `optional` are keys."""
        frame = read_table(source)
        present = (*values, *(name for name in optional if name in frame.columns))
        rows = cls(frame, file_place(source).file, present)
        if rows.file:
            rows = replace(rows, one_sex=Table(file=rows.file)._rows().one_sex)
        for name in (*values, *needs):
            if name not in frame.columns:
                found = ", ".join(column for column in frame.columns if column != "line")
                raise rows.refuse(f"There is no column '{name}'.", f"Add it, or rename one of: {found}.")
        if frame.is_empty():
            raise rows.refuse("The table has no rows.", "Add some.")
        if "year_end" in frame.columns:
            if (spans := frame["year_end"].ne_missing(frame["year"])).any():
                raise rows.refuse("A row spans several years.", "Give its middle year.", spans.to_numpy())
            frame = frame.drop("year_end")
        if "age" in frame.columns:
            if (frame["age"] >= AGES).any():
                warnings.warn(f"{rows.file or 'A table'} has ages above {AGES - 1}, which are left out.", stacklevel=2)
            end = pl.col("age_end" if "age_end" in frame.columns else "age")
            frame = frame.filter(pl.col("age") < AGES).with_columns(age_end=end.fill_null(AGES).clip(0, AGES - 1))
        rows = replace(rows, frame=frame)
        for key in rows.keys_but():
            if frame[key].has_nulls():
                raise rows.refuse(f"`{key}` is empty.", "Fill it in.", frame[key].is_null().to_numpy())
            if frame[key].dtype.is_float():
                raise rows.refuse(f"Column '{key}' is neither a key nor a figure that this fit uses.", "Remove it.")
        return rows

    def refuse(self, problem: str, cure: str, where: NDArray[np.bool_] | None = None) -> InputError:
        """An error about this table, at the first of the rows marked by `where`."""
        line = None if where is None else self.frame["line"][int(where.argmax())]
        return InputError(problem, cure, Place(self.file, line))

    def keys_but(self, *others: str) -> list[str]:
        return [name for name in self.frame.columns if name not in (*self.values, "line", *others)]

    def labels(self, key: str) -> list[Any]:
        """The distinct labels of `key`: numbers in order, text as first written. Ages are single years."""
        if key == "age":
            return sorted(
                {
                    age
                    for low, high in self.frame.select("age", "age_end").unique().rows()
                    for age in range(low, high + 1)
                }
            )
        column = self.frame[key].unique(maintain_order=True)
        return (column.sort() if column.dtype.is_numeric() else column).to_list()

    def axes(self, *without: str) -> dict[str, list[Any]]:
        return {key: self.labels(key) for key in self.keys_but("age_end", *without)}

    def numbers(self, column: str, *, positive: bool = False) -> Floats:
        """A column that must hold finite numbers, none below 0."""
        numbers = self.frame[column].cast(pl.Float64, strict=False).to_numpy()
        if (bad := ~np.isfinite(numbers) | (numbers <= 0 if positive else numbers < 0)).any():
            wanted = "above 0" if positive else "of 0 or more"
            raise self.refuse(f"`{column}` is not a number {wanted}.", "Correct it, or remove the row.", bad)
        return numbers

    def strata(self, keys: Sequence[str]) -> Iterator[tuple[dict[str, Any], Self]]:
        """The rows for each combination of `keys`."""
        parts = self.frame.partition_by(keys, as_dict=True) if keys else {(): self.frame}
        for labels, frame in parts.items():
            yield dict(zip(keys, labels, strict=True)), replace(self, frame=frame)

    def matching(self, labels: Mapping[str, Any]) -> Self:
        """The rows that agree with `labels` on the keys that this table has."""
        frame = self.frame
        self._warn_of_one_sex([labels["sex"]] if "sex" in labels else ())
        for key in labels.keys() & set(frame.columns):
            frame = frame.filter(pl.col(key) == labels[key])
            if frame.is_empty():
                raise self.refuse(f"There are no rows for {key} {labels[key]}.", f"Add them, or remove `{key}`.")
        return replace(self, frame=frame)

    def bands(self, *, overlap: bool = False) -> Floats:
        """Which ages each row covers: 0 or 1, by row and age."""
        ages = np.arange(AGES)
        first, last = (self.frame[name].to_numpy()[:, None] for name in ("age", "age_end"))
        inside = np.asarray((ages >= first) & (ages <= last))
        if (empty := inside.sum(axis=1) == 0).any():
            raise self.refuse("An age band ends before it starts.", "Correct `age` or `age_end`.", empty)
        if not overlap and (again := (inside.cumsum(axis=0) * inside).max(axis=1) > 1).any():
            raise self.refuse("This row's ages are also in an earlier row.", "Remove totals and duplicates.", again)
        return np.asarray(inside, dtype=float)

    def counts_by_age(self, within: Floats) -> Floats:
        """Counts summed over every other key, each band shared among its ages in proportion to `within`."""
        shares = self.bands(overlap=True) * within
        return np.asarray(self.numbers("value") @ (shares / shares.sum(axis=1, keepdims=True)))

    def _warn_of_one_sex(self, sexes: Sequence[str]) -> None:
        if (one := self.one_sex) and any(sex != one.sex for sex in sexes):
            problem = f"The table has no column for sex, so it stands for both, but {one.sign}."
            warnings.warn(f"{self.file}: {problem} Give it a column `sex`, with rows for each.", stacklevel=3)

    def cube(self, axes: Axes, *, counts: bool = False, fill: float | None = None) -> Floats:
        """`value` as an array over `axes`, repeated along those that the table lacks.

        `counts` are divided evenly within an age band and summed over other keys; anything else may have no other keys.
        """
        own = [key for key in axes if key in self.frame.columns]
        extra = self.keys_but("age_end", *own)
        if extra and not counts:
            raise self.refuse(f"Column '{extra[0]}' has no place here.", nearest(extra[0], axes))
        self._warn_of_one_sex(axes.get("sex", ()))
        frame = self.frame.with_columns(value=self.numbers("value"))
        if "age" in frame.columns:
            width = pl.col("age_end") - pl.col("age") + 1 if counts else 1
            ages = pl.int_ranges("age", pl.col("age_end") + 1)
            frame = frame.with_columns(value=pl.col("value") / width, age=ages).explode("age")
        if (again := ~frame.select(pl.struct(*own, *extra, one=1).is_first_distinct()).to_series()).any():
            where = again.to_numpy()
            raise replace(self, frame=frame).refuse("This row repeats or overlaps another.", "Remove one.", where)
        frame = frame.filter(True, *(pl.col(key).is_in(list(axes[key])) for key in own))
        index = tuple(
            frame[key].replace_strict(list(axes[key]), range(len(axes[key])), return_dtype=pl.Int64).to_numpy()
            if key in own
            else np.zeros(len(frame), dtype=int)
            for key in axes
        )
        values = np.zeros([len(axes[key]) if key in own else 1 for key in axes])
        given = np.zeros(values.shape, dtype=bool)
        np.add.at(values, index, frame["value"].to_numpy())
        given[index] = True
        if not given.all():
            if fill is None:
                cell = zip(axes, np.argwhere(~given)[0], strict=True)
                missing = ", ".join(f"{key} {axes[key][at]}" for key, at in cell if key in own)
                raise self.refuse(f"There is no row for {missing}.", "Add one.")
            values[~given] = fill
        return np.broadcast_to(values, [len(labels) for labels in axes.values()]).copy()


def long_table(axes: Axes, **columns: NDArray[Any]) -> pl.DataFrame:
    """Arrays over `axes` as tidy rows."""
    positions = np.indices([len(labels) for labels in axes.values()])
    keys = {
        key: pl.Series(labels).gather(at.ravel()) for (key, labels), at in zip(axes.items(), positions, strict=True)
    }
    return pl.DataFrame({**keys, **{name: values.ravel() for name, values in columns.items()}})


def write_table(frame: pl.DataFrame, path: Path, digits: int = 5) -> None:
    """Write an estimate as CSV or Parquet, rounded to `digits` significant digits."""
    floats = (name for name, dtype in frame.schema.items() if dtype.is_float())
    frame = frame.with_columns(
        pl.Series(name, [x and float(f"{x:.{digits}g}") for x in frame[name]], pl.Float64) for name in floats
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.write_parquet(path) if path.suffix == ".parquet" else frame.write_csv(path)
    except OSError as error:
        raise InputError(f"Cannot write here ({error}).", "Choose another --out.", Place(str(path))) from error
