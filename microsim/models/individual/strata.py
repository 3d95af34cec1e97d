"""Users' tables as arrays over one area's years, ages and cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.engine.arrays import Array
from microsim.processes.hazards import DURATIONS, Staged
from microsim.settings import Settings
from microsim.tables import AGES, SEXES, Grid, Table

SINCE_DIAGNOSIS = "years_since_diagnosis"
UNGROUPED = ("all",)


@dataclass(frozen=True)
class Strata:
    """Arrays are year × age × any further keys × cell. The year axis has length one if the table has no years."""

    years: range
    groups: Sequence[str]

    @property
    def cells(self) -> int:
        return len(SEXES) * len(self.groups)

    @property
    def at_start(self) -> "Strata":
        return Strata(self.years[:1], self.groups)

    def axes(self, ages: range = range(AGES), **more: range | Sequence[str]) -> dict[str, range | Sequence[str]]:
        return {"year": self.years, "age": ages, **more, "sex": SEXES, "group": self.groups}

    def array(self, grid: Grid) -> Array:
        values = grid.values if "year" in grid.keys else grid.values[:1]
        return values.reshape(*values.shape[:-2], self.cells)

    def read(self, table: Table, **limits: Any) -> Array:
        return self.array(table.grid(self.axes(), **limits))

    def every_year(self, values: Array) -> Array:
        return np.broadcast_to(values, (len(self.years), *values.shape[1:]))

    def timeless(self, table: Table, **more: range | Sequence[str]) -> Array:
        """A table that may not vary by year, with no year axis."""
        axes = self.axes(range(AGES), **more)
        values = table.grid({key: axis for key, axis in axes.items() if key != "year"}).values
        return values.reshape(*values.shape[:-2], self.cells)

    def years_with_inputs(self, grid: Grid) -> int:
        return max(1, min(len(self.years), (grid.last_year or 0) - self.years.start + 1))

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

    def check_groups(self, settings: Settings) -> None:
        """Refuse tables by group, as most bundled ones are, for a population that has no groups."""
        if tuple(self.groups) != UNGROUPED:
            return
        for key, table in settings:
            if isinstance(table, Table) and (groups := table.labels("group") or UNGROUPED) != UNGROUPED:
                problem = f"It is by group ({', '.join(groups)}), but the population has no groups."
                cure = "Give the population's `people` a `group` column with those labels, or replace this table."
                raise settings.refuse(key, problem, cure)

    def describe(self, age: int, cell: int) -> str:
        sex, group = divmod(int(cell), len(self.groups))
        return f"age {age}, {SEXES[sex]}" + (f", group {self.groups[group]}" if len(self.groups) > 1 else "")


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
