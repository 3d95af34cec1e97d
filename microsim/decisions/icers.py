"""The table of incremental cost-effectiveness ratios, with dominance and extended dominance."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from microsim.epidemiology.arrays import Floats, aligned, numbers
from microsim.errors import InputError

if TYPE_CHECKING:
    import polars as pl


def icer_table(costs: ArrayLike, effects: ArrayLike, names: Sequence[str] | None = None) -> "pl.DataFrame":
    """One row for each option, cheapest first, with its `status` and its ICER against the next cheaper efficient one.

    `costs` and `effects` hold a number for each option, or are draws × options and are averaged. An option is
    `dominated` if another costs no more and does no less, `extendedly dominated` if a mixture of two does as much for
    less, `tied` if it equals an efficient option given before it, and otherwise `efficient`.
    """
    import polars as pl

    costs, effects = aligned("option", costs=numbers(costs, "costs"), effects=numbers(effects, "effects"))
    if costs.ndim > 2 or not costs.size:
        raise InputError(f"`costs` has shape {costs.shape}.", "Give one number for each option, or draws × options.")
    costs, effects = np.atleast_2d(costs).mean(0), np.atleast_2d(effects).mean(0)
    labels = [str(name) for name in (range(len(costs)) if names is None else names)]
    if len(labels) != len(costs) or len(set(labels)) != len(labels):
        raise InputError(f"There are {len(costs)} options, named {labels}.", "Give each a name of its own.")

    order = np.lexsort((-effects, costs)).tolist()
    frontier = _frontier(order, costs, effects)
    previous = {dearer: cheaper for cheaper, dearer in pairwise(frontier)}
    rows = []
    for option in order:
        status, comparator = _standing(option, frontier, costs, effects)
        comparator = previous.get(option, comparator)
        against: tuple[str | float | None, ...] = (None,) * 4
        if comparator is not None:
            cost, effect = float(costs[option] - costs[comparator]), float(effects[option] - effects[comparator])
            against = (labels[comparator], cost, effect, cost / effect if effect else None)
        rows.append((labels[option], float(costs[option]), float(effects[option]), status, *against))
    schema = {"option": str, "cost": float, "effect": float, "status": str, "comparator": str}
    schema |= {"incremental_cost": float, "incremental_effect": float, "icer": float}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _frontier(by_cost: list[int], costs: Floats, effects: Floats) -> list[int]:
    """The efficient options, cheapest first: each does more than the last, at an ICER no lower."""

    def icer(cheaper: int, dearer: int) -> float:
        return float((costs[dearer] - costs[cheaper]) / (effects[dearer] - effects[cheaper]))

    frontier = by_cost[:1]
    for option in by_cost[1:]:
        if effects[option] <= effects[frontier[-1]]:
            continue
        # Rounding must not push an option off the straight line between two others.
        while len(frontier) > 1 and icer(*frontier[-2:]) > icer(frontier[-1], option) * (1 + 1e-9):
            frontier.pop()
        frontier.append(option)
    return frontier


def _standing(option: int, frontier: list[int], costs: Floats, effects: Floats) -> tuple[str, int | None]:
    """An option's status, and the efficient option that it equals if it is tied."""
    if option in frontier:
        return "efficient", None
    equal = (costs == costs[option]) & (effects == effects[option])
    if twins := [other for other in frontier if equal[other]]:
        return "tied", twins[0]
    no_worse = (costs <= costs[option]) & (effects >= effects[option])
    return "dominated" if (no_worse & ~equal).any() else "extendedly dominated", None
