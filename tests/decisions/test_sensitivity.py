import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim.errors import InputError
from microsim.measures import ancova_shares, evpi, evppi, net_benefit


def against_nothing(increment):
    return np.stack([np.zeros_like(increment), increment], axis=-1)


def test_the_chemotherapy_evppi_matches_every_method_of_vois(oracle):
    draws, parameters = oracle("voi/chemo_costs_effects").to_numpy(), oracle("voi/chemo_parameters")
    cases = oracle("voi/chemo_expected").filter(measure="evppi")
    found = [
        evppi(net_benefit(draws[:, :2], draws[:, 2:], threshold), parameters.select(names.split(";")))
        for names, threshold in cases.select("parameters", "wtp").rows()
    ]
    assert len(found) == 11
    assert found == pytest.approx(cases["expected"].to_list(), rel=0.02)


@pytest.mark.parametrize(
    ("count", "expectation"),
    [
        (1, lambda x: x[0] - 0.3),
        (1, lambda x: x[0] ** 2 - 1),
        (1, lambda x: np.sin(3 * x[0])),
        (1, lambda x: np.sign(x[0] - 0.5)),
        (2, lambda x: x[0] * x[1]),
        (2, lambda x: np.maximum(x[0], x[1]) - 0.5),
        (3, lambda x: np.tanh(x[0]) * np.tanh(x[1]) * np.tanh(x[2]) * 4),
        (10, lambda x: x[:5].sum(0) / 2 + x[5] * x[6]),
    ],
)
def test_evppi_recovers_a_known_conditional_expectation(count, expectation):
    rng = np.random.default_rng(1)
    parameters = rng.normal(size=(count, 4000))
    known = expectation(parameters)
    found = evppi(against_nothing(known + rng.normal(size=4000)), parameters.T)
    # Noise of sd 1 leaves a sampling error near 0.01.
    assert found == pytest.approx(evpi(against_nothing(known)), abs=0.03)


def test_skewed_discrete_and_constant_parameters_work_with_three_options():
    rng = np.random.default_rng(1)
    x, switch = rng.normal(size=4000), rng.integers(0, 2, 4000)
    benefit = np.column_stack([0 * x, x, 2.0 * switch - 1])
    found = evppi(
        benefit, {"skewed": np.exp(3 * x), "switch": switch, "fixed": 0 * x + 0.1, "both": np.c_[x, switch, x]}
    )
    expected = {"skewed": 0.3989, "switch": 0.5, "fixed": 0, "both": evpi(benefit)}
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("count", [1, 5])
def test_noise_is_worth_little_even_when_the_decision_is_in_the_balance(count):
    rng = np.random.default_rng(1)
    parameters = rng.normal(size=(1000, count))
    increments = rng.normal(size=(200, 1000)) * parameters[:, 0]
    benefit = against_nothing(increments - increments.mean(1, keepdims=True))
    assert np.mean(evppi(benefit, parameters) / evpi(benefit)) < 0.025


@given(st.integers(0, 1000), st.integers(14, 200), st.integers(1, 3), st.integers(1, 4))
def test_evppi_lies_between_zero_and_evpi_whatever_the_order(seed, draws, count, options):
    rng = np.random.default_rng(seed)
    parameters = rng.standard_cauchy((draws, count))
    benefit = parameters @ rng.normal(size=(count, options)) + rng.normal(size=(draws, options))
    found = evppi(benefit, parameters)
    assert 0 <= found <= evpi(benefit)
    assert evppi(benefit[::-1, ::-1], parameters[::-1, ::-1]) == pytest.approx(found, rel=1e-4, abs=1e-9)


def test_a_range_of_thresholds_gives_what_each_gives_alone():
    costs, effects = np.random.default_rng(1).normal(size=(2, 300, 3))
    alone = [evppi(net_benefit(costs, effects, threshold), effects[:, 0]) for threshold in (1, 5)]
    assert evppi(net_benefit(costs, effects, [1, 5]), effects[:, 0]) == pytest.approx(alone)
    assert min(alone) > 0


def test_ancova_shares_of_a_factorial_design_are_its_sums_of_squares():
    a, b, c = np.tile(np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, -1), 3)
    outcome = 7 + 3 * a + 2 * b + c + 4 * a * b
    found = ancova_shares(outcome, {"a": 100 * a, "others": np.c_[b, c], "fixed": 0 * a + 0.1})
    assert found == pytest.approx({"a": 9 / 30, "others": 5 / 30, "fixed": 0})
    assert ancova_shares([outcome, 0 * a + 0.1], a) == pytest.approx([0.3, 0])


def test_correlated_parameters_divide_r_squared_between_them():
    x, y, noise = np.random.default_rng(1).normal(size=(3, 500))
    outcome = x + y + noise
    found = ancova_shares(outcome, {"x": x, "twin": -2 * x, "mixed": x + y})
    residual = np.linalg.lstsq(np.c_[np.ones(500), x, y], outcome)[1][0]
    assert sum(found.values()) == pytest.approx(1 - residual / (500 * outcome.var()))
    assert found["x"] == pytest.approx(found["twin"])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"uptake": np.ones(19)}, "`uptake` has shape"), (np.ones((20, 10)), "too few"), ({}, "empty")],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        evppi(np.ones((20, 2)), parameters)
    with pytest.raises(InputError, match=message):
        ancova_shares(np.ones(20), parameters)
