"""The scale on which ranks are kept: even in the middle of a distribution, and ever finer towards its ends.

On an even scale, 16 bits could not tell one person in 100,000 from none.
"""

import math

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.compile import inlined

_EVEN = 0.6
"""The part of the scale that follows the share. The rest follows its log odds."""
_FURTHEST = 16.0  # log odds, so 1 in 9 million
_RAREST = 1 / (1 + math.exp(_FURTHEST))


@inlined
def position_of(share: float) -> float:
    """The place on the scale, from 0 to 1, that has this share of people below it."""
    share = min(max(share, _RAREST), 1 - _RAREST)
    return _EVEN * share + (1 - _EVEN) * (math.log(share / (1 - share)) / (2 * _FURTHEST) + 0.5)


def share_below(positions: Array) -> Array:
    """The inverse of `position_of`."""
    log_odds = np.linspace(-_FURTHEST, _FURTHEST, 2**15)
    known = _EVEN / (1 + np.exp(-log_odds)) + (1 - _EVEN) * np.linspace(0, 1, len(log_odds))
    return np.asarray(1 / (1 + np.exp(-np.interp(positions, known, log_odds))))


@inlined
def between(row: Array, position: float) -> float:
    """A table's value at a position from 0, on straight lines through its entries."""
    k = min(int(position), len(row) - 2)
    return float(row[np.uint64(k)] + (position - k) * (row[np.uint64(k + 1)] - row[np.uint64(k)]))
