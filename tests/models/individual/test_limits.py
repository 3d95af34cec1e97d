"""The limits that docs/own-data.md states."""

import pytest

import microsim
from microsim.models.individual import model
from microsim.models.individual.checks import limits
from tests.models.individual.cases import chance, cohort, rate


def groups(number):
    return {"people": [{"age": "0+", "group": n, "value": 500} for n in range(number)], "life_table": chance(0.01)}


def diseases(number):
    return {f"d{n}": {"incidence": rate(0.01)} for n in range(number)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": 201}, "200"),
        ({"people": 2 * 10**9 + 1}, "people"),
        ({"size": 10**10}, "too large to simulate whole"),
        ({"histories": 100_001}, "100"),
        ({"population": groups(128)}, "at most 127"),
        ({"diseases": diseases(201)}, "200"),
        ({"arms": {f"a{n}": [] for n in range(201)}}, "200"),
    ],
)
def test_a_scenario_beyond_a_limit_is_refused(keys, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.run(cohort(**keys), out=False)


def test_a_scenario_within_each_limit_but_beyond_memory_is_refused_before_any_table_is_laid_out(monkeypatch):
    monkeypatch.setattr(limits, "memory_available", lambda: 64 * 10**9)
    monkeypatch.setattr(model, "Lowering", lambda *_: pytest.fail("an area was laid out"))
    with pytest.raises(microsim.InputError, match=r"5,689,600 strata .* would need about .* has 64 GB"):
        microsim.run(cohort(population=groups(127), years=200, diseases=diseases(200)), out=False)
