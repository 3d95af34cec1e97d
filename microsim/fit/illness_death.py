"""The expected course of one disease in a birth cohort, year by year as the individual model runs it.

In each year those free of the disease may get it; those who had it at the year's start may remit; then everyone who has
it, new cases included, may die of it. Other causes kill the ill and the well alike, so they cancel out of every share.
Arrays hold yearly probabilities by age; `case_fatality` and `remission` have years since diagnosis as a second axis,
whose last position stands for all later years.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Course:
    """By age, as shares of all who are alive at the year's start."""

    prevalence: Floats
    new_cases: Floats
    deaths: Floats


def follow_cohort(incidence: Floats, case_fatality: Floats, remission: Floats, *, among_everyone: bool) -> Course:
    """Prevalence and deaths in a cohort that is born free of the disease and meets today's chances at every age.

    This is equations 0.36 and 0.42 of HealthLumen's technical appendix, with the year of diagnosis as year one.
    """
    ages = len(incidence)
    durations = np.arange(max(case_fatality.shape[1], remission.shape[1], 2))
    dies = case_fatality[:, np.minimum(durations, case_fatality.shape[1] - 1)]
    stays = 1 - remission[:, np.minimum(durations, remission.shape[1] - 1)]
    prevalence, new_cases, deaths = np.zeros((3, ages))
    ill = np.zeros(len(durations))
    for age in range(ages):
        prevalence[age] = ill.sum()
        free = max(1 - prevalence[age], 0.0)
        new_cases[age] = min(incidence[age], free) if among_everyone else incidence[age] * free
        ill *= stays[age]
        ill[0] = new_cases[age]
        deaths[age] = ill @ dies[age]
        survivors = ill * (1 - dies[age]) / max(1 - deaths[age], 1e-300)
        ill[0], ill[1:] = 0, survivors[:-1]
        ill[-1] += survivors[-1]
    return Course(prevalence, new_cases, deaths)


def new_cases_needed(prevalence: Floats, deaths: Floats, remission: Floats) -> Floats:
    """New cases per head that carry each age's prevalence to the next age's, given deaths from the disease per head.

    The last age keeps its prevalence. A result below zero means that prevalence falls faster than deaths and remission
    can explain.
    """
    following = np.append(prevalence[1:], prevalence[-1])
    return np.asarray(following * (1 - deaths) + deaths - prevalence * (1 - remission), dtype=np.float64)
