"""From a share of people to the rank that has it below, and from a rank to a continuous factor's value."""

from functools import cache
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.lanes import FLOOR, FLOOR_BELOW, RANK_KNOTS, TOP_FROM
from microsim.processes.attributes.factors import CODES
from microsim.processes.attributes.rank_scale import between, position_of, share_below

BINS = 64
"""Survivors are followed in this many bins of rank, which hold equal shares of a cohort at its start."""
WIDEST = 4.0
"""The largest standard deviation over the mean."""
_STEP = CODES // (RANK_KNOTS - 1)


class Shape(NamedTuple):
    standard: Array  # (value - mean) / sd, by even steps of sd / mean up to WIDEST × even steps of the rank scale
    knots: Array  # the share below each knot of a table, in a cohort that no one has left


@cache
def shape_of(name: str) -> Shape:
    """Of a normal, lognormal or gamma distribution."""
    from scipy.special import gammaincinv, ndtri

    shares, spread = share_below(np.linspace(0, 1, 1025)), np.linspace(0, WIDEST, 81)[1:, None]
    normal, variance = ndtri(shares), np.log1p(spread**2)
    if name == "normal":
        skewed = np.tile(normal, (2, 1))
    elif name == "gamma":
        skewed = (gammaincinv(spread**-2, shares) * spread**2 - 1) / spread
    else:
        skewed = np.expm1(np.sqrt(variance) * normal - variance / 2) / spread
    return Shape(np.vstack([normal, skewed]), share_below((np.arange(RANK_KNOTS) * _STEP + 0.5) / CODES))


@cache
def bin_of_rank() -> Array:
    return np.asarray(share_below((np.arange(CODES) + 0.5) / CODES) * BINS, np.uint8)


@inlined
def rank_at(edges: Array, share: float) -> float:
    """The rank with this share of residents below it. `edges` has the share below each edge of the bins."""
    one, last = np.uint64(1), np.uint64(BINS - 1)
    k = min(np.uint64(np.int32(share * BINS)), last)
    while share < edges[k]:
        k -= one
    while share >= edges[k + one] and k < last:
        k += one
    inside = (share - edges[k]) / max(edges[k + one] - edges[k], 1e-30)
    return position_of((np.int32(k) + inside) / BINS) * CODES


@inlined
def _cut_at(edges: Array, share: float) -> int:
    """The first rank above this share. No one has the last rank, so it can stand for above everyone."""
    return CODES - 1 if share > 1 - 1e-9 else min(int(rank_at(edges, share) + 0.5), CODES - 1) * (share > 0)


@kernel
def fill_cuts(cell: int, spread: Array, cumulative: Array, table: Array) -> None:
    """For each age of one cell, the rank at which each level but the first begins."""
    for age in range(NEWBORN):
        for level in range(table.shape[2]):
            table[age, cell, level] = _cut_at(spread[age, cell], cumulative[age, level])


@inlined
def _blend_shapes(standard: Array, variation: float, out: Array) -> None:
    """A parabola through the three nearest rows. A straight line would put the furthest tails out by 2%."""
    place = min(variation / WIDEST, 1.0) * (len(standard) - 1)
    middle = min(max(int(place + 0.5), 1), len(standard) - 2)
    x, below, at, above = place - middle, standard[middle - 1], standard[middle], standard[middle + 1]
    for n in range(len(out)):
        out[n] = at[n] + x * (above[n] - below[n]) / 2 + x * x * ((above[n] + below[n]) / 2 - at[n])


@inlined
def _crossing(codes: Array, code: float) -> int:
    """The first rank at which the line through the knots reaches a code."""
    for knot in range(RANK_KNOTS):
        if codes[knot] >= code:
            part = (codes[knot] - code) / (codes[knot] - codes[knot - 1]) if knot else 0.0
            return min(int((knot - part) * _STEP + 0.5), CODES - 1)
    return CODES - 1


@kernel
def fill_knots(
    cell: int, low: float, step: float, shape: Shape, spread: Array, moments: Array, spare: Array, table: Array
) -> None:
    """For each age of one cell, the table that `lanes.assign_by_rank` reads. `spare` has two rows like the shape's."""
    standard, codes, last = spare[0], spare[1], spare.shape[1] - 1
    for age in range(NEWBORN):
        mean, sd, zero = moments[age, cell, 0], moments[age, cell, 1], moments[age, cell, 2]
        edges, row, others = spread[age, cell], table[age, cell], max(1 - zero, 1e-30)
        _blend_shapes(shape.standard, sd / mean if mean > 0 else 0.0, standard)
        for knot in range(RANK_KNOTS):
            codes[knot] = position_of((between(edges, shape.knots[knot] * BINS) - zero) / others)
        for knot in range(RANK_KNOTS):
            codes[knot] = (mean + sd * between(standard, codes[knot] * last) - low) / step
        floor, cut = max(-low / step, 0.0) * (zero > 0), _cut_at(edges, zero)
        if zero > 0:  # aim the line that the cut falls on at the middle of those who are above it
            knot = cut // _STEP + 1
            share = (between(edges, shape.knots[knot] * BINS) - zero) / others / 2
            middle = (mean + sd * between(standard, position_of(share) * last) - low) / step
            codes[knot - 1] = codes[knot] - (codes[knot] - middle) * 2 * _STEP / (knot * _STEP - cut)
        row[FLOOR], row[TOP_FROM] = min(floor + 0.5, CODES - 1.0), _crossing(codes, CODES - 1.5)
        row[FLOOR_BELOW] = cut if floor else max(cut, _crossing(codes, 0.5))
        highest = CODES - 1.0
        for knot in range(RANK_KNOTS - 1, -1, -1):
            row[knot] = highest = min(max(codes[knot] + 0.5, 0.0), highest)
