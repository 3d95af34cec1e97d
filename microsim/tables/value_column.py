"""Which column holds a table's values."""

from collections.abc import Collection

from microsim.errors import nearest
from microsim.tables.grid import Axes
from microsim.tables.keys import KEYS, column_name, sex_of
from microsim.tables.rows import Rows


def named_column(rows: Rows, column: str | None) -> str:
    """The one that the user named, or else `value`."""
    name = column_name(column or "value")
    if name not in rows.names:
        raise rows.origin.refuse(f"There is no column '{column or name}'.", nearest(name, rows.names))
    return name


def value_column(rows: Rows, column: str | None, axes: Axes, spread: Collection[str]) -> str:
    """The value column, once every other is accounted for: as one of `axes`, or as the values' `spread`."""
    ends = {f"{key}_end" for key, axis in axes.items() if isinstance(axis, range) and key in rows.names}
    known = {*axes, *ends, *rows.pinned, *spread}
    spare = [name for name in rows.names if name not in known]
    chosen = named_column(rows, column) if column is not None or "value" in spare else _only_candidate(rows, spare)
    if column is None and "sex" in axes and "sex" not in rows.names and sex_of(chosen):
        raise rows.origin.refuse(
            f"The only values are in column '{chosen}', and would stand for both sexes.",
            f"Add a column for the other sex, with 0 if it has none; or if both are meant, add `column: {chosen}`.",
        )
    for name in spare:
        if name == chosen or (column is not None and name not in KEYS and rows.is_numeric(name)):
            continue
        raise rows.origin.refuse(
            f"Column '{name}' is not a key of this table, which may vary by {', '.join(axes) or 'nothing'}.",
            f"Rename it with `columns: {{{name}: ...}}`, keep one of its values with `where: {{{name}: ...}}`, "
            f"or drop it with `ignore: [{name}]`.",
        )
    return chosen


def _only_candidate(rows: Rows, spare: list[str]) -> str:
    candidates = [name for name in spare if name not in KEYS]
    if len(candidates) > 1:
        candidates = [name for name in candidates if rows.is_numeric(name)]
    if not candidates:
        raise rows.origin.refuse(f"There are no values among {', '.join(rows.names)}.", "Add a column `value`.")
    if len(candidates) > 1:
        raise rows.origin.refuse(
            f"Several columns could hold the values: {', '.join(candidates[:12])}.",
            "Name one with `column`, rename keys with `columns`, or, if the names are values of one key, "
            "say which, as in `across: group`.",
        )
    return candidates[0]
