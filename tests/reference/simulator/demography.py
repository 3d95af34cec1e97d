"""The starting people, births and migration."""

from typing import NamedTuple

import numpy as np

from tests.reference.simulator import tables
from tests.reference.simulator.deaths import given_mortality
from tests.reference.simulator.state import BATCHES, People, divide


def starting_counts(area):
    counts = np.zeros(area.shape)
    for row in tables.rows_of(area.population["people"]):
        cells = tables.cells_of(row, area.groups)
        shares = np.ones_like(counts[cells])
        if str(row["age"]).endswith("+"):
            shares[1:] = np.cumprod(1 - given_mortality(area, area.years[0])[1][cells], axis=0)[:-1]
        counts[cells] = row["value"] * shares / shares.sum(0) / shares[0].size
    return counts


def fertility(area, year):
    """Births to each person, by age, sex and group."""
    population, births = area.population, np.zeros(area.shape)
    if area.open and "fertility" in population:
        births = tables.grid(population["fertility"], year, area.groups)
    elif area.open and "total_fertility" in population:
        for row in tables.rows_in(population["mother_age"], year):
            cells = tables.cells_of(row, area.groups)
            births[cells] = row["value"] / len(births[cells])
        births *= tables.grid(population["total_fertility"], year, area.groups)
    births[:, tables.SEXES.index("male")] = 0
    return births


def share_of_boys(area, year):
    return tables.grid(area.population.get("male_births", 0.513), year, area.groups)[0, 0]


def newborns(group, sex, batch, alive):
    return People(
        {"age": np.full(len(sex), -1), "sex": sex, "group": group, "batch": batch, "alive": alive, "new": alive | True}
    )


def births(year):
    """Even the dead draw children, who are never alive, so that every arm has the same places."""
    people, rates = year.people, fertility(year.area, year.number)
    if year.area.population.get("fertility", {}).get("unit") == "probability":
        children = year.chance("births", year.each(rates), True).astype(int)
    else:
        children = year.poisson("births", year.each(rates))
    if rates.any():
        year.count_event("births_to_mothers", people["alive"], children)
    mother = np.repeat(np.arange(people.size), children)
    group = people["group"][mother]
    boy = year.generator("sex").random(len(mother)) < share_of_boys(year.area, year.number)[group]
    return newborns(group, boy.astype(int), people["batch"][mother], people["alive"][mother])


class Flows(NamedTuple):
    """By age at the start of the next year, sex and group."""

    arrivals: np.ndarray
    chance_of_leaving: np.ndarray


def a_year_older(counts):
    return np.concatenate([np.zeros_like(counts[:1]), counts[:-1]])


def migrant_counts(area, table, year):
    """A missing sex or group is shared out as the starting people are."""
    counts, starting = np.zeros(area.shape), starting_counts(area)
    for row in tables.rows_in(table, year):
        cells = tables.cells_of(row, area.groups)
        shares = starting.sum(0)[cells[1:]]
        counts[cells] = row["value"] / len(counts[cells]) * shares / shares.sum()
    return a_year_older(counts)


def flows_to_meet(area, survivors, year):
    net = np.zeros(area.shape)
    for row in tables.rows_in(area.population["projection"], year):
        cells = tables.cells_of(row, area.groups)
        net[cells] = survivors[cells] * (row["value"] / survivors[cells].sum() - 1)
    return np.maximum(net, 0), np.maximum(-net, 0)


def plan_migration(area):
    """Each year's expected people and flows, from the calibration's chances of surviving."""
    population, counts = area.population, starting_counts(area)
    arriving = leaving = np.zeros(area.shape)
    for year in area.years:
        boys, born = share_of_boys(area, year), (counts * fertility(area, year)).sum((0, 1))
        survivors = a_year_older(counts * area.solved["survival", year])
        survivors[0] = born * np.array([1 - boys, boys]) * (1 - given_mortality(area, year)[0])
        if area.open and "projection" not in population:
            arriving, leaving = (
                migrant_counts(area, population.get(it, []), year) for it in ("immigrants", "emigrants")
            )
        elif area.open and year < tables.last_year(population["projection"]):
            arriving, leaving = flows_to_meet(area, survivors, year + 1)
        flows = Flows(arriving, np.minimum(divide(leaving, survivors), 1))
        area.solved["people", year], area.solved["flows", year] = counts, flows
        counts = survivors * (1 - flows.chance_of_leaving) + flows.arrivals


def next_years_cell(area, people):
    age = np.minimum(people["age"] + 1, tables.AGES - 1)
    return np.ravel_multi_index((age, people["sex"], people["group"]), area.shape)


def copies_of(year, residents, cells):
    """One of the residents who will be in each of these cells next year, chosen at random."""
    theirs = next_years_cell(year.area, residents)
    order, counts = np.argsort(theirs, kind="stable"), np.bincount(theirs, minlength=np.prod(year.area.shape))
    assert counts[cells].all(), "the calibration has no one of some immigrants' age"
    pick = (year.generator("immigrants").random(len(cells)) * counts[cells]).astype(int)
    return residents.take(order[(counts.cumsum() - counts)[cells] + pick])


def migrate(year, residents):
    """Immigrants are copies of `residents`."""
    area, people = year.area, year.people
    flows = area.solved["flows", year.number]
    leaves = year.chance("emigration", flows.chance_of_leaving.ravel()[next_years_cell(area, people)], people["alive"])
    year.tally(("population", "emigrants"), leaves)
    people["alive"] = people["alive"] & ~leaves
    generator = year.generator("arrivals")
    cells = np.repeat(np.arange(flows.arrivals.size), generator.poisson(flows.arrivals.ravel() / area.weight))
    arrivals, before = copies_of(year, residents, cells), people.size
    arrivals["batch"] = generator.integers(BATCHES, size=arrivals.size)
    arrivals["new"] = np.ones(arrivals.size, bool)
    people.add(arrivals)
    year.locate()
    arrived = np.arange(people.size) >= before
    people.set("immigrant", True, arrived & (people["age"] >= 0))  # babies draw their state as all newborns do
    year.tally(("population", "immigrants"), arrived)
