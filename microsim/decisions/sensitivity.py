"""Which parameters' uncertainty matters: to the decision (EVPPI), and to an outcome's variance (ANCOVA).

`parameters` is one set of parameters, as a column of draws or as draws × parameters, and gives one result. A mapping
from names to such sets gives a dict with a result for each.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from microsim.decisions.choice import against_choice, draws_of_options, gain_from_choosing
from microsim.decisions.smoothing import expected_given, standardised
from microsim.epidemiology.arrays import Floats, Result, numbers, ratio, result
from microsim.errors import InputError

Parameters: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


def evppi(net_benefit: ArrayLike, parameters: Parameters) -> Result:
    """The expected value of learning `parameters` exactly, in the unit of `net_benefit` (draws × options).

    Each option's incremental net benefit is regressed on the parameters, and the EVPI of the fitted values is taken.
    The result lies between zero and the EVPI.
    """
    increments = against_choice(draws_of_options(net_benefit))
    by_draw = np.moveaxis(increments, -2, 0)
    most = gain_from_choosing(increments)
    values = {}
    for name, columns in _sets(parameters, len(by_draw)).items():
        _demand_draws(columns)
        fitted = expected_given(by_draw.reshape(len(by_draw), -1), columns).reshape(by_draw.shape)
        values[name] = result(np.clip(gain_from_choosing(np.moveaxis(fitted, 0, -2)), 0, most))
    return values if isinstance(parameters, Mapping) else values["parameters"]


def ancova_shares(outcome: ArrayLike, parameters: Parameters) -> Result:
    """The share of the sum of squares of `outcome` (draws on its last axis) that each set of parameters explains.

    One linear regression holds them all, and the shares sum to its R². Correlated parameters divide what they explain
    together by their relative weights, so order does not matter. An outcome that never varies gives zeros.
    """
    outcome = np.atleast_1d(numbers(outcome, "outcome"))
    sets = _sets(parameters, outcome.shape[-1])
    columns = np.hstack(list(sets.values()))
    _demand_draws(columns)
    left, sizes, right = np.linalg.svd(standardised(columns) / np.sqrt(len(columns)), full_matrices=False)
    distinct = sizes > 1e-7
    # The uncorrelated variables nearest to the parameters, and their correlations with them.
    stand_ins, loadings = left[:, distinct] @ right[distinct], (right.T * sizes) @ right
    centred = outcome - outcome[..., :1]
    centred -= centred.mean(-1, keepdims=True)
    shares = ratio((centred @ stand_ins) ** 2 @ loadings**2, (centred**2).sum(-1, keepdims=True), 0.0)
    by_set = np.split(shares, np.cumsum([each.shape[1] for each in sets.values()])[:-1], axis=-1)
    values = {name: result(part.sum(-1)) for name, part in zip(sets, by_set, strict=True)}
    return values if isinstance(parameters, Mapping) else values["parameters"]


def _sets(parameters: Parameters, draws: int) -> dict[str, Floats]:
    """Each named set as draws × parameters."""
    named = parameters if isinstance(parameters, Mapping) else {"parameters": parameters}
    if not named:
        raise InputError("`parameters` is empty.", "Give the draws of at least one parameter.")
    sets = {}
    for name, values in named.items():
        columns = numbers(values, name)
        if columns.ndim not in (1, 2) or len(columns) != draws or not columns.size:
            raise InputError(f"`{name}` has shape {columns.shape}, for {draws} draws.", "Give a row for each draw.")
        sets[name] = columns.reshape(draws, -1)
    return sets


def _demand_draws(columns: Floats) -> None:
    draws, count = columns.shape
    if draws < (fewest := 2 * count + 8):
        problem = f"{draws} draws are too few for a regression on {count} parameter{'s' * (count > 1)}."
        raise InputError(problem, f"It needs {fewest} at the very least; use 1,000 or more.")
