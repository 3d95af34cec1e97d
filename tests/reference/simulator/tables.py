"""Tables written as a number, as rows, or as a mapping with either, spread over age, sex and group."""

import numpy as np

AGES = 111
SEXES = ("female", "male")


def rows_of(table):
    if not isinstance(table, dict):
        return table if isinstance(table, list) else [{"value": table}]
    scale = table.get("scale", 1) / table.get("per", 1)
    return [row | {"value": row["value"] * scale} for row in rows_of(table.get("rows", table.get("value")))]


def labels(table, key):
    return sorted({row[key] for row in rows_of(table) if key in row})


def last_year(table):
    return max(labels(table, "year"), default=0)


def probability(hazard, unit):
    return -np.expm1(-hazard) if unit == "rate" else np.minimum(hazard, 1)


def ages_of(band):
    first, _, last = str(band).replace("+", f"-{AGES - 1}").partition("-")
    return slice(int(first), int(last or first) + 1)


def cells_of(row, groups):
    """The index, into an array by age, sex and group, of the cells that a row describes."""

    def along(key, names):
        return slice(names.index(row[key]), names.index(row[key]) + 1) if key in row else slice(None)

    return ages_of(row.get("age", "0+")), along("sex", SEXES), along("group", groups)


def rows_in(table, year):
    """Years after the table's last hold the last."""
    year = min(year, last_year(table))
    return [row for row in rows_of(table) if row.get("year", year) == year]


def grid(table, year, groups, absent=0.0, **keys):
    """The values by age, sex and group of the rows that have these other keys."""
    years = labels(table, "year")
    if years and year < years[-1] and year not in years:  # between_years: interpolate
        before, after = max(it for it in years if it < year), min(it for it in years if it > year)
        low, high = (grid(table, it, groups, absent, **keys) for it in (before, after))
        return low + (high - low) * (year - before) / (after - before)
    values = np.full((AGES, len(SEXES), len(groups)), absent, float)
    for row in rows_in(table, year):
        if all(row.get(key, label) == label for key, label in keys.items()):
            values[cells_of(row, groups)] = row["value"]
    return values


def grids_by_clock(table, year, groups, clock, longest, absent=0.0, **keys):
    """A grid for each of 0 to `longest` years on a clock, whose rows are lower bounds."""
    bounds = labels(table, clock) or [0]
    grids = np.array([grid(table, year, groups, absent, **keys, **{clock: bound}) for bound in bounds])
    return grids[np.searchsorted(bounds, np.arange(longest + 1), side="right") - 1]
