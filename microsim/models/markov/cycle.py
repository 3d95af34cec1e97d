"""What one cycle does to a person in each state: where they go, and what they live, cost and suffer on the way."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.models.markov.arm import Arm
from microsim.models.markov.cohort import Integers
from microsim.models.markov.inputs import Event, Formula, Inputs
from microsim.models.markov.moves import ONE, ROUNDING, ZERO, Shares, moves_from, timed_by_cycle, within_cycle
from microsim.tables import Table

TOTALS = ("person_years", "deaths", "qalys", "healthcare_cost", "intervention_cost")
MOST_CELLS = 2 * 10**8


@dataclass(frozen=True)
class Cycle:
    matrix: Floats
    """Row × `columns` × phase × sex × group × age, for one person.

    There is a row for each state at the cycle's start, and then one for each tunnel's anniversary.
    """
    phase: Integers
    """Of each cycle."""
    tunnels: Sequence[int]
    """The numbers of the states that count each person's cycles in them."""


def columns(inputs: Inputs) -> int:
    """A cycle's results are the states, then `TOTALS`, then the events."""
    return len(inputs.states) + len(TOTALS) + len(inputs.events)


def demand_room(inputs: Inputs, cells: int) -> None:
    if cells > MOST_CELLS:
        problem = f"The model needs {cells:,} numbers at once, and the most is {MOST_CELLS:,}."
        raise inputs.refuse("", problem, "Use fewer states, cycles or age bands, or inputs that change less often.")


def one_cycle(arm: Arm) -> Cycle:
    cohort, inputs, values = arm.cohort, arm.cohort.inputs, _Values(arm)
    moves = {name: moves_from(arm, name) for name, state in inputs.states.items() if not state.dead}
    tunnels = {name: it.anniversary for name, it in moves.items() if it.anniversary}
    closing = {name: it.closing for name, it in moves.items() if it.closing}
    _explain(arm, list(tunnels), list(closing))
    rows = [*((name, moves[name].usual if name in moves else None) for name in inputs.states), *tunnels.items()]
    matrix = np.zeros((len(rows), columns(inputs), *cohort.shape))
    for row, (origin, shares) in zip(matrix, rows, strict=True):
        values.fill(row, origin, shares)
    phase = cohort.phase
    if closing:
        # To die evenly through a year, 1 in k of those left must die with k cycles to go. Results are linear in moves.
        count = inputs.cycles_per_year
        pairs, phase = np.unique(phase * count + np.arange(len(phase)) % count, return_inverse=True)
        demand_room(inputs, len(pairs) * len(rows) * columns(inputs) * prod(cohort.shape[1:]))
        former, due = pairs // count, 1 / (count - pairs % count).reshape(-1, 1, 1, 1)
        usual, matrix = matrix, matrix.take(former, axis=2)
        for row, (origin, _) in zip(matrix, rows, strict=True):
            if origin in closing:
                values.fill(last := np.zeros_like(usual[0]), origin, closing[origin])
                row += due * (last - usual[values.number[origin]])[:, former]
    return Cycle(matrix, phase, [values.number[name] for name in tunnels])


def _explain(arm: Arm, tunnels: Sequence[str], closing: Sequence[str]) -> None:
    """Say how yearly probabilities of 1 were read, since they could have been meant otherwise."""
    place = arm.cohort.inputs.row_place
    if tunnels:
        arm.cohort.warn(
            f"{place(tunnels[0])}: The yearly probability of leaving {', '.join(map(repr, tunnels))} is 1, which has "
            "no constant hazard. It is read as a tunnel: people move on a whole year after entering, unless death or "
            "a rate takes them first. For a move at any time, give a rate; for a stay of one cycle, use "
            "`probabilities_per: cycle`."
        )
    if closing:
        arm.cohort.warn(
            f"{place(closing[0])}: At some ages or times the yearly probability of dying in "
            f"{', '.join(map(repr, closing))} is 1, which has no constant hazard. Those deaths are spread evenly over "
            "that year. For a constant hazard, give rates."
        )


class _Values:
    """An arm's utilities, costs and events, which turn moves into a row of results."""

    def __init__(self, arm: Arm) -> None:
        self.inputs = inputs = arm.cohort.inputs
        self.number = {name: at for at, name in enumerate(inputs.states)}
        states, events = inputs.states.items(), inputs.events.items()
        self.utilities = {name: arm.value(it.utility, high=1) if it.utility else ONE for name, it in states}
        self.costs = {name: arm.value(it.cost) for name, it in states if it.cost}
        self.chances = [
            {state: _event_chance(arm, name, it) for state, it in event.chance.items()} for name, event in events
        ]
        self.prices = [[it and arm.value(it) for it in (event.cost, event.qalys_lost)] for _, event in events]

    def fill(self, row: Floats, origin: str, moves: Shares | None) -> None:
        """The dead have no `moves`."""
        inputs, number = self.inputs, self.number
        if moves is None:
            row[number[origin]] = 1
            return
        years, deaths, qalys, healthcare, intervention = range(len(number), len(number) + len(TOTALS))
        for target, share in moves.items():
            row[number[target]] = share
            if inputs.states[target].dead:
                row[deaths] += share
        lived = _years_lived(inputs, origin, moves)
        for name, time in lived.items():
            row[years] += time
            row[qalys] += time * self.utilities[name]
            if name in self.costs:
                row[healthcare] += time * self.costs[name]
        events = zip(inputs.events.values(), self.chances, self.prices, strict=True)
        for at, (event, chance, (cost, loss)) in enumerate(events):
            count = row[intervention + 1 + at]
            for part in _occurrences(event, chance, origin, moves, lived):
                count += part
            if cost is not None:
                row[intervention if event.intervention else healthcare] += count * cost
            if loss is not None:
                row[qalys] -= count * loss


def _event_chance(arm: Arm, name: str, quantity: Table | Formula) -> tuple[Floats, bool]:
    """A rate or a probability for one cycle, and whether it is a rate."""
    inputs, (chance, is_rate) = arm.cohort.inputs, arm.chance(quantity)
    if is_rate or inputs.probabilities_per != "year" or inputs.cycles_per_year == 1:
        return chance, is_rate
    arm.cohort.warn(
        f"{inputs.events[name].place('chance')}: The probability of the event '{name}' is taken as that of at least "
        "one in a year, and is spread over its cycles; a probability of 1 is one a year, unless `cycle` times it. For "
        "a number of events a year, give a rate. For a share treated in one cycle, use `probabilities_per: cycle`."
    )
    spread, certain = within_cycle(inputs, chance), chance > 1 - ROUNDING
    if timed_by_cycle(arm, certain, [quantity]):
        return spread, False
    return np.where(certain, 1 / inputs.cycles_per_year, spread), False


def _years_lived(inputs: Inputs, origin: str, moves: Shares) -> Shares:
    """The years spent in each living state. The half-cycle correction counts half of them where the cycle ends."""
    length = 1 / inputs.cycles_per_year
    if not inputs.half_cycle:
        return {origin: ONE * length}
    lived = {name: share * (length / 2) for name, share in moves.items() if not inputs.states[name].dead}
    return lived | {origin: lived.get(origin, ZERO) + length / 2}


def _occurrences(
    event: Event, chances: Mapping[str, tuple[Floats, bool]], origin: str, moves: Shares, lived: Shares
) -> Iterator[Floats]:
    for name, (chance, is_rate) in chances.items():
        if is_rate and name in lived:
            yield chance * lived[name]
        elif not is_rate and name == origin:
            yield chance
    yield from (moves[target] for source, target in event.moves if source == origin)
