"""Following a cohort through its cycles."""

import numpy as np
from numpy.typing import NDArray

from microsim.engine.compile import helper, kernel
from microsim.measures.arrays import Floats
from microsim.models.markov.arm import Arm
from microsim.models.markov.cycle import initial_shares, one_cycle

Integers = NDArray[np.int64]


def trace(arm: Arm) -> Floats:
    """Cycle × age band × sex × group × column: the people in each state at a cycle's start, then its results."""
    cohort, inputs = arm.cohort, arm.cohort.inputs
    matrix = one_cycle(arm)
    states, width, phases, sexes, groups, ages = matrix.shape
    people = np.zeros((sexes, groups, states, ages))
    for name, share in initial_shares(arm).items():
        people[:, :, list(inputs.states).index(name)] = cohort.people[arm.draw] * share[0]
    totals = np.zeros((len(cohort.cycles), len(inputs.age_bands), sexes * groups, width))
    _follow(
        people.reshape(-1, states, ages),
        matrix.reshape(states, width, phases, -1, ages),
        cohort.phase.astype(np.int64),
        np.append(np.searchsorted(np.arange(ages) + cohort.ages.start, inputs.age_bands), ages).astype(np.int64),
        inputs.cycles_per_year,
        np.zeros((states, width), np.bool_),
        np.zeros((states, ages + 1)),
        totals,
    )
    return totals.reshape(*totals.shape[:2], sexes, groups, width)


@helper
def _weighted_sum(people: Floats, each: Floats) -> float:
    total = 0.0
    for age in range(len(people)):
        total += people[age] * each[age]
    return total


@helper
def _sum(people: Floats) -> float:
    total = 0.0
    for age in range(len(people)):
        total += people[age]
    return total


@helper
def _any(values: Floats) -> bool:
    for value in values.flat:  # noqa: SIM110 - Numba has no generator expressions
        if value != 0:
            return True
    return False


@helper
def _move(people: Floats, share: Floats, arrivals: Floats) -> None:
    for age in range(len(people)):
        arrivals[age] += people[age] * share[age]


@helper
def _settle(arrivals: Floats, people: Floats) -> None:
    """Empty `arrivals` into `people`. Those who pass the oldest age stay at it."""
    for age in range(len(people)):
        people[age], arrivals[age] = arrivals[age], 0.0
    people[-1] += arrivals[-1]
    arrivals[-1] = 0.0


@kernel
def _follow(
    cohort: Floats,
    matrix: Floats,
    phase: Integers,
    edges: Integers,
    cycles_per_year: int,
    used: NDArray[np.bool_],
    arrivals: Floats,
    totals: Floats,
) -> None:
    """`edges` bound the age bands. `used` and `arrivals` are working space."""
    cells, states, ages = cohort.shape
    for state in range(states):
        for column in range(used.shape[1]):
            used[state, column] = _any(matrix[state, column])
    for cell in range(cells):
        youngest = 0
        for cycle in range(len(phase)):
            birthday = int((cycle + 1) % cycles_per_year == 0)
            for state in range(states):
                people = cohort[cell, state]
                for band in range(len(edges) - 1):
                    first, stop, total = max(edges[band], youngest), edges[band + 1], totals[cycle, band, cell]
                    total[state] = _sum(people[first:stop])
                    for column in range(states, len(total)):
                        if used[state, column]:
                            each = matrix[state, column, phase[cycle], cell]
                            total[column] += _weighted_sum(people[first:stop], each[first:stop])
                for target in range(states):
                    if used[state, target]:
                        share = matrix[state, target, phase[cycle], cell]
                        _move(people[youngest:], share[youngest:], arrivals[target, youngest + birthday :])
            for state in range(states):
                _settle(arrivals[state, youngest:], cohort[cell, state, youngest:])
            youngest = min(youngest + birthday, ages - 1)
