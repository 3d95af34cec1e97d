"""One area's inputs, read and checked, and assembled into hazards and processes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from microsim.engine import Column, Process
from microsim.engine.arrays import COHORTS
from microsim.errors import InputError, Place, Problems
from microsim.models.individual.arms import named
from microsim.models.individual.disease import Disease, Event, build_disease
from microsim.models.individual.exposure import Exposure, build_exposure
from microsim.models.individual.inputs import Inputs
from microsim.models.individual.plugged import Plugged
from microsim.models.individual.policy import Context, Scheduled
from microsim.models.individual.population import childless, read_demography
from microsim.models.individual.risk import Risk
from microsim.models.individual.strata import Strata
from microsim.models.individual.valuation import Valuation
from microsim.processes.births import Births
from microsim.processes.deaths import OTHER_CAUSES, Burial, Deaths
from microsim.processes.diseases import LONGEST_BEFORE_START, Diseases, RecurringEvents
from microsim.processes.factors import ExposureCensus, RiskFactors
from microsim.processes.hazards import WITH_DISEASE, Hazard, Hazards, Staged
from microsim.processes.histories import Histories
from microsim.processes.migration import EMIGRATION, Migration
from microsim.processes.other_causes import AllCauseRisk
from microsim.processes.pilot import Pilot, Target
from microsim.processes.risks import DISEASE, Link
from microsim.results.summary import BASELINE
from microsim.scenario import bundled
from microsim.tables import AGES

RISK_FACTORS = "/risk factors"


def causes_first(diseases: Mapping[str, Disease]) -> list[str]:
    """Each disease after its causes, and otherwise by name, so that the order of listing cannot matter."""
    ordered: list[str] = []
    while waiting := sorted(diseases.keys() - ordered):
        ready = [name for name in waiting if not diseases[name].relative_risks.keys() & set(waiting)]
        ordered.append((ready or waiting)[0])
    return ordered


def _check_sharing(settings: Scheduled, years: range, areas: Sequence["Area"]) -> None:
    """A fixed amount is shared among areas once, so they must all be there to take their part."""
    if not settings.has_fixed_amount():
        return
    named_areas = getattr(getattr(settings, "where", None), "area", None)
    eligible = [area for area in areas if not named_areas or area.name in named_areas]
    if len({frozenset(years) & frozenset(area.strata.years) for area in eligible}) > 1:
        cure = "Give each its own policy with `where: {area: ...}`, or keep `from` and `to` to the years they share."
        raise settings.refuse("", "Its fixed amount is shared among populations with different years.", cure)


class Area:
    def __init__(self, inputs: Inputs, name: str) -> None:
        self.inputs, self.name = inputs, name
        population = inputs.areas()[name]
        self.strata = Strata(inputs.years_of(population), population.groups())
        self.diseases, self.events = causes_first(inputs.diseases), sorted(inputs.events)
        self.targets: dict[str, Target] = {}
        self.doubts: list[str] = []
        self.links: list[tuple[Risk, str, Link]] = []
        """Each relative risk that is in use, with its cause."""
        self.cases: dict[str, float] = {}
        problems = Problems()
        with problems:
            self.demography = read_demography(population, self.strata, inputs.closed)
            self.doubts += childless(population, self.demography, self.strata, inputs.closed)
        self.exposures = self._read_factors(problems)
        hazards, durations = self._read_diseases(problems)
        problems.raise_any()
        self.valuation = Valuation(inputs, self.cases, self.strata, self.demography)
        hazards += [hazard for exposure in self.exposures.values() for hazard in exposure.hazards]
        hazards = self._without_idle_links([*hazards, *self._demographic_hazards()])
        linked = {self.cause_of(link) for hazard in hazards for link in hazard.links}
        self.used, self.causes = ([it for it in names if it in linked] for names in (self.exposures, self.diseases))
        depths = {it.factor.row: it.factor.depth for it in self.exposures.values()}
        self.hazards = Hazards(hazards, depths, self.strata.years, self.strata.cells, inputs.seed)
        factors = [it.factor for it in self.exposures.values()]
        self.factors = RiskFactors(factors, self.hazards, *inputs.copula(self.used))
        self.illnesses = Diseases(self.hazards, self.diseases, durations)

    @property
    def size(self) -> float:
        return float(self.demography.people.sum())

    def cause_of(self, link: Link) -> str:
        if link.kind == DISEASE:
            return self.diseases[link.row]
        return next(name for name, exposure in self.exposures.items() if exposure.factor.row == link.row)

    def _without_idle_links(self, hazards: Sequence[Hazard]) -> list[Hazard]:
        """A link that can change nothing would still change how the pilot samples, and so every other result."""
        entries = (it for it in hazards if it.at_risk.column != WITH_DISEASE and self.can_strike(it))
        cases = {OTHER_CAUSES, *(hazard.name.partition(".")[0] for hazard in entries)}

        def acts(link: Link) -> bool:
            return link.solved or ((link.ratios != 1).any() and (link.kind != DISEASE or self.cause_of(link) in cases))

        return [
            replace(it, links=[link for link in it.links if it.name.partition(".")[0] in cases and acts(link)])
            for it in hazards
        ]

    def can_strike(self, hazard: Hazard) -> bool:
        target = self.targets.get(hazard.name)
        return bool(hazard.base.values.any() or (target and target.chance.any()))

    def _risks_from(self, factor: str) -> Iterator[Risk]:
        inputs = self.inputs
        affected: list[Disease | Event] = [*inputs.diseases.values(), *inputs.events.values()]
        yield from (each.relative_risks[factor] for each in affected if factor in each.relative_risks)
        if risk := inputs.risk_factors[factor].mortality_risk:
            yield risk

    def _read_factors(self, problems: Problems) -> dict[str, Exposure]:
        exposures, row = {}, 0
        for name in sorted(self.inputs.risk_factors):
            with problems:
                past = max((len(risk.lags()) - 1 for risk in self._risks_from(name)), default=0)
                depth = past + 2 if past else 1
                exposures[name] = build_exposure(self.inputs.risk_factors[name], self.strata, row, depth)
                row += depth
        return exposures

    def _links(self, affected: Disease | Event) -> list[Link]:
        links = []
        for cause, risk in sorted(affected.relative_risks.items()):
            if cause in self.exposures or cause in self.diseases:
                links.append(self._link(cause, risk))
            elif cause not in self.inputs.risk_factors:
                self._note_absent(cause, risk)
        return links

    def _link(self, cause: str, risk: Risk) -> Link:
        if cause in self.exposures:
            link = risk.from_factor(self.exposures[cause].factor, self.strata)
        else:
            link = risk.from_disease(self.diseases.index(cause), self.strata)
        self.links.append((risk, cause, link))
        return link

    def _all_cause_link(self, cause: str, risk: Risk) -> Link:
        if not self.demography.calibrated_years:
            cure = "Give the population a `life_table` or `mortality`, or use `mortality_risk`."
            raise risk.refuse("", f"The deaths from all causes in {self.name} are not known.", cure)
        link = self._link(cause, risk)
        each = np.arange(link.which.size).reshape(link.which.shape)
        return replace(link, ratios=link.ratios[link.which.ravel()], which=each, solved=True)

    def _note_absent(self, cause: str, risk: Risk) -> None:
        """A bundled disease may name bundled causes that a run leaves out. Anything else may be a slip."""
        if cause in bundled("diseases") or cause in bundled("populations/risk_factors"):
            return
        if close := get_close_matches(cause.lower(), [*self.inputs.risk_factors, *self.diseases], n=1, cutoff=0.75):
            raise risk.refuse("", f"This run has no '{cause}'.", f"Did you mean '{close[0]}'? If not, remove it.")
        self.doubts.append(f"{risk.place()}: this run has no '{cause}', so this relative risk is not used.")

    def _read_diseases(self, problems: Problems) -> tuple[list[Hazard], np.ndarray]:
        hazards: list[Hazard] = []
        people = self.demography.people if hasattr(self, "demography") else np.zeros((AGES, 1))
        durations = np.ones((len(self.diseases), AGES, self.strata.cells, LONGEST_BEFORE_START), np.float32)
        for row, name in enumerate(self.diseases):
            with problems:
                disease = self.inputs.diseases[name]
                illness = build_disease(disease, row, self.strata, self._links(disease), people)
                hazards += illness.hazards
                self.targets |= illness.targets
                self.doubts += illness.doubts
                durations[row], self.cases[name] = illness.durations, illness.cases
        for name in self.events:
            with problems:
                hazard, targets = self.inputs.events[name].build(
                    name, self.strata, self._links(self.inputs.events[name])
                )
                hazards.append(hazard)
                self.targets |= targets
        return hazards, durations

    def _demographic_hazards(self) -> list[Hazard]:
        demography = self.demography
        links = []
        for name in self.exposures:
            if risk := self.inputs.risk_factors[name].mortality_risk:
                links.append(self._link(name, risk))
            elif risk := self.inputs.risk_factors[name].all_cause_mortality_risk:
                links.append(self._all_cause_link(name, risk))
        is_rate, base = demography.death_is_rate, demography.death
        if demography.calibrated_years:
            self.targets[OTHER_CAUSES] = Target(demography.death_chance[: demography.calibrated_years])
            is_rate, base = True, np.zeros((1, 1, 1))
        hazards = [Hazard(OTHER_CAUSES, Staged.plain(base), is_rate, links=links, fatal=True)]
        if demography.migrates:
            hazards.append(Hazard(EMIGRATION, Staged.plain(np.zeros((1, COHORTS, 1))), False))
        return [*hazards, demography.fertility] if demography.fertility else hazards

    def pilot(self) -> Pilot | None:
        """None if there is nothing to calibrate."""
        steered = any(exposure.expected is not None for exposure in self.exposures.values())
        given = any(it.chance.any() or not name.endswith(".prevalence") for name, it in self.targets.items())
        if not (steered or given or self.demography.migrates):
            return None
        all_cause_risks = [
            AllCauseRisk(
                self.exposures[self.cause_of(link)].factor,
                link.ratios[link.which],
                self.hazards.ratios(OTHER_CAUSES, place).reshape(len(self.strata.years), *link.which.shape, -1),
            )
            for place, link in enumerate(self.hazards.by_name[OTHER_CAUSES].links)
            if link.solved
        ]
        known = (self.causes, self.used, all_cause_risks, self.targets, self.demography.migrates)
        return Pilot(self.hazards, self.factors, self.illnesses, *known)

    def baseline(self, histories: int) -> dict[str, Process]:
        """The built-in processes, named so that no policy can share their luck."""
        hazards, demography, factors = self.hazards, self.demography, self.factors.factors
        processes: dict[str, Process | None] = {
            RISK_FACTORS[1:]: self.factors if factors else None,
            "exposures": ExposureCensus(factors) if factors else None,
            "births": Births(hazards, demography.male_share, demography.newborn_death)
            if demography.fertility
            else None,
            "events": RecurringEvents(hazards, self.events) if self.events else None,  # before anyone remits
            "diseases": self.illnesses,
            "deaths": Deaths(hazards, self.diseases),
            "burden": self.valuation.observer() if self.diseases else None,
            "burial": Burial(),
            "migration": Migration(hazards) if demography.migrates else None,
            "histories": Histories(histories, factors, self.diseases) if histories else None,
        }
        return {f"/{name}": process for name, process in processes.items() if process}

    def policies(self, areas: Sequence["Area"]) -> dict[str, dict[str, Process]]:
        inputs, problems, run = self.inputs, Problems(), self.inputs.calendar()
        context = Context(
            self.name,
            {area.name: area.size for area in areas},
            sorted({group for area in areas for group in area.strata.groups}),
            self.strata,
            {name: exposure.factor for name, exposure in self.exposures.items()},
            self.diseases,
            self.events,
            run.start,
            run[-1],
        )
        arms: dict[str, dict[str, Process]] = {}
        for arm, actions in {BASELINE: [], **inputs.arms}.items():
            arms[arm] = {}
            for name, settings in named([*inputs.every_arm, *actions]).items():
                with problems:
                    if process := settings.build(name, context):
                        _check_sharing(settings, settings.years(context), areas)
                        self._check_columns(settings.place(), process, arms[arm])
                        arms[arm][name] = process
                        self.doubts += getattr(process, "doubts", ())
        problems.raise_any()
        return arms

    def _check_columns(self, place: Place, process: Process, others: Mapping[str, Process]) -> None:
        taken = {"children", "age", "sex", "group", *self.exposures, *self.diseases}
        declared = {name: column for other in others.values() for name, column in other.columns.items()}
        for name, column in process.columns.items():
            if not isinstance(column, Column) or (isinstance(process, Plugged) and name.startswith("_")):
                cure = "Give it a name that starts with a letter, and a microsim.Column(...)."
                raise InputError(f"The process's column '{name}' is not allowed.", cure, place)
            if name in taken or declared.get(name, column) != column:
                raise InputError(f"The process declares a column '{name}', which is taken.", "Rename it.", place)
