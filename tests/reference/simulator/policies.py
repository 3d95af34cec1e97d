"""Whom a policy treats, and what each kind does to them."""

from typing import NamedTuple

import numpy as np

from tests.reference.simulator import factors, tables
from tests.reference.simulator.diseases import have
from tests.reference.simulator.economics import spend
from tests.reference.simulator.state import NEVER, Year, people_in


class Policy(NamedTuple):
    kind: str
    name: str
    keys: dict


def policies_of(actions):
    policies = []
    for action in actions:
        ((kind, keys),) = action.items()
        taken = {policy.name for policy in policies}
        unused = next(name for name in (kind, *(f"{kind}_{n}" for n in range(2, 99))) if name not in taken)
        policies.append(Policy(kind, keys.get("name", unused), keys))
    return policies


def listed(value):
    return value if isinstance(value, list) else [value]


def meets(year, key, wanted):
    area, people = year.area, year.people
    match key:
        case "age":
            return (year.age >= (wanted[0] or 0)) & (year.age <= (tables.AGES if wanted[1] is None else wanted[1]))
        case "sex" | "group":
            names = tables.SEXES if key == "sex" else area.groups
            return np.isin(people[key], [names.index(it) for it in listed(wanted)])
        case "area":
            return area.name in listed(wanted)
        case "having":
            return np.all([have(year, name) for name in listed(wanted)], axis=0)
        case "free_of":
            return ~np.any([have(year, name) for name in listed(wanted)], axis=0)
    if isinstance(wanted, dict):
        return (people[key] >= wanted.get("at_least", -np.inf)) & (people[key] < wanted.get("below", np.inf))
    names = factors.level_names(area.factors[key])
    return np.isin(factors.level_numbers(people, key, area.factors[key]), [names.index(it) for it in listed(wanted)])


def running(year, policy):
    return policy.keys.get("from", 0) <= year.number <= policy.keys.get("to", np.inf)


def effect_left(year, policy):
    treated = year.people.column((policy.name, "treated"), NEVER)
    since = np.arange(len(year.area.years) + 1)
    match policy.keys.get("decay"):
        case None:
            left = np.full(len(since), float(running(year, policy)))
        case {"lasts": years}:
            left = (since < years) * 1.0
        case {"linear": years}:
            left = np.maximum(1 - since / years, 0)
        case {"half_life": years}:
            left = 0.5 ** (since / years)
        case shares:
            left = np.array(shares + [0] * len(since))
    return np.where(treated == NEVER, 0, left[np.minimum(year.number - treated, since[-1])])


def share_of_the_whole(year, policy):
    """This area's part of a yearly number, budget or cost."""
    sizes = year.area.sizes
    eligible = listed(policy.keys.get("where", {}).get("area", list(sizes)))
    return (year.area.name in eligible) * sizes[year.area.name] / sum(sizes[name] for name in eligible)


def screen(year, policy, screened):
    screening = policy.keys["screening"]
    odds = year.value(screening["odds"])
    for ratio in screening.get("odds_ratios", {}).values():
        odds = odds * year.value(ratio)
    for name, slope in screening.get("factors", {}).items():
        odds = odds * year.value(slope["odds_ratio"]) ** (year.people[name] / slope.get("per", 1))
    positive = year.chance((policy.name, "test"), odds / (1 + odds), screened)
    year.count_event(f"{policy.name}.screened", screened)
    year.count_event(f"{policy.name}.positive", positive)
    spend(year, screening.get("cost", 0), screened)
    return positive


def recruit(year, policy, eligible):
    """Returns those who are treated this year."""
    people, (_, name, keys) = year.people, policy
    done, alive = people.column((name, "done"), False), people["alive"]
    if not running(year, policy):
        return np.zeros(people.size, bool)
    eligible = eligible & alive & ~(done & keys.get("once", False))
    for key, wanted in keys.get("where", {}).items():
        eligible &= meets(year, key, wanted)
    offered = year.chance((name, "reach"), year.value(keys.get("reach", 1)), eligible)
    treated = came = year.chance((name, "uptake"), year.value(keys.get("uptake", 1)), offered)
    if "screening" in keys:
        treated = screen(year, policy, came)
    share = share_of_the_whole(year, policy)
    if "yearly_number" in keys or "yearly_budget" in keys:
        places = keys["yearly_number"] if "yearly_number" in keys else keys["yearly_budget"] / keys["cost"]
        treated = year.quota((name, "place"), places * share, treated)
    people.set((name, "done"), True, came if "screening" in keys else treated)
    year.count_event(f"{name}.offered", offered)
    year.count_event(f"{name}.treated", treated)
    spend(year, keys.get("cost", 0), treated)
    payers = alive if alive.any() else ~alive
    spend(year, keys.get("yearly_cost", 0) * share / payers.sum() / year.area.weight, payers)
    return treated


def lasting_effect(year, policy):
    """Takes people on, and returns the share of the effect that each person has this year."""
    year.people.set((policy.name, "treated"), year.number, recruit(year, policy, effect_left(year, policy) == 0))
    return effect_left(year, policy)


