import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microsim.errors import InputError
from microsim.fit import fit_gradient, fit_improvement, fit_population, fit_projection

AGES = np.arange(111)
RATES = 3e-5 * np.exp(0.095 * AGES)
LIFE_TABLE = pl.DataFrame({"age": AGES, "value": RATES})


def expectancy(rates, age=0):
    """By summing survival over hundredths of a year."""
    hazard = np.repeat(rates[age:], 100) / 100
    return np.exp(hazard / 2 - hazard.cumsum()).sum() / 100


def counts(value, **keys):
    return pl.DataFrame({**keys, "value": value})


def test_known_rate_ratios_are_recovered_from_life_expectancies():
    fading = 3 ** (1 - AGES / 110)
    truth = np.array([RATES * fading**0.5, RATES * fading**-0.5])
    overall = counts([0.25, 0.75] @ truth, age=AGES)
    targets = counts([expectancy(rates) for rates in truth], group=["1", "2"])
    people = counts([1, 3], group=["1", "2"])
    split = fit_gradient(overall, life_expectancy=targets, population=people, pattern=counts(fading, age=AGES))
    np.testing.assert_allclose(split["value"], truth.T.ravel(), rtol=1e-3)


def test_life_expectancies_that_the_overall_rates_rule_out_are_refused():
    with pytest.raises(InputError, match="life expectancy is missed by"):
        fit_gradient(
            LIFE_TABLE, life_expectancy=counts([60, 62], group=["1", "2"]), population=counts([1, 1], group=["1", "2"])
        )


def test_a_known_improvement_is_recovered_from_rounded_life_expectancies():
    rows = [(2020 + t, age, round(expectancy(RATES * 0.985**t, age), 1)) for t in range(21) for age in range(0, 91, 5)]
    fitted = fit_improvement(LIFE_TABLE, life_expectancy=pl.DataFrame(rows, ["year", "age", "value"], orient="row"))
    np.testing.assert_allclose(fitted.filter(year=2020)["value"], RATES)
    np.testing.assert_allclose(fitted.filter(year=2040)["value"][40:90], RATES[40:90] * 0.985**20, rtol=0.02)


def test_proportional_fitting_keeps_the_patterns_odds_ratio():
    seed = counts([4, 1, 1, 1], sex=["female", "female", "male", "male"], group=["1", "2"] * 2)
    margins = [counts([300, 300], sex=["female", "male"]), counts([300, 300], group=["1", "2"])]
    assert fit_population(margins, patterns=[seed])["value"].to_list() == [200, 100, 100, 200]


@settings(max_examples=10)
@given(st.lists(st.integers(0, 10_000), min_size=6, max_size=6))
def test_whole_people_meet_the_first_margin_exactly_and_others_to_rounding(cells):
    truth = np.reshape(cells, (3, 2))
    margins = [counts(truth.sum(axis=1), age=[0, 1, 2]), counts(truth.sum(axis=0), sex=["female", "male"])]
    people = fit_population(margins)["value"].to_numpy().reshape(3, 2)
    assert (people.sum(axis=1) == truth.sum(axis=1)).all()
    np.testing.assert_allclose(people.sum(axis=0), truth.sum(axis=0), atol=3)


def test_an_open_band_thins_out_by_the_life_table():
    people = fit_population([counts([1_000_000], age=["90+"])], life_table=counts([0.3], age=["0+"]))["value"]
    assert people[1] / people[0] == pytest.approx(np.exp(-0.3), rel=1e-4)


def test_margins_with_different_totals_are_refused():
    with pytest.raises(InputError, match="add up to 700, but the first margin's to 600"):
        fit_population([counts([300, 300], sex=["female", "male"]), counts([300, 400], group=["1", "2"])])


def test_a_stationary_population_stays_so_and_shows_its_fertility():
    # Nobody dies before 110, so every cohort has 1,000 of each sex and each woman has two children.
    sexes = pl.DataFrame({"sex": ["female", "male"]})
    official = counts([20_000, 91_000], age=["0-19", "20+"]).join(sexes, how="cross")
    fitted = fit_projection(
        official.join(pl.DataFrame({"year": [2020, 2021, 2022, 2023]}), how="cross"),
        population=official,
        life_table=counts([0.0], age=["0+"]),
        fertility=counts([0.2], age=["25-34"]),
        male_births=0.5,
    )
    assert set(fitted.projection["value"]) == {1000}
    np.testing.assert_allclose(fitted.total_fertility["value"], [2, 2, 2])
    np.testing.assert_allclose(fitted.mother_age["value"][23:36], [0, 0.05, *[0.1] * 9, 0.05, 0])


def test_an_abridged_tables_life_expectancies_are_at_each_bands_first_age():
    rows = [(2020 + t, age, age + 9, expectancy(RATES * 0.98**t, age)) for t in (0, 5, 10) for age in range(0, 91, 10)]
    abridged = pl.DataFrame(rows, ["year", "age", "age_end", "value"], orient="row")
    fitted = fit_improvement(LIFE_TABLE, life_expectancy=abridged).filter(year=2030)
    np.testing.assert_allclose(fitted["value"][40:90], RATES[40:90] * 0.98**10, rtol=0.02)


def test_life_expectancies_that_no_smooth_change_meets_give_a_warning():
    jagged = counts([80, 84, 76, 84, 76, 84], year=range(2020, 2026), age=[0] * 6)
    with pytest.warns(UserWarning, match="misses a life expectancy"):
        fit_improvement(LIFE_TABLE, life_expectancy=jagged)


def test_the_year_of_a_borrowed_pattern_does_not_label_the_population():
    census = counts([3, 1], year=2011, sex=["female", "male"])
    assert fit_population(counts([400], age=[0]), patterns=census).rows() == [("female", 0, 300), ("male", 0, 100)]
    assert fit_population(counts([400], year=2020), patterns=census)["year"].to_list() == [2020, 2020]


def test_rates_per_thousand_are_refused():
    with pytest.raises(InputError, match="death rate is above 1"):
        fit_population(counts([100], age=["0+"]), life_table=counts(RATES * 1000, age=AGES))
    people = counts([500, 500], age="0+", sex=["female", "male"])
    official = people.join(pl.DataFrame({"year": [2020, 2021]}), how="cross")
    with pytest.raises(InputError, match="give a woman 1,500 children"):
        fit_projection(official, population=people, life_table=LIFE_TABLE, fertility=counts([150], age=["25-34"]))


def test_ages_above_the_oldest_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="ages above 110"):
        assert fit_population(counts([7, 2], age=[110, 111]))["value"].sum() == pytest.approx(7)
