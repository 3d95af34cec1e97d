"""Splitting a population into shards, each a small stratified copy of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.draws import event_key, odd_mix, split_mix
from microsim.engine.people import People

BATCHES = 16
LARGEST_SHARD = 400_000


def whole_people(expected: Array, offset: float) -> Array:
    """Round counts systematically: each is right on average over `offset` in [0, 1), and so is any run of them."""
    edges = np.floor(np.round(np.cumsum(expected), 6) + offset).astype(np.int64)
    return np.asarray(np.diff(edges, prepend=0).reshape(expected.shape))


@dataclass(frozen=True)
class Sample:
    """Everyone who is to be simulated in one area, apart from those who will be born."""

    area: str
    groups: Sequence[str]
    first_year: int
    seed: int
    scale: float
    """How many real people each simulated one stands for."""
    arrivals: Array
    """Whole people by wave × age × cell. Wave 0 starts the run; wave t + 1 immigrates at the end of year t."""
    whole: bool = False
    """Keep it as one shard, as a pilot does."""

    @property
    def years(self) -> int:
        return len(self.arrivals) - 1

    @property
    def cells(self) -> int:
        return int(self.arrivals.shape[2])

    @cached_property
    def shards(self) -> int:
        """A multiple of the batches that depends on the number of people alone."""
        if self.whole:
            return 1
        return BATCHES * max(1, -(-int(self.arrivals[0].sum()) // (BATCHES * LARGEST_SHARD)))

    @property
    def shard_size(self) -> float:
        return float(self.arrivals[0].sum() / self.shards)

    @cached_property
    def preceding(self) -> Array:
        """How many people come before each stratum, when all are dealt to the shards in turn."""
        return np.asarray(np.cumsum(self.arrivals).reshape(self.arrivals.shape) - self.arrivals)


class Shard:
    """The people of a sample who are dealt to shard `number`."""

    def __init__(self, sample: Sample, number: int) -> None:
        self.sample, self.number = sample, number
        self.salt = event_key(0, f"{sample.area}/shard", number)
        self._skipped = (number - sample.preceding) % sample.shards
        self.arrivals = (sample.arrivals - self._skipped + sample.shards - 1) // sample.shards
        # Cohorts are numbered from the youngest that the run can have, so that a wave's ages are one slice of them.
        years, by_age = sample.years, np.roll(self.arrivals.sum(axis=2), 1, axis=1)
        room = np.zeros(years + COHORTS, np.int64)
        for wave in range(years + 1):
            youngest = years - max(wave, 1)
            room[youngest : youngest + COHORTS] += by_age[wave]
        self.room = room[years:]
        self.later_arrivals = room[years - 1 :: -1] - by_age[1:, 0]

    def admit(self, people: People, wave: int) -> None:
        """Add a wave's people. Their ids come from the year, their stratum and their order in it."""
        sample = self.sample
        people.reserve(int(self.arrivals[wave, NEWBORN].sum()))
        origin = event_key(0, f"{sample.area}/arrivals", sample.first_year + wave)
        columns = (people.stored[name] for name in ("_id", "_present", "_cell"))
        _admit(origin, self.arrivals[wave], self._skipped[wave], sample.shards, people.end, *columns)


@kernel
def _admit(
    origin: np.uint64,
    counts: Array,
    skipped: Array,
    shards: int,
    end: Array,
    ids: Array,
    present: Array,
    cells: Array,
) -> None:
    for age in range(COHORTS):
        for cell in range(counts.shape[1]):
            stratum = split_mix(origin, age * 256 + cell)
            first, order = np.uint64(end[age]), skipped[age, cell]
            for k in range(counts[age, cell]):
                i = first + np.uint64(k)
                ids[i], present[i], cells[i] = odd_mix(stratum, order + k * shards), 1, cell
            end[age] += counts[age, cell]
