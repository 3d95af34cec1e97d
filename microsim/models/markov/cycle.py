"""What one cycle does to a person in each state: where they go, and what they live, cost and suffer on the way."""

from collections.abc import Iterator, Mapping

import numpy as np

from microsim.errors import InputError, Place
from microsim.measures.arrays import Floats, ratio
from microsim.models.markov.arm import Arm
from microsim.models.markov.inputs import Event, Formula, Inputs, is_rest
from microsim.tables import Table

TOTALS = ("person_years", "deaths", "qalys", "healthcare_cost", "intervention_cost")
ROUNDING = 1e-6
_ZERO, _ONE = np.zeros((1, 1, 1, 1)), np.ones((1, 1, 1, 1))

Shares = dict[str, Floats]


def columns(inputs: Inputs) -> int:
    """A cycle's results are the states, then `TOTALS`, then the events."""
    return len(inputs.states) + len(TOTALS) + len(inputs.events)


def initial_shares(arm: Arm) -> Shares:
    inputs = arm.cohort.inputs
    given = inputs.initial or {}
    shares = {name: arm.value(each, 0, 1)[:1] for name, each in given.items() if not is_rest(each)}
    if not given:
        return {next(iter(inputs.states)): _ONE}
    return _completed(arm, shares, _rests(given), "The initial shares", inputs.place("initial"))


def one_cycle(arm: Arm) -> Floats:
    """State at the cycle's start × `columns` × phase × sex × group × age, for one person."""
    inputs = arm.cohort.inputs
    number = {name: at for at, name in enumerate(inputs.states)}
    years, deaths, qalys, healthcare, intervention = range(len(number), len(number) + len(TOTALS))
    matrix = np.zeros((len(number), columns(inputs), *arm.cohort.shape))
    utilities = {name: arm.value(it.utility, high=1) if it.utility else _ONE for name, it in inputs.states.items()}
    costs = {name: arm.value(it.cost) for name, it in inputs.states.items() if it.cost}
    chances = [{name: arm.chance(it) for name, it in event.chance.items()} for event in inputs.events.values()]
    if inputs.probabilities_per == "year" and inputs.cycles_per_year > 1:
        for name, chance in zip(inputs.events, chances, strict=True):
            if not all(is_rate for _, is_rate in chance.values()):
                arm.cohort.warn(
                    f"The probability of the event '{name}' is taken as that of at least one in a year, and is spread "
                    "over its cycles. For a number of events a year, give a rate. For a share treated in one cycle, "
                    "use `probabilities_per: cycle`."
                )
    prices = [[it and arm.value(it) for it in (each.cost, each.qalys_lost)] for each in inputs.events.values()]
    for origin, state in inputs.states.items():
        row = matrix[number[origin]]
        if state.dead:
            row[number[origin]] = 1
            continue
        moves = _moves(arm, origin)
        for target, share in moves.items():
            row[number[target]] = share
            if inputs.states[target].dead:
                row[deaths] += share
        lived = _years_lived(inputs, origin, moves)
        for name, time in lived.items():
            row[years] += time
            row[qalys] += time * utilities[name]
            if name in costs:
                row[healthcare] += time * costs[name]
        for at, (event, chance, (cost, loss)) in enumerate(zip(inputs.events.values(), chances, prices, strict=True)):
            count = row[intervention + 1 + at]
            for part in _occurrences(inputs, event, chance, origin, moves, lived):
                count += part
            if cost is not None:
                row[intervention if event.intervention else healthcare] += count * cost
            if loss is not None:
                row[qalys] -= count * loss
    return matrix


def competing(rates: Shares, years: float) -> Shares:
    """The probability that each of several rates is the first to strike within `years`."""
    total = sum(rates.values(), _ZERO)
    at_risk = -np.expm1(-total * years) / np.where(total > 0, total, 1)
    return {name: rate * at_risk for name, rate in rates.items()}


def _within_cycle(inputs: Inputs, probability: Floats) -> Floats:
    if inputs.probabilities_per != "year":
        return probability
    return np.asarray(1 - np.maximum(1 - probability, 0) ** (1 / inputs.cycles_per_year))


def _moves(arm: Arm, origin: str) -> Shares:
    """The probability of ending the cycle in each state."""
    inputs = arm.cohort.inputs
    given, place, what = inputs.transitions[origin], inputs.row_place(origin), f"The transitions from '{origin}'"
    rates: Shares = {}
    probabilities: Shares = {}
    for target, quantity in given.items():
        if not is_rest(quantity):
            values, is_rate = arm.chance(quantity)
            (rates if is_rate else probabilities)[target] = values
    if origin in rates:
        raise given[origin].refuse("", "Staying in a state has no rate.", "Write `rest`.")
    rests = _rests(given) or ([origin] if not probabilities else [])
    if inputs.probabilities_per == "year" and inputs.cycles_per_year > 1 and probabilities:
        # Yearly probabilities of leaving are spread over the cycles at a constant hazard, keeping their proportions.
        yearly = _completed(arm, probabilities | competing(rates, 1), rests, what, place)
        exits = {name: share for name, share in yearly.items() if name != origin and name not in rates}
        leaving = sum(exits.values(), _ZERO)
        scale = ratio(_within_cycle(inputs, leaving), leaving, 0.0)
        probabilities, rests = {name: share * scale for name, share in exits.items()}, [origin]
    moves = probabilities | (competing(rates, 1 / inputs.cycles_per_year) if rates else {})
    return _completed(arm, moves, rests, what, place)


def _rests(given: Mapping[str, Table | Formula]) -> list[str]:
    return [name for name, quantity in given.items() if is_rest(quantity)]


def _completed(arm: Arm, shares: Shares, rests: list[str], what: str, place: Place) -> Shares:
    """Shares that sum to one, with what is left over given to the state marked `rest`."""
    if len(rests) > 1:
        raise InputError(f"{what} say `rest` more than once.", "Keep one.", place)
    total = sum(shares.values(), _ZERO)
    faults = total > 1 + ROUNDING if rests else np.abs(total - 1) > ROUNDING
    if faults.any():
        value, cell = arm.cohort.first_fault(faults, total)
        cure = "Lower them." if value > 1 else "Correct them, or write `rest` for one state."
        raise InputError(f"{what} sum to {value:.7g}{cell}{arm.within}, and not to 1.", cure, place)
    if rests:
        return shares | {rests[0]: np.maximum(1 - total, 0)}
    return {name: share / total for name, share in shares.items()}


def _years_lived(inputs: Inputs, origin: str, moves: Shares) -> Shares:
    """The years spent in each living state. The half-cycle correction counts half of them where the cycle ends."""
    length = 1 / inputs.cycles_per_year
    if not inputs.half_cycle:
        return {origin: _ONE * length}
    lived = {name: share * (length / 2) for name, share in moves.items() if not inputs.states[name].dead}
    return lived | {origin: lived.get(origin, _ZERO) + length / 2}


def _occurrences(
    inputs: Inputs, event: Event, chances: Mapping[str, tuple[Floats, bool]], origin: str, moves: Shares, lived: Shares
) -> Iterator[Floats]:
    for name, (chance, is_rate) in chances.items():
        if is_rate and name in lived:
            yield chance * lived[name]
        elif not is_rate and name == origin:
            yield _within_cycle(inputs, chance)
    yield from (moves[target] for source, target in event.moves if source == origin)
