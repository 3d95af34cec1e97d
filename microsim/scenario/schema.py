"""A JSON Schema of scenario files as they are written, for editors to complete and check them."""

import ast
import inspect
import textwrap
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from microsim.scenario.bundles import bundled
from microsim.scenario.common import CommonKeys
from microsim.scenario.uncertain import Distribution

Schema = dict[str, Any]


class _Lenient(GenerateJsonSchema):
    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        return {"not": {}}  # such as a frame, which no file can hold

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().function_before_schema(schema)
        if "json_schema_input_schema" in schema or schema["schema"]["type"].startswith(("model", "function")):
            return described
        return {"anyOf": [described, {}]}  # the field's validator accepts short forms that it does not declare

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        described, model = super().model_schema(schema), schema["cls"]
        for name, field in model.model_fields.items():
            key = described.get("properties", {}).get(field.alias or name)
            owner = next(base for base in model.__mro__ if name in inspect.get_annotations(base))
            if key is not None and field.description is None and (text := _field_docstrings(owner).get(name)):
                key["description"] = text
        return described

    def emit_warning(self, kind: Any, detail: str) -> None:
        return None


@cache
def _field_docstrings(model: type) -> dict[str, str]:
    """Pydantic can find these too, but only as each class is defined, which every command would pay for."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):  # installed without its source
        return {}
    found = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


def schema_of(models: Mapping[str, type[CommonKeys]]) -> Schema:
    """The schema of a scenario for any of these models, by name."""
    modes = [(model, "validation") for model in (*models.values(), Distribution)]
    roots, whole = models_json_schema(modes, schema_generator=_Lenient)  # type: ignore[arg-type]
    uncertain = roots[Distribution, "validation"]
    definitions: Schema = {
        name: definition if uncertain["$ref"].endswith(f"/{name}") else _or_uncertain(definition, uncertain)
        for name, definition in whole["$defs"].items()
    }
    for name, definition in definitions.items():
        if "file" in definition.get("properties", {}):
            definitions[name] = {"anyOf": [{"type": ["number", "string"]}, definition]}
    choices = []
    for name, model in models.items():
        root = _usable(roots[model, "validation"], definitions, "scenarios")
        root["properties"]["model"] = {"const": name}
        for key, kind in model.bundles.items():
            _accept_bundles(root, key.split("."), definitions, kind)
        choices.append(root)
    scenario = choices[0] if len(choices) == 1 else {"anyOf": choices}
    return {"$schema": _Lenient.schema_dialect, **scenario, "title": "microsim scenario", "$defs": definitions}


def _or_uncertain(schema: Any, uncertain: Schema) -> Any:
    """Wherever a number or a collection of numbers may stand, so may a distribution."""
    if isinstance(schema, list):
        return [_or_uncertain(item, uncertain) for item in schema]
    if not isinstance(schema, dict):
        return schema
    own = {key: item if key == "default" else _or_uncertain(item, uncertain) for key, item in schema.items()}
    kinds = (schema, schema.get("items"), schema.get("additionalProperties"))
    if any(isinstance(kind, dict) and kind.get("type") in ("number", "integer") for kind in kinds):
        return {key: own[key] for key in ("description", "default") if key in own} | {"anyOf": [own, uncertain]}
    return own


def _name_or_path(kind: str) -> Schema:
    return {"type": "string", "examples": list(bundled(kind)), "description": "A bundled name or a YAML file."}


def _branches(schema: Schema, definitions: Schema) -> list[Schema]:
    """The alternatives that a schema allows, with references followed."""
    if "$ref" in schema:
        return _branches(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        return [branch for one in alternatives for branch in _branches(one, definitions)]
    return [schema]


def _usable(schema: Schema, definitions: Schema, kind: str) -> Schema:
    """A mapping that may say `use`, and then needs no other key, and may have dotted ones."""
    mapping = dict(_branches(schema, definitions)[0])
    if "properties" in mapping:
        required = [key for key in mapping.pop("required", []) if key != "name"]
        dotted = rf"^({'|'.join(mapping['properties'])})\."
        mapping["properties"] = {**mapping["properties"], "use": _name_or_path(kind)}
        alone = {"required": required, "propertyNames": {"not": {"pattern": dotted}}}
        mapping |= {"patternProperties": {dotted: {}}, "if": {"not": {"required": ["use"]}}, "then": alone}
    return mapping


def _accept_bundles(parent: Schema, steps: list[str], definitions: Schema, kind: str) -> None:
    field = parent.get("properties", {}).get(steps[0], {})
    branches = _branches(field, definitions)
    if steps[1:] not in ([], ["*"]):
        for branch in branches:
            _accept_bundles(branch, steps[1:], definitions, kind)
        return
    if many := steps[1:] == ["*"]:
        items = [branch.get("additionalProperties") for branch in branches]
        branches = [one for item in items if isinstance(item, dict) for one in _branches(item, definitions)] or [{}]
    allowed: list[Schema] = [_name_or_path(kind), *(_usable(branch, definitions, kind) for branch in branches)]
    if many:
        by_name = {"type": "object", "additionalProperties": {"anyOf": [*allowed, {"type": "null"}]}}
        allowed = [allowed[0], {"type": "array", "items": {"anyOf": allowed}}, by_name]
    parent["properties"][steps[0]] = {"description": field.get("description", ""), "anyOf": allowed}
