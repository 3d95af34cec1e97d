"""Any table by group, with its gradient measured, ignored or levelled up."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
import polars as pl

from microsim.epidemiology.inequality import concentration_index
from microsim.settings import Settings
from microsim.tables import AGES, Table
from microsim.tables.keys import BAND_KEYS, KEYS, OPEN, are_ranked, fold

Change = Literal["mean", "highest", "lowest", "counts", "shares"]
_KEYS = KEYS | {"cycle", "cycle_end"}


def walk(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Everything in a model's settings, by dotted key. Tables are not entered."""
    yield key, value
    if isinstance(value, Settings) and not isinstance(value, Table):
        fields = type(value).model_fields
        value = {(name in fields and fields[name].alias) or name: item for name, item in value}
    if isinstance(value, dict | list | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, f"{key}.{step}".lstrip("."))


def tables_by_group(model: Settings) -> dict[str, Table]:
    return {key: it for key, it in walk(model) if isinstance(it, Table) and len(it.labels("group") or ()) > 1}


class Gradient:
    """A table's rows, with its bands cut so that every group has the same cells."""

    def __init__(self, table: Table, people: Mapping[str, float], *, counts: bool) -> None:
        self.table, self.groups = table, table.labels("group") or ()
        sizes = {fold(group): size for group, size in people.items()}
        self.people = np.array([sizes.get(fold(group), 0.0) for group in self.groups])
        frame, rows = table.frame().drop("line"), table._rows()
        self.pinned = {name: frame[name][0] for name in rows.pinned if name in frame.columns}
        keys = [name for name, kind in frame.schema.items() if name in {*_KEYS, *self.pinned} or not kind.is_numeric()]
        self.columns = [
            name for name in table._scaled_columns(rows) if name not in {*keys, *table._spread_columns(rows)}
        ]
        self.strata = [name for name in keys if name != "group"]
        self.frame = frame.select(*keys, *self.columns)
        if not counts and not self._complete():
            for key in (name for name in BAND_KEYS if f"{name}_end" in keys):
                self.frame = _recut(self.frame, key)
        if not self._complete():
            cure = "To analyse this gradient, give every group the same rows."
            raise table.refuse("", "The groups' rows do not cover the same cells.", cure)

    def _within_cell(self, expression: pl.Expr) -> pl.Expr:
        return expression.over(self.strata) if self.strata else expression

    def _complete(self) -> bool:
        return bool(self.frame.select((self._within_cell(pl.len()) == len(self.groups)).all()).item())

    def concentration_index(self) -> float:
        """With groups weighted equally, averaged over the table's other cells.

        It is NaN if any value is below 0, or if the groups have names, which give them no order.
        """
        ordered = self.frame.sort(*self.strata, pl.col("group").cast(pl.Enum(self.groups)))
        values = ordered.select(self.columns).to_numpy().T.reshape(len(self.columns), -1, len(self.groups))
        if not (are_ranked(self.groups) and (values >= 0).all() and values.any()):
            return np.nan
        cells, weights = ordered.gather_every(len(self.groups)), values.any(axis=-1).astype(float)
        if "age" in self.strata:
            weights *= (cells["age_end"].fill_null(AGES - 1) - cells["age"] + 1).to_numpy().clip(0)
        return float(np.average(np.nan_to_num(concentration_index(values)), weights=weights))

    def apply(self, change: Change) -> None:
        """Give the table, in place, the same values in every group.

        `mean` weights the groups by their people. `counts` gives each group everyone's ages and sexes and keeps its
        size. `shares` divides the total among the groups by their people.
        """
        value, total = pl.col(self.columns), pl.col(self.columns).sum()
        share = pl.col("group").replace_strict(self.groups, self.people / self.people.sum(), return_dtype=pl.Float64)
        level = {
            "mean": self._within_cell((value * share).sum()),
            "highest": self._within_cell(value.max()),
            "lowest": self._within_cell(value.min()),
            "counts": self._within_cell(total) * total.over("group") / total,
            "shares": self._within_cell(total) * share,
        }[change]
        table, rows = self.table, self.frame.with_columns(level)
        new = Table(rows=rows.to_dicts(), unit=table.unit, between_years=table.between_years, where=self.pinned)
        for name in Table.model_fields.keys() - {"column"}:
            setattr(table, name, getattr(new, name))


def _recut(frame: pl.DataFrame, key: str) -> pl.DataFrame:
    """Split each band of `key` wherever any row's band begins or ends."""
    first, last = frame[key].to_numpy(), frame[f"{key}_end"].fill_null(OPEN).to_numpy()
    cuts = np.union1d(first, last + 1)
    start, stop = np.searchsorted(cuts, first), np.searchsorted(cuts, last + 1)
    row = np.repeat(np.arange(frame.height), stop - start)
    piece = start[row] + np.arange(len(row)) - np.searchsorted(row, row)
    ends = pl.Series(f"{key}_end", cuts[piece + 1] - 1).replace(OPEN, None)
    return frame[row].with_columns(pl.Series(key, cuts[piece]), ends)
