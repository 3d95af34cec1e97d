"""Relative risks of dying of any cause, met by solving for those of the causes that a run does not model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from microsim.engine import People
from microsim.engine.arrays import NEWBORN, Array
from microsim.processes.calibration import fill_chances, solve, weigh
from microsim.processes.factors import Factor

_ROUNDS = 5
"""Of fitting several factors in turn, each of which disturbs the others a little."""


@dataclass(frozen=True)
class AllCauseRisk:
    factor: Factor
    given: Array
    """Rate ratios of death from any cause, by age × cell × code."""
    solved: Array
    """Those of other causes, by year × age × cell × code. The hazards read this very array."""


@dataclass(frozen=True)
class Cohorts:
    """One cell of the pilot in one year. Arrays are by slot."""

    people: People
    year: int
    cell: int
    weights: Array
    spared: Array
    """The chance of surviving the modelled diseases."""

    def total(self, values: Array) -> Array:
        sums = np.empty(NEWBORN)
        weigh(self.people.start, self.people.end, self.weights, np.asarray(values, np.float32), sums)
        return sums

    def rate_for(self, deaths: Array, among: Array, ratios: Array) -> Array:
        """By age, the rate that gives these deaths when each person's ratio multiplies it."""
        solved = np.zeros((NEWBORN, 3))
        solve(self.people.start, self.people.end, self.weights * among, ratios, deaths, True, solved)
        return solved[:, 0].copy()


def meet_ratios(
    risks: Sequence[AllCauseRisk], cohorts: Cohorts, deaths: Array, base: Array, ratios_now: Callable[[], Array]
) -> Array:
    """Share each age's `deaths` among levels by the given ratios, and make other causes bring each level to its share.

    `base` is the other-cause rate of the unexposed. Returns, by age, the deaths by which diseases alone exceed a share.
    """
    people, year, cell, ones = cohorts.people, cohorts.year, cohorts.cell, np.ones_like(cohorts.weights)
    rows = np.flatnonzero(people.alive)
    given, due, ages = ones.copy(), np.zeros_like(ones), people.strata(rows)[0]
    for risk in risks:
        given[rows] *= risk.given[ages, cell, risk.factor.codes(people)[rows]]
    fill_chances(people.start, people.end, cohorts.rate_for(deaths, ones, given), given, True, due)
    excess = np.zeros(NEWBORN)
    for risk in [*risks] * (_ROUNDS if len(risks) > 1 else 1):
        solved, codes = risk.solved[year, :, cell], np.resize(risk.factor.codes(people), len(ones))
        solved[:], excess[:] = risk.given[:, cell], 0
        ratios = ratios_now()
        for first, end in zip(risk.factor.edges, risk.factor.edges[1:], strict=False):
            here = ((codes >= first) & (codes < end)).astype(np.float32)
            wanted = cohorts.total(here * (due - (1 - cohorts.spared)))
            rate, known = cohorts.rate_for(wanted, here * cohorts.spared, ratios), cohorts.total(here) * base > 0
            solved[:, first:end] *= np.divide(rate, base, out=np.ones(NEWBORN), where=known)[:, None]
            excess += np.maximum(-wanted, 0)
    return excess
