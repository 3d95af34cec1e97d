"""Changes to single keys: `--set key.path=value` and `overrides={...}`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from microsim.errors import InputError, Place, nearest
from microsim.scenario.documents import MAX_DEPTH, Document, adopt, overwrite, parse_yaml
from microsim.settings import Settings
from microsim.settings.text import Text, written
from microsim.tables import Table


@dataclass(frozen=True)
class Override:
    """A new value for the key at a dotted path. Paths within the value are relative to the working folder."""

    key: str
    value: Any
    origin: str = "overrides"
    in_document: bool = False
    """It is a dotted key beside `use`, so its key and value already know where they were written."""

    @property
    def place(self) -> Place:
        return self.key.place if self.in_document and isinstance(self.key, Text) else Place(self.origin, key=self.key)

    @property
    def steps(self) -> list[str]:
        return self.key.replace("[", ".").replace("]", "").split(".")

    def apply(self, document: Document, closed: Collection[str] = ()) -> Document:
        """The changed document, or the same object if it lacks the key to remove.

        The mappings at the paths in `closed` are not entered by a name that they lack.
        """
        steps = self.steps
        if not all(steps) or len(steps) > MAX_DEPTH:
            raise InputError("This is not the path of a key.", "Join keys with single dots.", self.place)
        changed: Document = self._set(document, steps, 0, closed)
        return changed

    def demand_known(self, settings: Settings) -> None:
        """Refuse a key that `settings` could not have. Validation never sees one that was absent and stays so."""
        node: Any = settings
        for depth, step in enumerate(self.steps):
            inside = within(node)
            if step not in inside:
                is_name = isinstance(node, dict | list)
                problem = f"'{'.'.join(self.steps[:depth])}' has no '{step}'." if is_name else f"Unknown key '{step}'."
                raise InputError(problem, nearest(step, inside), self.place)
            node = inside[step]

    def _set(self, node: Any, steps: list[str], depth: int, closed: Collection[str]) -> Any:
        if depth == len(steps):
            return self.value if self.in_document else adopt(self.value, self.place, Path.cwd())
        step, parent, last = steps[depth], ".".join(steps[:depth]), depth == len(steps) - 1
        removing = last and self.value is None
        if isinstance(node, list) and step not in Table.model_fields:
            if not step.isdecimal() or int(step) > len(node) - (removing or not last):
                cure = f"Follow it with a position, counting from 0: it has {len(node)} in all."
                raise InputError(f"'{parent}' is a list with no item '{step}'.", cure, self.place)
            index = int(step)
            new = [] if removing else [self._set(None if last else node[index], steps, depth + 1, closed)]
            if new and not last and new[0] is node[index]:
                return node
            return [*node[:index], *new, *node[index + 1 :]]
        mapping = node if isinstance(node, dict) else self._spelt_out(node)
        if step not in mapping:
            indexed = not last and steps[depth + 1].isdecimal()
            if indexed or (parent in closed and (removing or not last)) or (self.in_document and self.value is None):
                problem = f"'{parent}' has no '{step}'." if parent else f"There is no key '{step}' to change."
                raise InputError(problem, nearest(step, mapping), self.place)
            if self.value is None:
                return node
        elif removing:
            return {key: value for key, value in mapping.items() if key != step}
        value = self._set(mapping.get(step), steps, depth + 1, closed)
        if step in mapping and not last:
            return node if value is mapping[step] else {**mapping, step: value}
        key = written(step, self.place, Path.cwd())
        key.spelt = self.key
        return overwrite(mapping, {key: value})

    def _spelt_out(self, bare: Any) -> Document:
        """A table that was written as a bare number, path or rows, as the mapping that it is short for."""
        if bare is None:
            return {}
        key = "value" if isinstance(bare, int | float) else "file" if isinstance(bare, str) else "rows"
        return {written(key, getattr(bare, "place", self.place), Path.cwd()): bare}


def within(node: Any) -> dict[str, Any]:
    """What each step from a validated value leads to. Settings that were left out are stood for by their class."""
    if isinstance(node, dict | list):
        return {str(step): item for step, item in (node.items() if isinstance(node, dict) else enumerate(node))}
    values = dict(node) if isinstance(node, Settings) else {}
    for name, field in getattr(node if isinstance(node, type) else type(node), "model_fields", {}).items():
        kinds = (it for it in (field.annotation, *get_args(field.annotation)) if hasattr(it, "model_fields"))
        value = values.pop(name, None)
        values[field.alias or name] = next(kinds, None) if value is None else value
    return values


def overrides_of(changes: Mapping[str, Any] | None, **arguments: Any) -> list[Override]:
    """A caller's `overrides`, then those of its other arguments that were given, each for the key of its name."""
    given = [(key, value) for key, value in arguments.items() if value is not None]
    return [Override(key, value) for key, value in [*(changes or {}).items(), *given]]


def parse_override(assignment: str) -> Override:
    """The override that `--set key.path=value` asks for. The value is YAML."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    place = Place("--set", key=key)
    if not equals or not text:
        raise InputError("No value is given.", "Write --set key.path=value, or =null to remove a key.", place)
    return Override(key, parse_yaml(text, place, Path.cwd(), lines=False), "--set")
