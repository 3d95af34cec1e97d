import numpy as np
import polars as pl
import pytest
from scipy.special import logit

from microsim.errors import InputError
from microsim.fit import fit_alignment, fit_gradient

PEOPLE = pl.DataFrame({"age": [40, 40, 41, 41], "group": ["1", "2"] * 2, "value": [100, 300, 200, 200]})
OVERALL = pl.DataFrame({"age": [40, 41], "value": [0.1, 0.6]})
OBSERVED = pl.DataFrame({"group": ["1", "2"], "value": [0.4, 0.2]})


def as_levels(table):
    return pl.concat(
        [table.with_columns(level=pl.lit("yes")), table.with_columns(level=pl.lit("no"), value=1 - pl.col("value"))]
    )


def test_ratios_and_the_overall_rate_are_kept():
    np.testing.assert_allclose(
        fit_gradient(OVERALL, observed=OBSERVED, population=PEOPLE)["value"], [0.16, 0.08, 0.8, 0.4]
    )


def test_odds_ratios_and_the_overall_share_are_kept_with_or_without_levels():
    split = fit_gradient(OVERALL, observed=OBSERVED, population=PEOPLE, scale="logit")["value"].to_numpy().reshape(2, 2)
    np.testing.assert_allclose(logit(split[:, 0]) - logit(split[:, 1]), np.log(8 / 3))
    np.testing.assert_allclose((split * [[0.25, 0.75], [0.5, 0.5]]).sum(axis=1), [0.1, 0.6])
    levels = fit_gradient(as_levels(OVERALL), observed=as_levels(OBSERVED), population=PEOPLE)
    np.testing.assert_allclose(levels.filter(level="yes")["value"], split.ravel())


def test_observed_years_are_averaged_and_the_tables_years_kept():
    observed = pl.DataFrame({"year": [2012, 2012, 2013, 2013], "group": ["1", "2"] * 2, "value": [3, 3, 5, 1]})
    table = pl.concat([OVERALL.with_columns(year=2020), OVERALL.with_columns(pl.col("value") / 2, year=2021)])
    split = fit_gradient(table, observed=observed, population=PEOPLE).filter(age=40).sort("year", "group")
    np.testing.assert_allclose(split["value"], [0.16, 0.08, 0.08, 0.04])


def test_groups_that_the_population_lacks_are_refused():
    with pytest.raises(InputError, match="disagree on group '2'"):
        fit_gradient(OVERALL, observed=OBSERVED, population=PEOPLE.filter(group="1"))


def test_alignment_meets_the_target_in_its_year_with_one_odds_ratio():
    table = pl.concat([OVERALL.with_columns(year=2016), OVERALL.with_columns(pl.col("value") + 0.1, year=2017)])
    target = as_levels(pl.DataFrame({"year": [2016], "value": [0.5]}))
    aligned = fit_alignment(as_levels(table), target=target, population=PEOPLE).filter(level="yes")["value"].to_numpy()
    assert aligned[:2].mean() == pytest.approx(0.5)
    assert np.ptp(logit(aligned) - logit(table["value"].to_numpy())) < 1e-9


def test_shares_by_level_need_observed_figures_by_level():
    with pytest.raises(InputError, match="no column 'level'"):
        fit_gradient(as_levels(OVERALL), observed=OBSERVED, population=PEOPLE)


def test_a_level_that_no_one_has_cannot_be_aligned_to_a_target_that_has_it():
    nobody, target = as_levels(OVERALL.with_columns(value=0.0)), as_levels(pl.DataFrame({"value": [0.5]}))
    with pytest.raises(InputError, match="No change of odds"):
        fit_alignment(nobody, target=target, population=PEOPLE)
