"""Summaries over a sweep's runs, from a frame with one `_value` for each, and its Monte Carlo variance `_noise`."""

import polars as pl

from microsim.errors import InputError, nearest


def less_arm(runs: pl.LazyFrame, arm: str) -> pl.LazyFrame:
    """Each value less that of one arm in the same run."""
    totals = runs.collect(engine="streaming")
    if arm not in totals["arm"]:
        raise InputError(f"There is no arm '{arm}'.", nearest(arm, totals["arm"].unique()))
    keys = [name for name in totals.columns if name not in ("arm", "_value", "_noise")]
    base = totals.filter(pl.col("arm") == arm).select(*keys, _base="_value")
    joined = totals.join(base, keys, "left", nulls_equal=True, maintain_order="left")
    return joined.lazy().with_columns(pl.col("_value") - pl.col("_base"))


def across_draws(runs: pl.LazyFrame, by: list[str], confidence: float) -> pl.LazyFrame:
    """The mean and interval over draws, each draw being the mean of its seeds.

    The variance between draws is that of the parameters plus the mean Monte Carlo variance of a draw. Taking the second
    away leaves `parameter_sd`, and shrinking the interval towards the mean in proportion gives `parameter_lower` and
    `parameter_upper`.
    """
    value, noise = pl.col("_value"), pl.col("_noise")
    draws = runs.group_by(*by, "draw", maintain_order=True).agg(
        value.mean(), (noise.mean().fill_null(value.var()) / value.count()).fill_nan(None), runs=value.count()
    )
    several = value.count() > 1
    statistics = {
        "mean": value.mean(),
        "lower": pl.when(several).then(value.quantile((1 - confidence) / 2, "linear")),
        "upper": pl.when(several).then(value.quantile((1 + confidence) / 2, "linear")),
        "sd": value.std(),
        "noise_sd": noise.mean().sqrt(),
        "mean_se": pl.when(several).then(value.var() / value.count()).otherwise(noise.mean()).sqrt(),
        "runs": pl.col("runs").sum(),
    }
    found = draws.group_by(by, maintain_order=True).agg(**statistics) if by else draws.select(**statistics)
    mean, sd = pl.col("mean"), pl.col("sd")
    parameter_sd = (sd**2 - pl.col("noise_sd") ** 2).clip(0).sqrt()
    shrink = (parameter_sd / sd).fill_nan(0)
    return found.select(
        *by,
        "mean",
        "lower",
        "upper",
        "sd",
        parameter_sd.alias("parameter_sd"),
        "noise_sd",
        (mean + shrink * (pl.col("lower") - mean)).alias("parameter_lower"),
        (mean + shrink * (pl.col("upper") - mean)).alias("parameter_upper"),
        "mean_se",
        "runs",
    )
