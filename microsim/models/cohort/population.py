"""The cohort: its people by area, band, sex and group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from microsim.errors import nearest
from microsim.interventions import Reader, plain_name
from microsim.settings import Settings
from microsim.tables import AGES, SEXES, UNGROUPED, Axes, Table, to_rate
from microsim.tables.grid import Floats
from microsim.tables.life_table import read_life_table

AreaChoice = Literal["all"] | list[str] | dict[str, list[str]] | None


class Population(Settings):
    name: str = Field("population", min_length=1)
    """The whole population's `area` in the output."""
    title: str = ""
    year: int = Field(ge=1900, le=2200)
    """The year that `people` describes, in which interventions begin. Follow-up starts in the next."""
    people: Table
    """Counts by age, sex and group, and by `area` if it has parts."""
    unions: dict[str, list[str]] = Field(default_factory=dict)
    """Further areas, each made of some of those parts."""
    life_table: Table
    """q(x) or m(x) by age and sex. It gives life expectancy, and spreads an open last band of `people`."""


@dataclass(frozen=True)
class ClosedCohort:
    """The people who are followed, in age bands."""

    areas: Sequence[str]
    bands: Sequence[int]
    groups: Sequence[str]
    people: Floats
    """Area × band × sex × group."""
    whole: Floats
    """The whole population, whichever areas are reported."""
    ages: Floats
    """The mean completed age by band × sex, over the whole population, so that areas add up."""
    age_at_death: Floats
    """That age plus its life expectancy."""
    read: Reader
    by_age: Floats
    """The whole population by single age, from the first band's."""
    parts: Mapping[str, set[int]]
    """The parts that make up each area that has a name, whether or not it is reported."""
    outliving: float
    """The share of the whole population who, by the life table, would live past the oldest age."""

    def parts_of(self, names: Sequence[str]) -> set[int]:
        wanted = set(map(plain_name, names))
        return {part for name, own in self.parts.items() if plain_name(name) in wanted for part in own}


def read_cohort(
    population: Population, bands: Sequence[int], groups: Sequence[str], choice: AreaChoice, scenario: Settings
) -> ClosedCohort:
    """`groups` are the rate models', if they have any. `choice` is the key `areas` of `scenario`."""
    table = population.life_table
    rates = to_rate(read_life_table(table, {"age": range(bands[0], AGES), "sex": SEXES}).values, table.unit)
    rates = np.clip(rates, 1e-12, 50)
    alive = np.exp(rates - rates.cumsum(0))
    lived = alive * -np.expm1(-rates) / rates
    own = population.people.labels("group")
    if groups and not own:
        cure = "Add a column `group`, or use rates without groups."
        raise population.refuse("people", "The rates differ by group, but the people have none.", cure)
    groups, parts = groups or own or UNGROUPED, population.people.labels("area")
    people = _read_people(population, parts, range(bands[0], AGES), groups, lived)
    starts, whole = np.array(bands) - bands[0], people.sum(0)

    def mean(values: Floats, weights: Floats) -> Floats:
        weights = weights + 1e-12  # an empty band weighs its ages equally
        return np.asarray(np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts))

    def banded(values: Floats) -> Floats:
        # Measured from the band's first age, so that a value that is the same throughout stays exactly as it is.
        first = values[starts]
        return np.asarray(first + mean(values - np.repeat(first, np.diff(starts, append=len(values)), axis=0), whole))

    single = np.arange(bands[0], AGES, dtype=float)
    ages = mean(single[:, None], whole.sum(-1)).round(8)  # so that a whole age meets an age limit exactly
    expectancy = lived[::-1].cumsum(0)[::-1] / np.maximum(alive, 1e-300)
    left = np.column_stack([np.interp(ages[:, sex], single, expectancy[:, sex]) for sex in range(len(SEXES))])
    known = _known_areas(population, parts)
    areas = _choose_areas(population, known, choice, scenario)
    by_part = np.add.reduceat(people, starts, axis=1)
    by_area = np.stack([by_part[sorted(members)].sum(0) for members in areas.values()])
    if empty := [name for name, counts in zip(areas, by_area, strict=True) if not counts.any()]:
        raise population.refuse("people", f"'{empty[0]}' has no one aged {bands[0]} or over.", "Check the counts.")
    reader = Reader(range(bands[0], AGES), groups, banded)
    outliving = float(np.average(np.exp(-rates[::-1].cumsum(0)[::-1]), weights=whole.sum(-1)))
    return ClosedCohort(
        list(areas), bands, groups, by_area, by_part.sum(0), ages, ages + left, reader, whole, known | areas, outliving
    )


