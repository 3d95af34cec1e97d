"""The expected course of one disease in a birth cohort, year by year as the individual model runs it.

In each year those free of the disease may get it; those who had it at the year's start may remit; then everyone who has
it, new cases included, may die of it. Other causes kill the ill and the well alike, so they cancel out of every share.
Arrays hold yearly probabilities by age; `case_fatality` and `remission` have years since diagnosis as a second axis,
whose last position stands for all later years. Further axes, such as strata, are followed together.
"""

from dataclasses import dataclass

import numpy as np

from microsim.epidemiology.arrays import Floats


@dataclass(frozen=True)
class Course:
    """By age, as shares of all who are alive at the year's start."""

    by_duration: Floats
    """Who has the disease, by years since diagnosis."""
    deaths: Floats

    @property
    def prevalence(self) -> Floats:
        return np.asarray(np.maximum(self.by_duration.sum(axis=1), 0))


def follow_cohort(incidence: Floats, case_fatality: Floats, remission: Floats, *, among_everyone: bool) -> Course:
    """Prevalence and deaths in a cohort that is born free of the disease and meets today's chances at every age.

    This is equations 0.36 and 0.42 of HealthLumen's technical appendix, with the year of diagnosis as year one.
    """
    durations = np.arange(max(case_fatality.shape[1], remission.shape[1], 2))
    dies, stays = (each.take(durations, axis=1, mode="clip") for each in (case_fatality, 1 - remission))
    held = np.zeros((len(incidence) + 1, len(durations), *incidence.shape[1:]))
    deaths = np.zeros_like(incidence)
    for age in range(len(incidence)):
        free, ill = 1 - held[age].sum(axis=0), held[age] * stays[age]
        ill[0] = np.minimum(incidence[age], free) if among_everyone else incidence[age] * free
        dying = ill * dies[age]
        deaths[age] = dying.sum(axis=0)
        ill = (ill - dying) / np.maximum(1 - deaths[age], 1e-12)
        held[age + 1, 1:] = ill[:-1]
        held[age + 1, -1] += ill[-1]
    return Course(held[:-1], np.maximum(deaths, 0))  # once everyone is ill, rounding can leave `free` below zero


def ill_during_year(prevalence: Floats, deaths: Floats) -> Floats:
    """The same year worked backwards: its new and remaining cases are the next age's prevalence, and the dead.

    `deaths` are those from the disease, per head. The last age keeps its prevalence.
    """
    following = np.concatenate([prevalence[1:], prevalence[-1:]])
    return following * (1 - deaths) + deaths
