"""A cohort-component projection, with fertility and smooth net migration fitted to an official one."""

from typing import NamedTuple

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError
from microsim.fit.checks import death_rates
from microsim.fit.tidy import Source, Tidy, long_table
from microsim.tables import AGES, SEXES

_NEONATAL = 0.85  # the share of q(0) that falls in the calendar year of birth
_MOST_CHILDREN = 15
_SMOOTHING = 2.0  # light, because students make a sharp peak in migration


class Projection(NamedTuple):
    """The tables that a population needs for its births and migration."""

    projection: pl.DataFrame
    """People by `year`, single `age` and `sex`."""
    total_fertility: pl.DataFrame
    """Births per woman, by `year`."""
    mother_age: pl.DataFrame
    """Shares of total fertility by mother's `age` at the year's start."""


def fit_projection(
    official: Source, *, population: Source, life_table: Source, fertility: Source, male_births: float = 0.513
) -> Projection:
    """Carry `population` through the years of `official` (counts by year, sex and any age bands), to age 110.

    `life_table` has death rates from exact age, and `fertility` the first year's births per woman by age at the birth.
    Later fertility gives the official number of infants. Each year's net migration is the gap to the official
    counts, smoothed over age, so whatever smoothing leaves out is made up in the following years.
    """
    target, start = Tidy.read(official, needs=["year", "age", "sex"]), Tidy.read(population, needs=["age", "sex"])
    years = range(target.labels("year")[0], target.labels("year")[-1] + 1)
    if len(years) < 2:
        raise target.refuse("There is only one year.", "Give the start year and later ones.")
    if not 0 < male_births < 1:
        raise InputError("`male_births` must be between 0 and 1.", "Give the share of births that are boys.")
    groups = start.labels("group") if "group" in start.frame.columns else ["all"]
    cells = {"sex": SEXES, "group": groups, "age": range(AGES)}
    alive = start.cube(cells, counts=True, fill=0)
    total = target.cube({"year": years, "sex": SEXES, "age": range(AGES)}, counts=True)[0].sum()
    if abs(alive.sum() - total) > 0.02 * total:
        problem = f"There are {alive.sum():,.0f} people here, but {total:,.0f} in the projection's first year."
        raise start.refuse(problem, f"Give the people of {years[0]} alone, and both tables in the same units.")
    chances = -np.expm1(-death_rates(life_table).cube({"year": years[:-1], **cells}))
    mothers = Tidy.read(fertility, needs=["age"])
    at_birth = mothers.cube({"age": range(AGES)}, fill=0)
    if not 0 < at_birth.sum() <= _MOST_CHILDREN:
        problem = f"These rates give a woman {at_birth.sum():,.4g} children."
        raise mothers.refuse(problem, "Give yearly births per woman, not per 1,000, by age.")
    by_age = (at_birth + np.append(at_birth[1:], 0)) / 2
    mother_age, total_fertility = by_age / by_age.sum(), [float(at_birth.sum())]
    curvature = np.diff(np.eye(AGES), 2, axis=0)
    smoother = np.linalg.inv(np.eye(AGES) + _SMOOTHING * curvature.T @ curvature)
    counts = [alive.sum(axis=1)]
    for year, chance in zip(years[1:], chances, strict=True):
        wanted = [target.matching({"year": year, "sex": sex}) for sex in SEXES]
        births = np.outer([1 - male_births, male_births], alive[0] @ mother_age) * total_fertility[-1]
        alive = _survive(alive, births, chance)
        if year > years[1]:
            expected = alive.sum(axis=1) + 1e-9
            needed = (
                sum(rows.counts_by_age(own)[0] for rows, own in zip(wanted, expected, strict=True))
                / expected[:, 0].sum()
            )
            alive[..., 0] *= needed
            total_fertility.append(total_fertility[-1] * needed)
        expected = alive.sum(axis=1) + 1e-9
        gaps = np.array([rows.counts_by_age(own) - own for rows, own in zip(wanted, expected, strict=True)])
        # Smooth the rate of migration, so that next to nobody arrives at ages where next to nobody lives.
        alive *= np.maximum(1 + gaps / expected @ smoother, 0)[:, None, :]
        counts.append(alive.sum(axis=1))
    return Projection(
        long_table({"year": years, "sex": SEXES, "age": range(AGES)}, value=np.rint(counts).astype(int)),
        long_table({"year": years[:-1]}, value=np.array(total_fertility)),
        long_table({"age": range(AGES)}, value=mother_age),
    )


def _survive(people: Floats, births: Floats, chance: Floats) -> Floats:
    """Next year's people by age (last axis). Those aged x are half a year older than q(x) supposes."""
    dying = (chance[..., :-1] + chance[..., 1:]) / 2
    dying[..., 0] = (1 - _NEONATAL) * chance[..., 0] + chance[..., 1] / 2
    infants = births * (1 - _NEONATAL * chance[..., 0])
    return np.concatenate([infants[..., None], people[..., :-1] * (1 - dying)], axis=-1)
