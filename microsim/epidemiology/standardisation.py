"""Directly age-standardised rates, for any age bands and any standard population."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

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
    positive,
    ratio,
    refuse,
    result,
)
from microsim.epidemiology.bands import exposure, in_order, nearest_with_people
from microsim.errors import InputError

Standard: TypeAlias = Mapping[int, float] | ArrayLike

# Eurostat's European Standard Population of 2013, by first age, closed at 90+ as in the UK's official statistics.
ESP_2013: Mapping[int, float] = MappingProxyType(
    {0: 5000, 5: 5500, 10: 5500, 15: 5500, 20: 6000, 25: 6000, 30: 6500, 35: 7000, 40: 7000, 45: 7000}
    | {50: 7000, 55: 6500, 60: 6000, 65: 5500, 70: 5000, 75: 4000, 80: 2500, 85: 1500, 90: 1000}
)

# Public Health England's rule: with fewer events than this, Dobson's limits cannot be trusted.
FEWEST_EVENTS = 10


def standardised_rate(
    events: ArrayLike,
    person_years: ArrayLike,
    ages: ArrayLike | None = None,
    *,
    under: float | None = None,
    standard: Standard = ESP_2013,
    per: float = 100_000,
    fill_empty: bool = False,
) -> Result:
    """The rate that the `standard` population would have, in events for each `per` person-years.

    Age bands lie along the last axis, and `ages` holds their first ages. The standard is cut to the ages from the
    youngest band up to `under`, beyond which bands are left out. It maps first ages to people, or else is one weight
    for each band. A band with no person-years makes the result NaN, unless `fill_empty` lends it its neighbour's rate.
    """
    events, years = exposure(events, person_years, "events")
    weights = _event_weights(years, _match(years.shape[-1], ages, under, standard), fill_empty)
    return result(positive(per, "per") * (weights * events).sum(-1))


def standardised_rate_interval(
    events: ArrayLike,
    person_years: ArrayLike,
    ages: ArrayLike | None = None,
    *,
    under: float | None = None,
    standard: Standard = ESP_2013,
    per: float = 100_000,
    fill_empty: bool = False,
    variances: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """`standardised_rate` with Dobson's limits, which are NaN for fewer than 10 events.

    Counts are taken to be Poisson. Where one person can have several events, give as `variances` each band's sum,
    over people, of the square of their number of events.
    """
    events, years = exposure(events, person_years, "events")
    spread = events if variances is None else numbers(variances, "variances", low=0)
    events, years, spread = aligned("age band", events=events, person_years=years, variances=spread)
    weights = positive(per, "per") * _event_weights(years, _match(years.shape[-1], ages, under, standard), fill_empty)
    rate, variance = (weights * events).sum(-1), (weights**2 * spread).sum(-1)
    count = np.where(weights > 0, events, 0).sum(-1)
    count = np.where(count >= FEWEST_EVENTS, count, np.nan)
    lower, upper = (rate + np.sqrt(variance / count) * (limit - count) for limit in _byar(count, confidence))
    return estimate(rate, np.maximum(lower, 0), upper, np.sqrt(variance))


def _byar(count: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Byar's approximate limits for the mean of a Poisson count."""
    z, above = normal_quantile(confidence), count + 1
    return (
        count * (1 - 1 / (9 * count) - z / (3 * np.sqrt(count))) ** 3,
        above * (1 - 1 / (9 * above) + z / (3 * np.sqrt(above))) ** 3,
    )


class _Strata(NamedTuple):
    """The age strata in which data and standard meet."""

    members: Floats  # bands × strata: 1 where a band belongs to a stratum
    people: Floats  # the standard's, in each stratum


def _event_weights(years: Floats, strata: _Strata, fill_empty: bool) -> Floats:
    """What one event in each band adds to the standardised rate."""
    if not strata.people.any():
        raise InputError("The standard population has no one at these ages.", "Use a standard that covers them.")
    counted = strata.people > 0
    members, shares = strata.members[:, counted], strata.people[counted] / strata.people.sum()
    pooled = years @ members
    if fill_empty:
        lenders = nearest_with_people(pooled)
        shares = np.stack([(lenders == stratum) @ shares for stratum in range(len(shares))], axis=-1)
    weights = np.where(shares > 0, ratio(shares, pooled), 0.0)
    return weights @ members.T


def _match(bands: int, ages: ArrayLike | None, under: float | None, standard: Standard) -> _Strata:
    if not isinstance(standard, Mapping):
        if under is not None:
            raise InputError("`under` needs a standard by age.", "Give the older bands a weight of 0 instead.")
        people = numbers(standard, "standard", low=0)
        if people.shape != (bands,):
            raise InputError(f"`standard` has shape {people.shape}, for {bands} bands.", "Give each band one weight.")
        order = np.arange(bands) if ages is None else in_order(ages, bands)[1]
        return _Strata(np.eye(bands)[:, order], people[order])
    bounds, order = in_order(list(standard), len(standard))
    people = numbers(list(standard.values()), "standard", low=0)[order]
    if ages is None and bands != len(bounds):
        raise InputError(f"There are {bands} bands, but {len(bounds)} in the standard.", "Give their first `ages`.")
    starts, order = in_order(bounds if ages is None else ages, bands)
    limit = np.inf if under is None else float(under)
    _check_span(starts, limit, bounds)
    starts, order = starts[starts < limit], order[starts < limit]
    ends = np.append(starts[1:], limit)

    # Bands within one of the standard's are pooled, so that single years give the same rate as five-year bands.
    # Its open band cannot be divided, so a band that starts inside that one joins the band before.
    first, last = np.searchsorted(bounds, starts, "right"), np.searchsorted(bounds, ends, "left")
    opens = np.append(True, (first[:-1] != last[1:]) & (starts[1:] <= bounds[-1]))
    members = np.zeros((bands, opens.sum()))
    members[order, opens.cumsum() - 1] = 1

    # A band that cuts one of the standard's takes its share of the years.
    edges = np.append(starts[opens], limit)
    younger = np.interp(edges, bounds, people.cumsum() - people) + people[-1] * (edges > bounds[-1])
    return _Strata(members, np.diff(younger))


def _check_span(starts: Floats, limit: float, bounds: Floats) -> None:
    refuse(starts < bounds[0], starts, "ages", f"The standard starts at age {bounds[0]:g}: leave that band out.")
    if not limit > starts[0]:
        raise InputError(f"No band starts below `under`, which is {limit:g}.", "Raise it or leave it out.")
    if limit < starts[-1] and limit not in starts:
        raise InputError(f"`under` is {limit:g}, inside a band.", "Use an age at which a band starts.")
