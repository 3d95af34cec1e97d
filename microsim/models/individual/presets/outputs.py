"""The measures of the summary as outputs: lives, years, QALYs and costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from microsim import measures
from microsim.engine.arrays import Array
from microsim.models.individual.plan.demography import Demography
from microsim.models.individual.plan.outputs import DEATHS, PEOPLE, Output, Outputs, Term
from microsim.models.individual.plan.strata import Strata
from microsim.models.individual.presets.diseases import Illness
from microsim.models.individual.spec.economics import Cost, Economics, Money
from microsim.models.individual.spec.inputs import Inputs
from microsim.processes.outputs.burden import QUALITY_STEPS
from microsim.processes.transitions.hazards import DURATIONS, FERTILITY, Staged
from microsim.tables import AGES, Table

PREMATURE = 75
# Those aged 74 at the start of a year die, on average, half before their 75th birthday and half after.
_EARLY = np.append(np.clip(PREMATURE - 0.5 - np.arange(AGES), 0, 1), 1)[:, None]
_LIVING = (DEATHS, FERTILITY, PEOPLE)


def lower_outputs(inputs: Inputs, illnesses: Mapping[str, Illness], strata: Strata, demography: Demography) -> Outputs:
    # Years lost are measured against one life table for all groups, so that a death counts the same in each.
    groups = len(strata.groups)
    weights = (demography.people + 1e-9).reshape(AGES, 2, groups)
    pooled = np.average(demography.death_chance[0].reshape(AGES, 2, groups), axis=2, weights=weights)
    years_left = remaining_life(np.repeat(pooled, groups, axis=1))
    health = tuple(_health(illnesses, years_left, float(np.average(years_left, None, demography.people))))
    if inputs.economics:
        return _Valuation(inputs, inputs.economics, illnesses, strata).outputs(health, years_left)
    spending = Output("intervention_cost", "currency", [Term("spending")], discount=np.ones(len(strata.years)))
    stages, whole = dict.fromkeys(illnesses, np.zeros(DURATIONS, np.int64)), Staged.plain(np.ones((1, 1, 1)))
    return Outputs(health, [spending], sorted(inputs.events), stages, [whole] * len(stages), np.zeros((0, 0)))


def _with_newborns(values: Array) -> Array:
    """Add the newborns' place to an age axis, the last but one, valuing them as at age 0."""
    return np.concatenate([values, values[..., :1, :]], axis=-2)


def _health(illnesses: Mapping[str, Illness], years_left: Array, usually_left: float) -> Iterator[Output]:
    yield Output("deaths", "people", [Term("deaths")], [DEATHS])
    yield Output("life_years", "years", [Term("person_years")], _LIVING, lasts=True)
    yield Output("births", "people", [Term("births")], [FERTILITY])
    yield Output("premature_deaths", "people", [Term("deaths", times=_EARLY)], [DEATHS])
    lost = Term("deaths", times=_with_newborns(years_left))
    yield Output("years_of_life_lost", "years", [lost], [DEATHS], usually_left)
    if illnesses:
        several = sum(bool(it.cases or it.transitions[1].base.values.any()) for it in illnesses.values()) > 1
        yield Output("new_cases", "cases", [Term("new_cases")], [f"{name}.incidence" for name in illnesses])
        yield Output("healthy_life_years", "years", [Term("healthy_years")], [*_LIVING, *illnesses], lasts=True)
        causes = [DEATHS, *illnesses] * several
        yield Output("multimorbid_life_years", "years", [Term("multimorbid_years")], causes, lasts=True)
    for name, illness in illnesses.items():
        is_fatal = any(it.fatal and it.base.values.any() for it in illness.transitions)
        yield Output(f"new_cases_{name}", "cases", [Term("new_cases", name)], [f"{name}.incidence"])
        yield Output(f"deaths_{name}", "people", [Term("deaths", name)], [DEATHS] * is_fatal)


