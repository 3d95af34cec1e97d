"""What a process can keep about each person, and how others read and change it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import DTypeLike

from microsim.engine.arrays import Array, Mask
from microsim.engine.memory import carry_over
from microsim.engine.vectors import LANES
from microsim.errors import InputError, nearest


class Slots(Protocol):
    """People, as far as their attributes need them."""

    stored: dict[str, Array]

    def __len__(self) -> int: ...


class Attribute(Protocol):
    """A name that `People` answers for. It may be a view of another column."""

    def read(self, people: Slots, name: str) -> Array: ...

    def matches(self, people: Slots, name: str, level: str) -> Mask: ...

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None: ...


class Levels(np.ndarray):
    """Levels by number. Comparing them with a name is refused, where NumPy would say False for everyone."""

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            raise InputError(f"Levels are numbers, so none equals '{other}'.", f"Use people.are(name, '{other}').")
        return np.asarray(self) == other

    def __ne__(self, other: object) -> Any:
        return ~(self == other)


def read_only(array: Array) -> Array:
    """For arrays that are worked out on request, where a write would be lost."""
    array.flags.writeable = False
    return array


def level_number(name: str, level: str, levels: Sequence[str]) -> int:
    if level not in levels:
        raise InputError(f"'{name}' has no level '{level}'.", nearest(str(level), levels))
    return levels.index(level)


@dataclass(frozen=True)
class Column:
    """A value for each person, declared in a process's `columns`. Newborns and immigrants get the default.

    With `levels` it holds one of those names, the first by default.
    """

    dtype: DTypeLike = np.int64
    default: float | str = 0
    levels: Sequence[str] = ()
    depth: int | None = None
    """For kernels: this many values a person, stored as rows."""

    def widened(self) -> Self:
        """As users get it, so that their arithmetic cannot overflow or lose digits."""
        dtype = np.dtype(self.dtype)
        wide = {"i": np.int64, "u": np.int64, "f": np.float64}.get(dtype.kind, dtype)
        return replace(self, dtype=np.dtype(wide) if dtype.itemsize < 8 else dtype)

    def size(self, capacity: int) -> int:
        """Its bytes for this many slots."""
        return capacity * np.dtype(self.dtype).itemsize * (1 if self.depth is None else self.depth)

    def lay_out(self, space: Array, capacity: int, old: Array | None) -> Array:
        """The column in these bytes: its `old` values, and then its default."""
        values = space.view(self.dtype).reshape((capacity,) if self.depth is None else (self.depth, capacity))
        rows, kept = 1 if self.depth is None else self.depth, 0 if old is None else old.shape[-1]
        if rows:
            carry_over((space[:0] if old is None else old).view(np.uint8).reshape(rows, -1), space.reshape(rows, -1))
        if self.default:
            values[..., kept:] = self._stored("default", self.default)
        return values

    def _stored(self, name: str, value: Any) -> Any:
        if isinstance(value, str):
            return level_number(name, value, self.levels)
        with np.errstate(invalid="ignore"):
            kept = np.asarray(value).astype(self.dtype)
        if kept.dtype.kind != "f" and (kept != value).any():
            raise InputError(
                f"The column '{name}' holds {kept.dtype}, which would change the value that it was given.",
                "Declare a type that fits, as in Column(float).",
            )
        return kept

    def read(self, people: Slots, name: str) -> Array:
        values = people.stored[name][..., : len(people)]
        return values.view(Levels) if self.levels else values

    def matches(self, people: Slots, name: str, level: str) -> Mask:
        return np.asarray(self.read(people, name) == level_number(name, level, self.levels))

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None:
        people.stored[name][rows] = self._stored(name, value)


@dataclass(frozen=True)
class Compact(Column):
    """A column that kernels keep narrow, and that users may read but not write in place."""

    def read(self, people: Slots, name: str) -> Array:
        return read_only(super().read(people, name).astype(np.int64))


@dataclass(frozen=True)
class Marks(Column):
    """For kernels: `depth` rows of a bit for each person, as the masks of `lanes`."""

    dtype: DTypeLike = np.uint64

    def size(self, capacity: int) -> int:
        return super().size(capacity // LANES)

    def lay_out(self, space: Array, capacity: int, old: Array | None) -> Array:
        return super().lay_out(space, capacity // LANES, old)
