"""Random scenarios. Chances and effects are large, so that a small sample shows a fault."""

import json
import sys
from pathlib import Path

from tests.reference.arms import arms
from tests.reference.dice import NOT_BY_YEAR, START, Dice, mapping


def scenario(seed):
    dice = Dice(seed)
    keys = {"model": "individual", "seed": seed, "start": START, "years": len(dice.years)}
    keys |= {"age_bands": [0, *sorted({dice.age(), dice.age()})], **dice.optional(0.15, closed=True)}
    if dice.maybe(0.2):
        later = dice.optional(year=START + 1) or dice.optional(stop=dice.years[-2])
        keys["populations"] = [population(dice, "north"), population(dice, "south", **later)]
    else:
        keys["population"] = population(dice, "town", **dice.optional(0.1, year=START, stop=dice.years[-1]))
    names = dice.some(RISK_FACTORS, 1, 3)
    if "smoking" not in names and dice.maybe():
        names[0] = "smoking"
    factors = keys["risk_factors"] = {name: RISK_FACTORS[name](dice) for name in names}
    knows_all_deaths = not any("other_cause_mortality" in it for it in keys.get("populations") or [keys["population"]])
    for factor in factors.values():
        if "levels" in factor and knows_all_deaths and dice.maybe(0.3):
            factor["all_cause_mortality_risk"] = risk(dice, factor, highest=2.5)
        else:
            factor |= dice.optional(0.4, mortality_risk=risk(dice, factor) | lag(dice))
    ranked = [name for name, factor in factors.items() if factor["kind"] != "transitions"]
    if len(ranked) > 1 and dice.maybe(0.7):
        keys["correlations"] = {ranked[0]: {other: dice.choice([-0.5, 0.6]) for other in ranked[1:]}}
    if dice.maybe(0.7):
        keys["economics"] = economics(dice)
    diseases = keys["diseases"] = {}
    for name in dice.some(["gout", "pox", "ague"], 1):
        diseases[name] = disease(dice, keys)
    if dice.maybe(0.4):
        keys["events"] = {"stays": event(dice, keys)}
    keys |= arms(dice, keys)
    if any("clinic" in action for arm in keys["arms"].values() for action in arm):
        keys["plugins"] = [str(Path(__file__).with_name("plugin.py"))]
    return keys


def population(dice, name, **period):
    def counts(bands, share, keys):
        cells = [{"age": band} | cell for band in bands for cell in dice.cells(keys)]
        return [cell | {"value": round(dice.size * share / len(cells) * dice.uniform(0.7, 1.3))} for cell in cells]

    def without_gaps(rows):
        """No one is between the bands."""
        if len(dice.bands) == 1:
            return rows
        between = {"age": f"{dice.bands[0][1] + 1}-{dice.bands[1][0] - 1}", "value": 0}
        return rows + [row | between for row in rows if row["age"] == bands[0]]

    bands = [f"{first}-{last}" for first, last in dice.bands]
    oldest = [f"{dice.bands[-1][0]}+"] if dice.bands[-1][0] > 100 and dice.maybe() else bands[-1:]
    people = without_gaps(counts(bands[:-1] + oldest, 1, ["group", *dice.some(["sex"])]))
    keys = {"name": name, "people": people, **period}
    deaths = dice.choice(["life_table", "mortality", "other_cause_mortality"])
    keys[deaths] = dice.chance(0.03, 0.1) if deaths == "other_cause_mortality" else dice.chance(0.1, 0.18)
    if deaths == "life_table":
        keys |= dice.optional(infant_deaths_in_birth_year=0.6)
    if any(first == 22 for first, _ in dice.bands) and dice.maybe(0.8):
        mothers = ["20-23", "24-29"]
        if dice.maybe():
            keys["fertility"] = dice.chance(0.1, 0.3, ("year", "group"), age=mothers)
        else:
            keys["total_fertility"] = dice.table(1, 2.5, ("year", "group"))
            keys["mother_age"] = dice.shares("age", mothers, ())
        keys |= dice.optional(male_births=dice.table(0.3, 0.7, ("year", "group")))
    migration = dice.choice(["none", "counts", "counts", "projection"])
    if migration == "counts":
        for flow in dice.some(["immigrants", "emigrants"], 1):
            keys[flow] = without_gaps(counts(bands, 0.08, dice.some(["sex", "group"])))
    elif migration == "projection" and dice.bands[-1][0] < 100:
        wide, by = ["0-39", "40+"] if dice.bands[0][0] < 40 < dice.bands[-1][0] else ["0+"], ["sex", "group"]
        first = period.get("year", START)
        years = range(first + 1, dice.randint(first + 1, dice.years[-1]) + 1)
        keys["projection"] = [
            row | {"year": year} for year in years for row in counts(wide, 0.85 ** (year - first), by)
        ]
    return keys