@dataclass
class _Valuation:
    inputs: Inputs
    economics: Economics
    illnesses: Mapping[str, Illness]
    strata: Strata

    def outputs(self, health: Sequence[Output], years_left: Array) -> Outputs:
        economics, strata, events = self.economics, self.strata, self.inputs.events
        elapsed = np.array(strata.years) - self.inputs.calendar().start
        rates = (economics.discount_costs, economics.discount_health)
        for_costs, for_health = (np.asarray(measures.discount_factors(elapsed, rate)) for rate in rates)
        cost = partial(Output, unit=f"{economics.currency} {economics.price_year}", discount=for_costs)
        norms = Term("years_at_full_health", times=_with_newborns(strata.read(economics.utility, high=1)))
        tables = {name: self.inputs.diseases[name].utility or Table(value=1) for name in self.illnesses}
        utilities = {name: strata.staged(table, by_year=False, high=1) for name, table in tables.items()}
        lowering = [name for name, it in utilities.items() if (it.values < 1).any()]
        stages, prices = self._prices()
        lost = {name: strata.read(it.qalys_lost) for name, it in events.items() if it.qalys_lost}
        losses = [Term("events", name, -_with_newborns(each)) for name, each in lost.items()]
        causes = [*_LIVING, *lowering, *(term.of for term in losses)]
        found = [Output("qalys", "QALYs", [*losses, norms], causes, lasts=True, discount=for_health)]

        def of_cases(name: str, terms: Sequence[Term], detail: bool = False) -> Output:
            most = max((float(np.max(it.times)) for it in terms if it.times is not None), default=0)
            return cost(name, terms=terms, causes=[it.of for it in terms], most=most, lasts=True, detail=detail)

        of_events = [Term("events", name, self._priced(it.cost)) for name, it in events.items() if it.cost]
        for kind, terms in prices.items():
            found += [of_cases(f"{kind}_cost_{term.of}", [term], detail=True) for term in terms]
            found.append(of_cases(f"{kind}_cost", [*of_events * (kind == "healthcare"), *terms]))
        paid = np.zeros((AGES, 1), np.bool_)
        if economics.earnings:
            pay, working = self._priced(economics.earnings), np.asarray(measures.productivity(np.arange(AGES), 1.0))
            each_year = [earnings_forgone(it[:AGES] * working[:, None], years_left, rates[0]) for it in pay]
            income, forgone = pay * economics.overheads, _with_newborns(np.array(each_year))
            paid[:, 0] = income[:, :AGES].any(axis=(0, 2))
            found += [
                cost("productivity_cost", terms=[Term("work_lost", times=income)], causes=lowering, most=income.max()),
                cost(
                    "premature_mortality_cost",
                    terms=[Term("deaths", times=forgone)],
                    causes=[DEATHS],
                    most=forgone.max(),
                ),
            ]
        found.append(cost("intervention_cost", terms=[Term("spending")]))
        return Outputs(health, found, sorted(events), stages, list(utilities.values()), work_lost() * paid)

    def _prices(self) -> tuple[dict[str, Array], dict[str, list[Term]]]:
        """Each disease's stages, which begin wherever a cost changes, and the terms of each kind of cost."""
        stages, terms = {}, {kind: list[Term]() for kind in ("healthcare", "primary_care")}
        for name, illness in self.illnesses.items():
            costs = {kind: self._per_case(it, illness.cases) for kind, it in self.inputs.diseases[name].costs.items()}
            changes = sum((np.diff(it.stage, prepend=0) for it in costs.values()), np.zeros(DURATIONS))
            stages[name] = np.cumsum(changes > 0)
            for kind, each in costs.items():
                prices = each.values[:, :, each.stage[np.unique(stages[name], return_index=True)[1]]].swapaxes(1, 2)
                is_flat = (prices == prices[:, :, :1]).all()
                terms[kind].append(Term("cases", name, prices[:, :, :1] if is_flat else _with_newborns(prices)))
        return stages, terms

    def _priced(self, cost: Money) -> Array:
        return _with_newborns(self.strata.read(cost) * self.economics.conversion(cost))

    def _per_case(self, cost: Cost, cases: float) -> Staged:
        """A national total becomes a cost per case through the first year's expected cases (HealthLumen eq 0.54)."""
        if cost.per_case:
            given = self.strata.staged(cost.per_case)
            return Staged(given.values * self.economics.conversion(cost.per_case), given.stage)
        assert cost.total
        if len(self.inputs.areas()) > 1:
            raise cost.refuse("total", "A total cannot be shared among several populations.", "Give `per_case`.")
        if cases <= 0:
            raise cost.refuse("total", "There are no cases at the start to share it among.", "Give `per_case`.")
        total = float(cost.total.grid({}).values) * self.economics.conversion(cost.total)
        return Staged.plain(np.full((1, AGES, 1), total / cases))


def work_lost() -> Array:
    """The share of a year's work that disease takes, by age × even steps of quality of life from 0 to 1."""
    working = np.asarray(measures.productivity(np.arange(AGES)[:, None], np.linspace(0, 1, QUALITY_STEPS + 1)))
    return np.asarray(working[:, -1:] - working)


def remaining_life(death: Array) -> Array:
    """Years left at the middle of the year, to those alive then, by age at its start × cell.

    `death` is the probability by age at the year's start, and the oldest age ends all life.
    """
    at_start = np.zeros((AGES + 1, death.shape[1]))
    at_start[AGES - 1] = 0.5
    for age in range(AGES - 2, -1, -1):
        at_start[age] = death[age] / 2 + (1 - death[age]) * (1 + at_start[age + 1])
    return np.asarray((at_start[:-1] + at_start[1:]) / 2)


def earnings_forgone(income: Array, left: Array, rate: float) -> Array:
    """Income from the age at death until the expected age at death, discounted to the year of death (HealthLumen)."""
    ahead = np.arange(AGES)[None, :] - np.arange(AGES)[:, None]
    discount = np.where(ahead >= 0, (1 + rate) ** -np.abs(ahead).astype(float), 0)
    return np.asarray(np.einsum("ab,abc,bc->ac", discount, np.clip(left[:, None] - ahead[:, :, None], 0, 1), income))
