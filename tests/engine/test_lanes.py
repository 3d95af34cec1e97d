"""The 64-lane operations beside plain NumPy, with each set of instructions that they can be compiled for."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding

from microsim.engine.lanes import LANES, STEPS_TO_HALVE, TIERS, add_discounts, assign_by_rank, below_discounted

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
def passing(ids, limit, discounts, masks):
    for word in range(len(masks)):
        masks[word] = below_discounted(ids, word * LANES, np.uint32(1), np.float32(limit), discounts, word * LANES)


def test_discounts_add_the_entry_of_the_higher_tier_and_stop_at_255():
    random = np.random.default_rng(1)
    column, other = (2 ** random.uniform(0, 16, (2, PEOPLE))).astype(np.uint16)
    table, before = random.integers(256, size=TIERS, dtype=np.uint8), random.integers(256, size=PEOPLE, dtype=np.uint8)
    for shift in (0, 12):
        discount(column, other, shift, table, after := before.copy())
        tiers = np.minimum(np.maximum(column, other) >> shift, TIERS - 1)
        assert (after == np.minimum(before.astype(int) + table[tiers], 255)).all()


def test_the_chosen_get_the_entry_of_their_rank_and_the_rest_keep_their_codes():
    random = np.random.default_rng(3)
    before, ranks = random.integers(2**16, size=(2, PEOPLE), dtype=np.uint16)
    table, chosen = random.integers(2**16, size=256, dtype=np.uint16), random.random(PEOPLE) < 0.5
    ranks[:256], chosen[:256], chosen[-LANES:] = np.arange(256) * 257, True, False
    recode(after := before.copy(), np.packbits(chosen, bitorder="little").view(np.uint64), ranks, table)
    assert (after == np.where(chosen, table[ranks >> 8], before)).all()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="These are x86's instructions.")
@pytest.mark.parametrize("feature", ["sse2", "ssse3", "avx2"])
def test_older_processors_look_up_the_same_entries(feature):
    if not binding.get_host_cpu_features()[feature]:
        pytest.skip(f"This processor has no {feature}.")
    tests = (
        test_discounts_add_the_entry_of_the_higher_tier_and_stop_at_255.__name__,
        test_the_chosen_get_the_entry_of_their_rank_and_the_rest_keep_their_codes.__name__,
    )
    script = f"import runpy; found = runpy.run_path({__file__!r}); [found[test]() for test in {tests!r}]"
    older = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": f"+{feature}"}
    subprocess.run([sys.executable, "-c", script], env=older, check=True)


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
