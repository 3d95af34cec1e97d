"""A scenario's tables as arrays of draw × year × age band × sex × group, of length one along what does not vary."""

from collections.abc import Callable, Iterator
from copy import copy
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats, ratio
from microsim.models.attribution.bands import BandedStrata
from microsim.models.attribution.inputs import Inputs
from microsim.scenario import Draws
from microsim.settings import Settings
from microsim.tables import AGES, SEXES, UNGROUPED, Axes, Grid, Table, to_probability

_STRATA = ("age", "sex", "group")
_HALVING = 5
"""Within an open age band, weights halve over this many years."""


class BandReader:
    """The strata are those of `deaths`. A sweep's draws are not `central`: they are held to limits, not refused."""

    def __init__(self, inputs: Inputs, draws: Draws, warn: Callable[[str], None], *, central: bool) -> None:
        assert inputs.deaths and inputs.end is not None
        self.draws, self.warn, self.central = draws, warn, central
        start, end = inputs.start, inputs.end
        self._end = range(end, end + 1)
        self._both = self._end if start is None else range(start, end + 1, end - start)
        sexes = [sex for sex in SEXES if sex in (inputs.deaths.labels("sex") or SEXES)]
        groups = inputs.deaths.labels("group") or UNGROUPED
        edges = _edges(inputs, inputs.deaths)
        self.strata = BandedStrata(self._end, groups, sexes, area=inputs.population.name, edges=edges)
        self._ages = range(edges[0], edges[-1])
        self._starts = np.array(edges[:-1]) - self._ages.start
        self._weights = self._people(inputs.population.people or inputs.deaths)
        self._counts: dict[int, Floats] = {}
        self._by_sex = any(table.labels("sex") for table in _tables(inputs))
        self.merges_ages = self._is_finer(self._grid(inputs.deaths, self._end))

    def _axes(self, years: range, step: int = 1) -> Axes:
        return self.strata.axes(self._ages[::step]) | {"year": years}

    def _grid(self, table: Table, years: range, **options: Any) -> Grid:
        for key, known in self.strata.cell_axes.items():
            if (len(known) == 1) and len(labels := table.labels(key) or ()) > 1:
                cure = f"Give `deaths` by {key} too, or keep one here, as in `where: {{{key}: {labels[-1]}}}`."
                raise table.refuse("", f"This varies by {key}, but `deaths` does not.", cure)
        return table.grid(self._axes(years), **options)

    def _is_finer(self, grid: Grid) -> bool:
        """Whether any of a table's age bands begins inside a stratum."""
        return bool(np.setdiff1d(_breaks(grid), self._starts).size)

    def among(self, patients: Table) -> "BandReader":
        """A reader that averages narrower bands over these patients, where it knows their ages within a stratum."""
        grid = self._grid(patients, self._end, additive=_STRATA)
        if not self._is_finer(grid):
            return self
        starts, reader = np.append(0, _breaks(grid)), copy(self)
        per_head = np.add.reduceat(grid.values, starts, axis=1) / np.add.reduceat(self._weights, starts, axis=1)
        reader._weights = self._weights * np.repeat(per_head, np.diff(starts, append=len(self._ages)), axis=1) + 1e-12
        return reader

    def _people(self, table: Table) -> Floats:
        """Weights by year × single age × sex × group. None is zero, so that an empty stratum still has a mean."""
        grid = self._grid(table, self._end, additive=_STRATA)
        weights = np.array(grid.values)
        if "age" in grid.keys and self._ages.stop == AGES:
            oldest = grid.band["age"] == grid.band["age"][-1]
            taper = 0.5 ** (np.arange(oldest.sum()) / _HALVING)
            weights[:, oldest] *= (taper / taper.mean())[:, None, None]
        return weights + 1e-12

    def _pieces(self, table: Table, grid: Grid, years: range, low: float, high: float) -> tuple[Floats, int]:
        """A table's draws at the fewest evenly spaced ages that catch every band, and the years between those."""
        step = int(np.gcd.reduce([*_breaks(grid), *self._starts])) or len(self._ages)
        values = self.draws.grid(table, self._axes(years, step), low=low, high=high).values
        return values[tuple(slice(None if stride else 1) for stride in values.strides)], step

    def _banded(self, values: Floats, weights: Floats, step: int) -> Floats:
        """The sum over each band's ages of `weights` times the value of the piece that the age is in."""
        weighted = values * np.add.reduceat(weights, np.arange(0, len(self._ages), step), axis=1)
        return (
            weighted if weighted.shape[2] == len(self._starts) else np.add.reduceat(weighted, self._starts // step, 2)
        )

    def _level(self, table: Table, years: range, low: float, high: float) -> Floats:
        grid = self._grid(table, years, low=low, high=high)
        self._doubt_years(table, grid, years)
        values, step = self._pieces(table, grid, years, low, high)
        if values.shape[2] in (1, len(self._starts)):
            return values
        return self._banded(values, self._weights, step) / np.add.reduceat(self._weights, self._starts, axis=1)

    def level(self, table: Table, *, low: float = 0.0, high: float = inf) -> Floats:
        """A share, mean or ratio in the end year. Narrower bands are averaged over their people."""
        return self._level(table, self._end, low, high)

    def both_years(self, table: Table, *, low: float = 0.0, high: float = inf) -> tuple[Floats, Floats]:
        """As `level`, in the start year and the end year."""
        values = self._level(table, self._both, low, high)
        return values[:, :1], values[:, -1:]

    def probability(self, table: Table) -> Floats:
        self._grid(table, self._end)
        table.chances(self._axes(self._end))
        assert table.unit
        values = self.level(table, high=1 if table.unit == "probability" else inf)
        return np.asarray(to_probability(values, table.unit))

    def _count(self, table: Table, years: range) -> Floats:
        grid = self._grid(table, years, additive=_STRATA)
        self._doubt_years(table, grid, years)
        self._doubt_spread(table, grid)
        values, step = self._pieces(table, grid, years, 0, inf)
        return self._banded(values, ratio(grid.values, table.grid(self._axes(years)).values, 0.0), step)

    def count(self, table: Table) -> Floats:
        """People or deaths in the end year."""
        if id(table) not in self._counts:
            self._counts[id(table)] = self._count(table, self._end)
        return self._counts[id(table)]

    def counts(self, table: Table) -> tuple[Floats, Floats]:
        """As `count`, in the start year and the end year."""
        values = self._count(table, self._both)
        return values[:, :1], values[:, -1:]

    def over_groups(self, values: Floats) -> Floats:
        weights = np.add.reduceat(self._weights, self._starts, axis=1)
        return np.asarray((values * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))

    def where(self, marked: NDArray[np.bool_]) -> str:
        """The first of the marked strata, in words."""
        strata = self.strata
        _, _, band, sex, group = np.argwhere(np.broadcast_to(marked, (1, *strata.shape)))[0]
        return strata.describe(range(strata.edges[band], strata.edges[band + 1]), sex * len(strata.groups) + group)

    def _doubt_years(self, table: Table, grid: Grid, years: range) -> None:
        if len(years) > 1 and (grid.last_year is None or grid.last_year < years[-1]):
            lacks = "has no `year`, so nothing changes" if grid.last_year is None else f"ends in {grid.last_year}"
            self.warn(f"{table.place()}: This table {lacks}. The comparison is of {years[0]} with {years[-1]}.")
        elif grid.last_year is not None and grid.last_year < years[-1]:
            self.warn(f"{table.place()}: This table ends in {grid.last_year}, and is used for {years[-1]}.")

    def _doubt_spread(self, table: Table, grid: Grid) -> None:
        """Counts shared out evenly would give the young the deaths and patients of the old."""
        coarse = [key for key, size in zip(_STRATA, self.strata.shape[1:], strict=True) if size > 1]
        coarse = [key for key in coarse if key not in grid.keys and (key != "sex" or self._by_sex)]
        if "age" in grid.keys and (np.diff(grid.band["age"])[self._starts[1:] - 1] == 0).any():
            coarse.insert(0, "age")
        if coarse:
            self.warn(
                f"{table.place()}: These counts are coarser than the strata by {' and '.join(coarse)}, so they are "
                "divided evenly. Give them for each stratum: `microsim fit population` estimates that from margins."
            )


def _breaks(grid: Grid) -> NDArray[np.intp]:
    """Where each of a table's age bands but the first begins."""
    return np.flatnonzero(np.diff(grid.band.get("age", [0]))) + 1


def _tables(value: Any) -> Iterator[Table]:
    if isinstance(value, Table):
        yield value
    elif isinstance(value, Settings | dict):
        for item in dict(value).values():
            yield from _tables(item)


def _edges(inputs: Inputs, deaths: Table) -> list[int]:
    """The bands' first ages, and one past the oldest age that has deaths."""
    frame = deaths.frame()
    if "age" not in frame.columns:
        return [*(inputs.age_bands or [0]), AGES]
    firsts = sorted(age for age in frame["age"].unique() if age < AGES) or [0]
    stop = min(int(frame["age_end"].fill_null(AGES).to_numpy().max()) + 1, AGES)
    if inputs.age_bands and (inputs.age_bands[0] < firsts[0] or inputs.age_bands[-1] >= stop):
        raise inputs.refuse("age_bands", f"`deaths` covers only ages {firsts[0]} to {stop - 1}.", "Keep within them.")
    return [*(inputs.age_bands or firsts), stop]
