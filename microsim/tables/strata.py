"""The years, ages, sexes and groups that a model works in, and users' tables as arrays over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np

from microsim.settings import Settings
from microsim.tables.grid import Floats, Grid
from microsim.tables.keys import AGES, SEXES
from microsim.tables.table import Table

UNGROUPED = ("all",)


@dataclass(frozen=True)
class Strata:
    """Arrays are year × age × any further keys × cell, where a cell is a sex and a group.

    An axis with no labels is left out. The year axis has length one if the table has no years.
    """

    years: range = range(0)
    groups: Sequence[str] = ()
    sexes: Sequence[str] = SEXES
    ages: range = range(AGES)

    @property
    def cell_axes(self) -> dict[str, Sequence[str]]:
        return {key: labels for key, labels in (("sex", self.sexes), ("group", self.groups)) if labels}

    @property
    def cells(self) -> int:
        return prod(map(len, self.cell_axes.values()))

    @property
    def at_start(self) -> Self:
        return replace(self, years=self.years[:1])

    def axes(self, ages: range | None = None, **more: range | Sequence[str]) -> dict[str, range | Sequence[str]]:
        years = {"year": self.years} if self.years else {}
        return {**years, "age": self.ages if ages is None else ages, **more, **self.cell_axes}

    def array(self, grid: Grid) -> Floats:
        """A grid over `axes`, by cell."""
        values = grid.values[:1] if self.years and "year" not in grid.keys else grid.values
        return values.reshape(*values.shape[: values.ndim - len(self.cell_axes)], self.cells)

    def read(self, table: Table, **limits: Any) -> Floats:
        return self.array(table.grid(self.axes(), **limits))

    def timeless(self, table: Table, **more: range | Sequence[str]) -> Floats:
        """A table that may not vary by year, with no year axis."""
        strata = replace(self, years=range(0))
        return strata.array(table.grid(strata.axes(None, **more)))

    def every_year(self, values: Floats) -> Floats:
        return np.broadcast_to(values, (len(self.years), *values.shape[1:]))

    def years_with_inputs(self, grid: Grid) -> int:
        return max(1, min(len(self.years), (grid.last_year or 0) - self.years.start + 1))

    def check_groups(self, settings: Settings) -> None:
        """Refuse tables by group, as most bundled ones are, for a population that has no groups."""
        if tuple(self.groups) != UNGROUPED:
            return
        for key, table in settings:
            if isinstance(table, Table) and (groups := table.labels("group") or UNGROUPED) != UNGROUPED:
                problem = f"It is by group ({', '.join(groups)}), but the population has no groups."
                cure = "Give the population's `people` a `group` column with those labels, or replace this table."
                raise settings.refuse(key, problem, cure)

    def describe(self, age: int | range | None, cell: int) -> str:
        """Such as `age 40, female, group 2`. `None` stands for all ages."""
        sex, group = divmod(int(cell), len(self.groups) or 1)
        if isinstance(age, range):
            words = [f"ages {age[0]} to {age[-1]}"]
        else:
            words = ["all ages" if age is None else f"age {age}"]
        words += self.sexes[sex : sex + 1]
        return ", ".join([*words, f"group {self.groups[group]}"] if len(self.groups) > 1 else words)
