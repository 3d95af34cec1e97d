"""Memory that one shard hands on to the next, since fresh pages cost more to touch than to fill."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

from microsim.engine.ahead import CACHE_LINE
from microsim.engine.arrays import Array
from microsim.engine.compile import kernel


class Memory:
    """Named arrays with no set contents."""

    def __init__(self) -> None:
        self._arrays: dict[str, Array] = {}

    def at_least(self, name: str, size: int, dtype: DTypeLike) -> Array:
        """The array of this name, replaced if it is too short. It starts on a cache line."""
        array = self._arrays.get(name)
        if array is None or len(array) < size:
            # Shards differ a little in size, so there is some to spare.
            length = (size + size // 64) * np.dtype(dtype).itemsize
            block = np.empty(length + CACHE_LINE, np.uint8)
            first = -block.ctypes.data % CACHE_LINE
            array = self._arrays[name] = block[first : first + length].view(dtype)
        return array

    def forget(self, name: str) -> None:
        """Leave an array to those who are using it."""
        self._arrays.pop(name, None)


class Spares:
    """Memories that no shard is using. Threads may share it."""

    def __init__(self) -> None:
        self._idle: list[Memory] = []

    @contextmanager
    def lend(self) -> Iterator[Memory]:
        try:
            memory = self._idle.pop()
        except IndexError:
            memory = Memory()
        yield memory
        self._idle.append(memory)


@kernel
def carry_over(old: Array, new: Array) -> None:
    """Copy rows of bytes to the start of longer ones, and fill the rest with zeros."""
    for row in range(len(new)):
        source, kept, added = old[row], new[row, : old.shape[1]], new[row, old.shape[1] :]
        for n in range(len(kept)):
            kept[n] = source[n]
        for n in range(len(added)):
            added[n] = 0
