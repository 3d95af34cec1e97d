"""Running a cohort scenario."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from microsim.errors import InputError, Problems
from microsim.models import Chart, Runtime
from microsim.models.cohort import doubts, outcomes, tabulate
from microsim.models.cohort.delivery import Delivery, deliver, totals
from microsim.models.cohort.describe import describe
from microsim.models.cohort.follow_up import FollowUp, by_exposure
from microsim.models.cohort.inputs import Inputs
from microsim.models.cohort.population import ClosedCohort, read_cohort
from microsim.models.cohort.rates import lost_to_banding
from microsim.models.keys import listed
from microsim.results import Run, Tables
from microsim.tables.keys import are_ranked

MOST_ROWS = 50_000_000
MOST_LOST_TO_BANDING = 0.03
Arms = dict[str, list[Delivery]]


class Cohort(Inputs):
    """A closed cohort of adults: what interventions do to deaths, hospital stays and their inequality."""

    def _read(self, runtime: Runtime) -> tuple[ClosedCohort, FollowUp, Arms]:
        cohort = read_cohort(self.population, self.age_bands, self.rates.groups(), self.areas, self)
        if (rows := len(self.plans()) * self.years * cohort.people.size) > MOST_ROWS:
            raise self.refuse("areas", f"The results would have {rows:,} rows.", "Run fewer areas or arms at a time.")
        if (empty := ~cohort.whole.any(axis=(1, 2))).any():
            runtime.warn(
                f"The population has no one in {empty.sum()} age bands, the first from age "
                f"{self.age_bands[int(empty.argmax())]}. Standardised rates give them the rates of a neighbouring band."
            )
        if len(cohort.groups) > 1 and not are_ranked(cohort.groups):
            runtime.warn(
                "The groups have no order, so there are rates for each but no gaps, SII or RII. For those, number "
                "them from 1, the most deprived."
            )
        for message in doubts.of_scenario(self, cohort):
            runtime.warn(message)
        problems, deliveries = Problems(), {}
        with problems:
            follow_up = FollowUp.of(self.rates, cohort, self.population.year, self.years)
            if (lost := lost_to_banding(self.rates.mortality, cohort, self.population.year)) > MOST_LOST_TO_BANDING:
                runtime.warn(
                    f"Everyone has the rates of their band's mean age, and these `age_bands` are so wide that this "
                    f"misses {lost:.0%} of the first year's deaths. Use narrower ones, and add up the results."
                )
        for name in dict.fromkeys(name for names in self.plans().values() for name in names):
            with problems:
                deliveries[name] = deliver(self.interventions[name], cohort, self.years)
                for message in doubts.of_delivery(name, deliveries[name], cohort, self.years):
                    runtime.warn(message)
        try:
            outcomes.inequality(np.zeros((1, 1, *cohort.people.shape)), cohort, self.standard, self.premature_age)
        except InputError as error:
            problems.errors.append(self.refuse("standard", error.problem, error.cure))
        problems.raise_any()
        arms = {arm: [deliveries[name] for name in names] for arm, names in self.plans().items()}
        for combined in arms.values():
            by_exposure(combined)
        return cohort, follow_up, arms

    def check(self, runtime: Runtime) -> list[str]:
        cohort, _, arms = self._read(runtime)
        sizes = zip(cohort.areas, totals(cohort.people), strict=True)
        return [
            *(f"{area}: {size:,.0f} people aged {self.age_bands[0]} and over" for area, size in sizes),
            f"followed from {self.population.year + 1} to {self.population.year + self.years}",
            *listed({"arms": arms}),
        ]

    def run(self, runtime: Runtime) -> Tables:
        cohort, follow_up, arms = self._read(runtime)
        baseline = follow_up.per_person()[:, :, None] * cohort.people
        results = np.empty((len(baseline), len(arms), *baseline.shape[1:]))
        for index, deliveries in enumerate(arms.values()):
            results[:, index] = baseline + follow_up.change(deliveries, cohort.people)
            runtime.progress("following the cohort", index + 1, len(arms))
        people, deaths, stays = results
        until = None if self.years_lost_until == "life_expectancy" else self.years_lost_until
        counts = {"deaths": deaths, **outcomes.weigh_deaths(deaths, cohort, self.premature_age, until)}
        if self.rates.hospital_stays is not None:
            counts["hospital_stays"] = stays
        under = {"premature_deaths": self.premature_age}
        found = {name: outcomes.inequality(it, cohort, self.standard, under.get(name)) for name, it in counts.items()}
        unknown = np.array([not all(it.evidence.stays_known for it in deliveries) for deliveries in arms.values()])
        for values in (stays, *found.get("hospital_stays", {}).values()):
            values[unknown] = np.nan
        nothing = np.zeros(len(cohort.areas))
        sums = {name: totals(values).sum(1) for name, values in counts.items()}
        sums["treated"] = np.array([sum((totals(it.treated) for it in arm), nothing) for arm in arms.values()])
        sums["intervention_cost"] = np.array([sum((it.cost for it in arm), nothing) for arm in arms.values()])
        names, years = list(arms), range(self.population.year + 1, self.population.year + self.years + 1)
        return {
            "summary": tabulate.summary(names, cohort, sums, found, self.economics),
            "outcomes": tabulate.by_stratum(names, years, cohort, {"people": people, **counts}),
            "treated": tabulate.treated(arms, cohort),
            **tabulate.inequalities(names, years, cohort, found),
        }

    @classmethod
    def charts(cls, run: Run) -> Iterator[Chart]:
        from microsim.models.cohort.charts import charts

        return charts(run)

    @classmethod
    def outcomes(cls, run: Run) -> pl.LazyFrame | None:
        if "outcomes" not in run.tables:
            return None
        table = run.scan("outcomes")
        columns = table.collect_schema().names()
        keys = [name for name in columns if name not in (*outcomes.UNITS, "people")]
        return table.unpivot([name for name in columns if name in outcomes.UNITS], index=keys, variable_name="measure")

    def headline(self) -> list[str]:
        shown = ("premature_deaths", "years_of_life_lost", "hospital_stays")
        return [*shown, *(f"{name}_rii" for name in shown), "intervention_cost", "hospital_savings"]

    def describe(self, tables: Tables) -> str:
        return describe(tables["summary"], self.years, self.economics.currency if self.economics else None)
