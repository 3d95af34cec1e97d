import numpy as np
import polars as pl
import pytest
from scipy import stats

from microsim.errors import InputError
from microsim.fit import fit_distribution

BOUNDS = {"obese": 30, "healthy": 0, "overweight": 25}


def shares(truth, **keys):
    return pl.DataFrame(
        {**keys, "level": ["healthy", "overweight", "obese"], "value": np.diff(truth.cdf([-np.inf, 25, 30, np.inf]))}
    )


@pytest.mark.parametrize(
    ("shape", "truth"), [("normal", stats.norm(27, 5)), ("lognormal", stats.lognorm(0.2, scale=26))]
)
def test_a_known_mean_and_sd_are_recovered(shape, truth):
    assert fit_distribution(shares(truth), bounds=BOUNDS, shape=shape).row(0) == pytest.approx(
        (truth.mean(), truth.std())
    )


def test_pooled_cells_share_a_spread_and_keep_their_means():
    table = pl.concat([shares(stats.norm(27.5, 4), year=2016), shares(stats.norm(27.5, 6), year=2017)])
    fitted = fit_distribution(table, bounds=BOUNDS, shape="normal", pool=["year"])
    assert 4 < fitted["sd"][0] == fitted["sd"][1] < 6
    np.testing.assert_allclose(fitted["mean"], 27.5)


def test_bounds_must_name_the_levels():
    with pytest.raises(InputError, match="Name healthy, overweight, obese"):
        fit_distribution(shares(stats.norm(27, 5)), bounds={"healthy": 0, "obese": 30})


def test_shares_must_add_up_once_per_is_allowed_for():
    in_per_cent = shares(stats.norm(27, 5)).with_columns(pl.col("value") * 100)
    assert fit_distribution(in_per_cent, bounds=BOUNDS, shape="normal", per=100).row(0) == pytest.approx((27, 5))
    overlapping = pl.DataFrame({"level": ["healthy", "overweight", "obese"], "value": [0.35, 0.65, 0.29]})
    with pytest.raises(InputError, match=r"add up to 1\.29"):
        fit_distribution(overlapping, bounds=BOUNDS)
