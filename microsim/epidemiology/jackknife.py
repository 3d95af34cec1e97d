"""The Monte Carlo error of any measure, from the independent batches of a run."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Floats, Result, numbers, result
from microsim.errors import InputError


def jackknife_se(statistic: Callable[..., ArrayLike], *tallies: ArrayLike) -> Result:
    """The standard error of `statistic(*totals)`, where the totals are the `tallies` summed over their first axis.

    That axis holds independent batches of about equal size. Each is left out in turn and the rest are scaled up
    to the whole, so the statistic may be a total as well as a ratio. It is NaN for a single batch.
    """
    arrays = [numbers(tally, "tallies") for tally in tallies]
    lengths = {len(array) if array.ndim else 0 for array in arrays}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError("The tallies do not share their batches.", "Give each the same batches on its first axis.")
    found = [statistic(*totals) for totals in zip(*map(replicates, arrays), strict=True)]
    return result(standard_error(np.array(found, dtype=np.float64)))


def replicates(batches: Floats) -> Floats:
    """Along the first axis, the sum of all the batches and then, if there are several, of all but each, scaled up."""
    whole, count = batches.sum(axis=0, keepdims=True), len(batches)
    return whole if count == 1 else np.concatenate([whole, (whole - batches) * (count / (count - 1))])


def standard_error(statistics: Floats) -> Floats:
    """The jackknife's, from a statistic of each of the `replicates`. It is NaN where there was one batch."""
    if len(statistics) == 1:
        return np.full(statistics.shape[1:], np.nan)
    return np.asarray(statistics[1:].std(axis=0) * np.sqrt(len(statistics) - 2))
