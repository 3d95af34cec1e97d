"""The guarantees of docs/architecture.md, as far as they concern one run."""

import random
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import microsim
from microsim.engine import shards, simulate
from microsim.models import Runtime, load
from microsim.models.individual.running import batches
from microsim.processes.transitions import hazards
from tests.models.individual.cases import (
    BMI,
    SMOKING,
    STEADY_SMOKING,
    STRATA,
    assert_count,
    by_level,
    chance,
    cohort,
    measure,
    rate,
    run,
    total,
    town,
    yearly,
)

few = settings(max_examples=4)
seeds = st.integers(0, 2**63 - 1)
QUIT = {"cessation": {"reach": 0.3, "success": 0.5, "cost": 100, "from": 2022}}
ARMS = {
    "quit": [QUIT],
    "worse": [
        {"multiply": {"incidence": {"pox": 3}, "mortality": 2, "reach": 0.5}},
        {"shift": {"factor": "bmi", "by": 30}},
    ],
}
DEATH_TABLES = ("population", "risk_factors", "diseases", "economics")


def assert_same(one, other):
    assert one.tables == other.tables
    for name in one.tables:
        assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def arm_of(result, table, arm):
    return result.table(table).filter(arm=arm).drop("arm")


@few
@given(seed=seeds, threads=st.integers(2, 9))
def test_threads_change_nothing(seed, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shards, "LARGEST_SHARD", 600)  # several shards a batch
        patch.setattr(batches, "SMALLEST_WORTH_A_THREAD", 1)
        scenario = town(arms={"quit": [QUIT]}, seed=seed, histories=20, years=3)
        assert_same(run(scenario), run(scenario, threads=threads))


@few
@given(order=st.integers(0, 1000))
def test_the_order_of_rows_diseases_and_factors_changes_nothing(order):
    def shuffled(item):
        if isinstance(item, dict):
            return {key: shuffled(item[key]) for key in random.Random(order).sample(list(item), len(item))}
        is_rows = isinstance(item, list) and isinstance(item[0], dict)
        return random.Random(order).sample(item, len(item)) if is_rows else item

    assert_same(run(town()), run(shuffled(town())))


def test_a_run_after_an_interrupted_one_is_the_same(monkeypatch):
    monkeypatch.setattr(batches, "SMALLEST_WORTH_A_THREAD", 1)

    def interrupt(stage, done, steps):
        if stage.startswith("simulating") and done == 20:
            raise KeyboardInterrupt

    before, model = run(town()), load(town()).build()
    with pytest.raises(KeyboardInterrupt):
        model.run(Runtime(threads=2, progress=interrupt))
    for name, table in model.run(Runtime()).items():
        assert_frame_equal(table, before.table(name), check_exact=True)


def test_another_seed_gives_other_results():
    assert measure(run(town(seed=1)), "life_years") != measure(run(town(seed=2)), "life_years")


@few
@given(seed=seeds)
def test_an_arm_differs_by_exactly_zero_until_it_acts(seed):
    idle = [{"multiply": {"mortality": 1}}, {"shift": {"factor": "bmi", "by": 0}}, {"cessation": {"success": 0}}]
    result = run(town(seed=seed, arms={"empty": [], "idle": idle, "quit": [QUIT]}))
    assert not result.table("summary").filter(arm="empty")["difference"].abs().max()
    for table in DEATH_TABLES:
        baseline = arm_of(result, table, "baseline")
        assert_frame_equal(arm_of(result, table, "idle"), baseline, check_exact=True)
        early = pl.col("year") < 2022
        assert_frame_equal(arm_of(result, table, "quit").filter(early), baseline.filter(early), check_exact=True)
    smokers = [total(result, "risk_factors", "people", arm=arm, level="current") for arm in ("quit", "baseline")]
    assert smokers[0] < smokers[1]


