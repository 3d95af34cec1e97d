"""Choosing under uncertainty, from draws of each option's net benefit: arrays of ... × draws × options."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Floats, Result, aligned, in_front, numbers, result
from microsim.errors import InputError


def net_benefit(costs: ArrayLike, effects: ArrayLike, threshold: ArrayLike) -> Floats:
    """Net monetary benefit: `threshold` × `effects` - `costs`. A range of thresholds adds its axis in front."""
    costs, effects = aligned("option", costs=numbers(costs, "costs"), effects=numbers(effects, "effects"))
    return in_front(numbers(threshold, "threshold", low=0), effects) * effects - costs


class Acceptability(NamedTuple):
    """Over a range of thresholds, the acceptability curves and their frontier."""

    probabilities: Floats  # that each option is the best
    choice: Result  # the position of the option with the highest mean net benefit
    frontier: Result  # the probability that this choice is the best


def acceptability(net_benefit: ArrayLike) -> Acceptability:
    """The share of draws in which each option has the highest net benefit. Options that tie share the draw."""
    benefit = draws_of_options(net_benefit)
    wins = benefit == benefit.max(-1, keepdims=True)
    probabilities = (wins / wins.sum(-1, keepdims=True)).mean(-2)
    choice = benefit.mean(-2).argmax(-1)
    frontier = np.take_along_axis(probabilities, choice[..., None], -1)[..., 0]
    return Acceptability(probabilities, choice if choice.ndim else int(choice), result(frontier))


def evpi(net_benefit: ArrayLike) -> Result:
    """The expected value of perfect information, in the unit of `net_benefit`, which is draws × options."""
    return result(gain_from_choosing(against_choice(draws_of_options(net_benefit))))


def draws_of_options(net_benefit: ArrayLike) -> Floats:
    benefit = numbers(net_benefit, "net_benefit")
    if benefit.ndim < 2 or 0 in benefit.shape[-2:]:
        cure = "Give a row for each draw and a column for each option. Beside increments, put a column of zeros."
        raise InputError(f"`net_benefit` has shape {benefit.shape}.", cure)
    return benefit


def against_choice(benefit: Floats) -> Floats:
    """Each option's net benefit less that of the option that is best on average."""
    choice = benefit.mean(-2, keepdims=True).argmax(-1, keepdims=True)
    return np.asarray(benefit - np.take_along_axis(benefit, choice, -1))


def gain_from_choosing(increments: Floats) -> Floats:
    """The mean gain from taking the best option in each draw."""
    return np.asarray(increments.max(-1).mean(-1))
