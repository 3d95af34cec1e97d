import math
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy.stats import chi2, linregress

from microsim import InputError
from microsim.models import Runtime, load
from microsim.models.attribution.formulas import shapley_multipliers, trend_in_shares
from tests.models.attribution.cases import (
    binary,
    by_year,
    chance,
    continuous,
    drug,
    measure,
    patients,
    prevented,
    run,
    scenario,
)

FACTORS = {"smoking": binary(0.3, 0.2, 3), "pressure": continuous(140, 135, 0.03), "bmi": continuous(27, 28, 0.02)}
EXACT_FALLS = [1 - 1.4 / 1.6, 1 - math.exp(-0.15), 1 - math.exp(0.02)]
GROUPS = {"mi": patients(1000, 0.1, aspirin=drug(0.5, 0.8, 0.2), statins=drug(0.2, 0.6, 0.3, compliance=0.5))}


@given(st.lists(st.tuples(st.floats(0, 2), st.floats(0, 2)), min_size=1, max_size=5))
def test_shapley_shares_are_the_mean_over_every_order(terms):
    before, after = np.array(terms).T
    shares = np.zeros(len(terms))
    for order in permutations(range(len(terms))):
        now = before.copy()
        for n in order:
            was, now[n] = now.prod(), after[n]
            shares[n] += (now.prod() - was) / math.factorial(len(terms))
    assert np.array(shapley_multipliers(list(before), list(after))) * (after - before) == pytest.approx(
        shares, abs=1e-9
    )


def test_the_trend_across_groups_is_the_regression_of_each_death_on_its_group():
    parts, wholes = np.array([9, 11, 16, 16, 20]), np.array([496, 563, 744, 605, 666])
    outcomes = np.concatenate([np.arange(whole) < part for part, whole in zip(parts, wholes, strict=True)])
    line = linregress(np.repeat(range(5), wholes), outcomes)
    p_value = chi2.sf(wholes.sum() * line.rvalue**2, 1)
    assert trend_in_shares(parts, wholes) == pytest.approx((line.slope, p_value))
    assert trend_in_shares(-parts, wholes) == pytest.approx((-line.slope, p_value))


def test_the_cumulative_adjustment_uses_absolute_values_and_formula_4():
    sizes = np.abs(EXACT_FALLS)
    alone = 1000 * np.array([0.6 / 1.6 - 0.4 / 1.4, *EXACT_FALLS[1:]])
    table = run(scenario(risk_factors=FACTORS)).table("causes_by_stratum")
    assert table["unadjusted"].to_list() == pytest.approx(alone)
    assert table["deaths_prevented"].to_list() == pytest.approx(alone * (1 - np.prod(1 - sizes)) / sizes.sum())


def test_shapley_shares_add_up_to_the_joint_effects():
    keys = {"combine_risk_factors": "shapley", "combine_treatments": "shapley", "binary_method": "impact_fraction"}
    result = run(scenario(risk_factors=FACTORS, patient_groups=GROUPS, **keys))
    assert prevented(result, component="risk_factor") == pytest.approx(1000 * (1 - np.prod(1 - np.array(EXACT_FALLS))))
    assert prevented(result, component="treatment") == pytest.approx(100 * (0.9 * 0.97 - 0.84 * 0.91))


def test_drugs_are_taken_out_of_their_risk_factor():
    groups = {"pills": patients(10_000, 0.01, it=drug(0.1, 0.3, 0.5))}
    factors = {"pressure": continuous(140, 135, 0.03, net_of=["pills.it"])}
    result = run(scenario(patient_groups=groups, risk_factors=factors))
    assert prevented(result, cause="pills") == pytest.approx(10)
    assert prevented(result) == pytest.approx(1000 * EXACT_FALLS[1])


def test_doses_own_patients_and_zeroed_negatives_act_as_stated():
    drugs = {
        "low_dose": drug(0, 0.5, 0.2, dose=0.5),
        "for_some": drug(0, 0.5, 0.2, patients=100, case_fatality=chance(0.5), compliance=1),
        "withdrawn": drug(0.5, 0, 0.2),
        "replaced": drug(0.5, 0, 0.2, zero_negative=True),
    }
    groups = {"mi": {**patients(1000, 0.1, **drugs), "compliance": 0.8}}
    table = run(scenario(patient_groups=groups, combine_treatments="additive")).table("treatments")
    assert table["deaths_prevented"].to_list() == pytest.approx([4, 5, -8, 0])


