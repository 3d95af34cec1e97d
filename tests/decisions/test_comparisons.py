import io

import polars as pl
import pytest
from typer.testing import CliRunner

import microsim
from microsim import InputError
from microsim.cli.commands import app
from tests.models.individual.cases import run, town
from tests.models.markov.cases import by_group, ede, programme

SOCIETY = programme()["evaluation"]


def test_any_pair_is_compared_at_every_threshold_and_aversion():
    rows = microsim.evaluate(run(programme()), against="a", threshold=[100, 200], aversion=[0, 3])["comparisons"]
    rows = rows.filter(arm="b")
    assert rows["net_health_benefit"].to_list() == pytest.approx([0, 0, 20, 20], abs=1e-9)
    after_a, after_b = [50 + 36 / 100, 80 + 24 / 300], [50 + 2 / 100, 80 + 78 / 300]
    gain = ede(after_b, [100, 300], 3) - ede(after_a, [100, 300], 3)
    assert rows["ede_health"].to_list()[2:] == pytest.approx([20, gain])
    assert rows["net_health_benefit_per_100000"][2] == pytest.approx(5000)


@pytest.mark.parametrize(
    ("arms", "statuses"),
    [
        ({}, {"baseline": "efficient"}),
        ({"x": {}}, {"baseline": "efficient", "x": "tied"}),
        ({"x": {"gain": 0.1, "price": -1}}, {"baseline": "dominated", "x": "efficient"}),
        (
            {"x": {"gain": 0.1, "price": 9}, "y": {"gain": 0.5, "price": 10}},
            {"baseline": "efficient", "x": "extendedly dominated", "y": "efficient"},
        ),
    ],
)
def test_one_option_ties_and_dominance_give_sensible_tables(arms, statuses):
    tables = microsim.evaluate(run(programme(arms=arms)))
    assert dict(tables["icers"].select("arm", "status").rows()) == statuses
    assert tables["comparisons"].height == max(len(arms), 1)


def test_each_variant_of_a_sweep_is_evaluated_from_its_own_batches(tmp_path):
    scenario = town(
        years=2, arms={"x": [{"remove_risk": {"factor": "smoking"}}]}, evaluation=SOCIETY | {"threshold": 3e4}
    )
    sweep = microsim.run_sweep(scenario, grid={"people": [2000, 4000]}, workers=1, out=tmp_path / "s")
    summary = sweep.summary.filter(arm="x", measure="ede_health")
    found = microsim.evaluate(sweep)["comparisons"]
    assert found["ede_health"].to_list() == pytest.approx(summary["difference"].to_list())
    assert found["ede_health_se"].to_list() == pytest.approx(summary["difference_se"].to_list())


def test_what_cannot_be_evaluated_is_refused():
    with pytest.raises(InputError, match="no evaluation"):
        microsim.evaluate(run(programme(evaluation=None)))
    with pytest.raises(InputError, match="no arm 'c'"):
        microsim.evaluate(run(programme()), against="c")
    with pytest.raises(InputError, match="different scales"):
        microsim.evaluate(run(programme()), index="kolm")
    with pytest.raises(InputError, match="baseline health"):
        microsim.evaluate(run(programme(evaluation={"threshold": 1})), aversion=2)


def test_the_commands_print_tables_and_csv(tmp_path):
    folder = str(run(programme(people=by_group(100, 300)), out=tmp_path / "run").path)

    def command(*words):
        return CliRunner().invoke(app, words, catch_exceptions=False).stdout

    assert "efficient" in command("evaluate", folder)
    rows = pl.read_csv(
        io.StringIO(command("evaluate", folder, "--threshold", "100:200:50", "--table", "comparisons", "--csv"))
    )
    assert rows.filter(arm="a")["net_health_benefit"].to_list() == pytest.approx([40, 80 - 4000 / 150, 60])
    assert "arms.a.gain" in command("gradients", folder)
    for grouped in ("20,000", "12,500"):
        with pytest.raises(InputError, match=f"'{grouped}' would be two values"):
            command("evaluate", folder, "--threshold", grouped)
    with pytest.raises(InputError, match="only one draw"):
        command("voi", folder)
