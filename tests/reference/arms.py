"""Random policies that suit a scenario's risk factors, diseases and events."""


def arms(dice, scenario):
    def policies(least, most):
        actions = [policy(dice, scenario) for _ in range(dice.randint(least, most))]
        return [action for number, action in enumerate(actions) if "clinic" not in action or number == 0]

    keys = {"arms": {name: policies(1, 2) for name in ("first", "second")}}
    for number, action in enumerate(keys["arms"]["first"]):
        next(iter(action.values())).update(dice.optional(name=f"scheme_{number}"))
    if dice.maybe(0.2) and "clinic" not in (action := policy(dice, scenario)):
        next(iter(action.values()))["name"] = "usual"
        keys["every_arm"] = [action]
    if dice.maybe(0.35):
        keys["usual_care"] = [usual_care(dice, scenario)]
    wheres = (it.get("where", {}) for arm in keys["arms"].values() for action in arm for it in action.values())
    return keys | {
        "drawn": sorted({name for it in wheres for key in ("having", "free_of") for name in it.get(key, ())})
    }


def usual_care(dice, scenario):
    """Quotas, and care for a factor that calibration solves for, are beyond the simulator: see test_usual_care.py."""
    while True:
        ((kind, keys),) = policy(dice, scenario).items()
        factor = keys.get("factor", "smoking" if kind == "cessation" else None)
        solved = isinstance(factor, str) and {"follow", "all_cause_mortality_risk"} & {
            *scenario["risk_factors"][factor]
        }
        if not (kind == "clinic" or solved or "remission" in keys or {"yearly_number", "yearly_budget"} & keys.keys()):
            # A ratio near 0 would be solved for with a hazard that kills everyone once the care ends.
            return {kind: keys | {key: 0.7 for key in ("mortality", "other_causes") if key in keys} | {"name": "care"}}


def policy(dice, scenario):
    while True:
        kind = dice.choice(KINDS)
        if keys := kind(dice, scenario):
            break
    first, populations = dice.choice(dice.years[:-1]), scenario.get("populations") or [scenario["population"]]
    keys |= dice.optional(0.4, **{"from": first, "to": dice.randint(first, dice.years[-2])})
    migrates = any("immigrants" in it or "projection" in it for it in populations)
    if kind not in (clinic, cessation) and migrates and dice.maybe(0.3):
        keys |= {"where": dice.optional(0.7, age=[0, dice.age()], sex="male"), "covers_immigrants": True}
    elif kind is not clinic:
        keys |= delivery(dice, scenario)
    if {"year", "stop"} & set(scenario.get("populations", [{}])[-1]) and any("yearly" in key for key in keys):
        # An amount can be shared only among areas that have the same years.
        keys["where"] = keys.get("where", {}) | {"area": dice.choice(["north", "south"])}
    if kind not in (clinic, cessation, remove_risk):
        keys |= dice.optional(0.6, decay=dice.choice([{"lasts": 2}, {"linear": 3}, {"half_life": 1.5}, [1, 0.4]]))
    return {kind.__name__: keys}


def factors_of(scenario, *kinds):
    return {name: factor for name, factor in scenario["risk_factors"].items() if factor["kind"] in kinds}


def where(dice, scenario):
    age = dice.age()
    conditions = {
        "age": dice.choice([[age, None], [0, age], [age - 1, min(age + 1, 110)]]),
        "sex": dice.choice(["female", ["male"]]),
        dice.choice(["having", "free_of"]): dice.some(scenario["diseases"], 1, 2),
    }
    if dice.groups:
        conditions["group"] = dice.some(dice.groups, 1, 1)
    if "populations" in scenario:
        conditions["area"] = dice.choice(["north", ["south"]])
    for name, factor in scenario["risk_factors"].items():
        if (levels := factor.get("levels") or factor.get("categories")) and ("levels" in factor or dice.maybe()):
            conditions[name] = dice.some(levels, len(levels) - 1, len(levels) - 1)
        else:
            low, high = factor["range"]
            bounds = {"at_least": low + (high - low) / 4, "below": (low + high) / 2}
            conditions[name] = {key: bounds[key] for key in dice.some(bounds, 1)}
    return {key: conditions[key] for key in dice.some(conditions, 1, 2)}


