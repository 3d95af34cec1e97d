"""Policies that treat whole birth cohorts, and the immigrants who join those cohorts later."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from microsim.engine import Process
from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.area import RISK_FACTORS, Area
from microsim.models.individual.calibrate import Calibrated
from microsim.processes.level_shares import entry_under
from microsim.processes.policies import Lasting, MultiplyTransitions, RemoveRisk, SetLevel
from microsim.processes.transitions import TransitionFactor

WORTH_A_WARNING = 0.01


def _move_ratios(policy: MultiplyTransitions, area: Area) -> Iterator[tuple[str, Array]]:
    """What it does to each cohort's hazard, by year × age × cell."""
    strength = policy.strength[policy.by_cohort(area.strata.years, area.strata.groups)[0]]
    return ((name, 1 + (ratios - 1) * strength) for name, ratios in policy.ratios.items())


def with_covered_immigrants(area: Area, policies: Mapping[str, Process]) -> Mapping[str, Process]:
    """An arm's processes, with its own risk factors if its immigrants are not like the baseline's."""
    ratios: dict[str, Array] = {}
    for policy in policies.values():
        if isinstance(policy, MultiplyTransitions) and policy.covers_immigrants and area.demography.migrates:
            ratios |= {name: ratios.get(name, 1) * each for name, each in _move_ratios(policy, area)}
    if not ratios:
        return policies
    own, changed = copy.copy(area.factors), {name.partition(".")[0] for name in ratios}
    own.factors = [
        replace(it, entry=entry_under(it, area.hazards, ratios))
        if isinstance(it, TransitionFactor) and it.name in changed
        else it
        for it in own.factors
    ]
    return {**policies, RISK_FACTORS: own}


def leaks(area: Area, arms: Mapping[str, Mapping[str, Process]], calibrated: Calibrated) -> Iterator[str]:
    """Where immigrants with the baseline's habits dilute a change that was meant for their whole cohort."""
    sample = calibrated.sample
    arriving = np.roll(sample.arrivals[1:-1], 1, axis=1)[:, :NEWBORN] * sample.scale
    for arm, policies in arms.items() if arriving.any() else ():
        for name, policy in policies.items():
            if not isinstance(policy, Lasting) or policy.covers_immigrants is not None:
                continue
            missed = _missed_cohorts(policy, area)
            count, cohorts = (arriving * missed[1:]).sum(), (calibrated.expected * missed).sum(axis=(1, 2)).max()
            if count > WORTH_A_WARNING * cohorts:
                yield (
                    f"In arm '{arm}', {area.name}, {count:,.0f} immigrants join birth cohorts that '{name}' has "
                    f"already changed, which hold up to {cohorts:,.0f} people. They come with the baseline's habits, "
                    "and so dilute it. Give it `covers_immigrants: true` to treat them as their cohort was, or "
                    "`false` to accept this."
                )


def _missed_cohorts(policy: Lasting, area: Area) -> Array:
    """By year × age × cell, whether someone who arrives at the year's start has missed what their cohort got."""
    treated, eligible = policy.by_cohort(area.strata.years, area.strata.groups)
    missed = np.zeros_like(eligible)
    if isinstance(policy, MultiplyTransitions):
        ((name, ratios),) = _move_ratios(policy, area)
        changed = (ratios != 1) & area.hazards.base(name)[:, :, :NEWBORN].any(axis=1)
        for index in range(1, len(missed)):
            missed[index, 1:] = (missed[index - 1] | changed[index - 1])[:-1]
    elif isinstance(policy, SetLevel | RemoveRisk) and policy.takes_whole_cohorts():
        missed = (treated > 0) & ~eligible
    return missed
