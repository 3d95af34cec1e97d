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


class Shard:
    """The people of a sample who are dealt to shard `number`."""

    def __init__(self, sample: Sample, number: int) -> None:
        self.sample, self.number = sample, number
        self.salt = event_key(0, f"{sample.area}/shard", number)
        self._skipped, self.arrivals = np.empty((2, *sample.arrivals.shape), np.int64)
        years, room = sample.years, np.zeros(sample.years + COHORTS, np.int64)
        _deal(sample.arrivals, number, sample.shards, self._skipped, self.arrivals, room)
        self.room = room[years:]
        self.later_arrivals = room[years - 1 :: -1] - self.arrivals[1:, NEWBORN].sum(axis=1)

    def admit(self, people: People, wave: int) -> None:
        """Add a wave's people. Their ids come from the year, their stratum and their order in it."""
        sample = self.sample
        people.reserve(int(self.arrivals[wave, NEWBORN].sum()))
        origin = event_key(0, f"{sample.area}/arrivals", sample.first_year + wave)
        columns = (people.stored[name] for name in ("_id", "_present", "_cell"))
        _admit(origin, self.arrivals[wave], self._skipped[wave], sample.shards, people.end, *columns)


@kernel
def _deal(everyone: Array, number: int, shards: int, skipped: Array, dealt: Array, room: Array) -> None:
    """Deal people to the shards in turn, and note how many of each stratum go to others before this one's first.

    `room` numbers cohorts from the youngest that the run can have.
    """
    years, wait = len(everyone) - 1, number
    for wave in range(years + 1):
        for age in range(COHORTS):
            for cell in range(everyone.shape[2]):
                people = everyone[wave, age, cell]
                mine = (people - wait + shards - 1) // shards if people > wait else 0
                skipped[wave, age, cell], dealt[wave, age, cell] = wait, mine
                room[years - max(wave, 1) + (age + 1) % COHORTS] += mine
                wait += mine * shards - people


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
