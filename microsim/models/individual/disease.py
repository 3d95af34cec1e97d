"""A disease's inputs, and the hazards that they describe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from microsim.engine.arrays import Array
from microsim.epidemiology.illness_death import follow_cohort
from microsim.models.individual.economics import Cost, Money
from microsim.models.individual.risk import Risk
from microsim.models.individual.strata import Strata
from microsim.models.keys import one_of
from microsim.processes.diseases import LONGEST_BEFORE_START, free_of, living_with
from microsim.processes.hazards import Hazard, Staged, as_probability
from microsim.processes.pilot import Target
from microsim.processes.risks import Link
from microsim.settings import Settings
from microsim.tables import AGES, Table

_NOTHING = Staged.plain(np.zeros((1, AGES, 1)))
PREVALENCE_TOLERANCE, MORTALITY_TOLERANCE = 1.5, 1.25


class Disease(Settings):
    """Something that people get, live with, and may recover from or die of."""

    name: str
    title: str = ""
    prevalence: Table | None = None
    """The share who have it at the start."""
    incidence: Table | None = None
    """As observed. It is calibrated to the relative risks in the start year, or in each year that it has."""
    unexposed_incidence: Table | None = None
    incidence_among: Literal["at_risk", "everyone"] = "at_risk"
    """The denominator of `incidence`. Registries use everyone."""
    case_fatality: Table | None = None
    """May vary by `years_since_diagnosis`, where 0 is the year of diagnosis. So may remission, utility and costs."""
    remission: Table | None = None
    mortality: Table | None = None
    """Deaths from it per head of population, used only to check the other inputs."""
    relative_risks: dict[str, Risk] = Field(default_factory=dict)
    """By risk factor or other disease."""
    utility: Table | None = None
    """Multiplies quality of life."""
    costs: dict[Literal["healthcare", "primary_care"], Cost] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_incidence(self) -> Self:
        if one_of(self, ("incidence", "unexposed_incidence")) != "incidence" and self.incidence_among == "everyone":
            raise self.refuse("incidence_among", "It does not apply to `unexposed_incidence`.", "Remove it.")
        if not self.incidence and any(cost.total for cost in self.costs.values()):
            raise self.refuse("costs", "A total needs the observed `incidence` to share it out.", "Give `per_case`.")
        if self.name in self.relative_risks:
            raise self.refuse("relative_risks", f"'{self.name}' cannot cause itself.", "Remove that entry.")
        return self


class Event(Settings):
    """Something that can happen to a person again and again, such as a hospital stay."""

    name: str = ""
    title: str = ""
    rate: Table
    """Events per person-year, calibrated to the relative risks as incidence is."""
    relative_risks: dict[str, Risk] = Field(default_factory=dict)
    cost: Money | None = None
    """Of each event. It counts as health care."""
    qalys_lost: Table | None = None
    """By each event."""

    def build(self, name: str, strata: Strata, links: Sequence[Link]) -> tuple[Hazard, dict[str, Target]]:
        if self.rate.unit == "probability":
            raise self.refuse("rate", "An event that recurs needs a rate.", "Give events per person-year.")
        grid = self.rate.grid(strata.axes(), high=100)
        rates = strata.array(grid)
        targets = {name: Target(rates[: strata.years_with_inputs(grid)])} if links else {}
        return Hazard(name, Staged.plain(rates), True, links=links, repeats=True), targets


@dataclass(frozen=True)
class Illness:
    """A disease ready to run."""

    hazards: Sequence[Hazard]
    targets: dict[str, Target]
    durations: Array
    """Cumulative shares of existing cases by age × cell × years since diagnosis."""
    doubts: Sequence[str]
    cases: float
    """Expected in the first year: those at its start who do not remit, and new ones."""


def build_disease(disease: Disease, row: int, strata: Strata, links: Sequence[Link], people: Array) -> Illness:
    def staged(part: str, table: Table | None, *, fatal: bool = False) -> Hazard:
        values = strata.staged(table, chances=True) if table else _NOTHING
        is_rate = table is not None and table.unit == "rate"
        return Hazard(f"{disease.name}.{part}", values, is_rate, living_with(row), fatal=fatal)

    strata.check_groups(disease)
    table = disease.incidence or disease.unexposed_incidence
    assert table
    grid, is_rate = table.chances(strata.axes()), table.unit == "rate"
    values = strata.array(grid)
    prevalence = strata.at_start.read(disease.prevalence or Table(value=0), high=1)
    incidence = Hazard(f"{disease.name}.incidence", Staged.plain(values), is_rate, free_of(row), links)
    existing = Hazard(f"{disease.name}.prevalence", _NOTHING, False, free_of(row), links)
    fatality = staged("case_fatality", disease.case_fatality, fatal=True)
    remission = staged("remission", disease.remission)
    targets = {existing.name: Target(prevalence)}
    chance, everyone = as_probability(values, is_rate), disease.incidence_among == "everyone"
    if disease.incidence:
        targets[incidence.name] = Target(chance[: strata.years_with_inputs(grid)], everyone)
    steady = _SteadyState(chance[0], everyone, fatality, remission)
    durations, doubts = steady.settle(disease, strata, people)
    remitting = (np.diff(durations, prepend=0).transpose(0, 2, 1) * steady.remission[:, 1:]).sum(axis=1)
    cases = people * (prevalence[0] * (1 - remitting) + chance[0] * (1 if everyone else 1 - prevalence[0]))
    return Illness([existing, incidence, fatality, remission], targets, durations, doubts, float(cases.sum()))


class _SteadyState:
    """A disease in a population that has always had the start year's inputs."""

    def __init__(self, incidence: Array, among_everyone: bool, fatality: Hazard, remission: Hazard) -> None:
        self.incidence, self.among_everyone = incidence, among_everyone
        self.fatality, self.remission = (
            as_probability(each.base.by_duration(0, LONGEST_BEFORE_START + 1), each.is_rate)
            for each in (fatality, remission)
        )

    def settle(self, disease: Disease, strata: Strata, people: Array) -> tuple[Array, list[str]]:
        course = follow_cohort(self.incidence, self.fatality, self.remission, among_everyone=self.among_everyone)
        held, deaths = course.by_duration, course.deaths
        total = held.sum(axis=1, keepdims=True)
        shares = np.divide(held, total, out=np.zeros_like(held), where=total > 0)
        shares[:, 1] += total[:, 0] == 0
        durations = np.cumsum(shares[:, 1:], axis=1).transpose(0, 2, 1)
        return durations, list(self.doubts(disease, strata, people, total[:, 0], deaths))

    def doubts(self, disease: Disease, strata: Strata, people: Array, held: Array, deaths: Array) -> Iterator[str]:
        if not disease.incidence:
            return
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
