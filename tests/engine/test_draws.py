"""The quality of keyed draws, on the ids that shards really give their people."""

import numba
import numpy as np
import pytest
from scipy import stats

from microsim.engine import People
from microsim.engine.arrays import COHORTS
from microsim.engine.draws import event_key, fill_uniforms, limit_for, multiplier_of
from microsim.engine.lanes import LANES, below
from microsim.engine.shards import Sample, Shard

PEOPLE = 2**20
RARELY = 1e-4
"""How often a test would fail perfect draws."""


@pytest.fixture(scope="module")
def ids():
    arrivals = np.zeros((2, COHORTS, 2), np.int64)
    arrivals[0, :64] = PEOPLE // 128
    shard = Shard(Sample("town", ["all"], 2020, 1, 1, arrivals, whole=True), 0)
    people = People(["all"], {}, shard.room)
    shard.admit(people, 0)
    return people["_id"][people.alive]


def draws(ids, event="dies", year=2020, seed=1, salt=0):
    out = np.empty(len(ids))
    fill_uniforms(ids, event_key(seed, event, year) ^ np.uint64(salt), out)
    return out


def assert_standard_normal(scores):
    assert np.abs(scores).max() < stats.norm.isf(RARELY / 2 / len(scores))
    assert RARELY < stats.chi2.sf((scores**2).sum(), len(scores)) < 1 - RARELY


def test_draws_are_uniform_and_never_zero_or_one(ids):
    values = draws(ids)
    assert 0 < values.min() < values.max() < 1
    assert stats.kstest(values, "uniform").pvalue > RARELY
    assert stats.chisquare(np.bincount((values * 4096).astype(int))).pvalue > RARELY


def test_the_rare_tail_is_uniform(ids):
    rare = np.concatenate([(values := draws(ids, year=year))[values < 1e-4] for year in range(2020, 2060)])
    assert stats.binomtest(len(rare), 40 * PEOPLE, 1e-4).pvalue > RARELY
    assert stats.kstest(rare / 1e-4, "uniform").pvalue > RARELY


@pytest.mark.parametrize("other", [{"event": "quits"}, {"year": 2021}, {"seed": 2}, {"salt": event_key(0, "shard", 1)}])
def test_a_persons_draws_under_two_keys_fill_the_square_evenly(ids, other):
    first, second = ((values * 64).astype(int) for values in (draws(ids), draws(ids, **other)))
    assert stats.chisquare(np.bincount(first * 64 + second)).pvalue > RARELY


def test_neighbours_draws_are_independent(ids):
    cells = (draws(ids) * 64).astype(int)
    assert stats.chisquare(np.bincount(cells[::2] * 64 + cells[1::2])).pvalue > RARELY


@pytest.mark.parametrize("chance", [0.5, 0.05, 0.005])
def test_every_pair_of_events_and_years_strikes_one_person_as_often_as_chance_has_it(ids, chance):
    keys = [(f"d{n}.incidence", year) for n in range(8) for year in range(2020, 2028)]
    struck = [np.packbits(draws(ids, *key) < chance).view(np.uint64) for key in keys]
    shares = [np.bitwise_count(each).sum() / PEOPLE for each in struck]
    excess = [
        np.bitwise_count(struck[a] & struck[b]).sum() - PEOPLE * shares[a] * shares[b]
        for a in range(len(keys))
        for b in range(a)
    ]
    assert_standard_normal(np.array(excess) / (PEOPLE**0.5 * chance * (1 - chance)))


def test_rare_events_over_a_life_are_binomial(ids):
    events = sum(draws(ids, year=year) < 0.001 for year in range(2000, 2100))
    expected = stats.binom.pmf([0, 1, 2], 100, 0.001)
    observed = np.bincount(np.minimum(events, 3))
    assert stats.chisquare(observed, PEOPLE * np.append(expected, 1 - expected.sum())).pvalue > RARELY


@numba.njit
def lanes_below(ids, key, chance, masks):
    for word in range(len(masks)):
        masks[word] = below(ids, word * LANES, multiplier_of(key), limit_for(chance))


def test_lanes_pass_everyone_whose_draw_is_below_the_chance_and_no_one_a_step_above_it(ids):
    values, masks = draws(ids), np.zeros(PEOPLE // LANES, np.uint64)
    for chance in (0.0, 1e-9, 1e-5, 0.3, 1.0, values[7], np.nextafter(values[7], 1), values.max()):
        lanes_below(ids, event_key(1, "dies", 2020), float(chance), masks)
        passed = np.unpackbits(masks.view(np.uint8), bitorder="little").view(np.bool_)
        assert passed[values < chance].all()
        assert not passed[values > chance + 2.0**-32].any()
