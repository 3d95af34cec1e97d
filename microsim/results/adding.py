"""Which columns of a model's tables add up, and over which keys they do not.

The rules go by name, so that they hold for stored folders and for any model that uses the shared names.
"""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

import polars as pl

EVERY_KEY = "*"
ALWAYS_APART = ("arm", "area", "measure", "unit", "factor", "level", "item", "event", "intervention", "parameter")
"""Keys over which a sum means nothing, or may count the same people twice."""
_TIME = ("year", "cycle", "month", "week", "day", "time")
_KEPT_APART: Mapping[str, Sequence[str]] = {
    "*.people": _TIME,
    "*.prevalent*": (*_TIME, "disease"),
    "*.unadjusted": ("component", "cause", "treatment"),
    "validation.expected": _TIME,
    "validation.simulated": _TIME,
    "validation.*": [EVERY_KEY],
    "histories.*": [EVERY_KEY],
    "evaluation.health": [EVERY_KEY],
    "evaluation.threshold": [EVERY_KEY],
    "evaluation.aversion": [EVERY_KEY],
}
"""By `table.column`. The first that matches holds."""
_NOT_AN_AMOUNT = re.compile(
    r"(^|_)(rate|ratio|share|proportion|fraction|percent|probability|prevalence|per|mean|median|expectancy|gap|sii|rii"
    r"|trend|se|sd|lower|upper)(_|$)"
)
_RELATIVE_UNIT = r"(?i)[/%]|\b(per|rate|ratio|share|proportion|fraction|percent|probability)\b"
_WHOLE_NUMBER_KEYS = ("draw", "year", "age", "age_end", "batch", "cycle", "person")


def kept_apart(table: str, column: str, declared: Mapping[str, Sequence[str]]) -> Sequence[str] | None:
    """The keys over which a column does not add, by what its model has `declared` or else by name.

    `None` if only its rows' `unit` can tell.
    """
    for pattern, keys in (*declared.items(), *_KEPT_APART.items()):
        if fnmatchcase(f"{table}.{column}", pattern):
            return [keys] if isinstance(keys, str) else keys
    return [EVERY_KEY] if _NOT_AN_AMOUNT.search(column) else None


def has_unit(table: str, column: str) -> bool:
    """Whether the table's `unit`, if it has one, is this column's."""
    return table != "risk_factors" or column == "mean"


def is_relative() -> pl.Expr:
    """True of rows whose `unit` is a rate, a ratio or a share."""
    return pl.col("unit").cast(pl.String).str.contains(_RELATIVE_UNIT).fill_null(False)


def keys_of(rows: pl.LazyFrame, variant: Sequence[str]) -> list[str]:
    """The columns that label a sweep's rows, given those that tell its variants apart."""

    def labels_rows(column: str, kind: pl.DataType) -> bool:
        if not kind.is_integer() or column in (*_WHOLE_NUMBER_KEYS, *variant):
            return not (kind.is_float() or kind == pl.Boolean)
        # Whole numbers may label rows or count things. Those that label them add up to the same in every run.
        totals = rows.group_by("draw", *variant).agg(pl.col(column).sum())
        settings = [key for key in variant if key != "seed"]
        kinds = pl.col(column).n_unique().over(settings) if settings else pl.col(column).n_unique()
        return bool((totals.select(kinds.max()).collect(engine="streaming").item() or 1) == 1)

    return [column for column, kind in rows.collect_schema().items() if labels_rows(column, kind)]
