"""Rescaling figures by group or by age so that their mean over a population is the overall figure."""

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.fit.tidy import Axes, Tidy


def group_shares(population: Tidy, axes: Axes) -> Floats:
    """Each position's share of the people along the last axis. Empty cells take the shares of all cells together."""
    last = list(axes)[-1]
    if last != "age" and (unmatched := set(population.labels(last)) ^ set(axes[last])):
        problem = f"The population and the figures disagree on {last} '{min(unmatched)}'."
        raise population.refuse(problem, "Use the same labels in both.")
    people = population.cube(axes, counts=True, fill=0)
    pooled = people.reshape(-1, people.shape[-1]).sum(axis=0)
    if not pooled.any():
        raise population.refuse("None of these people are in the table's cells.", "Check years, ages and labels.")
    return normalised(np.where(people.any(axis=-1, keepdims=True), people, pooled))


def keep_mean(ratios: Floats, weights: Floats) -> Floats:
    """`ratios` rescaled to a weighted mean of 1 along the last axis."""
    return np.asarray(ratios / (ratios * weights).sum(axis=-1, keepdims=True))


def level_factors(rows: Tidy, pattern: Floats, weights: Floats, overall: Floats) -> Floats:
    """Multipliers of each level's odds that bring the weighted mean of `pattern` (groups by levels) to `overall`.

    `rows` are those that `pattern` came from.
    """
    factors = overall[..., None, :].copy()
    with np.errstate(all="ignore"):  # a level that cannot be met overflows, and is refused below
        for _ in range(1000):
            mean = (normalised(pattern * factors) * weights[..., None]).sum(axis=-2)
            if np.abs(mean - overall).max() < 1e-11:
                break
            factors *= (overall / np.maximum(mean, 1e-300))[..., None, :]
    if not np.abs(mean - overall).max() < 1e-4:
        problem = "No change of odds brings these shares to the overall ones."
        raise rows.refuse(problem, "Give a share above 0 to each level that the overall figures have.")
    return factors


def normalised(values: Floats) -> Floats:
    return np.asarray(values / values.sum(axis=-1, keepdims=True))
