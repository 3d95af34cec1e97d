"""Tying people's ranks in several risk factors together, by a Gaussian copula."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.compile import kernel
from microsim.processes.attributes.rank_scale import between, position_of, share_below

_POINTS, _WIDEST = 4096, 6.0


class Copula:
    def __init__(self, names: Sequence[str], mixing: Array) -> None:
        """`mixing` is the Cholesky factor of the normal scores' correlations."""
        self.names, self.mixing, normal = names, np.ascontiguousarray(mixing, np.float64), NormalDist()
        # Tables are several times quicker than the functions, and finer than the ranks that are told apart.
        self._scores = np.array([normal.inv_cdf(share) for share in share_below(np.linspace(0, 1, _POINTS + 1))])
        self._shares = np.array([normal.cdf(score) for score in np.linspace(-_WIDEST, _WIDEST, _POINTS + 1)])

    def tie(self, draws: Array) -> Array:
        """Independent uniform draws by factor × person, as correlated ones. It spoils `draws`."""
        # A factor that is tied to no earlier one keeps its draws exactly, whatever is tied to it.
        tied = draws * (self.mixing.diagonal() == 1)[:, None]
        _tie(self.mixing, self._scores, self._shares, draws, tied)
        return np.asarray(tied)


@kernel
def _tie(mixing: Array, scores: Array, shares: Array, draws: Array, tied: Array) -> None:
    for factor in range(len(draws)):
        own, summed = draws[factor], tied[factor]
        for n in range(len(own)):
            own[n] = between(scores, position_of(own[n]) * _POINTS)
        if mixing[factor, factor] == 1:
            continue
        for earlier in range(factor + 1):
            weight, theirs = mixing[factor, earlier] * (_POINTS / 2 / _WIDEST), draws[earlier]
            for n in range(len(own)):
                summed[n] += weight * theirs[n]
        for n in range(len(own)):
            summed[n] = between(shares, min(max(summed[n] + _POINTS / 2, 0.0), _POINTS))
