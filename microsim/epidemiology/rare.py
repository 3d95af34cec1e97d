"""The error of a total that rests on few events, where the spread of its batches understates it."""

import numpy as np

from microsim.epidemiology.arrays import Floats

FEW = 10 / 16
"""If at most this share of the batches differ at all, the events are few: in 16 batches, up to about 15."""
ENOUGH = 40
"""Events that give a sound interval, of about a third either side."""
UNSEEN = 3
"""With this many more events in its variance, an interval is close to the exact Poisson one on its outer side."""


def are_few(differences: Floats) -> Floats:
    """For differences by batch on the last axis."""
    return np.asarray(np.count_nonzero(differences, axis=-1) <= FEW * differences.shape[-1])


def unseen_variance(differences: Floats, most: float = 0) -> Floats:
    """What to add to the variance of their total. An event is as large as those seen, and as any `most`."""
    seen = np.count_nonzero(differences, axis=-1) + (most > 0)
    return np.asarray(UNSEEN * ((differences**2).sum(axis=-1) + most**2) / np.maximum(seen, 1))
