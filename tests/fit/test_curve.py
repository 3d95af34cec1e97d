import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from microsim.errors import InputError
from microsim.fit import fit_curve

AGES = np.arange(111)
PEOPLE = 60_000 * np.exp(-((AGES / 85) ** 6))
POPULATION = pl.DataFrame({"age": AGES, "value": PEOPLE})


def banded(curve, starts, rng=None):
    """Cases and people in bands from `starts`, the last of them open."""
    cases = np.add.reduceat(curve * PEOPLE, starts)
    ends = [start - 1 for start in starts[1:]] + [None]
    cases = cases if rng is None else rng.poisson(cases)
    return pl.DataFrame({"age": starts, "age_end": ends, "cases": cases, "people": np.add.reduceat(PEOPLE, starts)})


def smooth(table, **options):
    return fit_curve(table, column="cases", denominator="people", population=POPULATION, **options)["value"].to_numpy()


def test_a_known_rate_is_recovered_from_noisy_counts_in_five_year_bands():
    truth = 0.01 * np.exp(-(((AGES - 80) / 25) ** 2))
    fitted = smooth(banded(truth, list(range(0, 91, 5)), np.random.default_rng(1)))
    np.testing.assert_allclose(fitted[45:90], truth[45:90], rtol=0.06)


def test_a_known_share_is_recovered_from_per_cent_in_wide_uneven_bands():
    truth = expit((AGES - 70) / 15)
    table = banded(truth, [16, 25, 45, 65, 75]).select("age", "age_end", value=100 * pl.col("cases") / pl.col("people"))
    fitted = fit_curve(table, per=100, scale="logit", population=POPULATION)["value"].to_numpy()
    np.testing.assert_allclose(fitted[16:86], truth[16:86], rtol=0.03)


@settings(max_examples=10)
@given(st.lists(st.floats(0, 0.9), min_size=4, max_size=4), st.sampled_from(["log", "logit"]))
def test_the_total_is_preserved_whatever_the_figures(shares, scale):
    table = banded(np.repeat(shares, [20, 25, 20, 46]).round(4), [0, 20, 45, 65])
    assert smooth(table, scale=scale) @ PEOPLE == pytest.approx(table["cases"].sum(), rel=1e-6, abs=1e-6)


def test_a_rising_curve_levels_off_beyond_the_data_and_is_held_or_zero_below_it():
    table = banded(1e-5 * np.exp(0.1 * AGES), [30, 40, 50, 60, 70, 80]).head(5)
    fitted = smooth(table)
    assert fitted[79] < fitted[110] < 2 * fitted[79]
    np.testing.assert_allclose(fitted[:30], fitted[30], rtol=1e-3)
    assert not smooth(table, below="zero")[:30].any()
    assert smooth(table, below="extend")[10] == pytest.approx(1e-5 * np.e, rel=0.05)


def test_a_few_cases_in_the_last_band_do_not_make_a_cliff():
    table = pl.DataFrame({"age": ["0-19", "20-39", "40-59", "60+"], "cases": [0, 0, 0, 2], "people": 1000})
    fitted = smooth(table)
    assert fitted[60] < fitted[80] < 20 * fitted[60]


def test_infants_may_stand_apart():
    truth = np.where(AGES == 0, 0.004, 1e-4 * np.exp(0.05 * AGES))
    fitted = smooth(banded(truth, [0, 1, *range(5, 91, 5)]), infants=True)
    np.testing.assert_allclose(fitted[:5], truth[:5], rtol=0.05)


def test_each_stratum_gets_its_own_curve_and_one_band_gives_a_flat_line():
    fitted = fit_curve(pl.DataFrame({"sex": ["male", "female"], "age": "20+", "value": [0.0, 0.2]}))
    assert not fitted.filter(sex="male")["value"].to_numpy().any()
    np.testing.assert_allclose(fitted.filter(sex="female")["value"], np.full(111, 0.2), rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,value\n0-19,0.1\n15-40,0.2\n", "line 3: This row's ages are also in an earlier row"),
        ("age,value\n0-19,0.1\n20+,-0.2\n", "line 3: `value` is not a number of 0 or more"),
        ("age,value\n0-19,0.1\n20+,20\n", "line 3: A share is above 1"),
        ("age,value,people\n0-19,0.1,500\n", "'people' is neither a key nor a figure"),
        ("age,rate\n0-19,0.1\n", "no column 'value'"),
    ],
)
def test_bad_tables_are_refused_by_file_and_line(tmp_path, text, message):
    (file := tmp_path / "bands.csv").write_text(text)
    with pytest.raises(InputError, match=f"bands.csv.*{message}"):
        fit_curve(file, scale="logit")
