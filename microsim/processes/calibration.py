"""The arithmetic of calibration, on the pilot's weighted people. Arrays by age are for one cell."""

import numpy as np

from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import helper, inlined, kernel
from microsim.engine.lanes import pair_at
from microsim.processes import hazards as field
from microsim.processes.risks import CURVE, KNOT_BITS, Risks, apply_link
from microsim.processes.strike import chance_of
from microsim.processes.thinning import Crowd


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
def solve(start: Array, end: Array, weights: Array, ratios: Array, wanted: Array, is_rate: bool, out: Array) -> None:
    """For each age, the value for the unexposed that gives the `wanted` events (HealthLumen eq 0.30, made exact).

    `out` is age × (that value, the events it gives, the squared coefficient of variation of the relative risks).
    Events are concave in the value, so Newton's method from zero cannot overshoot.
    """
    for age in range(NEWBORN):
        mine, theirs = weights[start[age] : end[age]], ratios[start[age] : end[age]]
        base = events = variation = 0.0
        total, slope, second = _moments(mine, theirs) if wanted[age] > 1e-12 else (0.0, 0.0, 0.0)
        if slope > 0:
            variation = second * total / slope**2 - 1
            for _ in range(100):
                base += (wanted[age] - events) / slope
                events, slope = _expected(mine, theirs, base, is_rate)
                if events >= wanted[age] * (1 - 1e-5) or slope < 1e-12 * total:
                    break
        out[age, 0], out[age, 1], out[age, 2] = base, events, variation


@helper
def _dot(weights: Array, values: Array) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += np.float64(weights[i]) * values[i]
    return total


@kernel
def weigh(start: Array, end: Array, weights: Array, values: Array, sums: Array) -> None:
    for age in range(NEWBORN):
        sums[age] = _dot(weights[start[age] : end[age]], values[start[age] : end[age]])


@kernel
def find_free(low: int, high: int, held: Array, free: Array) -> None:
    left = free[low:high]
    for i in range(len(left)):
        left[i] = 1
    for duration in range(len(held)):
        row = held[duration, low:high]
        for i in range(len(left)):
            left[i] = max(left[i] - row[i], np.float32(0))


@kernel
def fill_chances(start: Array, end: Array, base: Array, ratios: Array, is_rate: bool, chances: Array) -> None:
    for age in range(NEWBORN):
        theirs, out, value = ratios[start[age] : end[age]], chances[start[age] : end[age]], base[age]
        for i in range(0 if is_rate else len(out)):
            out[i] = min(value * theirs[i], 1.0)
        for i in range(len(out) if is_rate else 0):
            out[i] = out[i - 1] if i and theirs[i] == theirs[i - 1] else chance_of(value * theirs[i], True)


@kernel
def carry_disease(
    start: Array, end: Array, new: Array, remission: Array, fatality: Array, held: Array, spared: Array
) -> None:
    """A year of one disease, as probabilities. `held` is duration × person, its last row standing for all later ones.

    On return `spared` is the chance of surviving the disease, `held` is next year's, given survival, and `new` is
    spoilt.
    """
    last = len(held) - 1
    for age in range(NEWBORN):
        low, high = start[age], end[age]
        left, cases = spared[low:high], new[low:high]
        for i in range(len(left)):
            left[i] = 1
        for duration in range(last, -1, -1):
            row = held[duration, low:high]
            keeps, dies = np.float32(1 - remission[age, duration]), np.float32(fatality[age, duration])
            fresh = np.float32(duration == 0)
            for i in range(len(left)):
                ill = row[i] * keeps + fresh * cases[i]
                left[i] -= ill * dies
                row[i] = ill - ill * dies
        for i in range(len(left)):
            left[i] = max(left[i], np.float32(1e-20))
            cases[i] = np.float32(1) / left[i]
        for duration in range(last, 0, -1):
            row, younger = held[duration, low:high], held[duration - 1, low:high]
            stays = np.float32(duration == last)
            for i in range(len(left)):
                row[i] = (stays * row[i] + younger[i]) * cases[i]
        row, stays = held[0, low:high], np.float32(last == 0)
        for i in range(len(left)):
            row[i] *= stays * cases[i]


@inlined
def _apply_curve(
    risks: Risks, link: int, year: int, at: int, exposure: Array, first: int, spare: Array, out: Array
) -> None:
    """`apply_link` for neighbours who share the curve that starts `at`, which is several times quicker."""
    knots, size = risks.ratios[at:], len(out)
    pairs, ratio = spare[0], spare[1].view(np.float32)
    for n in range(size):
        ratio[n] = 0
    for tap in range(risks.links[link, 2], risks.links[link, 3]):
        codes, share = exposure[risks.tap_row[year, tap], first : first + size], risks.tap_share[tap]
        for n in range(size):
            pairs[n] = pair_at(knots, codes[n] >> np.uint16(KNOT_BITS))
        for n in range(size):
            lower, upper = np.uint32(pairs[n]).view(np.float32), np.uint32(pairs[n] >> np.uint64(32)).view(np.float32)
            part = np.float32(np.int32(codes[n] & 255)) * np.float32(2.0**-KNOT_BITS)
            ratio[n] += share * (lower + part * (upper - lower))
    for n in range(size):
        out[n] *= ratio[n]


@kernel
def relative_risks(about: Array, risks: Risks, year: int, crowd: Crowd, slots: Array, spare: Array, out: Array) -> None:
    """Everyone's relative risk of one hazard, where they are all of one cell. `slots` counts 0, 1, 2..."""
    for age in range(NEWBORN - 1, -1, -1):
        first, end = crowd.start[age], crowd.end[age]
        for link in range(about[field.FIRST_LINK], about[field.END_LINK] * (end > first)):
            if risks.links[link, 0] == CURVE:
                at = risks.offset[link, age, crowd.cell[first]]
                _apply_curve(risks, link, year, at, crowd.exposure, first, spare, out[first:end])
            else:
                apply_link(
                    risks, link, age, year, crowd.exposure, crowd.onset, crowd.cell, slots[first:end], out[first:end]
                )
