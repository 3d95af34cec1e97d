"""Tables by years since diagnosis."""

import numpy as np

from microsim import tables
from microsim.engine.arrays import Array
from microsim.processes.transitions.hazards import DURATIONS, Staged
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
