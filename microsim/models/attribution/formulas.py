"""The arithmetic of IMPACT, on arrays of any shape.

Sections are those of Davies and others, Technical appendix for the Scottish IMPACT-SEC model, 2000-2010.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from microsim.epidemiology.arrays import Floats, ratio


def regression_fall(coefficient: Floats, before: Floats, after: Floats) -> Floats:
    """The proportional fall in deaths as a mean moves (§1.2.4). `coefficient` is the log hazard ratio of one unit."""
    return -np.expm1(np.minimum(coefficient * (after - before), 50))  # short of overflow


def attributable_fraction(prevalence: Floats, relative_risk: Floats) -> Floats:
    """The share of deaths that would not happen if no one were exposed (§1.2.4)."""
    excess = prevalence * (relative_risk - 1)
    return excess / (1 + excess)


def impact_fraction(before: Floats, after: Floats, relative_risk: Floats) -> Floats:
    """The proportional fall in deaths as a prevalence moves: PARF × ΔP ÷ P (§1.3.2, formula 4), even at P = 0."""
    return (before - after) * (relative_risk - 1) / (1 + before * (relative_risk - 1))


def fraction_gradient(group: Floats, overall: Floats, relative_risk: Floats) -> Floats:
    """A group's attributable fraction over the whole population's (Table P), defined at a relative risk of 1 too."""
    excess = relative_risk - 1
    return ratio(group, overall, 1.0) * (1 + overall * excess) / (1 + group * excess)


def graded_prevalence(prevalence: Floats, gradient: Floats, relative_risk: Floats) -> Floats:
    """The prevalence whose attributable fraction is `gradient` times that of `prevalence` (Table P, step 3)."""
    return gradient * prevalence / (1 + (1 - gradient) * prevalence * (relative_risk - 1))


def cumulative_over_additive(falls: Sequence[Floats]) -> Floats:
    """CR ÷ AR on absolute values (§1.3). On uptake × relative risk reduction it is Mant and Hicks's factor (§1.4.1)."""
    sizes = [np.abs(fall) for fall in falls]
    left = reduce(np.multiply, [1 - np.minimum(size, 1) for size in sizes])
    return ratio(1 - left, reduce(np.add, sizes), 1.0)


def shapley_multipliers(before: Sequence[Floats], after: Sequence[Floats]) -> list[Floats]:
    """For each term of a product, its Shapley share of the product's change over its own change.

    That is the others' product, averaged as they all move in step from `before` to `after` (Owen's multilinear
    extension). It is a polynomial along the way, so Gauss-Legendre quadrature is exact.
    """
    nodes, weights = np.polynomial.legendre.leggauss((len(before) + 1) // 2)
    totals = [np.zeros(())] * len(before)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        terms = [old + node * (new - old) for old, new in zip(before, after, strict=True)]
        earlier = [np.asarray(weight)]
        for term in terms[:-1]:
            earlier.append(earlier[-1] * term)
        later = np.ones(())
        for n in reversed(range(len(terms))):
            totals[n] = totals[n] + earlier[n] * later
            later = later * terms[n]
    return totals


def trend_in_shares(parts: Floats, wholes: Floats) -> tuple[Floats, Floats]:
    """The change in `parts / wholes` for each step along the last axis, and Cochran and Armitage's two-sided P value.

    The test takes the sizes of `parts` as binomial counts. NaN where it has no meaning.
    """
    from scipy.special import ndtr

    total = wholes.sum(axis=-1, keepdims=True)
    steps = np.arange(wholes.shape[-1], dtype=np.float64)
    centred = steps - ratio((wholes * steps).sum(axis=-1, keepdims=True), total, np.nan)
    spread = np.where((wholes > 0).all(axis=-1), (wholes * centred**2).sum(axis=-1), np.nan)
    slope = ratio((parts * centred).sum(axis=-1), spread, np.nan)
    share = np.abs(ratio(parts.sum(axis=-1), total[..., 0], np.nan))
    variance = ratio(np.where(share < 1, share * (1 - share), np.nan), spread, np.nan)
    return slope, np.asarray(2 * ndtr(-np.abs(ratio(slope, np.sqrt(variance), np.nan))))
