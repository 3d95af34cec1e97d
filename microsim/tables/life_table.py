"""Telling a life table's yearly q(x) from an abridged table's, which is for a whole band."""

import numpy as np

from microsim.errors import InputError
from microsim.tables.grid import Axes, Floats, Grid
from microsim.tables.table import Table

_FEW_REACH, _ABRIDGED_BANDS, _WIDE = 100, 10, 4
_HIGHEST_YEARLY = {82: 0.2, 87: 0.3, 92: 0.42}
"""Assumed ceilings on a population's yearly chance of death, by age. Five years' chance seldom stays below all."""


def read_life_table(table: Table, axes: Axes) -> Grid:
    """As `Table.chances`, for axes with a range of ages. Probabilities that seem to span whole bands are refused."""
    grid = table.chances(axes)
    if table.unit == "probability" and "age" in grid.keys:
        ages = axes["age"]
        assert isinstance(ages, range)
        by_age = np.moveaxis(grid.values, list(axes).index("age"), 0).reshape(len(ages), -1)
        _check_last_band(table, ages, grid, by_age)
        _check_old_ages(table, ages, grid, by_age)
    return grid


def _check_last_band(table: Table, ages: range, grid: Grid, by_age: Floats) -> None:
    """Life tables end with q = 1. That is no yearly chance at an age that many reach, nor after abridged bands."""
    band = grid.band["age"]
    last = int(np.argmax(band == band[-1]))
    abridged = last > 1 and band[last - 1] == band[last - 2] and band[last] >= _ABRIDGED_BANDS
    if last and (ages[last] < _FEW_REACH or abridged) and (by_age[last] == 1).all():
        raise _for_a_band(table, f"Everyone would die within a year of reaching {ages[last]}: this q(x) is")


def _check_old_ages(table: Table, ages: range, grid: Grid, by_age: Floats) -> None:
    band = grid.band["age"]
    if band[-1] < _ABRIDGED_BANDS:
        return
    for age, highest in _HIGHEST_YEARLY.items():
        if age in ages:
            at = ages.index(age)
            is_wide = band[at] != band[-1] and (band == band[at]).sum() >= _WIDE
            if is_wide and (chance := by_age[at].mean()) > highest * table.scale:
                raise _for_a_band(table, f"{chance:.0%} would die in a year at age {age}: this q(x) seems to be")


def _for_a_band(table: Table, sign: str) -> InputError:
    cure = "Give the table's m(x), or -ln(1 - q) divided by the years that q spans, with `unit: rate`."
    return table.refuse("", f"{sign} for a whole band, not for one year.", cure)
