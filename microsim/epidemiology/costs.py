"""Discounting, productivity, and savings in primary care."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Floats, Result, aligned, broadcast, numbers, positive, refuse, result
from microsim.errors import InputError


def discount_factors(years: ArrayLike, rate: ArrayLike) -> Result:
    """The present value of 1 that falls due after `years`, at a yearly `rate` (0.035 for 3.5%)."""
    rate = numbers(rate, "rate")
    refuse(np.abs(rate) >= 1, rate, "rate", "Give a share between -1 and 1, such as 0.035 for 3.5%.")
    years, rate = broadcast(years=numbers(years, "years"), rate=rate)
    return result((1 + rate) ** -years)


def productivity(age: ArrayLike, quality_of_life: ArrayLike) -> Result:
    """The share of working time spent in work, at an age in years and a quality of life (1 is full health).

    HealthLumen, microsimulation technical appendix, equations 0.59 to 0.62, which print no coefficient for sex.
    """
    age, quality = broadcast(
        age=numbers(age, "age", low=0), quality_of_life=numbers(quality_of_life, "quality_of_life", low=-1, high=1)
    )
    decades = age / 10
    # The SF-12's two summary scores, in tens.
    physical = (31.0231 - 1.0443 * decades + 25.918 * quality) / 10
    mental = (32.5459 + 1.0383 * decades + 5.0122 * quality) / 10
    log_odds = (
        -13.2
        + (2.95 - 0.35 * decades) * decades
        + (1.19 - 0.09 * mental) * mental
        + (1.37 - 0.09 * physical) * physical
    )
    return result(np.exp(-np.logaddexp(0, -log_odds)))


class PracticeSavings(NamedTuple):
    """What each practice saves, with practices on the last axis: money, and the appointments it would pay for."""

    savings: Floats
    appointments: Floats


def practice_savings(total: ArrayLike, list_sizes: ArrayLike, appointment_cost: ArrayLike) -> PracticeSavings:
    """Share a `total` saving among GP practices in proportion to their registered patients.

    `appointment_cost` is in the currency and prices of `total`. HealthLumen, microsimulation technical appendix.
    """
    (patients,) = aligned("practice", list_sizes=numbers(list_sizes, "list_sizes", low=0))
    registered = patients.sum(-1, keepdims=True)
    if (registered == 0).any():
        raise InputError("No practice has any patients.", "Give each practice's number of patients in `list_sizes`.")
    total, shares, cost = broadcast(
        total=numbers(total, "total")[..., None],
        list_sizes=patients / registered,
        appointment_cost=positive(appointment_cost, "appointment_cost")[..., None],
    )
    return PracticeSavings(total * shares, total * shares / cost)