def test_another_arm_or_a_plugin_that_only_draws_changes_no_other_result(tmp_path):
    (tmp_path / "dice.py").write_text(
        "import microsim\n"
        "class Dice(microsim.Process):\n"
        "    def step(self, people, year):\n"
        "        year.chance('offered', 0.5), year.uniform('quits'), year.quota('place', 100)\n"
    )
    alone = run(town(arms={"quit": [QUIT]}))
    more = run(town(plugins=[str(tmp_path / "dice.py")], arms={"worse": ARMS["worse"], "quit": [{"dice": {}}, QUIT]}))
    for table in DEATH_TABLES:
        for arm in ("baseline", "quit"):
            assert_frame_equal(arm_of(alone, table, arm), arm_of(more, table, arm), check_exact=True)


@few
@given(seed=seeds, ratio=st.floats(0, 0.9))
def test_lowering_a_hazard_makes_no_one_meet_it_sooner(seed, ratio):
    arms = {"diagnosis": [{"multiply": {"incidence": {"pox": ratio}}}], "death": [{"multiply": {"mortality": ratio}}]}
    lives = run(town(seed=seed, arms=arms, histories=5000, years=8)).table("histories")
    for event in arms:
        events = lives.filter(pl.col("event") == event, (pl.col("detail") == "pox") | (event == "death"))
        first = {arm: dict(events.filter(arm=arm).select("person", "year").rows()) for arm in ("baseline", event)}
        assert len(first[event]) < len(first["baseline"])
        left = dict(lives.filter(arm="baseline", event="emigration").select("person", "year").rows())
        assert all(
            first["baseline"].get(person, left.get(person, 9999)) <= year for person, year in first[event].items()
        )


@few
@given(seed=seeds, people=st.integers(16, 30_000))
def test_people_add_up(seed, people):
    result = run(town(seed=seed, people=people, arms=ARMS, age_bands="single"))
    table = result.table("population")
    change = pl.col("births") - pl.col("deaths") + pl.col("immigrants") - pl.col("emigrants")
    sums = table.group_by("arm", "sex", "group", "year").agg(pl.col("people").sum(), change=change.sum()).sort("year")
    for _, rows in sums.group_by("arm", "sex", "group"):
        np.testing.assert_allclose(rows["people"][1:], (rows["people"] + rows["change"])[:-1], atol=1e-6)
    assert total(result, "population", "people", year=2020) == pytest.approx(23_500)
    for factor in ("smoking", "bmi"):
        levels = result.table("risk_factors").filter(factor=factor).group_by("arm", *STRATA, maintain_order=True)
        np.testing.assert_allclose(levels.agg(pl.col("people").sum())["people"], table["people"])
    for arm in ("baseline", *ARMS):
        for name, source, column in [
            ("deaths", "population", "deaths"),
            ("life_years", "population", "person_years"),
            ("new_cases", "diseases", "new_cases"),
        ]:
            assert measure(result, name, arm) == pytest.approx(total(result, source, column, arm=arm))
            assert measure(result, name, arm) == pytest.approx(total(result, "batches", "value", arm=arm, measure=name))
        cost = total(result, "economics", "discounted", arm=arm, item="healthcare_cost")
        assert measure(result, "healthcare_cost", arm) == pytest.approx(cost)


