"""Moves between levels, the former level, and policies for whole birth cohorts."""

import numpy as np
import polars as pl
import pytest

import microsim
from tests.models.individual.cases import (
    SMOKING,
    assert_count,
    by_level,
    chance,
    cohort,
    measure,
    moves,
    rate,
    run,
    total,
    warned,
    yearly,
)

SIZE = 200_000
LEVELS = ["never", "current", "quit", "vaping", "snus"]


def leaving(levels=LEVELS, unit="probability", **chances):
    table = moves(*(("current", to, value) for to, value in chances.items())) | {"unit": unit}
    return {"habit": {"kind": "transitions", "levels": levels, "prevalence": by_level(current=1), "transitions": table}}


def times(**ratios):
    return [{"transition": {"factor": "habit", "move": ["current", to], "times": it}} for to, it in ratios.items()]


def at(result, level, arm="baseline", **where):
    return total(result, "risk_factors", "people", arm=arm, level=level, **where)


@pytest.mark.parametrize("changed", ["quit", "vaping", "snus"])
@pytest.mark.parametrize("ratio", [0, 0.5, 2.5])
def test_multiplying_one_move_leaves_the_others_their_people(changed, ratio):
    chances = {"quit": 0.2, "vaping": 0.1, "snus": 0.25}
    result = run(cohort(risk_factors=leaving(**chances), arms={"a": times(**{changed: ratio})}))
    for level, share in chances.items():
        assert_count(at(result, level), SIZE * share, SIZE)
        if level == changed:
            assert_count(at(result, level, "a"), SIZE * share * ratio, SIZE)
        else:
            assert at(result, level, "a") == at(result, level)


def test_rates_compete_and_a_policy_multiplies_the_probability_that_they_give():
    result = run(cohort(risk_factors=leaving(unit="rate", quit=0.3, vaping=0.6), arms={"a": times(quit=2)}))
    third = SIZE * (1 - np.exp(-0.9)) / 3
    for level, arm, expected in [("quit", "baseline", third), ("quit", "a", 2 * third), ("vaping", "a", 2 * third)]:
        assert_count(at(result, level, arm), expected, SIZE)


def test_raised_moves_share_those_who_would_stay_when_they_are_too_few():
    # Snus frees 0.2, so 0.6 would stay; the increases are 0.8 and 0.4.
    arms = {"a": times(quit=5, vaping=5, snus=1 / 3)}
    result = run(cohort(risk_factors=leaving(quit=0.2, vaping=0.1, snus=0.3), arms=arms))
    for level, share in {"quit": 0.6, "vaping": 0.3, "snus": 0.1, "current": 0}.items():
        assert_count(at(result, level, "a"), SIZE * share, SIZE)
    assert warned(result, "more than 1", "Lower `times`")


def test_the_order_of_levels_does_not_change_who_moves():
    one, other = (run(cohort(risk_factors=leaving(it, quit=0.2, vaping=0.1))) for it in (LEVELS, LEVELS[::-1]))
    assert [at(one, level) for level in LEVELS] == [at(other, level) for level in LEVELS]


def vapers(risk, transitions, **keys):
    smoking = {
        **SMOKING,
        "levels": ["never", "current", "vaping", "ex"],
        "prevalence": by_level(never=0.2, current=0.3, vaping=0.5),
        "transitions": moves(*transitions),
    }
    disease = {"unexposed_incidence": chance(0.02), "remission": chance(1), "relative_risks": {"smoking": risk}}
    events = {"stays": {"rate": 1, "relative_risks": {"smoking": risk}}}
    return cohort(risk_factors={"smoking": smoking}, diseases={"pox": disease}, events=events, **keys)


FADING = {"relative_risk": by_level(current=10, vaping=2), "decay": {"rate": 0.5}}


