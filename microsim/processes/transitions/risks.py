"""Relative risks: how exposures and other diseases multiply a hazard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import COHORTS, Array
from microsim.engine.compile import inlined
from microsim.engine.lanes import STEPS_TO_HALVE, TIERS

LEVELS, CURVE, DISEASE = range(3)
KNOT_BITS = 8
"""A continuous exposure is a 16-bit code. Its curve has a knot every 256 codes, joined by straight lines."""
KNOTS = 2 ** (16 - KNOT_BITS) + 1
TIER_BITS = 16 - (TIERS - 1).bit_length()
FIRST_ONSET = 32
"""A disease's column holds 0, or this plus the year of diagnosis counted from the start."""


@dataclass(frozen=True)
class Link:
    """One cause of one hazard."""

    cause: str
    kind: int
    row: int
    """The cause's first row of `_exposure`, or its row of `_onset`."""
    lags: Sequence[float]
    """The share of the effect that arrives after 0, 1, 2... years."""
    ratios: Array
    """Distinct sets of relative risks × code, or × knot, or × (without, with) for a disease."""
    which: Array
    """The set that applies, by age × cell."""
    solved: bool = False
    """Whether each year has its own copy of `ratios`, for calibration to change."""


def past_row(row: int, depth: int, year: int) -> int:
    """Where a factor keeps a past year's codes.

    Its first row is this year's. If it has a past, the second is the highest code so far and the rest are a ring.
    """
    return row + 2 + year % (depth - 2)


class Risks(NamedTuple):
    """Every link, packed for kernels."""

    links: Array  # link × (kind, row, first tap, end of taps, ratios to fetch ahead, from one year's to the next's)
    tap_row: Array  # year × tap; for a disease, the lag
    tap_share: Array
    offset: Array  # link × age × cell, into ratios
    ratios: Array
    discounts: Array  # link × age × tier of exposure: how far below `highest` the tier's relative risks stay


def _discounts(bounds: Array) -> Array:
    """How far each bound is below the highest on the last axis, in whole steps of `lanes.below_discounted`."""
    shares = np.maximum(bounds, 1e-30) / np.maximum(bounds.max(axis=-1, keepdims=True), 1e-30)
    return np.asarray(np.minimum(-STEPS_TO_HALVE * np.log2(shares), 255), np.uint8)


def tier_discounts(link: Link) -> Array:
    """By age × tier."""
    return _discounts(_tier_bounds(link))


def _tier_bounds(link: Link) -> Array:
    """The highest relative risk by age × tier. Where several years count, the tier is that of the highest so far."""
    ratios = link.ratios
    if link.kind == CURVE:
        bounds = np.maximum(ratios[:, :-1], ratios[:, 1:]).reshape(len(ratios), TIERS, -1).max(axis=2)
    else:
        bounds = ratios[:, np.minimum(np.arange(TIERS), ratios.shape[1] - 1)]
        bounds[:, -1] = ratios[:, min(TIERS, ratios.shape[1]) - 1 :].max(axis=1)
    if link.kind == DISEASE or np.count_nonzero(link.lags) > 1:
        bounds = np.maximum.accumulate(bounds, axis=1)
    return np.asarray(bounds[link.which].max(axis=1))


def pack(links: Sequence[Link], depths: Mapping[int, int], years: int, cells: int) -> Risks:
    """`depths` gives the number of rows of the factor that starts at each row."""
    table = np.zeros((len(links), 6), np.int64)
    offset = np.zeros((len(links), COHORTS, cells), np.uint32)
    discounts = np.zeros((len(links), COHORTS, TIERS), np.uint8)
    rows: list[list[int]] = []
    shares: list[float] = []
    used = 0
    for number, link in enumerate(links):
        first = len(rows)
        for lag in np.flatnonzero(link.lags).tolist():
            shares.append(link.lags[lag])
            if link.kind == DISEASE:
                rows.append([lag] * years)
            elif lag:
                rows.append([past_row(link.row, depths[link.row], year - lag) for year in range(years)])
            else:
                rows.append([link.row] * years)
        stride = link.ratios.size * link.solved
        table[number] = link.kind, link.row, first, len(rows), link.ratios.size - stride, stride
        offset[number] = used
        offset[number, :-1] = used + link.which * link.ratios.shape[1]
        discounts[number, :-1] = tier_discounts(link)
        used += link.ratios.size + stride * (years - 1)
    copies = (np.tile(link.ratios.ravel().astype(np.float32), years if link.solved else 1) for link in links)
    ratios = np.concatenate([np.zeros(0, np.float32), *copies])
    tap_rows = np.array(rows, np.int64).reshape(-1, years).T.copy()
    return Risks(table, tap_rows, np.array(shares, np.float32), offset, ratios, discounts)


def highest(links: Sequence[Link]) -> Array:
    """By age, a relative risk that no one can exceed, whatever a policy does to their exposure."""
    peak = np.ones(COHORTS)
    for link in links:
        peak[:-1] *= link.ratios.max(axis=1)[link.which].max(axis=1)
    return peak


@inlined
def apply_link(
    risks: Risks, link: int, age: int, year: int, exposure: Array, onset: Array, cell: Array, rows: Array, out: Array
) -> None:
    """Multiply `out` by one link's relative risk for the people in `rows`, who are all of this age."""
    kind, row, first, last = risks.links[link, 0], risks.links[link, 1], risks.links[link, 2], risks.links[link, 3]
    offset, taps, shares = risks.offset[link, age], risks.tap_row[year], risks.tap_share
    ratios = risks.ratios[year * risks.links[link, 5] :]
    if kind == LEVELS and last == first + 1:
        codes = exposure[taps[first]]
        for k in range(len(rows)):
            out[k] *= ratios[np.uint64(offset[cell[rows[k]]] + codes[rows[k]])]
    elif kind == DISEASE:
        # Only diseases held at the year's start count, so that the order of diseases cannot matter.
        column = onset[row]
        for k in range(len(rows)):
            i, part = rows[k], np.float32(0)
            for tap in range(np.uint64(first), np.uint64(last)):
                part += shares[tap] * np.float32(
                    (column[i] > 0) & (column[i] + max(taps[tap], 1) <= FIRST_ONSET + year)
                )
            out[k] *= np.float32(1) + part * (ratios[np.uint64(offset[cell[i]] + 1)] - np.float32(1))
    else:
        shift, step = np.uint64(KNOT_BITS * (kind == CURVE)), np.uint64(kind == CURVE)
        for k in range(len(rows)):
            i = rows[k]
            at, ratio = np.uint64(offset[cell[i]]), np.float32(0)
            for tap in range(np.uint64(first), np.uint64(last)):
                code = np.uint64(exposure[np.uint64(taps[tap]), i])
                knot, part = at + (code >> shift), np.float32(np.uint8(code)) * np.float32(2.0**-KNOT_BITS)
                ratio += shares[tap] * (ratios[knot] + part * (ratios[knot + step] - ratios[knot]))
            out[k] *= ratio
