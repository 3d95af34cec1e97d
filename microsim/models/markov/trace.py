"""Following a cohort through its cycles."""

from collections.abc import Sequence

import numpy as np

from microsim.engine.compile import helper, kernel
from microsim.epidemiology.arrays import Floats
from microsim.models.markov.arm import Arm
from microsim.models.markov.cohort import Integers, Marks
from microsim.models.markov.cycle import demand_room, one_cycle
from microsim.models.markov.moves import initial_shares


def trace(arm: Arm, bands: Sequence[int]) -> Floats:
    """Cycle × age band × sex × group × column: the people in each state at a cycle's start, then its results."""
    cohort, inputs, cycle = arm.cohort, arm.cohort.inputs, one_cycle(arm)
    rows, width, phases, sexes, groups, ages = cycle.matrix.shape
    slots, entering = _slots(len(inputs.states), cycle.tunnels, inputs.cycles_per_year), len(cohort.entering)
    demand_room(inputs, sexes * groups * len(slots) * ages)
    people = np.zeros((sexes, groups, len(slots), ages))
    for name, share in initial_shares(arm).items():
        people[:, :, list(inputs.states).index(name), :entering] = cohort.people[arm.draw] * share[0, ..., :entering]
    totals = np.zeros((len(cohort.cycles), len(bands), sexes * groups, width))
    _follow(
        people.reshape(-1, len(slots), ages),
        cycle.matrix.reshape(rows, width, phases, -1, ages),
        cycle.phase.astype(np.int64),
        slots,
        np.append(np.searchsorted(np.arange(ages) + cohort.ages.start, bands), ages).astype(np.int64),
        len(inputs.states),
        entering,
        inputs.cycles_per_year,
        np.zeros((rows, width), np.bool_),
        np.zeros((len(slots), ages + 1)),
        totals,
    )
    return totals.reshape(*totals.shape[:2], sexes, groups, width)


def _slots(states: int, tunnels: Sequence[int], cycles_per_year: int) -> Integers:
    """Where people are kept: each slot's state, its row of the matrix, and the slot to which those who stay go.

    People enter a state at the slot of its number. A tunnel has a further slot for each later cycle of a year in it.
    """
    slots = [[state, state, state] for state in range(states)]
    for row, state in enumerate(tunnels, states):
        slots[state][2] = first = len(slots)
        slots += [[state, state, first + later] for later in range(1, cycles_per_year - 1)]
        slots.append([state, row, state])
    return np.array(slots, np.int64)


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
    slots: Integers,
    edges: Integers,
    states: int,
    entering: int,
    cycles_per_year: int,
    used: Marks,
    arrivals: Floats,
    totals: Floats,
) -> None:
    """`edges` bound the age bands, and people start at the first `entering` ages. `used` and `arrivals` are scratch."""
    cells, _, ages = cohort.shape
    for row in range(used.shape[0]):
        for column in range(used.shape[1]):
            used[row, column] = _any(matrix[row, column])
    for cell in range(cells):
        youngest, end = 0, entering
        for cycle in range(len(phase)):
            birthday = int((cycle + 1) % cycles_per_year == 0)
            for slot in range(len(slots)):
                people, state, row = cohort[cell, slot], slots[slot, 0], slots[slot, 1]
                for band in range(len(edges) - 1):
                    first, stop = max(edges[band], youngest), min(edges[band + 1], end)
                    total = totals[cycle, band, cell]
                    total[state] += _sum(people[first:stop])
                    for column in range(states, len(total)):
                        if used[row, column]:
                            each = matrix[row, column, phase[cycle], cell]
                            total[column] += _weighted_sum(people[first:stop], each[first:stop])
                for target in range(states):
                    if used[row, target]:
                        share = matrix[row, target, phase[cycle], cell]
                        onward = slots[slot, 2] if target == state else target
                        _move(people[youngest:end], share[youngest:end], arrivals[onward, youngest + birthday :])
            end = min(end + birthday, ages)
            for slot in range(len(slots)):
                _settle(arrivals[slot, youngest : end + 1], cohort[cell, slot, youngest:end])
            youngest = min(youngest + birthday, ages - 1)
