"""Log-linear models of all-cause mortality and hospital stays."""

from collections.abc import Sequence

import numpy as np

from microsim.models.cohort.population import ClosedCohort
from microsim.settings import Settings
from microsim.tables import SEXES, Table
from microsim.tables.grid import Floats

TERMS = ("intercept", "age", "year", "male", "age_male")
GROUP = "group_"
HIGHEST_RATE = 1000


class Rates(Settings):
    """Tables of coefficients by `term`, as `microsim fit rates` writes them."""

    name: str = ""
    title: str = ""
    mortality: Table
    hospital_stays: Table | None = None

    def groups(self) -> tuple[str, ...]:
        """Those that the model of mortality names, or else the model of stays."""
        return _groups(self.mortality) or (_groups(self.hospital_stays) if self.hospital_stays else ())


def _groups(table: Table) -> tuple[str, ...]:
    return tuple(term.removeprefix(GROUP) for term in table.labels("term") or () if term.startswith(GROUP))


def lost_to_banding(table: Table, cohort: ClosedCohort, start: int) -> float:
    """The share of the first year's deaths that is missed by giving everyone their band's mean age."""
    peopled = np.flatnonzero(cohort.by_age.any(axis=(1, 2)))
    single = np.repeat((peopled + float(cohort.bands[0]))[:, None], len(SEXES), axis=1)
    banded, exact = (
        (people * -np.expm1(-predict(table, ages, cohort.groups, start, np.array(1.5)))).sum()
        for people, ages in ((cohort.whole, cohort.ages), (cohort.by_age[peopled], single))
    )
    return float(1 - banded / exact)


def predict(table: Table, ages: Floats, groups: Sequence[str], start: int, time: Floats) -> Floats:
    """Events per person-year, as time's axes × band × sex × group, for people whose `ages` (band × sex) are of `start`.

    log rate = intercept + group + age × a + year × y + (male + age_male × a) for men, where a and y both rise with time
    (Triple I 2019, 9.9). A term that is left out is 0.
    """
    if "intercept" not in (table.labels("term") or ()):
        cure = f"Give rows of `term` and `value`, for {', '.join(TERMS)}, {GROUP}1 and so on."
        raise table.refuse("", "This model of a rate has no term `intercept`.", cure)
    terms, named = [*TERMS, *(GROUP + group for group in groups)], _groups(table)
    if named and (missing := [group for group in groups if group not in named]):
        raise table.refuse("", f"There is no term {GROUP}{missing[0]}.", "Add it, with 0 for the reference group.")
    values = table.grid({"term": terms}, low=-np.inf, fill=0).values
    intercept, by_age, by_year, male, age_male = values[: len(TERMS)]
    is_male, time = (np.array(SEXES) == "male")[:, None], time[..., None, None, None]
    age = ages[..., None] + time
    logs = (
        intercept + values[len(TERMS) :] + by_age * age + by_year * (start + time) + is_male * (male + age_male * age)
    )
    if logs.max() > np.log(HIGHEST_RATE) or logs.max() < -20:
        problem = f"These coefficients give rates of up to e^{logs.max():.3g} a person-year, from {start}."
        raise table.refuse("", problem, "Check their signs and digits, and the population's `year`.")
    return np.asarray(np.exp(logs))