def prevalence(dice, levels):
    if dice.maybe(0.7):
        return {"levels": levels, "prevalence": dice.shares("level", levels)}
    trend = [
        cell | {"level": level, "term": term, "value": dice.number(-size, size)}
        for cell in dice.some_cells(NOT_BY_YEAR)
        for level in levels[1:]
        for term, size in [("intercept", 0.5), ("slope", 0.1)]
    ]
    return {"levels": levels, "trend": trend, "trend_origin": START - dice.randint(0, 3)}


def transitions(dice, levels, former=None):
    """Most levels have several exits."""
    moves = [(origin, to) for origin in levels for to in dice.some([it for it in levels if it != origin], 2)]
    clock = dice.clock("years_since").get("years_since") if former else None
    rows = []
    for cell in dice.some_cells():
        for origin, to in moves:
            row = cell | {"from": origin, "to": to}
            timed = [row | {"years_since": it} for it in clock] if clock else [row]
            value = dice.number(0.03, 0.3)
            rows += [it | {"value": dice.number(0.03, 0.3) if origin == former else value} for it in timed]
    return dice.with_unit(rows)


def smoking(dice):
    since = dice.choice([dice.randint(0, 6), dice.shares("years_since", [0, 1, 2, 3], NOT_BY_YEAR)])
    keys = {"kind": "transitions", "former": {"level": "ex", "of": "current", "years_since": since}}
    if dice.maybe(0.65):
        levels = dice.choice([["never", "current", "ex"], ["never", "vaping", "current", "ex"]])
        return keys | prevalence(dice, levels) | {"transitions": transitions(dice, levels, "ex")}
    follow = dice.optional(
        0.7,
        start_until_age=dice.age(),
        quit=dice.chance(0.05, 0.2, NOT_BY_YEAR),
        relapse=dice.chance(0.05, 0.3, (), **dice.clock("years_since")),
    )
    follow = {"memoryless": True} if dice.maybe(0.2) else follow
    return keys | prevalence(dice, ["never", "current", "ex"]) | {"follow": follow}


def housing(dice):
    levels = ["dry", "damp", "cold"]
    return {"kind": "transitions", **prevalence(dice, levels), "transitions": transitions(dice, levels)}


def activity(dice):
    return {"kind": "ranked", **prevalence(dice, ["active", "some", "little", "none"][: dice.randint(2, 4)])}


def bmi(dice):
    keys = {"kind": "continuous", "range": [12, 60], "reference": 23, **dice.optional(unit="kg/m²")}
    keys |= {"mean": dice.table(25, 29), "sd": dice.table(4, 5), **dice.optional(0.7, shape="lognormal")}
    # About one in a thousand is in the last category.
    return keys | {"categories": {"lean": 0, "obese": 30, "extreme": 44 if "shape" in keys else 41}}


def alcohol(dice):
    keys = {"kind": "continuous", "range": [0, 40], "reference": 4, "shape": dice.choice(["gamma", "lognormal"])}
    keys |= {"mean": dice.table(8, 14), "sd": dice.table(6, 9), **dice.optional(0.7, zero=dice.table(0.1, 0.3))}
    return keys | dice.optional(0.7, categories={"light": 0, "heavy": 14})


def vegetables(dice):
    keys = {"kind": "continuous", "range": [0, 10], "reference": 6, "protective": True, "shape": "normal"}
    return keys | {"mean": dice.table(3, 5), "sd": dice.table(1.5, 2.5), "categories": {"few": 0, "many": 5}}


RISK_FACTORS = {it.__name__: it for it in (smoking, housing, activity, bmi, alcohol, vegetables)}


def lag(dice):
    return dice.optional(0.4, lag=dice.choice([1, 2, [0.5, 0.5], [0.2, 0, 0.5, 0.3]]))


