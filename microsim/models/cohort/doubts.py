"""Warnings of interventions and arms that do less, or cost otherwise, than they seem to."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from microsim.interventions import Intervention, plain_name
from microsim.models.cohort.delivery import Delivery, totals
from microsim.models.cohort.inputs import Inputs
from microsim.models.cohort.population import ClosedCohort
from microsim.tables import AGES, Table

_MOST_OUTLIVING = 0.1


def of_scenario(inputs: Inputs, cohort: ClosedCohort) -> Iterator[str]:
    plans = inputs.plans()
    used = {name for names in plans.values() for name in names}
    if unused := [name for name in inputs.interventions if name not in used]:
        yield (
            f"{inputs.place('arms')}: No arm has {', '.join(map(repr, unused))}, so nothing comes of it. Add each to "
            "an arm, or remove it from `interventions`."
        )
    firsts: dict[frozenset[str], str] = {}
    for arm, names in plans.items():
        if names and (first := firsts.setdefault(frozenset(names), arm)) != arm:
            yield f"{inputs.place('arms')}: Arm '{arm}' has the same interventions as '{first}'. Change or remove one."
    if inputs.economics and inputs.economics.stay_cost is not None and inputs.rates.hospital_stays is None:
        yield (
            f"{inputs.economics.place('stay_cost')}: There are no rates of hospital stays, so no savings are counted. "
            "Give `rates.hospital_stays`, or remove this."
        )
    if inputs.years_lost_until == "life_expectancy" and cohort.outliving > _MOST_OUTLIVING:
        yield (
            f"{inputs.population.place('life_table')}: By this table {cohort.outliving:.0%} of the cohort would live "
            f"past {AGES - 1}, where life expectancy stops, so years of life lost are too few. Check its oldest ages."
        )


def of_delivery(name: str, delivery: Delivery, cohort: ClosedCohort, years: int) -> Iterator[str]:
    yield from _shortfalls(name, delivery, cohort)
    yield from _idle(name, delivery, cohort, years)
    yield from _costs(name, delivery)
    yield from _overlaps(name, delivery.intervention, cohort)


def _shortfalls(name: str, delivery: Delivery, cohort: ClosedCohort) -> Iterator[str]:
    """Where it treats fewer than it was asked to, or more than it could."""
    intervention, treated = delivery.intervention, totals(delivery.treated)
    places, later, place = intervention.places(), intervention.treatment_years - delivery.waves, intervention.place
    if later:
        yield (
            f"{place('treatment_years')}: '{name}' has {later} years of treatment after the run ends, which are "
            "neither counted nor costed. Lower this, or raise `years`."
        )
    asked = (places or 0) * delivery.waves / intervention.treatment_years
    if (short := np.flatnonzero(treated < asked * (1 - 1e-9))).size:
        key = "number" if intervention.budget is None else "budget"
        others = f" (and too few in {short.size - 1} more areas)" if short.size > 1 else ""
        yield (
            f"{place(key)}: '{name}' has {asked:,.0f} places, but its targeting finds {treated[short[0]]:,.0f} "
            f"eligible people in {cohort.areas[int(short[0])]}{others}. Only they are treated and costed. Lower "
            f"`{key}`, or widen `targeting` or `eligible`."
        )
    elif places is None and (none := np.flatnonzero((treated == 0) & (totals(delivery.eligible) > 0))).size:
        areas = ", ".join(cohort.areas[at] for at in none.tolist())
        yield f"{place('targeting')}: '{name}' treats no one in {areas}: no one is in its target groups. Widen them."
    if (delivery.treated > delivery.eligible * (1 + 1e-9)).any():
        yield (
            f"{place('cap')}: '{name}' has `cap: false`, and in some strata treats more people than are eligible. "
            "Remove it, unless you are comparing with Triple I's spreadsheets."
        )


def _idle(name: str, delivery: Delivery, cohort: ClosedCohort, years: int) -> Iterator[str]:
    """Where it, or its targeting, changes nothing in any area."""
    intervention, place = delivery.intervention, delivery.intervention.place
    has_it = cohort.parts_of(intervention.already_in)
    if all(cohort.parts[area] <= has_it for area in cohort.areas):
        problem = f"'{name}' is already in every area that is reported, so it changes and costs nothing."
        yield f"{place('already_in')}: {problem} Leave it out, or change `already_in`."
    elif not delivery.eligible.any():
        key, lacking = ("eligible", "eligible") if delivery.exposed.any() else ("exposure", "exposed")
        problem = f"'{name}' treats no one, since no one in the cohort is {lacking}."
        yield f"{place(key)}: {problem} Give a share above 0 at their ages."
    elif intervention.places() == 0:
        key = "number" if intervention.budget is None else "budget"
        yield f"{place(key)}: '{name}' treats no one, since `{key}` is 0. Raise it, or remove it to treat all."
    elif delivery.treated.any():
        ratios = np.array([curve.at(np.arange(1.0, years + 2)) for curve in delivery.evidence.effects])
        changed = (np.abs(ratios - 1) > 1e-12).any(axis=(0, 1)) & delivery.treated.any(axis=0)
        if not changed.any() and not _is_only_a_cost(intervention):
            key = "mortality" if intervention.income_change_percent is None else "income_change_percent"
            yield (
                f"{place(key)}: '{name}' changes no one's health, since its rate ratios are 1 for all whom it treats. "
                "Check its effect in the groups and ages that it reaches."
            )
        if intervention.targeting == "proportionate_to_need" and (reason := _why_even(intervention)):
            yield f"{place('targeting')}: This targeting does not change whom '{name}' treats, since {reason}."


def _is_only_a_cost(intervention: Intervention) -> bool:
    """A line of spending in a package says `mortality: 1` on purpose."""
    costs = intervention.cost, intervention.yearly_cost, intervention.setup_cost
    return any(costs) and isinstance(intervention.mortality, Table) and intervention.mortality.value == 1


def _why_even(intervention: Intervention) -> str | None:
    if intervention.places() is None and intervention.cap:
        return "it treats all the eligible. Give `number` or `budget`"
    return None if intervention.exposure else "everyone has the same need. Give `exposure`"


def _costs(name: str, delivery: Delivery) -> Iterator[str]:
    intervention = delivery.intervention
    if (intervention.setup_cost or intervention.yearly_cost) and not delivery.exposed.any():
        yield (
            f"{intervention.place('yearly_cost' if intervention.yearly_cost else 'setup_cost')}: The fixed costs of "
            f"'{name}' are not counted, since areas bear them by their exposed adults and there are none. Correct "
            "`exposure.prevalence`."
        )
    if intervention.budget and (spent := delivery.cost.max()) > intervention.budget * (1 + 1e-9):
        yield (
            f"{intervention.place('budget')}: '{name}' costs {spent:,.0f}, which is over its budget of "
            f"{intervention.budget:,.0f}: a budget pays for treating people, and fixed costs come on top. If it must "
            "cover both, lower it by the fixed costs."
        )


def _overlaps(name: str, intervention: Intervention, cohort: ClosedCohort) -> Iterator[str]:
    """Where `already_in` does less than it seems to. A file may name areas that this population lacks."""
    known, start = [plain_name(area) for area in cohort.parts], f"{intervention.place('already_in')}: '{name}' is"
    for area in map(plain_name, intervention.already_in):
        if area not in known and (close := get_close_matches(area, known, n=1, cutoff=0.75)):
            yield f"{start} `already_in` '{area}', but there is no such area. Did you mean '{close[0]}'?"
    has_it, whole = cohort.parts_of(intervention.already_in), set[int]().union(*cohort.parts.values())
    partly = [area for area in cohort.areas if (own := cohort.parts[area]) & has_it and own - has_it and own != whole]
    if partly:
        yield f"{start} already in part of {', '.join(partly)}, but counts as new to all. Set `eligible` to suit."
