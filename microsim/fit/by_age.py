"""For the disease fits: from tables to arrays by cell and age, and back to short tidy rows."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.tables import AGES, Strata, Table, to_probability
from microsim.tables.rows import Integers

DURATION = "years_since_diagnosis"


def strata_of(*tables: Table | None) -> Strata:
    """Every combination of sex and group that some input tells apart."""

    def labels(key: str) -> tuple[str, ...]:
        return max((table.labels(key) or () for table in tables if table is not None), key=len)

    return Strata(sexes=labels("sex"), groups=labels("group"))


def shares(strata: Strata, table: Table) -> Floats:
    return strata.read(table, high=1.0).T


def probabilities(strata: Strata, table: Table, **more: range) -> Floats:
    values = strata.array(table.chances(strata.axes(None, **more)))
    return np.moveaxis(to_probability(values, table.unit), -1, 0)


def by_duration(strata: Strata, table: Table | None) -> Floats:
    """Probabilities by cell, age and years since diagnosis, to the last year that differs; 0 with no table."""
    if table is None:
        return np.zeros((strata.cells, AGES, 1))
    chances = probabilities(strata, table, **{DURATION: range(AGES)})
    changes = np.flatnonzero(np.diff(chances).any(axis=(0, 1)))
    return chances[:, :, : changes[-1] + 2 if changes.size else 1]


def age_bands(strata: Strata, table: Table) -> Integers:
    """For each age, the number of the table's age band that it falls in, counted from 0."""
    return table.grid(strata.axes()).band.get("age", np.zeros(AGES, dtype=np.int64))


def short_rows(strata: Strata, values: Floats, durations: Sequence[int] | None = None) -> pl.DataFrame:
    """A table of four significant digits, in which neighbouring ages with the same values share a band."""
    staged = values if durations else values[:, :, None]
    rounded = np.array([float(f"{value:.4g}") for value in staged.ravel()]).reshape(staged.shape)
    rows = []
    for names, by_age in zip(product(*strata.cell_axes.values()), rounded, strict=True):
        starts = [0, *(np.flatnonzero(np.diff(by_age, axis=0).any(axis=1)) + 1).tolist()]
        for first, following in zip(starts, [*starts[1:], AGES], strict=True):
            rows += [
                (*names, first, following - 1, years, value)
                for years, value in zip(durations or [0], by_age[first].tolist(), strict=True)
            ]
    frame = pl.DataFrame(rows, schema=[*strata.cell_axes, "age", "age_end", DURATION, "value"], orient="row")
    return frame if durations else frame.drop(DURATION)
