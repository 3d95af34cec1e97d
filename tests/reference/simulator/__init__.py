"""A slow, plain simulator of the individual model, written from the manual. It imports nothing from microsim.

One year loop runs twice over. First it takes equally many people of every age, sex and group through the baseline, and
solves as it goes for all that the manual calibrates. Then it takes an independent sample through each arm.
"""

from typing import NamedTuple

import numpy as np

from tests.reference.simulator import deaths, demography, diseases, economics, factors, pilot, policies, tables
from tests.reference.simulator.state import Area, Tallies, Year, divide, people_in


class Simulated(NamedTuple):
    area: Area
    arms: dict  # the Tallies of each


def simulate(scenario, people, seed=0):
    """Returns each area's results, from `people` starting people in all."""
    areas = [Area(scenario, it, seed) for it in scenario.get("populations") or [scenario["population"]]]
    sizes = {area.name: demography.starting_counts(area).sum() for area in areas}
    results = []
    for area in areas:
        area.sizes, area.weight = sizes, sum(sizes.values()) / people
        usual_care = scenario.get("usual_care", [])
        if care := policies.policies_of(usual_care):
            later = [policy for policy in care if policy.keys.get("from", 0) > area.years[0]]
            survivors_by_year(area, later, calibrating=True)
            demography.plan_migration(area)
            area.without_care = area.solved.pop("rates", None) if later != care else None
        residents = survivors_by_year(area, care, calibrating=True)
        demography.plan_migration(area)
        arms = {"baseline": [], **scenario.get("arms", {})}
        arms = {
            name: policies.policies_of(usual_care + scenario.get("every_arm", []) + arm) for name, arm in arms.items()
        }
        results.append(Simulated(area, {name: run_arm(area, arm, residents) for name, arm in arms.items()}))
    return results


def risk_factors_and_policies(year, arm):
    people = year.people
    fresh = people["new"] & ~people.column("immigrant", False)  # the starting people, and then each year's babies
    factors.draw_starting_values(year, fresh)
    factors.take_ranks_values(year, people["new"])
    factors.invent_past(year)
    diseases.give_existing_cases(year, fresh)
    policies.act(year, arm, before_moves=True)
    factors.take_ranks_values(year, True)
    for name, factor in factors.of_kind(year.area, "transitions").items():
        factors.move(year, name, factor)
    policies.act(year, arm, before_moves=False)
    people["new"] = np.zeros(people.size, bool)


def run_arm(area, arm, residents):
    counts = demography.starting_counts(area).ravel() / area.weight
    people = people_in(np.searchsorted(counts.cumsum(), np.arange(0.5, counts.sum())), area.groups)
    tallies, residents = Tallies(area), like_their_cohorts(area, arm, residents)
    for number in area.years:
        year = Year(area, people, number, tallies)
        risk_factors_and_policies(year, arm)
        factors.count_exposures(year)
        children = demography.births(year)
        diseases.step(year)
        dies = deaths.step(year)
        factors.remember_exposures(year)
        people.add(children)
        year.locate()
        count_lives(year, np.concatenate([dies, deaths.in_year_of_birth(year, children)]))
        demography.migrate(year, residents[number])
        people["age"] = people["age"] + 1
    return tallies


def count_lives(year, dies):
    present, born = year.people["alive"], year.people["age"] < 0
    lived = 1 - born / 2 - dies / 2
    held = sum((diseases.have(year, name) for name in year.area.diseases), np.zeros(len(present), int))
    year.tally(("population", "people"), present & ~born)
    year.tally(("population", "births"), present & born)
    year.tally(("population", "deaths"), dies)
    year.tally(("population", "person_years"), present, lived)
    year.tally(("summary", "value", "premature_deaths"), dies, np.clip(74.5 - year.age, 0, 1))
    year.tally(("summary", "value", "healthy_life_years"), present & (held == 0), lived)
    year.tally(("summary", "value", "multimorbid_life_years"), present & (held > 1), lived)
    economics.value_year(year, present, lived)
    year.people["alive"] = present & ~dies


def survivors_by_year(area, arm, calibrating=False):
    """Takes equally many of every age, sex and group through the years. Immigrants resemble these people."""
    ages, survivors = pilot.ages_needed(area), {}
    people = pilot.people_aged(area, ages[area.years[0]])
    for number in area.years:
        year = Year(area, people, number, calibrating=calibrating)
        risk_factors_and_policies(year, arm)
        diseases.step(year)
        if calibrating and year.first:
            economics.note_starting_cases(year)
        dies = deaths.step(year)
        factors.remember_exposures(year)
        people = people.take(np.flatnonzero(~dies & ages[number + 1][np.minimum(year.age + 1, tables.AGES - 1)]))
        babies = pilot.people_aged(area, ages[number + 1][:1])
        babies["age"] = babies["age"] - 1
        people.add(babies)
        survivors[number] = people.take(slice(None))
        if ("flows", number) in area.solved:
            make_some_untreated(year, people, arm[: len(area.scenario.get("usual_care", []))])
        people["age"] = people["age"] + 1
    return survivors


def make_some_untreated(year, people, usual_care):
    """As many as are immigrants, who have not had usual care."""
    area, flows = year.area, year.area.solved["flows", year.number]
    staying = demography.a_year_older(area.solved["people", year.number] * area.solved["survival", year.number])
    shares = divide(flows.arrivals, flows.arrivals + staying * (1 - flows.chance_of_leaving))
    arrives = year.generator("untreated").random(people.size) < shares.ravel()[demography.next_years_cell(area, people)]
    names = {policy.name for policy in usual_care if not policy.keys.get("covers_immigrants")}
    for column in [it for it in people if it[0] in names]:
        people.set(column, people.defaults[column], arrives)


def like_their_cohorts(area, arm, residents):
    """Whom an arm's immigrants resemble, if some of its policies cover them."""
    covering = [policy for policy in arm if policy.keys.get("covers_immigrants")]
    usual_care = arm[: len(area.scenario.get("usual_care", []))]
    if moves := [policy for policy in covering if policy.kind == "transition" and policy not in usual_care]:
        residents = survivors_by_year(area, usual_care + moves)
    residents = {number: people.take(slice(None)) for number, people in residents.items()}
    for people in residents.values():  # immigrants have not had usual care
        for column in [it for it in people if it[0] in {policy.name for policy in usual_care}]:
            del people[column]
    for policy in covering:
        for number, treated in policies.treated_cohorts(area, policy).items():
            people = residents[number]
            people[policy.name, "treated"] = treated.ravel()[demography.next_years_cell(area, people)]
    return residents
