"""A scenario, resolved once and built into a model as often as needed."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from microsim.errors import Place
from microsim.scenario.bundles import Resolver, collections, file_at, locate
from microsim.scenario.common import AnyModel, CommonKeys
from microsim.scenario.documents import Document, adopt
from microsim.scenario.losses import losses
from microsim.scenario.overrides import Override, overrides_of
from microsim.scenario.plugins import Plugin, read_plugins
from microsim.scenario.uncertain import central, find_uncertain
from microsim.settings import Settings
from microsim.settings.explain import validated
from microsim.settings.text import written
from microsim.tables import Table

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Scenario(Generic[AnyModel]):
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
    model_of: Callable[[Document], type[AnyModel]]

    def build(self, document: Document | None = None) -> AnyModel:
        """Validate the central values, or a variant of the document such as one draw. No file is read."""
        document = central(self.document, find_uncertain(self.document)) if document is None else document
        context = {"plugins": list(dict.fromkeys(plugin.module() for plugin in self.plugins))}
        model = validated(self.model_of(document), document, context)
        for removal in self.idle:
            removal.demand_known(model)
        return model

    @contextmanager
    def warning(self, model: CommonKeys, warn: Callable[[str], None]) -> Iterator[None]:
        """Round a check or a run: warn first of what replaced keys have dropped, and last of what tables assumed."""
        for message in losses(self.document, model):
            warn(message)
        tables = [table for _, table in having(model, "file") if isinstance(table, Table)]
        try:
            yield
        finally:  # what was assumed may explain a refusal
            for message in dict.fromkeys(doubt for table in tables for doubt in table._doubts):
                warn(message)


def resolve(
    source: Source,
    overrides: Mapping[str, Any] | Iterable[Override] | None,
    model_of: Callable[[Document], type[AnyModel]],
) -> Scenario[AnyModel]:
    """Resolve a bundled name, a path or a dict, then make the overrides in order. `model_of` finds its model."""
    changes = overrides_of(overrides) if isinstance(overrides, Mapping) else list(overrides or ())
    overridden = tuple(change.key for change in changes)
    resolver = Resolver(model_of)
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
    bundles = model_of(document).bundles
    document = resolver.resolve(document, bundles)
    for change in changes:
        document = resolver.resolve(changed(change, collections(bundles)), bundles)
    return Scenario(name, document, resolver.files, read_plugins(document), overridden, tuple(idle), model_of)


def having(value: Any, field: str, key: str = "") -> Iterator[tuple[str, Settings]]:
    """Every `Settings` that has this field, by its dotted key."""
    if isinstance(value, Settings):
        if field in type(value).model_fields:
            yield key, value
        private = (value.__pydantic_private__ or {}).values() if value.model_extra else ()
        value = {name: getattr(value, name) for name in type(value).model_fields}
        # A plug-in's key is no field. Its settings are kept privately, paired with its name.
        value |= dict(pair for pair in private if isinstance(pair, tuple) and len(pair) == 2)
    if isinstance(value, dict | list | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from having(item, field, f"{key}.{step}".lstrip("."))
