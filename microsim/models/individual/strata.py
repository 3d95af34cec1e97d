"""Tables by years since diagnosis, and tables that cover only some ages."""

import numpy as np

from microsim import tables
from microsim.engine.arrays import Array
from microsim.processes.hazards import DURATIONS, Staged
from microsim.tables import AGES, Table

SINCE_DIAGNOSIS = "years_since_diagnosis"


class Strata(tables.Strata):
    """One area's strata, which can also read a table by years since diagnosis."""

    def staged(self, table: Table, *, chances: bool = False, by_year: bool = True, high: float = np.inf) -> Staged:
        """A table that may vary by years since diagnosis."""
        axes = self.axes(range(AGES), **{SINCE_DIAGNOSIS: range(DURATIONS)})
        if not by_year:
            del axes["year"]
        grid = table.chances(axes) if chances else table.grid(axes, high=high)
        values = grid.values if by_year else grid.values[None]
        values = values if "year" in grid.keys else values[:1]
        values = values if SINCE_DIAGNOSIS in grid.keys else values[:, :, :1]
        return in_stages(values.reshape(*values.shape[:3], self.cells))


def in_stages(values: Array) -> Staged:
    """Merge runs of durations with equal values. `values` is year × age × duration × cell; the last duration holds."""
    begins = np.append(True, (values[:, :, 1:] != values[:, :, :-1]).any(axis=(0, 1, 3)))
    stage = np.cumsum(begins) - 1
    return Staged(values[:, :, begins], stage[np.minimum(np.arange(DURATIONS), len(stage) - 1)])


def covered_ages(table: Table) -> range:
    """The ages from a table's youngest to its oldest, for tables in which other ages mean none."""
    frame = table.frame()
    if "age" not in frame.columns:
        return range(AGES)
    ends = frame["age_end"].fill_null(AGES - 1).to_numpy()
    return range(min(int(frame["age"].to_numpy().min()), AGES - 1), min(int(ends.max()), AGES - 1) + 1)


def at_all_ages(values: Array, ages: range) -> Array:
    """Year × age × cell over `ages`, with zero at the others."""
    return np.pad(values, ((0, 0), (ages.start, AGES - ages.stop), (0, 0)))
