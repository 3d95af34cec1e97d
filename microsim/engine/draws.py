"""Keyed draws: each is a hash of the seed, an event's name, the year and a person's id.

An id is a shard's salt and an odd 32-bit number that SplitMix64 has mixed. A draw is that number times another, which
SplitMix64 makes from the event's key and the salt. Multiplying by an odd number only reorders the odd numbers, so one
person's draws are exactly as uniform and independent as the keys, and one event's draws as the ids.
"""

import hashlib
import math
from functools import lru_cache

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.lanes import assign, below, within
from microsim.engine.vectors import LANES

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@lru_cache(maxsize=65536)
def event_key(seed: int, event: str, year: int) -> np.uint64:
    digest = hashlib.blake2b(f"{seed}/{year}/{event}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def split_mix(origin: np.uint64, order: int) -> np.uint64:
    """The `order`th number of SplitMix64 (Steele, Lea and Flood) from `origin`."""
    value = origin + np.uint64(order) * _GOLDEN
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def odd_mix(origin: np.uint64, order: int) -> np.uint32:
    """An id, or an event's multiplier."""
    return np.uint32(split_mix(origin, order) | np.uint64(1))


@inlined
def multiplier_of(key: np.uint64) -> np.uint32:
    return odd_mix(key, 0)


@inlined
def bits(person: np.uint32, key: np.uint64) -> np.uint32:
    return np.uint32(person * multiplier_of(key))


@inlined
def uniform(person: np.uint32, key: np.uint64) -> float:
    """This person's draw for this event, between 0 and 1."""
    return (float(bits(person, key)) + 0.5) * 2.0**-32


@inlined
def limit_for(chance: float) -> int:
    """A limit for `lanes.below` that passes every draw under `chance`, and next to no others."""
    return int(min(chance * 2.0**32, 2.0**32 - 1))


@kernel
def lend_lattice(ids: Array, codes: Array, low: int, high: int, key: np.uint64, stride: int, shift: int) -> None:
    """Give those with a code from `low` to `high` the ids whose draws for an event are `stride` apart."""
    inverse = multiplier = multiplier_of(key)
    for _ in range(4):  # Newton's method, which doubles the right bits each time
        inverse = np.uint32(inverse * np.uint32(2 - multiplier * inverse))
    step, lent = np.uint32(inverse * np.uint32(stride & ~1)), np.uint32(inverse * np.uint32(shift | 1))
    for i in range(len(ids)):
        is_at_risk = np.uint32(np.uint32(codes[i] - low) <= high - low)
        ids[i] = lent if is_at_risk else ids[i]
        lent = np.uint32(lent + step * is_at_risk)


@kernel
def fill_uniforms(ids: Array, key: np.uint64, out: Array) -> None:
    for i in range(len(out)):
        out[i] = uniform(ids[i], key)


@kernel
def fill_uniforms_of(ids: Array, rows: Array, key: np.uint64, out: Array) -> None:
    for n in range(len(out)):
        out[n] = uniform(ids[np.uint64(rows[n])], key)


@kernel
def keep_by_chance(ids: Array, present: Array, key: np.uint64, chance: float, among: Array, out: Array) -> None:
    limit = math.ceil(chance * 2.0**32 - 0.5) - 1  # the most that `bits` can be while `uniform` is under the chance
    for at in range(0, len(among), LANES):
        mask = within(among, at, 1, 1) & within(present, at, 1, 1)
        mask = mask & below(ids, at, multiplier_of(key), limit) if mask and limit >= 0 else np.uint64(0)
        assign(out, at, ~mask, 0)
        assign(out, at, mask, 1)
