"""From deaths and stays to the outcomes, their inequality and their costs."""

from collections.abc import Mapping

import numpy as np

from microsim import measures
from microsim.models.cohort.population import ClosedCohort
from microsim.tables.grid import Floats
from microsim.tables.keys import are_ranked

UNITS = {"deaths": "people", "premature_deaths": "people", "years_of_life_lost": "years", "hospital_stays": "events"}
RATE_UNIT = "per 100,000 a year"
INEQUALITY_UNITS = {
    "rate": RATE_UNIT,
    "absolute_gap": RATE_UNIT,
    "relative_gap": "ratio",
    "sii": RATE_UNIT,
    "rii": "ratio",
    "rii_ratio": "ratio",
}


def weigh_deaths(deaths: Floats, cohort: ClosedCohort, premature_age: int, lost_until: int | None) -> dict[str, Floats]:
    """Deaths (... × year × area × band × sex × group) weighted by the band's mean age in each year (Triple I, 9.9)."""
    age = (cohort.ages + np.arange(1, deaths.shape[-5] + 1)[:, None, None])[:, None, ..., None]
    end = cohort.age_at_death[..., None] if lost_until is None else lost_until
    return {"premature_deaths": deaths * (age < premature_age), "years_of_life_lost": deaths * np.maximum(end - age, 0)}


def inequality(
    counts: Floats, cohort: ClosedCohort, standard: Mapping[int, float], under: int | None
) -> dict[str, Floats]:
    """Rates and their inequality from the start to the end of each year, as arm × year × area.

    `by_group` has a last axis of groups. A rate is the yearly mean of events among 100,000 starting people,
    standardised by their starting age.
    """
    under = next((age for age in cohort.bands if under is not None and age >= under), None)
    people, years = cohort.people.sum(-2), np.arange(1, counts.shape[1] + 1)[:, None, None, None]
    events = np.maximum((counts[..., 0, :] + counts[..., 1, :]).cumsum(1) / years, 0)

    def standardised(events: Floats, people: Floats) -> Floats:
        # A rate is linear in the events, so find what one event in each band adds, and spare the large arrays.
        unit = np.eye(people.shape[-1]) * (people[..., None, :] > 0)
        weights = measures.standardised_rate(
            unit, people[..., None, :], cohort.bands, under=under, standard=standard, fill_empty=True
        )
        return np.asarray(np.einsum("...b,...b->...", events, weights))

    by_group = standardised(events.swapaxes(-1, -2), people.swapaxes(-1, -2))
    sizes = np.where(np.isnan(by_group[0, 0]), 0, people.sum(-2))
    rates = np.nan_to_num(by_group)
    indices = {
        "absolute_gap": measures.absolute_gap(rates, sizes, adverse=True),
        "relative_gap": measures.relative_gap(rates, sizes, adverse=True),
        "sii": measures.slope_index(rates, sizes, adverse=True),
        "rii": measures.relative_index(rates, sizes, adverse=True),
        "rii_ratio": measures.relative_index_ratio(rates, sizes, adverse=True),
    }
    found = {"by_group": by_group, "rate": standardised(events.sum(-1), people.sum(-1))}
    return found | {name: np.where(are_ranked(cohort.groups), values, np.nan) for name, values in indices.items()}


def cost_per_point(cost: Floats, values: Floats) -> Floats:
    """Cost for each per cent by which an arm's value is below the first arm's; NaN where it is not below."""
    with np.errstate(divide="ignore", invalid="ignore"):
        fall = 100 * (values[0] - values) / values[0]
        return np.where((fall > 1e-10) & (values[0] > 0), cost / fall, np.nan)
