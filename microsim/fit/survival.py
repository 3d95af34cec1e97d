"""Case fatality in survival models 0, 1 and 2 of HealthLumen's technical appendix.

Model 0 has one yearly chance of dying of the disease. Model 1 has one for the year of diagnosis and one for later
years. Model 2 has a third from five years after diagnosis.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from microsim.epidemiology.arrays import Floats
from microsim.epidemiology.illness_death import follow_cohort, ill_during_year
from microsim.errors import InputError
from microsim.fit.by_age import age_bands, by_duration, probabilities, shares, short_rows, strata_of
from microsim.tables import AGES, Strata, Table
from microsim.tables.rows import Integers

FOLLOW_UP = (1, 5, 10)  # the years at which survival is reported
PHASE_STARTS = (0, 1, 5)  # the years since diagnosis at which each model's chances begin
DEATHS_TOLERANCE = 0.05
HIGHEST_HAZARD = 4.0  # 98% a year; where deaths outnumber new cases no finite hazard would fit


def phase_hazards(survival: Floats) -> Floats:
    """Yearly hazards between reports of survival at 1, 5 and 10 years, on the last axis (equations 0.49 to 0.51)."""
    years = np.diff((0, *FOLLOW_UP[: survival.shape[-1]]))
    return np.asarray(np.diff(-np.log(survival), prepend=0.0) / years)


def fatality_from_survival(survival: Sequence[Table]) -> pl.DataFrame:
    """Probabilities that give back net survival at 1 year (model 0), 1 and 5 (model 1), or 1, 5 and 10 (model 2).

    Survival is by age at diagnosis and case fatality is by age now, so where survival varies with age each year since
    diagnosis gets rows of its own.
    """
    strata = strata_of(*survival)
    chances = -np.expm1(-_read_hazards(strata, survival))
    if len(survival) == 1:
        return short_rows(strata, chances[:, :, 0])
    if not np.diff(chances, axis=1).any():
        return short_rows(strata, chances, PHASE_STARTS[: len(survival)])
    years = np.arange(FOLLOW_UP[len(survival) - 1])
    age_at_diagnosis = np.maximum(np.arange(AGES)[:, None] - years, 0)
    return short_rows(strata, chances[:, age_at_diagnosis, _phase_of(years, len(survival))], years.tolist())


def fatality_from_prevalence(prevalence: Table, mortality: Table) -> pl.DataFrame:
    """Model 0, as deaths over all who have the disease at some time in the year: its survivors and its dead.

    Equation 0.33 divides by prevalence alone, which leaves out the year's new cases and can exceed 1.
    """
    strata = strata_of(prevalence, mortality)
    ill, deaths = shares(strata, prevalence), probabilities(strata, mortality)
    next_year = np.append(ill[:, 1:], ill[:, -1:], axis=1)
    if (impossible := np.argwhere((deaths > 0) & (ill + next_year == 0))).size:
        raise prevalence.refuse(
            "",
            f"Prevalence is 0 at {strata.describe(*impossible[0][::-1])}, but people die of the disease there.",
            "Give a prevalence above 0, or a mortality of 0.",
        )
    ill_in_year = ill_during_year(ill.T, deaths.T).T
    return short_rows(strata, np.divide(deaths, ill_in_year, out=np.zeros_like(deaths), where=deaths > 0))


def fatality_from_incidence(
    incidence: Table,
    mortality: Table,
    *,
    model: int,
    survival: Sequence[Table] = (),
    knots: Sequence[int] = (),
    remission: Table | None = None,
    people: Table | None = None,
    among_everyone: bool = False,
) -> pl.DataFrame:
    """The yearly probabilities with which a cohort's new cases best give its deaths (equations 0.42 and 0.43).

    The log hazard is a term for each phase plus a line through the ages `knots`, flat beyond them. With `survival` the
    phases keep the ratios of its hazards and only their level is fitted, which deaths by age determine far better.
    """
    if list(knots) != sorted(set(knots)) or not all(0 <= age < AGES for age in knots):
        raise InputError(f"The knots {list(knots)} are not rising ages from 0 to {AGES - 1}.", "Write, say, 50,70,90.")
    strata = strata_of(incidence, mortality, remission, people, *survival)
    new, deaths, remits = (
        probabilities(strata, incidence),
        probabilities(strata, mortality),
        by_duration(strata, remission),
    )
    bands, weights = age_bands(strata, mortality), _people(strata, people)
    shapes = _read_hazards(strata, survival) if survival else None
    chances = np.zeros((len(new), AGES, model + 1))
    for at in range(len(new)):
        if not deaths[at].any():
            continue
        if not new[at].any():
            where = strata.describe(int(deaths[at].argmax()), at)
            raise incidence.refuse("", f"People die of the disease at {where}, but none get it.", "Give an incidence.")
        cohort = _Cohort(new[at], remits[at], among_everyone, deaths[at], weights[at], bands)
        chances[at] = _fit(cohort, model + 1, None if shapes is None else shapes[at], knots)
        expected, observed = cohort.deaths_with(chances[at]) @ weights[at], deaths[at] @ weights[at]
        if abs(expected - observed) > DEATHS_TOLERANCE * observed:
            warnings.warn(
                f"The fitted case fatality gives {expected / observed:.0%} of the deaths at "
                f"{strata.describe(None, at)}. "
                "Add knots, or check that incidence is high enough to supply those deaths.",
                stacklevel=3,
            )
    return short_rows(strata, chances, PHASE_STARTS[: model + 1]) if model else short_rows(strata, chances[:, :, 0])


@dataclass(frozen=True)
class _Cohort:
    """What is known of one stratum, by age."""

    incidence: Floats
    remission: Floats
    among_everyone: bool
    deaths: Floats
    people: Floats
    band: Integers

    def deaths_with(self, chances: Floats) -> Floats:
        by_year = chances[:, _phase_of(np.arange(PHASE_STARTS[-1] + 1), chances.shape[1])]
        return follow_cohort(self.incidence, by_year, self.remission, among_everyone=self.among_everyone).deaths

    def misfit(self, chances: Floats) -> Floats:
        """By age band, in standard deviations: twice the root of a Poisson count has variance 1."""
        fitted, observed = (np.bincount(self.band, self.people * d) for d in (self.deaths_with(chances), self.deaths))
        return np.asarray(2 * (np.sqrt(fitted + 3 / 8) - np.sqrt(observed + 3 / 8)))


def _fit(cohort: _Cohort, phases: int, shape: Floats | None, knots: Sequence[int]) -> Floats:
    """Probabilities by age and phase. The unknowns are each knot's log hazard, then later phases' log ratios."""
    ages = list(knots) or [0]

    def chances(unknown: Floats) -> Floats:
        level = np.exp(np.interp(np.arange(AGES), ages, unknown[: len(ages)]))[:, None]
        ratios = np.exp(np.append(0.0, unknown[len(ages) :])) if shape is None else shape
        return np.asarray(-np.expm1(-np.minimum(level * ratios, HIGHEST_HAZARD)))

    def residuals(unknown: Floats) -> Floats:
        # A knot with few deaths near it follows its neighbour: a step of 0.5 counts as one standard deviation.
        return np.append(cohort.misfit(chances(unknown)), np.diff(unknown[: len(ages)]) / 0.5)

    start = np.append(np.full(len(ages), -2.0), np.full(phases - 1, -0.5)) if shape is None else np.zeros(len(ages))
    return chances(least_squares(residuals, start, bounds=(-20, 10)).x)


def _phase_of(years_since_diagnosis: Integers, phases: int) -> Integers:
    return np.asarray(np.searchsorted(PHASE_STARTS[:phases], years_since_diagnosis, side="right") - 1)


def _read_hazards(strata: Strata, survival: Sequence[Table]) -> Floats:
    """Hazards by stratum, age at diagnosis and phase."""
    alive = np.stack([shares(strata, table) for table in survival], axis=-1)
    if (wrong := np.argwhere((alive == 0) | (np.diff(alive, prepend=1.0) > 0))).size:
        stratum, age, phase = wrong[0]
        raise survival[phase].refuse(
            "",
            f"{FOLLOW_UP[phase]}-year survival is {alive[stratum, age, phase]:g} at {strata.describe(age, stratum)}.",
            "Survival must be above 0 and must not rise with time since diagnosis.",
        )
    return phase_hazards(alive) + 0.0  # no negative zeros


def _people(strata: Strata, people: Table | None) -> Floats:
    """People by stratum and age. Within a band, or with no table, numbers fall by a fifth for each year over 85."""
    thinning = 0.8 ** np.maximum(np.arange(AGES) - 85, 0)
    if people is None:
        return np.tile(100_000 * thinning, (strata.cells, 1))
    counts = strata.read(people, additive=tuple(strata.axes())).T.copy()
    band = age_bands(strata, people)
    for by_age in counts:
        by_age[:] = thinning * (np.bincount(band, by_age) / np.bincount(band, thinning))[band]
    return counts
