"""A user's process, as an arm lists it and as it runs."""

import copy
import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any, ClassVar, Self, get_origin, get_type_hints

import numpy as np
from pydantic import ConfigDict, create_model

from microsim.engine import Column, People, Process, Year
from microsim.errors import InputError
from microsim.models.individual.policies.policy import Context, Scheduled


class Plugged(Process):
    """A user's process, stepping only in the years that the scenario gives it."""

    def __init__(self, process: Process, years: range, doubts: Sequence[str]) -> None:
        self.process, self.years, self.doubts = process, years, doubts
        columns = {name: it.widened() if isinstance(it, Column) else it for name, it in process.columns.items()}
        vars(self).update(stage=process.stage, columns=columns)

    def enter(self, people: People, year: Year) -> None:
        self._watch(self.process.enter, people, year)

    def step(self, people: People, year: Year) -> None:
        if year.number in self.years:
            self._watch(self.process.step, people, year)

    def _watch(self, method: Callable[[People, Year], None], people: People, year: Year) -> None:
        people.remarks.clear()
        method(people, year)
        for kind, subject in people.remarks:
            year.note(kind, subject)

    def fresh(self) -> Self:
        mine = copy.copy(self)
        mine.process = self.process.fresh()
        return mine


class _Parameters(Scheduled):
    """The base of the settings that are made from a user's process's annotations."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    kind_of_process: ClassVar[type[Process]]

    def build(self, name: str, context: Context) -> Process:
        parameters = {key: getattr(self, key) for key in type(self).model_fields if key not in Scheduled.model_fields}
        process = _made(self.kind_of_process, parameters)
        doubts = list(self._dropped(process, parameters))
        for key, value in parameters.items():
            vars(process).setdefault(key, value)
        return Plugged(process, self.years(context), doubts)

    def _dropped(self, process: Process, parameters: Mapping[str, Any]) -> Iterator[str]:
        """Parameters that the class's own `__init__` did not keep as the scenario gave them."""
        for key, given in parameters.items():
            kept, is_lost = getattr(process, key, given), key not in vars(process)
            if key in self.model_fields_set and (is_lost or np.isscalar(kept)) and not np.array_equal(kept, given):
                used = "so it was set afterwards" if is_lost else f"but makes it {kept!r}"
                yield (
                    f"{self.place(key)}: the `__init__` of {type(process).__name__} does not keep the scenario's "
                    f"'{key}', {used}. Let it call `super().__init__(**parameters)`, and leave them as they are."
                )


def _made(kind: type[Process], parameters: Mapping[str, Any]) -> Process:
    """An instance, given as many of the parameters as its `__init__` takes."""
    takes = inspect.signature(kind).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in takes.values())
    return kind(**{key: value for key, value in parameters.items() if takes_all or key in takes})


def settings_for(kind: type[Process]) -> type[_Parameters]:
    own = get_type_hints(Process).keys()
    fields: dict[str, Any] = {
        key: (hint, getattr(kind, key, ...))
        for key, hint in get_type_hints(kind).items()
        if key not in own and not key.startswith("_") and get_origin(hint) is not ClassVar
    }
    if taken := fields.keys() & {*Scheduled.model_fields, *dir(_Parameters)}:
        raise InputError(f"{kind.__name__} cannot have a parameter called '{min(taken)}'.", "Rename it.")
    if kind.step is Process.step:
        raise InputError(f"{kind.__name__} does nothing.", "Give it a method step(self, people, year).")
    settings = create_model(kind.__name__, __base__=_Parameters, **fields)
    settings.kind_of_process = kind
    return settings


def processes_in(modules: Sequence[ModuleType], taken: Collection[str]) -> dict[str, type[Process]]:
    """Each under its class's name in snake case."""
    found: dict[str, type[Process]] = {}
    for module in modules:
        for name, kind in vars(module).items():
            if isinstance(kind, type) and issubclass(kind, Process) and kind is not Process:
                key = snake(name)
                if found.setdefault(key, kind) is not kind or key in taken:
                    raise InputError(f"{module.__file__}: there is another policy called '{key}'.", f"Rename {name}.")
    return found


def snake(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
