"""Relative risks of dying of any cause, met by solving for those of the causes that a run does not model."""

from collections.abc import Mapping

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, Array
from microsim.processes.attributes.factors import Factor
from microsim.processes.targets.solving import solve
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import OTHER_CAUSES

_ROUNDS = 5
"""Of fitting several factors in turn, each of which disturbs the others a little."""


def carry_ratios_on(year: ExpectedYear, cell: int) -> dict[int, Array]:
    """This year's solved ratios by age × code, for each link that has them by its place. They start as last year's."""
    links, solved = year.hazards.by_name[OTHER_CAUSES].links, {}
    for place in (place for place, link in enumerate(links) if link.solved):
        by_year = year.hazards.ratios(OTHER_CAUSES, place)[:, cell :: year.tallies.cells]
        by_year[year.index], solved[place] = by_year[max(year.index - 1, 0)], by_year[year.index]
    return solved


def meet_ratios(
    year: ExpectedYear, cell: int, factors: Mapping[str, Factor], solved: Mapping[int, Array], spared: Array
) -> Array:
    """Share each age's deaths among levels by the given ratios, and make other causes bring each level to its share.

    `spared` is the chance of surviving the diseases. Returns, by age, the deaths by which they alone exceed a share.
    """

    def rate_for(deaths: Array, among: Array, ratios: Array) -> Array:
        return np.asarray(solve(year.spans, year.weights, among, ratios, deaths, True)[0])

    people, links, ones = year.people, year.hazards.by_name[OTHER_CAUSES].links, np.ones_like(spared)
    base, given = year.hazards.base(OTHER_CAUSES)[year.index, 0], ones.copy()
    of_others = year.total(spared * year.chances_from(OTHER_CAUSES, base, year.ratios(OTHER_CAUSES)))
    ages, rates = people.strata(rows := np.flatnonzero(people.alive))[0], np.zeros((COHORTS, 1), np.float32)
    inputs = {place: links[place].ratios[links[place].which[:, cell]] for place in solved}
    for place, ratios in inputs.items():
        given[rows] *= ratios[ages, factors[links[place].cause].codes(people)[rows]]
    rates[:NEWBORN, 0] = rate_for(year.total(1 - spared) + of_others, ones, given)
    due, excess = year.chances_from(OTHER_CAUSES, rates, given), np.zeros(COHORTS)
    for place in [*solved] * (_ROUNDS if len(solved) > 1 else 1):
        factor, solved[place][:], excess[:] = factors[links[place].cause], inputs[place], 0
        ratios, codes = year.ratios(OTHER_CAUSES), np.resize(factor.codes(people), len(ones))
        for first, end in zip(factor.edges, factor.edges[1:], strict=False):
            here = (codes >= first) & (codes < end)
            wanted = year.total(here * (due - (1 - spared)))[:, 0]
            rate, usual = rate_for(wanted, here * spared, ratios), base[:NEWBORN, cell]
            known = year.total(here)[:NEWBORN, 0] * usual > 0
            solved[place][:, first:end] *= np.divide(rate, usual, out=np.ones(NEWBORN), where=known)[:, None]
            excess += np.maximum(-wanted, 0)
    base[:NEWBORN, cell] = rate_for(of_others, spared, year.ratios(OTHER_CAUSES))
    return excess[:NEWBORN]
