import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import microsim
from microsim.fit import fit_trend
from microsim.models import load
from microsim.scenario import Sampler, read_document
from microsim.scenario.distributions import law_of
from microsim.sweep import designs

U = np.array([1e-9, 0.001, 0.025, 0.3, 0.5, 0.8, 0.975, 0.9999])
SIGMA = np.log(2.5 / 1.8) / 3.919928
SEXES = [{"sex": "female", "value": 1, "se": 0.1}, {"sex": "male", "value": 2, "se": 0.2}]


def sampler(**keys):
    return Sampler(load({"model": "dice", **keys}))


def drawn(count=4000, **keys):
    """Each uncertain value's draws × numbers."""
    one = sampler(**keys)
    return one.sample(designs.latin_hypercube(1, one.streams, range(1, count + 1), count), {})


@pytest.mark.parametrize(
    ("keys", "central", "law"),
    [
        ({"distribution": "normal", "mean": 3, "se": 2}, 3, stats.norm(3, 2)),
        ({"distribution": "normal", "mean": 3, "interval": [1.040036, 4.959964]}, 3, stats.norm(3, 1)),
        ({"distribution": "normal", "mean": 1, "cv": 1, "min": 0}, 1, stats.truncnorm(-1, np.inf, 1, 1)),
        ({"distribution": "lognormal", "median": 2.1, "interval": [1.8, 2.5]}, 2.1, stats.lognorm(SIGMA, scale=2.1)),
        ({"distribution": "lognormal", "mean": 2, "log_se": 1}, 2, stats.lognorm(1, scale=2 / np.exp(0.5))),
        ({"distribution": "lognormal", "mu": 0, "sigma": 0.5, "central": 7}, 7, stats.lognorm(0.5)),
        ({"distribution": "beta", "alpha": 30, "beta": 70}, 0.3, stats.beta(30, 70)),
        ({"distribution": "beta", "mean": 0.1, "size": 2}, 0.1, stats.beta(0.2, 1.8)),
        ({"distribution": "beta", "mean": 0.5, "se": 0.1}, 0.5, stats.beta(12, 12)),
        ({"distribution": "gamma", "shape": 4, "rate": 2}, 2, stats.gamma(4, scale=0.5)),
        ({"distribution": "gamma", "mean": 10, "se": 2}, 10, stats.gamma(25, scale=0.4)),
        ({"distribution": "pert", "min": 1, "mode": 2, "max": 5}, 2, stats.beta(2, 4, 1, 4)),
        ({"distribution": "pert", "mode": 10, "within": 0.2}, 10, stats.beta(3, 3, 8, 4)),
        ({"distribution": "uniform", "min": 1, "max": 4}, 2.5, stats.uniform(1, 3)),
        ({"distribution": "poisson", "mean": 40}, 40, stats.poisson(40)),
    ],
)
def test_each_distribution_has_scipys_quantiles_and_a_run_uses_its_centre(keys, central, law):
    one = sampler(other=keys)
    assert one.sample(U[:, None], {})[0][:, 0] == pytest.approx(law.ppf(U), rel=1e-6)
    assert microsim.run({"model": "dice", "other": keys}, out=False).summary["difference"][1] == pytest.approx(central)


@pytest.mark.parametrize("centre", ["mean", "median"])
def test_a_lognormal_has_the_centre_and_the_standard_error_that_it_is_given(centre):
    (values,) = drawn(20_000, other={"distribution": "lognormal", centre: 2, "se": 1})
    assert (getattr(np, centre)(values), values.std()) == pytest.approx((2, 1), rel=0.005)


def test_quick_quantiles_equal_scipys_over_a_wide_range_of_shapes():
    u = np.random.default_rng(1).random((300, 60))
    u[:3] = [[1e-12], [1e-5], [1 - 1e-6]]
    mean, size = np.geomspace(0.001, 0.9, 60), np.geomspace(1e6, 1, 60)
    beta = law_of("beta", {"mean": mean, "size": size}).quantile(u)
    assert beta == pytest.approx(stats.beta.ppf(u, mean * size, (1 - mean) * size), rel=1e-7, abs=0)
    gamma = law_of("gamma", {"shape": size / 5, "scale": mean}).quantile(u)
    assert gamma == pytest.approx(stats.gamma.ppf(u, size / 5, scale=mean), rel=1e-7, abs=0)
    counts = np.geomspace(0.01, 1e5, 60)
    assert (law_of("poisson", {"mean": counts}).quantile(u) == stats.poisson.ppf(u, counts)).all()


