import numpy as np
import pytest

import microsim
from microsim import InputError, Table
from microsim.decisions.levelling import Gradient
from tests.models.individual.cases import chance, town
from tests.models.markov.cases import by_group, programme

SOCIETY, PEOPLE = programme()["evaluation"], {"1": 100, "2": 300}
AXES = {"age": range(0, 111), "group": ["1", "2"]}
UNEVEN = [("0-49", 1, 4), ("50+", 1, 8), ("0-69", 2, 2), ("70+", 2, 12)]


def uneven():
    return Table(rows=[{"age": age, "group": group, "value": n} for age, group, n in UNEVEN], per=100, scale=2)


def qalys(scenario, **options):
    return microsim.gradients(scenario, **options)["variants"].filter(arm="a")["qalys"].to_list()


@pytest.mark.parametrize(
    ("change", "expected"), [("mean", [2.5, 3.5, 11]), ("highest", [4, 8, 12]), ("lowest", [2, 2, 8])]
)
def test_groups_with_different_bands_are_levelled_at_each_age(change, expected):
    table = uneven()
    Gradient(table, PEOPLE, counts=False).apply(change)
    assert table.grid(AXES).values[[49, 50, 110]] == pytest.approx(np.outer(expected, [0.02, 0.02]))


def test_a_table_keeps_its_chosen_column_and_year(tmp_path):
    (tmp_path / "t.csv").write_text("year,group,a,b\n2010,1,1,5\n2010,2,1,9\n2011,1,1,0\n2011,2,1,0\n")
    table = Table(file=str(tmp_path / "t.csv"), column="b", where={"year": 2010})
    Gradient(table, PEOPLE, counts=False).apply("mean")
    assert table.grid({"year": range(2000, 2002), "group": ["1", "2"]}).values.ravel().tolist() == [8] * 4


def test_ignoring_counts_keeps_each_groups_size():
    rows = [
        {"age": age, "group": g, "value": n} for age, g, n in [(20, 1, 90), (60, 1, 10), (20, 2, 110), (60, 2, 190)]
    ]
    table = Table(rows=rows)
    Gradient(table, PEOPLE, counts=True).apply("counts")
    assert table.grid(AXES, fill=0).values[[20, 60]].tolist() == [[50, 150], [50, 150]]


def test_a_gradient_is_ignored_or_levelled_by_name_or_key():
    named = SOCIETY | {"inputs": {"effect": {"keys": ["arms.*.gain"], "best": "lowest"}}}
    assert qalys(programme(evaluation=named)) == pytest.approx([80, 80, 80, 40])
    assert qalys(programme(), level_up=["arms.a.gain"], level_down=["arms.a"]) == pytest.approx([80, 200, 40])


def test_each_variant_has_its_own_baseline():
    scenario = programme(parameters={"gain": 0.1, "price": 0, "uptake": by_group(0.5, 1)}, arms={"a": {"gain": 0.2}})
    assert qalys(scenario, level_up=["parameters.uptake"]) == pytest.approx([35, 40])


def test_with_every_gradient_ignored_unequal_groups_see_no_inequality_impact():
    rows = microsim.gradients(programme(), ignore=["all"])["variants"]
    assert (rows["inequality_impact"] == 0).to_list() == (rows["variant"] == "ignore").to_list()


@pytest.mark.filterwarnings("ignore:.*changes no one.s health")  # only its cost matters here
def test_the_individual_models_gradients_are_found_within_its_policies():
    arms = {"a": [{"cessation": {"reach": by_group(0, 1), "success": 1, "cost": 10}}]}
    scenario = town(years=1, arms=arms, evaluation=SOCIETY | {"threshold": 2e4}, closed=True)
    scenario["diseases"] = {"gout": {"incidence": chance(by_group(0.02, 0.01))}}
    found = microsim.gradients(scenario, people=4000, threads=1, level_up=["arms.*.reach"], ignore=["all"])
    base, ignored, levelled = found["variants"]["cost"]
    assert [ignored / base, levelled / base] == pytest.approx([1, 2], rel=0.15)


def test_a_misspelt_input_is_refused_or_warned_of():
    with pytest.raises(InputError, match=r"Did you mean 'arms\.a\.gain'"):
        microsim.gradients(programme(), ignore=["arms.a.gian"])
    with pytest.raises(InputError, match="no best group"):
        microsim.gradients(programme(), level_up=["population.people"])
    with pytest.warns(UserWarning, match="'nowhere' in 'x' matches no key"):
        microsim.gradients(programme(evaluation=SOCIETY | {"inputs": {"x": {"keys": ["nowhere"]}}}), ignore=["all"])


def test_groups_with_names_have_no_order_and_so_no_concentration_index():
    def index(*groups):
        table = Table(rows=[{"group": group, "value": value} for group, value in zip(groups, (3, 1), strict=True)])
        return Gradient(table, dict.fromkeys(groups, 1), counts=False).concentration_index()

    assert index("1", "2") == pytest.approx(2 * (-0.25 * 3 + 0.25 * 1) / 2 / 2)  # 2 × covariance ÷ mean
    assert np.isnan(index("poor", "comfortable"))
