"""A plan's processes. They are named so that no policy can share their luck, and act in order within a stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from microsim.engine import Process, Year
from microsim.engine.arrays import Array
from microsim.engine.process import Stage
from microsim.engine.shards import Sample
from microsim.engine.simulate import World
from microsim.engine.weighted import WEIGHTS
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.plan.strata import Strata
from microsim.processes.actions.action import Action
from microsim.processes.actions.effects import MultiplyMoves
from microsim.processes.attributes.factors import Factor, RiskFactors
from microsim.processes.outputs.burden import Burden
from microsim.processes.outputs.expected_burden import ExpectedBurden
from microsim.processes.outputs.exposures import Exposures
from microsim.processes.outputs.histories import Histories
from microsim.processes.targets.level_shares import LevelShares, entry_under
from microsim.processes.transitions.births import Births
from microsim.processes.transitions.deaths import Burial, Deaths
from microsim.processes.transitions.diseases import Diseases, RecurringEvents
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import Hazards
from microsim.processes.transitions.migration import Migration

RISK_FACTORS = "/risk factors"


@dataclass(frozen=True)
class Calibrated:
    """What the pilot adds to a plan."""

    hazards: Hazards
    factors: Mapping[str, Factor]
    levels: Sequence[Mapping[str, LevelShares]]
    """By cell and factor."""
    sample: Sample
    expected: Array
    """The baseline's expected people by year × age × cell."""


def mechanisms(
    plan: Plan, hazards: Hazards, factors: Mapping[str, Factor], carried: Sequence[str], valued: bool = True
) -> tuple[dict[str, Process], Diseases]:
    """What happens to residents in every arm, and in the pilot. Unless cases are `valued`, fewer durations matter."""
    clocks, outputs = {}, plan.outputs
    for (name, stage), utility in zip(outputs.stages.items(), outputs.utilities, strict=True):
        exits = [plan.transitions[f"{name}.{part}"].base.stage for part in ("case_fatality", "remission")]
        clocks[name] = 1 + max(int(np.argmax(it == it[-1])) for it in [*exits, *[stage, utility.stage] * valued])
    diseases = Diseases(hazards, np.array([it.durations for it in plan.diseases.values()], np.float32), clocks, carried)
    processes: dict[str, Process | None] = {
        RISK_FACTORS: RiskFactors(list(factors.values()), hazards, plan.copula) if factors else None,
        **plan.usual_care,
        "/events": RecurringEvents(hazards, outputs.events) if outputs.events else None,  # before anyone remits
        "/diseases": diseases,
        "/deaths": Deaths(hazards, diseases),
    }
    return {name: it for name, it in processes.items() if it}, diseases


def world_of(plan: Plan, calibrated: Calibrated, histories: int) -> World:
    hazards, demography, factors = calibrated.hazards, plan.demography, list(calibrated.factors.values())
    is_sampled, outputs = plan.mode == "sampled", plan.outputs
    carried = [] if is_sampled else [name for name, it in plan.diseases.items() if not it.is_drawn]
    common, diseases = mechanisms(plan, hazards, calibrated.factors, carried)
    if factors:
        common["/exposures"] = Exposures(factors)
    if demography.fertility:
        common["/births"] = Births(hazards, demography.male_share, demography.newborn_death)
    if plan.diseases:
        burden = Burden(list(outputs.stages.values()), outputs.utilities, outputs.work_lost, plan.strata.cells)
        halves = {f"/burden {it}": ExpectedBurden(burden, diseases, it) for it in (Stage.DISEASES, Stage.DEATHS)}
        common |= {"/burden": burden} if is_sampled else halves
    if is_sampled:
        common["/burial"] = Burial()
    if demography.migrates:
        common["/migration"] = Migration(hazards)
    if histories:
        common["/histories"] = Histories(histories, factors, diseases.names)
    arms = {arm: {**own, **_own_immigrants(plan, calibrated, own)} for arm, own in plan.actions.items()}
    if is_sampled:
        return World(calibrated.sample, common, arms, partial(Year, hazards=hazards.numbers))
    return World(calibrated.sample, common, arms, partial(ExpectedYear, hazards=hazards), WEIGHTS)


def move_ratios(action: Action, strata: Strata) -> dict[str, Array]:
    """What an action that takes whole cohorts does to each one's moves between levels, by year × age × cell."""
    if not isinstance(action.effect, MultiplyMoves):
        return {}
    strength = action.strength[action.by_cohort(strata.years, strata.groups)[0]]
    return {name: 1 + (ratios - 1) * strength for name, ratios in action.effect.ratios.items()}


def _own_immigrants(plan: Plan, calibrated: Calibrated, own: Mapping[str, Process]) -> dict[str, Process]:
    """An arm's own risk factors, if its immigrants are not like the baseline's."""
    ratios: dict[str, Array] = {}
    for action in own.values():
        if isinstance(action, Action) and action.covers_immigrants and plan.demography.migrates:
            ratios |= {name: ratios.get(name, 1) * each for name, each in move_ratios(action, plan.strata).items()}
    factors = dict(calibrated.factors)
    for name in {name.partition(".")[0] for name in ratios}:
        usual = [cell[name] for cell in calibrated.levels]
        factors[name] = replace(usual[0].factor, entry=entry_under(usual, calibrated.hazards, ratios))
    return {RISK_FACTORS: RiskFactors(list(factors.values()), calibrated.hazards, plan.copula)} if ratios else {}
