"""Smooth curves over single ages from figures in any age bands."""

from typing import Literal

import numpy as np
import polars as pl
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import brentq
from scipy.special import expit, logit

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError
from microsim.fit.checks import demand_choice, demand_per
from microsim.fit.tidy import Source, Tidy
from microsim.tables import AGES

Scale = Literal["log", "logit"]
Below = Literal["hold", "zero", "extend"]

_SMOOTHINGS = 10.0 ** np.arange(6.0, 0.0, -1.0)
_TAIL_DAMPING = 0.85  # beyond the data, each year of age keeps this share of the previous year's slope
_VALUE_EVENTS = 1000.0  # a value without a denominator is trusted like this many events: to about 3%


def fit_curve(
    table: Source,
    *,
    column: str = "value",
    denominator: str | None = None,
    per: float = 1.0,
    scale: Scale = "log",
    population: Source | None = None,
    smoothing: float | None = None,
    below: Below = "hold",
    infants: bool = False,
) -> pl.DataFrame:
    """A smooth `value` per head at each age from 0 to 110, for each combination of the table's other keys.

    `column` holds counts if `denominator` names a column of people, and otherwise rates, shares or means
    per `per` people. `population` weights the ages within a band. `smoothing` is the penalty on curvature (by
    default, the one with the best BIC). `below` says what happens under the youngest band, and `infants` lets
    age 0 stand apart from the curve. Each stratum's total is preserved.
    """
    demand_per(per, denominator)
    demand_choice("scale", scale, Scale)
    demand_choice("below", below, Below)
    if smoothing is not None and not 0 < smoothing < np.inf:
        raise InputError(f"`smoothing` is {smoothing:g}.", "Give a number above 0, or leave it out.")
    rows = Tidy.read(table, [column, *([denominator] if denominator else [])], needs=["age"])
    people = None if population is None else Tidy.read(population, ["value"], needs=["age"])
    curves = []
    for labels, stratum in rows.strata(rows.keys_but("age", "age_end")):
        weights = _survivors() if people is None else people.matching(labels).counts_by_age(_survivors())
        bands = stratum.bands()
        observed = stratum.numbers(column) / (stratum.numbers(denominator, positive=True) if denominator else per)
        if scale == "logit" and (observed > 1).any():
            raise stratum.refuse(
                "A share is above 1.", "Give `per` (100 for per cent), or use the log scale.", observed > 1
            )
        exposure = stratum.numbers(denominator) if denominator else None
        curve = _smooth_bands(bands, observed, weights, exposure, scale, smoothing, below, infants)
        curves.append(pl.DataFrame({**labels, "age": np.arange(AGES), "value": curve}))
    return pl.concat(curves)


def _smooth_bands(
    bands: Floats,
    observed: Floats,
    weights: Floats,
    exposure: Floats | None,
    scale: Scale,
    smoothing: float | None,
    below: Below,
    infants: bool,
) -> Floats:
    """The curve whose weighted means over `bands` (0 or 1, bands by ages) are near `observed`.

    A composite link model with a knot at each age, in which the transformed curve's second differences are penalised.
    """
    means = bands * np.maximum(weights, 1e-9 * weights.max())
    size = means.sum(axis=1) if exposure is None else exposure
    means /= means.sum(axis=1, keepdims=True)
    overall = float(size @ observed / size.sum())
    youngest = int(bands.any(axis=0).argmax())
    if overall == 0 or (scale == "logit" and observed.min() == 1):
        curve = np.full(AGES, overall)
    else:
        if exposure is None:
            spread = _variance(observed, scale) + 0.01 * _variance(np.array(overall), scale)
            exposure = _VALUE_EVENTS / spread
        curvature, steepness = _penalties(bands, means, below, infants)
        link = np.full(AGES, np.log(overall) if scale == "log" else logit(overall))
        fits = []
        for weight in _SMOOTHINGS if smoothing is None else [smoothing]:
            link, bic = _penalised_fit(means, observed, exposure, scale, weight * curvature + steepness, link)
            fits.append((bic, link))
        link = min(fits, key=lambda fit: fit[0])[1]
        shift = brentq(lambda by: size @ means @ _inverse(link + by, scale) / size.sum() - overall, -20, 20)
        curve = _inverse(link + shift, scale)
    if below == "zero":
        curve[:youngest] = 0
    return curve


def _survivors() -> Floats:
    """A stand-in for an unknown age structure: Gompertz survivorship with a median life of about 80 years."""
    return np.asarray(np.exp(-2.3e-4 * np.expm1(0.1 * np.arange(AGES))))


def _inverse(link: Floats, scale: Scale) -> Floats:
    return np.asarray(np.exp(np.clip(link, -60, 60)) if scale == "log" else expit(np.clip(link, -60, 30)))


def _variance(mean: Floats, scale: Scale) -> Floats:
    """Poisson or binomial variance for one person, which is also the slope of the inverse link."""
    return mean if scale == "log" else mean * (1 - mean)


def _penalties(bands: Floats, means: Floats, below: Below, infants: bool) -> tuple[Floats, Floats]:
    """Quadratic forms of changes in slope, which let it die away where there are no data, and of the slope itself."""
    covered = np.flatnonzero(bands.any(axis=0))
    flatten_from = min(covered[-1], (means @ np.arange(AGES)).max() + 5)
    slopes = np.diff(np.eye(AGES), axis=0)
    kept = np.where(np.arange(1, AGES - 1) >= flatten_from, _TAIL_DAMPING, 1.0)
    changes = slopes[1:] - kept[:, None] * slopes[:-1]
    if below != "extend":
        changes[: covered[0]] = slopes[: AGES - 2][: covered[0]]
    # Slopes cost about as much as one event: enough to keep a single band flat, and a few cases from making a cliff.
    slopes = slopes[covered[0] : covered[-1] + 1]
    if infants and covered[0] == 0:
        changes, slopes = changes[1:], slopes[1:]
    return changes.T @ changes, slopes.T @ slopes


def _penalised_fit(
    means: Floats, observed: Floats, exposure: Floats, scale: Scale, penalty: Floats, link: Floats
) -> tuple[Floats, float]:
    """Fisher scoring from `link`, with step halving. Returns the transformed curve and its BIC."""

    def deviance(link: Floats) -> float:
        fitted = means @ _inverse(link, scale)
        terms = observed * np.log(np.maximum(observed, 1e-300) / fitted)
        if scale == "log":
            return float(2 * exposure @ (terms - observed + fitted))
        return float(2 * exposure @ (terms + (1 - observed) * np.log(np.maximum(1 - observed, 1e-300) / (1 - fitted))))

    for _ in range(100):
        curve = _inverse(link, scale)
        fitted, jacobian = means @ curve, means * _variance(curve, scale)
        weighted = jacobian.T * (exposure / _variance(fitted, scale))
        information = weighted @ jacobian
        factor = cho_factor(information + penalty + 1e-8 * np.eye(AGES))
        step = cho_solve(factor, weighted @ (observed - fitted) - penalty @ link)
        step /= max(1.0, np.abs(step).max() / 5)
        before = deviance(link) + link @ penalty @ link
        while deviance(trial := link + step) + trial @ penalty @ trial > before and np.abs(step).max() > 1e-6:
            step /= 2
        link = trial
        if np.abs(step).max() < 1e-5:
            break
    parameters = np.trace(cho_solve(factor, information))
    return link, float(deviance(link) + max(np.log(len(observed)), 2.0) * parameters)
