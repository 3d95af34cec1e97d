"""Turning an area's tallies into amounts: lives, years, QALYs and costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from microsim import measures
from microsim.engine.arrays import Array
from microsim.engine.tallies import UNIT
from microsim.models.individual.counts import AllYears, Counts
from microsim.models.individual.economics import Cost, Money, earnings_forgone, remaining_life, work_lost
from microsim.models.individual.inputs import Inputs
from microsim.models.individual.population import Demography
from microsim.models.individual.strata import Strata
from microsim.processes.burden import Burden
from microsim.processes.hazards import DURATIONS, Staged
from microsim.tables import AGES, Table

PREMATURE = 75
# Those aged 74 at the start of a year die, on average, half before their 75th birthday and half after.
_EARLY = np.append(np.clip(PREMATURE - 0.5 - np.arange(AGES), 0, 1), 1)[:, None]
_COSTS = ("healthcare", "primary_care")


@dataclass(frozen=True)
class Amount:
    name: str
    unit: str
    values: Array
    discount: Array | None = None
    """By year, for an item of the `economics` table."""
    detail: bool = False
    """It is part of another amount, so it is in the summary alone."""


def _with_newborns(values: Array) -> Array:
    """Add the newborns' place to an age axis, the last but one, valuing them as at age 0."""
    return np.concatenate([values, values[..., :1, :]], axis=-2)


