"""Existing cases, incidence, remission and events."""

from graphlib import TopologicalSorter

import numpy as np

from tests.reference.simulator import economics, tables
from tests.reference.simulator.risks import relative_risk, unexposed_hazard
from tests.reference.simulator.state import NEVER, choose, divide

LONGEST_STARTING_CASE = 30
NO_CHANCE = {"value": 0, "unit": "probability"}


def have(year, name):
    return year.people[name, "diagnosed"] != NEVER


def years_since_diagnosis(year, name):
    return year.number - year.people[name, "diagnosed"]


def starting_durations(year, disease):
    """The shares of cases by years since diagnosis, in a population that has always had this year's inputs."""

    def chances(table):
        grids = tables.grids_by_clock(
            table, year.number, year.area.groups, "years_since_diagnosis", LONGEST_STARTING_CASE
        )
        return tables.probability(grids, table["unit"])

    incidence = chances(disease.get("incidence") or disease["unexposed_incidence"])[0]
    fatality, remission = (chances(disease.get(key, NO_CHANCE)) for key in ("case_fatality", "remission"))
    cases, free = np.zeros(fatality.shape), np.ones(incidence.shape[1:])
    for age in range(tables.AGES - 1):
        held = cases[:, age] * (1 - remission[:, age])
        everyone = free + cases[:, age].sum(0)
        held[0] = np.minimum(
            incidence[age] * (everyone if disease.get("incidence_among") == "everyone" else free), free
        )
        free = everyone - held.sum(0)
        held *= 1 - fatality[:, age]
        cases[1:, age + 1] = held[:-1]
        cases[-1, age + 1] += held[-1]
    cases[1] += cases.sum(0) == 0  # such as babies, who have had no year in which to get it
    return divide(cases, cases.sum(0))


def give_existing_cases(year, who):
    people, diseases = year.people, year.area.diseases
    causes = {name: sorted(set(it.get("relative_risks", {})) & set(diseases)) for name, it in diseases.items()}
    for name in TopologicalSorter(causes).static_order():
        people.column((name, "diagnosed"), NEVER)
        if year.calibrating and year.first:
            year.area.solved["durations", name] = starting_durations(year, diseases[name])
        date_cases(year, name, people["new"] & ~who & have(year, name))  # immigrants
        if "prevalence" in diseases[name] and (year.calibrating or who.any()):
            give_cases_of(year, name, diseases[name], who & people["alive"])


def give_cases_of(year, name, disease, who):
    risk = relative_risk(year, disease.get("relative_risks", {}))

    def solve():
        cases = year.grid(disease["prevalence"]) * year.sum_by_cell(who)
        return unexposed_hazard(year, risk, who, cases, "probability")

    share = year.calibrated(("prevalence", name), solve)
    date_cases(year, name, year.chance((name, "prevalence"), year.each(share) * risk, who))


def date_cases(year, name, ill):
    since, durations = np.zeros(year.people.size, int), year.area.solved["durations", name]
    since[ill] = 1 + choose(year.uniform(name, "duration")[ill], [it.ravel()[year.cell[ill]] for it in durations[1:]])
    year.people.set((name, "diagnosed"), year.number - since, ill)


def incidence(year, name, disease):
    risk = relative_risk(year, disease.get("relative_risks", {})) * year.multiplier(f"{name}.incidence")
    table = disease.get("incidence") or disease["unexposed_incidence"]

    at_risk = (alive := year.people["alive"]) & ~have(year, name)
    among, key = alive if disease.get("incidence_among") == "everyone" else at_risk, ("incidence", name)

    def solve():
        cases = year.observed(key, tables.probability(year.grid(table), table["unit"])) * year.sum_by_cell(among)
        return unexposed_hazard(year, risk, at_risk, cases, table["unit"])

    unexposed = year.calibrated(key, solve, tables.last_year(table)) if "incidence" in disease else year.grid(table)
    chance = tables.probability(year.each(unexposed) * risk, table["unit"])
    year.note_rate(key, table, chance * at_risk, among)
    return chance


def chance_for_cases(year, name, key, multiplier=1):
    """Of `case_fatality` or `remission`."""
    table = year.area.diseases[name].get(key, NO_CHANCE)
    hazard = year.value_by_clock(table, "years_since_diagnosis", years_since_diagnosis(year, name))
    return have(year, name) * tables.probability(hazard * multiplier * year.multiplier(f"{name}.{key}"), table["unit"])


def happen(year, name, event):
    alive, risk = year.people["alive"], relative_risk(year, event.get("relative_risks", {})) * year.multiplier(name)
    key, table = ("event", name), event["rate"]

    def solve():
        return divide(year.observed(key, year.grid(table)), year.mean_by_cell(risk, alive))

    unexposed = year.calibrated(key, solve, tables.last_year(table))
    year.note_rate(key, table, year.each(unexposed) * risk, alive)
    if year.tallies:
        times = year.poisson(name, year.each(unexposed) * risk)
        year.count_event(name, alive, times)
        economics.value_event(year, event, times)


def step(year):
    """Every chance depends on the diseases with which people began the year."""
    people, alive = year.people, year.people["alive"]
    for name, event in year.area.events.items():
        happen(year, name, event)
    chances = {name: incidence(year, name, disease) for name, disease in year.area.diseases.items()}
    for name, chance in chances.items():
        had = alive & have(year, name)
        new = year.chance((name, "incidence"), chance, alive & ~had)
        remits = year.chance((name, "remission"), chance_for_cases(year, name, "remission"), had)
        people.set((name, "diagnosed"), year.number, new)
        people.set((name, "diagnosed"), NEVER, remits)
        counts = {"prevalent_at_start": had, "new_cases": new, "remissions": remits, "prevalent": new | had & ~remits}
        for column, who in counts.items():
            year.tally(("diseases", column, name), who)
