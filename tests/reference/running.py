"""Which scenarios the tests run, and how."""

import os
import warnings

import microsim
from tests.reference.scenarios import scenario

CANDIDATES = range(300)
USUAL_COUNT = 12


def features(item, parent=None):
    """Each key of a scenario with the key that holds it, and each key with its text."""
    if isinstance(item, list):
        return set().union(*(features(it, parent) for it in item if isinstance(it, dict) and "value" not in it))
    if not isinstance(item, dict):
        return {(parent, item)} if isinstance(item, str) else set()
    return set().union(*({(parent, key)} | features(value, key) for key, value in item.items()))


def most_varied_seeds():
    """Each in turn has the most that the earlier ones lack, so a key that is new to the generator is soon tried."""
    unseen, chosen = {seed: features(scenario(seed)) for seed in CANDIDATES}, []
    for _ in range(USUAL_COUNT):
        chosen.append(max(unseen, key=lambda seed: len(unseen[seed])))
        seen = unseen.pop(chosen[-1])
        unseen = {seed: them - seen for seed, them in unseen.items()}
    return sorted(chosen)


def seeds():
    if not (wanted := os.environ.get("REFERENCE_SEEDS")):
        return most_varied_seeds()
    spans = (part.partition("-") for part in wanted.split(","))
    return [seed for first, _, last in spans for seed in range(int(first), int(last or first) + 1)]


SEEDS = seeds()


def in_mode(mode, seed):
    """The expected mode takes no plug-ins."""
    keys = scenario(seed)
    arms = {name: [it for it in arm if mode == "sampled" or "clinic" not in it] for name, arm in keys["arms"].items()}
    return keys | {"mode": mode, "arms": arms}


def run(keys, people):
    """Random inputs are seldom consistent, and the warnings that say so are tested elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return microsim.run(keys, people=people, out=False, threads=1)
