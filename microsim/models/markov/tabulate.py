"""The output tables."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from microsim import measures
from microsim.decisions.impacts import Outcomes
from microsim.epidemiology.arrays import Floats
from microsim.models.keys import money, with_baseline
from microsim.models.markov.cohort import Cohort
from microsim.models.markov.cycle import TOTALS, columns
from microsim.models.markov.inputs import event_measure
from microsim.results import Tables
from microsim.results.long import long_table
from microsim.results.summary import Axis, age_axis, summary_table
from microsim.tables import SEXES

COSTS = ("healthcare_cost", "intervention_cost")
ECONOMIC = ("qalys", *COSTS)
DETAILED = ("population", "states", "events", "economics")


class Tabulator:
    """Lays out traces, whose last axis is `cycle.columns`."""

    def __init__(self, cohort: Cohort, draws: int) -> None:
        self.cohort, self.inputs = cohort, cohort.inputs
        self.draw: Axis = {"draw": range(draws)}
        self.arms, self.area = with_baseline(self.inputs.arms), self.inputs.population.name
        economics, states = self.inputs.economics, len(self.inputs.states)
        health, costs = (economics.discount_health, economics.discount_costs) if economics else (0, 0)
        starts = np.arange(len(cohort.cycles)) / self.inputs.cycles_per_year
        # These follow the order of `ECONOMIC`.
        self.economic = slice(states + TOTALS.index("qalys"), states + len(TOTALS))
        rates = (health, costs, costs)
        self.units = ("QALYs", money(economics), money(economics))
        self.summary_units = [f"{it}, discounted" if rate else it for it, rate in zip(self.units, rates, strict=True)]
        self.weights = np.ones((len(starts), columns(self.inputs)))
        self.weights[:, self.economic] = np.column_stack([measures.discount_factors(starts, rate) for rate in rates])

    def totals(self, trace: Floats) -> Floats:
        """Group × column, over the whole run. QALYs and costs are discounted, and counts are not."""
        return np.asarray(np.einsum("tbsgc,tc->gc", trace, self.weights))

    def summarised(self, totals: Floats) -> Tables:
        """The summary and any evaluation, from draw × arm × group × column."""
        inputs, cohort = self.inputs, self.cohort
        names = ["life_years", "deaths", *ECONOMIC, *map(event_measure, inputs.events)]
        units = ["years", "people", *self.summary_units, *["events"] * len(inputs.events)]
        value = totals.sum(axis=2)[..., len(inputs.states) :]
        axes = [self.draw, {"arm": self.arms, "area": [self.area] * len(self.arms)}]
        summary = summary_table(axes, dict(zip(names, units, strict=True)), value, value - value[:, :1])
        if not (evaluation := inputs.evaluation):
            return {"summary": summary}
        items = dict(zip(ECONOMIC, np.moveaxis(totals[None, ..., self.economic], -1, 0), strict=True))
        costs = np.sum([items[name] for name in evaluation.counted_costs(COSTS)], axis=0)
        outcomes = Outcomes(self.arms, cohort.groups, items["qalys"], costs)
        society = evaluation.society(cohort.groups, cohort.group_sizes)
        added = evaluation.tables(self.area, outcomes, society, self.summary_units[-1], [self.draw])
        return added | {"summary": pl.concat([summary, added["summary"]]).sort("draw", maintain_order=True)}

    def detailed(self, names: Sequence[str], traces: Floats) -> Tables:
        """These tables of `DETAILED`, from the trace of every draw and arm."""
        if not names:
            return {}
        inputs = self.inputs
        states, totals, events = np.split(traces, np.cumsum([len(inputs.states), len(TOTALS)]), axis=-1)
        living = states[..., [not state.dead for state in inputs.states.values()]].sum(axis=-1)
        economic = traces[..., self.economic]
        values = {"value": economic, "discounted": economic * self.weights[:, None, None, None, self.economic]}
        layouts: dict[str, tuple[list[Axis], dict[str, Floats]]] = {
            "population": ([], {"people": living, "person_years": totals[..., 0], "deaths": totals[..., 1]}),
            "states": ([{"state": list(inputs.states)}], {"people": states}),
            "events": ([{"event": list(inputs.events)}], {"count": events}),
            "economics": ([{"item": ECONOMIC, "unit": self.units}], values),
        }
        return {name: long_table([*self._strata(), *layouts[name][0]], layouts[name][1]) for name in names}

    def _strata(self) -> list[Axis]:
        cohort, bands = self.cohort, self.inputs.age_bands
        return [
            self.draw,
            {"arm": self.arms},
            {"year": (cohort.elapsed + self.inputs.start).tolist(), "cycle": cohort.cycles},
            {"area": [self.area] * len(bands), **age_axis(bands)},
            {"sex": SEXES},
            {"group": cohort.groups},
        ]