@pytest.mark.parametrize("by", ["own moves", "set_level"])
def test_a_former_risk_fades_from_that_of_the_level_that_each_person_left(by):
    own = [("current", "ex", 1), ("vaping", "ex", 1)] if by == "own moves" else [("ex", "current", 0.5)]
    policies = [{"set_level": {"factor": "smoking", "level": "ex"}}] * (by == "set_level")
    result = run(vapers(FADING, own, years=4, every_arm=policies))
    # The event is calibrated to the first year's mean risk, 0.2 + 0.3 × 10 + 0.5 × 2.
    for years, stays in enumerate(yearly(result, "events", "count", event="stays")):
        expected = SIZE * (1 + 3.2 * np.exp(-0.5 * years)) / 4.2
        assert stays == pytest.approx(expected, rel=0.015)


def test_one_ratio_for_the_former_level_that_raises_a_quitters_risk_is_warned_of():
    risk = {"relative_risk": by_level(current=10, vaping=1.5, ex=4)}
    assert warned(run(vapers(risk, [("vaping", "ex", 0.1)], size=1000)), "from 'vaping' to 'ex'", "`decay`")
    assert not warned(run(vapers(risk, [("current", "ex", 0.1)], size=1000)))


def test_immigrants_who_stopped_vaping_have_the_risk_of_residents_who_did():
    scenario = vapers(FADING, [("vaping", "ex", 1)], years=2, size=100_000)
    scenario["population"]["immigrants"] = [{"age": 50, "value": 1_000_000}]
    stays = total(run(scenario), "events", "count", year=2021, event="stays")
    assert stays == pytest.approx(1_100_000 * (0.2 + 3 + 0.5 * (1 + np.exp(-0.5))) / 4.2, rel=0.01)


def test_no_one_relapses_twice_from_one_quit():
    smoking = {**SMOKING, "prevalence": by_level(current=1), "transitions": moves(("current", "ex", 0.5))}
    arms = {"a": [{"cessation": {"success": 1, "relapse": 1, "to": 2020}}]}
    result = run(cohort(10_000, years=3, risk_factors={"smoking": smoking}, arms=arms))
    assert measure(result, "cessation.relapsed", "a") == measure(result, "cessation.quit", "a")


def generation(kind, **keys):
    """Children of 10 start smoking at 10% a year. At 14 as many again arrive, and all are counted at 16."""
    smoking = {**SMOKING, "prevalence": by_level(never=1), "transitions": moves(("never", "current", 0.1))}
    ban = {kind: {"factor": "smoking", "where": {"age": [0, 10]}, **keys}}
    scenario = cohort(50_000, age=10, years=7, risk_factors={"smoking": smoking}, arms={"ban": [ban]})
    scenario["population"] |= {
        "immigrants": [{"age": 13, "value": 50_000}],
        "fertility": rate([{"age": 30, "value": 0}]),
    }
    return run(scenario)


START = {"move": ["never", "current"]}


@pytest.mark.parametrize(("kind", "keys"), [("transition", {**START, "times": 0}), ("remove_risk", {})])
def test_a_ban_on_a_cohort_says_that_immigrants_leak_and_can_cover_them(kind, keys):
    leaking, accepted, covered = (generation(kind, **keys, covers_immigrants=it) for it in (None, False, True))
    assert_count(at(leaking, "current", "ban", year=2026, age=16), 50_000 * (1 - 0.9**7), 50_000)
    assert warned(leaking, "50,000 immigrants", "covers_immigrants: true")
    assert accepted.table("risk_factors").equals(leaking.table("risk_factors")) and not warned(accepted)
    assert at(covered, "current", "ban", year=2026, age=16) == 0 and not warned(covered)
    older = [it.table("risk_factors").filter(pl.col("age") - pl.col("year") > -2010) for it in (leaking, covered)]
    assert older[0].equals(older[1])


def test_covered_immigrants_have_their_cohorts_shares_under_a_partial_ban():
    result = generation("transition", **START, times=0.4, covers_immigrants=True)
    assert_count(at(result, "current", "ban", year=2026, age=16), 100_000 * (1 - 0.96**7), 100_000)


def test_a_policy_that_treats_only_some_of_a_cohort_cannot_cover_its_immigrants():
    with pytest.raises(microsim.InputError, match="only some of each cohort"):
        generation("transition", **START, times=0, reach=0.5, covers_immigrants=True)
