"""Differences between groups or ages, laid over a table without changing its overall figures."""

import numpy as np
import polars as pl

from microsim.errors import InputError
from microsim.fit.checks import demand_choice, demand_shares
from microsim.fit.curve import Scale
from microsim.fit.mortality import split_death_rates
from microsim.fit.tidy import Source, Tidy, long_table
from microsim.fit.weighting import group_shares, keep_mean, level_factors, normalised


def fit_gradient(
    table: Source,
    *,
    population: Source,
    observed: Source | None = None,
    scale: Scale = "log",
    across: str = "group",
    life_expectancy: Source | None = None,
    pattern: Source | None = None,
) -> pl.DataFrame:
    """Split `table` by group, keeping in every cell its mean over `population`. Give `observed` or `life_expectancy`.

    `observed` holds age-standardised figures by `across`, and may have the table's other keys; its years are averaged.
    The log `scale` keeps their ratios. The logit scale, and any table of shares by `level`, keeps odds ratios.

    `life_expectancy`, at birth by group, splits a table of death rates. `pattern` is then the ratio of the extreme
    groups' rates by age in a similar population, by default the same at all ages.
    """
    demand_choice("scale", scale, Scale)
    if observed is not None and life_expectancy is None and pattern is None:
        return _split_as_observed(table, observed, population, scale, across)
    if life_expectancy is not None and observed is None and (scale, across) == ("log", "group"):
        return split_death_rates(table, life_expectancy, population, pattern)
    cure = "Give either --observed (with --scale and --across) or --life-expectancy (with --pattern)."
    raise InputError("It is unclear what the gradient should meet.", cure)


def _split_as_observed(table: Source, observed: Source, population: Source, scale: Scale, across: str) -> pl.DataFrame:
    overall = Tidy.read(table)
    # One ratio for every level would cancel out of the shares, and leave no gradient.
    seen = Tidy.read(observed, needs=[across, *({"level"} & set(overall.frame.columns))])
    if across in overall.frame.columns:
        raise overall.refuse(f"The table is already split by `{across}`.", "Give the overall figures.")
    cells = {**overall.axes("level"), across: seen.labels(across)}
    axes = {**cells, **({"level": overall.labels("level")} if "level" in overall.frame.columns else {})}
    values = overall.cube(axes)
    by_year = {"year": seen.labels("year") if "year" in seen.frame.columns else [0]}
    pattern = seen.cube(by_year | {key: labels for key, labels in axes.items() if key != "year"}).mean(axis=0)
    if "year" in axes:
        pattern = np.expand_dims(pattern, list(axes).index("year"))
    if (pattern <= 0).any():
        raise seen.refuse(
            "A figure of 0 gives no ratio.", "Pool it with other years or ages.", seen.numbers("value") == 0
        )
    weights = group_shares(Tidy.read(population, needs=[across]), cells)
    if "level" in axes:
        demand_shares(overall, values)
        split = normalised(pattern * level_factors(seen, pattern, weights, normalised(values)[..., 0, :]))
    elif scale == "logit":
        for rows, too_high in ((overall, values > 1), (seen, pattern >= 1)):
            if too_high.any():
                raise rows.refuse(
                    "The logit scale needs shares below 1.", "Divide per cent by 100.", rows.numbers("value") >= 1
                )
        pattern, values = (np.stack([share, 1 - share], axis=-1) for share in (pattern, values))
        split = normalised(pattern * level_factors(seen, pattern, weights, values[..., 0, :]))[..., 0]
    else:
        split = values * keep_mean(pattern, weights)
    return long_table(axes, value=split)


def fit_alignment(table: Source, *, target: Source, population: Source) -> pl.DataFrame:
    """Move shares by age and `level` so that their mean over the ages in `population` meets `target`.

    This borrows an age pattern from elsewhere. One odds ratio for each level serves all ages and years; if the
    table has years, `target` names the one in which to meet it.
    """
    borrowed = Tidy.read(table, needs=["age", "level"])
    has_years = "year" in borrowed.frame.columns
    wanted = Tidy.read(target, needs=["level", *(["year"] if has_years else [])])
    outer, levels = borrowed.axes("year", "age", "level"), {"level": borrowed.labels("level")}
    cells = {**outer, "age": borrowed.labels("age")}
    axes = {**({"year": borrowed.labels("year")} if has_years else {}), **cells, **levels}
    shares = start = borrowed.cube(axes)
    demand_shares(borrowed, shares)
    if has_years:
        year, *others = wanted.labels("year")
        if others or year not in axes["year"]:
            raise wanted.refuse("The target must be for one of the table's years.", "Keep one year's rows.")
        start = shares[axes["year"].index(year)]
        goal = wanted.cube({"year": [year], **outer, **levels})[0]
    else:
        goal = wanted.cube({**outer, **levels})
    demand_shares(wanted, goal)
    weights = group_shares(Tidy.read(population, needs=["age"]), cells)
    return long_table(axes, value=normalised(shares * level_factors(borrowed, start, weights, normalised(goal))))
