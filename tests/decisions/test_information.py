import numpy as np
import polars as pl
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import microsim
from microsim import InputError
from microsim.cli.commands import app
from tests.models.markov.cases import programme

SOCIETY = programme()["evaluation"]
WIDE = {"cost_a": [0, 0], "qalys_a": [1, 1], "cost_b": [5, 9], "qalys_b": [2, 3]}


def normal(mean, se):
    return {"distribution": "normal", "mean": mean, "se": se}


def expected_loss(mean, sd):
    return sd * norm.pdf(mean / sd) - mean * norm.sf(mean / sd)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """The net benefit is normal: 8 QALYs, with a standard deviation of 16 from the gain and 12 from the price."""
    inputs = {"both": {"keys": ["arms.a"]}}
    arms = {"a": {"gain": normal(0.12, 0.04), "price": normal(10, 3)}}
    scenario = programme(arms=arms, evaluation=SOCIETY | {"inputs": inputs})
    out = tmp_path_factory.mktemp("sweep") / "s"
    return microsim.run_sweep(scenario, draws=1024, design="sobol", keep=["evaluation"], workers=1, out=out)


def test_a_sweeps_value_of_information_is_that_of_the_normal_loss_function(sweep):
    found = microsim.value_of_information(sweep.path)
    net = {name: table.filter(measure="net_health_benefit") for name, table in found.items()}
    assert net["probabilities"]["probability"].item() == pytest.approx(norm.cdf(8 / 20), abs=0.01)
    assert net["evpi"].filter(threshold=100)["evpi_money"].item() == pytest.approx(100 * expected_loss(8, 20), rel=0.02)
    expected = {"both": 20, "arms.a.gain": 16, "arms.a.price": 12}
    assert dict(net["evppi"].select("input", "evppi").rows()) == pytest.approx(
        {name: expected_loss(8, sd) for name, sd in expected.items()}, rel=0.02
    )
    shares = dict(net["ancova"].select("input", "share").rows())
    assert shares == pytest.approx({name: (sd / 20) ** 2 for name, sd in expected.items()}, abs=0.01)
    curve = net["acceptability"].filter(arm="a", threshold=200)
    assert curve["probability"].item() == pytest.approx(norm.cdf(28 / np.hypot(16, 6)), abs=0.01)
    assert found["evppi"]["share_of_evpi"].drop_nulls().is_between(0, 1).all()
    narrowing = sweep.summary.filter(arm="a", measure="inequality_impact")["difference"] > 0
    assert found["probabilities"].filter(measure="inequality_impact")["probability"].item() == narrowing.mean()


def test_a_users_table_by_group_gives_what_the_sweep_does(sweep, tmp_path):
    columns = ["draw", "arm", "group", "cost", "qalys", "people", "health", "opportunity_share"]
    sweep.table("evaluation").select(columns).sample(fraction=1, shuffle=True, seed=1).write_csv(tmp_path / "d.csv")
    options = {"threshold": 100, "aversion": 2, "thresholds": []}
    own = microsim.value_of_information(tmp_path / "d.csv", parameters=sweep.parameters.reverse(), **options)
    theirs = microsim.value_of_information(sweep, **options)["evppi"].filter(kind="parameter")
    assert own["evppi"]["evppi"].to_list() == pytest.approx(theirs["evppi"].to_list())
    assert "both" in CliRunner().invoke(app, ["voi", str(sweep.path)], catch_exceptions=False).stdout


def test_an_uncertain_evaluation_is_applied_draw_by_draw(tmp_path):
    scenario = programme(evaluation=SOCIETY | {"aversion": {"distribution": "uniform", "min": 0, "max": 9}})
    with pytest.warns(UserWarning, match="one draw at a time"):
        sweep = microsim.run_sweep(scenario, draws=5, workers=1, out=tmp_path / "s")
    mean = sweep.summary.filter(arm="a", measure="ede_health")["difference"].mean()
    assert microsim.evaluate(sweep)["comparisons"].filter(arm="a")["ede_health"].item() == pytest.approx(mean)


