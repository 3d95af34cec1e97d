"""The examples in Davies and others, Technical appendix for the Scottish IMPACT-SEC model, 2000-2010."""

import numpy as np
import polars as pl
import pytest

from tests.models.attribution.cases import (
    binary,
    by_year,
    continuous,
    drug,
    measure,
    patients,
    prevented,
    run,
    scenario,
)

# Patients, uptake in 2007, compliance, relative risk reduction, case fatality, uptake in 2000; and the net result.
ASPIRIN_RUNS = [
    (12272, 0.737, 0.681, 0.166, 0.068, 0.591, 13.7),
    (12297, 0.759, 0.653, 0.184, 0.069, 0.581, 18.3),
    (12225, 0.741, 0.687, 0.145, 0.076, 0.607, 12.3),
    (12428, 0.736, 0.697, 0.166, 0.069, 0.587, 14.6),
    (12252, 0.712, 0.778, 0.189, 0.065, 0.580, 15.5),
    (12141, 0.782, 0.727, 0.175, 0.068, 0.588, 20.4),
    (12154, 0.777, 0.715, 0.135, 0.066, 0.592, 14.4),
    (12397, 0.734, 0.698, 0.151, 0.069, 0.591, 12.9),
    (12220, 0.723, 0.727, 0.153, 0.070, 0.558, 15.6),
    (12427, 0.772, 0.684, 0.186, 0.065, 0.593, 18.5),
]
# Expected deaths, the pooled level in the quintile and in England, the effect, the levels in 2000 and 2007; the result.
SMOKING_RUNS = [
    (4258, 0.141, 0.103, 1.072, 0.095, 0.127, -13.3),
    (4207, 0.175, 0.092, 1.231, 0.082, 0.101, -33.2),
    (4294, 0.169, 0.097, 1.461, 0.089, 0.096, -23.5),
    (4130, 0.161, 0.092, 1.377, 0.080, 0.118, -94.5),
    (4294, 0.154, 0.093, 1.169, 0.108, 0.083, 28.7),
    (4259, 0.169, 0.100, 1.337, 0.067, 0.112, -101.4),
    (4251, 0.205, 0.098, 1.094, 0.069, 0.131, -50.4),
    (4290, 0.169, 0.106, 1.371, 0.095, 0.092, 6.3),
    (4310, 0.135, 0.094, 1.299, 0.079, 0.093, -25.1),
    (4402, 0.151, 0.090, 1.158, 0.050, 0.100, -56.2),
]
PRESSURE_RUNS = [
    (4168, 142.7, 141.8, 0.022, 138.0, 133.9, 366.1),
    (4149, 146.2, 142.1, 0.018, 142.8, 136.3, 476.0),
    (4075, 143.5, 141.7, 0.021, 143.0, 134.0, 697.5),
    (4225, 144.2, 140.6, 0.019, 139.8, 136.7, 256.8),
    (4240, 142.8, 140.7, 0.021, 140.4, 137.0, 301.5),
    (4194, 143.8, 141.8, 0.021, 140.8, 134.9, 502.2),
    (4234, 144.1, 140.5, 0.025, 144.4, 134.0, 1012.8),
    (4126, 142.0, 141.9, 0.023, 141.3, 132.2, 778.0),
    (4291, 145.3, 141.7, 0.019, 140.2, 135.2, 389.1),
    (4264, 141.5, 140.8, 0.025, 138.4, 137.6, 84.0),
]


def by_group(values):
    return [{"group": group, "value": value} for group, value in enumerate(values, 1)]


def aspirin(number, end, compliance, reduction, fatality, start):
    """The deaths prevented in each of several groups, which serve as separate cases."""
    treatment = {"uptake": years(start, end), "compliance": by_group(compliance)}
    treatment["relative_risk_reduction"] = by_group(reduction)
    return each_group(number, patient_groups={"mi": patients(by_group(number), by_group(fatality), aspirin=treatment)})


def risk_factor(level, effect):
    def deaths(expected, pooled, overall, size, start, end):
        # Here ages serve as the cases, because national levels may not vary by group.
        def by_age(values):
            return [{"age": age, "value": value} for age, value in enumerate(values)]

        factor = {
            level: [{**row, "year": 2000} for row in by_age(start)] + [{**row, "year": 2007} for row in by_age(end)]
        }
        factor |= {effect: by_age(size), "pooled": by_age(pooled), "pooled_overall": by_age(overall)}
        result = run(scenario(by_age(expected), deaths=by_age(expected), risk_factors={"factor": factor}))
        return (
            result.table("deaths")
            .group_by("age")
            .agg(pl.sum("explained_deaths_prevented"))
            .sort("age")["explained_deaths_prevented"]
            .to_numpy()
        )

    return deaths


def years(start, end):
    return [{**row, "year": year} for year, values in ((2000, start), (2007, end)) for row in by_group(values)]


def each_group(counts, **keys):
    result = run(scenario(by_group(counts), deaths=by_group(counts), **keys))
    return result.table("deaths_by_group")["explained_deaths_prevented"].to_numpy()


smoking, pressure = risk_factor("prevalence", "relative_risk"), risk_factor("mean", "coefficient")


def explained(**keys):
    return measure(run(scenario(**keys)), "explained_deaths_prevented")


