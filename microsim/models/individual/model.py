"""Running a scenario: read, calibrate, simulate and tabulate, area by area."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from microsim.engine import Process
from microsim.engine.compile import is_cold
from microsim.engine.shards import BATCHES, whole_people
from microsim.engine.simulate import World
from microsim.errors import Problems
from microsim.models import Chart, Runtime
from microsim.models.individual import summarise, tabulate, validation
from microsim.models.individual.area import Area
from microsim.models.individual.batches import simulate
from microsim.models.individual.calibrate import calibrate
from microsim.models.individual.cohorts import leaks, with_covered_immigrants
from microsim.models.individual.counts import Counts
from microsim.models.individual.few_affected import FewAffected
from microsim.models.individual.idle_policies import arm_changes, changes_by_policy, idle_policies
from microsim.models.individual.inputs import Inputs
from microsim.models.individual.layout import Layout
from microsim.models.individual.limits import check_memory
from microsim.models.individual.pathways import Pathways
from microsim.models.individual.risk_doubts import risk_doubts
from microsim.models.individual.shortfalls import shortfalls, untreated
from microsim.models.individual.surveys import surveys
from microsim.models.keys import counted, listed, with_baseline
from microsim.results import Run, Tables
from microsim.results.summary import BASELINE

Arms = Mapping[str, Mapping[str, Process]]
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
        from microsim.models.individual.charts import charts

        return charts(run)

    def _read(self, runtime: Runtime) -> list[tuple[Area, Arms]]:
        check_memory(self)
        areas, problems = [], Problems()
        for name in self.areas():
            with problems:
                areas.append(Area(self, name))
        problems.raise_any()
        if self._simulated(areas) > MOST_PEOPLE:
            raise self.refuse("people", "The population is too large to simulate whole.", "Give a sample's size.")
        smallest = min(areas, key=lambda area: area.size)
        if self._simulated(areas) * smallest.size / sum(area.size for area in areas) < BATCHES - 0.5:
            problem = f"It leaves '{smallest.name}' fewer than {BATCHES} people, one for each batch."
            raise self.refuse("people", problem, "Simulate more; a sample may be larger than its population.")
        if self.histories > self._simulated(areas):
            raise self.refuse("histories", "It is more than the people simulated.", "Ask for fewer.")
        summarise.read_practices(self.economics)
        surveys(self.risk_factors)
        if self.evaluation and self.economics:
            self.evaluation.counted_costs([*_COSTS, *(_EARNINGS if self.economics.earnings else ())])
            for area in areas:
                self.evaluation.society(area.strata.groups, list(_people_by_group(area).values()))
        prepared: list[tuple[Area, Arms]] = [(area, area.policies(areas)) for area in areas]
        doubts = [doubt for area, arms in prepared for doubt in (*area.doubts, *risk_doubts(area, arms))]
        for doubt in dict.fromkeys([*doubts, *idle_policies(self, prepared)]):
            runtime.warn(doubt)
        return prepared

    def _simulated(self, areas: Sequence[Area]) -> int:
        return max(1, round(sum(area.size for area in areas))) if self.people == "all" else self.people

    def check(self, runtime: Runtime) -> list[str]:
        areas = [area for area, _ in self._read(runtime)]
        lines = [
            f"{area.name}: {area.size:,.0f} people in {counted(len(area.strata.groups), 'group')}, "
            f"{area.strata.years.start} to {area.strata.years[-1]}"
            for area in areas
        ]
        lines.append(f"simulating {self._simulated(areas):,} people, seed {self.seed}")
        lines += listed({"risk factors": self.risk_factors, "diseases": self.diseases, "events": self.events})
        return lines + listed({"arms": with_baseline(self.arms)})

    def run(self, runtime: Runtime) -> Tables:
        prepared = self._read(runtime)
        if is_cold():
            runtime.progress("compiling, which happens once", 0, 1)
        sizes = np.array([area.size for area, _ in prepared])
        total = self._simulated([area for area, _ in prepared])
        people, followed = (whole_people(sizes * (n / sizes.sum()), 0.5) for n in (total, self.histories))
        parts = []
        for sampled, histories in zip(people, followed, strict=True):
            area, policies = prepared.pop(0)  # so that each area's tables are freed as it finishes
            parts.append(self._run_area(area, policies, area.size / int(sampled), int(histories), total, runtime))
        names = dict.fromkeys(name for part in parts for name in part)
        tables = {name: pl.concat([part[name] for part in parts if name in part]) for name in names}
        for message in validation.misses(tables["validation"]):
            runtime.warn(message)
        return tables | surveys(self.risk_factors) | summarise.practice_savings(self.economics, tables["economics"])

    def _run_area(
        self, area: Area, policies: Arms, scale: float, histories: int, people: int, runtime: Runtime
    ) -> Tables:
        """`people` is the size of the whole run's sample."""
        runtime.progress(f"calibrating {area.name}", 0, 1)
        calibrated = calibrate(area, scale, runtime)
        sample, baseline = calibrated.sample, area.baseline(histories)
        own = {arm: with_covered_immigrants(area, each) for arm, each in policies.items()}
        world = World(sample, baseline, own, area.hazards.numbers)
        totals, digests = simulate(world, area.valuation, runtime)
        runtime.progress(f"tabulating {area.name}", 0, 1)
        arms = {arm: Counts(outcome.tallies) for arm, outcome in totals.items()}
        layout = Layout(area.name, list(arms), area.strata, self.age_bands)
        tables = tabulate.by_stratum(area, arms, layout, scale) | summarise.summarise(area, digests, layout, scale)
        tables["life_expectancy"] = summarise.life_tables(arms, layout)
        tables["validation"] = validation.validate(area, arms[BASELINE], calibrated.expected, scale)
        if histories:
            tables["histories"] = tabulate.histories(area, layout, {arm: it.records for arm, it in totals.items()})
        if self.evaluation:
            tables = self.evaluation.extend(tables, area.name, _people_by_group(area))
        pathways, notes = Pathways(area), {arm: outcome.notes for arm, outcome in totals.items()}
        acts = {arm: changes_by_policy(each, notes[arm], area, pathways) for arm, each in policies.items()}
        changes = {arm: arm_changes(each, policies[BASELINE].keys()) for arm, each in acts.items()}
        few = FewAffected(area, pathways, summarise.batch_totals(digests), changes)
        active = {arm: [name for name, it in each.items() if it] for arm, each in acts.items()}
        doubts = (shortfalls(notes, sample, people), untreated(arms, active, area.name), few.warnings(people))
        for message in dict.fromkeys(itertools.chain(leaks(area, policies, calibrated), *doubts)):
            runtime.warn(message)
        return tables | {"summary": few.widen(tables["summary"], scale)}


def _people_by_group(area: Area) -> dict[str, float]:
    groups = area.strata.groups
    return dict(zip(groups, area.demography.people.reshape(-1, len(groups)).sum(axis=0), strict=True))