def test_dirichlet_shares_add_up_and_have_beta_margins():
    (shares,) = drawn(shares={"distribution": "dirichlet", "counts": {"a": 2, "b": 6, "c": 0, "d": 1e-5}})
    assert shares.sum(axis=1) == pytest.approx(1)
    assert (shares[:, 2] == 0).all()
    assert stats.kstest(shares[:, 0], stats.beta(2, 6).cdf).pvalue > 0.01


def test_picked_components_of_one_named_normal_have_its_covariance():
    covariance = [[1, -1.2], [-1.2, 4]]
    joint = {"distribution": "multivariate_normal", "mean": [1, 2], "covariance": covariance, "draw": "fit"}
    values = np.hstack(drawn(effect=joint | {"pick": 0}, other=joint | {"pick": 1}))
    assert np.cov(values.T) == pytest.approx(np.array(covariance), abs=0.08)
    assert values.mean(axis=0) == pytest.approx([1, 2], abs=0.01)


def test_a_named_draw_and_an_alias_share_one_quantile(sweep):
    normal = {"distribution": "normal", "mean": 1, "se": 0.1}
    effect, other = drawn(50, effect=normal | {"draw": "x"}, other=normal | {"mean": 2, "draw": "x"})
    assert other == pytest.approx(effect + 1)
    Path("a.yaml").write_text("model: dice\neffect: &e {distribution: normal, mean: 1, se: 1}\nother: *e\n")
    values = sweep("a.yaml", draws=5).parameters
    assert values["effect"].to_list() == values["other"].to_list()
    assert values["effect"].n_unique() == 5


def test_only_an_alias_of_a_whole_table_or_number_shares_its_draw():
    Path("a.yaml").write_text(
        "a: &table {file: t.csv, uncertainty: &how {distribution: gamma}}\nsame: *table\n"
        "merged: {<<: *table, where: {sex: male}}\nalike: {file: u.csv, uncertainty: *how}\n"
        "b: &number {distribution: poisson, mean: 1}\nnew: {<<: *number, mean: 2}\n"
    )
    document = read_document(Path("a.yaml"))
    draws = {key: node.get("uncertainty", node).get("draw") for key, node in document.items()}
    assert draws == {"a": "a:a", "same": "a:a", "merged": None, "alike": None, "b": None, "new": None}


@pytest.mark.parametrize(("by", "correlation"), [(None, 0), (["sex"], 0), ([], 1)])
def test_cells_are_independent_unless_they_share_a_draw(by, correlation):
    (cells,) = drawn(table={"rows": SEXES, "uncertainty": {"distribution": "normal", "by": by}})
    assert cells.std(axis=0) == pytest.approx([0.1, 0.2], rel=0.01)
    assert np.corrcoef(cells.T)[0, 1] == pytest.approx(correlation, abs=0.05)


def test_per_applies_to_limits_and_scale_to_the_drawn_cells():
    rows = [{"sex": sex, "value": 50, "lower": 30.40036, "upper": 69.59964} for sex in ("female", "male")]
    one = sampler(table={"rows": rows, "per": 100, "scale": 2, "uncertainty": {"distribution": "beta"}})
    table = one.build(one.sample(np.array([[0.1, 0.7]]), {}), 0, 1).table
    expected = 2 * stats.beta(12, 12).ppf([0.1, 0.7])
    assert table.grid({"sex": ("female", "male")}, high=2).values == pytest.approx(expected)
    assert table.frame()["value"].to_list() == pytest.approx(expected)
    assert one.model.table.frame()["value"].to_list() == [1, 1]


