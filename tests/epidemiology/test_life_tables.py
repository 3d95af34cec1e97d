import numpy as np
import pytest
from scipy.integrate import quad

from microsim.errors import InputError
from microsim.measures import healthy_life_expectancy, life_expectancy, life_expectancy_interval


def test_life_expectancy_and_limits_match_public_health_englands(oracle):
    table = oracle("phe/life_expectancy")
    found = life_expectancy_interval(table["deaths"], table["population"], table["start_age"], at=table["start_age"])
    assert found.value == pytest.approx(table["life_expectancy"].to_numpy(), abs=1e-8)
    # The source rounds the normal quantile to 1.96.
    assert found.lower == pytest.approx(table["lower95"].to_numpy(), abs=6e-6)
    assert found.upper == pytest.approx(table["upper95"].to_numpy(), abs=6e-6)


@pytest.mark.parametrize("ages", [[0], [0, 1, 5, 40, 85], [65, 16, 30], range(111)])
@pytest.mark.parametrize("rate", [0.02, 3])
def test_a_constant_rate_gives_its_reciprocal_for_any_bands(ages, rate):
    years = np.full(len(ages), 100)
    assert life_expectancy(rate * years, years, ages) == pytest.approx(1 / rate)
    assert healthy_life_expectancy(rate * years, years, ages, [0.8] * len(ages)) == pytest.approx(0.8 / rate)


def test_single_years_match_the_integral_of_gompertz_survival():
    def survival(age):
        return np.exp(-3e-4 * np.expm1(0.1 * age))

    ages = np.arange(111)
    ends = np.append(ages[1:], 130)
    years = np.array([quad(survival, start, end)[0] for start, end in zip(ages, ends, strict=True)])
    deaths = survival(ages) - survival(ends)
    assert life_expectancy(deaths, years, ages) == pytest.approx(quad(survival, 0, 130)[0], abs=0.01)
    assert life_expectancy(deaths, years, ages, at=65) == pytest.approx(years[65:].sum() / survival(65), abs=0.01)
    healthy = healthy_life_expectancy(deaths, years, ages, ages < 70)
    assert healthy == pytest.approx(quad(survival, 0, 70)[0], abs=0.01)


def test_the_standard_error_matches_the_spread_of_samples():
    ages = np.arange(0, 95, 5)
    years = np.linspace(20_000, 3000, 19)
    deaths = np.random.default_rng(1).poisson(years * 4e-5 * np.exp(0.09 * ages), (4000, 19))
    found = life_expectancy_interval(deaths, years, ages)
    assert found.se.mean() == pytest.approx(found.value.std(), rel=0.05)


def test_old_ages_can_be_pooled_into_the_open_band():
    deaths, years, ages = [0, 4, 1, 0], [100, 20, 5, 0], [80, 90, 95, 100]
    assert np.isnan(life_expectancy(deaths, years, ages))
    assert life_expectancy(deaths, years, ages, open_from=90) == pytest.approx(15)
    assert healthy_life_expectancy(deaths, years, ages, [1, 0.5, 0, np.nan], open_from=90) == pytest.approx(12)


def test_an_empty_band_gives_nan_unless_it_borrows_a_rate():
    deaths, years, ages = [[1, 0, 5], [1, 1, 0], [0, 0, 0]], [[100, 0, 50], [100, 100, 0], [0, 0, 0]], [0, 40, 80]
    assert np.isnan(life_expectancy(deaths, years, ages)).all()
    expected = [life_expectancy([1, 1, 5], [100, 100, 50], ages), np.nan, np.nan]
    assert life_expectancy(deaths, years, ages, fill_empty=True) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("options", [{"at": 3}, {"open_from": 3}, {"at": 5, "open_from": 0}])
def test_an_age_inside_a_band_is_refused(options):
    with pytest.raises(InputError, match="band starts"):
        life_expectancy([1, 1], [10, 10], [0, 5], **options)
