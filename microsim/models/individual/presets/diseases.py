"""A disease as four transitions, and an event as one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import Array
from microsim.epidemiology.illness_death import follow_cohort
from microsim.models.individual.plan.strata import Strata
from microsim.models.individual.spec.disease import Disease, Event
from microsim.processes.targets.solving import Aim, Target
from microsim.processes.transitions.diseases import LONGEST_BEFORE_START
from microsim.processes.transitions.hazards import (
    WITH_DISEASE,
    WITHOUT_DISEASE,
    AtRisk,
    Staged,
    Transition,
    as_probability,
)
from microsim.processes.transitions.risks import Link
from microsim.tables import AGES, Table

_NOTHING = Staged.plain(np.zeros((1, AGES, 1)))
PREVALENCE_TOLERANCE, MORTALITY_TOLERANCE = 1.5, 1.25


class Illness(NamedTuple):
    transitions: Sequence[Transition]
    targets: dict[str, Target]
    durations: Array  # as `DiseaseState` has them
    doubts: Sequence[str]
    cases: float  # expected in the first year: those at its start who do not remit, and new ones


def lower_event(
    event: Event, strata: Strata, links: Sequence[Link], varies: bool
) -> tuple[Transition, dict[str, Target]]:
    """Its rate is solved for if it `varies` among people."""
    if event.rate.unit == "probability":
        raise event.refuse("rate", "An event that recurs needs a rate.", "Give events per person-year.")
    rates = strata.array(grid := event.rate.grid(strata.axes(), high=100))
    targets = {event.name: Target(event.name, Aim.MEAN, rates[: strata.years_with_inputs(grid)])} if varies else {}
    return Transition(event.name, Staged.plain(rates), True, links=links, repeats=True), targets


def lower_disease(disease: Disease, row: int, strata: Strata, links: Sequence[Link], people: Array) -> Illness:
    def among_cases(part: str, table: Table | None, *, fatal: bool = False) -> Transition:
        values, is_rate = (strata.staged(table, chances=True), table.unit == "rate") if table else (_NOTHING, False)
        return Transition(f"{name}.{part}", values, is_rate, AtRisk(WITH_DISEASE, row), fatal=fatal)

    strata.check_groups(disease)
    name, table, free = disease.name, disease.incidence or disease.unexposed_incidence, AtRisk(WITHOUT_DISEASE, row)
    assert table
    values, is_rate = strata.array(grid := table.chances(strata.axes())), table.unit == "rate"
    prevalence = strata.at_start.read(disease.prevalence or Table(value=0), high=1)
    incidence = Transition(f"{name}.incidence", Staged.plain(values), is_rate, free, links)
    existing = Transition(f"{name}.prevalence", _NOTHING, False, free, links)
    exits = among_cases("case_fatality", disease.case_fatality, fatal=True), among_cases("remission", disease.remission)
    chance, everyone = as_probability(values, is_rate), disease.incidence_among == "everyone"
    targets = {existing.name: Target(f"prevalent_{name}", Aim.NEWCOMERS, prevalence)} if disease.prevalence else {}
    if disease.incidence:
        aim = Aim.EVERYONE if everyone else Aim.AT_RISK
        targets[incidence.name] = Target(f"new_cases_{name}", aim, chance[: strata.years_with_inputs(grid)])
    # Existing cases are those of a population that has always had the start year's inputs (HealthLumen eq 0.36).
    fatality, remission = (as_probability(it.base.by_duration(0, LONGEST_BEFORE_START + 1), it.is_rate) for it in exits)
    course = follow_cohort(chance[0], fatality, remission, among_everyone=everyone)
    total = course.by_duration.sum(axis=1, keepdims=True)
    shares = np.divide(course.by_duration, total, out=np.zeros_like(course.by_duration), where=total > 0)
    shares[:, 1] += total[:, 0] == 0
    durations = np.cumsum(shares[:, 1:], axis=1).transpose(0, 2, 1)
    remitting = (np.diff(durations, prepend=0).transpose(0, 2, 1) * remission[:, 1:]).sum(axis=1)
    cases = people * (prevalence[0] * (1 - remitting) + chance[0] * (1 if everyone else 1 - prevalence[0]))
    doubts = list(_doubts(disease, strata, people, total[:, 0], course.deaths)) if disease.incidence else []
    return Illness([existing, incidence, *exits], targets, durations, doubts, float(cases.sum()))


def _doubts(disease: Disease, strata: Strata, people: Array, held: Array, deaths: Array) -> Iterator[str]:
    checks = []
    if disease.prevalence:
        checks.append(("prevalence", "cases", strata.at_start.read(disease.prevalence), held, PREVALENCE_TOLERANCE))
    if table := disease.mortality:
        given = as_probability(strata.array(table.chances(strata.at_start.axes())), table.unit == "rate")
        checks.append(("mortality", "deaths a year", given, deaths, MORTALITY_TOLERANCE))
    for key, things, stated, implied, tolerance in checks:
        said, follows = float((people * stated[0]).sum()), float((people * implied).sum())
        if not said / tolerance <= follows <= said * tolerance:
            yield (
                f"{disease.place(key)}: the inputs of '{disease.name}' cannot all be true unless they have been "
                f"changing fast. Its {key} means {said:,.0f} {things}, but its incidence, case fatality and "
                f"remission lead to {follows:,.0f}. `microsim fit survival` derives figures that agree."
            )
