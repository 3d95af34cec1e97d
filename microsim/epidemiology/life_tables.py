"""Period life expectancy by Chiang's abridged life table, and healthy life expectancy by Sullivan's method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import (
    Estimate,
    Floats,
    Result,
    aligned,
    estimate,
    normal_quantile,
    numbers,
    ratio,
    refuse,
    result,
)
from microsim.epidemiology.bands import exposure, in_order, nearest_with_people
from microsim.errors import InputError


def life_expectancy(
    deaths: ArrayLike,
    person_years: ArrayLike,
    ages: ArrayLike,
    *,
    at: ArrayLike | None = None,
    open_from: float | None = None,
    fill_empty: bool = False,
) -> Result:
    """Years of life left at exact age `at`: the youngest age by default, while several ages add a last axis.

    Age bands lie along the last axis and `ages` holds their first ages. The oldest band is open-ended, and
    `open_from` pools all from that age into it. The result is NaN if the open band has no deaths, or if another has no
    person-years and `fill_empty` does not lend it its neighbour's rate.
    """
    table = _life_table(deaths, person_years, 1.0, ages, open_from, fill_empty)
    return result(_pick(_accumulate(table.years, table.survival), table.ages, at))


def life_expectancy_interval(
    deaths: ArrayLike,
    person_years: ArrayLike,
    ages: ArrayLike,
    *,
    at: ArrayLike | None = None,
    open_from: float | None = None,
    fill_empty: bool = False,
    confidence: float = 0.95,
) -> Estimate:
    """`life_expectancy` with normal limits, from Chiang's variance and a term for the open band."""
    table = _life_table(deaths, person_years, 1.0, ages, open_from, fill_empty)
    expectancy = _accumulate(table.years, table.survival)
    lost_by_dying = table.rest_of_band + np.roll(expectancy, -1, axis=-1)
    own_variance = np.where(table.survival > 0, lost_by_dying**2, 1.0) * table.variance
    value = _pick(expectancy, table.ages, at)
    se = np.sqrt(_pick(_accumulate(own_variance, table.survival**2), table.ages, at))
    margin = normal_quantile(confidence) * se
    return estimate(value, value - margin, value + margin, se)


def healthy_life_expectancy(
    deaths: ArrayLike,
    person_years: ArrayLike,
    ages: ArrayLike,
    healthy: ArrayLike,
    *,
    at: ArrayLike | None = None,
    open_from: float | None = None,
    fill_empty: bool = False,
) -> Result:
    """`life_expectancy` with each band's years weighted by the share who are `healthy`.

    With mean quality of life in place of that share, it is quality-adjusted life expectancy.
    """
    table = _life_table(deaths, person_years, healthy, ages, open_from, fill_empty)
    return result(_pick(_accumulate(table.years * table.healthy, table.survival), table.ages, at))


class _LifeTable(NamedTuple):
    """What happens in each band, youngest first, to one person who enters it."""

    ages: Floats
    survival: Floats
    years: Floats  # lived in the band
    healthy: Floats  # the share of those years
    rest_of_band: Floats  # years of the band that a death in it loses
    variance: Floats  # of `survival`, or of `years` in a band that no one outlives


def _life_table(
    deaths: ArrayLike,
    person_years: ArrayLike,
    healthy: ArrayLike,
    ages: ArrayLike,
    open_from: float | None,
    fill_empty: bool,
) -> _LifeTable:
    starts, (deaths, exposed, healthy_years) = _tallies(deaths, person_years, healthy, ages, open_from)
    if fill_empty:
        lenders = nearest_with_people(exposed)
        # A younger band's rate, kept up for ever, would give lives of centuries.
        lenders[..., -1] = len(starts) - 1
        deaths, exposed, healthy_years = (np.take_along_axis(x, lenders, -1) for x in (deaths, exposed, healthy_years))
    rate = ratio(deaths, exposed)
    rate_variance = ratio(rate, exposed)
    width = np.append(np.diff(starts), 0)
    # Deaths in early childhood come mostly in the first weeks.
    rest_of_band = width * np.where((starts == 0) & (width <= 5), 0.9, 0.5)
    years = width / (1 + rest_of_band * rate)
    survival = 1 - years * rate
    # At a rate so high that no one outlives the band, it closes the table as the open band does.
    closes = (width == 0) | (survival <= 0)
    return _LifeTable(
        ages=starts,
        survival=np.where(closes, 0.0, survival),
        years=np.where(closes, ratio(1, rate), years),
        healthy=ratio(healthy_years, exposed),
        rest_of_band=rest_of_band,
        variance=rate_variance * np.where(closes, ratio(1, rate**4), years**2 * survival),
    )


def _tallies(
    deaths: ArrayLike, person_years: ArrayLike, healthy: ArrayLike, ages: ArrayLike, open_from: float | None
) -> tuple[Floats, Floats]:
    """The bands' first ages in order, and a stack of their deaths, person-years and healthy person-years."""
    deaths, exposed = exposure(deaths, person_years, "deaths")
    share = numbers(healthy, "healthy", low=-1, high=1, missing=True)
    share = share if share.ndim else np.full(deaths.shape[-1], share)
    deaths, exposed, share = aligned("age band", deaths=deaths, person_years=exposed, healthy=share)
    starts, order = in_order(ages, deaths.shape[-1])
    tallies = np.stack([deaths, exposed, np.where(exposed > 0, share * exposed, 0.0)])[..., order]
    if open_from is None:
        return starts, tallies
    if open_from not in starts:
        raise InputError(f"`open_from` is {open_from}, where no band starts.", "Use one of `ages`.")
    kept = np.flatnonzero(starts <= open_from)
    return starts[kept], np.add.reduceat(tallies, kept, axis=-1)


def _accumulate(own: Floats, carried: Floats) -> Floats:
    """Each band's `own` amount plus the `carried` share of the next band's total, from the oldest down."""
    total = own.copy()
    for band in reversed(range(total.shape[-1] - 1)):
        total[..., band] += np.where(carried[..., band] > 0, carried[..., band] * total[..., band + 1], 0.0)
    return total


def _pick(by_band: Floats, starts: Floats, at: ArrayLike | None) -> Floats:
    wanted = numbers(starts[0] if at is None else at, "at")
    refuse(~np.isin(wanted, starts), wanted, "at", "Use an age at which a band starts, no older than `open_from`.")
    return by_band[..., np.searchsorted(starts, wanted)]
