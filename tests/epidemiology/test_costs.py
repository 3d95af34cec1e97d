import numpy as np
import pytest

from microsim.errors import InputError
from microsim.measures import discount_factors, practice_savings, productivity


def test_productivity_matches_values_recomputed_from_the_paper():
    expected = [[0.6496, 0.5448], [0.7152, 0.6129], [0.5041, 0.3878]]
    assert productivity([[30], [50], [60]], [1, 0.7]) == pytest.approx(np.array(expected), abs=5e-5)
    assert type(productivity(30, 1)) is float


def test_discount_factors_sum_to_an_annuity():
    assert discount_factors(0, 0.035) == 1
    assert discount_factors(range(1, 21), 0.035).sum() == pytest.approx((1 - 1.035**-20) / 0.035)
    assert discount_factors([0, 1, 2], [[0], [0.25]]) == pytest.approx(np.array([[1, 1, 1], [1, 0.8, 0.64]]))


def test_practices_share_savings_by_list_size():
    shared = practice_savings([1200, -120], [1000, 3000, 0], appointment_cost=30)
    assert shared.savings.tolist() == [[300, 900, 0], [-30, -90, 0]]
    assert shared.appointments.tolist() == [[10, 30, 0], [-1, -3, 0]]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (discount_factors, (1, 3.5), "0.035 for 3.5%"),
        (productivity, (40, [0.5, 70]), r"`quality_of_life\[1\]` is 70"),
        (productivity, ("forty", 1), "not an array of numbers"),
        (productivity, ([1, 2], [1, 1, 1]), "shapes do not match"),
        (practice_savings, (10, [0, 0], 30), "No practice has any patients"),
        (practice_savings, (10, [1, 2], 0), "`appointment_cost` is 0"),
    ],
)
def test_bad_input_is_refused_by_name(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
