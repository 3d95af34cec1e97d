"""Tying people's ranks in several risk factors together, by a Gaussian copula."""

from statistics import NormalDist

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.compile import inlined, kernel

_POINTS, _WIDEST = 4096, 5.0


@inlined
def between(row: Array, position: float) -> float:
    """A table's value at a position from 0, on straight lines through its entries."""
    k = min(int(position), len(row) - 2)
    return float(row[np.uint64(k)] + (position - k) * (row[np.uint64(k + 1)] - row[np.uint64(k)]))


class Copula:
    def __init__(self, mixing: Array) -> None:
        """`mixing` is the Cholesky factor of the normal scores' correlations."""
        self.mixing, normal = np.ascontiguousarray(mixing, np.float64), NormalDist()
        # Tables are several times quicker than the functions, and far finer than the 256 ranks that are told apart.
        self._scores = np.array(
            [normal.inv_cdf(share) for share in np.linspace(0, 1, _POINTS + 1).clip(1e-5, 1 - 1e-5)]
        )
        self._shares = np.array([normal.cdf(score) for score in np.linspace(-_WIDEST, _WIDEST, _POINTS + 1)])

    def tie(self, draws: Array) -> Array:
        """Independent uniform draws by factor × person, as correlated ones. It spoils `draws`."""
        tied = np.zeros_like(draws)
        _tie(self.mixing, self._scores, self._shares, draws, tied)
        return tied


@kernel
def _tie(mixing: Array, scores: Array, shares: Array, draws: Array, tied: Array) -> None:
    for factor in range(len(draws)):
        own, summed = draws[factor], tied[factor]
        for n in range(len(own)):
            own[n] = between(scores, own[n] * _POINTS)
        for earlier in range(factor + 1):
            weight, theirs = mixing[factor, earlier] * (_POINTS / 2 / _WIDEST), draws[earlier]
            for n in range(len(own)):
                summed[n] += weight * theirs[n]
        for n in range(len(own)):
            summed[n] = between(shares, min(max(summed[n] + _POINTS / 2, 0.0), _POINTS))
