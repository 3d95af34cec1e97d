"""The layout that every model's `summary` and age bands share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.results.long import long_table

BASELINE = "baseline"
Axis = Mapping[str, Sequence[Any]]


def age_axis(firsts: Sequence[int], last: int | None = None) -> Axis:
    """Bands from their first ages. The oldest is open unless it has a `last` age."""
    return {"age": firsts, "age_end": [*(first - 1 for first in firsts[1:]), last]}


def summary_table(
    keys: Sequence[Axis], units: Mapping[str, str], value: Floats, difference: Floats, error: Floats | None = None
) -> pl.DataFrame:
    """Arrays have the axes of `keys`, then one of the measures in `units`. The `error` is Monte Carlo's."""
    error = np.full(value.shape, np.nan) if error is None else error
    measures = {"measure": list(units), "unit": list(units.values())}
    return long_table([*keys, measures], {"value": value, "difference": difference, "difference_se": error})
