"""microsim against the reference simulator, on random scenarios."""

import json
import os
from functools import lru_cache

import polars as pl
import pytest
from scipy import stats

from tests.reference.compare import FALSE_ALARMS, PEOPLE_ALLOWED, disagreements
from tests.reference.running import SEEDS, in_mode, run
from tests.reference.simulator import simulate

REFERENCE_PEOPLE = int(os.environ.get("REFERENCE_PEOPLE", 60_000))
PEOPLE = {"sampled": 10 * REFERENCE_PEOPLE, "expected": 2 * REFERENCE_PEOPLE}


@lru_cache(1)
def reference(text):
    return simulate(json.loads(text), REFERENCE_PEOPLE)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_arm_and_difference_in_both_modes_agrees_with_the_reference_simulator(seed):
    for mode, people in PEOPLE.items():
        keys = in_mode(mode, seed)
        found = disagreements(
            run(keys, people), reference(json.dumps(keys | {"mode": None})), REFERENCE_PEOPLE / people
        )
        assert not found, "\n".join([f"{len(found)} disagreements in the {mode} mode, the worst first:", *found[:15]])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_modes_agree_batch_by_batch(seed):
    """They share their people and their calibration, so this is far more exacting than the simulator can be."""
    keys, people = in_mode("expected", seed), PEOPLE["expected"]
    results = [run(keys | {"mode": mode}, people) for mode in PEOPLE]
    sums = (it.table("batches").group_by("area", "arm", "measure", "batch").agg(pl.sum("value")) for it in results)
    both = next(sums).join(next(sums), ["area", "arm", "measure", "batch"], how="full", coalesce=True).fill_null(0)
    gap = pl.col("value") - pl.col("value_right")
    gaps = both.group_by("area", "arm", "measure").agg(gap=gap.sum().abs(), error=gap.std() * 4, total=pl.sum("value"))
    scale = results[0].table("population").filter(arm="baseline", year=keys["start"])["people"].sum() / people
    # A quota by weight leaves part of a person's place empty in each of the 16 batches, every year.
    slack = PEOPLE_ALLOWED * scale * keys["years"] + 0.002 * pl.col("total").abs() * ("yearly" in json.dumps(keys))
    allowed = stats.t.isf(FALSE_ALARMS / 2 / gaps.height, 15) * pl.col("error") + slack + 1e-6 * pl.col("total").abs()
    assert gaps.filter(pl.col("gap") > allowed).rows() == []