def test_case_fatality_may_be_a_rate():
    group = {**patients(1000, 0, it=drug(0, 1, 1)), "case_fatality": {"value": 2, "unit": "rate"}}
    assert prevented(run(scenario(patient_groups={"mi": group}))) == pytest.approx(864.7, abs=0.05)


def test_overlaps_leave_the_group_that_declares_them():
    cure = {"it": drug(0, 1, 1)}
    overlaps = {"failure": {"share_of_these": 0.25}, "acute": {"share_of_those": 0.5}}
    groups = {
        "mi": {**patients(1000, 1, **cure), "overlaps": overlaps},
        "failure": patients(400, 1, **cure),
        "acute": {**patients(200, 1, **cure), "overlaps": {"failure": {"share_of_these": 0.1}}},
    }
    assert run(scenario(patient_groups=groups)).table("causes")["deaths_prevented"].to_list() == pytest.approx(
        [650, 400, 180]
    )


def test_a_gradient_defaults_to_the_weighted_mean_of_its_groups():
    deaths = [{"group": 1, "value": 100}, {"group": 2, "value": 100}]
    people = [{"group": 1, "value": 3000}, {"group": 2, "value": 1000}]
    pooled = [{"group": 1, "value": 6}, {"group": 2, "value": 2}]
    factors = {"it": continuous(5, 4, 0.1, pooled=pooled)}
    result = run(scenario(deaths, deaths=deaths, people=people, risk_factors=factors))
    assert result.table("deaths_by_group")["explained_deaths_prevented"].to_list() == pytest.approx(
        100 * -np.expm1([-0.12, -0.04])
    )


@pytest.mark.parametrize(("groups", "has_trend"), [(("1", "2"), True), (("urban", "rural"), False)])
def test_only_numbered_groups_have_a_trend(groups, has_trend):
    expected, deaths = ([{"group": group, "value": value} for group in groups] for value in (100, 50))
    result = run(scenario(expected, deaths=deaths, risk_factors={"smoking": binary(0.3, 0.2, 2)}))
    assert result.table("causes")["trend"].to_list() == [pytest.approx(0) if has_trend else None]


def test_narrower_bands_are_summed_or_averaged_over_their_people():
    def by_age(*values):
        return [{"age": age, "value": it} for age, it in zip(("40-42", "43-49", "50-59"), values, strict=True)][::-1]

    keys = {"deaths": by_age(10, 20, 30), "people": by_age(100, 300, 200), "age_bands": [40, 50]}
    group = {**patients(by_age(50, 50, 10), by_age(0.1, 0.2, 0.5), it=drug(0, 1, 1))}
    factor = {"prevalence": by_year(0.5, 0), "relative_risk": by_age(5, 1, 1)}
    weighted = run(scenario(by_age(20, 30, 40), risk_factors={"it": factor}, **keys))
    assert prevented(weighted) == pytest.approx(50 / 3)  # a mean relative risk of 2, so a third of 50 deaths
    result = run(scenario(by_age(20, 30, 40), patient_groups={"mi": group}, **keys))
    table = (
        result.table("deaths")
        .group_by("age", "age_end")
        .agg(pl.sum("target_deaths_prevented", "explained_deaths_prevented"))
        .sort("age")
    )
    assert table.to_numpy() == pytest.approx(np.array([[40, 49, 20, 50 * 0.1 + 50 * 0.2], [50, 59, 10, 5]]))


def test_targets_act_on_the_end_years_levels_and_deaths():
    arms = {
        "statins": {"uptake": {"mi.statins": {"at_least": 0.8}}},
        "met_already": {"uptake": {"mi": {"at_least": 0.5}}, "risk_factors": {"smoking": {"at_most": 0.25}}},
        "no_smoking": {"risk_factors": {"smoking": {"to": 0}}},
        "half": {"risk_factors": {"smoking": {"times": 0.5}}},
        "salt": {"risk_factors": {"pressure": {"change": -2}}},
    }
    keys = {"risk_factors": FACTORS, "patient_groups": GROUPS, "binary_method": "impact_fraction"}
    result = run(scenario(arms=arms, **keys))
    statins = 100 * 0.2 * 0.5 * 0.3 * (1 - 0.84 * 0.76) / 0.4
    further = [statins, 0, 600 * 0.4 / 1.4, 600 * 0.2 / 1.4, 600 * -math.expm1(-0.06)]
    assert [measure(result, "further_deaths_prevented", arm) for arm in arms] == pytest.approx(further)
    assert [-measure(result, "deaths", arm, "difference") for arm in arms] == pytest.approx(further)
    assert measure(result, "deaths", "met_already", "difference") == 0
    assert prevented(result) == prevented(run(scenario(**keys)))
    alone = run(scenario(None, start=None, arms=arms, **keys))
    assert [measure(alone, "further_deaths_prevented", arm) for arm in arms] == pytest.approx(further)
    assert "target_deaths_prevented" not in alone.summary["measure"]


