"""Counting people by level once policies have acted, which is the exposure that this year's diseases see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.tallies import count_levels
from microsim.engine.weighted import WeightedYear
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.ranks import ContinuousFactor

_NO_SUMS = np.zeros((0, 0, 0), np.int64)


@dataclass
class Exposures(SharedProcess):
    factors: Sequence[Factor]

    stage = Stage.BIRTHS

    def step(self, people: People, year: Year) -> None:
        for it in self.factors:
            counts, has_mean = year.counts(("levels", it.name), len(it.levels)), isinstance(it, ContinuousFactor)
            sums = year.counts(("codes", it.name), len(it.levels), np.int64) if has_mean else _NO_SUMS
            count_levels(year.runs, year.counts(("people",))[0], it.codes(people), it.edges, counts, sums)

    def expect(self, people: People, year: WeightedYear) -> None:
        for it in self.factors:
            codes, weights = it.codes(people), year.weights[: len(people)]
            year.counts(("levels", it.name), len(it.levels))[:] = year.total_by(codes, it.level_of, weights)
            if isinstance(it, ContinuousFactor):
                year.counts(("codes", it.name), len(it.levels))[:] = year.total_by(codes, it.level_of, weights * codes)
