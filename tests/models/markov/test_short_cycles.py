"""Yearly probabilities in shorter cycles, and above all those of 1, which have no constant hazard."""

from itertools import permutations
from math import exp

import numpy as np
import pytest

import microsim
from tests.models.individual.cases import chance, measure, rate, run, total
from tests.models.markov.cases import warned


def monthly(transitions, **keys):
    """One person aged 60, who costs 6,000 a year in the state `tunnel`. Each state with no row keeps its people."""
    names = dict.fromkeys([*transitions, *(target for row in transitions.values() for target in row)])
    states = {name: {"dead": True} if "dead" in name else {"cost": 6000 * (name == "tunnel")} for name in names}
    return {
        "model": "markov",
        "population": {"people": [{"age": 60, "value": 1}]},
        "years": 5,
        "cycles_per_year": 12,
        "probabilities_per": "year",
        "half_cycle": False,
        "states": states,
        "transitions": {name: {name: "rest"} for name in names if "dead" not in name} | transitions,
        **keys,
    }


def people(result, state, cycle, **where):
    return total(result, "states", "people", state=state, cycle=cycle, **where)


@pytest.mark.parametrize("cycles", [1, 2, 12, 52])
@pytest.mark.parametrize("row", [{"later": chance(1)}, {"later": "rest"}, {"dead": chance(1)}])
def test_a_tunnel_of_one_year_lasts_a_year_and_the_run_says_so(cycles, row):
    result = run(monthly({"tunnel": row}, cycles_per_year=cycles))
    assert measure(result, "healthcare_cost") == pytest.approx(6000)
    assert ["read as a tunnel" in text for text in result.manifest["warnings"]] == [True] * (cycles > 1)


@pytest.mark.parametrize("half_cycle", [True, False])
def test_a_tunnel_lasts_a_year_whenever_it_is_entered(half_cycle):
    rows = {"well": {"tunnel": {"formula": "0.6 * (cycle <= 30)", "unit": "rate"}}, "tunnel": {"later": "rest"}}
    result = run(monthly(rows, half_cycle=half_cycle))
    assert measure(result, "healthcare_cost") == pytest.approx(6000 * (1 - exp(-0.6 * 2.5)))
    assert people(result, "later", 18) == pytest.approx(1 - exp(-0.6 * 5 / 12))


def test_a_tunnels_exits_share_those_who_survive_its_year():
    events = {"arrival": {"moves": [["tunnel", "a"]]}}
    result = run(monthly({"tunnel": {"a": chance(0.6), "b": chance(0.2), "dead": chance(0.2)}}, events=events))
    assert total(result, "events", "count", cycle=12) == measure(result, "arrival") == pytest.approx(0.6)
    assert [people(result, name, 7) for name in ("tunnel", "a")] == pytest.approx([0.8**0.5, 0])
    assert [people(result, name, 13) for name in ("tunnel", "a", "b", "dead")] == pytest.approx([0, 0.6, 0.2, 0.2])


def test_a_chain_of_tunnels_matches_one_written_month_by_month():
    dying = {"dead": rate([{"age": "60-61", "value": 0.1}, {"age": "62+", "value": 0.4}])}
    rows = {"well": {"tunnel": rate(0.5), **dying}, "tunnel": {"second": "rest", **dying}}
    rows["second"] = {"well": "rest", **dying}
    result = run(monthly(rows))
    well, months, cost = 1.0, np.zeros(24), 0.0
    for month in range(60):
        cost += 500 * months[:12].sum()
        death = 0.1 if month < 24 else 0.4
        left = well * (1 - exp(-(0.5 + death) / 12))
        months = months * exp(-death / 12)
        well, months = well - left + months[-1], np.append(left * 0.5 / (0.5 + death), months[:-1])
    assert measure(result, "healthcare_cost") == pytest.approx(cost)
    assert measure(result, "deaths") == pytest.approx(1 - well - months.sum())


def test_a_state_may_be_a_tunnel_for_some_people_alone():
    leaving = chance([{"sex": "female", "value": 1}, {"sex": "male", "value": 0.5}])
    result = run(monthly({"tunnel": {"later": leaving, "tunnel": "rest"}}))
    found = [[people(result, "tunnel", cycle, sex=sex) for cycle in (7, 13)] for sex in ("female", "male")]
    assert found == [pytest.approx([0.5, 0]), pytest.approx([0.5 * 0.5**0.5, 0.25])]


