"""`Table`, the type of every table-valued key, and `read_table`, the reader under it."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf, prod
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, GetJsonSchemaHandler, InstanceOf, PrivateAttr, ValidationError, model_validator
from pydantic.json_schema import SkipJsonSchema

from microsim.errors import Place
from microsim.settings.explain import explain
from microsim.tables.cells import Origin
from microsim.tables.doubts import Doubts, check_oldest_counted, check_per, check_unnamed_total
from microsim.tables.grid import Axes, Floats, Grid, Layout
from microsim.tables.keys import KEYS, naturally_sorted
from microsim.tables.limits import MAX_PARTS
from microsim.tables.loading import file_rows, inline_rows
from microsim.tables.options import Reading
from microsim.tables.rows import Rows
from microsim.tables.sources import frame_cells, frame_rows, is_frame
from microsim.tables.tidy import tidy
from microsim.tables.uncertainty import Drawn, Spread
from microsim.tables.units import Unit
from microsim.tables.value_column import named_column, value_column


class Uncertainty(Spread):
    """How a table's cells vary in a sweep."""

    covariance: "Table | None" = None
    """Of a multivariate normal, as `microsim fit trend` writes it."""


class Table(Reading):
    """Numbers by year, age, sex, group and so on: one number, a file, or rows written in place."""

    file: str | Annotated[list[str], Field(min_length=1, max_length=MAX_PARTS)] | None = None
    """A CSV, TSV, Excel or Parquet file, or a list of files to join."""
    value: float | None = None
    """One number for everyone."""
    rows: list[dict[Any, Any]] | None = None
    """Rows written in place, each a mapping from column to cell."""
    unit: Unit | None = None
    """Whether a chance is a `rate` per person-year or a `probability` within a year."""
    per: float = Field(1.0, gt=0)
    """What the values are out of: 100 for per cent, 100000 for a rate per 100,000."""
    scale: float = 1.0
    """Multiplies every value."""
    between_years: Literal["interpolate"] | None = None
    """Join the years that the table has with straight lines."""
    evidence: Literal["published", "estimated", "assumed"] | None = None
    source: str | None = None
    """Who published the figures, or the command that made them."""
    uncertainty: Uncertainty | None = None
    drawn: SkipJsonSchema[InstanceOf[Drawn] | None] = Field(None, exclude=True, repr=False)
    _doubts: Doubts = PrivateAttr(default_factory=Doubts)

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, given: Any) -> Any:
        if isinstance(given, Table):
            return given
        if isinstance(given, str | PathLike):
            given = {"file": given}
        elif isinstance(given, int | float | np.number):
            given = {"value": given}
        elif isinstance(given, list) or is_frame(given):
            given = {"rows": given}
        if not isinstance(given, dict):
            raise ValueError("Give a number, a file's path, or a mapping with `file`, `value` or `rows`.")
        given = dict(given)
        if isinstance(given.get("value"), bool):
            raise ValueError("Give a number, not true or false.")
        for key in ("file", "rows"):
            if is_frame(given.get(key)):
                given["rows"] = frame_rows(given.pop(key))  # as rows, a frame can be saved with its scenario
        if isinstance(given.get("file"), PathLike):
            given["file"] = fspath(given["file"])
        elif isinstance(given.get("file"), list):
            given["file"] = [fspath(file) if isinstance(file, PathLike) else file for file in given["file"]]
        if isinstance(given.get("ignore"), str):
            given["ignore"] = [given["ignore"]]
        return given

    @model_validator(mode="after")
    def _demand_one_source(self) -> Self:
        if (self.file, self.value, self.rows).count(None) != 2:
            raise ValueError("Give exactly one of `file`, `value` and `rows`.")
        if self.sex is not None and self.value is not None:
            raise ValueError("`sex` is for files and rows. Write `rows`, with a `sex` and a `value` in each.")
        if self.uncertainty is not None and self.value is not None:
            raise ValueError("`uncertainty` is for rows. For one number, write `value: {distribution: ...}`.")
        return self

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        rows = {"type": "array", "items": {"type": "object"}}
        return {"anyOf": [{"type": "number"}, {"type": "string"}, rows, handler(schema)]}

    def grid(
        self,
        axes: Axes,
        *,
        low: float = 0.0,
        high: float = inf,
        additive: Collection[str] = (),
        fill: float | None = None,
    ) -> Grid:
        """The values at every combination of `axes`, each a range of whole numbers or a sequence of labels.

        Along `additive` axes values are counts or shares, so a band's is divided evenly among its positions. Cells that
        no row covers take `fill`, or else are refused. Years after the table's last hold the last.
        """
        shape = tuple(len(axis) for axis in axes.values())
        if self.value is not None:
            value = self.value / self.per * self.scale
            if not low <= value <= high or abs(value) == inf:
                raise self.refuse("value", *self._out_of_range(value, value, low, high))
            value /= prod(len(axes[key]) for key in axes if key in additive) or 1
            return Grid(np.broadcast_to(np.float64(value), shape), frozenset(), {}, None)
        rows = self._rows()
        layout, name, values = self._layout(rows, axes, additive)
        self._note(rows.doubts)
        self._note_sex(rows, axes, counts="sex" in additive)
        if self.drawn is not None and name in self.drawn.columns:
            values = self.drawn.columns[name] / self.per
        if self.scale != 1:
            values = values * self.scale
        used = values[layout.used]
        if (outside := (used < low) | (used > high) | np.isinf(used)).any():
            row = layout.used[np.argmax(outside)]
            raise rows.refuse(row, *self._out_of_range(values[row], used.max(), low, high))
        cells = layout.spread(values, fill).reshape([len(axes[key]) if key in layout.keys else 1 for key in axes])
        return Grid(np.broadcast_to(cells, shape), frozenset(layout.keys), dict(layout.band), layout.last_year)

    def chances(self, axes: Axes, *, fill: float | None = None) -> Grid:
        """Like `grid`, for a rate or probability. The values stay in the table's own `unit`."""
        if self.unit is None:
            raise self.refuse(
                "unit",
                "This table does not say whether it holds rates or probabilities.",
                "Add `unit: rate` or `unit: probability`, as in `{file: table.csv, unit: rate}` or "
                "`{value: 0.01, unit: probability}`.",
            )
        return self.grid(axes, high=1.0 if self.unit == "probability" else inf, fill=fill)

    def labels(self, key: str) -> tuple[str, ...] | None:
        """The labels in a key column, naturally sorted, or `None` if there is no such column."""
        if self.value is not None or key not in (rows := self._rows()).names:
            return None
        return naturally_sorted(rows.labels(key)[0])

    def frame(self) -> pl.DataFrame:
        """The tidy rows with a `line` column. `per` and `scale` apply to the value column, or with none to them all."""
        if self.value is not None:
            return pl.DataFrame({"value": [self.value / self.per * self.scale], "line": [self.place().line or 1]})
        return self._frame(self._rows())

    def _note(self, doubts: Iterable[str]) -> None:
        """Keep warnings for the run that this table belongs to. With no scenario to speak for it, it warns itself."""
        for doubt in doubts:
            if doubt not in self._doubts:
                self._doubts.append(doubt)
                if not self.place().key:
                    warnings.warn(doubt, stacklevel=4)

    def _note_sex(self, rows: Rows, axes: Mapping[str, Sequence[Any]], *, counts: bool) -> None:
        if (one := rows.one_sex) and one.sign and any(sex != one.sex for sex in axes.get("sex", ())):
            of_counts, of_values = (f"{rows.origin.place}: {one.warning(each)}" for each in (True, False))
            if of_counts not in self._doubts:  # a model may also look at counts undivided
                self._note([of_counts if counts else of_values])

    def _frame(self, rows: Rows) -> pl.DataFrame:
        request = ("frame", self.column, self.per, self.unit, "per" in self.model_fields_set)
        if request not in rows.memo:
            scaled = self._scaled_columns(rows)
            rows.memo[request] = scaled, rows.frame(scaled, self.per)
        scaled, frame = rows.memo[request]
        self._note(rows.doubts)
        drawn = {} if self.drawn is None else self.drawn.columns
        changed = {name: values / self.per if name in scaled else values for name, values in drawn.items()}
        if self.scale != 1:
            numeric = [name for name in scaled if frame[name].dtype.is_float()]
            changed |= {name: changed.get(name, frame[name].to_numpy()) * self.scale for name in numeric}
        result: pl.DataFrame = frame.clone()
        for name, values in changed.items():
            result.replace_column(result.get_column_index(name), pl.Series(name, values, nan_to_null=True))
        return result

    def _scaled_columns(self, rows: Rows) -> list[str]:
        if self.column is not None or "value" in rows.names:
            name = self._named_column(rows)
            if self.unit is not None:
                self._check_per(rows, name)
            return [name]
        return [name for name in rows.names if name not in KEYS and rows.is_numeric(name)]

    def _spread_columns(self, rows: Rows) -> frozenset[str]:
        return frozenset(() if self.uncertainty is None else self.uncertainty.columns(rows.names))

    def _rows(self) -> Rows:
        if self.drawn is not None:
            return self.drawn.rows
        if self.file is None:
            return inline_rows(self.rows or [], self)
        return file_rows((self.file,) if isinstance(self.file, str) else tuple(self.file), self)

    def _layout(self, rows: Rows, axes: Axes, additive: Collection[str]) -> tuple[Layout, str, Floats]:
        shape = tuple((key, axis if isinstance(axis, range) else tuple(axis)) for key, axis in axes.items())
        units = self.per, self.unit, "per" in self.model_fields_set
        request = (shape, frozenset(additive), self.between_years, units, self._spread_columns(rows))
        if request not in rows.memo:
            name = value_column(rows, self.column, axes, self._spread_columns(rows))
            values = rows.values(name, self.per)
            present = ~(rows.numbers(name).withheld & (rows.suppressed == "missing"))
            layout = Layout(rows, axes, additive, present, self.between_years is not None)
            if (bad := np.isnan(values[layout.used])).any():
                raise rows.not_a_number(name, layout.used[np.argmax(bad)])
            self._check_per(rows, name)
            if "age" in additive and "age" in layout.keys:
                check_oldest_counted(rows, values)
            if "group" in additive and "group" in layout.keys:
                check_unnamed_total(rows, values, layout)
            rows.memo[request] = layout, name, values
        found: tuple[Layout, str, Floats] = rows.memo[request]
        return found

    def _check_per(self, rows: Rows, name: str) -> None:
        if self.file is not None:
            check_per(rows, name, self.per if "per" in self.model_fields_set else None, self.unit)

    def _named_column(self, rows: Rows) -> str:
        return named_column(rows, self.column)

    def _out_of_range(self, value: float, largest: float, low: float, high: float) -> tuple[str, str]:
        after = " (after `per` and `scale`)" if (self.per, self.scale) != (1, 1) else ""
        if value < low:
            return f"The value {value:g}{after} is below {low:g}, the least possible here.", "Correct it."
        cure = "Correct it."
        if high == 1 and self.per == 1:
            cure = (
                "If the values are per cent, add `per: 100`."
                if largest <= 100
                else "Say what they are out of with `per`."
            )
            cure += " If they are rates, say `unit: rate`." if self.unit == "probability" else ""
        return f"The value {value:g}{after} is above {high:g}, the most possible here.", cure


def read_table(source: Any, **options: Any) -> pl.DataFrame:
    """The tidy rows of a file, a polars or pandas frame, or a list of rows. `options` are `Table`'s keys."""
    if isinstance(source, Table):
        return source.frame()
    given = source if isinstance(source, dict) else {"rows": [] if is_frame(source) else source}
    if isinstance(source, str | PathLike):
        given = {"file": source}
    try:
        table = Table.model_validate(given | options)
    except ValidationError as error:
        raise explain(error, given | options) from None
    if is_frame(source):
        return table._frame(tidy([frame_cells(source, Origin(Place(), inline=True))], table))
    return table.frame()