@pytest.mark.parametrize(
    ("uncertainty", "sd"),
    [
        ({"distribution": "poisson"}, np.sqrt([100, 300])),
        ({"distribution": "dirichlet", "over": "sex"}, [400 * stats.beta(100, 300).std()] * 2),
        ({"distribution": "multivariate_normal", "covariance": {"file": "covariance.csv"}}, [2, 3]),
    ],
)
def test_counts_and_covariances_are_in_the_files_units_whatever_per_is(uncertainty, sd):
    Path("covariance.csv").write_text("sex,other_sex,value\nfemale,female,4\nfemale,male,0\nmale,male,9\n")
    rows = [{"sex": "female", "value": 100}, {"sex": "male", "value": 300}]
    (cells,) = drawn(table={"rows": rows, "per": 50, "uncertainty": uncertainty})
    assert cells.mean(axis=0) == pytest.approx([100, 300], rel=0.01)
    assert cells.std(axis=0) == pytest.approx(sd, rel=0.05)


@pytest.mark.parametrize(("by", "warned"), [(None, True), ([], False)])
def test_a_named_draw_whose_keys_match_nothing_is_warned_of(sweep, by, warned):
    table = {"rows": SEXES, "uncertainty": {"distribution": "gamma", "draw": "x", "by": by}}
    keys = {"effect": {"distribution": "normal", "mean": 1, "se": 1, "draw": "x"}, "table": table}
    with warnings.catch_warnings(record=True, action="always") as caught:
        sweep(keys, draws=1)
    assert any("table shares nothing" in str(each.message) for each in caught) == warned


def test_a_dirichlet_table_keeps_each_stratums_total():
    rows = [{"sex": s, "age": a, "value": v} for s in ("female", "male") for a, v in (("0-1", 0.25), ("2+", 0.75))]
    (cells,) = drawn(table={"rows": rows, "uncertainty": {"distribution": "dirichlet", "over": "age", "size": 99}})
    assert cells[:, :2].sum(axis=1) == pytest.approx(1)
    assert cells.std(axis=0) == pytest.approx([np.sqrt(0.25 * 0.75 / 100)] * 4, rel=0.05)


def test_a_trend_is_drawn_with_the_covariance_that_fit_trend_gave():
    survey = [
        {"sex": sex, "age": "16+", "year": year, "level": level, "value": share, "sample_size": size}
        for sex, size in (("female", 500), ("male", 5000))
        for year in range(2010, 2018)
        for level, share in (("never", 0.5), ("current", 0.3), ("ex", 0.2))
    ]
    trend = fit_trend(pl.DataFrame(survey), origin=2017, break_year=2014)
    uncertainty = {"distribution": "multivariate_normal", "covariance": trend.covariance}
    (cells,) = drawn(table={"rows": trend.coefficients, "uncertainty": uncertainty})
    kept = trend.covariance.filter(pl.col("term") != "break", pl.col("other_term") != "break", sex="female")
    expected = kept["value"].to_numpy().reshape(4, 4)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.cov(cells[:, :4].T) / scale == pytest.approx(expected / scale, abs=0.06)
    assert abs(np.corrcoef(cells[:, 0], cells[:, 4])[0, 1]) < 0.05


@pytest.mark.parametrize("design", ["random", "lhs"])
def test_neither_another_parameter_nor_the_order_of_rows_changes_a_draw(sweep, design):
    inline = [{"sex": row["sex"], "value": {"distribution": "gamma", "mean": 1, "se": row["se"]}} for row in SEXES]
    for table in ({"rows": SEXES, "uncertainty": {"distribution": "gamma"}}, {"rows": inline}):
        first = sweep({"table": table}, draws=6, design=design, overwrite=True).table("by_sex")
        more = {"other": {"distribution": "poisson", "mean": 3}, "table": table | {"rows": table["rows"][::-1]}}
        assert sweep(more, draws=6, design=design, overwrite=True).table("by_sex").equals(first)
        assert first["people"].n_unique() == 12


@pytest.mark.parametrize("block", [1, 7, 64, 100])
def test_each_latin_block_has_one_draw_in_every_slice(block):
    u = designs.latin_hypercube(3, ["a", "b"], range(1, 2 * block + 1), block)
    for part in (u[:block], u[block:]):
        assert (np.arange(block) == np.sort(np.floor(part * block), axis=0).T).all()
    assert (designs.latin_hypercube(3, ["b"], range(2, 2 * block + 1), block) == u[1:, 1:]).all()


