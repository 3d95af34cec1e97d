"""Small Markov scenarios."""

from microsim import Runtime
from microsim.models import load
from tests.models.individual.cases import chance, run


def warned(scenario):
    """The warnings of a run, of any model, which `check` must give too."""
    checked = {}
    load(scenario).build().check(Runtime(warn=checked.setdefault))
    assert run(scenario).manifest["warnings"] == list(checked)
    return list(checked)


def two_states(dying=None, people=1000, **keys):
    return {
        "model": "markov",
        "population": {"people": people},
        "years": 10,
        "states": {"alive": {}, "dead": {"dead": True}},
        "transitions": {"alive": {"dead": dying or chance(0.1), "alive": "rest"}},
        **keys,
    }


def discounting(costs=0, health=0):
    return {"currency": "GBP", "price_year": 2020, "discount_costs": costs, "discount_health": health}


def by_group(*values):
    return [{"group": number, "value": value} for number, value in enumerate(values, 1)]


def programme(people=None, **keys):
    """One year in two groups, in which each arm gives everyone `gain` QALYs at `price`."""
    evaluation = {"threshold": 100, "aversion": 2, "health": by_group(50, 80), "opportunity_shares": by_group(0.7, 0.3)}
    scenario = {
        "years": 1,
        "population": {"people": people or by_group(100, 300)},
        "parameters": {"gain": 0, "price": 0, "uptake": 1},
        "states": {"alive": {"utility": "0.2 + gain * uptake", "cost": "price"}},
        "transitions": {"alive": {"alive": "rest"}},
        "arms": {"a": {"gain": by_group(0.5, 0.1), "price": 10}, "b": {"gain": 0.3, "price": 20}},
        "evaluation": evaluation,
    }
    return {"model": "markov", **scenario, **keys}


def ede(health, people, aversion):
    """Atkinson's, for everyone together."""
    everyone, power = sum(people), 1 - aversion
    return everyone * (sum(n * h**power for n, h in zip(people, health, strict=True)) / everyone) ** (1 / power)
