"""From a scenario file to a model: `resolve` reads it once, and `Scenario.build` validates it for each draw."""

from microsim.scenario.bundles import bundled, bundled_kinds
from microsim.scenario.documents import read_document, write_document
from microsim.scenario.draws import Draws
from microsim.scenario.loading import Scenario, Source, resolve
from microsim.scenario.overrides import Override, overrides_of, parse_override
from microsim.scenario.portable import copy_out
from microsim.scenario.sampler import Sampler

__all__ = [
    "Draws",
    "Override",
    "Sampler",
    "Scenario",
    "Source",
    "bundled",
    "bundled_kinds",
    "copy_out",
    "overrides_of",
    "parse_override",
    "read_document",
    "resolve",
    "write_document",
]
