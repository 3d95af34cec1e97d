"""Confidence limits for the indices of inequality, from independent groups' standard errors in the values' unit.

Each limit has a closed form, so there is no simulation and no seed.
"""

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Estimate, Floats, aligned, estimate, normal_quantile, numbers, ratio
from microsim.epidemiology.gradient import Scale, ends, fit_line, grouped, ratio_of_ends, slope_weights


def slope_index_interval(
    values: ArrayLike,
    populations: ArrayLike,
    standard_errors: ArrayLike,
    *,
    adverse: bool = False,
    scale: Scale = "linear",
    confidence: float = 0.95,
) -> Estimate:
    """`slope_index` with limits. On a log or logit scale only the slope varies, as Public Health England has it."""
    line = _Line(values, populations, standard_errors, adverse, scale, confidence)
    return line.estimate(*(last - first for first, last in (ends(line.middle, it, scale) for it in line.slopes())))


def relative_index_interval(
    values: ArrayLike,
    populations: ArrayLike,
    standard_errors: ArrayLike,
    *,
    adverse: bool = False,
    confidence: float = 0.95,
) -> Estimate:
    """`relative_index` with Fieller's limits, which are NaN where the mean cannot be told from zero."""
    line = _Line(values, populations, standard_errors, adverse, "linear", confidence)
    limits = line.fieller(line.slope, line.weights, line.middle, line.shares)
    return line.estimate(ratio(line.slope, line.middle), *limits)


def relative_index_ratio_interval(
    values: ArrayLike,
    populations: ArrayLike,
    standard_errors: ArrayLike,
    *,
    adverse: bool = False,
    scale: Scale = "linear",
    confidence: float = 0.95,
) -> Estimate:
    """`relative_index_ratio` with limits, which are NaN where the end divided by cannot be told from zero."""
    line = _Line(values, populations, standard_errors, adverse, scale, confidence)
    value, lower, upper = (ratio_of_ends(line.middle, slope, scale) for slope in line.slopes())
    if scale == "linear":
        first, last = ends(line.middle, line.slope, scale)
        limits = line.fieller(last, line.shares + line.weights / 2, first, line.shares - line.weights / 2)
        lower, upper = (np.where(np.isnan(value), np.nan, np.maximum(limit, 0)) for limit in limits)
    return line.estimate(value, lower, upper)


class _Line:
    """The fitted line, with the groups' variances on its scale by the delta method."""

    def __init__(
        self,
        values: ArrayLike,
        populations: ArrayLike,
        errors: ArrayLike,
        adverse: bool,
        scale: Scale,
        confidence: float,
    ) -> None:
        self.middle, self.slope = fit_line(values, populations, adverse, scale)
        values, shares = grouped(values, populations)
        errors = numbers(errors, "standard_errors", low=0, missing=True)
        values, self.shares, errors = aligned("group", values=values, populations=shares, standard_errors=errors)
        stretch = {"linear": np.ones_like(values), "log": values, "logit": values * (1 - values)}[scale]
        self.variances = np.where(self.shares > 0, ratio(errors, stretch) ** 2, 0.0)
        self.weights = slope_weights(self.shares, adverse)
        self.z = normal_quantile(confidence)

    def slopes(self) -> tuple[Floats, Floats, Floats]:
        """The slope and its two limits."""
        margin = self.z * np.sqrt((self.weights**2 * self.variances).sum(-1))
        return self.slope + np.zeros_like(margin), self.slope - margin, self.slope + margin

    def fieller(
        self, top: Floats, top_weights: Floats, bottom: Floats, bottom_weights: Floats
    ) -> tuple[Floats, Floats]:
        """Limits for a ratio of weighted sums of the groups: each r at which top - r × bottom is z errors from 0."""
        spread = self.z**2 * self.variances
        a = bottom**2 - (bottom_weights**2 * spread).sum(-1)
        b = top * bottom - (top_weights * bottom_weights * spread).sum(-1)
        c = top**2 - (top_weights**2 * spread).sum(-1)
        a = np.where(a > 0, a, np.nan)
        root = np.sqrt(np.maximum(b**2 - a * c, 0))
        return (b - root) / a, (b + root) / a

    def estimate(self, value: Floats, lower: Floats, upper: Floats) -> Estimate:
        return estimate(value, lower, upper, (upper - lower) / (2 * self.z))
