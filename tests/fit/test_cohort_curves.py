import itertools
from math import exp, log

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

from microsim import InputError
from microsim.fit import fit_decay, fit_rates
from tools.data.commands import fit

TERMS = {"intercept": 38.36744292, "age": 0.085054332, "year": -0.024095154, "male": 1.0495, "age_male": -0.0095566}
TERMS |= {"group_1": 0.569, "group_2": 0.2125, "group_3": 0, "group_4": -0.2317, "group_5": -0.5387}


def exact_rates():
    rows = []
    for year, age, sex, group in itertools.product((2002, 2010, 2016), range(20, 90, 5), ("female", "male"), "12345"):
        logged = TERMS["intercept"] + TERMS["age"] * (age + 2) + TERMS["year"] * year + TERMS[f"group_{group}"]
        logged += (sex == "male") * (TERMS["male"] + TERMS["age_male"] * (age + 2)) + (age >= 80)  # left out of the fit
        rows.append({"year": year, "age": age, "age_end": age + 4, "sex": sex, "group": group, "value": exp(logged)})
    return pl.DataFrame(rows)


def test_the_command_recovers_the_coefficients_from_rates_or_counts():
    rates = exact_rates()
    counts = rates.with_columns(deaths=pl.col("value") * 100 * pl.col("age"), people=100 * pl.col("age")).drop("value")
    from_rates = fit("rates", rates.with_columns(pl.col("value") * 1000), per=1000)
    for fitted in (from_rates, fit("rates", counts, column="deaths", denominator="people")):
        assert dict(fitted.rows()) == pytest.approx(TERMS, abs=1e-7)


@pytest.mark.parametrize("counted", [True, False])
def test_noisy_figures_get_the_poisson_or_the_exponential_maximum(counted):
    ages, people, deaths = np.arange(30, 80, 10), np.array([900, 500, 700, 300, 100]), np.array([2, 0, 9, 7, 11])

    def loss(line):
        rate = np.exp(line[0] + line[1] * (ages - 50) / 10)
        return (people * rate - deaths * np.log(rate) if counted else np.log(rate) + deaths / people / rate).sum()

    level, slope = minimize(loss, [-4, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}).x
    table = pl.DataFrame({"age": ages, **({"value": deaths, "n": people} if counted else {"value": deaths / people})})
    fitted = fit_rates(table, denominator="n" if counted else None)
    assert dict(fitted.rows()) == pytest.approx({"intercept": level - 5 * slope, "age": slope / 10}, rel=1e-5)


def test_a_bands_mean_age_is_used_where_it_is_given():
    table = pl.DataFrame({"age": ["20-59", "60+"], "mean_age": [40.5, 70.5], "value": [0.001, 0.02]})
    assert fit_rates(table)["value"][1] == pytest.approx(log(20) / 30)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [40], "value": [0.1]}, "do not determine"),
        ({"age": [40, 50] * 2, "group": list("1122"), "value": [0.1, 0.2, 0, 0]}, "do not determine"),
        ({"age": ["20-39", "40+"], "value": [0.1, 0.2]}, "open band"),
        ({"age": ["20-49", "40-59"], "value": [0.1, 0.2]}, "earlier row"),
        ({"age": [40, 50], "area": ["a", "b"], "value": [0.1, 0.2]}, "'area'"),
    ],
)
def test_rates_that_cannot_be_fitted_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        fit_rates(pl.DataFrame(columns))


@pytest.mark.parametrize("harmful", [False, True])
def test_the_command_recovers_each_sexs_sigmoid(harmful):
    curves = {"female": (0.3, -8.0), "male": (0.0057, -980.0)}
    rows = [
        {"sex": sex, "year": year, "value": (1 + exp(-gain * (year - threshold))) ** (1 if harmful else -1)}
        for sex, (gain, threshold) in curves.items()
        for year in range(1, 21)
    ]
    fitted = fit("decay", pl.DataFrame(rows), **({"harmful": True} if harmful else {}))
    assert {sex: tuple(rest) for sex, *rest in fitted.rows()} == {k: pytest.approx(v) for k, v in curves.items()}


@pytest.mark.parametrize(
    ("years", "ratios", "message"),
    [
        ([1, 2, 3], [1.2, 1.1, 1], "--harmful"),
        ([1, 2, 3], [0.9, 0.9, 0.9], "plain number"),
        ([2016, 2017], [0.8, 0.9], "calendar year"),
        ([1, 1, 2], [0.8, 0.8, 0.9], "twice"),
    ],
)
def test_ratios_that_have_no_sigmoid_are_refused(years, ratios, message):
    with pytest.raises(InputError, match=message):
        fit_decay(pl.DataFrame({"year": years, "value": ratios}))
