"""Who is needed to calibrate: equally many in each cell, at every age that will matter."""

import numpy as np

from tests.reference.simulator import deaths, demography, tables
from tests.reference.simulator.state import people_in
from tests.reference.simulator.tables import AGES


def ages_with_people(area):
    """For each year and the one after the last, a mask of the ages at which there can be anyone."""
    ages = {area.years[0]: demography.starting_counts(area).any((1, 2))}
    for year in area.years:
        arriving = demography.migrant_counts(area, area.population.get("immigrants", []), year).any((1, 2))
        if "projection" in area.population and year >= tables.last_year(area.population["projection"]):
            arriving = ages[year]  # the last flows repeat
        ages[year + 1] = demography.a_year_older(ages[year]) | (arriving & area.open)
        ages[year + 1][0] = demography.fertility(area, year).any()
    return ages


def last_year_solved(area):
    if deaths.risks_of(area, "all_cause_mortality_risk") or area.scenario.get("usual_care"):
        return area.years[-1]
    observed = [disease["incidence"] for disease in area.diseases.values() if "incidence" in disease]
    observed += [deaths.mortality_table(area.population), *(event["rate"] for event in area.events.values())]
    return max(area.years[0], *map(tables.last_year, observed))


def ages_needed(area):
    """The same for the calibration. A hazard may be solved now for an age that people reach only later."""
    ages, needed, next_years = ages_with_people(area), {}, np.zeros(AGES, bool)
    for year in reversed(ages):
        served = [it for it in ages if it >= year] if year <= last_year_solved(area) else [year]
        needed[year] = next_years = np.any([ages[it] for it in served], axis=0) | np.append(next_years[1:], False)
    return needed


def people_aged(area, ages):
    """Each cell has as many as share the average starting person's cell in an arm."""
    counts = demography.starting_counts(area) / area.weight
    cells = np.flatnonzero(np.repeat(ages, np.prod(area.shape[1:])))
    return people_in(np.repeat(cells, int((counts**2).sum() / counts.sum())), area.groups)