def test_a_drugs_target_is_not_taken_out_of_a_factor_that_has_none():
    factors = {"pressure": continuous(140, 135, 0.03, net_of=["mi"])}
    result = run(scenario(risk_factors=factors, patient_groups=GROUPS, arms={"a": {"uptake": {"mi": {"to": 1}}}}))
    assert prevented(result, arm="a", cause="pressure") == 0 < prevented(result, arm="a", cause="mi")


@pytest.fixture(scope="module")
def scotland():
    return run("impact-scotland")


def test_scotland_has_table_es_target_with_nine_patient_groups_and_six_risk_factors(scotland):
    assert measure(scotland, "target_deaths_prevented") == 5771
    # Table E's own totals for quintiles 3 and 5 round its unprinted decimals; these are its sexes' rows added up.
    assert scotland.table("deaths_by_group")["target_deaths_prevented"].to_list() == [1229, 1187, 1391, 1059, 905]
    causes = scotland.table("causes")
    assert causes["component"].to_list() == ["treatment"] * 9 + ["risk_factor"] * 6
    assert (causes["deaths_prevented"].abs() > 1).all()
    assert scotland.manifest["warnings"] == []


def test_parts_add_up_over_causes_and_strata(scotland):
    whole = measure(scotland, "explained_deaths_prevented")
    for table in ("causes", "causes_by_group", "causes_by_stratum"):
        assert prevented(scotland, table) == pytest.approx(whole, rel=1e-12)
    for table in ("deaths_by_group", "deaths"):
        for part in ("explained", "unexplained", "target"):
            total = measure(scotland, f"{part}_deaths_prevented")
            assert prevented(scotland, table, f"{part}_deaths_prevented") == pytest.approx(total, rel=1e-12)
    treated = measure(scotland, "treatment_deaths_prevented")
    assert prevented(scotland, "treatments") == pytest.approx(treated, rel=1e-12)
    assert treated + measure(scotland, "risk_factor_deaths_prevented") == pytest.approx(whole, rel=1e-12)
    assert measure(scotland, "share_explained") == pytest.approx(whole / 5771)
    keys = ["age", "sex", "group"]
    summed = scotland.table("causes_by_stratum").group_by(keys).agg(explained=pl.col("deaths_prevented").sum())
    assert_frame_equal(
        summed, scotland.table("deaths").select(*keys, explained="explained_deaths_prevented"), check_row_order=False
    )


