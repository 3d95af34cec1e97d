"""Multinomial logistic trends by weighted least squares (HealthLumen's technical appendix, eq 0.2 to 0.9)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import least_squares
from scipy.special import ndtri, softmax, stdtrit

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError, nearest
from microsim.fit.checks import ROUNDING, demand_per
from microsim.fit.tidy import Source, Tidy

_Z = float(ndtri(0.975))
_ERRORS = ("se", "lower", "upper", "sample_size")


class Trend(NamedTuple):
    """A fitted trend. Each table also has the keys of the data (age, sex...)."""

    coefficients: pl.DataFrame
    """`value` by `level` and `term`: log(p_level / p_reference) = intercept + slope * (year - origin)."""
    covariance: pl.DataFrame
    """`value` by `level`, `term`, `other_level` and `other_term`, with the term `break` if there is one."""
    fitted: pl.DataFrame
    """The share as `value`, with `se` and its 95% interval (`lower`, `upper`), by `year` and `level`."""


def fit_trend(
    table: Source,
    *,
    origin: int,
    reference: str | None = None,
    break_year: int | None = None,
    until: int | None = None,
    per: float = 1.0,
) -> Trend:
    """Fit shares (`value` by `year` and `level`) for each combination of the table's other keys.

    Their errors come from `se`, or `lower` and `upper` (95% limits), or `sample_size`; failing those, from the scatter
    about the trend. Years before `break_year` get a step of their own, so the coefficients describe the later
    definition. `reference` is by default the table's first level. Fitted shares run to `until`.
    """
    demand_per(per)
    if not all(0 <= year <= 9999 for year in (origin, until or 0)):
        raise InputError("`origin` or `until` is not a year.", "Give years from 0 to 9999.")
    rows = Tidy.read(table, ["value"], optional=_ERRORS, needs=["year", "level"])
    levels = rows.frame["level"].unique(maintain_order=True).to_list()
    if len(levels) < 2:
        raise rows.refuse("There is only one level.", "Give the share of every level, so that they add up to 1.")
    if reference is not None:
        if reference not in levels:
            raise rows.refuse(f"There is no level '{reference}'.", nearest(reference, levels))
        levels.insert(0, levels.pop(levels.index(reference)))
    terms = ["intercept", "slope", *(["break"] if break_year is not None else [])]
    names = [(level, term) for level in levels[1:] for term in terms]
    level_of, term_of = (np.array(column) for column in zip(*names, strict=True))
    parts = []
    for labels, stratum in rows.strata(rows.keys_but("year", "level")):
        years, shares, errors = _observations(stratum, levels, per)
        design = _design(years, origin, break_year)
        if np.linalg.matrix_rank(design) < len(terms):
            cure = (
                "Give two years or more."
                if break_year is None
                else "Give years on each side of the break, three in all."
            )
            raise stratum.refuse("These years cannot show a trend.", cure)
        estimate, covariance, quantile = fit_shares(design, shares, errors)
        shown = np.arange(min(years[0], origin), max(years[-1], until or origin) + 1)
        fitted, gradient = _shares_and_gradient(_design(shown, origin, break_year), estimate)
        se = np.sqrt(np.einsum("ykp,pq,ykq->yk", gradient, covariance, gradient))
        size = len(names)
        tables = (
            {"level": level_of, "term": term_of, "value": estimate},
            {
                "level": level_of.repeat(size),
                "term": term_of.repeat(size),
                "other_level": np.tile(level_of, size),
                "other_term": np.tile(term_of, size),
                "value": covariance.ravel(),
            },
            {
                "year": shown.repeat(len(levels)),
                "level": levels * len(shown),
                "value": fitted.ravel(),
                "se": se.ravel(),
                "lower": np.clip(fitted - quantile * se, 0, 1).ravel(),
                "upper": np.clip(fitted + quantile * se, 0, 1).ravel(),
            },
        )
        parts.append([pl.DataFrame({**labels, **columns}) for columns in tables])
    coefficients, covariances, paths = (
        pl.concat(part, how="vertical_relaxed").fill_nan(None) for part in zip(*parts, strict=True)
    )
    return Trend(coefficients.filter(pl.col("term") != "break"), covariances, paths)


def fit_shares(design: Floats, shares: Floats, errors: Floats | None) -> tuple[Floats, Floats, float]:
    """Minimise eq 0.2 for `shares` (years by levels). Returns coefficients, covariance and the 97.5% quantile to use.

    Eq 0.6 treats a year's shares as independent, though they add up to 1, and so gives intervals that are too
    narrow. The covariance here is the sandwich estimate with a multinomial's correlations.
    """
    sd = np.sqrt(np.maximum(shares * (1 - shares), 1e-6)) if errors is None else errors
    logs = np.log(np.maximum(shares, 1e-6))
    start = np.linalg.lstsq(design, logs[:, 1:] - logs[:, :1])[0].T.ravel()

    def residuals(coefficients: Floats) -> Floats:
        return np.ravel((_shares_and_gradient(design, coefficients)[0] - shares) / sd)

    def jacobian(coefficients: Floats) -> Floats:
        return np.reshape(_shares_and_gradient(design, coefficients)[1] / sd[:, :, None], (-1, len(start)))

    estimate = least_squares(residuals, start, jacobian, method="lm").x
    fitted, gradient = _shares_and_gradient(design, estimate)
    odds = np.sqrt(fitted / np.maximum(1 - fitted, 1e-12))
    correlation = np.where(np.eye(shares.shape[1], dtype=bool), 1.0, -odds[:, :, None] * odds[:, None, :])
    scaled = gradient / sd[:, :, None]
    bread = np.linalg.pinv(np.einsum("ykp,ykq->pq", scaled, scaled))
    covariance = bread @ np.einsum("ykp,ykl,ylq->pq", scaled, correlation, scaled) @ bread
    if errors is not None:
        return estimate, covariance, _Z
    freedom = shares[:, 1:].size - len(estimate)
    dispersion = ((shares - fitted) ** 2 / fitted).sum() / freedom if freedom else np.nan
    return estimate, covariance * dispersion, float(stdtrit(max(freedom, 1), 0.975))


def _design(years: Floats, origin: int, break_year: int | None) -> Floats:
    steps = [] if break_year is None else [years < break_year]
    return np.column_stack([np.ones(len(years)), years - origin, *steps])


def _shares_and_gradient(design: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Shares by year and level (eq 0.3), and their derivatives by each coefficient (eq 0.5)."""
    log_ratios = design @ coefficients.reshape(-1, design.shape[1]).T
    shares = softmax(np.column_stack([np.zeros(len(design)), log_ratios]), axis=1)
    by_ratio = shares[:, :, None] * (np.eye(shares.shape[1]) - shares[:, None, :])[:, :, 1:]
    return shares, (by_ratio[..., None] * design[:, None, None, :]).reshape(*shares.shape, -1)


