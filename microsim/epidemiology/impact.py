"""The share of a disease that a change in exposure would prevent."""

from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Result, aligned, numbers, ratio, result, shares_of_one


def potential_impact_fraction(prevalence: ArrayLike, counterfactual: ArrayLike, relative_risks: ArrayLike) -> Result:
    """The share of cases avoided if the shares at each level of exposure changed from `prevalence` to `counterfactual`.

    Levels lie along the last axis and include the unexposed. With everyone unexposed in the counterfactual, this is
    the population attributable fraction.
    """
    before, after, risks = aligned(
        "level",
        prevalence=shares_of_one(prevalence, "prevalence"),
        counterfactual=shares_of_one(counterfactual, "counterfactual"),
        relative_risks=numbers(relative_risks, "relative_risks", low=0),
    )
    return result(ratio(((before - after) * risks).sum(-1), (before * risks).sum(-1)))
