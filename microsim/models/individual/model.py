"""Running a scenario: lower, calibrate, simulate and tabulate, area by area."""

import itertools
from collections.abc import Iterator

import numpy as np
import polars as pl

from microsim.engine.compile import is_cold
from microsim.engine.shards import BATCHES, whole_people
from microsim.errors import Problems
from microsim.models import Chart, Runtime
from microsim.models.individual.checks.idle_policies import arm_changes, changes_by_policy, idle_policies
from microsim.models.individual.checks.leaks import leaks
from microsim.models.individual.checks.limits import check_memory
from microsim.models.individual.checks.pathways import Pathways
from microsim.models.individual.checks.shortfalls import shortfalls, untreated
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.presets.lowering import Lowering
from microsim.models.individual.results import summarise, tabulate, validation
from microsim.models.individual.results.few_affected import FewAffected
from microsim.models.individual.results.layout import Layout
from microsim.models.individual.results.surveys import surveys
from microsim.models.individual.running.batches import simulate
from microsim.models.individual.running.calibrate import calibrate
from microsim.models.individual.running.counts import Counts
from microsim.models.individual.running.world import world_of
from microsim.models.individual.spec.inputs import Inputs
from microsim.models.keys import counted, listed, with_baseline
from microsim.results import Run, Tables
from microsim.results.summary import BASELINE

MOST_PEOPLE = 2 * 10**9
_HEADLINE = ("deaths", "life_years", "new_cases")
_ECONOMIC = ("qalys", "healthcare_cost", "primary_care_cost", "productivity_cost", "intervention_cost")
_COSTS = ("healthcare_cost", "primary_care_cost", "intervention_cost")
_EARNINGS = ("productivity_cost", "premature_mortality_cost")


