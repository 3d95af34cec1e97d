"""Where a cycle takes the people in one state, from the chances in its row of `transitions`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from microsim.epidemiology.arrays import Floats, ratio
from microsim.errors import InputError, Place
from microsim.models.markov.arm import Arm
from microsim.models.markov.cohort import Marks
from microsim.models.markov.inputs import Formula, Inputs, is_rest
from microsim.tables import Table

ROUNDING = 1e-6
ZERO, ONE = np.zeros((1, 1, 1, 1)), np.ones((1, 1, 1, 1))
_NEARLY_ALL = 0.95
_TIME = (0, 3)
"""The axes along which a person moves: phase and age."""

Shares = dict[str, Floats]


@dataclass(frozen=True)
class Moves:
    """The probability of ending a cycle in each state.

    A yearly probability of 1 has no constant hazard to spread over shorter cycles, so it has cycles of its own.
    """

    usual: Shares
    anniversary: Shares | None = None
    """In a tunnel: the cycle that completes a year since entering it."""
    closing: Shares | None = None
    """Where death is certain at some ages alone, as a life table ends: the last cycle of such a year."""


def initial_shares(arm: Arm) -> Shares:
    inputs = arm.cohort.inputs
    given = inputs.initial or {}
    shares = {name: arm.value(each, 0, 1)[:1] for name, each in given.items() if not is_rest(each)}
    if not given:
        return {next(iter(inputs.states)): ONE}
    return _completed(arm, shares, _rests(given), "The initial shares", inputs.place("initial"))


def competing(rates: Shares, years: float) -> Shares:
    """The probability that each of several rates is the first to strike within `years`."""
    total = sum(rates.values(), ZERO)
    at_risk = -np.expm1(-total * years) / np.where(total > 0, total, 1)
    return {name: rate * at_risk for name, rate in rates.items()}


def within_cycle(inputs: Inputs, yearly: Floats) -> Floats:
    """The probability for one cycle, at a constant hazard."""
    return np.asarray(1 - np.maximum(1 - yearly, 0) ** (1 / inputs.cycles_per_year))


def timed_by_cycle(arm: Arm, certain: Marks, quantities: Iterable[Table | Formula]) -> bool:
    """Whether a certainty is switched on by `cycle`, which then says when it happens."""
    return bool((certain != certain[:1]).any()) and arm.reads_cycle(quantities)


def moves_from(arm: Arm, origin: str) -> Moves:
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
    struck = competing(rates, 1 / inputs.cycles_per_year) if rates else {}
    if inputs.cycles_per_year > 1 and (probabilities or rests != [origin]):
        if inputs.probabilities_per == "year":
            yearly = _completed(arm, probabilities | competing(rates, 1), rests, what, place)
            return _spread(arm, origin, {name: share for name, share in yearly.items() if name not in rates}, struck)
        if not inputs.probabilities_per:
            arm.cohort.warn(
                f"{place}: `rest` leads out of '{origin}', so people stay in it for one cycle. Say so with "
                "`probabilities_per: cycle`, or keep them for a year with `probabilities_per: year`."
            )
    return Moves(_completed(arm, probabilities | struck, rests, what, place))


def _spread(arm: Arm, origin: str, yearly: Shares, struck: Shares) -> Moves:
    """Yearly probabilities over shorter cycles, beside the shares that rates take in each cycle."""
    inputs, place = arm.cohort.inputs, arm.cohort.inputs.row_place(origin)
    exits = {name: share for name, share in yearly.items() if name != origin}
    fatal = {name for name in exits if inputs.states[name].dead}
    staying, leaving = yearly.get(origin, ZERO), sum(exits.values(), ZERO)
    moving = sum((share for name, share in exits.items() if name not in fatal), ZERO)

    def steady(shares: Shares) -> Shares:
        """At a constant hazard, keeping their proportions."""
        total = sum(shares.values(), ZERO)
        scale = ratio(within_cycle(inputs, total), total, 0.0)
        moves = {name: share * scale for name, share in shares.items()} | struck
        return moves | {origin: np.maximum(1 - sum(moves.values(), ZERO), 0)}

    certain = staying < ROUNDING * leaving
    if (~certain & (moving > _NEARLY_ALL * (staying + moving)) & (moving > 0.5)).any():
        arm.cohort.warn(
            f"{place}: Nearly everyone leaves '{origin}' within a year. At a constant hazard, most are gone in a few "
            "months. If it is a tunnel that lasts a year, let no one stay: write `rest` for the next state. If not, "
            "give rates."
        )
    if not certain.any():
        return Moves(steady(exits))
    doomed = certain & (moving < ROUNDING * leaving)
    closing = doomed & ~doomed.all(axis=_TIME, keepdims=True)
    # Death does not wait for a tunnel's end, unless it is the only way out.
    waiting = {name: share * (doomed if name in fatal else certain) for name, share in exits.items()}
    usual = steady({name: share - waiting[name] for name, share in exits.items()})

    def emptied(where: Marks) -> Shares:
        each = ratio(usual[origin] * where, sum(waiting.values(), ZERO), 0.0)
        moved = {name: usual[name] + share * each for name, share in waiting.items()}
        return usual | moved | {origin: usual[origin] * ~where}

    if timed_by_cycle(arm, certain, inputs.transitions[origin].values()):
        arm.cohort.warn(
            f"{place}: In some cycles the yearly probability of leaving '{origin}' is 1, so everyone leaves in the "
            "first of them. To say so plainly, use `probabilities_per: cycle`."
        )
        return Moves(emptied(certain))
    return Moves(usual, *(emptied(where) if where.any() else None for where in (certain & ~closing, closing)))


def _rests(given: Mapping[str, Table | Formula]) -> list[str]:
    return [name for name, quantity in given.items() if is_rest(quantity)]


def _completed(arm: Arm, shares: Shares, rests: list[str], what: str, place: Place) -> Shares:
    """Shares that sum to one, with what is left over given to the state marked `rest`."""
    if len(rests) > 1:
        raise InputError(f"{what} say `rest` more than once.", "Keep one.", place)
    total = sum(shares.values(), ZERO)
    faults = total > 1 + ROUNDING if rests else np.abs(total - 1) > ROUNDING
    if faults.any():
        if arm.cohort.refuses(faults):
            value, cell = arm.cohort.first_fault(faults, total)
            cure = "Lower them." if value > 1 else "Correct them, or write `rest` for one state."
            raise InputError(f"{what} sum to {value:.7g}{cell}{arm.within}, and not to 1.", cure, place)
        shares = {name: arm.cohort.held(share, faults, place) for name, share in shares.items()}
        total = sum(shares.values(), ZERO)
    if rests:
        return shares | {rests[0]: np.maximum(1 - total, 0)}
    return {name: share / total for name, share in shares.items()}
