"""From changes in uptake and exposure to the deaths that each prevented.

Arrays are draw × year × age band × sex × group, with length one along whatever they do not vary by.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.models.attribution.formulas import cumulative_over_additive, shapley_multipliers


@dataclass(frozen=True)
class Care:
    """One treatment in one patient group, as its uptake moves."""

    before: Floats
    after: Floats
    reduction: Floats
    """The relative risk reduction at the doses in use."""
    compliance: Floats
    at_stake: Floats
    """The deaths among those eligible if none were treated: patients × case fatality."""
    reach: Floats
    """The share of the patient group who are eligible."""
    zero_negative: bool


@dataclass(frozen=True)
class Shift:
    """One risk factor, as its level moves."""

    fall: Floats
    """The proportional fall in deaths that it would bring alone."""
    size: Floats
    """The fall that enters CR ÷ AR, which for a binary factor is the impact fraction."""
    net_of: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Part:
    """The deaths that one cause prevented, alone and among the others."""

    unadjusted: Floats
    adjusted: Floats


@dataclass(frozen=True)
class Account:
    """One arm's deaths, and the causes of their difference from those expected."""

    expected: Floats
    observed: Floats
    treatments: Mapping[str, Mapping[str, Part]] = field(default_factory=dict)
    risk_factors: Mapping[str, Part] = field(default_factory=dict)


def total(parts: Sequence[Floats]) -> Floats:
    return sum(parts, start=np.zeros(()))


def treatment_parts(group: Mapping[str, Care], combine: str) -> dict[str, Part]:
    """Patients × change in uptake × compliance × relative risk reduction × case fatality (§1.2.3, §1.4.1, §1.4.6)."""
    names = sorted(group)  # so that not even rounding depends on the order written
    cares = [group[name] for name in names]
    if combine == "mant_hicks":
        # As in the paper, compliance stays out of the factor, and the later year's serves for the net change.
        multipliers = [cumulative_over_additive([it.after * it.reduction * it.reach for it in cares])] * len(cares)
    elif combine == "shapley":
        effects = [(it, it.reduction * it.compliance * it.reach) for it in cares]
        multipliers = shapley_multipliers(
            [1 - it.before * effect for it, effect in effects], [1 - it.after * effect for it, effect in effects]
        )
    else:
        multipliers = [np.ones(())] * len(cares)
    parts = {}
    for name, care, multiplier in zip(names, cares, multipliers, strict=True):
        alone = (care.after - care.before) * care.compliance * care.reduction * care.at_stake
        parts[name] = Part(alone, (np.maximum(alone, 0) if care.zero_negative else alone) * multiplier)
    return {name: parts[name] for name in group}


def risk_factor_parts(
    deaths: Floats, shifts: Mapping[str, Shift], treatments: Mapping[str, Mapping[str, Part]], combine: str
) -> dict[str, Part]:
    """Each factor's share of `deaths` prevented, less what its drugs are credited with (§1.3, §1.4.5)."""
    if not shifts:
        return {}
    names = sorted(shifts)
    ordered = [shifts[name] for name in names]
    if combine == "cumulative":
        multipliers = [cumulative_over_additive([it.size for it in ordered])] * len(names)
    elif combine == "shapley":
        multipliers = shapley_multipliers([np.ones(())] * len(names), [1 - it.fall for it in ordered])
    else:
        multipliers = [np.ones(())] * len(names)
    parts = {}
    for name, shift, multiplier in zip(names, ordered, multipliers, strict=True):
        alone = deaths * shift.fall
        drugs = total([treatments[group][each].adjusted for group, each in sorted(shift.net_of)])
        # The paper subtracts first. Shapley shares must add up to the joint effect, so there the drugs come off last.
        parts[name] = Part(alone, alone * multiplier - drugs if combine == "shapley" else (alone - drugs) * multiplier)
    return {name: parts[name] for name in shifts}
