"""A scenario, resolved once and built into a model as often as needed."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microsim.errors import Place
from microsim.explain import validated
from microsim.model import Model
from microsim.scenario.bundles import Resolver, file_at, locate
from microsim.scenario.documents import Document, adopt
from microsim.scenario.overrides import Override, overrides_of
from microsim.scenario.plugins import Plugin, find_model, read_plugins
from microsim.scenario.uncertain import central, find_uncertain
from microsim.settings import Settings
from microsim.tables import Table
from microsim.text import key_places, place_of, written

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    """A scenario with its bundles and overrides resolved. It pickles, so a worker can build it."""

    name: str
    document: Document
    files: Mapping[Path, str]
    """The YAML files that were read, the scenario's own first, each with its SHA-256."""
    plugins: tuple[Plugin, ...]
    overridden: tuple[str, ...]
    """The keys that differ from what those files say."""
    idle: tuple[Override, ...]
    """Removals of keys that were not there."""

    def build(self, document: Document | None = None) -> Model:
        """Validate the central values, or a variant of the document such as one draw. No file is read."""
        document = central(self.document, find_uncertain(self.document)) if document is None else document
        context = {"plugins": list(dict.fromkeys(plugin.module() for plugin in self.plugins))}
        model = validated(_model_of(document), document, context)
        for removal in self.idle:
            removal.demand_known(model)
        return model

    def warnings(self, model: Model) -> list[str]:
        """What was assumed in the tables that `model` has read, so ask once it has been checked or run."""
        tables = (table for _, table in having(model, "file") if isinstance(table, Table))
        return list(dict.fromkeys(doubt for table in tables for doubt in table._doubts))


def load(source: Source, overrides: Mapping[str, Any] | Iterable[Override] | None = None) -> Scenario:
    """Resolve a bundled name, a path or a dict, then make the overrides in order."""
    changes = overrides_of(overrides) if isinstance(overrides, Mapping) else list(overrides or ())
    overridden = tuple(change.key for change in changes)
    resolver = Resolver()
    if isinstance(source, Mapping):
        name, document = "scenario", resolver.extend(adopt(source, Place(), Path.cwd()), "scenarios")
    else:
        reference = written(os.fspath(source), Place(), Path.cwd())
        path = (reference and file_at(reference.path())) or locate(reference, "scenarios")
        name = path.resolve().parent.name if path.stem == "scenario" else path.stem
        document = resolver.read(path, "scenarios")

    idle: list[Override] = []

    def changed(change: Override, closed: Collection[str] = ()) -> Document:
        if (result := change.apply(document, closed)) is document and change.value is None:
            idle.append(change)
        return result

    # The model says which keys hold bundles, and a bundle that is about to be replaced need not exist.
    while changes and changes[0].key.isidentifier():
        document = changed(changes.pop(0))
    for change in changes:
        if change.key == "model":
            document = change.apply(document)
    bundles = _model_of(document).bundles
    collections = [key.removesuffix(".*") for key in bundles if key.endswith(".*")]
    document = resolver.resolve(document, bundles)
    for change in changes:
        document = resolver.resolve(changed(change, collections), bundles)
    return Scenario(name, document, resolver.files, read_plugins(document), overridden, tuple(idle))


def having(value: Any, field: str, key: str = "") -> Iterator[tuple[str, Settings]]:
    """Every `Settings` that has this field, by its dotted key."""
    if isinstance(value, Settings):
        if field in type(value).model_fields:
            yield key, value
        value = {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, dict | list | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from having(item, field, f"{key}.{step}".lstrip("."))


def _model_of(document: Document) -> type[Model]:
    return find_model(document.get("model"), key_places(document).get("model") or place_of(document))
