"""One shard's people, as columns in order of birth cohort."""

import builtins
import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array, Mask
from microsim.engine.columns import Attribute, Column, level_number, read_only
from microsim.engine.compile import kernel
from microsim.engine.lanes import append, within
from microsim.engine.memory import Memory
from microsim.engine.notes import CHANGED, NO_AGES
from microsim.engine.vectors import LANES
from microsim.errors import InputError, nearest
from microsim.tables import SEXES

_CORE = {"_id": Column(np.uint32), "_present": Column(np.uint8), "_cell": Column(np.uint8)}


def _whole_words(count: Any) -> Any:
    return -(-count // LANES) * LANES


class People:
    """The people of one shard in one arm.

    Arrays have a slot for everyone who has been or will be here. The masks that this class returns are true only for
    those here now; combine any other mask with `alive`. Arrays grow with births, so keep none from year to year.
    """

    def __init__(
        self,
        groups: Sequence[str],
        attributes: Mapping[str, Attribute],
        room: Array,
        births: int = 0,
        memory: Memory | None = None,
    ) -> None:
        """`room` is the slots that each age needs for itself and its later immigrants; `births` is a guess."""
        self.groups = groups
        self.attributes = {**_CORE, **attributes}
        slots = _whole_words(room[OLDEST::-1])
        start = np.append((np.cumsum(slots) - slots)[::-1], slots.sum()).astype(np.int64)
        self._point_at(np.array([start, start, start]))
        self.capacity = 0
        self.stored: dict[str, Array] = {}
        self.remarks: builtins.set[tuple[str, str]] = set()
        """Kinds and subjects of notes, for whoever runs a user's process to collect."""
        self._memory = memory or Memory()
        self.reserve(births)

    def _point_at(self, edges: Array) -> None:
        """By age, where each cohort starts, where its newcomers do, and where it ends."""
        self._edges = edges
        self.start, self.settled, self.end = edges

    def __len__(self) -> int:
        return int(_whole_words(self.end.item(NEWBORN)))

    @property
    def alive(self) -> Mask:
        """Who is alive and in the population."""
        return read_only(self.stored["_present"][: len(self)].view(np.bool_))

    @property
    def age(self) -> Array:
        """Each person's age at the start of the year."""
        ages = np.append(np.arange(OLDEST, -1, -1, dtype=np.int64), 0)
        # The slots before the oldest cohort are those of cohorts that have died out, and count with it.
        return read_only(np.repeat(ages, np.diff([0, *self.start[OLDEST - 1 :: -1], self.start[NEWBORN], len(self)])))

    def aged(self, youngest: int = 0, oldest: int = OLDEST) -> Mask:
        """Who is from `youngest` to `oldest` years old, both included."""
        mask = np.zeros(len(self), np.bool_)
        if max(youngest, 0) <= min(oldest, OLDEST):
            span = slice(self.start[min(oldest, OLDEST)], self.end[max(youngest, 0)])
            mask[span] = self.alive[span]
        else:
            self.remarks.add((NO_AGES, f"{youngest}, {oldest}"))
        return mask

    def are(self, name: str, *levels: str) -> Mask:
        """Who is at any of these levels of `sex`, `group`, a risk factor or a column."""
        if not levels:
            raise InputError(f"people.are('{name}') names no level.", "Add one, or use people.have for a disease.")
        mask = self.alive & self._at_level(name, str(levels[0]))
        for level in levels[1:]:
            mask |= self.alive & self._at_level(name, str(level))
        return np.asarray(mask)

    def _at_level(self, name: str, level: str) -> Mask:
        cell, groups = self.stored["_cell"][: len(self)], len(self.groups)
        if name == "sex":
            return cell >= groups if level_number(name, level, SEXES) else cell < groups
        if name == "group":
            group = level_number(name, level, self.groups)
            return np.asarray((cell == group) | (cell == group + groups))
        return self._attribute(name).matches(self, name, level)

    def have(self, name: str) -> Mask:
        """Who has this disease, or a true or non-zero value in this column."""
        return self.select(self[name] != 0)

    def __getitem__(self, name: str) -> Array:
        """A column, or a risk factor's or disease's values. Change the last two with `set`."""
        return self._attribute(name).read(self, name)

    def set(self, name: str, value: Any, where: Mask) -> None:
        """Give a level, a number, or their own element of an array to the people in `where`."""
        rows = self.slots(self.select(where))
        self._attribute(name).write(self, name, self.pick(value, rows), rows)
        self.remarks.add((CHANGED, name))

    def select(self, mask: Mask | None) -> Mask:
        """The living in a mask; all of them for None."""
        return np.asarray(self.checked(mask) & self.alive)

    def checked(self, mask: Mask | None) -> Mask:
        """A user's mask as kernels take it. It may be true for some who are not alive."""
        if mask is None:
            return self.stored["_present"][: len(self)].view(np.bool_)
        if getattr(mask, "dtype", None) != np.bool_ or mask.shape != (len(self),):
            raise InputError(
                "A process chose people with something that is not this year's mask.",
                "Pass an array of True and False made from `people` in the same step.",
            )
        return mask if mask.flags.carray else mask.copy()

    def slots(self, mask: Mask) -> Array:
        """Where a mask is true: `np.flatnonzero`, but quicker on the sparse masks of most events."""
        rows = np.empty(len(mask) + LANES, np.int64)
        return rows[: _find_slots(mask.view(np.uint8), rows)]

    def pick(self, value: Any, rows: Array) -> Any:
        """One value as it is, or these people's elements of an array that has one for everyone."""
        if not np.ndim(value):
            return value
        if np.shape(value) != (len(self),):
            raise InputError(
                f"A process gave {np.size(value)} values where `people` has {len(self)} slots.",
                "Pass one value, or a whole array made from `people` in the same step.",
            )
        return np.asarray(value)[rows]

    def strata(self, rows: Array) -> tuple[Array, Array]:
        """The place on an age axis, and the cell, of the people in these slots."""
        edges = np.append(self.start[OLDEST::-1], self.start[NEWBORN])
        return (OLDEST + 1 - np.searchsorted(edges, rows, side="right")) % COHORTS, self.stored["_cell"][rows]

    def _attribute(self, name: str) -> Attribute:
        if name not in self.attributes:
            known = [each for each in self.attributes if not each.startswith("_")]
            raise InputError(f"People have no '{name}' in this run.", nearest(name, known))
        return self.attributes[name]

    def scratch(self, name: str, dtype: type, each: int = 1) -> Array:
        """A kernel's working space, with no set contents: at least `each` elements a slot and a word to spare."""
        return self._memory.at_least(name, each * (self.capacity + LANES), dtype)

    def reserve(self, newborns: int) -> None:
        """Make room for this many more in the newborn cohort, the only one that is open-ended."""
        needed = _whole_words(self.end.item(NEWBORN) + newborns)
        if needed <= self.capacity and self.stored:
            return
        capacity = max(needed, int(_whole_words(self.capacity * 5 // 4)))
        if self.stored:
            self._memory.forget("columns")
        self._allocate(capacity)

    def _allocate(self, capacity: int) -> None:
        """Copy the columns into one block, which is large enough for NumPy to ask for huge pages."""
        columns = {name: attribute for name, attribute in self.attributes.items() if isinstance(attribute, Column)}
        sizes = [column.size(capacity) for column in columns.values()]
        block, old, at = self._memory.at_least("columns", sum(map(_whole_words, sizes)), np.uint8), self.stored, 0
        self.stored = {}
        for (name, column), size in zip(columns.items(), sizes, strict=True):
            self.stored[name] = column.lay_out(block[at : at + size], capacity, old.get(name))
            at += _whole_words(size)
        self.capacity = capacity

    def settle_in(self) -> None:
        """No one is a newcomer any more."""
        self.settled[:] = self.end

    def newcomers(self) -> Array:
        """The slots of those who have not settled in, from the oldest."""
        rows = self.scratch("newcomers", np.int64)
        return rows[: _list_slots(self.settled, self.end, rows)]

    def copy(self, attributes: Mapping[str, Attribute], memory: Memory) -> "People":
        """The same people with these attributes. Columns that they did not have are at their defaults."""
        twin = copy.copy(self)
        twin.attributes, twin._memory = {**_CORE, **attributes}, memory
        twin._point_at(self._edges.copy())
        twin._allocate(self.capacity)
        return twin

    def grow_older(self, later_arrivals: int) -> None:
        """Move every cohort up a year, leaving room among this year's newborns for their later immigrants."""
        self.reserve(later_arrivals)
        _shift_cohorts(self._edges, _whole_words(self.end.item(NEWBORN) + later_arrivals))


@kernel
def _shift_cohorts(edges: Array, top: int) -> None:
    for row in range(len(edges)):
        born = edges[row, NEWBORN]
        for age in range(OLDEST, 0, -1):
            edges[row, age] = edges[row, age - 1]
        edges[row, 0], edges[row, NEWBORN] = born, top


@kernel
def _find_slots(mask: Array, rows: Array) -> int:
    count = 0
    for at in range(0, len(mask), LANES):
        chosen = within(mask, at, 1, 255)
        if chosen:
            count = append(rows, count, at, chosen)
    return count


@kernel
def _list_slots(first: Array, end: Array, rows: Array) -> int:
    count = 0
    for age in range(OLDEST, -1, -1):
        for slot in range(first[age], end[age]):
            rows[np.uint64(count)] = slot
            count += 1
    return count
