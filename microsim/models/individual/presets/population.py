"""A population's tables as arrays."""

from collections.abc import Iterator

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, Array
from microsim.models.individual.plan.demography import Demography, Projection
from microsim.models.individual.plan.strata import Strata
from microsim.models.individual.spec.population import Population
from microsim.processes.transitions.hazards import BY_CELL, FERTILITY, AtRisk, Staged, Transition, as_probability
from microsim.tables import AGES, SEXES, Axes, Grid, Table, to_probability
from microsim.tables.life_table import read_life_table

MOTHERS = range(10, 65)
CHILDBEARING = range(15, 50)
_COUNTS = ("age", "sex", "group")


def read_demography(population: Population, strata: Strata, closed: bool) -> Demography:
    table = population.life_table or population.mortality or population.other_cause_mortality
    assert table is not None
    grid = read_life_table(table, strata.axes()) if population.life_table else table.chances(strata.axes())
    death, is_rate = strata.array(grid), table.unit == "rate"
    newborn = np.zeros((1, strata.cells))
    if population.life_table:
        death, newborn = _from_exact_ages(to_probability(death, table.unit), population.infant_deaths_in_birth_year)
        is_rate = False
    births: Axes = {"year": strata.years, "group": strata.groups}
    people = _read_people(population, strata, as_probability(death[0], is_rate))
    return Demography(
        people=people,
        death=strata.every_year(death),
        death_is_rate=is_rate,
        calibrated_years=0 if population.other_cause_mortality else strata.years_with_inputs(grid),
        newborn_death=np.array(strata.every_year(newborn), order="C"),
        fertility=None if closed else _read_fertility(population, strata),
        male_share=np.array(population.male_births.grid(births, high=1).values, order="C"),
        projection=None if closed else _read_projection(population, strata),
        immigrants=None if closed else _read_flow(population.immigrants, strata, people),
        emigrants=None if closed else _read_flow(population.emigrants, strata, people),
    )


def childless(population: Population, demography: Demography, strata: Strata, closed: bool) -> Iterator[str]:
    """A warning if women who would have children have none only because a table was left out."""
    women = demography.people[max(CHILDBEARING.start - len(strata.years) + 1, 0) : CHILDBEARING.stop]
    if not closed and not demography.fertility and women[:, : len(strata.groups)].any():
        yield (
            f"{population.place()}: '{population.name}' has women of childbearing age but no fertility, so no one is "
            "born. Give it `fertility`, with a value of 0 if that is meant, or give the scenario `closed: true`."
        )


def _from_exact_ages(chance: Array, in_birth_year: float) -> tuple[Array, Array]:
    """People aged x last birthday are x + 1/2 on average, so they face the mean of q(x) and q(x + 1)."""
    older = np.concatenate([chance[:, 1:], chance[:, -1:]], axis=1)
    shifted = (chance + older) / 2
    shifted[:, 0] = np.minimum((1 - in_birth_year) * chance[:, 0] + older[:, 0] / 2, 1)
    return shifted, in_birth_year * chance[:, 0]


def _read_counts(table: Table, strata: Strata) -> tuple[Array, Grid, range]:
    ages = covered_ages(table)
    grid = table.grid(strata.axes(ages), additive=_COUNTS)
    return at_all_ages(strata.array(grid), ages), grid, ages


def _last_band(grid: Grid, ages: range) -> int:
    """The first age of a table's oldest band."""
    bands = grid.band.get("age", np.zeros(1))
    return ages.start + int(np.argmax(bands == bands[-1]))


def _read_people(population: Population, strata: Strata, death: Array) -> Array:
    counts, grid, ages = _read_counts(population.people, strata.at_start)
    people = counts[0]
    if not people.sum() > 0:
        raise population.refuse("people", "There are no people.", "Give counts above zero.")
    if "age" not in grid.keys:
        raise population.refuse("people", "The people have no ages.", "Give a table with an `age` column.")
    if (grid.last_year or strata.years.start) < strata.years.start:
        problem = f"The counts end in {grid.last_year}, before the start in {strata.years.start}."
        raise population.refuse("people", problem, "Start earlier, or give that year's counts.")
    if ages.stop == AGES:  # an open band thins out with age as a life table's survivors do
        first = _last_band(grid, ages)
        alive = np.cumprod(np.vstack([np.ones(strata.cells), 1 - death[first:-1]]), axis=0)
        people[first:] = people[first:].sum(axis=0) * alive / alive.sum(axis=0)
    return np.asarray(people)


