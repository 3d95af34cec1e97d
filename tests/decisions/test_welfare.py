import numpy as np
import pytest

from microsim.errors import InputError
from microsim.measures import ede_health, inequality_impact, net_health_benefit

# York Centre for Health Economics, research paper 184, Tables 2 and 10.
HEALTH = np.array([64.7, 68.5, 70.6, 73.6, 75.6])
ADULTS = np.array([8_307_456, 8_863_275, 8_790_681, 8_657_257, 8_376_275])


def test_englands_baseline_matches_yorks():
    assert ede_health(HEALTH, ADULTS, [0, 10.95]) == pytest.approx([70.60526, 69.46505], abs=5e-6)


def test_atkinson_runs_from_the_mean_through_geometric_and_harmonic_to_the_worst_off():
    found = ede_health([40, 90, np.nan], [1, 1, 0], [0, 1 - 1e-12, 1, 2, 1e9])
    assert found == pytest.approx([65, 60, 60, 2 / (1 / 40 + 1 / 90), 40], rel=1e-8)


def test_kolm_matches_its_closed_form():
    expected = [65, 65, 65 - np.log(np.cosh(0.15 * 25)) / 0.15, 65 - np.log(np.cosh(25)), 40]
    assert ede_health([40, 90, 0], [1, 1, 0], [0, 1e-14, 0.15, 1, 1e9], index="kolm") == pytest.approx(expected)


def test_opportunity_costs_fall_by_their_shares():
    found = net_health_benefit([200_000, -40_000], [[10, 20], [1, 2]], [20_000, 40_000], [0.75, 0.25])
    assert found.tolist() == [[[2.5, 17.5], [2.5, 2.5]], [[6.25, 18.75], [1.75, 2.25]]]


def test_the_inequality_impact_is_the_gain_in_ede_less_the_net_benefit():
    def ede(health):
        return np.average(health**-9.95, weights=ADULTS) ** (-1 / 9.95)

    benefits = np.array([[50_000, 0, 0, 0, 0], [0, 0, 0, 0, 50_000]])
    expected = [ADULTS.sum() * (ede(HEALTH + each / ADULTS) - ede(HEALTH)) - 50_000 for each in benefits]
    assert expected[0] > 0 > expected[1]
    assert inequality_impact(HEALTH, benefits, ADULTS, [0, 10.95]) == pytest.approx(np.array([[0, 0], expected]))


@pytest.mark.parametrize("index", ["atkinson", "kolm"])
def test_no_aversion_or_no_gradient_gives_exactly_no_impact(index):
    gains = np.random.default_rng(1).uniform(0, 0.01, (200, 1)) * ADULTS
    assert not inequality_impact(HEALTH, gains, ADULTS, 0, index=index).any()
    assert not inequality_impact([70.6] * 5, gains, ADULTS, 10.95, index=index).any()


def test_an_equal_gain_narrows_relative_inequality_but_not_absolute():
    assert inequality_impact(HEALTH, ADULTS * 0.01, ADULTS, 10.95) > 0
    assert inequality_impact(HEALTH, ADULTS * 0.01, ADULTS, 0.15, index="kolm") == 0


def test_an_area_with_no_people_has_no_ede():
    assert ede_health([60, 70], [[0, 0], [0, 1]], 2) == pytest.approx([np.nan, 70], nan_ok=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ede_health([0, 70], [1, 1], 2), "above 0"),
        (lambda: ede_health([60, 70], [1, 1], -1), "`aversion` is -1"),
        (lambda: ede_health([60, 70], [1, 1], 1, index="Kolm"), "Did you mean 'kolm'"),
        (lambda: inequality_impact([60, 70], [-5, 5], [0, 1], 2), "no people"),
        (lambda: net_health_benefit([5, 5], [1, 2], 100, [0.5, 0.5]), "Sum the cost"),
        (lambda: net_health_benefit(5, [1, 2], 100, [60, 40]), "sums to 100"),
        (lambda: net_health_benefit(5, [1, 2], 0, [0.5, 0.5]), "`threshold` is 0"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