@pytest.mark.parametrize("cycles", [1, 4, 12])
def test_those_who_reach_a_life_tables_end_live_half_a_year_more(cycles):
    table = chance([{"age": "0-61", "value": 0}, {"age": "62+", "value": 1}])
    result = run(monthly({"alive": {"dead": table, "alive": "rest"}}, cycles_per_year=cycles, half_cycle=True))
    assert measure(result, "life_years") == pytest.approx(2.5)
    assert people(result, "alive", 3 * cycles + 1) == 0
    assert any("spread evenly" in text for text in result.manifest["warnings"]) == (cycles > 1)


def test_a_life_tables_end_takes_those_in_a_tunnel_too():
    table = chance([{"age": "0-60", "value": 0}, {"age": "61+", "value": 1}])
    rows = {"well": {"tunnel": {"formula": "year == 1", "unit": "rate"}}, "tunnel": {"dead": table, "later": "rest"}}
    result = run(monthly(rows))
    assert people(result, "dead", 25) == pytest.approx(1 - exp(-1))
    assert people(result, "later", 25) == 0


def test_a_certain_move_that_is_timed_by_cycle_happens_in_that_cycle():
    stopping = {"formula": "cycle == 3", "unit": "probability"}
    result = run(monthly({"tunnel": {"later": stopping, "tunnel": "rest"}}))
    assert measure(result, "healthcare_cost") == pytest.approx(1500)
    assert "everyone leaves in the first of them" in result.manifest["warnings"][0]


def test_an_event_that_is_certain_in_a_year_happens_once_a_year():
    once = {"formula": "cycle == 1", "unit": "probability"}
    events = {"review": {"chance": {"well": chance(1)}}, "surgery": {"chance": {"well": once}}}
    result = run(monthly({"well": {"well": "rest"}}, events=events))
    assert [measure(result, name) for name in events] == pytest.approx([5, 1])


def test_every_draw_of_a_tunnels_exits_keeps_its_year(tmp_path):
    share = {"distribution": "beta", "mean": 0.3, "se": 0.1}
    scenario = monthly({"tunnel": {"a": chance(share), "b": "rest"}})
    with pytest.warns(UserWarning, match="read as a tunnel"):
        sweep = microsim.run_sweep(scenario, draws=6, workers=1, out=tmp_path / "out")
    assert sweep.summary.filter(measure="healthcare_cost")["value"].to_list() == pytest.approx([6000] * 6)
    arrived = sweep.table("states").filter(state="a", cycle=13, sex="male")["people"] * 2
    assert arrived.to_list() == pytest.approx(sweep.table("parameters")["value"].to_list())


def test_what_may_have_been_meant_for_a_tunnel_is_warned_of():
    (nearly,) = warned(monthly({"tunnel": {"later": chance(0.999), "tunnel": "rest"}}))
    assert "transitions.tunnel: Nearly everyone leaves 'tunnel' within a year" in nearly
    (unsaid,) = warned(monthly({"tunnel": {"later": "rest"}}, probabilities_per=None))
    assert "people stay in it for one cycle" in unsaid
    assert warned(monthly({"tunnel": {"later": "rest"}}, probabilities_per="cycle")) == []
    assert warned(monthly({"tunnel": {"later": chance(0.9), "tunnel": "rest"}})) == []


def test_a_huge_rate_makes_no_tunnel():
    result = run(monthly({"tunnel": {"dead": rate(24), "later": chance(0), "tunnel": "rest"}}))
    assert people(result, "tunnel", 2) == pytest.approx(exp(-2))


@pytest.mark.parametrize("cycles", [1, 12])
@pytest.mark.parametrize(
    ("row", "after_a_year"),
    [
        ({"a": chance(0.3), "dead": chance(0.2), "well": "rest"}, [0.3, 0.2]),
        ({"a": rate(0.3), "dead": rate(0.2), "well": "rest"}, [0.6 * (1 - exp(-0.5)), 0.4 * (1 - exp(-0.5))]),
        ({"a": chance(0.3), "dead": rate(0.2), "b": "rest"}, [0.3, 1 - exp(-0.2)]),
    ],
)
def test_moves_out_of_a_state_compete_alike_in_any_order(cycles, row, after_a_year):
    for order in permutations(row):
        result = run(monthly({"well": {name: row[name] for name in order}}, cycles_per_year=cycles, years=2))
        assert [people(result, name, cycles + 1) for name in ("a", "dead")] == pytest.approx(after_a_year)
