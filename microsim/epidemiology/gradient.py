"""The line through ranked groups, on which the indices of inequality and their intervals rest."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microsim.epidemiology.arrays import Floats, aligned, numbers, ratio, refuse
from microsim.errors import InputError, nearest

Scale: TypeAlias = Literal["linear", "log", "logit"]


def grouped(values: ArrayLike, populations: ArrayLike | None, name: str = "values") -> tuple[Floats, Floats]:
    """The groups' values (0 where there is no one) and their shares of the population (0 if all are empty)."""
    values = numbers(values, name, missing=True)
    people = np.ones(values.shape) if populations is None else numbers(populations, "populations", low=0)
    values, people = aligned("group", **{name: values, "populations": people})
    return np.where(people > 0, values, 0.0), ratio(people, people.sum(-1, keepdims=True), 0.0)


def comparable(shares: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.count_nonzero(shares, axis=-1) > 1)


def centred_ranks(shares: Floats) -> Floats:
    """The midpoint of each group's place in the population, from -0.5 to 0.5."""
    return np.asarray(shares.cumsum(-1) - shares / 2 - 0.5)


def slope_weights(shares: Floats, adverse: bool) -> Floats:
    """What each group's value is multiplied by in the least-squares slope."""
    ranks = centred_ranks(shares) * (-1 if adverse else 1)
    weights = ratio(shares * ranks, (shares * ranks**2).sum(-1, keepdims=True))
    return np.where(comparable(shares)[..., None], weights, np.nan)


def fit_line(values: ArrayLike, populations: ArrayLike, adverse: bool, scale: Scale) -> tuple[Floats, Floats]:
    """The fitted line on its scale: the height at the middle rank, and the slope."""
    values, shares = grouped(values, populations)
    heights = to_scale(np.where(shares > 0, values, 0.5), scale)
    # Measured from one group's height, equal groups have a slope of exactly zero.
    level = np.take_along_axis(heights, shares.argmax(-1)[..., None], -1)
    return (shares * heights).sum(-1), (slope_weights(shares, adverse) * (heights - level)).sum(-1)


def to_scale(values: Floats, scale: Scale) -> Floats:
    if scale == "linear":
        return values
    if scale == "log":
        refuse(values <= 0, values, "values", "The log scale needs values above 0.")
        return np.log(values)
    if scale == "logit":
        refuse((values <= 0) | (values >= 1), values, "values", "The logit scale needs shares between 0 and 1.")
        return np.log(values / (1 - values))
    raise InputError(f"There is no scale '{scale}'.", nearest(str(scale), ("linear", "log", "logit")))


def from_scale(heights: Floats, scale: Scale) -> Floats:
    if scale == "linear":
        return heights
    return np.exp(heights) if scale == "log" else 1 / (1 + np.exp(-heights))


def ends(middle: Floats, slope: Floats, scale: Scale) -> tuple[Floats, Floats]:
    return from_scale(middle - slope / 2, scale), from_scale(middle + slope / 2, scale)


def ratio_of_ends(middle: Floats, slope: Floats, scale: Scale) -> Floats:
    first, last = ends(middle, slope, scale)
    return np.where((first > 0) & (last > 0), ratio(last, first), np.nan)
