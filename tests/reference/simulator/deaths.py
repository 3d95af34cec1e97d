"""Deaths from the run's diseases and from other causes."""

import numpy as np

from tests.reference.simulator import diseases, factors, tables
from tests.reference.simulator.risks import relative_risk, unexposed_hazard
from tests.reference.simulator.state import divide


def mortality_table(population):
    return next(population[key] for key in ("life_table", "mortality", "other_cause_mortality") if key in population)


def given_mortality(area, year):
    """The probabilities of dying in the year of birth, and by age at the year's start."""
    table = mortality_table(area.population)
    q = tables.probability(tables.grid(table, year, area.groups), table["unit"])
    if "life_table" not in area.population:
        return np.zeros_like(q[0]), q
    early = area.population.get("infant_deaths_in_birth_year", 0.85)
    shifted = (q + np.concatenate([q[1:], q[-1:]])) / 2
    shifted[0] = (1 - early) * q[0] + q[1] / 2
    return early * q[0], shifted


def risks_of(area, key):
    return {name: factor[key] for name, factor in area.factors.items() if key in factor}


def rate_to_meet(year, deaths, risk, spared, among):
    """The rate of other causes that brings each cell to these deaths. `spared` is the chance of surviving diseases."""
    return unexposed_hazard(year, risk, among * spared, deaths - year.sum_by_cell(among * (1 - spared)), "rate")


def rates_for_all_cause_ratios(year, other_risks, spared):
    """Each cell's deaths are shared among the levels by the ratios, and other causes make up each level's share."""
    area, people, alive = year.area, year.people, year.people["alive"]
    given = relative_risk(year, ratios := risks_of(area, "all_cause_mortality_risk"))
    levels = [(name, level) for name in ratios for level in range(len(area.factors[name]["levels"]))]

    def rates(unexposed, corrections):
        by_level = [np.where(people[name] == level, year.each(it), 1) for (name, level), it in corrections.items()]
        return year.each(unexposed) * other_risks * given * np.prod(by_level, axis=0)

    def solve():
        if year.first or year.number <= tables.last_year(mortality_table(area.population)) or area.without_care:
            deaths = year.observed("other_causes", given_mortality(area, year.number)[1]) * year.sum_by_cell(alive)
        else:
            last_years = rates(*area.solved["other_causes", year.number - 1])
            deaths = year.sum_by_cell(alive * (1 - spared * np.exp(-last_years)))
        due = -np.expm1(-year.each(unexposed_hazard(year, given, alive, deaths, "rate")) * given)
        ones, corrections = np.ones(area.shape), {}
        for name, level in levels * (4 if len(ratios) > 1 else 1):  # each factor disturbs the other a little
            there = alive & (people[name] == level)
            corrections.pop((name, level), None)
            risk = rates(ones, corrections)
            corrections[name, level] = rate_to_meet(year, year.sum_by_cell(there * due), risk, spared, there)
        return rate_to_meet(year, deaths, rates(ones, corrections), spared, alive), corrections

    return rates(*year.calibrated("other_causes", solve))


def other_causes(year, spared):
    area, alive = year.area, year.people["alive"]
    risk, table = relative_risk(year, risks_of(area, "mortality_risk")), mortality_table(area.population)
    risk = risk * year.multiplier("other_causes") * year.multiplier("mortality")

    def solve():
        deaths = year.observed("other_causes", given_mortality(area, year.number)[1]) * year.sum_by_cell(alive)
        return rate_to_meet(year, deaths, risk, spared, alive)

    if "other_cause_mortality" in area.population:
        hazard, unit = year.value(table) * risk, table["unit"]
    elif risks_of(area, "all_cause_mortality_risk"):
        hazard, unit = rates_for_all_cause_ratios(year, risk, spared), "rate"
    else:
        hazard, unit = year.each(year.calibrated("other_causes", solve, tables.last_year(table))) * risk, "rate"
    return tables.probability(hazard, unit)


def step(year):
    """Returns who dies."""
    names, alive = list(year.area.diseases), year.people["alive"]
    chances = [diseases.chance_for_cases(year, name, "case_fatality", year.multiplier("mortality")) for name in names]
    spared = np.prod([1 - chance for chance in chances], axis=0)
    chances.append(other_causes(year, spared))
    # The part of the year at which each cause would strike.
    times = [divide(year.uniform("death", number), chance, np.inf) for number, chance in enumerate(chances)]
    earliest = np.min(times, axis=0)
    struck, oldest = alive & (earliest < 1), year.age == tables.AGES - 1
    for name, time in zip(names, times, strict=False):
        year.tally(("diseases", "deaths", name), struck & (time == earliest))
    if year.calibrating:
        survival = spared * (1 - chances[-1]) * ~oldest
        year.note_rate("other_causes", mortality_table(year.area.population), 1 - spared * (1 - chances[-1]), alive)
        factors.note_survival(year, survival)
        year.area.solved["survival", year.number] = year.mean_by_cell(survival, alive)
    return struck | alive & oldest


def in_year_of_birth(year, children):
    chance = given_mortality(year.area, year.number)[0][children["sex"], children["group"]]
    return children["alive"] & (year.generator("infant deaths").random(children.size) < chance)
