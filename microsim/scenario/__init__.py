"""From a scenario file to a model: `load` resolves it once, and `Scenario.build` validates it, once for each draw."""

from microsim.scenario.bundles import bundled, bundled_kinds
from microsim.scenario.documents import read_document, write_document
from microsim.scenario.draws import Draws
from microsim.scenario.loading import Scenario, Source, load
from microsim.scenario.overrides import Override, overrides_of, parse_override
from microsim.scenario.plugins import find_model, installed_models
from microsim.scenario.portable import copy_out
from microsim.scenario.sampler import Sampler
from microsim.scenario.schema import json_schema

__all__ = [
    "Draws",
    "Override",
    "Sampler",
    "Scenario",
    "Source",
    "bundled",
    "bundled_kinds",
    "copy_out",
    "find_model",
    "installed_models",
    "json_schema",
    "load",
    "overrides_of",
    "parse_override",
    "read_document",
    "write_document",
]
