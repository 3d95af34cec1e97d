"""Ways to rewrite a scenario that must change none of its results."""

import random

from tests.reference.dice import START

# The order of these has a meaning: policies act in turn, and the rest are by level, age, year or dose.
IN_ORDER = {"levels", "move", "range", "age", "age_bands", "lag", "decay", "relapse", "every_arm", "categories"}


def permuted(scenario, seed):
    """Every mapping and every list in a new order: moves, rows, factors, diseases, risks, arms and populations."""
    dice = random.Random(seed)

    def shuffled(item, key=None):
        if isinstance(item, dict) and key != "categories":
            inner = {name: shuffled(value, "every_arm" if key == "arms" else name) for name, value in item.items()}
            return dict(dice.sample(list(inner.items()), len(inner)))
        if isinstance(item, list):
            inner = [shuffled(it) for it in item]
            return inner if key in IN_ORDER else dice.sample(inner, len(inner))
        return item

    return shuffled(scenario)


def with_unused_factors(scenario):
    """Their names sort first."""
    shares = [{"level": level, "value": 0.5} for level in ("no", "yes")]
    levels = {"levels": ["no", "yes"], "prevalence": shares}
    moves = {"unit": "rate", "rows": [{"from": "no", "to": "yes", "value": 0.2}]}
    unused = {
        "aa_height": {"kind": "continuous", "range": [100, 220], "reference": 170, "mean": 170, "sd": 9},
        "aa_owner": {"kind": "transitions", **levels, "transitions": moves},
        "aa_reader": {"kind": "ranked", **levels},
    }
    return scenario | {"risk_factors": unused | scenario["risk_factors"]}


def with_moves_of_no_chance(scenario):
    def widened(factor):
        if "transitions" not in factor:
            return factor
        rows, levels = factor["transitions"]["rows"], factor["levels"]
        given = {(row["from"], row["to"]) for row in rows}
        like = [row for row in rows if (row["from"], row["to"]) == min(given)]
        absent = [(origin, to) for origin in levels for to in levels if origin != to and (origin, to) not in given]
        zeros = [row | {"from": origin, "to": to, "value": 0} for origin, to in absent for row in like]
        return factor | {"transitions": factor["transitions"] | {"rows": zeros + rows}}

    return scenario | {"risk_factors": {name: widened(it) for name, it in scenario["risk_factors"].items()}}


def with_a_disease_of_no_cases(scenario):
    none = {"incidence": {"value": 0, "unit": "rate"}, "case_fatality": {"value": 0.5, "unit": "rate"}}
    return scenario | {"diseases": {"aa_dropsy": none} | scenario["diseases"]}


def with_relative_risks_of_one(scenario):
    """Of every factor that lacks one, and of the first disease, which no other causes, on the rest."""
    ones = {
        name: {"relative_risk": 1} | ({"per": 1, "above": factor["range"][0]} if "range" in factor else {})
        for name, factor in scenario["risk_factors"].items()
    }
    diseases = {}
    for name, disease in scenario["diseases"].items():
        causes = ones | {cause: {"relative_risk": 1} for cause in list(diseases)[:1]}
        diseases[name] = disease | {"relative_risks": causes | disease["relative_risks"]}
    return scenario | {"diseases": diseases}


def idle_policies(scenario):
    policies = [{"multiply": {"mortality": 1, "incidence": dict.fromkeys(scenario["diseases"], 1), "reach": 0.5}}]
    for name, factor in scenario["risk_factors"].items():
        if factor["kind"] == "continuous":
            policies += [{"shift": {"factor": name, "by": 0}}, {"cap": {"factor": name, "at": factor["range"][1]}}]
        if factor["kind"] == "transitions":
            row = factor["transitions"]["rows"][0] if "transitions" in factor else {"from": "current", "to": "ex"}
            policies.append({"transition": {"factor": name, "move": [row["from"], row["to"]], "times": 1}})
        if "former" in factor:
            policies.append({"cessation": {"factor": name, "success": 0}})
        policies.append({"remove_risk": {"factor": name, "reach": 0, "from": START + 1}})
    return [{kind: keys | {"name": f"aa_{n}"}} for n, it in enumerate(policies) for kind, keys in it.items()]


def with_idle_policies(scenario):
    """In an arm of their own, and after those of every other."""
    idle = idle_policies(scenario)
    return scenario | {"arms": {"aa_idle": idle} | {name: arm + idle for name, arm in scenario["arms"].items()}}


# What each of these adds has a name that starts with "aa_".
INERT = [
    with_unused_factors,
    with_moves_of_no_chance,
    with_a_disease_of_no_cases,
    with_relative_risks_of_one,
    with_idle_policies,
]
