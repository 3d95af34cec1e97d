"""Distributional cost-effectiveness: who gains health, who loses it, and what the change in its spread is worth.

The method is that of the York Centre for Health Economics, research paper 184, section 3.1. Groups lie along the last
axis. A range of thresholds or aversions adds its axis in front of the result.
"""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import (
    Floats,
    Result,
    aligned,
    broadcast,
    in_front,
    numbers,
    positive,
    ratio,
    refuse,
    result,
    shares_of_one,
)
from microsim.epidemiology.gradient import grouped
from microsim.errors import InputError, nearest

Index: TypeAlias = Literal["atkinson", "kolm"]


def net_health_benefit(
    cost: ArrayLike, qalys: ArrayLike, threshold: ArrayLike, opportunity_shares: ArrayLike
) -> Floats:
    """Each group's QALYs gained, less its share of the QALYs that the money would have bought elsewhere.

    `qalys` are each group's total gain. `cost` is the extra cost over all groups, so it has no axis of groups.
    `threshold` is the cost of a QALY elsewhere.
    """
    shares = shares_of_one(opportunity_shares, "opportunity_shares")
    if np.isnan(shares).any():
        raise InputError("`opportunity_shares` sums to 0.", "Give shares that sum to 1.")
    qalys, shares = aligned("group", qalys=numbers(qalys, "qalys"), opportunity_shares=shares)
    cost = numbers(cost, "cost")
    if cost.ndim >= qalys.ndim:
        raise InputError(f"`cost` has shape {cost.shape} and `qalys` {qalys.shape}.", "Sum the cost over the groups.")
    qalys, cost = broadcast(qalys=qalys, cost=cost[..., None])
    return qalys - shares * cost / in_front(positive(threshold, "threshold"), qalys)


def ede_health(health: ArrayLike, populations: ArrayLike, aversion: ArrayLike, *, index: Index = "atkinson") -> Result:
    """Equally distributed equivalent health: the level that, if everyone had it, would be as good as `health`.

    `health` is each group's level for one person, such as quality-adjusted life expectancy. Atkinson's `aversion` is
    to relative inequality and has no unit; Kolm's is to absolute inequality, for each unit of health.
    """
    health, shares = grouped(health, populations, "health")
    return result((shares * health).sum(-1) - _cost_of_inequality(health, shares, aversion, index, "health"))


def inequality_impact(
    health: ArrayLike, benefit: ArrayLike, populations: ArrayLike, aversion: ArrayLike, *, index: Index = "atkinson"
) -> Result:
    """The population's gain in equally distributed equivalent health, less its net health benefit, in QALYs.

    It is positive where inequality narrows. `health` is each group's baseline for one person, and `benefit` its total
    net health benefit.
    """
    health, benefit, people = aligned(
        "group",
        health=numbers(health, "health", missing=True),
        benefit=numbers(benefit, "benefit"),
        populations=numbers(populations, "populations", low=0),
    )
    cure = "That group has no people: give it no QALYs and no share of the opportunity cost."
    refuse((people == 0) & (benefit != 0), benefit, "benefit", cure)
    health, shares = grouped(health, people, "health")
    before = _cost_of_inequality(health, shares, aversion, index, "health")
    after = _cost_of_inequality(health + ratio(benefit, people, 0.0), shares, aversion, index, "(health + benefit)")
    # Rounding must not read as a narrowing or a widening, since draws are counted by this number's sign.
    rounding = 16 * np.finfo(np.float64).eps * np.abs(health).max(-1)
    return result(people.sum(-1) * np.where(np.abs(before - after) < rounding, 0.0, before - after))


def _cost_of_inequality(health: Floats, shares: Floats, aversion: ArrayLike, index: Index, name: str) -> Floats:
    """Mean health less its equally distributed equivalent."""
    mean = np.where(shares.any(-1), (shares * health).sum(-1), np.nan)
    aversion = in_front(numbers(aversion, "aversion", low=0), mean)
    health = np.where(shares > 0, health, mean[..., None])
    if index == "atkinson":
        refuse(health <= 0, health, name, "Atkinson's index needs health above 0; Kolm's does not.")
        cost = -mean * np.expm1(_exponential_mean(np.log(health / mean[..., None]), shares, 1 - aversion))
    elif index == "kolm":
        cost = -_exponential_mean(health - mean[..., None], shares, -aversion)
    else:
        raise InputError(f"There is no index '{index}'.", nearest(str(index), ("atkinson", "kolm")))
    return np.asarray(cost * (aversion > 0))


def _exponential_mean(values: Floats, shares: Floats, power: Floats) -> Floats:
    """log(Σ share × exp(power × value)) / power, which neither overflows nor loses digits near a power of 0."""
    anchor = np.where(power > 0, values.max(-1), values.min(-1))
    excess = (shares * np.expm1(power[..., None] * (values - anchor[..., None]))).sum(-1)
    scaled = anchor + ratio(np.log1p(excess), power)
    return np.asarray(np.where(power == 0, (shares * values).sum(-1), scaled))
