import numpy as np
import polars as pl
import pytest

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
    town,
    yearly,
)


def changed(scenario, **keys):
    scenario["population"] |= keys
    return scenario


def test_births_are_poisson_from_total_fertility_by_year_and_mothers_age():
    shares = [{"age": 30, "value": 0.25}, {"age": 31, "value": 0.75}]
    fertility = [{"year": 2020, "value": 2}, {"year": 2021, "value": 4}]
    scenario = changed(
        cohort(age=30, years=2, histories=20_000), total_fertility=fertility, mother_age=shares, male_births=0.6
    )
    result = run(scenario)
    for born, each in zip(yearly(result, "population", "births"), (0.5, 3), strict=True):
        assert_count(born, 100_000 * each)
    assert_count(total(result, "population", "births", sex="male"), 350_000 * 0.6)
    lives = result.table("histories")
    women = lives.filter(event="start", sex="female").height
    assert_count(lives.filter(event="birth", year=2021, value=2).height, women * np.exp(-3) * 9 / 2)


def test_a_life_table_is_shifted_half_a_year_and_newborns_can_die():
    table = chance([{"age": 0, "value": 0.2}, {"age": "1-30", "value": 0.1}, {"age": "31+", "value": 0.3}])
    births = chance([{"age": 30, "value": 1}])
    result = run(changed(cohort(age=30), other_cause_mortality=None, life_table=table, fertility=births))
    assert_count(total(result, "population", "deaths", age=30), 200_000 * 0.2)
    assert_count(total(result, "population", "deaths", age=0), 100_000 * 0.2 * 0.85)


def test_no_one_outlives_the_oldest_age():
    assert list(yearly(run(cohort(100, age=109, years=3)), "population", "deaths")) == [0, 100, 0]


def test_an_open_age_band_thins_out_as_survivors_do():
    result = run(changed(cohort(death=0.5), people=[{"age": "90+", "value": 4096}]))
    assert [total(result, "population", "people", age=age) for age in (90, 91, 92)] == pytest.approx(
        [2048, 1024, 512], abs=1
    )


def test_the_least_migration_meets_a_projection_and_is_the_same_in_every_arm():
    bands = [("0-49", 10_000), ("50-51", 150_000), ("52+", 0)]
    projection = [{"year": 2021, "age": age, "value": n} for age, n in bands]
    scenario = changed(
        cohort(death=0.1, years=2, arms={"safe": [{"multiply": {"mortality": 0}}]}), projection=projection
    )
    result = run(scenario)
    assert total(result, "population", "immigrants", year=2020) == 10_000
    assert_count(total(result, "population", "emigrants", year=2020), 30_000)
    assert_count(total(result, "population", "people", year=2021, age=51), 150_000)
    assert total(result, "population", "immigrants", arm="safe") == total(result, "population", "immigrants")
    assert_count(total(result, "population", "people", arm="safe", year=2021, age=51), 150_000 / 0.9)


def test_given_flows_are_followed_and_a_closed_cohort_has_none():
    result = run(town(people=235_000))
    assert yearly(result, "population", "immigrants") == pytest.approx(300, abs=0.11)
    assert_count(10 * total(result, "population", "emigrants"), 8000)
    closed = run(town(closed=True)).table("population")
    assert closed.select(pl.sum_horizontal("births", "immigrants", "emigrants").sum()).item() == 0


def test_immigrants_are_like_residents_of_their_age_that_year():
    smoking = {**SMOKING, "prevalence": by_level(current=1), "transitions": moves(("current", "ex", 0.3))}
    scenario = cohort(1000, years=4, risk_factors={"smoking": smoking}, diseases={"pox": {"incidence": chance(0.2)}})
    flows = [{"year": year, "age": 52, "value": 100_000 * (year == 2022)} for year in range(2020, 2024)]
    result = run(changed(scenario, immigrants=flows))
    assert_count(total(result, "risk_factors", "people", year=2023, level="current"), 101_000 * 0.7**4)
    assert_count(total(result, "diseases", "prevalent", year=2023), 101_000 * (1 - 0.8**4), 101_000)


def test_several_populations_run_in_their_own_years_and_share_a_quota():
    def area(size, **keys):
        return {"people": [{"age": 50, "value": size}], "other_cause_mortality": rate(0.01), **keys}

    areas = {"north": area(30_000, year=2020, stop=2021), "south": area(10_000, year=2021)}
    arms = {"a": [{"multiply": {"mortality": 0.5, "yearly_number": 400, "from": 2021, "to": 2021}}]}
    result = run(cohort(years=4, population=None, populations=areas, people=20_000, arms=arms))
    years = result.table("population").group_by("area").agg(pl.col("year").unique().sort())
    assert dict(years.rows()) == {"north": [2020, 2021], "south": [2021, 2022, 2023]}
    assert total(result, "population", "people", area="south", year=2021) == 10_000
    treated = [total(result, "events", "count", arm="a", area=name, event="multiply.treated") for name in areas]
    assert treated == [300, 100]
    assert set(result.table("summary")["area"]) == set(areas)


def test_deaths_at_74_count_half_as_premature():
    result = run(cohort(1000, age=74, death=1))
    assert (measure(result, "premature_deaths"), measure(result, "life_years")) == (500, 500)


@pytest.mark.parametrize(
    "keys",
    [
        {"arms": {"a": [{"multiply": {"mortality": 0, "yearly_number": 5}}]}},
        {"arms": {"a": [{"intervention": "aid"}]}, "interventions": {"aid": {"mortality": 0.5, "yearly_cost": 5}}},
    ],
)
def test_a_fixed_amount_cannot_be_shared_with_a_population_that_is_not_there(keys):
    area = {"people": [{"age": 50, "value": 100}], "other_cause_mortality": rate(0.01)}
    areas = {"north": {**area, "stop": 2020}, "south": area}
    with pytest.raises(ValueError, match="different years"):
        run(cohort(years=2, population=None, populations=areas, **keys))


def test_a_sparse_sample_in_many_groups_still_gets_its_summary():
    people = [{"age": "0+", "group": group, "value": 50} for group in range(1, 128)]
    result = run(changed(cohort(death=0.3, years=2), people=people))
    assert_count(measure(result, "deaths"), 6350 * (1 - 0.7**2), 6350)