def _read_fertility(population: Population, strata: Strata) -> Transition | None:
    table = population.fertility or population.mother_age
    if table is None:
        return None
    ages, key = covered_ages(table), "fertility" if population.fertility else "mother_age"
    if "age" not in table.frame().columns:
        raise population.refuse(key, "It does not say at which ages women give birth.", "Add an `age` column.")
    axes: Axes = {"year": strata.years, "age": ages, "group": strata.groups}
    if population.total_fertility:
        shares = table.grid(axes, additive=("age",)).values
        totals = shares.sum(axis=1, keepdims=True)
        if (off := np.abs(totals - 1)).max() > 0.005:
            problem = f"The shares add up to {totals.flat[off.argmax()]:g}, not 1."
            raise population.refuse("mother_age", problem, "Correct them, or add `per: 100` if they are per cent.")
        total = population.total_fertility.grid({"year": strata.years, "group": strata.groups}, high=15).values
        births = total[:, None] * shares / totals
    else:
        births = table.chances(axes).values
    women = at_all_ages(np.concatenate([births, np.zeros_like(births)], axis=2), ages)
    for age in np.flatnonzero(women.any(axis=(0, 2))).tolist():
        if age not in MOTHERS:
            cure = "Close the youngest and oldest bands, as in 15-19 and 45-49."
            raise population.refuse(key, f"It gives births to mothers aged {age}.", cure)
    is_rate = population.fertility is None or table.unit == "rate"
    mothers = AtRisk(BY_CELL, high=len(strata.groups) - 1)
    return Transition(FERTILITY, Staged.plain(women), is_rate, mothers, repeats=True)


def _read_flow(table: Table | None, strata: Strata, people: Array) -> Array | None:
    """Migrants are like the starting `people` in whatever the table leaves open: sex, group or the oldest ages."""
    if table is None:
        return None
    flow, grid, ages = _read_counts(table, strata)
    if ages.stop == AGES:
        first = _last_band(grid, ages)
        residents = people[first:].sum(axis=1, keepdims=True)
        residents[0] += not residents.any()
        flow[:, first:] = flow[:, first:].sum(axis=1, keepdims=True) * residents / residents.sum()
    sizes = people.sum(axis=0).reshape(len(SEXES), -1)
    means = sizes.mean(axis=tuple(n for n, key in enumerate(("sex", "group")) if key not in grid.keys), keepdims=True)
    flow *= np.divide(sizes, means, out=np.ones_like(sizes), where=means > 0).ravel()
    return np.pad(strata.every_year(flow), ((0, 0), (0, 1), (0, 0)))


def _read_projection(population: Population, strata: Strata) -> Projection | None:
    if population.projection is None:
        return None
    later = Strata(range(strata.years.start + 1, strata.years.stop + 1), strata.groups)
    grid = population.projection.grid(later.axes(), additive=_COUNTS)
    if (grid.last_year or 0) < later.years.start:
        problem = f"The projection does not reach {later.years.start}."
        raise population.refuse("projection", problem, "Give counts by `year` for the years after the start.")
    bands = grid.band.get("age", np.zeros(AGES, np.int64))
    sexes, groups = (np.arange(n) * (key in grid.keys) for key, n in (("sex", 2), ("group", len(strata.groups))))
    stratum = (bands[:, None, None] * len(SEXES) + sexes[:, None]) * len(groups) + groups
    # Those of the oldest age die, so they are a stratum of their own, with no one in it.
    stratum = np.vstack([stratum.reshape(AGES, -1), np.full(strata.cells, stratum.max() + 1)])
    people = np.pad(later.array(grid)[: later.years_with_inputs(grid)], ((0, 0), (0, COHORTS - NEWBORN), (0, 0)))
    return Projection(np.roll(people, -1, axis=1), np.roll(stratum, -1, axis=0))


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
