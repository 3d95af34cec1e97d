"""The installed kinds of model, and scenarios loaded as one of them."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from microsim.errors import InputError, Place, nearest
from microsim.models.interface import Model
from microsim.scenario import Override, Scenario, Source, resolve
from microsim.scenario.documents import Document
from microsim.scenario.schema import Schema, schema_of
from microsim.settings.text import key_places, place_of


def load(source: Source, overrides: Mapping[str, Any] | Iterable[Override] | None = None) -> Scenario[Model]:
    """The scenario at a bundled name, a path or a dict, for the installed model that it names."""
    return resolve(source, overrides, model_of)


def json_schema(names: Iterable[str]) -> Schema:
    """The schema of a scenario for any of the named models."""
    return schema_of({name: find_model(name) for name in names})


def installed_models() -> dict[str, EntryPoint]:
    """The kinds of model by name. None of them is imported."""
    return {point.name: point for point in sorted(entry_points(group="microsim.models"), key=lambda one: one.name)}


def model_of(document: Document) -> type[Model]:
    return find_model(document.get("model"), key_places(document).get("model") or place_of(document))


def find_model(name: Any, place: Place | None = None) -> type[Model]:
    """Import the model that a scenario's `model` key names."""
    if not isinstance(name, str):
        raise InputError("The scenario names no `model`.", nearest("", installed_models()), place)
    try:
        return _import_model(str(name))
    except InputError as error:
        raise InputError(error.problem, error.cure, place) from error.__cause__


@cache
def _import_model(name: str) -> type[Model]:
    models = installed_models()
    if name not in models:
        raise InputError(f"No model '{name}' is installed.", nearest(name, models))
    cure = "Install the package that provides it again."
    try:
        model = models[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"The model '{name}' cannot be loaded: {error}.", cure) from error
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"{models[name].value} is not a subclass of microsim.Model.", cure)
    return model