@settings(max_examples=6)
@given(ratio=st.sampled_from([1.5, 30, 1000]), share=st.sampled_from([0.02, 0.3]), unit=st.sampled_from([rate, chance]))
def test_the_baseline_reproduces_its_inputs_however_large_the_relative_risks(ratio, share, unit):
    def each_year(*values):
        return [{"year": 2020 + n, "value": value} for n, value in enumerate(values)]

    smoking = {
        **SMOKING,
        "transitions": None,
        "follow": {"relapse": chance(0.02)},
        "mortality_risk": {"relative_risk": 4},
    }
    smoking["prevalence"] = by_level(never=0.6 - share, current=share, ex=0.4)
    risks = {"smoking": {"relative_risk": ratio}, "bmi": {"relative_risk": 2, "per": 5, "up_to": 45}}
    incidence, deaths = (0.02, 0.03, 0.01, 0.02), (0.08, 0.1, 0.09, 0.12)
    disease = {"prevalence": 0.1, "incidence": unit(each_year(*incidence)), "case_fatality": chance(0.3)}
    scenario = cohort(400_000, years=4, risk_factors={"smoking": smoking, "bmi": BMI})
    scenario["population"] |= {"other_cause_mortality": None, "mortality": chance(each_year(*deaths))}
    result = run(scenario | {"diseases": {"pox": disease | {"relative_risks": risks}}})
    people, new = yearly(result, "population", "people"), yearly(result, "diseases", "new_cases")
    held = yearly(result, "diseases", "prevalent") - new
    assert_count(held[0], 0.1 * people[0], people[0])
    for t in range(4):
        assert_count(yearly(result, "population", "deaths")[t], deaths[t] * people[t])
        assert_count(new[t], (people[t] - held[t]) * (-np.expm1(-incidence[t]) if unit is rate else incidence[t]))
        assert_count(yearly(result, "risk_factors", "people", level="current")[t], share * people[t])
        assert_count(yearly(result, "risk_factors", "people", level="obese")[t], 0.25277 * people[t])
    assert result.table("validation")["met"].all()


def test_disease_deaths_above_the_life_table_are_named():
    scenario = cohort(diseases={"pox": {"prevalence": 0.5, "incidence": rate(0), "case_fatality": chance(0.2)}})
    scenario["population"] |= {"other_cause_mortality": None, "mortality": chance(0.01)}
    result = run(scenario)
    assert any("age 50" in text and "above the life table" in text for text in result.manifest["warnings"])
    assert any("misses its inputs for 'deaths'" in text for text in result.manifest["warnings"])
    assert not result.table("validation").filter(measure="deaths")["met"].any()


def test_a_rate_of_two_is_a_probability_of_0_8647():
    diseases = {"by_rate": {"incidence": rate(2)}, "unexposed": {"unexposed_incidence": rate(2)}}
    result = run(cohort(diseases=diseases | {"by_chance": {"incidence": chance(0.5)}}))
    for name, expected in [("by_rate", 0.8647), ("unexposed", 0.8647), ("by_chance", 0.5)]:
        assert_count(measure(result, f"new_cases_{name}"), 200_000 * expected, 200_000)
    assert result.table("summary")["unit"].str.len_chars().min() > 0


@settings(max_examples=8)
@given(
    inputs=st.sets(st.integers(1, 99), max_size=6),
    outputs=st.sets(st.integers(1, 110), max_size=6),
    limits=st.tuples(st.integers(0, 99), st.integers(0, 99)).map(sorted),
)
def test_any_age_bands_work_and_a_limit_may_fall_inside_one(inputs, outputs, limits):
    edges = [0, *sorted(inputs), 100]
    scenario = cohort(age_bands=[0, *sorted(outputs)], risk_factors={"smoking": STEADY_SMOKING})
    bands = [{"age": f"{low}-{high - 1}", "value": 40 * (high - low)} for low, high in pairwise(edges)]
    scenario["population"]["people"] = bands[::-1]
    result = run(scenario | {"arms": {"some": [{"remove_risk": {"factor": "smoking", "where": {"age": limits}}}]}})
    assert measure(result, "remove_risk.treated", "some") == 40 * (limits[1] - limits[0] + 1)
    for low, high in pairwise([0, *sorted(outputs), 111]):
        assert total(result, "population", "people", age=low) == 40 * (min(high, 100) - min(low, 100))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("age,value\n0-49,0.1\n60+,0.1\n", ["incidence.csv", "age 50"]),
        ("age,value\n0-49,0.1\n45+,0.1\n", ["incidence.csv, line 3", "overlaps"]),
        ("age,value\n0-49,0.1\n50+,1.5\n", ["incidence.csv, line 3", "above 1"]),
        ("age,colour,value\n0+,red,0.1\n", ["incidence.csv", "colour"]),
    ],
)
def test_a_bad_table_is_refused_with_its_file_line_and_cure(tmp_path, rows, words):
    (tmp_path / "incidence.csv").write_text(rows)
    table = {"file": str(tmp_path / "incidence.csv"), "unit": "probability"}
    with pytest.raises(microsim.InputError) as refusal:
        run(cohort(diseases={"pox": {"incidence": table}}), out=tmp_path / "run")
    assert all(word in str(refusal.value) for word in words) and refusal.value.cure
    assert [path.name for path in tmp_path.iterdir()] == ["incidence.csv"]


