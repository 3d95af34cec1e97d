"""The strata that the disease fits work in: from tables to arrays by stratum and age, and back to short tidy rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.tables import AGES, Table, to_probability
from microsim.tables.rows import Integers

DURATION = "years_since_diagnosis"


@dataclass(frozen=True)
class Strata:
    """Every combination of sex and group that some input tells apart. Arrays have these on their first axis."""

    labels: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, *tables: Table | None) -> "Strata":
        labels: dict[str, tuple[str, ...]] = {}
        for key in ("sex", "group"):
            found = [names for table in tables if table is not None and (names := table.labels(key))]
            if found:
                labels[key] = max(found, key=len)
        return cls(labels)

    @property
    def axes(self) -> dict[str, range | Sequence[str]]:
        return {**self.labels, "age": range(AGES)}

    @property
    def names(self) -> list[tuple[str, ...]]:
        return list(product(*self.labels.values()))

    def describe(self, stratum: int, age: int | None = None) -> str:
        named = [f"{key} {name}" for key, name in zip(self.labels, self.names[stratum], strict=True)]
        return ", ".join(["all ages" if age is None else f"age {age}", *named])

    def shares(self, table: Table) -> Floats:
        return np.asarray(table.grid(self.axes, high=1.0).values).reshape(-1, AGES)

    def probabilities(self, table: Table) -> Floats:
        values = table.chances(self.axes).values
        assert table.unit is not None
        return np.asarray(to_probability(values, table.unit)).reshape(-1, AGES)

    def by_duration(self, table: Table | None) -> Floats:
        """Probabilities by stratum, age and years since diagnosis, to the last year that differs; 0 with no table."""
        if table is None:
            return np.zeros((len(self.names), AGES, 1))
        values = table.chances({**self.axes, DURATION: range(AGES)}).values
        assert table.unit is not None
        chances = np.asarray(to_probability(values, table.unit)).reshape(-1, AGES, AGES)
        changes = np.flatnonzero(np.diff(chances).any(axis=(0, 1)))
        return chances[:, :, : changes[-1] + 2 if changes.size else 1]

    def bands(self, table: Table) -> Integers:
        """For each age, the number of the table's age band that it falls in, counted from 0."""
        return table.grid(self.axes).band.get("age", np.zeros(AGES, dtype=np.int64))

    def rows(self, values: Floats, durations: Sequence[int] | None = None) -> pl.DataFrame:
        """A table of four significant digits, in which neighbouring ages with the same values share a band."""
        by_duration = values if durations else values[:, :, None]
        rounded = np.array([float(f"{value:.4g}") for value in by_duration.ravel()]).reshape(by_duration.shape)
        rows = []
        for names, by_age in zip(self.names, rounded, strict=True):
            starts = [0, *(np.flatnonzero(np.diff(by_age, axis=0).any(axis=1)) + 1).tolist()]
            for first, following in zip(starts, [*starts[1:], AGES], strict=True):
                rows += [
                    (*names, first, following - 1, years, value)
                    for years, value in zip(durations or [0], by_age[first].tolist(), strict=True)
                ]
        frame = pl.DataFrame(rows, schema=[*self.labels, "age", "age_end", DURATION, "value"], orient="row")
        return frame if durations else frame.drop(DURATION)
