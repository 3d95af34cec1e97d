"""Prevalence from incidence, and incidence from prevalence, such that a run starts without drift."""

import numpy as np
import polars as pl

from microsim.epidemiology.illness_death import follow_cohort, ill_during_year
from microsim.fit.by_age import by_duration, probabilities, shares, short_rows, strata_of
from microsim.tables import Table


def implied_prevalence(
    incidence: Table, case_fatality: Table | None, remission: Table | None = None, *, among_everyone: bool = False
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Prevalence, and the yearly probability of dying of the disease per head, had these chances always held."""
    strata = strata_of(incidence, case_fatality, remission)
    chances = probabilities(strata, incidence), by_duration(strata, case_fatality), by_duration(strata, remission)
    courses = [follow_cohort(*stratum, among_everyone=among_everyone) for stratum in zip(*chances, strict=True)]
    return short_rows(strata, np.array([c.prevalence for c in courses])), short_rows(
        strata, np.array([c.deaths for c in courses])
    )


def implied_incidence(prevalence: Table, mortality: Table | None, remission: Table | None = None) -> pl.DataFrame:
    """The yearly probability among those free of the disease that keeps prevalence at each age as it is."""
    strata = strata_of(prevalence, mortality, remission)
    ill = shares(strata, prevalence)
    deaths, remits = (np.zeros_like(ill) if t is None else probabilities(strata, t) for t in (mortality, remission))
    new_cases = ill_during_year(ill.T, deaths.T).T - ill * (1 - remits)
    # Prevalence rounded to four digits can step down where the truth is flat.
    if (falls := np.argwhere(new_cases < -1e-3 * ill)).size:
        raise prevalence.refuse(
            "",
            f"After {strata.describe(*falls[0][::-1])}, prevalence falls faster than deaths and remission can explain.",
            "Smooth it with `microsim fit curve`, or give a higher mortality or remission.",
        )
    if (too_many := np.argwhere(new_cases > 1 - ill + 1e-12)).size:
        raise prevalence.refuse(
            "",
            f"At {strata.describe(*too_many[0][::-1])}, too few are free of the disease to replace those who "
            "die or remit.",
            "Check the units of prevalence, mortality and remission.",
        )
    return short_rows(strata, np.divide(new_cases, 1 - ill, out=np.zeros_like(ill), where=(new_cases > 0) & (ill < 1)))
