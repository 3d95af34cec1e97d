"""Plots as Vega-Lite specifications."""

import copy
from typing import Any

import altair as alt

from microsim.models.plotting import THEME


def specification(plot: alt.Chart | alt.LayerChart) -> dict[str, Any]:
    """A plot in the report's look, lacking only its rows and its width."""
    spec = plot.properties(data=alt.NamedData(name="rows")).to_dict(validate=False)
    spec["config"] = copy.deepcopy(THEME) | {key: own for key, own in spec.get("config", {}).items() if key != "view"}
    spec.setdefault("height", 260)
    for layer in spec.get("layer", ()):  # Altair gives an empty table to a layer that has none
        layer.pop("data", None)
    spec.pop("datasets", None)
    return spec


def with_unit(spec: Any, unit: str) -> Any:
    """The specification with `{unit}` filled in."""
    if isinstance(spec, dict):
        return {key: with_unit(value, unit) for key, value in spec.items()}
    if isinstance(spec, list):
        return [with_unit(value, unit) for value in spec]
    return spec.replace("{unit}", unit).replace(" ()", "") if isinstance(spec, str) and "{unit}" in spec else spec
