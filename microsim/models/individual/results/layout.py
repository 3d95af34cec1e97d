"""Arrays by year × age × cell as long tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.plan.strata import Strata
from microsim.results.long import long_table
from microsim.results.summary import age_axis
from microsim.tables import SEXES


class Layout:
    """The strata of one area's tables."""

    def __init__(self, area: str, arms: Sequence[str], strata: Strata, bands: Sequence[int]) -> None:
        self.bands = bands
        self.arm = {"arm": arms}
        self.year = {"year": strata.years, "area": [area] * len(strata.years)}
        self.age = age_axis(bands)
        self.cell = {
            "sex": [sex for sex in SEXES for _ in strata.groups],
            "group": list(strata.groups) * len(SEXES),
        }

    def banded(self, values: Array) -> Array:
        """Sum the last axis but one into the bands. Newborns join the first."""
        sums = np.add.reduceat(values[..., :NEWBORN, :], self.bands, axis=-2, dtype=np.float64)
        sums[..., 0, :] += values[..., NEWBORN, :]
        return np.asarray(sums)

    def table(self, values: Mapping[str, Array], items: Mapping[str, Sequence[str]] | None = None) -> pl.DataFrame:
        """From arrays of arm × year × band × cell, or with `items` of arm × item × year × band × cell."""
        if items is None:
            return long_table([self.arm, self.year, self.age, self.cell], values)
        shape = [len(next(iter(axis.values()))) for axis in (self.arm, items, self.year, self.age, self.cell)]
        last = {name: np.moveaxis(np.reshape(each, shape), 1, -1) for name, each in values.items()}
        return long_table([self.arm, self.year, self.age, self.cell, items], last)