def test_example_1_aspirin_prevents_8_deaths():
    assert round(explained(patient_groups={"stemi": patients(1410 * 0.4, 0.06, aspirin=drug(0, 0.99, 0.23))})) == 8


def test_example_2_a_fall_in_blood_pressure_prevents_39_of_283_deaths():
    keys = {"deaths": by_year(227, 200), "people": by_year(573_291, 714_111), "expected_deaths": None}
    result = run(scenario(**keys, risk_factors={"pressure": continuous(133.8, 133.8 - 4.28, 0.035)}))
    assert round(measure(result, "expected_deaths")) == 283
    assert round(measure(result, "explained_deaths_prevented")) == 39


def test_example_3_diabetes_adds_305_deaths_once_its_fractions_are_rounded_as_printed():
    def fraction(prevalence):
        return explained(expected=1, risk_factors={"diabetes": binary(prevalence, 0, 1.86, gradient=1.38)})

    # The paper rounds the national fractions to 0.057 and 0.119, and rounds again after the gradient.
    before, after = (round(round(fraction(it) / 1.38, 3) * 1.38, 3) for it in (0.07, 0.157))
    assert (before, after, round(3583 * (before - after))) == (0.079, 0.164, -305)
    unrounded = explained(expected=3583, risk_factors={"diabetes": binary(0.07, 0.157, 1.86, gradient=1.38)})
    assert unrounded == pytest.approx(-305, abs=3583 * 0.001)


def test_example_4_mant_and_hicks_take_85_deaths_down_to_65():
    printed = {  # uptake, compliance, relative risk reduction, unadjusted deaths prevented
        "aspirin": (0.69, 0.7, 0.15, 14),
        "beta_blockers": (0.59, 0.7, 0.23, 19),
        "ace_inhibitors": (0.68, 0.7, 0.20, 19),
        "statins": (0.83, 0.5, 0.22, 18),
        "warfarin": (0.03, 0.7, 0.22, 1),
        "rehabilitation": (0.45, 0.65, 0.26, 15),
    }
    drugs = {name: drug(0, uptake, rrr, compliance=taking) for name, (uptake, taking, rrr, _) in printed.items()}
    table = run(scenario(patient_groups={"mi": patients(15068, 0.013, **drugs)})).table("treatments")
    assert table["unadjusted"].round().to_list() == [row[-1] for row in printed.values()]
    assert (round(table["unadjusted"].sum()), round(table["deaths_prevented"].sum())) == (85, 65)


def test_example_5_clopidogrel_prevents_5_less_2_deaths():
    groups = [{"stemi": patients(576, 0.34, it=drug(*uptake, 0.03))} for uptake in ((0, 0.89), (0, 0.31), (0.31, 0.89))]
    assert [round(explained(patient_groups=each)) for each in groups] == [5, 2, 3]


def test_the_point_estimates_of_the_uncertainty_examples_are_14_minus_38_and_524():
    assert round(aspirin(*np.c_[[12226, 0.75, 0.7, 0.15, 0.067, 0.59]].tolist()).item()) == 14
    # The printed inputs give 521; the next test shows that their rounding allows 524.
    assert pressure(*np.c_[[4236, 143.1, 141.0, 0.0212, 141.9, 135.8]].tolist()).item() == pytest.approx(524, rel=0.01)
    # The text's counts, of which the table shows roundings.
    assert round(smoking(*np.c_[[4236, 70 / 439, 283 / 2993, 1.31, 22 / 247, 26 / 242]].tolist()).item()) == -38


@pytest.mark.parametrize(
    ("model", "runs", "last_digits"),
    [
        (aspirin, ASPIRIN_RUNS, [1, 0.001, 0.001, 0.001, 0.001, 0.001]),
        (smoking, SMOKING_RUNS, [1, 0.001, 0.001, 0.001, 0.001, 0.001]),
        (pressure, PRESSURE_RUNS, [1, 0.1, 0.1, 0.001, 0.1, 0.1]),
        (pressure, [(4236, 143.1, 141.0, 0.0212, 141.9, 135.8, 524)], [1, 0.1, 0.1, 0.0001, 0.1, 0.1]),
    ],
)
def test_each_printed_run_is_within_what_the_rounding_of_its_inputs_allows(model, runs, last_digits):
    inputs, printed = np.array(runs)[:, :-1], np.array(runs)[:, -1]
    nudged = inputs[:, None] + np.vstack([np.zeros(6), np.diag(last_digits) / 2])
    results = model(*nudged.reshape(-1, 6).T.tolist()).reshape(len(runs), 7)
    allowed = np.abs(results[:, 1:] - results[:, :1]).sum(axis=1) + 0.05
    assert (np.abs(results[:, 0] - printed) <= allowed).all()


def test_table_p_a_fixed_gradient_gives_each_quintiles_deaths():
    # From the most deprived. The printed gradients come from unrounded fractions, so they are used as they stand.
    expected, gradient = by_group([946, 683, 540, 466, 400]), by_group([1.414, 1.071, 1.024, 0.823, 0.659])
    factors = {"smoking": binary(0.2832, 0.2508, 3.04, gradient=gradient)}
    result = run(scenario(expected, deaths=expected, risk_factors=factors))
    assert result.table("deaths_by_group")["explained_deaths_prevented"].round().to_list() == [37, 20, 15, 11, 7]
    assert round(prevented(result)) == 91
