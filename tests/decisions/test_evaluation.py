import math

import polars as pl
import pytest

import microsim
from microsim import InputError
from tests.models.individual.cases import measure, run, town
from tests.models.markov.cases import by_group, ede, programme

SOCIETY = programme()["evaluation"]


def test_net_benefit_and_ede_health_are_as_worked_by_hand():
    result = run(programme())
    # 50 and 30 QALYs are gained, and 4,000 spent displaces 28 and 12.
    gain = ede([50 + 22 / 100, 80 + 18 / 300], [100, 300], 2) - ede([50, 80], [100, 300], 2)
    assert result.table("evaluation").filter(arm="a")["net_health_benefit"].to_list() == pytest.approx([22, 18])
    names = ("total_cost", "net_health_benefit", "ede_health", "inequality_impact", "ede_health_per_person")
    found = [measure(result, name, "a", "difference") for name in names]
    assert found == pytest.approx([4000, 40, gain, gain - 40, gain / 400])


def test_kolms_index_is_as_worked_by_hand():
    def kolm(poor, rich):
        return -400 * math.log(0.25 * math.exp(-0.15 * poor) + 0.75 * math.exp(-0.15 * rich)) / 0.15

    result = run(programme(evaluation=SOCIETY | {"index": "kolm", "aversion": 0.15}))
    assert measure(result, "ede_health", "a", "difference") == pytest.approx(kolm(50.22, 80.06) - kolm(50, 80))


def test_with_no_aversion_ede_health_equals_net_benefit():
    result = run(programme(evaluation=SOCIETY | {"aversion": 0}))
    assert measure(result, "ede_health", "a", "difference") == measure(result, "net_health_benefit", "a", "difference")


def test_a_group_that_an_area_lacks_bears_no_opportunity_cost():
    result = run(programme(people=by_group(0, 300)))
    assert result.table("evaluation").filter(arm="b")["net_health_benefit"].to_list() == pytest.approx([0, 90 - 60])


def test_the_individual_model_is_evaluated_with_the_errors_of_its_batches():
    arms = {"none": [{"remove_risk": {"factor": "smoking"}}], "same": []}
    result = run(town(arms=arms, evaluation=SOCIETY | {"threshold": 20_000}))
    worth = {"qalys": 1.0, "healthcare_cost": -1 / 20_000, "primary_care_cost": -1 / 20_000}
    net = (pl.col("value") * pl.col("measure").replace_strict(worth, default=0.0, return_dtype=pl.Float64)).sum()
    each = [result.table("batches").filter(arm=arm).group_by("batch").agg(net).sort("batch") for arm in arms]
    gains = each[0]["value"] - each[1]["value"]
    assert measure(result, "net_health_benefit", "none", "difference") == pytest.approx(gains.sum())
    assert measure(result, "net_health_benefit", "none", "difference_se") == pytest.approx(gains.std() * 4)
    assert measure(result, "ede_health", "same", "difference") == 0
    assert result.table("evaluation")["people"].to_list() == pytest.approx([11_750] * 6)
    again = microsim.evaluate(result)["comparisons"].filter(arm="none")
    for column, name in (("difference", "inequality_impact"), ("difference_se", "inequality_impact_se")):
        assert again[name].item() == pytest.approx(measure(result, "inequality_impact", "none", column))


def test_any_model_with_an_economics_table_can_be_evaluated():
    plain = run(programme(evaluation=None))
    areas = [plain.table("economics").with_columns(area=pl.lit(area)) for area in ("north", "south")]
    tables = {"summary": plain.summary, "economics": pl.concat(areas)}
    for area in ("north", "south"):
        tables = microsim.Evaluation(**SOCIETY).extend(tables, area, {"1": 100, "2": 300})
    assert tables["evaluation"].filter(arm="a")["net_health_benefit"].to_list() == pytest.approx([22, 18, 22, 18])


def test_a_cost_of_a_models_own_is_not_left_out_without_a_word():
    plain = run(programme(evaluation=None))
    economics = plain.table("economics").with_columns(pl.col("item").replace("intervention_cost", "drug_cost"))
    given = {"summary": plain.summary, "economics": economics}, economics["area"][0], {"1": 100, "2": 300}
    with pytest.raises(InputError, match="whether 'drug_cost' counts"):
        microsim.Evaluation(**SOCIETY).extend(*given)
    found = microsim.Evaluation(**SOCIETY, costs=["drug_cost", "healthcare_cost"]).extend(*given)
    assert found["evaluation"].filter(arm="a")["net_health_benefit"].to_list() == pytest.approx([22, 18])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"opportunity_shares": by_group(0.7, 0.7)}, r"sum to 1\.4"),
        ({"health": by_group(50)}, "No row gives group 2"),
        ({"aversion": None}, "without `aversion`"),
        ({"health": None}, "without `health`"),
        ({"people": by_group(0, 5)}, "Group 1 has no people"),
    ],
)
def test_bad_evaluations_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(programme(evaluation=SOCIETY | keys))


def test_a_cost_that_would_take_all_of_a_groups_health_is_explained():
    # 400 people at 10,000 each forgo 40,000 QALYs, and 70% of them fall on 100 people.
    with pytest.raises(InputError, match=r"threshold of 100, .* \(280 each\)"):
        run(programme(arms={"dear": {"price": 10_000}}))
