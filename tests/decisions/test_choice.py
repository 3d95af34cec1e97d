import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from microsim.errors import InputError
from microsim.measures import acceptability, evpi, icer_table, net_benefit


def test_the_vaccine_case_matches_bceas(oracle):
    draws = oracle("bcea/vaccine_draws").to_numpy()
    costs, effects = draws[:, :2], draws[:, 2:]
    table = icer_table(costs, effects)
    for measure, threshold, expected in oracle("bcea/vaccine_expected").rows():
        benefit = net_benefit(costs, effects, threshold or 0)
        found, decimals = {
            "mean_cost_status_quo": (table["cost"][0], 6),
            "mean_cost_vaccination": (table["cost"][1], 6),
            "mean_effect_status_quo": (table["effect"][0], 9),
            "mean_effect_vaccination": (table["effect"][1], 9),
            "icer": (table["icer"][1], 2),
            "eib": (np.diff(benefit).mean(), 6),
            "ceac": (acceptability(benefit).probabilities[1], 3),
            "evpi": (evpi(benefit), 4),
            "net_benefit_status_quo": (benefit[:, 0].mean(), 3),
            "net_benefit_vaccination": (benefit[:, 1].mean(), 3),
        }[measure]
        assert round(found, decimals) == pytest.approx(expected, rel=1e-12), measure


def test_the_chemotherapy_evpi_matches_vois(oracle):
    draws, expected = oracle("voi/chemo_costs_effects").to_numpy(), oracle("voi/chemo_expected").filter(measure="evpi")
    found = evpi(net_benefit(draws[:, :2], draws[:, 2:], expected["wtp"]))
    assert found == pytest.approx(expected["expected"].to_numpy(), rel=1e-9)


def test_evpi_of_a_normal_increment_is_the_normal_loss_integral():
    increment = 0.5 + ndtri((np.arange(20_000) + 0.5) / 20_000)
    loss = np.exp(-0.125) / np.sqrt(2 * np.pi) - 0.5 * ndtr(-0.5)
    assert evpi(np.column_stack([0 * increment, increment])) == pytest.approx(loss, rel=1e-4)


def test_a_certain_choice_has_an_evpi_of_exactly_zero():
    benefit = np.random.default_rng(1).normal(1e9, 1e6, (100, 1))
    assert evpi(benefit) == evpi(benefit + np.array([0, 1])) == 0
    assert type(evpi(benefit)) is float


def test_the_frontier_follows_the_best_mean_not_the_likeliest_winner():
    found = acceptability([[0, -1], [0, -1], [0, 9], [0, 0]])
    assert (found.probabilities.tolist(), found.choice, found.frontier) == ([0.625, 0.375], 1, 0.375)


def test_a_range_of_thresholds_gives_curves():
    found = acceptability(net_benefit([[0, 10], [0, 30]], [[0, 1], [0, 1]], [0, 25, 40]))
    assert found.probabilities.tolist() == [[1, 0], [0.5, 0.5], [0, 1]]
    assert found.choice.tolist() == [0, 1, 1]


@pytest.mark.parametrize(("benefit", "message"), [([1, 2], "column of zeros"), ([[1, np.nan]], r"\[0, 1\]` is nan")])
def test_bad_draws_are_refused(benefit, message):
    with pytest.raises(InputError, match=message):
        evpi(benefit)
