"""The 64-lane operations beside plain NumPy, with each set of instructions that they can be compiled for."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding

from microsim.engine.lanes import (
    LANES,
    RANK_KNOTS,
    STEPS_TO_HALVE,
    TIERS,
    add_discounts,
    assign_by_cuts,
    assign_by_rank,
    below,
    below_discounted,
    total,
    value_at_rank,
    within,
)

PEOPLE = 64 * LANES


@numba.njit
def discount(column, other, shift, table, discounts):
    for at in range(0, len(column), LANES):
        add_discounts(column, at, other, shift, table, discounts, at)


@numba.njit
def recode(codes, masks, ranks, table):
    for word in range(len(masks)):
        assign_by_rank(codes, word * LANES, masks[word], ranks, table)


@numba.njit
def one_by_one(ranks, table):
    return np.array([value_at_rank(table, rank) for rank in ranks])


@numba.njit
def passing(ids, limit, discounts, masks):
    for word in range(len(masks)):
        masks[word] = below_discounted(ids, word * LANES, np.uint32(1), np.float32(limit), discounts, word * LANES)


@numba.njit
def cut(codes, masks, ranks, cuts):
    for word in range(len(masks)):
        assign_by_cuts(codes, word * LANES, masks[word], ranks, cuts)


@numba.njit
def drawn_below(ids, multiplier, limit):
    return np.array([below(ids, at, multiplier, limit) for at in range(0, len(ids), LANES)])


@numba.njit
def inside(column, low, high):
    return np.array([within(column, at, low, high) for at in range(0, len(column), LANES)])


@numba.njit
def totals(column, masks):
    return np.array([total(column, word * LANES, masks[word]) for word in range(len(masks))])


def as_masks(flags):
    return np.packbits(flags, bitorder="little").view(np.uint64)


def test_draws_are_compared_exactly_across_the_whole_range():
    random = np.random.default_rng(4)
    ids = random.integers(2**32, size=PEOPLE, dtype=np.uint32) | 1
    for multiplier in random.integers(2**32, size=10, dtype=np.uint32) | 1:
        draws = ids * multiplier
        for limit in (0, 2**31 - 1, 2**31, 2**32 - 1, int(draws[0]), int(draws[0]) - 1):
            assert (drawn_below(ids, multiplier, limit) == as_masks(draws <= limit)).all()


def test_a_range_holds_both_its_ends_in_columns_of_every_width():
    random = np.random.default_rng(5)
    for dtype in (np.uint8, np.uint16, np.uint32, np.uint64):
        column = random.integers(min(np.iinfo(dtype).max, 2**63 - 1), size=PEOPLE, dtype=dtype)
        low, high = np.sort(column)[[PEOPLE // 4, -PEOPLE // 4]]
        assert (inside(column, int(low), int(high)) == as_masks((column >= low) & (column <= high))).all()


def test_totals_add_the_chosen_without_overflow():
    random = np.random.default_rng(6)
    column, chosen = random.integers(2**16, size=PEOPLE, dtype=np.uint16), random.random(PEOPLE) < 0.5
    column[:LANES], chosen[:LANES] = 2**16 - 1, True
    assert (totals(column, as_masks(chosen)) == (column * chosen).reshape(-1, LANES).sum(axis=1)).all()


def test_the_chosen_get_the_number_of_cuts_that_their_rank_reaches():
    random = np.random.default_rng(7)
    before, ranks = random.integers(2**16, size=(2, PEOPLE), dtype=np.uint16)
    chosen = random.random(PEOPLE) < 0.5
    for cuts in ([], [0, 100, 100, 40_000, 2**16 - 1], np.sort(ranks[chosen][:9])):
        cut(after := before.copy(), as_masks(chosen), ranks, np.array(cuts, np.uint16))
        assert (after == np.where(chosen, np.searchsorted(cuts, ranks, side="right"), before)).all()


def test_discounts_add_the_entry_of_the_higher_tier_and_stop_at_255():
    random = np.random.default_rng(1)
    column, other = (2 ** random.uniform(0, 16, (2, PEOPLE))).astype(np.uint16)
    table, before = random.integers(256, size=TIERS, dtype=np.uint8), random.integers(256, size=PEOPLE, dtype=np.uint8)
    for shift in (0, 12):
        discount(column, other, shift, table, after := before.copy())
        tiers = np.minimum(np.maximum(column, other) >> shift, TIERS - 1)
        assert (after == np.minimum(before.astype(int) + table[tiers], 255)).all()


def test_the_chosen_get_the_value_at_their_rank_and_the_rest_keep_their_codes():
    random = np.random.default_rng(3)
    before, ranks = random.integers(2**16, size=(2, PEOPLE), dtype=np.uint16)
    knots, chosen = np.sort(random.integers(2**16, size=RANK_KNOTS)), random.random(PEOPLE) < 0.5
    ranks[:260], chosen[:260] = [*range(0, 2**16, 257), 999, 1000, 59_999, 60_000], True
    chosen[-LANES:] = False
    table = np.array([*knots, 7, 1000, 60_000], np.uint16)
    recode(after := before.copy(), as_masks(chosen), ranks, table)
    on_lines = np.floor(np.interp(ranks, 256 * np.arange(RANK_KNOTS), knots))
    expected = np.select([ranks < 1000, ranks >= 60_000], [7, 2**16 - 1], on_lines)
    assert (after == np.where(chosen, expected, before)).all()
    assert (one_by_one(ranks, table) == expected).all()


def test_a_discounted_limit_passes_everyone_below_it_and_no_one_far_above():
    random = np.random.default_rng(2)
    discounts, masks = random.integers(256, size=PEOPLE, dtype=np.uint8), np.zeros(PEOPLE // LANES, np.uint64)
    for limit in 2 ** random.uniform(22, 34, 50):
        own = limit * 0.5 ** (discounts / STEPS_TO_HALVE)
        draws = np.minimum(own * random.uniform(0.9, 1.25, PEOPLE), 2**32 - 1).astype(np.uint32)
        passing(draws, limit, discounts, masks)
        passed = np.unpackbits(masks.view(np.uint8), bitorder="little").view(np.bool_)
        assert passed[draws <= own].all()
        assert not passed[draws > 1.14 * own].any()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="These are x86's instructions.")
@pytest.mark.parametrize("feature", ["sse2", "ssse3", "avx2"])
def test_older_processors_give_the_same_answers(feature):
    if not binding.get_host_cpu_features()[feature]:
        pytest.skip(f"This processor has no {feature}.")
    tests = [name for name, test in globals().items() if name.startswith("test_") and not hasattr(test, "pytestmark")]
    script = f"import runpy; found = runpy.run_path({__file__!r}); [found[test]() for test in {tests!r}]"
    older = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": f"+{feature}"}
    subprocess.run([sys.executable, "-c", script], env=older, check=True)