@pytest.mark.parametrize("keys", [{}, {"combine_risk_factors": "shapley", "combine_treatments": "shapley"}])
def test_the_order_of_treatments_and_factors_changes_nothing(keys):
    def reverse(value):
        return {key: reverse(value[key]) for key in reversed(value)} if isinstance(value, dict) else value

    resolved = load("impact-scotland", keys)
    one, other = (
        resolved.build(it).run(Runtime()) for it in (None, reverse(resolved.build().model_dump(exclude_unset=True)))
    )
    for name in one:
        assert_frame_equal(one[name], other[name], check_row_order=False, check_exact=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"expected_deaths": None}, "not known"),
        ({"end": 1999}, "before the start"),
        ({"start": None}, "no year to compare"),
        ({"risk_factors": {"it": binary(30, 20, 2)}}, "per: 100"),
        ({"risk_factors": {"it": {"mean": 1, "relative_risk": 2}}}, "does not go with"),
        ({"risk_factors": {"it": binary(0.5, 0.5, 9, gradient=2)}}, "every death attributable"),
        ({"risk_factors": {"it": binary(0.3, 0.2, 2, net_of=["mi.statin"])}}, "Did you mean 'mi.statins'"),
        ({"risk_factors": {"it": binary(0.3, 0.2, 2, net_of=["mi", "mi.statins"])}}, "named twice"),
        ({"risk_factors": {"it": continuous(0, 4000, 1)}}, "multiplies deaths"),
        ({"risk_factors": {"mi": binary(0.3, 0.2, 2)}}, "cannot be called"),
        ({"arms": {"a": {"risk_factors": {"salt": {"to": 0}}}}}, "no risk factor 'salt'"),
        ({"arms": {"a": {"uptake": {"mi": {"to": 80}}}}}, "per: 100"),
        ({"arms": {"a": {"uptake": {"mi": {"to": 1, "times": 2}}}}}, "both given"),
        ({"expected_deaths": None, "deaths": by_year(5, 5), "people": by_year(0, 9)}, "no death rate"),
        ({"expected_deaths": None, "deaths": by_year(900, 900), "people": by_year(5, 5)}, "more deaths than people"),
        ({"people": 1000}, "cannot weight the strata"),
        ({"expected_deaths": [{"sex": sex, "value": 9} for sex in ("female", "male")]}, "`where: {sex: male}`"),
        (
            {
                "patient_groups": {
                    **GROUPS,
                    "few": {**GROUPS["mi"], "patients": 9, "overlaps": {"mi": {"share_of_those": 1}}},
                }
            },
            "more than the patients",
        ),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(scenario(**{"patient_groups": GROUPS, **keys}))


def test_inputs_that_would_silently_mislead_give_warnings():
    deaths = [{"age": "40-69", "value": 10}, {"age": "70+", "value": 90}]
    factors = {"timeless": {"mean": 5, "coefficient": 1}, "early": continuous(1, 2, 1)}
    keys = {"deaths": deaths, "end": 2010, "risk_factors": factors, "patient_groups": GROUPS}
    warned = "\n".join(run(scenario(deaths, **keys)).manifest["warnings"])
    for doubt in (
        "timeless.mean: This table has no `year`",
        "ends in 2007",
        "more than doubles",
        "patients: These counts are coarser",
    ):
        assert doubt in warned


def young_and_old(young, old, **keys):
    return [{"age": "0-64", "value": young, **keys}, {"age": "65+", "value": old, **keys}]


def test_case_fatality_is_averaged_over_the_patients_and_not_the_population():
    group = patients(young_and_old(10, 1000), young_and_old(0.01, 0.2), all=drug(0, 1, 0.5))
    few = patients(5000, young_and_old(0.01, 0.2), few=drug(0, 1, 0.5, patients=young_and_old(300, 100)))
    result = run(scenario(patient_groups={"old": group, "young": few}))
    assert prevented(result, cause="old") == pytest.approx((10 * 0.01 + 1000 * 0.2) / 2)
    assert prevented(result, cause="young") == pytest.approx((300 * 0.01 + 100 * 0.2) / 2)


def test_ageing_is_no_change_in_rates_unless_bands_are_merged_which_is_warned_of():
    deaths = young_and_old(10, 100, year=2000) + young_and_old(9, 200, year=2007)
    people = young_and_old(10_000, 1000, year=2000) + young_and_old(9000, 2000, year=2007)
    fine, merged = (run(scenario(None, deaths=deaths, people=people, age_bands=bands)) for bands in (None, [0]))
    assert measure(fine, "target_deaths_prevented") == pytest.approx(0, abs=1e-9)
    assert fine.manifest["warnings"] == []
    assert "ageing within them" in merged.manifest["warnings"][0]


def test_old_deaths_and_a_hazard_ratio_given_as_a_coefficient_are_warned_of():
    keys = {"deaths": [{"year": 2000, "value": 5}], "risk_factors": {"pressure": continuous(138, 134, 1.03)}}
    old, ratio = run(scenario(**keys)).manifest["warnings"]
    assert "ends in 2000, and is used for 2007" in old
    assert "log of the hazard ratio" in ratio


def test_the_manuals_scenarios_run(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "attribution.md").read_text(encoding="utf-8")
    for text in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[:2]:
        (tmp_path / "s.yaml").write_text(text)
        result, model = run(tmp_path / "s.yaml"), load(tmp_path / "s.yaml").build()
        assert result.manifest["warnings"] == []
        assert "Explained" in model.describe({name: result.table(name) for name in result.tables})
        assert model.check(Runtime())
