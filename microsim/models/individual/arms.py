"""An arm's list of actions: built-in policies, and processes from a user's own files."""

import copy
import re
from collections import Counter
from collections.abc import Sequence
from types import ModuleType
from typing import Any, ClassVar, Self, get_origin, get_type_hints

from pydantic import ConfigDict, PrivateAttr, ValidationInfo, create_model, field_validator, model_validator

from microsim.engine import People, Process, Year
from microsim.errors import InputError, nearest
from microsim.models.individual import policy_kinds
from microsim.models.individual.intervention_file import FromFile
from microsim.models.individual.policy import Context, Scheduled
from microsim.settings import Settings


class _InYears(Process):
    """A user's process, stepping only in the years that the scenario gives it."""

    def __init__(self, process: Process, years: range) -> None:
        self.process, self.years = process, years
        vars(self).update(stage=process.stage, columns=process.columns)

    def enter(self, people: People, year: Year) -> None:
        self.process.enter(people, year)

    def step(self, people: People, year: Year) -> None:
        if year.number in self.years:
            self.process.step(people, year)

    def fresh(self) -> Self:
        mine = copy.copy(self)
        mine.process = self.process.fresh()
        return mine


class _Plugged(Scheduled):
    """The base of the settings that are made from a user's process's annotations."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    kind_of_process: ClassVar[type[Process]]

    def build(self, name: str, context: Context) -> Process:
        parameters = {key: getattr(self, key) for key in type(self).model_fields if key not in Scheduled.model_fields}
        return _InYears(self.kind_of_process(**parameters), self.years(context))


def _settings_for(kind: type[Process]) -> type[_Plugged]:
    own = get_type_hints(Process).keys()
    fields: dict[str, Any] = {
        key: (hint, getattr(kind, key, ...))
        for key, hint in get_type_hints(kind).items()
        if key not in own and not key.startswith("_") and get_origin(hint) is not ClassVar
    }
    if taken := fields.keys() & {*Scheduled.model_fields, *dir(_Plugged)}:
        raise InputError(f"{kind.__name__} cannot have a parameter called '{min(taken)}'.", "Rename it.")
    if kind.step is Process.step:
        raise InputError(f"{kind.__name__} does nothing.", "Give it a method step(self, people, year).")
    settings = create_model(kind.__name__, __base__=_Plugged, **fields)
    settings.kind_of_process = kind
    return settings


def _processes_in(modules: Sequence[ModuleType]) -> dict[str, type[Process]]:
    """Each under its class's name in snake case."""
    found: dict[str, type[Process]] = {}
    for module in modules:
        for name, kind in vars(module).items():
            if isinstance(kind, type) and issubclass(kind, Process) and kind is not Process:
                key = _snake(name)
                if found.setdefault(key, kind) is not kind or key in Action.model_fields:
                    raise InputError(f"{module.__file__}: there is another policy called '{key}'.", f"Rename {name}.")
    return found


def _snake(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


class Action(Settings):
    """One key: a built-in policy, or the name of a process in `plugins`."""

    model_config = ConfigDict(extra="allow")

    cessation: policy_kinds.Cessation | None = None
    remove_risk: policy_kinds.RemoveRisk | None = None
    shift: policy_kinds.Shift | None = None
    cap: policy_kinds.Cap | None = None
    set_level: policy_kinds.SetLevel | None = None
    transition: policy_kinds.Transition | None = None
    multiply: policy_kinds.Multiply | None = None
    intervention: FromFile | None = None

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
            plugged = _processes_in((info.context or {}).get("plugins", ()))
            if _snake(key) not in plugged:
                cure = f"{nearest(key, [*type(self).model_fields, *plugged])} Your own go in a file under `plugins`."
                raise self.refuse(key, f"Unknown policy '{key}'.", cure)
            key, value = _snake(key), _settings_for(plugged[_snake(key)]).model_validate(value)
        self._chosen = key, value
        return self


def named(actions: Sequence[Action]) -> dict[str, Scheduled]:
    """An arm's policies by name. A policy of the same name in another arm has the same luck."""
    seen: Counter[str] = Counter()
    found: dict[str, Scheduled] = {}
    for action in actions:
        kind, settings = action._chosen
        seen[kind] += settings.name is None
        name = settings.name or (kind if seen[kind] == 1 else f"{kind}_{seen[kind]}")
        if name in found:
            raise settings.refuse("name", f"Two policies in one arm are called '{name}'.", "Rename one.")
        found[name] = settings
    return found
