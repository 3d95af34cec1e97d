import math

import pytest

from microsim import InputError, Table
from microsim.tables import AGES
from microsim.tables.life_table import read_life_table


def banded(rate_at_80, rise, years, **keys):
    """Gompertz mortality as the chance of death within `years`, in five-year bands to an open one from 95."""
    rows = [
        {
            "age": f"{age}-{age + 4}" if age < 95 else "95+",
            "value": -math.expm1(-years * rate_at_80 * rise ** (age - 80)),
        }
        for age in range(0, 100, 5)
    ]
    return read_life_table(Table(rows=rows, unit="probability", **keys), {"age": range(AGES)}).values


@pytest.mark.parametrize(("rate_at_80", "rise"), [(0.03, 1.14), (0.07, 1.11), (0.2, 1.07)])
def test_five_years_chances_are_told_from_yearly_ones_whether_mortality_is_low_or_high(rate_at_80, rise):
    assert banded(rate_at_80, rise, 1)[82] == pytest.approx(1 - math.exp(-rate_at_80))
    with pytest.raises(InputError, match="for a whole band, not for one year"):
        banded(rate_at_80, rise, 5)


def test_yearly_chances_may_be_scaled_up_for_a_sicker_population():
    assert banded(0.07, 1.11, 1, scale=3)[82] == pytest.approx(3 * (1 - math.exp(-0.07)))
