"""A survey's level in chosen years, smoothed by regression on the year (IMPACT-SEC technical appendix, §1.3.2)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import xlog1py, xlogy

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError
from microsim.fit.checks import demand_choice, demand_per
from microsim.fit.tidy import Source, Tidy

Kind = Literal["mean", "prevalence"]
_STEPS = 200


def fit_survey(table: Source, *, kind: Kind, years: Sequence[int], per: float = 1.0) -> pl.DataFrame:
    """Fit `value` against `year` for each combination of the other keys, and give `value` and `se` in `years`.

    A mean gets a linear regression and a prevalence a log-binomial one. A row is one respondent, or the mean of
    `sample_size` of them, or an estimate with its `se`. A prevalence also gets an effective `sample_size`.
    """
    demand_per(per)
    demand_choice("kind", kind, Kind)
    if not np.size(years):
        raise InputError("There is no year to estimate.", "Give one or more.")
    rows = Tidy.read(table, ["value"], optional=("se", "sample_size"), needs=["year"])
    wanted, parts = np.unique(years), []
    for labels, stratum in rows.strata(rows.keys_but("year")):
        seen = stratum.frame["year"].to_numpy()
        if len(set(seen)) < 2:
            raise stratum.refuse("One year cannot show a trend.", "Give two years or more.", seen == seen[0])
        design, shown = (np.column_stack([np.ones(len(it)), it - seen.mean()]) for it in (seen, wanted))
        fitted = (_linear if kind == "mean" else _log_binomial)(stratum, design, shown, per)
        parts.append(pl.DataFrame({**labels, "year": wanted, **fitted}))
    return pl.concat(parts, how="vertical_relaxed").fill_nan(None)


def _errors(shown: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("yp,pq,yq->y", shown, covariance, shown)))


def _linear(rows: Tidy, design: Floats, shown: Floats, per: float) -> dict[str, Floats]:
    values = rows.numbers("value") / per
    known = "se" in rows.values
    weights = np.ones(len(values))
    if known:
        weights = (rows.numbers("se", positive=True) / per) ** -2
    elif "sample_size" in rows.values:
        weights = rows.numbers("sample_size", positive=True)
    covariance: Floats = np.asarray(np.linalg.inv(design.T * weights @ design))
    estimate = covariance @ (design.T @ (weights * values))
    if not known:
        freedom = len(values) - 2
        covariance = covariance * (weights @ (values - design @ estimate) ** 2 / freedom if freedom else np.nan)
    return {"value": shown @ estimate, "se": _errors(shown, covariance)}


def _log_binomial(rows: Tidy, design: Floats, shown: Floats, per: float) -> dict[str, Floats]:
    """Maximum likelihood by Fisher scoring, with steps halved until the fit improves and stays below 1."""
    shares = rows.numbers("value") / per
    if (shares > 1).any():
        raise rows.refuse("A prevalence is above 1.", "Give `per` 100 for per cent.", shares > 1)
    sizes = _sample_sizes(rows, shares, per)
    first = np.ones(len(shares), dtype=bool)
    if len(set(design[shares > 0, 1])) < 2 or (shares == 1).all():
        raise rows.refuse("These rows have too few people of each kind for a trend.", "Merge the strata.", first)

    def likelihood(coefficients: Floats) -> float:
        fitted = np.exp(np.minimum(design @ coefficients, 0))
        return float(sizes @ (xlogy(shares, fitted) + xlog1py(1 - shares, -fitted))) if fitted.max() < 1 else -np.inf

    estimate = np.array([np.log(np.average(shares, weights=sizes)), 0.0])
    for _ in range(_STEPS):
        fitted = np.exp(design @ estimate)
        covariance = np.linalg.pinv(design.T * (sizes * fitted / (1 - fitted)) @ design)
        step = covariance @ (design.T @ (sizes * (shares - fitted) / (1 - fitted)))
        while np.abs(step).max() > 1e-12 and likelihood(estimate + step) < likelihood(estimate):
            step /= 2
        if np.abs(step).max() <= 1e-12:
            break
        estimate = estimate + step
    values = np.exp(shown @ estimate)
    if max(values.max(), fitted.max()) > 1 - 1e-6:
        cure = "Fit the share without the factor instead, or use `microsim fit trend`."
        raise rows.refuse("The fitted prevalence reaches 1.", cure, first)
    errors = values * _errors(shown, covariance)
    return {"value": values, "se": errors, "sample_size": values * (1 - values) / errors**2}


def _sample_sizes(rows: Tidy, shares: Floats, per: float) -> Floats:
    inside = (shares > 0) & (shares < 1)
    if "se" in rows.values:
        if not inside.all():
            raise rows.refuse("A prevalence of 0 or 1 has no usable `se`.", "Give `sample_size` instead.", ~inside)
        return np.asarray(shares * (1 - shares) / (rows.numbers("se", positive=True) / per) ** 2)
    if "sample_size" in rows.values:
        return rows.numbers("sample_size", positive=True)
    if inside.any():
        raise rows.refuse("A share has no sample size.", "Add `sample_size` or `se`, or give 0 or 1 a person.", inside)
    return np.ones(len(shares))
