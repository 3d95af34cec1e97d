"""Running a Markov scenario."""

from collections.abc import Iterator
from functools import cache
from math import prod

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.models import Chart, Runtime
from microsim.models.keys import counted, listed, with_baseline
from microsim.models.markov.arm import Arm
from microsim.models.markov.cohort import Cohort
from microsim.models.markov.cycle import columns, demand_room
from microsim.models.markov.doubts import doubts, unused_parameters
from microsim.models.markov.inputs import Inputs
from microsim.models.markov.tabulate import COSTS, DETAILED, ECONOMIC, Tabulator
from microsim.models.markov.trace import trace
from microsim.results import Run, Tables
from microsim.scenario import Draws


class Markov(Inputs):
    """A cohort that moves between states, with costs and quality of life."""

    def headline(self) -> list[str]:
        return ["life_years", *ECONOMIC, *(self.evaluation.headline() if self.evaluation else ())]

    @classmethod
    def charts(cls, run: Run) -> Iterator[Chart]:
        from microsim.models.markov.charts import charts

        return charts(run)

    @classmethod
    def outcomes(cls, run: Run) -> pl.LazyFrame | None:
        from microsim.models.markov.charts import outcomes

        return outcomes(run)

    def _cohort(self, draws: Draws, runtime: Runtime) -> Cohort:
        warn = cache(runtime.warn)  # every arm and draw would say the same
        cohort = Cohort(self, draws, warn)
        for doubt in unused_parameters(self):
            warn(doubt)
        kept = len(with_baseline(self.arms)) * len(cohort.cycles) * len(self.age_bands) * prod(cohort.shape[1:3])
        demand_room(self, max(prod(cohort.shape) * len(self.states), kept) * columns(self))
        return cohort

    def _central(self, runtime: Runtime) -> tuple[Cohort, list[Floats]]:
        """Each arm's trace at the central values. Only following the cohort shows what has no effect."""
        cohort = self._cohort(Draws.central(), runtime)
        arms = [Arm(cohort, name) for name in with_baseline(self.arms)]
        traces = [trace(arm, self.age_bands) for arm in arms]
        for doubt in doubts(arms, traces):
            cohort.warn(doubt)
        return cohort, traces

    def check(self, runtime: Runtime) -> list[str]:
        cohort, _ = self._central(runtime)
        if self.evaluation:
            self.evaluation.counted_costs(COSTS)
            self.evaluation.society(cohort.groups, cohort.group_sizes)
        return [
            f"{self.population.name}: {cohort.people.sum():,.0f} people in {counted(len(cohort.groups), 'group')}",
            f"{counted(len(cohort.cycles), 'cycle')}, {self.cycles_per_year} a year",
            *listed({"states": self.states, "events": self.events, "arms": with_baseline(self.arms)}),
        ]

    def run(self, runtime: Runtime) -> Tables:
        cohort, traces = self._central(runtime)
        tabulator = Tabulator(cohort, 1)
        totals = np.array([[tabulator.totals(each) for each in traces]])
        tables = tabulator.summarised(totals) | tabulator.detailed(DETAILED, np.array(traces))
        return {name: table.drop("draw") for name, table in tables.items()}

    def run_draws(self, draws: Draws, runtime: Runtime) -> Tables:
        cohort, arms = self._cohort(draws, runtime), with_baseline(self.arms)
        tabulator, detailed = Tabulator(cohort, draws.count), [name for name in DETAILED if draws.wants(name)]
        by_group = np.zeros((draws.count, len(arms), len(cohort.groups), columns(self)))
        traces = []
        for draw, at in np.ndindex(by_group.shape[:2]):
            results = trace(Arm(cohort, arms[at], draw), self.age_bands)
            by_group[draw, at] = tabulator.totals(results)
            if detailed:
                traces.append(results)
        return tabulator.summarised(by_group) | tabulator.detailed(detailed, np.array(traces))
