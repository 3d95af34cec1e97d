"""Pydantic's errors as plain messages, each with its place and cure."""

from collections.abc import Collection
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from microsim.errors import InputError, InputErrors, Place, each_problem, nearest
from microsim.settings.text import beneath, key_places, place_of

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text (in quotes if it looks like a number)",
    "bool": "true or false",
    "list": "a list, such as [a, b]",
    "tuple": "a list, such as [a, b]",
    "set": "a list, such as [a, b]",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
    "path": "the path of a file",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}

Steps = tuple[str | int, ...]
_Kind = TypeVar("_Kind", bound=BaseModel)


def validated(kind: type[_Kind], data: Any, context: Any = None) -> _Kind:
    """`data` as settings of this kind, or else an `InputError` with every problem in the order of the files."""
    try:
        return kind.model_validate(data, context=context)
    except ValidationError as error:
        problems = explain(error, data).errors
        raise InputErrors(sorted(problems, key=lambda one: (one.place.file or "", one.place.line or 0))) from None


def explain(error: ValidationError, data: Any, keys: Collection[str] = ()) -> InputErrors:
    """What is wrong with `data`, whose valid keys are `keys`."""
    found: list[tuple[Steps, InputError]] = []
    wanted: dict[Steps, tuple[Place, Any, list[str]]] = {}
    details = error.errors(include_url=False)
    unknown = [str(detail["loc"][-1]) for detail in details if detail["type"] == "extra_forbidden"]
    suggested = {nearest(name, keys) for name in unknown}
    for detail in details:
        steps, place = _locate(data, detail["loc"])
        kind, last = detail["type"], str(detail["loc"][-1]) if detail["loc"] else ""
        if kind == "extra_forbidden":
            cure = nearest(last, keys) if len(detail["loc"]) == 1 else "Remove it."
            found.append((steps, InputError(f"Unknown key '{last}'.", cure, place)))
        elif kind == "missing":
            if f"Did you mean '{last}'?" not in suggested:  # a misspelt key is one problem, not two
                what = "A value of the list" if last.isdigit() else f"The key '{last}'"
                found.append((steps, InputError(f"{what} is missing.", "Add it.", place)))
        elif expected := _expected(detail):
            wanted.setdefault(steps, (place, detail["input"], []))[2].append(expected)
        else:
            found += [(steps, one) for one in _raised(detail, place)]
    for steps, (place, value, choices) in wanted.items():
        # Every branch of a union complains. One that got further than the value's type is the one that was meant.
        if not any(other[: len(steps)] == steps for other in [*(at for at, _ in found), *(wanted.keys() - {steps})]):
            cure = f"Give {', or '.join(dict.fromkeys(choices))}."
            found.append((steps, InputError(f"{_show(value)} is not allowed here.", cure, place)))
    return InputErrors(one for _, one in found)


def _locate(data: Any, location: Steps) -> tuple[Steps, Place]:
    """Follow pydantic's location through the data, passing over the names of unions' branches."""
    steps: list[str | int] = []
    place = place_of(data) or Place()
    for step in location:
        if isinstance(data, dict) and step in data:
            place = key_places(data).get(str(step)) or beneath(place, step)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            place = place_of(data[step]) or beneath(place, step)
        else:
            continue
        data = data[step]
        steps.append(step)
    return tuple(steps), place


def _expected(detail: ErrorDetails) -> str | None:
    """What would have been accepted, where the value is simply of the wrong kind or size."""
    context = detail.get("ctx", {})
    if detail["type"] in ("literal_error", "enum"):
        return str(context["expected"])
    if bound := next((name for name in _BOUNDS if name in context), None):
        return f"a number that is {_BOUNDS[bound]} {context[bound]}"
    if detail["type"].endswith(("_type", "_parsing", "_from_float", "finite_number")):
        return _KINDS.get(detail["type"].split("_")[0])
    return None


def _raised(detail: ErrorDetails, place: Place) -> list[InputError]:
    """The errors that a validator raised, at `place` unless they know better."""
    context = detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InputErrors):  # from nested settings, which know their places if their data did
        return [_placed(one, place, known=place_of(detail["input"]) is not None) for one in cause.errors]
    if isinstance(cause, InputError):
        return [_placed(one, place, known=False) for one in each_problem(cause)]
    if detail["type"] == "union_tag_invalid":
        cure = nearest(context["tag"], [tag.strip("' ") for tag in context["expected_tags"].split(",")])
        return [InputError(f"Unknown {context['discriminator']}: '{context['tag']}'.", cure, place)]
    if detail["type"] == "union_tag_not_found":
        return [InputError(f"The key {context['discriminator']} is missing.", "Add it.", place)]
    message = str(cause or detail["msg"])
    return [InputError(message if message.endswith((".", "?")) else f"{message}.", "", place)]


def _placed(error: InputError, place: Place, *, known: bool) -> InputError:
    own = error.place
    if own.file or (own.key and (known or own.key.startswith(place.key or ""))):
        return error
    return InputError(error.problem, error.cure, place)


def _show(value: Any) -> str:
    if value is None:
        return "An empty value"
    if isinstance(value, dict | list):
        return "A mapping" if isinstance(value, dict) else "A list"
    if isinstance(value, str):
        return f"'{value[:60]}'"
    return str(value).lower() if isinstance(value, int | float) else f"A {type(value).__name__}"
