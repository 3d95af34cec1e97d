"""One area's keys, read and checked, and lowered to a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from microsim.engine.arrays import COHORTS
from microsim.errors import Problems
from microsim.models.individual.plan.plan import DiseaseState, Plan, can_strike, changed_by
from microsim.models.individual.plan.strata import Strata
from microsim.models.individual.policies.policy import Context
from microsim.models.individual.presets.actions import check_mode, lower_arms, reads
from microsim.models.individual.presets.diseases import Illness, lower_disease, lower_event
from microsim.models.individual.presets.links import link_from_disease, link_from_factor
from microsim.models.individual.presets.outputs import lower_outputs
from microsim.models.individual.presets.population import childless, read_demography
from microsim.models.individual.presets.risk_doubts import risk_doubts
from microsim.models.individual.presets.risk_factors import lower_factor
from microsim.models.individual.spec.disease import Disease, Event
from microsim.models.individual.spec.inputs import Inputs
from microsim.models.individual.spec.risk_factor import RiskFactor
from microsim.models.relative_risk import RelativeRisk
from microsim.processes.attributes.copula import Copula
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.targets.solving import Aim, Target
from microsim.processes.transitions.hazards import EMIGRATION, OTHER_CAUSES, WITH_DISEASE, Staged, Transition
from microsim.processes.transitions.risks import DISEASE, Link
from microsim.results.summary import BASELINE
from microsim.scenario import bundled
from microsim.tables import AGES


def causes_first(diseases: Mapping[str, Disease]) -> list[str]:
    """Each disease after its causes, and otherwise by name, so that the order of listing cannot matter."""
    ordered: list[str] = []
    risks = ((name, *it) for name, each in diseases.items() for it in each.relative_risks.items() if it[0] in diseases)
    effects = {(name, cause) for name, cause, risk in risks if (risk.relative_risk.frame()["value"] != 1).any()}
    while waiting := sorted(diseases.keys() - ordered):
        ready = (name for name in waiting if not any((name, cause) in effects for cause in waiting))
        ordered.append(next(ready, waiting[0]))
    return ordered


class Lowering:
    """It reads an area alone. `plan` adds the actions, which share their amounts among all the areas."""

    def __init__(self, inputs: Inputs, area: str) -> None:
        self.inputs, population, problems = inputs, inputs.areas()[area], Problems()
        self.area, self.strata = area, Strata(inputs.years_of(population), population.groups())
        self.diseases, self.people = causes_first(inputs.diseases), np.zeros((AGES, 1))
        self.factors, self.illnesses = dict[str, Factor](), dict[str, Illness]()
        self.transitions, self.targets, self.doubts = list[Transition](), dict[str, Target](), list[str]()
        with problems:
            self.demography = read_demography(population, self.strata, inputs.closed)
            self.people = self.demography.people
            self.doubts += childless(population, self.demography, self.strata, inputs.closed)
        for name in sorted(inputs.risk_factors):
            with problems:
                self._add_factor(inputs.risk_factors[name])
        for row, name in enumerate(self.diseases):
            with problems:
                links = self._links(inputs.diseases[name])
                self.illnesses[name] = it = lower_disease(inputs.diseases[name], row, self.strata, links, self.people)
                self._add(it.transitions, it.targets)
                self.doubts += it.doubts
        for name in sorted(inputs.events):
            with problems:
                links = self._links(inputs.events[name])
                event, targets = lower_event(inputs.events[name], self.strata, links, bool(links or inputs.usual_care))
                self._add([event], targets)
        problems.raise_any()
        self.outputs = lower_outputs(inputs, self.illnesses, self.strata, self.demography)
        self._add_demography()

    def _add(self, transitions: Sequence[Transition], targets: Mapping[str, Target]) -> None:
        self.transitions += transitions
        self.targets |= targets

    def _add_factor(self, spec: RiskFactor) -> None:
        affected: list[Disease | Event] = [*self.inputs.diseases.values(), *self.inputs.events.values()]
        risks = [spec.mortality_risk, *(each.relative_risks.get(spec.name) for each in affected)]
        past = max((len(risk.lags()) - 1 for risk in risks if risk), default=0)
        row, depth = sum(it.depth for it in self.factors.values()), past + 2 if past else 1
        self.factors[spec.name], target, moves = lower_factor(spec, self.strata, row, depth)
        self._add(moves, {spec.name: target} if target else {})

    def _links(self, affected: Disease | Event) -> list[Link]:
        links = []
        for cause, risk in sorted(affected.relative_risks.items()):
            if cause in self.factors or cause in self.diseases:
                links.append(self._link(cause, risk))
            elif cause not in self.inputs.risk_factors:
                self._note_absent(cause, risk)
        return links

    def _link(self, cause: str, risk: RelativeRisk) -> Link:
        if factor := self.factors.get(cause):
            link = link_from_factor(risk, factor, self.strata)
        else:
            link = link_from_disease(risk, cause, self.diseases.index(cause), self.strata)
        self.doubts += risk_doubts(risk, link, factor, self.people)
        return link

    def _note_absent(self, cause: str, risk: RelativeRisk) -> None:
        """A bundled disease may name bundled causes that a run leaves out. Anything else may be a slip."""
        if cause in bundled("diseases") or cause in bundled("populations/risk_factors"):
            return
        if close := get_close_matches(cause.lower(), [*self.inputs.risk_factors, *self.diseases], n=1, cutoff=0.75):
            raise risk.refuse("", f"This run has no '{cause}'.", f"Did you mean '{close[0]}'? If not, remove it.")
        self.doubts.append(f"{risk.place()}: this run has no '{cause}', so this relative risk is not used.")

    def _add_demography(self) -> None:
        demography, links = self.demography, []
        for name in self.factors:
            if risk := self.inputs.risk_factors[name].mortality_risk:
                links.append(self._link(name, risk))
            elif risk := self.inputs.risk_factors[name].all_cause_mortality_risk:
                if not demography.calibrated_years:
                    cure = "Give the population a `life_table` or `mortality`, or use `mortality_risk`."
                    raise risk.refuse("", f"The deaths from all causes in {self.area} are not known.", cure)
                each = np.arange((link := self._link(name, risk)).which.size).reshape(link.which.shape)
                links.append(replace(link, ratios=link.ratios[link.which.ravel()], which=each, solved=True))
        is_rate, base = demography.death_is_rate, demography.death
        if years := demography.calibrated_years:
            deaths = Target("deaths", Aim.ALL_CAUSES, demography.death_chance[:years])
            self.targets = {OTHER_CAUSES: deaths, **self.targets}
            is_rate, base = True, np.zeros((1, 1, 1))
        self.transitions.append(Transition(OTHER_CAUSES, Staged.plain(base), is_rate, links=links, fatal=True))
        if demography.migrates:
            self.transitions.append(Transition(EMIGRATION, Staged.plain(np.zeros((1, COHORTS, 1))), False))
        self.transitions += [demography.fertility] if demography.fertility else []

    def _without_idle_links(self) -> dict[str, Transition]:
        """A link that can change nothing would still change how the pilot samples, and so every other result."""
        entries = (it for it in self.transitions if it.at_risk.column != WITH_DISEASE and can_strike(it, self.targets))
        cases = {OTHER_CAUSES, *(it.name.partition(".")[0] for it in entries)}

        def acts(link: Link) -> bool:
            return link.solved or ((link.ratios != 1).any() and (link.kind != DISEASE or link.cause in cases))

        return {
            it.name: replace(it, links=[link for link in it.links if it.name.partition(".")[0] in cases and acts(link)])
            for it in self.transitions
        }

    def plan(self, areas: Sequence["Lowering"]) -> Plan:
        inputs, transitions = self.inputs, self._without_idle_links()
        strata, sizes = {it.area: it.strata for it in areas}, {it.area: float(it.people.sum()) for it in areas}
        context = Context(self.area, sizes, strata, self.factors, self.diseases, self.outputs.events, inputs.calendar())
        usual_care, arms = lower_arms(inputs, context)
        self.doubts += [it for arm in arms.values() for each in arm.values() for it in getattr(each, "doubts", ())]
        read = {link.cause for it in transitions.values() for link in it.links}
        read |= {name for action in usual_care.values() for name in action.reads()}
        drawn = {*read, *inputs.drawn, *(name for it in arms[BASELINE].values() for name in reads(it))}
        check_mode(inputs, arms, set(self.diseases) - drawn)
        attributes: dict[str, Factor | DiseaseState] = {
            name: it.with_all_codes() if isinstance(it, TransitionFactor) and name in changed_by(usual_care) else it
            for name, it in self.factors.items()
        }
        attributes |= {name: DiseaseState(it.durations, name in drawn) for name, it in self.illnesses.items()}
        tied, mixing = inputs.copula(read)
        return Plan(
            *(self.area, self.strata, inputs.seed, inputs.mode, self.demography),
            attributes=attributes,
            copula=Copula(tied, mixing) if tied else None,
            transitions=transitions,
            actions=arms,
            usual_care=usual_care,
            outputs=self.outputs,
            targets=self.targets,
            read=[name for name in attributes if name in read],
        )
