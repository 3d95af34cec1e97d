"""The guarantees of docs/architecture.md, on random scenarios."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.reference.rearranged import INERT, permuted
from tests.reference.running import SEEDS, in_mode, run
from tests.reference.simulator.policies import policies_of

PEOPLE = 4000
BY_STRATA = ("population", "risk_factors", "diseases", "economics")
STRATA = ["arm", "area", "year", "age", "sex", "group"]
CASES = [(mode, seed) for seed in SEEDS for mode in ("sampled", "expected")]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}-{case[1]}")
ROUNDING = {"rtol": 1e-6, "atol": 1e-6}  # the expected mode keeps chances to 7 figures


@cache
def original(case):
    return run(in_mode(*case), PEOPLE)


def rows(result, name):
    """In a fixed order, and without those of anything inert."""
    table = result.table(name)
    inert = pl.any_horizontal(pl.col(pl.String).str.contains("aa_").fill_null(False))
    return table.filter(~inert).sort(pl.exclude(pl.Float64))


def assert_same_results(one, other):
    assert sorted(one.tables) == sorted(other.tables)
    for name in one.tables:
        assert_frame_equal(rows(one, name), rows(other, name), check_exact=True)


def of_arm(result, name, arm):
    return result.table(name).filter(arm=arm).drop("arm")


@each_case
def test_the_order_of_moves_factors_diseases_and_rows_changes_nothing(case):
    assert_same_results(original(case), run(permuted(in_mode(*case), case[1]), PEOPLE))


@each_case
def test_adding_what_is_inert_changes_nothing(case):
    everything = in_mode(*case)
    for add in reversed(INERT):
        everything = add(everything)
    result = run(everything, PEOPLE)
    try:
        assert_same_results(original(case), result)
    except AssertionError:
        for add in INERT:  # to name the cause
            print("Trying", add.__name__)
            assert_same_results(original(case), run(add(in_mode(*case)), PEOPLE))
        raise
    for name in set(BY_STRATA) & set(result.tables):
        assert_frame_equal(of_arm(result, name, "aa_idle"), of_arm(result, name, "baseline"), check_exact=True)


@each_case
def test_an_arm_equals_the_baseline_until_it_starts(case):
    keys, result = in_mode(*case), original(case)
    for arm, actions in keys["arms"].items():
        before = pl.col("year") < min(
            (it.get("from", keys["start"]) for action in actions for it in action.values()), default=9999
        )
        for name in {*BY_STRATA, "events"} & set(result.tables):
            early = (of_arm(result, name, it).filter(before) for it in (arm, "baseline"))
            assert_frame_equal(*early, check_exact=True)


@each_case
def test_people_add_up(case):
    result = original(case)
    people = result.table("population")
    change = pl.col("births") - pl.col("deaths") + pl.col("immigrants") - pl.col("emigrants")
    years = people.group_by("arm", "area", "sex", "group", "year").agg(pl.sum("people"), change=change.sum())
    for _, cell in years.sort("year").group_by("arm", "area", "sex", "group"):
        np.testing.assert_allclose(cell["people"][1:], (cell["people"] + cell["change"])[:-1], **ROUNDING)
    levels = result.table("risk_factors").group_by(*STRATA, "factor").agg(at_levels=pl.sum("people"))
    causes = result.table("diseases").group_by(STRATA).agg(of_diseases=pl.sum("deaths"))
    joined = people.join(levels, on=STRATA).join(causes, on=STRATA)
    np.testing.assert_allclose(joined["at_levels"], joined["people"], **ROUNDING)
    assert (joined["of_diseases"] <= joined["deaths"] * (1 + 1e-6) + 1e-6).all()
    cases = result.table("diseases")
    flows = cases["prevalent_at_start"] + cases["new_cases"] - cases["remissions"]
    np.testing.assert_allclose(cases["prevalent"], flows, **ROUNDING)


@each_case
def test_the_summary_adds_up_the_tables(case):
    result = original(case)
    sums = [("population", "deaths", "deaths"), ("population", "births", "births")]
    sums += [("population", "person_years", "life_years"), ("diseases", "new_cases", "new_cases")]
    totals = [result.table(name).select("arm", "area", measure=pl.lit(it), part=column) for name, column, it in sums]
    for name, key, column in [("economics", "item", "discounted"), ("events", "event", "count")]:
        if name in result.tables:
            totals.append(result.table(name).select("arm", "area", measure=key, part=column))
    keys = ["arm", "area", "measure"]
    joined = pl.concat(totals).group_by(keys).agg(pl.sum("part")).join(result.summary, on=keys, how="left")
    np.testing.assert_allclose(joined["value"], joined["part"], rtol=1e-9, atol=1e-6)


@each_case
def test_no_policy_treats_more_than_its_number_or_budget_allows(case):
    keys, result = in_mode(*case), original(case)
    for arm, actions in keys["arms"].items():
        for policy in policies_of(keys.get("every_arm", []) + actions):
            budget = policy.keys.get("yearly_budget", np.inf) / policy.keys.get("cost", 1)
            treated = result.table("events").filter(arm=arm, event=f"{policy.name}.treated")
            most = treated.group_by("year").agg(pl.sum("count"))["count"].max() or 0
            assert most <= min(budget, policy.keys.get("yearly_number", np.inf)) * (1 + 1e-9), (arm, policy.name)
