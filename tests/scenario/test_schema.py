import pytest
from jsonschema import Draft202012Validator

from microsim.models import json_schema


@pytest.mark.parametrize(
    ("keys", "valid"),
    [
        ({"diseases": ["gout", "my/pox.yaml", {"use": "flu"}, {"name": "x", "incidence": 0.1}]}, True),
        ({"diseases": {"a": "gout", "b": {"incidence": "b.csv"}, "c": {"incidence": {"file": "c.csv"}}}}, True),
        ({"population": {"use": "town"}, "arms": {"a": [{"by": 1, "from": 2020}]}}, True),
        ({"diseases": [{"use": "flu", "incidence.scale": 2}], "use": "s.yaml", "arms.half": None}, True),
        ({"diseases": [{"name": "x", "incidence": {"file": ["a.csv", "b.csv"], "sex": ["male", "female"]}}]}, True),
        ({"diseases": [{"use": "flu", "incidense.scale": 2}]}, False),
        ({"arms.half": None}, False),
        ({"population": {}}, False),
        ({"yeers": 1}, False),
        ({"model": "other"}, False),
        ({"diseases": [{"use": "flu", "incidence": {"flie": "a.csv"}}]}, False),
    ],
)
def test_the_schema_accepts_the_short_forms_and_refuses_mistakes(toy, keys, valid):
    schema = json_schema(["toy"])
    assert Draft202012Validator(schema).is_valid({"model": "toy", "population": "village", **keys}) == valid


def test_a_scenario_that_uses_another_needs_no_other_key(toy):
    schema = json_schema(["toy"])
    Draft202012Validator.check_schema(schema)
    assert Draft202012Validator(schema).is_valid({"use": "s.yaml"})
    assert not Draft202012Validator(schema).is_valid({"years": 1})


def test_a_field_is_described_by_the_docstring_under_it_even_when_inherited():
    schema = json_schema(["individual"])
    table = schema["$defs"]["Table"]["anyOf"][-1]  # `ignore` is declared by its base class
    assert table["properties"]["ignore"]["description"] == "Columns to drop."
