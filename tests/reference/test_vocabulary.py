"""The random scenarios keep up with the keys that a scenario may have."""

import ast
import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from tests.reference.running import CANDIDATES
from tests.reference.scenarios import scenario

# A key is named with the key that holds it. All that lies within these is left out too.
LEFT_OUT = {
    "*.title": "a label",
    "*.use": "bundles are resolved before the model sees them",
    "all_cause_mortality_risk.lag": "it is refused",
    "all_cause_mortality_risk.per": "it is refused, as the factor must have levels",
    "all_cause_mortality_risk.above": "it is refused, as the factor must have levels",
    "all_cause_mortality_risk.up_to": "it is refused, as the factor must have levels",
    "people": "the tests set the sample's size",
    "mode": "the tests run both",
    "histories": "lives cannot be compared between two random generators",
    "evaluation": "it is worked out from the tables, for any model",
    "interventions": "checked against the cohort model, in tests/models/cohort",
    "*.intervention": "checked against the cohort model, in tests/models/cohort",
    "risk_factors.name": "the key of the mapping names it",
    "diseases.name": "the key of the mapping names it",
    "events.name": "the key of the mapping names it",
    "economics.name": "a label",
    "risk_factors.survey": "it changes no result",
    "diseases.mortality": "it is only a check of the inputs",
    "economics.appointment_cost": "`practices` only shares out a saving that is compared",
    "economics.practices": "`practices` only shares out a saving that is compared",
}
# How tables and uncertain values are written is the same for every model, and has its own tests.
NOT_ENTERED = {"Table", "Money", "Distribution"}
ANY = object()  # in a path: any item of a list, or any name in a mapping


def name_of(path):
    return ".".join([key for key in path if key is not ANY][-2:])


def is_left_out(path):
    return name_of(path) in LEFT_OUT or f"*.{path[-1]}" in LEFT_OUT


def paths_in(node, definitions, path=()):
    if not isinstance(node, dict):
        return
    if (name := node.get("$ref", "").rpartition("/")[2]) and name not in NOT_ENTERED:
        yield from paths_in(definitions[name], definitions, path)
    for option in (*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])):
        yield from paths_in(option, definitions, path)
    for inner in ("items", "additionalProperties"):
        yield from paths_in(node.get(inner), definitions, (*path, ANY))
    for key, inner in node.get("properties", {}).items():
        yield (*path, key)
        if not is_left_out((*path, key)):
            yield from paths_in(inner, definitions, (*path, key))


def has(item, path):
    if not path:
        return True
    if path[0] is not ANY:
        return isinstance(item, dict) and path[0] in item and has(item[path[0]], path[1:])
    inner = item.values() if isinstance(item, dict) else item if isinstance(item, list) else []
    return any(has(it, path[1:]) for it in inner)


@pytest.fixture(scope="module")
def schema_paths():
    command = [sys.executable, "-m", "microsim", "schema", "individual"]
    schema = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return list(paths_in(schema, schema["$defs"]))


def test_every_key_of_the_schema_is_generated_or_left_out_for_a_reason(schema_paths):
    scenarios, generated = [scenario(seed) for seed in CANDIDATES], defaultdict(bool)
    for path in schema_paths:
        generated[name_of(path)] |= any(has(it, path) for it in scenarios)
    left_out = {name_of(path) for path in schema_paths if is_left_out(path)}
    missing = sorted(name for name in generated.keys() - left_out if not generated[name])
    assert not missing, f"Add {missing} to the generator and the simulator, or to LEFT_OUT: see __init__.py."
    assert not [name for name in left_out if generated[name]], "These are generated, so take them out of LEFT_OUT."


def test_every_key_that_is_left_out_is_still_in_the_schema(schema_paths):
    assert set(LEFT_OUT) <= {name for path in schema_paths for name in (name_of(path), f"*.{path[-1]}")}


def test_the_reference_simulator_imports_nothing_from_microsim():
    files = Path(__file__).with_name("simulator").glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {it.name for node in nodes if isinstance(node, ast.Import) for it in node.names}
    assert "numpy" in modules
    assert not [name for name in modules if name.startswith("microsim")]
