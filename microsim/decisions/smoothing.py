"""The expected outcome given some parameters, by penalised regression on draws of both.

Terms enter in blocks, simplest first: straight lines, curves, products of pairs, then smooth interactions. Each block
is made orthogonal to those before it, so that its penalty can be chosen alone, by marginal likelihood, and with no
iteration. A block with no evidence behind it is dropped, which keeps noise from looking like information.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from math import comb

import numpy as np

from microsim.epidemiology.arrays import Floats

MOST_KNOTS = 20
MOST_TERMS_IN_BLOCK = 120
DRAWS_PER_TERM = 8
# The gain in twice the log likelihood that a block must bring. For one straight line it means a z-score of 2.1.
# Later blocks need more: there are several, and each can follow noise in many ways.
EVIDENCE_FOR_LINES, EVIDENCE_FOR_OTHERS = 2.0, 7.0
# The ratios of signal to noise that are tried for a block's leading direction.
SIGNALS = np.geomspace(0.1, 1e12, 66)


def standardised(parameters: Floats) -> Floats:
    """Columns with mean 0 and variance 1. A constant column becomes zeros."""
    centred = parameters - parameters[0]
    centred -= centred.mean(0)
    spread = centred.std(0)
    return np.asarray(centred / np.where(spread > 0, spread, 1))


def expected_given(outcomes: Floats, parameters: Floats) -> Floats:
    """Fitted values for each column of `outcomes` (draws × outcomes), given `parameters` (draws × parameters)."""
    draws = len(outcomes)
    basis = np.full((draws, 1), draws**-0.5)
    blocks = []
    for terms in _blocks(parameters):
        directions, sizes, _ = np.linalg.svd(terms - basis @ (basis.T @ terms), full_matrices=False)
        new = sizes > 1e-7 * np.linalg.norm(terms)
        if new.any():
            blocks.append((directions[:, new], sizes[new] / sizes[0]))
            basis = np.hstack([basis, directions[:, new]])

    mean = outcomes.mean(0)
    centred = outcomes - mean
    residuals = centred - basis @ (basis.T @ centred)
    # Noise is estimated draw by draw, since a parameter often scales an outcome's spread without moving its mean.
    noise = residuals**2 / np.maximum(1 - (basis**2).sum(1, keepdims=True), 0.01)
    least_noise = 1e-12 * centred.var(0) + np.finfo(np.float64).tiny
    fitted = np.zeros_like(outcomes) + mean
    for position, (directions, sizes) in enumerate(blocks):
        least_evidence = EVIDENCE_FOR_OTHERS if position else EVIDENCE_FOR_LINES
        coefficients = directions.T @ centred
        variances = np.maximum((directions**2).T @ noise, least_noise)
        fitted += directions @ (coefficients * _shrinkage(coefficients**2 / variances, sizes, least_evidence))
    return np.asarray(fitted)


def _shrinkage(squared_scores: Floats, sizes: Floats, least_evidence: float) -> Floats:
    """The share of each coefficient to keep (directions × outcomes), under the likeliest ridge penalty."""
    signal = SIGNALS[:, None] * sizes**2
    kept = signal / (1 + signal)
    evidence = kept @ squared_scores - np.log1p(signal).sum(1, keepdims=True)
    return np.asarray(kept[evidence.argmax(0)].T * (evidence.max(0) > least_evidence))


def _blocks(parameters: Floats) -> Iterator[Floats]:
    lines = standardised(parameters)
    lines = lines[:, lines.any(0)]
    draws, count = lines.shape
    if not count:
        return
    yield lines
    ranks = np.column_stack([_ranks(column) for column in lines.T])
    room = min(MOST_TERMS_IN_BLOCK, draws // DRAWS_PER_TERM)
    if count <= draws // DRAWS_PER_TERM:
        yield _curves(ranks, knots=max(1, min(MOST_KNOTS, room // count - 1)))
    if 0 < comb(count, 2) <= room:
        yield np.column_stack([first * second for first, second in combinations(lines.T, 2)])
        yield _interactions(ranks, room)


def _ranks(column: Floats) -> Floats:
    """Each draw's place from 0 to 1. Equal values share theirs."""
    _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[which] / len(column))


def _curves(ranks: Floats, knots: int) -> Floats:
    """A linear spline in the log odds of each parameter's rank, which suits any distribution and keeps its tails."""
    scores = np.log(ranks / (1 - ranks))
    places = np.quantile(scores, np.arange(1, knots + 1) / (knots + 1), axis=0)
    return np.hstack([scores, *(np.abs(scores - place) for place in places)])


def _interactions(ranks: Floats, room: int) -> Floats:
    """Products of cosines of two or more ranks, by whole degrees while there is room, the rougher weighing less."""
    terms: list[Floats] = []
    for degree in range(2, 11):
        waves = map(Counter, combinations_with_replacement(range(ranks.shape[1]), degree))
        mixed = [wave for wave in waves if len(wave) > 1]
        if len(terms) + len(mixed) > room:
            break
        terms += [np.cos(np.pi * ranks[:, list(wave)] * list(wave.values())).prod(1) / degree**2 for wave in mixed]
    return np.column_stack(terms)
