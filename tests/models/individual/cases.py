"""Small scenarios, and ways to read their results."""

import warnings

import polars as pl

import microsim

STRATA = ["year", "area", "age", "age_end", "sex", "group"]


def chance(value):
    return {"rows" if isinstance(value, list) else "value": value, "unit": "probability"}


def rate(value):
    return {**chance(value), "unit": "rate"}


def by_level(**values):
    return [{"level": level, "value": value} for level, value in values.items()]


def moves(*rows):
    return chance([{"from": origin, "to": to, "value": value} for origin, to, value in rows])


SMOKING = {
    "kind": "transitions",
    "levels": ["never", "current", "ex"],
    "former": {"level": "ex", "of": "current", "years_since": 5},
    "prevalence": by_level(never=0.5, current=0.3, ex=0.2),
    "transitions": moves(("never", "current", 0.01), ("current", "ex", 0.05), ("ex", "current", 0.02)),
}
STEADY_SMOKING = {**SMOKING, "transitions": moves(("current", "ex", 0))}
BMI = {
    "kind": "continuous",
    "range": [10, 70],
    "reference": 22,
    "shape": "lognormal",
    "mean": 27,
    "sd": 5,
    "categories": {"lean": 0, "obese": 30},
}


def cohort(size=200_000, age=50, death=0, **keys):
    """A closed cohort of one age, half of it women."""
    population = {"people": [{"age": age, "value": size}], "other_cause_mortality": chance(death)}
    return {"model": "individual", "population": population, "start": 2020, "years": 1, "age_bands": "single", **keys}


def town(**keys):
    """An open population with every kind of process."""
    ages = [("0-19", 6000, 0.002), ("20-59", 12000, 0.01), ("60-84", 5000, 0.08), ("85+", 500, 0.3)]
    population = {
        "name": "town",
        "people": [{"age": age, "group": group, "value": n / 2} for age, n, _ in ages for group in (1, 2)],
        "life_table": chance([{"age": age, "value": q} for age, _, q in ages]),
        "fertility": rate([{"age": "20-39", "value": 0.09}]),
        "immigrants": [{"age": "0-49", "value": 300}],
        "emigrants": [{"age": "20-69", "value": 200}],
    }
    diseases = {
        "gout": {"prevalence": 0.03, "incidence": rate(0.01), "remission": chance(0.3), "utility": 0.9},
        "pox": {
            "incidence": chance([{"age": "0-29", "value": 0}, {"age": "30+", "value": 0.01}]),
            "case_fatality": chance(0.02),
            "relative_risks": {
                "smoking": {"relative_risk": 5, "decay": {"rate": 0.2}},
                "bmi": {"relative_risk": 1.3, "per": 5, "lag": 2},
                "gout": {"relative_risk": 2},
            },
            "costs": {"healthcare": {"per_case": 1000}},
        },
    }
    return {
        "model": "individual",
        "population": population,
        "start": 2020,
        "years": 4,
        "risk_factors": {"smoking": SMOKING, "bmi": BMI},
        "diseases": diseases,
        "economics": {"currency": "GBP", "price_year": 2020, "discount_costs": 0.03, "earnings": 2e4},
        **keys,
    }


def run(scenario, **options):
    """Warnings are left to the manifest, where tests can read them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return microsim.run(scenario, **{"out": False, "threads": 1, **options})


def total(result, table, column, **where):
    return result.table(table).filter(**{"arm": "baseline", **where})[column].sum()


def yearly(result, table, column, **where):
    rows = result.table(table).filter(**{"arm": "baseline", **where})
    return rows.group_by("year").agg(pl.col(column).sum()).sort("year")[column].to_numpy()


def measure(result, name, arm="baseline", column="value"):
    return result.table("summary").filter(arm=arm, measure=name)[column].item()


def assert_count(observed, expected, trials=None):
    """Within four standard errors of a binomial count, or of a Poisson one without `trials`."""
    variance = expected * (1 - expected / trials) if trials else expected
    assert abs(observed - expected) <= 4 * variance**0.5 + 1e-6, (observed, expected)


def warned(result, *words):
    """Whether one warning has all these words."""
    return any(all(word in warning for word in words) for warning in result.manifest["warnings"])
