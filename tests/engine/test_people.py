"""People's slots, as cohorts age and columns grow."""

import numpy as np

from microsim.engine import Column, People
from microsim.engine.arrays import COHORTS, OLDEST
from microsim.engine.columns import Marks
from microsim.engine.memory import Memory
from microsim.engine.shards import Sample, Shard


def admitted(by_age, attributes, memory=None):
    arrivals = np.zeros((2, COHORTS, 2), np.int64)
    arrivals[0, list(by_age), 0] = list(by_age.values())
    shard = Shard(Sample("town", ["all"], 2020, 1, 1, arrivals, whole=True), 0)
    people = People(["all"], attributes, shard.room, memory=memory)
    shard.admit(people, 0)
    return people


def test_everyone_has_their_own_age_after_the_oldest_cohorts_have_gone():
    people = admitted({OLDEST: 70, OLDEST - 1: 5, 40: 100, 0: 3}, {})
    slots = np.flatnonzero(people.alive)[75:]
    for elapsed in range(4):
        assert people.age.shape == people.alive.shape
        assert people.age[slots].tolist() == [40 + elapsed] * 100 + [elapsed] * 3
        people.grow_older(0)


def test_columns_in_used_memory_start_at_their_defaults_and_keep_their_values_as_they_grow():
    memory = Memory()
    memory.at_least("columns", 10**5, np.uint8).fill(255)
    attributes = {"score": Column(float, 1.5), "past": Column(np.uint16, depth=3), "marks": Marks(depth=2)}
    people = admitted({40: 100}, attributes, memory)
    assert people.alive.sum() == 100
    assert (people["score"] == 1.5).all() and not people["past"].any() and not people.stored["marks"].any()
    people["score"][7], people["past"][2, 99], people.stored["marks"][1, 1] = 4, 9, 6
    people.reserve(1000)
    score, past, marks = (people.stored[name] for name in attributes)
    assert len(score) >= 1100
    assert (score[7], past[2, 99], marks[1, 1]) == (4, 9, 6)
    assert (np.count_nonzero(score != 1.5), np.count_nonzero(past), np.count_nonzero(marks)) == (1, 1, 1)
