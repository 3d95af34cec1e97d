"""Inequality between ranked groups, which lie along the last axis from the most deprived to the least.

A measure compares the least deprived with the most, so a difference is positive (and a ratio above 1) where the better
off have more, as of life expectancy. `adverse=True` compares the most deprived with the least, as is usual for deaths.
Groups with no people are left out, whatever their values, and with fewer than two groups left a measure is NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Floats, Result, ratio, result
from microsim.epidemiology.gradient import Scale, centred_ranks, comparable, ends, fit_line, grouped, ratio_of_ends


def slope_index(values: ArrayLike, populations: ArrayLike, *, adverse: bool = False, scale: Scale = "linear") -> Result:
    """The slope index of inequality (SII), in the values' unit: the difference between the ends of a fitted line.

    The line is of value against population rank, by least squares weighted by population, on the given `scale`.
    """
    first, last = ends(*fit_line(values, populations, adverse, scale), scale)
    return result(last - first)


def relative_index(values: ArrayLike, populations: ArrayLike, *, adverse: bool = False) -> Result:
    """The relative index of inequality (RII) of Triple I: the SII over the population's mean. Equality is 0."""
    mean, slope = fit_line(values, populations, adverse, "linear")
    return result(ratio(slope, mean))


def relative_index_ratio(
    values: ArrayLike, populations: ArrayLike, *, adverse: bool = False, scale: Scale = "linear"
) -> Result:
    """The RII of Public Health England: the ratio of the fitted line's ends. Equality is 1.

    It is NaN where a straight line falls to zero or below before its end, which `scale="log"` prevents.
    """
    return result(ratio_of_ends(*fit_line(values, populations, adverse, scale), scale))


def absolute_gap(values: ArrayLike, populations: ArrayLike | None = None, *, adverse: bool = False) -> Result:
    """The difference between the two outermost groups that have people."""
    first, last = _outermost(values, populations, adverse)
    return result(last - first)


def relative_gap(values: ArrayLike, populations: ArrayLike | None = None, *, adverse: bool = False) -> Result:
    """The ratio between the two outermost groups that have people."""
    first, last = _outermost(values, populations, adverse)
    return result(ratio(last, first))


def concentration_index(values: ArrayLike, populations: ArrayLike | None = None) -> Result:
    """Twice the covariance of value and rank, over the mean: from -1 to 1, negative where the deprived have more.

    Without `populations` the groups weigh the same.
    """
    values, shares = grouped(values, populations)
    covariance = (shares * centred_ranks(shares) * values).sum(-1)
    return result(np.where(comparable(shares), ratio(2 * covariance, (shares * values).sum(-1)), np.nan))


def _outermost(values: ArrayLike, populations: ArrayLike | None, adverse: bool) -> tuple[Floats, Floats]:
    values, shares = grouped(values, populations)
    values = np.where(comparable(shares)[..., None], values, np.nan)
    most, least = (
        np.take_along_axis(values[..., ::step], (shares[..., ::step] > 0).argmax(-1)[..., None], -1)[..., 0]
        for step in (1, -1)
    )
    return (least, most) if adverse else (most, least)
