"""Relative risks, and the hazard of the unexposed that makes them meet an observed figure."""

import numpy as np

from tests.reference.simulator import tables
from tests.reference.simulator.factors import exposure
from tests.reference.simulator.state import NEVER, divide, lag_shares


def ratios_by_level(year, factor, table):
    """A grid for each level."""
    if tables.labels(table, "level"):
        return np.array([year.grid(table, 1, level=level) for level in factor["levels"]])
    exposed = [factor["former"]["of"]] if "former" in factor else factor["levels"][1:]
    return np.array([year.grid(table if level in exposed else 1) for level in factor["levels"]])


def of_level(year, name, risk, lag):
    factor = year.area.factors[name]
    ratios = ratios_by_level(year, factor, risk["relative_risk"]).reshape(len(factor["levels"]), -1)
    level = exposure(year.people, name, lag)
    if "decay" not in risk:
        return ratios[level, year.cell]
    since, left = (exposure(year.people, (name, it), lag) for it in ("years_since", "left"))
    rate = risk["decay"]["rate"] * np.exp(-risk["decay"].get("age_slope", 0) * np.maximum(year.age - 50, 0))
    faded = 1 + (ratios[left, year.cell] - 1) * np.exp(-rate * since)
    return np.where(level == len(ratios) - 1, faded, ratios[level, year.cell])


def of_value(year, name, risk, lag):
    value, table = exposure(year.people, name, lag), risk["relative_risk"]
    if doses := tables.labels(table, "dose"):
        # Straight lines between the doses are a sum of triangles, one with its peak at each.
        peaks = zip(doses, np.eye(len(doses)), strict=True)
        return sum(year.value(table, dose=dose) * np.interp(value, doses, peak) for dose, peak in peaks)
    above = risk.get("above", year.area.factors[name]["reference"])
    return year.value(table) ** ((np.clip(value, above, risk.get("up_to", np.inf)) - above) / risk.get("per", 1))


def of_disease(year, name, risk, lag):
    diagnosed = year.people[name, "diagnosed"]
    acting = (diagnosed != NEVER) & (year.number - diagnosed >= max(lag, 1))
    return np.where(acting, year.value(risk["relative_risk"]), 1)


def relative_risk(year, risks):
    product = np.ones(year.people.size)
    for cause, risk in risks.items():
        if cause in year.area.diseases:
            ratio = of_disease
        elif cause in year.area.factors:
            ratio = of_value if year.area.factors[cause]["kind"] == "continuous" else of_level
        else:
            continue
        product *= sum(share * ratio(year, cause, risk, lag) for lag, share in lag_shares(risk).items())
    return product


def unexposed_hazard(year, risk, weight, cases, unit):
    """The h in each cell at which the sum of weight × P(h × risk) is `cases`.

    The sum is concave in h, so Newton's method climbs to it from 0 and never overshoots.
    """
    hazard = np.zeros(year.area.shape)
    cases = np.clip(cases, 0, year.sum_by_cell(weight * (risk > 0)) * (1 - 1e-6))
    for _ in range(50):
        chance = tables.probability(year.each(hazard) * risk, unit)
        missing = cases - year.sum_by_cell(weight * chance)
        if (missing <= 1e-5 * cases).all():
            break
        slope = 1 - chance if unit == "rate" else chance < 1
        hazard += divide(missing, year.sum_by_cell(weight * risk * slope))
    return hazard
