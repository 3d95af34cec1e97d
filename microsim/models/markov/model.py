"""Running a Markov scenario."""

from collections.abc import Iterator
from difflib import get_close_matches
from math import prod

import numpy as np
import polars as pl

from microsim.keys import counted, listed, with_baseline
from microsim.model import Chart, Runtime, Tables
from microsim.models.markov.arm import Arm
from microsim.models.markov.cohort import Cohort
from microsim.models.markov.cycle import columns, initial_shares, one_cycle
from microsim.models.markov.inputs import Inputs
from microsim.models.markov.tabulate import COSTS, DETAILED, ECONOMIC, Tabulator
from microsim.models.markov.trace import trace
from microsim.results import Run
from microsim.scenario import Draws

MOST_CELLS = 10**8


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
        cohort = Cohort(self, draws, runtime.warn)
        for doubt in self._idle():
            runtime.warn(doubt)
        kept = len(with_baseline(self.arms)) * len(cohort.cycles) * len(self.age_bands) * prod(cohort.shape[1:3])
        if (cells := max(prod(cohort.shape) * len(self.states), kept) * columns(self)) > MOST_CELLS:
            problem = f"The model needs {cells:,} numbers at once, and the most is {MOST_CELLS:,}."
            raise self.refuse("", problem, "Use fewer states, cycles or age bands, or inputs that change less often.")
        return cohort

    def _idle(self) -> Iterator[str]:
        """Warnings of values that change nothing, which a misspelt name in `--set` or a sweep would leave."""
        used = {arm: self.used_parameters(arm) for arm in with_baseline(self.arms)}
        anywhere = set[str]().union(*used.values())
        for name in self.parameters:
            if name not in anywhere:
                close = get_close_matches(name, anywhere, n=1)
                hint = f"Did you mean '{close[0]}'?" if close else "Use it, or remove it."
                yield f"No transition, state or event uses the parameter '{name}', so it changes nothing. {hint}"
        for arm, changes in self.arms.items():
            for name in changes:
                if name not in used[arm]:
                    yield f"Arm '{arm}' replaces '{name}', but no transition, state or event uses that parameter."

    def check(self, runtime: Runtime) -> list[str]:
        cohort = self._cohort(Draws.central(), runtime)
        for arm in (Arm(cohort, name) for name in with_baseline(self.arms)):
            initial_shares(arm)
            one_cycle(arm)
        if self.evaluation:
            self.evaluation.counted_costs(COSTS)
            self.evaluation.society(cohort.groups, cohort.group_sizes)
        return [
            f"{self.population.name}: {cohort.people.sum():,.0f} people in {counted(len(cohort.groups), 'group')}",
            f"{counted(len(cohort.cycles), 'cycle')}, {self.cycles_per_year} a year",
            *listed({"states": self.states, "events": self.events, "arms": with_baseline(self.arms)}),
        ]

    def run(self, runtime: Runtime) -> Tables:
        return {name: table.drop("draw") for name, table in self.run_draws(Draws.central(), runtime).items()}

    def run_draws(self, draws: Draws, runtime: Runtime) -> Tables:
        cohort, arms = self._cohort(draws, runtime), with_baseline(self.arms)
        tabulator, detailed = Tabulator(cohort, draws.count), [name for name in DETAILED if draws.wants(name)]
        by_group = np.zeros((draws.count, len(arms), len(cohort.groups), columns(self)))
        traces = []
        for draw, at in np.ndindex(by_group.shape[:2]):
            results = trace(Arm(cohort, arms[at], draw))
            by_group[draw, at] = tabulator.totals(results)
            if detailed:
                traces.append(results)
        return tabulator.summarised(by_group) | tabulator.detailed(detailed, np.array(traces))
