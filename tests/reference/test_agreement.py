"""microsim against the reference simulator, on random scenarios."""

import os

import pytest

from tests.reference.compare import disagreements
from tests.reference.running import SEEDS, run
from tests.reference.scenarios import scenario
from tests.reference.simulator import simulate

REFERENCE_PEOPLE = int(os.environ.get("REFERENCE_PEOPLE", 60_000))
PEOPLE = 10 * REFERENCE_PEOPLE


@pytest.mark.parametrize("seed", SEEDS)
def test_every_arm_and_difference_agrees_with_the_reference_simulator(seed):
    keys = scenario(seed)
    found = disagreements(run(keys, PEOPLE), simulate(keys, REFERENCE_PEOPLE), REFERENCE_PEOPLE / PEOPLE)
    assert not found, "\n".join([f"{len(found)} disagreements, the worst first:", *found[:15]])