def _read_people(
    population: Population, parts: Sequence[str] | None, ages: range, groups: Sequence[str], lived: Floats
) -> Floats:
    """Part × single age × sex × group. A part may lack a whole group, but nothing else."""
    axes: Axes = {"area": parts or ("all",), "age": range(AGES), "sex": SEXES, "group": groups}
    grid = population.people.grid(axes, additive=("age", "sex", "group"), fill=-1)
    if "age" not in grid.keys:
        raise population.refuse("people", "The people have no ages.", "Add a column `age`.")
    people, band = np.array(grid.values[:, ages.start :]), grid.band["age"][ages.start :]
    given = people >= 0
    covered = np.flatnonzero(given.any(axis=(0, 2, 3)))
    if not covered.size:
        raise population.refuse("people", f"No one is aged {ages.start} or over.", "Check the ages, or `age_bands`.")
    gaps = ~given & given.any(axis=(1, 2), keepdims=True)
    gaps[:, : covered[0]] = gaps[:, covered[-1] + 1 :] = False
    if gaps.any():
        part, age, sex, group = np.argwhere(gaps)[0]
        cell = f"age {ages[age]}, {SEXES[sex]}, group {groups[group]}" + (f" in {parts[part]}" if parts else "")
        cure = "Add it, with 0 if there is no one. A lone age is one year: write a band like 20-24."
        raise population.refuse("people", f"There is no count for {cell}.", cure)
    people *= given
    if band[-1] >= 0:
        oldest = band == band[-1]
        shares = np.maximum(lived[oldest], 1e-300)
        people[:, oldest] = people[:, oldest].sum(1, keepdims=True) * (shares / shares.sum(0))[..., None]
    return people


def _known_areas(population: Population, parts: Sequence[str] | None) -> dict[str, set[int]]:
    """The parts that the whole, each part and each union are made of."""
    known = {population.name: set(range(len(parts or "1")))}
    for index, part in enumerate(parts or ()):
        if len(parts or ()) > 1 and plain_name(part) == plain_name(population.name):
            cure = "Remove its rows if they are the others' total, or give the population another `name`."
            raise population.refuse("people", f"The area '{part}' has the whole population's name.", cure)
        known[part] = {index}
    # Where a user's counts replace a bundle's, its unions of other places no longer apply.
    present = set(map(plain_name, parts or ()))
    unions = {name: it for name, it in population.unions.items() if present & set(map(plain_name, it))}
    return known | _unite(unions, known, population, "unions")


def _choose_areas(
    population: Population, known: dict[str, set[int]], choice: AreaChoice, scenario: Settings
) -> dict[str, set[int]]:
    """The parts that each reported area is made of."""
    if choice == "all":
        return known
    if isinstance(choice, dict):
        return _unite(choice, known, scenario, "areas")
    names = [_find(name, known, scenario, "areas") for name in choice or [population.name]]
    return {name: known[name] for name in names}


def _unite(
    unions: Mapping[str, Sequence[str]], known: Mapping[str, set[int]], owner: Settings, key: str
) -> dict[str, set[int]]:
    found = {}
    for name, members in unions.items():
        found[name] = {part for member in members or [name] for part in known[_find(member, known, owner, key)]}
        if any(plain_name(name) == plain_name(other) and parts != found[name] for other, parts in known.items()):
            raise owner.refuse(key, f"There is another area called '{name}'.", "Rename this one.")
    return found


def _find(name: str, known: Mapping[str, set[int]], owner: Settings, key: str) -> str:
    by_plain = {plain_name(each): each for each in known}
    if name not in known and plain_name(name) not in by_plain:
        raise owner.refuse(key, f"The population has no area '{name}'.", nearest(plain_name(name), by_plain))
    return name if name in known else by_plain[plain_name(name)]
