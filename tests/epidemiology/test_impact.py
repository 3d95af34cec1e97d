import numpy as np
import pytest

from microsim.errors import InputError
from microsim.measures import potential_impact_fraction


def test_removing_exposure_gives_levins_attributable_fraction():
    found = potential_impact_fraction([[0.8, 0.2], [0.5, 0.5], [0, 0]], [1, 0], [1, 3])
    assert found == pytest.approx([0.4 / 1.4, 0.5, np.nan], nan_ok=True)


def test_a_shift_between_levels_changes_mean_risk():
    assert potential_impact_fraction([0.5, 0.3, 0.2], [0.5, 0.4, 0.1], [1, 2, 4]) == pytest.approx(0.2 / 1.9)


def test_leaving_out_the_unexposed_is_refused():
    with pytest.raises(InputError, match=r"sums to 0\.5"):
        potential_impact_fraction([0.3, 0.2], [0.4, 0.1], [2, 4])
