"""What a process can do in a year: draw, count, tally and change hazards."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from microsim.engine.arrays import COHORTS, OLDEST, Array, Mask
from microsim.engine.draws import event_key, fill_uniforms, fill_uniforms_of, keep_by_chance
from microsim.engine.multipliers import Multipliers
from microsim.engine.notes import CHANGED, CHOSEN, ELIGIBLE, PLACES, Notes
from microsim.engine.people import People
from microsim.engine.shards import Shard
from microsim.engine.tallies import Key, Runs, Tallies, add_amounts, count_people, take_census
from microsim.errors import InputError


class Year:
    """The year being simulated, for one shard in one arm.

    A draw depends only on the seed, the process, the event's name, the year and the person. Using a name twice in a
    year gives the same luck twice.
    """

    count_type: type = np.int32

    def __init__(self, people: People, shard: Shard, tallies: Tallies, hazards: Mapping[str, int]) -> None:
        self.people, self.shard, self.tallies = people, shard, tallies
        self.multipliers = Multipliers(hazards)
        self.index = 0
        """Years since the start."""
        self.number = shard.sample.first_year
        """The calendar year."""
        self.process, self._runs_fit = "", -1
        self.records: list[Any] = []
        """What an observer hands back whole, beside the tallies."""
        self.notes = Notes()
        self.kept: dict[str, Any] = {}
        """What a process that keeps no state of its own needs again in a later year, by its name."""
        self.workspace: Any = None
        """What the hazards' kernel keeps from call to call."""
        self.on_tally: Callable[[Year, str, Mask], None] | None = None

    @property
    def newcomers(self) -> Mask:
        """During `enter`, who is in the population for the first time."""
        mask = np.zeros(len(self.people), np.bool_)
        mask[self.people.newcomers()] = True
        return self.people.select(mask)

    def open(self, index: int) -> None:
        """Begin a year: count the people, and drop last year's multipliers."""
        people, self.index, self.number = self.people, index, self.shard.sample.first_year + index
        self.multipliers.clear()
        if self._runs_fit < people.capacity:
            spaces = (("run_at", np.uint32), ("run_cell", np.uint8), ("run_mask", np.uint64))
            self.runs = Runs(np.zeros(COHORTS + 1, np.int64), *(people.scratch(*space) for space in spaces))
            self._runs_fit = people.capacity
        self._take_census(self.counts(("people",))[0])

    def _take_census(self, counts: Array) -> None:
        people = self.people
        take_census(people.stored["_present"], people.stored["_cell"], people.start, people.end, self.runs, counts)

    def key(self, event: str) -> np.uint64:
        """What kernels draw with."""
        return self._common_key(event) ^ self.shard.salt

    def _common_key(self, event: str) -> np.uint64:
        return event_key(self.shard.sample.seed, f"{self.process}/{event}", self.number)

    def uniform(self, event: str) -> Array:
        """A draw from 0 to 1 for each person."""
        draws = np.empty(len(self.people))
        fill_uniforms(self.people.stored["_id"], self.key(event), draws)
        return draws

    def uniform_of(self, event: str, rows: Array) -> Array:
        """A draw from 0 to 1 for each of the people in these slots."""
        draws = np.empty(len(rows))
        fill_uniforms_of(self.people.stored["_id"], rows, self.key(event), draws)
        return draws

    def chance(self, event: str, probability: float | Array, among: Mask | None = None) -> Mask:
        """Who of `among` the event happens to. `probability` is one number, or an array with one for each person."""
        people, is_one = self.people, isinstance(probability, float) or not np.ndim(probability)
        if is_one:
            among, is_valid = people.checked(among), bool(0 <= probability <= 1)
        else:
            given = people.pick(probability, among := people.select(among))
            is_valid = bool(np.all((given >= 0) & (given <= 1)))
        if not is_valid:
            raise InputError(
                f"In '{self.process}', the probability of '{event}' is not between 0 and 1.",
                "If it is a rate, pass 1 - exp(-rate).",
            )
        if not is_one:
            return among & (self.uniform(event) < probability)
        chosen, columns = np.empty(len(among), np.uint8), (people.stored["_id"], people.stored["_present"])
        keep_by_chance(*columns, self.key(event), float(probability), among.view(np.uint8), chosen)
        return chosen.view(np.bool_)

    def count(self, among: Mask | None = None) -> float:
        """How many real people in the whole area are like these: an estimate, from this shard's copy of it."""
        sample = self.shard.sample
        return self._size(self.people.select(among)) * sample.scale * sample.shards

    def _size(self, who: Mask) -> float:
        return int(np.count_nonzero(who))

    def quota(self, event: str, number: float, among: Mask | None = None) -> Mask:
        """This shard's part of at most `number` real people, chosen at random in the whole area."""
        if not 0 <= number < np.inf:
            raise InputError(f"In '{self.process}', the quota of '{event}' is {number}.", "Use zero or more.")
        sample, shard = self.shard.sample, self.shard.number
        wanted, turn = number / sample.scale, (shard + int(self._common_key(f"{event}/rounding"))) % sample.shards
        whole = int(wanted + 1e-6)
        places = (turn + 1) * whole // sample.shards - turn * whole // sample.shards
        among = self.people.select(among)
        rows, chosen = self.people.slots(among), np.zeros(len(among), np.bool_)
        chosen[self._first_in_line(event, rows, places)] = True
        self.note_quota(event, wanted / sample.shards, self._size(among), self._size(chosen))
        return chosen

    def _first_in_line(self, event: str, rows: Array, places: int) -> Array:
        return rows[np.argpartition(self.uniform_of(event, rows), places)[:places]] if places < len(rows) else rows

    def note(self, kind: str, subject: str, amount: float = 1) -> None:
        self.notes[kind, self.process, subject, self.number] += amount  # type: ignore[assignment]

    def note_quota(self, event: str, places: float, eligible: float, chosen: float) -> None:
        for kind, amount in ((PLACES, places), (ELIGIBLE, eligible), (CHOSEN, chosen)):
            self.note(kind, str(event), amount)

    def tally(self, event: str, where: Mask | None = None) -> None:
        """Count these people under `event` in the `events` table."""
        self._count(where, self.counts(("event", str(event)))[0])
        if self.on_tally:
            self.on_tally(self, str(event), self.people.select(where))

    def by_stratum(self, where: Mask | None = None) -> Array:
        """How many of this shard's people are like these, by age × cell."""
        counts: Array = np.zeros((COHORTS, self.tallies.cells), self.count_type)
        self._count(where, counts)
        return counts

    def _count(self, where: Mask | None, counts: Array) -> None:
        people = self.people
        columns = (people.stored["_present"], people.stored["_cell"], people.start, people.end)
        count_people(people.checked(where).view(np.uint8), *columns, counts)

    def spend(self, cost: float | Array, where: Mask | None = None) -> None:
        """Add a cost for each of these people to `intervention_cost`, in the run's currency and prices."""
        people, sums = self.people, self.counts(("spending",), dtype=np.float64)[0]
        among = people.select(where) if np.ndim(cost) else people.checked(where)
        if not np.isfinite(people.pick(cost, among)).all():
            raise InputError(f"In '{self.process}', a cost is missing or infinite.", "Pass finite numbers.")
        if np.ndim(cost):
            columns, rows = (people.stored["_cell"], people.start, people.end), people.scratch("rows", np.uint32)
            add_amounts(among.view(np.uint8), *columns, np.array(cost, np.float64), rows, sums)
        else:
            sums += self.by_stratum(where) * float(cost)

    def spend_in_all(self, cost: float) -> None:
        """Share a cost for the whole area among everyone alive. If this shard has no one, it goes to the oldest age."""
        if everyone := self.count():
            self.spend(cost / everyone)
        else:
            sample = self.shard.sample
            self.counts(("spending",), dtype=np.float64)[0, OLDEST] += (
                cost / sample.scale / sample.shards / sample.cells
            )

    def multiply(self, hazard: str, by: float | Array, where: Mask | None = None) -> None:
        """Multiply a hazard for this year: `mortality`, `other_causes`, `chd.incidence`, `chd.case_fatality`..."""
        rows = self.people.slots(self.people.select(where))
        self.multipliers.multiply(hazard, self.people.pick(by, rows), rows, self.people.capacity)
        if np.any(np.not_equal(by, 1)):
            self.people.remarks.add((CHANGED, hazard))

    def counts(self, key: Key, rows: int = 1, dtype: type | None = None) -> Array:
        """This year's tally of row × age × cell, for kernels to add to."""
        tallies = self.tallies
        if key not in tallies:
            tallies.open(key, rows, dtype or self.count_type)
        counts: Array = tallies[key][self.index]
        return counts
