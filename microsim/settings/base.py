"""The base of everything that a user declares in YAML."""

from contextvars import ContextVar
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, PrivateAttr, ValidationError, model_validator

from microsim.errors import InputError, Place
from microsim.settings.explain import explain
from microsim.settings.text import Text, beneath, key_places, place_of, written

VALIDATED: ContextVar[dict[tuple[type, int], tuple[Any, "Settings"]] | None] = ContextVar("validated", default=None)
"""While it is set, each mapping is validated once, by its identity: so a draw rebuilds only what it changes."""


class Settings(BaseModel):
    """Typed keys of a scenario. Unknown keys are refused, and each key remembers where it was written.

    A field named `file` is an input: it is relative to the YAML file that names it, and is copied into the run folder.
    A docstring under a field describes it in `microsim schema`.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, validate_by_name=True, defer_build=True)

    # Field name -> place, and "" -> the place of the mapping itself.
    _places: dict[str, Place] = PrivateAttr(default_factory=dict)

    def place(self, key: str = "") -> Place:
        """Where `key` was written, or else where these settings were."""
        return self._places.get(key) or self._places.get("") or Place(key=key or None)

    def refuse(self, key: str, problem: str, cure: str) -> InputError:
        """An error to raise about `key` ("" for these settings as a whole)."""
        return InputError(problem, cure, self.place(key))

    @model_validator(mode="wrap")
    @classmethod
    def _remember_places(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return validate(data)
        known, given = VALIDATED.get(), data
        if known is not None and (found := known.get((cls, id(given)))) and isinstance(found[1], cls):
            return found[1]
        fields = cls.model_fields
        if "file" in fields:
            data = _with_absolute_file(data)
        try:
            settings = validate(data)
        except ValidationError as error:
            raise explain(error, data, [field.alias or name for name, field in fields.items()]) from None
        mapping = data if isinstance(data, dict) else {}
        places = key_places(mapping)
        if own := place_of(data):
            places[""] = own
        for name, field in fields.items():
            key = field.alias if field.alias and field.alias in mapping else name
            value = settings.__dict__.get(name)
            if key in places:
                places[name] = places[key]
                _hand_down(value, mapping[key], places[key])
            if isinstance(mapping.get(key), bool) and type(value) in (int, float):
                raise InputError("This needs a number, not true or false.", "Give a number.", places.get(key))
        settings._places = places
        if known is not None and place_of(given):  # others are placed by their parents, so cannot be shared
            known[cls, id(given)] = given, settings
        return settings


def _with_absolute_file(data: Any) -> Any:
    if isinstance(data, Text):
        return written(str(data.path()), data.place, data.folder)
    if isinstance(data, dict) and isinstance(files := data.get("file"), list):
        return {**data, "file": [_with_absolute_file(file) for file in files]}
    if isinstance(data, dict) and isinstance(data.get("file"), Text):
        return {**data, "file": _with_absolute_file(data["file"])}
    return data


def _hand_down(value: Any, data: Any, place: Place) -> None:
    """Place the settings that were written with no text of their own, such as a table that is a bare number."""
    if isinstance(value, Settings):
        if not value._places:
            value._places = {"": place}
    elif isinstance(value, dict):
        mapping = data if isinstance(data, dict) else {}
        places = key_places(mapping)
        for key, item in value.items():
            if isinstance(item, Settings | dict | list | tuple):
                _hand_down(item, mapping.get(key), places.get(key, place))
    elif isinstance(value, list | tuple):
        items = data if isinstance(data, list) and len(data) == len(value) else [None] * len(value)
        for index, (item, source) in enumerate(zip(value, items, strict=True)):
            if isinstance(item, Settings | dict | list | tuple):
                _hand_down(item, source, place_of(source) or beneath(place, index))
