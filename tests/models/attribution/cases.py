"""Small attribution scenarios, and ways to read their results."""

from tests.models.individual.cases import chance, measure, run

__all__ = ["binary", "by_year", "chance", "continuous", "drug", "measure", "patients", "prevented", "run", "scenario"]


def by_year(start, end):
    return [{"year": 2000, "value": start}, {"year": 2007, "value": end}]


def scenario(expected=1000, observed=600, people=None, **keys):
    """One stratum of men, so that each input is one number."""
    deaths = [{"sex": "male", "value": observed}]
    keys = {"population": {"people": people}, **keys}
    return {"model": "attribution", "start": 2000, "end": 2007, "deaths": deaths, "expected_deaths": expected, **keys}


def drug(start, end, reduction, **keys):
    return {"uptake": by_year(start, end), "relative_risk_reduction": reduction, **keys}


def patients(number, fatality, **treatments):
    return {"patients": number, "case_fatality": chance(fatality), "treatments": treatments}


def binary(start, end, ratio, **keys):
    return {"prevalence": by_year(start, end), "relative_risk": ratio, **keys}


def continuous(start, end, coefficient, **keys):
    return {"mean": by_year(start, end), "coefficient": coefficient, **keys}


def prevented(result, table="causes", column="deaths_prevented", **where):
    return result.table(table).filter(**{"arm": "baseline", **where})[column].sum()
