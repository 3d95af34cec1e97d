"""The bundled scenario against Yang and others' tables, and against sums that use none of the engine."""

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

from microsim.models import load
from microsim.scenario import bundled
from microsim.scenario.sampler import Sampler
from tests.models.individual.cases import assert_count, measure, run, total

GROUPS, PEOPLE = list("12345"), 300_000
ADULTS = [8_307_456, 8_863_275, 8_790_681, 8_657_257, 8_376_275]  # Table 10
NOT_DRINKING = np.array([0.282, 0.320, 0.141, 0.123, 0.071])  # Table 11
WEEKLY_UNITS, PEAK_UNITS = np.array([[13.00, 12.01, 12.54, 13.63, 14.95], [4.44, 3.96, 4.33, 5.11, 5.71]])
SCREENED = {  # Table 12
    "next_registration": [0.094, 0.126, 0.128, 0.112, 0.111],
    "next_consultation": [0.764, 0.741, 0.747, 0.724, 0.729],
}
SCALE = sum(ADULTS) / PEOPLE


@pytest.fixture(scope="module")
def result():
    return run("york-alcohol", people=PEOPLE, overrides={"years": 2})


@pytest.fixture(scope="module")
def adults():
    people = pl.read_csv(bundled("populations")["england_adults"].with_name("people.csv"))
    drinking = pl.read_csv(bundled("scenarios")["york-alcohol"].with_name("drinking.csv"))
    return people.with_columns(pl.col("age").clip(upper_bound=95)).join(drinking, on=["sex", "group", "age"])


def mean_of(result, factor, **where):
    rows = result.table("risk_factors").filter(factor=factor, **where).drop_nulls("mean")
    return np.average(rows["mean"], weights=rows["people"])


def test_the_inputs_meet_the_papers_people_and_drinking_by_quintile(adults):
    people, drinkers = pl.col("value"), pl.col("value") * (1 - pl.col("zero"))
    means = [(drinkers.dot(name) / drinkers.sum()).alias(name) for name in ("mean", "peak_mean")]
    found = adults.group_by("group").agg(people.sum(), pl.col("zero").dot(people) / people.sum(), *means).sort("group")
    assert list(found["value"]) == ADULTS
    assert found["zero"].to_numpy() == pytest.approx(NOT_DRINKING, abs=5e-4)
    assert found["mean"].to_numpy() * 7 / 8 == pytest.approx(WEEKLY_UNITS, abs=0.005)
    assert found["peak_mean"].to_numpy() / 8 == pytest.approx(PEAK_UNITS, abs=0.005)


def test_simulated_people_drink_as_in_the_paper(result):
    for factor, grams in (("alcohol", WEEKLY_UNITS * 8 / 7), ("peak_drinking", PEAK_UNITS * 8)):
        simulated = [mean_of(result, factor, arm="baseline", year=2017, group=group) for group in GROUPS]
        assert simulated == pytest.approx(grams * (1 - NOT_DRINKING), rel=0.025)


def test_each_arm_screens_the_papers_shares_in_the_first_year_alone(result):
    for arm, shares in SCREENED.items():
        for group, share, people in zip(GROUPS, shares, ADULTS, strict=True):
            screened = total(result, "events", "count", arm=arm, group=group, event="brief_intervention.screened")
            assert_count(screened / SCALE, share * people / SCALE, people / SCALE)


def test_positives_and_their_cut_in_drinking_follow_the_papers_regression(result, adults):
    column = {name: adults[name].to_numpy()[:, None] for name in adults.columns}
    shape, group = (column["mean"] / column["sd"]) ** 2, column["group"] - 1
    grams = stats.gamma.ppf((np.arange(200) + 0.5) / 200, shape, scale=column["mean"] / shape)
    odds = (  # Table 13
        0.1226
        * np.array([1, 0.4944, 0.2655, 0.0750])[np.digitize(column["age"], [25, 35, 55])]
        * np.where(column["sex"] == "female", 0.7267, 1)
        * np.array([1.7310, 1.2730, 1.2540, 1.1851, 1])[group]
    )
    screened = column["value"] * np.array(SCREENED["next_consultation"])[group]
    drinkers = screened * (1 - column["zero"]) * special.expit(np.log(odds) + np.log(1.2463) * grams * 7 / 8) / 200
    positive = drinkers.sum() + (screened * column["zero"] * odds / (1 + odds)).sum()
    assert_count(measure(result, "brief_intervention.treated", "next_consultation") / SCALE, positive / SCALE)
    for year, left in ((2017, 1), (2018, 6 / 7)):
        before, after = (mean_of(result, "alcohol", arm=arm, year=year) for arm in ("baseline", "next_consultation"))
        assert before - after == pytest.approx(0.082 * left * (drinkers * grams).sum() / sum(ADULTS), rel=0.03)


def test_injuries_fall_at_once_while_cancers_wait_for_their_lag(result):
    def change(name):
        return measure(result, name, "next_consultation", "difference")

    assert change("potential_impact_fraction_injury_admissions") > 0
    assert change("new_cases_breast_cancer") == change("new_cases_colorectal_cancer") == 0


def test_the_baseline_meets_its_inputs_and_has_englands_equally_distributed_health(result):
    assert result.table("validation")["met"].all()
    assert measure(result, "ede_health_per_person") == pytest.approx(69.46505, abs=1e-4)


def test_both_arms_share_each_draw_of_the_ten_coefficients_and_the_cut():
    sampler = Sampler(load("york-alcohol"))
    assert sum(".shift." in stream for stream in sampler.streams) == 11
    model = sampler.build(sampler.sample(np.full((1, len(sampler.streams)), 0.975), {}), 0, 1)
    for (action,) in model.arms.values():
        assert action.shift.times.grid({}).values == pytest.approx(0.951)
        slope = action.shift.screening.factors["alcohol"].odds_ratio
        assert slope.grid({}).values == pytest.approx(1.2463 + 1.96 * 0.0029, abs=1e-4)
