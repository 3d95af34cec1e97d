"""A target, and the value of a hazard that meets it among the pilot's weighted people."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import helper, kernel
from microsim.engine.weighted import Spans
from microsim.processes.transitions.strike import chance_of


class Aim(StrEnum):
    AT_RISK = "the chance among those at risk"
    EVERYONE = "the chance among everyone"
    NEWCOMERS = "the share of those who start or are born"
    ALL_CAUSES = "the chance of death from any cause"
    MEAN = "the mean"
    FOLLOWED = "the share who have the habit"
    SHARES = "the shares by level"


@dataclass(frozen=True)
class Target:
    """What the baseline must show of a transition or an attribute, which is solved for to meet it."""

    measure: str
    aim: Aim
    values: Array
    """By year × age × cell, with any levels before the cell, for as many years as there are inputs."""


def solve(spans: Spans, weights: Array, at_risk: Array | None, ratios: Array, wanted: Array, is_rate: bool) -> Array:
    """By age, the value for the unexposed that gives the `wanted` events in one cell (HealthLumen eq 0.30, made exact).

    Two more rows have the events that it gives, and the squared coefficient of variation of the relative risks.
    """
    solved, among = np.zeros((3, NEWBORN)), np.asarray(() if at_risk is None else at_risk, np.float32)
    _solve(spans, weights, among, ratios, wanted.ravel(), is_rate, np.empty_like(ratios), solved)
    return solved


@helper
def _moments(weights: Array, ratios: Array) -> tuple[float, float, float]:
    total = first = second = 0.0
    for i in range(len(weights)):
        weight, ratio = np.float64(weights[i]), np.float64(ratios[i])
        total += weight
        first += weight * ratio
        second += weight * ratio * ratio
    return total, first, second


@helper
def _expected(weights: Array, ratios: Array, base: float, is_rate: bool) -> tuple[float, float]:
    """The expected events, and their slope in the base value."""
    events = slope = 0.0
    for i in range(0 if is_rate else len(weights)):  # apart, so that it vectorises
        events += weights[i] * min(base * ratios[i], 1.0)
        slope += np.float64(weights[i] * ratios[i]) * (base * ratios[i] < 1)
    ratio, chance = -1.0, 0.0
    for i in range(len(weights) if is_rate else 0):
        if ratios[i] != ratio:
            ratio = ratios[i]
            chance = chance_of(base * ratio, True)
        events += weights[i] * chance
        slope += weights[i] * ratio * (1 - chance)
    return events, slope


@kernel
def _solve(
    spans: Spans, weights: Array, at_risk: Array, ratios: Array, wanted: Array, is_rate: bool, spare: Array, out: Array
) -> None:
    """Events are concave in the value, so Newton's method from zero cannot overshoot."""
    for age, _, first, end in spans.rows:
        everyone, among, theirs = weights[first:end], at_risk[first:end], ratios[first:end]
        mine, base = spare[: end - first], 0.0
        for i in range(len(mine)):
            mine[i] = everyone[i] * among[i] if len(among) else everyone[i]
        total, slope, second = _moments(mine, theirs) if wanted[age] > 1e-12 else (0.0, 0.0, 0.0)
        if slope > 0:
            out[2, age] = second * total / slope**2 - 1
            for _ in range(100):
                out[0, age] = base = base + (wanted[age] - out[1, age]) / slope
                out[1, age], slope = _expected(mine, theirs, base, is_rate)
                if out[1, age] >= wanted[age] * (1 - 1e-5) or slope < 1e-12 * total:
                    break
