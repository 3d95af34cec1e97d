"""The checks that several fits make of their options and tables."""

from typing import Any, get_args

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError, nearest
from microsim.fit.tidy import Source, Tidy

ROUNDING = 0.03
"""How far from 1 a survey's rounded shares may add up."""
_VERY_OLD = 90  # from here on, a small population's death rate can be above 1


def demand_choice(name: str, given: str, choices: Any) -> None:
    """`choices` is a `Literal`. Only the command line would otherwise catch a misspelling."""
    if given not in get_args(choices):
        raise InputError(f"`{name}` cannot be '{given}'.", nearest(str(given), get_args(choices)))


def demand_per(per: float, denominator: str | None = None) -> None:
    if not 0 < per < np.inf:
        raise InputError(f"`per` is {per:g}.", "Give a number above 0, such as 100 for per cent.")
    if denominator and per != 1:
        raise InputError("`per` applies only to rates, and these are counts with a denominator.", "Leave it out.")


def demand_shares(rows: Tidy, shares: Floats, scaling: str = "as a fraction") -> None:
    """Levels lie along the last axis."""
    totals = shares.sum(axis=-1).ravel()
    if abs((worst := totals[np.abs(totals - 1).argmax()]) - 1) > ROUNDING:
        raise rows.refuse(f"Shares by level add up to {worst:.4g}, not 1.", f"Give every level once, {scaling}.")


def death_rates(source: Source) -> Tidy:
    """A life table, refused if it looks to be per thousand."""
    rows = Tidy.read(source, needs=["age"])
    if (high := (rows.numbers("value") > 1) & (rows.frame["age"] < _VERY_OLD).to_numpy()).any():
        raise rows.refuse("This death rate is above 1.", "Give rates per person, not per 1,000 or 100,000.", high)
    return rows
