"""Arrays as long tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray


def long_table(axes: Sequence[Mapping[str, Sequence[Any]]], values: Mapping[str, NDArray[Any]]) -> pl.DataFrame:
    """A row for each combination of the axes. An axis may label its positions with several columns."""
    sizes = [len(next(iter(axis.values()))) for axis in axes]
    if 1 < sizes[0] <= 16 and np.prod(sizes[1:]) > 10_000:  # the parts share their other labels' memory
        rest, parts = long_table(axes[1:], {}), {name: np.reshape(it, (sizes[0], -1)) for name, it in values.items()}
        firsts = long_table(axes[:1], {})
        return pl.concat(
            rest.select(*(pl.lit(it[n], it.dtype).alias(it.name) for it in firsts), pl.all()).with_columns(
                pl.Series(name, each[n], pl.Float64, nan_to_null=True) for name, each in parts.items()
            )
            for n in range(sizes[0])
        )
    columns = []
    for n, axis in enumerate(axes):
        inner, outer = int(np.prod(sizes[n + 1 :])), int(np.prod(sizes[:n]))
        positions = pl.Series(np.tile(np.repeat(np.arange(sizes[n], dtype=np.uint32), inner), outer))
        for name, labels in axis.items():
            dtype = pl.Int32 if name in ("year", "cycle", "age", "age_end", "batch", "draw") else pl.String
            columns.append(pl.Series(name, list(labels), dtype).gather(positions))
    columns += [pl.Series(name, np.ravel(each), pl.Float64, nan_to_null=True) for name, each in values.items()]
    return pl.DataFrame(columns)
