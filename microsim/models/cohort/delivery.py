"""One intervention in every reported area: who is treated, and at what cost."""

from dataclasses import dataclass

import numpy as np

from microsim.interventions import Evidence, Intervention, allocate, read_evidence
from microsim.models.cohort.population import ClosedCohort
from microsim.tables.grid import Floats


@dataclass(frozen=True)
class Delivery:
    """Counts are area × band × sex × group, of people alive as the run starts."""

    intervention: Intervention
    evidence: Evidence
    exposed: Floats
    eligible: Floats
    treated: Floats
    """Within the run's years."""
    waves: int
    """The years of treatment that fall within the run."""
    cost: Floats
    """By area, over the run, undiscounted."""


def deliver(intervention: Intervention, cohort: ClosedCohort, years: int) -> Delivery:
    evidence = read_evidence(intervention, cohort.read)
    has_it = cohort.parts_of(intervention.already_in)
    is_new = np.array([not cohort.parts[area] <= has_it for area in cohort.areas])
    exposed = cohort.people * evidence.prevalence
    eligible = exposed * evidence.eligible * is_new[:, None, None, None]
    waves = min(intervention.treatment_years, years)
    treated = allocate(intervention, intervention.places(), cohort.people, eligible, evidence.prevalence)
    treated = treated * (waves / intervention.treatment_years)
    covered = intervention.costed_for or float((cohort.whole * evidence.prevalence).sum()) or np.inf
    fixed = (intervention.setup_cost + intervention.yearly_cost * years) * totals(exposed) / covered * is_new
    cost = intervention.cost * totals(treated) + fixed
    return Delivery(intervention, evidence, exposed, eligible, treated, waves, cost)


def totals(counts: Floats) -> Floats:
    """Summed over band, sex and group."""
    return np.asarray(counts.sum(axis=(-3, -2, -1)))