def test_the_published_chemotherapy_draws_give_the_published_values(shared_data):
    folder = shared_data / "oracles" / "voi"
    parameters = pl.read_csv(folder / "chemo_parameters.csv", columns=["p_side_effects_t2", "logor_side_effects"])
    found = microsim.value_of_information(
        folder / "chemo_costs_effects.csv", parameters=parameters, threshold=20_000, inputs={"both": ["*side_effects*"]}
    )
    expected = pl.read_csv(folder / "chemo_expected.csv")
    for threshold, value in expected.filter(measure="evpi").select("wtp", "expected").rows():
        assert found["evpi"].filter(threshold=threshold)["evpi_money"].item() == pytest.approx(value, rel=1e-8)
    worth = dict(found["evppi"].select("input", "evppi_money").rows())
    for names, value in expected.filter(method="gam_default").select("parameters", "expected").rows():
        assert worth["both" if ";" in names else names] == pytest.approx(value, rel=0.02)


@pytest.mark.parametrize(
    ("columns", "probabilities"),
    [
        ({"cost_a": [1, 2], "qalys_a": [3, 4]}, [1]),
        (WIDE | {"cost_b": [0, 0], "qalys_b": [1, 1]}, [0.5, 0.5]),
        (WIDE, [0, 1]),
    ],
)
def test_one_option_ties_and_dominance_leave_nothing_to_learn(columns, probabilities):
    found = microsim.value_of_information(pl.DataFrame(columns), threshold=100, thresholds=[])
    assert found["acceptability"]["probability"].to_list() == probabilities
    assert found["evpi"]["evpi"].to_list() == [0]


def test_a_cost_with_no_effect_is_a_parameter_with_a_warning():
    columns = {name: values * 10 for name, values in (WIDE | {"cost_of_drug": [1, 2]}).items()}
    with pytest.warns(UserWarning, match="Taken as parameters.*cost_of_drug"):
        found = microsim.value_of_information(pl.DataFrame(columns), threshold=100, thresholds=[])
    assert found["evppi"]["input"].to_list() == ["cost_of_drug"]


def test_a_table_of_draws_may_be_spelt_as_people_spell_it():
    def compared(table, **options):
        found = microsim.value_of_information(pl.DataFrame(table), threshold=100, thresholds=[0, 50], **options)
        assert found["evpi"]["threshold"].to_list() == [50, 100]
        return found["probabilities"].select("arm", "against", "mean").rows()

    long = {"draw": [1, 1, 2, 2], "cost": [100, 0, 100, 0], "qalys": [3, 0, 5, 0]}
    assert compared(long | {"arm": ["drug", "Baseline"] * 2}) == [("drug", "baseline", 3)]
    assert compared(long | {"arm": [1, 2] * 2}) == [("2", "1", -3)]
    wide = {"costs_old": [0, 0], "qaly_old": [0, 0], "costs_new": [100, 100], "qaly_new": [3, 5]}
    assert compared(wide) == [("new", "old", 3)]
    assert compared(wide, arms="new") == [("new", "new", 0)]


def test_too_few_draws_for_a_regression_leave_it_empty_with_a_warning():
    with pytest.warns(UserWarning, match="too few"):
        found = microsim.value_of_information(pl.DataFrame(WIDE | {"x": [1, 2]}), threshold=100)
    assert found["evppi"]["evppi"].to_list() == [None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n", "no costs and effects"),
        ("cost_a,qalys_a,qalys_b\n1,2,3\n", "no 'cost_b'"),
        ("cost_a,qalys_a\n1,2\n3,\n", "line 3: 'qalys_a' needs a number"),
        ("draw,arm,cost,qalys\n1,a,1,1\n1,b,1,1\n2,a,1,1\n", "line 4: Draw 2 lacks"),
        ("draw,arm,cost,qalys\n1,a,1,1\n1,a,2,1\n", "line 3: This row repeats"),
        ("draw,arm,cost,qalys,x\n1,a,1,1,1\n1,b,2,1,2\n", "'x' differs within a draw"),
        ("cost_a,qalys_a,cost\n1,2,3\n", "'cost' would be a parameter"),
        ("cost_a,qalys_a,people\n1,2,3\n", "'people' would be a parameter"),
        ("draw,arm,cost,qalys\n1,a,1,1\n1,,2,1\n", "line 3: This row has no arm"),
        ("draw,arm,cost\n1,a,1\n", "no column 'qalys'"),
    ],
)
def test_a_bad_table_of_draws_is_refused(tmp_path, text, message):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        microsim.value_of_information(tmp_path / "d.csv", threshold=100)
