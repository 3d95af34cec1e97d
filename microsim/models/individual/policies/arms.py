"""An arm's list of actions: built-in policies, and processes from a user's own files."""

from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Self

from pydantic import ConfigDict, PrivateAttr, ValidationInfo, create_model, field_validator, model_validator

from microsim.errors import nearest
from microsim.models.individual.policies.intervention import FromFile
from microsim.models.individual.policies.plugged import processes_in, settings_for, snake
from microsim.models.individual.policies.policy import Scheduled
from microsim.settings import Settings


def _kinds() -> dict[str, type[Scheduled]]:
    """Each class in this package that sets its own `key`."""
    modules = [import_module(f"{__package__}.{it.name}") for it in iter_modules(import_module(__package__).__path__)]
    found = (it for module in modules for it in vars(module).values() if isinstance(it, type))
    return {it.key: it for it in found if issubclass(it, Scheduled) and "key" in vars(it)}


_fields: dict[str, Any] = {key: (kind | None, None) for key, kind in sorted(_kinds().items())}
_BuiltIn: Any = create_model("BuiltIn", __base__=Settings, **_fields)


class Entry(_BuiltIn):
    """One key: a built-in policy, or the name of a process in `plugins`."""

    model_config = ConfigDict(extra="allow")

    _chosen: tuple[str, Scheduled] = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {given: {}}
        return {key: {} if it is None else it for key, it in given.items()} if isinstance(given, dict) else given

    @field_validator("intervention", mode="before", json_schema_input_type=str | FromFile | None)
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _choose(self, info: ValidationInfo) -> Self:
        given = {key: value for key, value in self if value is not None}
        if len(given) != 1:
            cure = "Start each policy with its own dash, and indent its keys under its name."
            raise self.refuse("", f"An item of an arm has {len(given)} keys: {', '.join(given) or 'none'}.", cure)
        ((key, value),) = given.items()
        if key not in type(self).model_fields:
            plugged = processes_in((info.context or {}).get("plugins", ()), type(self).model_fields)
            if snake(key) not in plugged:
                cure = f"{nearest(key, [*type(self).model_fields, *plugged])} Your own go in a file under `plugins`."
                raise self.refuse(key, f"Unknown policy '{key}'.", cure)
            key, value = snake(key), settings_for(plugged[snake(key)]).model_validate(value)
        self._chosen = key, value
        return self

    @property
    def chosen(self) -> tuple[str, Scheduled]:
        """Its kind and its settings."""
        return self._chosen


def named(actions: Sequence[Entry]) -> dict[str, Scheduled]:
    """An arm's policies by name. A policy of the same name in another arm has the same luck."""
    seen: Counter[str] = Counter()
    found: dict[str, Scheduled] = {}
    for action in actions:
        kind, settings = action.chosen
        seen[kind] += settings.name is None
        name = settings.name or (kind if seen[kind] == 1 else f"{kind}_{seen[kind]}")
        if name in found:
            raise settings.refuse("name", f"Two policies in one arm are called '{name}'.", "Rename one.")
        found[name] = settings
    return found
