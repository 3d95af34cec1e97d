import numpy as np
import polars as pl
import pytest
from scipy.special import logit, softmax

from microsim.errors import InputError
from microsim.fit import fit_trend
from tools.data.bmi import health_survey_for_england
from tools.data.smoking import annual_population_survey

YEARS = np.arange(2008, 2020)
LEVELS = ["never", "current", "ex"]
TRUTH = np.array([-1.1, -0.05, -0.7, 0.01])  # intercept and slope of current, then of ex


def true_shares(years, step=0.0):
    time = years - 2016
    ratios = [0 * time, TRUTH[0] + TRUTH[1] * time, TRUTH[2] + TRUTH[3] * time + step * (years < 2016)]
    return softmax(np.column_stack(ratios), axis=1)


def survey(shares, **columns):
    return pl.DataFrame({"year": YEARS.repeat(3), "level": LEVELS * len(YEARS), "value": shares.ravel(), **columns})


def test_exact_shares_give_back_their_coefficients():
    fitted = fit_trend(survey(true_shares(YEARS), sample_size=1000), origin=2016)
    np.testing.assert_allclose(fitted.coefficients["value"], TRUTH, atol=1e-8)
    assert fitted.coefficients.select("level", "term").row(1) == ("current", "slope")


def test_a_break_keeps_a_changed_question_out_of_the_slope():
    table = survey(true_shares(YEARS, step=0.5), se=0.01)
    fitted = fit_trend(table, origin=2016, break_year=2016)
    np.testing.assert_allclose(fitted.coefficients["value"], TRUTH, atol=1e-8)
    np.testing.assert_allclose(fitted.fitted["value"], table["value"], atol=1e-8)
    assert fit_trend(table, origin=2016).coefficients["value"][3] < -0.03


def test_with_two_levels_the_covariance_is_that_of_logistic_regression():
    share, design = true_shares(YEARS)[:, 1], np.column_stack([YEARS**0, YEARS - 2016])
    share = 1 / (1 + np.exp(-design @ np.linalg.lstsq(design, logit(share))[0]))
    se = np.tile(np.sqrt(share * (1 - share) / 500), 2)
    table = {"year": np.tile(YEARS, 2), "level": ["no"] * 12 + ["yes"] * 12, "value": np.r_[1 - share, share], "se": se}
    expected = np.linalg.inv(design.T * (500 * share * (1 - share)) @ design)
    np.testing.assert_allclose(fit_trend(pl.DataFrame(table), origin=2016).covariance["value"], expected.ravel())


@pytest.mark.parametrize("errors", [{"sample_size": 1500}, {}], ids=["from sample sizes", "from the scatter"])
def test_95_per_cent_intervals_cover_the_truth_about_95_times_in_100(errors):
    rng, surveys = np.random.default_rng(1), 400
    drawn = (rng.multinomial(1500, true_shares(YEARS)) / 1500 for _ in range(surveys))
    table = pl.concat(survey(shares, area=f"place {n}", **errors) for n, shares in enumerate(drawn))
    fitted = fit_trend(table, origin=2016, until=2030).fitted.filter(pl.col("year").is_in([2012, 2030]))
    truth = np.tile(true_shares(np.array([2012, 2030])).ravel(), surveys)
    covered = (fitted["lower"].to_numpy() < truth) & (truth < fitted["upper"].to_numpy())
    assert 0.93 < covered.mean() < 0.97


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.slice(1), {}, "2008 has 0 rows for level 'never'"),
        (lambda table: table.with_columns(pl.col("value") * 100), {}, "add up to 100, not 1"),
        (lambda table: table.filter(year=2010), {}, "cannot show a trend"),
        (lambda table: table, {"break_year": 2030}, "each side of the break"),
        (lambda table: table, {"reference": "nevr"}, "Did you mean 'never'"),
        (lambda table: table.with_columns(lower=0.1), {}, "Only one limit"),
    ],
)
def test_data_that_cannot_give_a_trend_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        fit_trend(change(survey(true_shares(YEARS))), origin=2016, **options)


def test_the_annual_population_survey_shows_smoking_falling_and_is_fitted_within_its_errors(shared_data):
    table = annual_population_survey(shared_data / "risk-factors").filter(pl.col("year") < 2020)
    trend = fit_trend(table, origin=2016, break_year=2016, per=100)
    assert (trend.coefficients.filter(level="current", term="slope")["value"] < 0).sum() == 12
    first_age = pl.col("age").str.head(2).cast(int)
    both = table.with_columns(first_age).join(trend.fitted, on=["year", "sex", "age", "level"])
    assert len(both) == len(table)
    assert both.select((100 * pl.col("value_right")).is_between("lower", "upper").mean()).item() > 0.9


def test_bmi_categories_in_england_show_obesity_rising(shared_data):
    fitted = fit_trend(health_survey_for_england(shared_data / "risk-factors"), origin=2016).fitted.filter(
        level="obese"
    )
    assert fitted.filter(year=2019)["value"].mean() > fitted.filter(year=2008)["value"].mean() + 0.02