class Individual(Inputs):
    """A synthetic population with births, migration, risk factors, diseases and costs."""

    def headline(self) -> list[str]:
        return [*_HEADLINE, *self.events, *_ECONOMIC, *(self.evaluation.headline() if self.evaluation else ())]

    @classmethod
    def charts(cls, run: Run) -> Iterator[Chart]:
        from microsim.models.individual.results.charts import charts

        return charts(run)

    def plans(self, runtime: Runtime) -> list[Plan]:
        """One for each area. Bad input stops here."""
        check_memory(self)
        areas, problems = [], Problems()
        for name in self.areas():
            with problems:
                areas.append(Lowering(self, name))
        problems.raise_any()
        sizes = {area.area: area.people.sum() for area in areas}
        simulated, smallest = self._simulated(sum(sizes.values())), min(sizes, key=sizes.__getitem__)
        if simulated > MOST_PEOPLE:
            raise self.refuse("people", "The population is too large to simulate whole.", "Give a sample's size.")
        if simulated * sizes[smallest] / sum(sizes.values()) < BATCHES - 0.5:
            problem = f"It leaves '{smallest}' fewer than {BATCHES} people, one for each batch."
            raise self.refuse("people", problem, "Simulate more; a sample may be larger than its population.")
        if self.histories > simulated:
            raise self.refuse("histories", "It is more than the people simulated.", "Ask for fewer.")
        summarise.read_practices(self.economics)
        surveys(self.risk_factors)
        plans = [area.plan(areas) for area in areas]
        if self.evaluation and self.economics:
            self.evaluation.counted_costs([*_COSTS, *(_EARNINGS if self.economics.earnings else ())])
            for plan in plans:
                self.evaluation.society(plan.strata.groups, list(_people_by_group(plan).values()))
        for doubt in dict.fromkeys([*(it for area in areas for it in area.doubts), *idle_policies(self, plans)]):
            runtime.warn(doubt)
        return plans

    def _simulated(self, population: float) -> int:
        return max(1, round(population)) if self.people == "all" else self.people

    def check(self, runtime: Runtime) -> list[str]:
        plans = self.plans(runtime)
        lines = [
            f"{plan.area}: {plan.size:,.0f} people in {counted(len(plan.strata.groups), 'group')}, "
            f"{plan.strata.years.start} to {plan.strata.years[-1]}"
            for plan in plans
        ]
        simulated = self._simulated(sum(plan.size for plan in plans))
        mode = " in the expected mode" * (self.mode == "expected")
        lines.append(f"simulating {simulated:,} people{mode}, seed {self.seed}")
        lines += listed({"risk factors": self.risk_factors, "diseases": self.diseases, "events": self.events})
        return lines + listed({"arms": with_baseline(self.arms)})

    def describe_plan(self) -> list[str]:
        from microsim.models.individual.plan.describe import describe

        return [line for plan in self.plans(Runtime()) for line in describe(plan)]

    def run(self, runtime: Runtime) -> Tables:
        plans = self.plans(runtime)
        if is_cold():
            runtime.progress("compiling, which happens once", 0, 1)
        total = self._simulated((sizes := np.array([plan.size for plan in plans])).sum())
        people, followed = (whole_people(sizes * (n / sizes.sum()), 0.5) for n in (total, self.histories))
        parts = [
            self._run_area(plan, plan.size / int(sampled), int(histories), total, runtime)
            for plan, sampled, histories in zip(plans, people, followed, strict=True)
        ]
        names = dict.fromkeys(name for part in parts for name in part)
        tables = {name: pl.concat([part[name] for part in parts if name in part]) for name in names}
        for message in validation.misses(tables["validation"]):
            runtime.warn(message)
        return tables | surveys(self.risk_factors) | summarise.practice_savings(self.economics, tables["economics"])

    def _run_area(self, plan: Plan, scale: float, histories: int, people: int, runtime: Runtime) -> Tables:
        """`people` is the size of the whole run's sample."""
        runtime.progress(f"calibrating {plan.area}", 0, 1)
        calibrated = calibrate(plan, scale, runtime)
        totals, digests = simulate(world_of(plan, calibrated, histories), plan.outputs, runtime)
        runtime.progress(f"tabulating {plan.area}", 0, 1)
        arms = {arm: Counts(outcome.tallies, plan.outputs) for arm, outcome in totals.items()}
        layout = Layout(plan.area, list(arms), plan.strata, self.age_bands)
        tables = tabulate.by_stratum(plan, arms, layout, scale) | summarise.summarise(plan, digests, layout, scale)
        tables["life_expectancy"] = summarise.life_tables(arms, layout)
        tables["validation"] = validation.validate(plan, arms[BASELINE], calibrated.expected, scale)
        if histories:
            tables["histories"] = tabulate.histories(plan, layout, {arm: it.records for arm, it in totals.items()})
        if self.evaluation:
            tables = self.evaluation.extend(tables, plan.area, _people_by_group(plan))
        pathways, notes = Pathways(plan), {arm: outcome.notes for arm, outcome in totals.items()}
        acts = {arm: changes_by_policy(plan.in_arm(arm), notes[arm], plan, pathways) for arm in arms}
        changes = {arm: arm_changes(each, acts[BASELINE].keys()) for arm, each in acts.items()}
        few = FewAffected(plan, pathways, digests, changes)
        active = {arm: [name for name, it in each.items() if it] for arm, each in acts.items()}
        short = shortfalls(notes, plan.usual_care.keys(), calibrated.sample, people)
        doubts = short, untreated(arms, active, plan.area), few.warnings(people)
        for message in dict.fromkeys(itertools.chain(leaks(plan, calibrated), *doubts)):
            runtime.warn(message)
        return tables | {"summary": few.widen(tables["summary"], scale, self.evaluation)}


def _people_by_group(plan: Plan) -> dict[str, float]:
    groups = plan.strata.groups
    return dict(zip(groups, plan.demography.people.reshape(-1, len(groups)).sum(axis=0), strict=True))
