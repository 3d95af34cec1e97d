"""The output tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from microsim.models.cohort.delivery import Delivery
from microsim.models.cohort.inputs import Economics
from microsim.models.cohort.outcomes import INEQUALITY_UNITS, UNITS, cost_per_point
from microsim.models.cohort.population import ClosedCohort
from microsim.models.keys import money
from microsim.results.long import long_table
from microsim.results.summary import Axis, age_axis, summary_table
from microsim.tables import SEXES
from microsim.tables.grid import Floats

Inequality = Mapping[str, Mapping[str, Floats]]
"""By outcome and then by measure."""


def _stratum_axes(cohort: ClosedCohort) -> list[Axis]:
    return [{"area": cohort.areas}, age_axis(cohort.bands), {"sex": SEXES}, {"group": cohort.groups}]


def by_stratum(arms: Sequence[str], years: range, cohort: ClosedCohort, counts: Mapping[str, Floats]) -> pl.DataFrame:
    return long_table([{"arm": arms}, {"year": years}, *_stratum_axes(cohort)], counts)


def treated(arms: Mapping[str, Sequence[Delivery]], cohort: ClosedCohort) -> pl.DataFrame:
    pairs = [(arm, delivery) for arm, deliveries in arms.items() for delivery in deliveries]
    names = {"arm": [arm for arm, _ in pairs], "intervention": [it.intervention.name for _, it in pairs]}
    counts = {"people": np.array([cohort.people for _ in pairs])}
    counts |= {key: np.array([getattr(it, key) for _, it in pairs]) for key in ("exposed", "eligible", "treated")}
    table = long_table([names, *_stratum_axes(cohort)], counts)
    return table.select(pl.exclude("intervention", *counts), "intervention", *counts)


def inequalities(arms: Sequence[str], years: range, cohort: ClosedCohort, found: Inequality) -> dict[str, pl.DataFrame]:
    axes: list[Axis] = [{"arm": arms}, {"year": years}, {"area": cohort.areas}, {"measure": list(found)}]

    def stacked(measure: str) -> Floats:
        return np.stack([each[measure] for each in found.values()], axis=3)

    rates = long_table([*axes, {"group": cohort.groups}], {"rate": stacked("by_group")})
    return {
        "rates": rates.select("arm", "year", "area", "group", "measure", "rate"),
        "inequality": long_table(axes, {measure: stacked(measure) for measure in INEQUALITY_UNITS}),
    }


def summary(
    arms: Sequence[str],
    cohort: ClosedCohort,
    totals: Mapping[str, Floats],
    found: Inequality,
    economics: Economics | None,
) -> pl.DataFrame:
    """`totals` are arm × area, with the baseline first: each outcome, `treated` and `intervention_cost`."""
    cost, stay_cost, currency = (
        totals["intervention_cost"],
        economics.stay_cost if economics else None,
        money(economics),
    )
    rows = {("treated", "people"): totals["treated"], ("intervention_cost", currency): cost}
    if stay_cost is not None and "hospital_stays" in found:
        rows["hospital_savings", currency] = (totals["hospital_stays"][0] - totals["hospital_stays"]) * stay_cost
    for outcome, each in found.items():
        rows[outcome, UNITS[outcome]] = totals[outcome]
        rows |= {(f"{outcome}_{measure}", unit): each[measure][:, -1] for measure, unit in INEQUALITY_UNITS.items()}
        for name, values in ((outcome, totals[outcome]), (f"{outcome}_rii", each["rii"][:, -1])):
            rows[f"{name}_cost_per_point", f"{currency} per 1% fall"] = cost_per_point(cost, values)
    values = np.stack(list(rows.values()), axis=-1)
    return summary_table([{"arm": arms}, {"area": cohort.areas}], dict(list(rows)), values, values - values[0])
