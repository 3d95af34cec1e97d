"""What the reader of a layout finds, and what the user chooses from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from microsim.importers.files import Page
from microsim.tables import Unit
from microsim.tables.cells import LINE

KEYS = ("year", "age", "sex", "group", "level", "dose")
VALUES = ("value", "lower", "upper", "sample_size")
Bundle = Literal["population", "disease", "risk factor"]


@dataclass(frozen=True)
class Choices:
    """The flags of `microsim import` that settle what is read."""

    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Keep the rows that have any of these values."""
    start: int | None = None
    """The year whose counts are the population's `people`."""
    sheet: str | None = None
    levels: Mapping[str, str] = field(default_factory=dict)
    """New names for a risk factor's levels."""
    decimal: Literal[".", ","] | None = None


@dataclass(frozen=True)
class Figures:
    """One table. A reader gives its rows as text, and `settle` makes them numbers."""

    name: str
    """Its key in the YAML file, with dots between nested keys."""
    rows: pl.DataFrame
    """Any of `KEYS` and `VALUES`, then `LINE`. Another column, such as `area` with its `area_code`, is a choice."""
    page: Page
    source: str
    bundle: Bundle | None = None
    """The kind of bundle that takes it. With none, it is for fitting or checking."""
    unit: Unit | None = None
    per: float = 1
    """What the publisher's values are out of. They are written out of 1."""
    kind: Literal["counts", "shares"] | None = None
    """Counts must add up to the file's own totals, and shares cannot pass 1."""
    open_from: int | None = None
    """An oldest age of at least this stands for all older ages."""
    defaults: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What is chosen if the user does not choose."""
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Other keys of the bundle that go with it."""
    evidence: Literal["published", "estimated"] = "published"
    notes: Sequence[str] = ()


def text_rows(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    """A frame of text from rows that end with their line."""
    return pl.DataFrame(list(rows), schema={**dict.fromkeys(names, pl.String), LINE: pl.Int64}, orient="row")


def pick(table: pl.DataFrame, **names: str | Sequence[str]) -> pl.DataFrame:
    """Columns under new names: for each, the first of its candidates that the table has, if any."""
    candidates = {new: [old] if isinstance(old, str) else old for new, old in names.items()}
    found = {new: next((name for name in old if name in table.columns), None) for new, old in candidates.items()}
    return table.select(*(pl.col(old).alias(new) for new, old in found.items() if old), LINE)


def stack(table: pl.DataFrame, key: str, columns: Mapping[str, str], **names: str | Sequence[str]) -> pl.DataFrame:
    """A long table from one that has a column for each label of `key`. `columns` goes from label to column."""
    return pl.concat(
        pick(table, value=column, **names).with_columns(pl.lit(label).alias(key))
        for label, column in columns.items()
        if column in table.columns
    )