def risk(dice, factor, highest=6):
    if factor["kind"] != "continuous":
        fades = "former" in factor and dice.maybe(0.7)
        levels = factor["levels"][1 : -1 if fades else None]
        by_level = dice.optional(0.7, level=dice.some(levels, len(levels) - dice.maybe(0.2) or 1))
        keys = {"relative_risk": dice.table(0.5, highest, NOT_BY_YEAR, **by_level)}
        if fades:
            keys["decay"] = {"rate": dice.number(0.1, 0.7), **dice.optional(age_slope=0.05)}
        return keys
    (low, high), reference = factor["range"], factor["reference"]
    step = (high - low) / 8
    if dice.maybe(0.3):
        doses = [low + step, low + 2.5 * step, low + 5 * step]
        return {"relative_risk": dice.table(0.7, 3, NOT_BY_YEAR, dose=doses)}
    if factor.get("protective"):
        return {"relative_risk": dice.table(0.7, 0.9, NOT_BY_YEAR), "per": 1, "above": 1, "up_to": reference}
    bounds = dice.optional(above=reference + step / 2, up_to=reference + 3 * step)
    return {"relative_risk": dice.table(1.2, 1.6, NOT_BY_YEAR), "per": step, **bounds}


def relative_risks(dice, scenario):
    """Of some factors, and of some of the diseases made so far."""
    factors = scenario["risk_factors"]
    risks = {name: risk(dice, factors[name]) | lag(dice) for name in dice.some(factors, dice.maybe(0.9))}
    for name in dice.some(scenario["diseases"]):
        risks[name] = {"relative_risk": dice.table(0.5, 4, NOT_BY_YEAR), **lag(dice)}
    return risks


def disease(dice, scenario):
    def by_duration():
        return dice.clock("years_since_diagnosis")

    keys = {"relative_risks": relative_risks(dice, scenario)}
    if dice.maybe(0.7):
        keys |= {"incidence": dice.chance(0.03, 0.1), **dice.optional(0.3, incidence_among="everyone")}
    else:
        keys["unexposed_incidence"] = dice.chance(0.02, 0.06)
    keys |= dice.optional(
        0.65,
        prevalence=dice.table(0.05, 0.2, NOT_BY_YEAR),
        case_fatality=dice.chance(0.03, 0.2, **by_duration()),
        remission=dice.chance(0.1, 0.4, **by_duration()),
    )
    if "economics" in scenario:
        keys |= dice.optional(0.8, utility=dice.table(0.4, 0.9, NOT_BY_YEAR, **by_duration()))
        keys["costs"] = {
            kind: {"total": money(dice, scenario, dice.size * 100)}
            if "population" in scenario and "incidence" in keys and dice.maybe(0.25)
            else {"per_case": money(dice, scenario, dice.table(100, 2000, **by_duration()))}
            for kind in dice.some(["healthcare", "primary_care"])
        }
    return keys


def event(dice, scenario):
    keys = {"rate": dice.table(0.1, 0.8), "relative_risks": relative_risks(dice, scenario)}
    if "economics" in scenario:
        cost = money(dice, scenario, dice.table(100, 900))
        keys |= dice.optional(0.7, cost=cost, qalys_lost=dice.table(0.02, 0.1))
    return keys


def economics(dice):
    keys = {"currency": "GBP", "price_year": START}
    keys |= dice.optional(0.7, discount_costs=0.1, discount_health=0.05, utility=dice.table(0.6, 0.95, NOT_BY_YEAR))
    if dice.maybe():
        pay = dice.table(1e4, 4e4, ("sex", "group"), age=["0-22", "23-99", "100+"])
        keys["earnings"] = [row | {"value": 0} if row["age"] == "100+" else row for row in pay]
        keys |= dice.optional(overheads=1.6)
    if dice.maybe():
        keys["price_index"] = [{"year": START - back, "value": 100 - 12 * back} for back in range(3)]
        keys["exchange_rates"] = {"EUR": [{"year": START - back, "value": 1.2 + back / 5} for back in range(3)]}
    return keys


def money(dice, scenario, table):
    if "price_index" not in scenario["economics"]:
        return table
    return mapping(table) | dice.optional(price_year=START - dice.randint(1, 2), currency="EUR")


if __name__ == "__main__":
    print(json.dumps(scenario(int(sys.argv[1])), indent=1))
