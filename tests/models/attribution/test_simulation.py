import numpy as np
import pytest

from microsim import InputError
from microsim.models.attribution.bands import BandedStrata
from microsim.models.attribution.simulated_risk import SimulatedRisk
from tests.models.attribution.cases import measure, prevented, run, scenario
from tests.models.individual.cases import BMI, SMOKING, by_level, chance, cohort, moves, town

RATIO, HAZARD, SIZE = 4, 0.004, 600_000
QUITTING = {
    **SMOKING,
    "prevalence": by_level(never=0.5, current=0.5, ex=0),
    "transitions": moves(("current", "ex", 0.25)),
}


def sudden_death(**risks):
    return {"unexposed_incidence": chance(HAZARD), "case_fatality": chance(1), "relative_risks": risks}


def attribute(simulated, disease="heart", years=None, **keys):
    simulation = {"folder": str(simulated.path), "disease": disease, **keys}
    return run({"model": "attribution", "simulation": simulation, **(years or {})})


@pytest.fixture(scope="module")
def quitters(tmp_path_factory):
    """Only smoking changes, and it kills in the year of exposure. Everyone stays within one age band."""
    keys = {
        "years": 5,
        "age_bands": [0, 50, 60],
        "risk_factors": {"smoking": QUITTING},
        "diseases": {"heart": sudden_death(smoking={"relative_risk": RATIO})},
        "arms": {"none": [{"remove_risk": {"factor": "smoking"}}]},
    }
    return run(cohort(SIZE, **keys), out=tmp_path_factory.mktemp("runs") / "quitters")


def assert_explained(result):
    """The residual is the noise of two counts of deaths, and the curvature of 1 - exp(-hazard × ratio).

    With k = explained ÷ expected it is (1 - k) × expected - observed. `expected` is a count scaled by
    expected ÷ reference. Counts that share their luck, as arms do, only make the variance smaller.
    """
    names = ("reference_deaths", "expected_deaths", "deaths", "explained_deaths_prevented", "target_deaths_prevented")
    reference, expected, observed, explained, target = (measure(result, name) for name in names)
    noise = np.sqrt((expected - explained) ** 2 / reference + observed)
    tolerance = 4 * noise + expected * HAZARD * RATIO / 2
    assert abs(explained - target) < tolerance < 0.25 * abs(target)


def test_where_only_smoking_changes_it_explains_the_fall_between_two_years(quitters):
    result = attribute(quitters)
    assert_explained(result)
    assert prevented(result, cause="smoking") == measure(result, "explained_deaths_prevented")
    deaths = quitters.table("diseases").filter(arm="baseline")
    assert measure(result, "reference_deaths") == deaths.filter(year=2020)["deaths"].sum()
    assert measure(result, "deaths") == deaths.filter(year=2024)["deaths"].sum()
    assert result.manifest["warnings"] == []


def test_it_explains_the_difference_between_two_arms_in_each_year(quitters):
    result = attribute(quitters, arm="none", against="baseline", years={"start": 2021})
    assert_explained(result)
    assert sorted(result.table("deaths")["year"].unique()) == [2021, 2022, 2023, 2024]


def test_lagged_decaying_and_continuous_effects_are_followed(tmp_path):
    falling = {**BMI, "mean": [{"year": 2020, "value": 32}, {"year": "2021-2030", "value": 26}], "sd": 2}
    falling["categories"] = {f"from_{low}": low for low in (0, 24, 26, 28, 30, 32, 34)}
    risks = {"bmi": {"relative_risk": 2, "per": 5, "lag": 2}, "smoking": {"relative_risk": 2, "decay": {"rate": 0.1}}}
    steady = {**SMOKING, "transitions": moves(("current", "ex", 0))}
    keys = {"years": 4, "age_bands": [0, 50, 60], "risk_factors": {"bmi": falling, "smoking": steady}}
    keys["arms"] = {"none": [{"remove_risk": {"factor": "smoking"}}]}
    simulated = run(cohort(SIZE // 2, diseases={"heart": sudden_death(**risks)}, **keys), out=tmp_path / "run")
    assert_explained(attribute(simulated))
    assert prevented(attribute(simulated, years={"end": 2022}), cause="bmi") == 0
    first = attribute(simulated, arm="none", against="baseline", years={"end": 2020})
    mean_risk = 0.5 + 0.3 * 2 + 0.2 * (1 + np.exp(-0.5))
    assert prevented(first, cause="smoking") / measure(first, "expected_deaths") == pytest.approx(
        1 - 1 / mean_risk, 0.02
    )


def test_former_smokers_risk_decays_towards_that_of_the_unexposed_even_where_it_is_not_1():
    risk = {"relative_risk": by_level(never=0.5, current=2), "decay": {"rate": 0.1}}
    factor = {"levels": ["never", "current", "ex"], "former": {"level": "ex", "of": "current", "years_since": 5}}
    effect = SimulatedRisk(
        risk, factor, BandedStrata(range(2020, 2021), ["all"], ["male"], area="town", edges=[0, 111])
    )
    assert effect.of_level("ex").item() == pytest.approx(0.5 + 1.5 * np.exp(-0.5))


def test_a_lasting_disease_is_attributed_with_a_warning_and_the_result_runs_again(tmp_path, monkeypatch):
    run(town(people=20_000), out=tmp_path / "town")
    (tmp_path / "s.yaml").write_text("model: attribution\nsimulation: {folder: town, disease: pox}\n")
    result = run(tmp_path / "s.yaml", out=tmp_path / "why")
    assert set(result.table("causes")["cause"]) == {"smoking", "bmi", "gout"}
    assert np.isfinite(result.table("deaths")["explained_deaths_prevented"].to_numpy()).all()
    assert "immediate" in result.manifest["warnings"][0]
    assert run(tmp_path / "why").summary.equals(result.summary)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"disease": "hart"}, "Did you mean 'heart'"),
        ({"against": "non"}, "Did you mean 'none'"),
        ({"against": "baseline"}, "with itself"),
        ({"years": {"end": 2030}}, "has no 2030"),
        ({"years": {"start": 2024}}, "no time"),
        ({"years": {"population": {"name": "town"}}}, "does not apply"),
        ({"folder": "nowhere"}, "not a run folder"),
    ],
)
def test_what_the_run_lacks_is_refused(quitters, keys, message):
    with pytest.raises(InputError, match=message):
        attribute(quitters, **keys)


def test_another_models_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="model 'attribution'"):
        attribute(run(scenario(), out=tmp_path / "run"))


def test_a_simulation_with_nothing_to_explain_is_warned_of(tmp_path):
    keys = {"years": 2, "diseases": {"heart": sudden_death()}, "arms": {"same": []}}
    simulated = run(cohort(2000, **keys), out=tmp_path / "run")
    unlinked, alike = attribute(simulated, arm="same", against="baseline").manifest["warnings"]
    assert "simulation.disease: The run links no risk factor or disease to 'heart'" in unlinked
    assert "'same' and 'baseline' have the same people and deaths from 2020 to 2021" in alike