def _observations(stratum: Tidy, levels: Sequence[str], per: float) -> tuple[Floats, Floats, Floats | None]:
    """One stratum's years, and its shares and standard errors by year and level."""
    frame = stratum.frame
    years, year = np.unique(frame["year"].to_numpy(), return_inverse=True)
    level = np.array([levels.index(name) for name in frame["level"]])
    found = np.zeros((len(years), len(levels)), dtype=int)
    np.add.at(found, (year, level), 1)
    if (found != 1).any():
        at, which = np.argwhere(found != 1)[0]
        problem = f"{years[at]} has {found[at, which]} rows for level '{levels[which]}'."
        raise stratum.refuse(problem, "Give each level once in each year.", year == at)
    order = np.lexsort((level, year))

    def column(name: str, positive: bool = False) -> Floats:
        return np.reshape(stratum.numbers(name, positive=positive)[order], found.shape)

    totals = column("value").sum(axis=1, keepdims=True) / per
    if (off := np.abs(totals[:, 0] - 1) > ROUNDING).any():
        problem = f"The shares for {years[off][0]} add up to {totals[off][0, 0]:.4g}, not 1."
        raise stratum.refuse(problem, "Give levels that do not overlap, and `per` 100 for per cent.", off[year])
    shares = column("value") / per / totals
    if "se" in frame.columns:
        return years, shares, column("se", positive=True) / per
    if "lower" in frame.columns or "upper" in frame.columns:
        if not {"lower", "upper"} <= set(frame.columns):
            raise stratum.refuse("Only one limit of the interval is given.", "Give both `lower` and `upper`.")
        if (empty := stratum.numbers("upper") <= stratum.numbers("lower")).any():
            raise stratum.refuse("`upper` is not above `lower`.", "Correct them, or give `sample_size` instead.", empty)
        return years, shares, (column("upper") - column("lower")) / (2 * _Z * per)
    if "sample_size" in frame.columns:
        size = column("sample_size", positive=True)
        steadied = (shares * size + 0.5) / (size + 1)  # so that a share of 0 has an error
        return years, shares, np.sqrt(steadied * (1 - steadied) / size)
    return years, shares, None