class Valuation:
    def __init__(self, inputs: Inputs, cases: Mapping[str, float], strata: Strata, demography: Demography) -> None:
        """`cases` holds each disease, in the order of the tallies, with the cases expected in the first year."""
        self.cases, self.strata, self.economics, self.events = cases, strata, inputs.economics, sorted(inputs.events)
        self.diseases = diseases = list(cases)
        # Years lost are measured against one life table for all groups, so that a death counts the same in each.
        groups = len(strata.groups)
        weights = (demography.people + 1e-9).reshape(AGES, 2, groups)
        pooled = np.average(demography.death_chance[0].reshape(AGES, 2, groups), axis=2, weights=weights)
        self.years_left = remaining_life(np.repeat(pooled, groups, axis=1))
        self.is_one_of_several = len(inputs.areas()) > 1
        self.elapsed = np.array(strata.years) - inputs.calendar().start
        self.stages = [np.zeros(DURATIONS, np.int64) for _ in diseases]
        self.prices: dict[tuple[str, int], Array] = {}
        self.utilities = [Staged.plain(np.ones((1, 1, 1))) for _ in diseases]
        self.event_values: dict[tuple[str, str], Array] = {}
        self.income: Array | None = None
        if self.economics:
            self._read_values(inputs)
        self._first_stage = np.cumsum([0, *(stage[-1] + 1 for stage in self.stages)])

    def _read_values(self, inputs: Inputs) -> None:
        economics, strata = self.economics, self.strata
        assert economics
        rates = (economics.discount_costs, economics.discount_health)
        self.discounts = [np.asarray(measures.discount_factors(self.elapsed, rate)) for rate in rates]
        self.norms = _with_newborns(strata.read(economics.utility, high=1))
        for row, name in enumerate(self.diseases):
            disease = inputs.diseases[name]
            self.utilities[row] = strata.staged(disease.utility or Table(value=1), by_year=False, high=1)
            costs = {kind: self._per_case(cost, self.cases[name]) for kind, cost in disease.costs.items()}
            changes = sum((np.diff(each.stage, prepend=0) for each in costs.values()), np.zeros(DURATIONS))
            self.stages[row] = np.cumsum(changes > 0)
            firsts = np.unique(self.stages[row], return_index=True)[1]
            for kind, each in costs.items():
                prices = each.values[:, :, each.stage[firsts]].transpose(0, 2, 1, 3)
                self.prices[kind, row] = (
                    prices[:, :, :1] if (prices == prices[:, :, :1]).all() else _with_newborns(prices)
                )
        for name, event in inputs.events.items():
            if event.cost:
                self.event_values["cost", name] = _with_newborns(self._priced(event.cost))
            if event.qalys_lost:
                self.event_values["qalys", name] = _with_newborns(strata.read(event.qalys_lost))
        if economics.earnings:
            pay = self._priced(economics.earnings)
            self.income = _with_newborns(pay * economics.overheads)
            working = np.asarray(measures.productivity(np.arange(AGES), 1.0))[:, None]
            forgone = [earnings_forgone(each * working, self.years_left, economics.discount_costs) for each in pay]
            self.forgone = _with_newborns(np.array(forgone))

    def _priced(self, cost: Money) -> Array:
        assert self.economics
        return self.strata.read(cost) * self.economics.conversion(cost)

    def _per_case(self, cost: Cost, cases: float) -> Staged:
        """A national total becomes a cost per case through the first year's expected cases (HealthLumen eq 0.54)."""
        assert self.economics
        if cost.per_case:
            given = self.strata.staged(cost.per_case)
            return Staged(given.values * self.economics.conversion(cost.per_case), given.stage)
        assert cost.total
        if self.is_one_of_several:
            raise cost.refuse("total", "A total cannot be shared among several populations.", "Give `per_case`.")
        if cases <= 0:
            raise cost.refuse("total", "There are no cases at the start to share it among.", "Give `per_case`.")
        total = float(cost.total.grid({}).values) * self.economics.conversion(cost.total)
        return Staged.plain(np.full((1, AGES, 1), total / cases))

    def observer(self) -> Burden:
        paid = np.zeros(AGES, np.bool_) if self.income is None else self.income[:, :AGES].any(axis=(0, 2))
        lost = work_lost() * paid.reshape(-1, 1) if self.economics else np.zeros((0, 0))  # unpaid ages are skipped
        return Burden(self.stages, self.utilities, lost, self.strata.cells)

    def prevalent(self, counts: Counts, row: int) -> Array:
        """One disease's cases by year × stage × age × cell."""
        return counts.rows("prevalent")[:, self._first_stage[row] : self._first_stage[row + 1]]

    def at_start(self, counts: Counts, row: int) -> Array:
        """Those who begin each year with one disease, by year × age × cell."""
        new, remitted = (counts.row(key, number=row) for key in ("new_cases", "remissions"))
        return np.asarray(self.prevalent(counts, row).sum(axis=1) + remitted - new)

    def incidence(self, counts: AllYears) -> Array:
        """Cases and the people at risk of them, by disease and then event × age × cell."""
        people, count = counts.row("people")[0], len(self.diseases)
        found = np.zeros((2, count + len(self.events), *people.shape))
        for row in range(count):
            found[0, row], found[1, row] = (
                counts.row("new_cases", number=row)[0],
                people - self.at_start(counts, row)[0],
            )
        for row, name in enumerate(self.events, count):
            found[0, row], found[1, row] = counts.row("event", name)[0], people
        return found

    def amounts(self, counts: Counts) -> Iterator[Amount]:
        health, economic = list(self._health(counts)), list(self._economic(counts))
        taken = {amount.name for amount in (*health, *economic)} | {"intervention_cost"}
        yield from health
        for event in counts.events:
            yield Amount(f"events_{event}" if event in taken else event, "events", counts.row("event", event))
        yield from economic

    def _health(self, counts: Counts) -> Iterator[Amount]:
        yield Amount("deaths", "people", counts.deaths)
        yield Amount("life_years", "years", counts.person_years)
        yield Amount("births", "people", counts.row("births"))
        yield Amount("premature_deaths", "people", counts.fold(counts.by_age.deaths * _EARLY))
        yield Amount("years_of_life_lost", "years", counts.fold(counts.by_age.deaths * _with_newborns(self.years_left)))
        if self.diseases:
            yield Amount("new_cases", "cases", counts.rows("new_cases").sum(axis=1, dtype=np.int32))
            yield Amount("healthy_life_years", "years", counts.healthy_years)
            yield Amount("multimorbid_life_years", "years", counts.row("half_years_ill", number=1) / 2)
        for row, name in enumerate(self.diseases):
            yield Amount(f"new_cases_{name}", "cases", counts.row("new_cases", number=row))
            yield Amount(f"deaths_{name}", "people", counts.row("deaths", number=row))

    def _economic(self, counts: Counts) -> Iterator[Amount]:
        economics = self.economics
        if not economics:
            if ("spending",) in counts.tallies:
                yield Amount("intervention_cost", "currency", counts.row("spending"), np.ones(len(self.elapsed)))
            return
        money = f"{economics.currency} {economics.price_year}"
        discount, health = self.discounts
        aged, of_events = counts.by_age, {"cost": 0 * counts.person_years, "qalys": 0 * counts.person_years}
        for (kind, name), values in self.event_values.items():
            of_events[kind] += counts.fold(aged.row("event", name) * values)
        lived = aged.person_years - aged.row("half_years_lost") / (2 * UNIT)
        yield Amount("qalys", "QALYs", counts.fold(lived * self.norms) - of_events["qalys"], health)
        for kind in _COSTS:
            total = of_events["cost"] * (kind == "healthcare")
            for row, name in enumerate(self.diseases):
                if (kind, row) in self.prices:
                    cost = self._cost_of_cases(counts, row, self.prices[kind, row])
                    yield Amount(f"{kind}_cost_{name}", money, cost, discount, detail=True)
                    total = total + cost
            yield Amount(f"{kind}_cost", money, total, discount)
        if self.income is not None:
            work = aged.row("half_years_lost", number=1) / (2 * UNIT)
            yield Amount("productivity_cost", money, counts.fold(work * self.income), discount)
            yield Amount("premature_mortality_cost", money, counts.fold(aged.deaths * self.forgone), discount)
        yield Amount("intervention_cost", money, counts.row("spending"), discount)

    def _cost_of_cases(self, counts: Counts, row: int, prices: Array) -> Array:
        if prices.shape[2] == 1:
            return np.asarray((self.prevalent(counts, row) * prices).sum(axis=1))
        return counts.fold((self.prevalent(counts.by_age, row) * prices).sum(axis=1))
