import numpy as np
import pytest

from microsim.errors import InputError
from microsim.measures import jackknife_se


def test_a_total_has_the_textbook_standard_error():
    batches = np.random.default_rng(1).normal(size=(16, 3))
    assert jackknife_se(lambda total: total, batches) == pytest.approx(4 * batches.std(0, ddof=1))


def test_a_ratio_has_the_binomial_standard_error():
    cases = np.random.default_rng(1).binomial(1000, 0.2, (16, 2000))
    errors = jackknife_se(np.divide, cases, np.full(16, 1000))
    assert np.mean(errors**2) == pytest.approx(0.2 * 0.8 / 16_000, rel=0.03)


def test_one_batch_gives_nan_and_unmatched_batches_are_refused():
    assert np.isnan(jackknife_se(np.divide, [1], [2]))
    with pytest.raises(InputError, match="same batches"):
        jackknife_se(np.divide, [1, 2], [1, 2, 3])
