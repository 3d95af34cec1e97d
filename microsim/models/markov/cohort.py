"""Who is followed and for how long, and the scenario's tables as arrays."""

from collections.abc import Callable
from math import inf

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError, Place
from microsim.formulas import parse
from microsim.models.markov.inputs import Formula, Inputs
from microsim.scenario import Draws
from microsim.tables import AGES, SEXES, Axes, Grid, Table

_OPEN_BAND_SHARE = 0.01

Integers = NDArray[np.int64]
Marks = NDArray[np.bool_]


class Cohort:
    """Arrays are phase × sex × group × age, with length one along any axis by which they do not vary.

    A phase is a run of cycles in which no input changes, so a model costs little more for having many cycles.
    """

    def __init__(self, inputs: Inputs, draws: Draws, warn: Callable[[str], None]) -> None:
        self.inputs, self.warn = inputs, warn
        self.groups = inputs.population.people.labels("group") or ("all",)
        people, self.aged = self._people()
        self.group_sizes = people.sum(axis=(0, 2))
        present = np.flatnonzero(people.any(axis=(0, 1)))
        if inputs.years is None and not self.aged:
            raise inputs.refuse("years", "A cohort with no ages has no lifetime.", "Give `years`.")
        if len(inputs.age_bands) > 1 and not self.aged:
            cure = "Give `population.people` by age, or remove this."
            raise inputs.refuse("age_bands", "The cohort has no ages.", cure)
        youngest = int(present[0])
        years = inputs.years or AGES - youngest
        self.cut_off: dict[Place, int] = {}
        """The inputs that give out before the oldest age, each with the first age that it lacks."""
        self.entering = range(youngest, int(present[-1]) + 1)
        self.ages, self._stops = self._ages(int(present[-1]) + years) if self.aged else (range(1), {})
        self.cycles = range(1, years * inputs.cycles_per_year + 1)
        self.elapsed = np.arange(len(self.cycles)) // inputs.cycles_per_year
        self.people = people[None, :, :, youngest : self.entering.stop].repeat(draws.count, axis=0)
        """Those who enter the cohort, in each draw."""
        if inputs.prevalence:
            grid = draws.grid(inputs.prevalence, {"sex": SEXES, "group": self.groups, "age": self.entering}, high=1)
            self._demand_ages(inputs.prevalence, "age" in grid.keys)
            self.people *= grid.values
        self._read_quantities(range(inputs.start, inputs.start + years), draws)

    def _people(self) -> tuple[Floats, bool]:
        """Sex × group × age, and whether they have ages."""
        inputs, population = self.inputs, self.inputs.population
        axes: Axes = {"sex": SEXES, "group": self.groups, "age": range(AGES)}
        grid = population.people.grid(axes, additive=axes, fill=0)
        people, ages = grid.values.copy(), grid.band.get("age")
        if inputs.composition:
            if grid.keys - {"group"}:
                raise inputs.refuse("composition", "The people have ages or sexes.", "Give them by group alone.")
            weights = inputs.composition.grid(axes, additive=axes, fill=0)
            totals, ages = weights.values.sum(axis=(0, 2)), weights.band.get("age")
            if not totals.all():
                raise inputs.refuse("composition", f"Group {self.groups[totals.argmin()]} has no weight.", "Add some.")
            people = weights.values * (people.sum(axis=(0, 2)) / totals)[:, None]
        if not people.any():
            raise population.refuse("people", "There are no people.", "Give a number above 0.")
        if ages is None:
            return people.sum(axis=2, keepdims=True), False
        oldest = np.flatnonzero(ages == ages[-1])
        if ages[-1] >= 0 and len(oldest) > 1 and people[..., oldest].sum() > _OPEN_BAND_SHARE * people.sum():
            self.warn(
                f"{(inputs.composition or population.people).place()}: The band from age {oldest[0]} is spread "
                f"evenly to {AGES - 1}, so its people average {oldest.mean():.0f}. Give it a last age, or use narrower "
                "bands."
            )
        return people, True

    def _ages(self, stop: int) -> tuple[range, dict[int, int]]:
        """The ages to tell apart, of those before `stop`, and the age at which to stop reading each table.

        Past the oldest that any input tells apart, one position serves for all.
        """
        needed, stops = min(stop, AGES), {}
        for quantity in self.inputs.quantities() if stop > AGES else ():
            if isinstance(quantity, Formula):
                needed = stop if "age" in parse(quantity.formula)[1] else needed
            elif quantity.value is None and "age" in (rows := quantity.frame()).columns:
                ends = rows["age_end"].cast(pl.Int64).fill_null(stop).to_numpy()
                if ends.max() + 1 < stop:
                    self.cut_off[quantity.place()] = int(ends.max()) + 1
                stops[id(quantity)] = min(max(int(rows["age"].to_numpy().max()) + 1, AGES), stop)
        return range(self.entering.start, max([needed, *stops.values()])), stops

    def _grid(self, table: Table, axes: Axes, draws: Draws) -> Grid:
        """A fault in the rows past 110 stops nothing: they are left out."""
        low, high = limits(table)
        ages = range(self.ages.start, self._stops.get(id(table), min(self.ages.stop, AGES)))
        if ages.stop > AGES:
            try:
                table.grid({**axes, "age": ages}, low=low, high=high)
            except InputError:
                self.cut_off[table.place()], ages = AGES, range(ages.start, AGES)
        return draws.grid(table, {**axes, "age": ages}, low=low, high=high)

    def _demand_ages(self, quantity: Table | Formula, by_age: bool) -> None:
        if by_age and not self.aged:
            cure = "Give the people by age, as in `population: {people: [{age: 50, value: 1000}]}`."
            raise quantity.refuse("", "This varies by age, but the cohort has no ages.", cure)

    def _check_keys(self, table: Table) -> None:
        rows = table.frame()
        if "group" in rows.columns and not self.inputs.population.people.labels("group"):
            cure = "Give `population.people` by group."
            raise table.refuse("", "This varies by group, but the cohort has no groups.", cure)
        if "cycle" in rows.columns and (rows["cycle"].cast(pl.String).str.extract(r"^(\d+)") == "0").any():
            raise table.refuse("", "There is a row for cycle 0, but the first cycle is 1.", "Number them from 1.")

    def _read_quantities(self, years: range, draws: Draws) -> None:
        axes: Axes = {"year": years, "cycle": self.cycles, "sex": SEXES, "group": self.groups}
        self.by_cycle: set[int] = set()
        """The identities of the tables and formulas that name `cycle`."""
        grids: dict[int, Grid] = {}
        self._tables: dict[int, Floats] = {}
        begins = np.arange(len(self.cycles)) == 0
        for quantity in self.inputs.quantities():
            if isinstance(quantity, Formula):
                names = parse(quantity.formula)[1]
                self._demand_ages(quantity, "age" in names)
                begins |= bool(names & {"cycle", "year"})
                if "cycle" in names:
                    self.by_cycle.add(id(quantity))
            elif quantity.value is not None:
                self._tables[id(quantity)] = draws.column(quantity).reshape(-1, 1, 1, 1, 1)
            else:
                self._check_keys(quantity)
                grid = grids[id(quantity)] = self._grid(quantity, axes, draws)
                self._demand_ages(quantity, "age" in grid.keys)
                if "cycle" in grid.keys:
                    self.by_cycle.add(id(quantity))
                    begins[1:] |= np.diff(grid.band["cycle"]) != 0
                if "year" in grid.keys:
                    begins[1:] |= np.diff(self.elapsed) != 0
        self.phase: Integers = np.cumsum(begins, dtype=np.int64) - 1
        self._firsts = firsts = np.flatnonzero(begins)
        for identity, grid in grids.items():
            when = firsts if grid.keys & {"cycle", "year"} else firsts[:1]
            kept = (slice(None if key in grid.keys else 1) for key in ("sex", "group", "age"))
            values = grid.values if grid.values.strides[0] else grid.values[:1]  # one copy of what is certain
            values = values[:, self.elapsed[when], when, *kept]
            if "age" in grid.keys and values.shape[-1] < len(self.ages):
                values = values.take(np.arange(len(self.ages)), axis=-1, mode="clip")
            self._tables[identity] = np.ascontiguousarray(values)
        self.shape = (len(firsts), len(SEXES), len(self.groups), len(self.ages))

    def table(self, table: Table, draw: int) -> Floats:
        values = self._tables[id(table)]
        return np.asarray(values[min(draw, len(values) - 1)])

    def variable(self, name: str) -> Floats:
        if name == "age":
            return np.array(self.ages, np.float64).reshape(1, 1, 1, -1)
        values = self._firsts + 1 if name == "cycle" else self.elapsed[self._firsts] + self.inputs.start
        return np.asarray(values, np.float64).reshape(-1, 1, 1, 1)

    def refuses(self, faults: Marks) -> bool:
        """Whether any fault is at an age up to 110. A formula that was fitted to real ages need not hold beyond."""
        return bool(faults[..., : AGES - self.ages.start].any())

    def held(self, values: Floats, faults: Marks, place: Place) -> Floats:
        """The values, with each fault replaced by the last younger age's that is sound."""
        self.cut_off.setdefault(place, self.ages[int(faults.any(axis=(0, 1, 2)).argmax())])
        sound = np.maximum.accumulate(np.where(faults, 0, np.arange(faults.shape[-1])), axis=-1)
        return np.take_along_axis(np.broadcast_to(values, faults.shape), sound, axis=-1)

    def first_fault(self, faults: Marks, values: Floats) -> tuple[float, str]:
        """The first value that is refused, and words for its cell."""
        refused = faults[..., : AGES - self.ages.start]
        cell = np.unravel_index(refused.argmax(), refused.shape)
        axes = {"cycle": self._firsts + 1, "sex": SEXES, "group": self.groups, "age": self.ages}
        places = zip(axes.items(), cell, faults.shape, strict=True)
        words = ", ".join(f"{key} {labels[at]}" for (key, labels), at, size in places if size > 1)  # type: ignore[index]
        return float(values[cell]), f" at {words}" if words else ""


def limits(quantity: Table | Formula) -> tuple[float, float]:
    """The lowest and highest values that its unit allows."""
    return 0 if quantity.unit else -inf, 1 if quantity.unit == "probability" else inf
