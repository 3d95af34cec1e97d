"""The copula's tables beside the exact normal distribution."""

import numpy as np
from scipy import stats

from microsim.processes.attributes.copula import Copula

CORRELATIONS = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
MIXING = np.linalg.cholesky(CORRELATIONS)


def test_tied_draws_are_those_of_the_exact_copula_far_into_the_tails():
    draws = stats.logistic.cdf(np.random.default_rng(1).uniform(-13, 13, (3, 100_000)))
    tied, exact = Copula((), MIXING).tie(draws.copy()), stats.norm.cdf(MIXING @ stats.norm.ppf(draws))
    rarer = np.minimum(exact, 1 - exact)
    assert (np.abs(tied - exact) / rarer)[rarer > 1e-7].max() < 1e-3


def test_tied_draws_are_uniform_with_the_rank_correlations_of_a_gaussian_copula():
    tied = Copula((), MIXING).tie(np.random.default_rng(2).random((3, 200_000)))
    assert all(stats.kstest(each, "uniform").pvalue > 1e-4 for each in tied)
    np.testing.assert_allclose(np.corrcoef(tied), 6 / np.pi * np.arcsin(CORRELATIONS / 2), atol=4 / 200_000**0.5)


def test_the_most_extreme_draws_stay_between_zero_and_one():
    ends = np.array(np.meshgrid(*[[0, 2.0**-33, 1 - 2.0**-33]] * 3)).reshape(3, -1)
    tied = Copula((), MIXING).tie(np.ascontiguousarray(ends))
    assert 0 <= tied.min() < 1e-5 and 1 - 1e-5 < tied.max() < 1