def treated_cohorts(area, policy):
    """For each year, when the birth cohort of each of next year's cells was last treated."""
    treated, years = np.full(area.shape, NEVER), {}
    for number in area.years:
        everyone = people_in(np.arange(treated.size), area.groups)
        everyone[policy.name, "treated"] = treated.ravel()
        lasting_effect(Year(area, everyone, number), policy)
        treated = years[number] = np.roll(everyone[policy.name, "treated"].reshape(area.shape), 1, axis=0)
        treated[0] = NEVER
    return years


def faded(ratio, effect):
    return 1 + (ratio - 1) * effect


def cessation(year, policy):
    people, (_, name, keys) = year.people, policy
    factor = keys.get("factor", "smoking")
    levels, habit = year.area.factors[factor]["levels"], year.area.factors[factor]["former"]["of"]
    current, former = levels.index(habit), len(levels) - 1
    people.column((name, "quit"), NEVER)
    smokers = people[factor] == current
    people.set((name, "quit"), NEVER, smokers)
    chances, quit = np.array(listed(keys.get("relapse", 0))), people[name, "quit"]
    chance = chances[np.minimum(year.number - quit, len(chances)) - 1]
    relapses = year.chance((name, "relapse"), chance, people["alive"] & (quit != NEVER))
    factors.put(year, factor, current, relapses)
    people.set((name, "quit"), NEVER, relapses)
    quits = year.chance((name, "success"), year.value(keys["success"]), recruit(year, policy, smokers))
    factors.put(year, factor, former, quits)
    people.set((name, "quit"), year.number, quits)
    year.count_event(f"{name}.quit", quits)
    year.count_event(f"{name}.relapsed", relapses)


def shift(year, policy):
    effect = lasting_effect(year, policy)
    for name in listed(policy.keys["factor"]):
        by, times = (year.value(policy.keys.get(key, same), factor=name) for key, same in [("by", 0), ("times", 1)])
        shifted = year.people[name] * faded(times, effect) + by * effect
        year.people.set(name, np.clip(shifted, *year.area.factors[name]["range"]), effect > 0)


def cap(year, policy):
    effect, name, just_below = lasting_effect(year, policy), policy.keys["factor"], policy.keys["at"] - 1e-9
    year.people[name] = year.people[name] - effect * np.maximum(year.people[name] - just_below, 0)


def set_level(year, policy):
    people, name = year.people, policy.keys["factor"]
    factor, effect = year.area.factors[name], lasting_effect(year, policy)
    level, new = factor["levels"].index(policy.keys["level"]), people[policy.name, "treated"] == year.number
    new |= people["new"]
    people.column((policy.name, "grip"), 0.0)
    people.set((policy.name, "grip"), year.uniform(policy.name, "grip"), new)
    held, held_before = people[policy.name, "grip"] < effect, people.column((policy.name, "held"), False)
    people[policy.name, "held"] = held
    if "former" in factor and level == len(factor["levels"]) - 1:
        before = year.before_moves[name]
        for column, values in before.items():  # a relapse is undone, and the clock runs on
            people.set(column, values, held & held_before & (before[name] == level))
    factors.put(year, name, level, held)


def transition(year, policy):
    effect, name = lasting_effect(year, policy), policy.keys["factor"]
    origin, to = map(year.area.factors[name]["levels"].index, policy.keys["move"])
    year.multiply((name, to), faded(year.value(policy.keys["times"]), effect), year.people[name] == origin)


def multiply(year, policy):
    effect, keys = lasting_effect(year, policy), policy.keys
    ratios = {key: keys[key] for key in ("other_causes", "mortality") if key in keys} | keys.get("events", {})
    for key in ("incidence", "case_fatality", "remission"):
        ratios |= {f"{disease}.{key}": ratio for disease, ratio in keys.get(key, {}).items()}
    for hazard, ratio in ratios.items():
        year.multiply(hazard, faded(year.value(ratio), effect), True)


def remove_risk(year, policy):
    treated, name = lasting_effect(year, policy) > 0, policy.keys["factor"]
    factor = year.area.factors[name]
    for column in [name, *((name, lag + 1) for lag in range(year.area.longest_lag[name]))]:
        if factor["kind"] != "continuous":
            year.people.set(column, 0, treated)
        else:
            bound = np.maximum if factor.get("protective") else np.minimum
            year.people.set(column, bound(year.people[column], factor["reference"]), treated)


def clinic(year, policy):
    """The twin of the plug-in in ../plugin.py."""
    people, keys, alive = year.people, policy.keys, year.people["alive"]
    people.column("keen", False)
    people.column("visits", 0)
    people.set("keen", year.uniform("keen") < keys["keen"], people["new"])
    if running(year, policy):
        asks = year.chance("asks", 0.5, alive & people["keen"] & ~have(year, keys["disease"]))
        seen = year.quota("seen", keys["places"], asks)
        people.set("visits", people["visits"] + 1, seen)
        year.count_event("clinic_visits", seen)
        spend(year, year.age * 1000, seen)
        year.multiply(f"{keys['disease']}.incidence", 0.5 ** people["visits"], True)
        year.multiply("other_causes", 1.5, people["keen"] & (people["sex"] == tables.SEXES.index("male")))


KINDS = {it.__name__: it for it in (cessation, shift, cap, set_level, transition, multiply, remove_risk, clinic)}


def act(year, policies, before_moves):
    for policy in policies:
        if (policy.kind == "transition") == before_moves:
            KINDS[policy.kind](year, policy)