def test_sobol_batches_join_up_into_scipys_sequence():
    parts = [designs.sobol(5, ["a", "b"], draws, ["a", "b"]) for draws in (range(4, 17), range(1, 4))]
    assert np.vstack(parts[::-1]) == pytest.approx(stats.qmc.Sobol(2, rng=5).random(16), abs=1e-9)


def test_random_streams_are_uniform_and_independent():
    u = designs.random(1, [f"cell{index}" for index in range(20)], range(1, 5001))
    assert stats.kstest(u.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(u.T) - np.eye(20)).max() < 0.06


@pytest.mark.parametrize(
    "table",
    [
        {"distribution": "gamma", "mean": 1, "se": 0.2},
        {"value": 3, "per": 10, "scale": {"distribution": "gamma", "mean": 1, "se": 0.2}},
        {"rows": SEXES, "per": 10, "scale": 3, "uncertainty": {"distribution": "beta"}},
        {"rows": [{"age": "0-2", "value": {"distribution": "poisson", "mean": 9}}, {"age": "3+", "value": 1}]},
    ],
)
def test_many_draws_at_once_equal_one_at_a_time(sweep, table):
    keys = {"effect": {"distribution": "normal", "mean": 1, "se": 1}, "table": table}
    slow, fast = sweep(keys, draws=20), sweep(keys | {"model": "fast_dice"}, draws=20, out="fast")
    assert fast.manifest["warnings"] == []
    assert fast.summary["difference"].to_list() == pytest.approx(slow.summary["difference"].to_list(), rel=1e-12)
    assert fast.table("parameters").equals(slow.table("parameters"))


def test_a_value_that_the_quick_way_ignores_or_forbids_goes_one_at_a_time(sweep):
    with warnings.catch_warnings(action="ignore"):
        ignored = sweep({"model": "fast_dice", "other": {"distribution": "normal", "mean": 0, "se": 1}}, draws=5)
        keys = {"effect": {"distribution": "uniform", "min": 90, "max": 102}}
        slow, fast = (
            sweep(keys | {"model": name}, draws=40, runs_per_task=40, out=name) for name in ("dice", "fast_dice")
        )
    assert ignored.summary.filter(arm="policy")["difference"].to_list() == ignored.parameters["other"].to_list()
    assert 0 < fast.missing == slow.missing < 15
    assert fast.summary.equals(slow.summary)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("other: {distribution: normal, mean: 1}", "line 2, other: A normal distribution cannot be made from mean."),
        ("other: {distribution: normal, mean: 1, sd: 1}", "Unknown key 'sd'"),
        ("other: {distribution: normal, mean: 1, interval: [2, 3]}", "outside its interval"),
        ("other: {distribution: beta, mean: 0.5, se: 0.6}", "so large an error"),
        ("other: {distribution: lognormal, mean: -1, se: 1}", "must be above 0"),
        ("shares: {distribution: multivariate_normal, mean: [0, 0], covariance: [[1, 2], [2, 1]]}", "semi-definite"),
        ("table: {file: t.csv, uncertainty: {distribution: beta}}", "t.csv, line 3: A beta's mean"),
        ("table: {file: t.csv, uncertainty: {distribution: gamma, se: error}}", "no column 'error'"),
        ("table: {file: t.csv, uncertainty: {distribution: gamma, by: [sx]}}", "Did you mean 'sex'"),
        ("other: {distribution: dirichlet, counts: [1, 2], pick: 0}", "`pick` needs `draw`"),
        ("table: {value: 1, uncertainty: {distribution: gamma}}", "is for rows"),
    ],
)
def test_check_refuses_an_impossible_distribution(cli, text, message):
    Path("bad.yaml").write_text(f"model: dice\n{text}\n")
    status, _, err = cli("check", "bad.yaml")
    assert status == 2
    assert message in err


def test_the_bundled_scenarios_draw_their_published_intervals():
    one = Sampler(load("scotland-prevention"))
    low, high = one.report(one.sample(np.repeat([[0.025], [0.975]], len(one.streams), axis=1), {}))
    lung = one.names.index("diseases.lung_cancer.relative_risks.smoking.relative_risk[level=current]")
    assert (low[lung], high[lung]) == pytest.approx((8.28, 14.40), abs=0.01)
    assert "risk_factors.smoking.trend[age=25,sex=male,level=current,term=slope]" in one.names
