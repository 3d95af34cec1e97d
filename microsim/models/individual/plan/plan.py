"""Attributes, transitions, actions, outputs and targets. Running a plan changes nothing in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

from microsim.engine import Process
from microsim.engine.arrays import Array
from microsim.models.individual.plan.demography import Demography
from microsim.models.individual.plan.outputs import Outputs
from microsim.models.individual.plan.strata import Strata
from microsim.processes.actions.action import Action
from microsim.processes.attributes.copula import Copula
from microsim.processes.attributes.factors import Factor
from microsim.processes.targets.solving import Target
from microsim.processes.transitions.hazards import Transition
from microsim.processes.transitions.risks import Link


@dataclass(frozen=True)
class DiseaseState:
    """The attribute of having a disease, whose clock is the years since diagnosis."""

    durations: Array
    """Cumulative shares of existing cases by age × cell × years since diagnosis, from 1."""
    is_drawn: bool = False
    """Whether the expected mode draws it, since something reads it. Otherwise it carries a probability."""


@dataclass(frozen=True)
class Plan:
    area: str
    strata: Strata
    seed: int
    mode: str
    demography: Demography
    attributes: Mapping[str, Factor | DiseaseState]
    copula: Copula | None
    transitions: Mapping[str, Transition]
    actions: Mapping[str, Mapping[str, Process]]
    """By arm and name."""
    usual_care: Mapping[str, Action]
    """The actions that come first in every arm, and in calibration."""
    outputs: Outputs
    targets: Mapping[str, Target]
    """By the transition or attribute that is solved for."""
    read: Sequence[str]
    """The attributes on which anything that calibration sees depends."""

    def __post_init__(self) -> None:
        vars(self).update({name: MappingProxyType(it) for name, it in vars(self).items() if isinstance(it, dict)})

    @property
    def size(self) -> float:
        return float(self.demography.people.sum())

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        return {name: it for name, it in self.attributes.items() if isinstance(it, Factor)}

    @cached_property
    def diseases(self) -> Mapping[str, DiseaseState]:
        """Each after its causes."""
        return {name: it for name, it in self.attributes.items() if isinstance(it, DiseaseState)}

    def in_arm(self, arm: str) -> dict[str, Process]:
        return {**self.usual_care, **self.actions[arm]}

    def links_from(self, cause: str) -> list[Link]:
        return [link for transition in self.transitions.values() for link in transition.links if link.cause == cause]


def can_strike(transition: Transition, targets: Mapping[str, Target]) -> bool:
    target = targets.get(transition.name)
    return bool(transition.base.values.any() or (target and target.values.any()))


def changed_by(actions: Mapping[str, Action]) -> set[str]:
    """The factors, diseases and events that they act on."""
    return {name.partition(".")[0] for action in actions.values() for name in action.effect.acts_on()}