def drinkers(groups):
    """Every kind of cause, with risks that rise and fall, lags spread over years, and rates that vary by group."""
    curve = [{"dose": dose, "value": value} for dose, value in [(10, 3), (20, 0.5), (27, 0.4), (31, 6), (70, 2)]]
    risks = {
        "smoking": {"relative_risk": 0.3, "decay": {"rate": 0.1}, "lag": [0.5, 0.2, 0.3]},
        "bmi": {"relative_risk": curve, "lag": [0, 0.5, 0.5]},
        "gout": {"relative_risk": 0.2},
    }
    by_group = [{"group": group, "value": 0.1 / group} for group in range(1, groups + 1)]
    diseases = {
        "gout": {"unexposed_incidence": rate(0.2), "relative_risks": {"bmi": {"relative_risk": curve, "lag": 1}}},
        "pox": {"unexposed_incidence": chance(by_group), "remission": chance(0.5), "relative_risks": risks},
    }
    arms = {
        **ARMS,
        "lean": [{"shift": {"factor": "bmi", "by": -9, "from": 2021}}, {"remove_risk": {"factor": "smoking"}}],
    }
    scenario = cohort(years=5, diseases=diseases, risk_factors={"smoking": SMOKING, "bmi": BMI}, arms=arms)
    scenario["population"]["people"] = [{"age": 50, "group": it["group"], "value": 60_000 / groups} for it in by_group]
    return scenario


RELAPSE = {"relapse": [{"transition": {"factor": "smoking", "move": ["ex", "current"], "times": 9}}]}


@pytest.mark.parametrize("scenario", [town(arms=ARMS | RELAPSE), drinkers(3), drinkers(21)], ids=["town", "3", "21"])
def test_thinning_equals_testing_everyone(monkeypatch, scenario):
    thinned = run(scenario)
    monkeypatch.setattr(hazards.Transition, "look_ups", 0)
    monkeypatch.setattr(hazards.Hazards, "bound", lambda self, *_: self.packed.ceiling.fill(1e9))
    assert_same(thinned, run(scenario))


def test_the_standard_error_of_a_difference_agrees_with_the_spread_over_seeds():
    diseases = {"pox": {"unexposed_incidence": rate(0.03), "case_fatality": chance(0.3)}}
    scenario = cohort(
        4000, death=0.02, years=3, diseases=diseases, arms={"a": [{"multiply": {"incidence": {"pox": 0.5}}}]}
    )
    rows = pl.concat(run(scenario, seed=seed).table("summary").filter(arm="a") for seed in range(60))
    for name in ("deaths", "life_years", "new_cases"):
        of = rows.filter(measure=name)
        # The spread of 60 values has a relative error of 1 / sqrt(2 × 59), or 9%.
        assert of["difference"].std() / (of["difference_se"] ** 2).mean() ** 0.5 == pytest.approx(1, abs=0.28)


def test_arms_that_branch_off_the_baseline_equal_arms_run_from_the_start(monkeypatch):
    late = {"shift": {"factor": "bmi", "by": -3, "from": 2021}}
    scenario = town(
        arms={"quit": [QUIT], "both": [QUIT, late], "none": []},
        every_arm=[{"cap": {"factor": "bmi", "at": 30, "from": 2023}}],
    )
    branched = run(scenario)
    monkeypatch.setattr(simulate, "_parting_years", lambda world: dict.fromkeys(list(world.arms)[1:], 0))
    assert_same(branched, run(scenario))
