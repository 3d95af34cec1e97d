import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.stats import binom, linregress

from microsim import InputError
from microsim.fit import fit_survey
from tools.data.commands import fit

YEARS = [1998, 2003, 2009]


def test_respondents_and_their_means_give_ordinary_least_squares():
    random = np.random.default_rng(1)
    year = np.repeat(YEARS, [30, 50, 20])
    people = pl.DataFrame({"year": year, "value": 140 - 0.4 * (year - 2000) + random.normal(0, 15, len(year))})
    line = linregress(year - 2000, people["value"])
    fitted = fit_survey(people, kind="mean", years=[2000, 2010])
    assert fitted["value"].to_list() == pytest.approx([line.intercept, line.intercept + 10 * line.slope])
    assert fitted["se"][0] == pytest.approx(line.intercept_stderr)
    means = people.group_by("year").agg(pl.col("value").mean(), sample_size=pl.len())
    assert fit_survey(means, kind="mean", years=[2000, 2010])["value"].to_list() == pytest.approx(fitted["value"])


def test_a_prevalence_maximises_the_log_binomial_likelihood():
    cases, sizes, time = np.array([150, 110, 95]), np.array([400, 350, 420]), np.array(YEARS) - 2000
    best = minimize(
        lambda b: -binom.logpmf(cases, sizes, np.exp(b[0] + b[1] * time)).sum(),
        [-1.2, -0.01],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12},
    ).x
    shares = pl.DataFrame({"year": YEARS, "value": cases / sizes, "sample_size": sizes})
    answers = np.concatenate([np.arange(size) < count for count, size in zip(cases, sizes, strict=True)])
    people = pl.DataFrame({"year": np.repeat(YEARS, sizes), "value": answers.astype(int)})
    for table in (shares, people):
        fitted = fit_survey(table, kind="prevalence", years=[2000, 2010])
        assert fitted["value"].to_list() == pytest.approx(np.exp([best[0], best[0] + 10 * best[1]]), rel=1e-5)


def test_the_command_returns_two_surveys_as_they_were_with_their_sample_sizes():
    rows = {"sex": ["female"] * 2 + ["male"] * 2, "year": [2000, 2010] * 2, "sample_size": [500, 300, 200, 100]}
    table = pl.DataFrame({**rows, "value": [30.0, 20.0, 90.0, 95.0]})
    fitted = fit("survey", table, kind="prevalence", year=[2000, 2010], per=100)
    assert fitted["value"].to_list() == pytest.approx([0.3, 0.2, 0.9, 0.95])
    assert fitted["sample_size"].to_list() == pytest.approx(rows["sample_size"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": [2000, 2000], "value": [0, 1]}, "One year"),
        ({"year": [2000, 2005], "value": [0.2, 0.3]}, "no sample size"),
        ({"year": [2000, 2005], "value": [20, 30], "sample_size": [99, 99]}, "above 1"),
        ({"year": [2000, 2005], "value": [0.5, 0.9], "sample_size": [99, 99]}, "reaches 1"),
        ({"year": [2000, 2005], "value": [0.0, 0.1], "sample_size": [99, 99]}, "too few"),
    ],
)
def test_a_prevalence_that_cannot_be_fitted_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        fit_survey(pl.DataFrame(columns), kind="prevalence", years=[2010])
