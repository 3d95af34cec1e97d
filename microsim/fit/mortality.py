"""Death rates by group and by year, fitted to life expectancies."""

import warnings
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from microsim.epidemiology.arrays import Floats
from microsim.fit.checks import death_rates
from microsim.fit.tidy import Source, Tidy, long_table
from microsim.fit.weighting import group_shares, keep_mean
from microsim.tables import AGES

_IMPROVEMENT_AGES = (0, 50, 65, 80, 90, 95)  # improvement is linear in age between these, and flat after
_OLDEST_EXPECTANCY = 95  # published figures beyond this depend on how their life table was closed
_TOLERANCE = 0.5  # years of life expectancy


def expectancies(rates: Floats) -> Floats:
    """Years of life left at each exact age, from death rates (ages last) that are constant within each year of age."""
    rates = np.maximum(rates, 1e-12)
    alive = np.exp(-np.minimum(rates.cumsum(axis=-1) - rates, 600))
    lived = alive * -np.expm1(-rates) / rates
    return np.asarray(lived[..., ::-1].cumsum(axis=-1)[..., ::-1] / alive)


def split_death_rates(
    table: Source, life_expectancy: Source, population: Source, pattern: Source | None
) -> pl.DataFrame:
    """Split death rates by `group` to meet each one's life expectancy at birth, keeping the overall rate at each age.

    A group's log rate ratio is a number of its own times the log of `pattern`, the ratio of the extreme groups' rates
    by age in a similar population (by default the same at all ages). The fit is made in the table's first year.
    """
    overall, targets = death_rates(table), Tidy.read(life_expectancy, needs=["group"])
    outer, groups = overall.axes("year", "age"), {"group": targets.labels("group")}
    if "group" in outer:
        raise overall.refuse("The table is already split by `group`.", "Give the overall death rates.")
    years = {"year": overall.labels("year")} if "year" in overall.frame.columns else {}
    cells = {**outer, "age": range(AGES), **groups}
    rates = overall.cube({"year": [0], **years, **cells})
    weights = group_shares(Tidy.read(population, needs=["group"]), cells)
    shape = np.ones(weights.shape)
    if pattern is not None:
        ratios = Tidy.read(pattern, needs=["age"])
        ratios.numbers("value", positive=True)
        shape = np.log(ratios.cube(cells))
    wanted = targets.cube({**outer, **groups})

    def split(effects: Floats) -> Floats:
        return keep_mean(np.exp(shape * effects.reshape(wanted.shape)[..., None, :]), weights)

    def misses(effects: Floats) -> Floats:
        reached = expectancies(np.swapaxes(rates[0] * split(effects), -1, -2))[..., 0]
        # Adding one number to every group's effect changes nothing, so hold their sum at 0.
        return np.append(reached - wanted, effects.reshape(wanted.shape).sum(axis=-1))

    fit = least_squares(misses, np.zeros(wanted.size))
    if (worst := np.abs(fit.fun).max()) > _TOLERANCE:
        problem = f"With these overall death rates, a group's life expectancy is missed by {worst:.2f} years."
        raise targets.refuse(problem, "Give rates per person, for the same period and groups as the life expectancies.")
    return long_table({**years, **cells}, value=rates * split(fit.x))


def fit_improvement(table: Source, *, life_expectancy: Source) -> pl.DataFrame:
    """Death rates by year: those in `table`, changed smoothly to follow projected period life expectancy by age.

    The table's rates stand for the first year of `life_expectancy`. After it, the log rate ratio is a quadratic in time
    and piecewise linear in age.
    """
    base, projected = death_rates(table), Tidy.read(life_expectancy, needs=["year", "age"])
    # An abridged life table gives the expectancy at each band's first age.
    projected = replace(projected, frame=projected.frame.with_columns(age_end="age"))
    first, last = projected.labels("year")[0], projected.labels("year")[-1]
    if first == last:
        raise projected.refuse("There is only one year.", "Give the table's year and later ones.")
    if "year" in base.frame.columns:
        raise base.refuse("The death rates already have years.", "Give one year's, without that column.")
    axes = {"year": range(first, last + 1), "age": range(AGES)}
    time = np.linspace(0, 1, last - first + 1)
    in_time = np.column_stack([time > 0, time, time**2])
    in_age = np.array([np.interp(range(AGES), _IMPROVEMENT_AGES, knot) for knot in np.eye(len(_IMPROVEMENT_AGES))])

    def improve(rates: Floats, wanted: Floats) -> Floats:
        known = np.isfinite(wanted) & (np.arange(AGES) <= _OLDEST_EXPECTANCY) & (time > 0)[:, None]

        def improved(terms: Floats) -> Floats:
            return np.asarray(rates * np.exp(in_time @ terms.reshape(3, -1) @ in_age))

        def misses(terms: Floats) -> Floats:
            # Where the figures cannot tell ages apart, neighbours improve alike; a step or a bend needs evidence.
            by_term = terms.reshape(3, -1)
            restraint = np.append(0.5 * np.diff(by_term), 0.1 * by_term[::2])
            return np.append((expectancies(improved(terms)) - wanted)[known], restraint)

        if not known.any():
            problem = f"There is no life expectancy after {first} at an age up to {_OLDEST_EXPECTANCY}."
            raise projected.refuse(problem, "Give one for each stratum of the death rates.")
        found = improved(least_squares(misses, np.zeros(3 * len(in_age))).x)
        if (worst := np.abs(expectancies(found) - wanted)[known].max()) > _TOLERANCE:
            warnings.warn(f"A smooth change in rates misses a life expectancy by {worst:.2f} years.", stacklevel=3)
        return found

    parts = []
    for labels, stratum in base.strata(base.keys_but("age", "age_end")):
        one = {key: [label] for key, label in labels.items()}
        rates = stratum.cube({**one, "age": range(AGES)}).ravel()
        wanted = projected.matching(labels).cube({**one, **axes}, fill=np.nan).reshape(-1, AGES)
        parts.append(long_table({"year": axes["year"], **one, "age": axes["age"]}, value=improve(rates, wanted)))
    return pl.concat(parts)