def delivery(dice, scenario):
    keys = dice.optional(where=where(dice, scenario), cost=dice.randint(10, 200))
    keys |= dice.optional(0.35, reach=dice.table(0.3, 0.9), uptake=dice.table(0.5, 0.9), once=True)
    keys |= dice.optional(0.2, yearly_cost=dice.size * 5)
    if dice.maybe(0.2):
        slopes = {
            name: {"odds_ratio": dice.table(1.1, 1.4), "per": factor["range"][1] / 5}
            for name, factor in factors_of(scenario, "continuous").items()
        }
        extras = dice.optional(odds_ratios={"local": dice.table(0.5, 2)}, factors=slopes, cost=7)
        keys["screening"] = {"odds": dice.table(0.5, 1.5), **extras}
    places = round(dice.size * dice.uniform(0.05, 0.2))
    if "cost" in keys and "cost" not in keys.get("screening", {}) and dice.maybe(0.25):
        return keys | {"yearly_budget": places * keys["cost"]}
    return keys | dice.optional(0.15, yearly_number=places)


def ratio(dice):
    return dice.table(*dice.choice([(0, 0.5), (1.8, 4)]))


def cessation(dice, scenario):
    if "smoking" not in scenario["risk_factors"]:
        return None
    relapse = dice.choice([0.3, [0.5, 0.1], [0.1, 0.5, 0]])
    return {"success": dice.table(0.3, 0.8), **dice.optional(0.6, relapse=relapse, factor="smoking")}


def shift(dice, scenario):
    if not (names := dice.some(factors_of(scenario, "continuous"), 1)):
        return None
    each = {"factor": names} if len(names) > 1 else {}
    change = {"by": dice.table(-5, 3, **each)} if dice.maybe() else {"times": dice.table(0.6, 1.2, **each)}
    return {"factor": names if each else names[0], **change}


def cap(dice, scenario):
    if not (factors := factors_of(scenario, "continuous")):
        return None
    name = dice.choice(list(factors))
    low, high = factors[name]["range"]
    return {"factor": name, "at": round(low + (high - low) * dice.uniform(0.15, 0.4), 1)}


def set_level(dice, scenario):
    if not (factors := factors_of(scenario, "transitions", "ranked")):
        return None
    name = dice.choice(list(factors))
    return {"factor": name, "level": dice.choice([*factors[name]["levels"], factors[name]["levels"][-1]])}


def transition(dice, scenario):
    if not (factors := factors_of(scenario, "transitions")):
        return None
    name = dice.choice(list(factors))
    if "follow" in factors[name]:
        moves = [("never", "current"), ("current", "ex"), ("ex", "current")]
    else:
        moves = [(row["from"], row["to"]) for row in factors[name]["transitions"]["rows"]]
    # Whether 9 times a solved chance reaches 1 can turn on the calibration's noise, which batches do not show.
    times = dice.choice([ratio(dice), 0, 2 if "follow" in factors[name] else 9])
    return {"factor": name, "move": list(dice.choice(moves)), "times": times}


def multiply(dice, scenario):
    options = {"other_causes": ratio(dice), "mortality": ratio(dice)}
    for key in ("incidence", "case_fatality", "remission"):
        if names := [name for name, disease in scenario["diseases"].items() if key in disease or key == "incidence"]:
            options[key] = {name: ratio(dice) for name in dice.some(names, 1)}
    if "events" in scenario:
        options["events"] = {name: ratio(dice) for name in scenario["events"]}
    return {key: options[key] for key in dice.some(options, 1, 3)}


def remove_risk(dice, scenario):
    return {"factor": dice.choice(list(scenario["risk_factors"]))} if dice.maybe(0.6) else None


def clinic(dice, scenario):
    keys = {"disease": dice.choice(list(scenario["diseases"])), "keen": 0.6, "places": dice.size // 8}
    return keys if dice.maybe(0.3) else None


KINDS = [cessation, shift, cap, set_level, transition, transition, multiply, remove_risk, clinic]
