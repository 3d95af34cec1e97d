"""Policies that treat whole birth cohorts, and the immigrants who join those cohorts later."""

from collections.abc import Iterator

import numpy as np

from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.running.world import Calibrated, move_ratios
from microsim.processes.actions.action import Action
from microsim.processes.actions.effects import Hold, Remove
from microsim.processes.transitions.hazards import Hazards

WORTH_A_WARNING = 0.01


def leaks(plan: Plan, calibrated: Calibrated) -> Iterator[str]:
    """Where immigrants with the baseline's habits dilute a change that was meant for their whole cohort."""
    sample = calibrated.sample
    arriving = np.roll(sample.arrivals[1:-1], 1, axis=1)[:, :NEWBORN] * sample.scale
    for arm, policies in plan.actions.items() if arriving.any() else ():
        for name, policy in policies.items():
            if not isinstance(policy, Action) or policy.covers_immigrants is not None:
                continue
            missed = _missed_cohorts(policy, plan, calibrated.hazards)
            count, cohorts = (arriving * missed[1:]).sum(), (calibrated.expected * missed).sum(axis=(1, 2)).max()
            if count > WORTH_A_WARNING * cohorts:
                yield (
                    f"In arm '{arm}', {plan.area}, {count:,.0f} immigrants join birth cohorts that '{name}' has "
                    f"already changed, which hold up to {cohorts:,.0f} people. They come with the baseline's habits, "
                    "and so dilute it. Give it `covers_immigrants: true` to treat them as their cohort was, or "
                    "`false` to accept this."
                )


def _missed_cohorts(policy: Action, plan: Plan, hazards: Hazards) -> Array:
    """By year × age × cell, whether someone who arrives at the year's start has missed what their cohort got."""
    treated, eligible = policy.by_cohort(plan.strata.years, plan.strata.groups)
    missed = (treated > 0) & ~eligible & (isinstance(policy.effect, Hold | Remove) and policy.takes_whole_cohorts())
    for name, ratios in move_ratios(policy, plan.strata).items():
        changed = (ratios != 1) & hazards.base(name)[:, :, :NEWBORN].any(axis=1)
        for index in range(1, len(missed)):
            missed[index, 1:] = (missed[index - 1] | changed[index - 1])[:-1]
    return np.asarray(missed)
