"""Files imported and then run, as a user would: what a file states must hold in the run."""

import math

import pytest

import microsim

PEOPLE, DEATH_RATE, SMOKERS = 1_000_000, 0.02, 0.25
SEX_CODES = {"male": 0, "female": 1}
ALL_CAUSE_RATIOS = {"male": 2.4, "female": 1.8}


@pytest.fixture(scope="module")
def smoking(imported, tmp_path_factory):
    """The folder that DYNAMO-HIA's shares of smokers, and their risks of death, are imported to."""
    folder = tmp_path_factory.mktemp("dynamo")

    def write(root, record, field, values):
        rows = "".join(
            f"<{record}><age>{age}</age><sex>{code}</sex><cat>{cat}</cat><{field}>{value}</{field}></{record}>"
            for age in range(96)
            for sex, code in SEX_CODES.items()
            for cat, value in enumerate(values(sex), 1)
        )
        (file := folder / f"{root}.xml").write_text(f"<{root}>{rows}</{root}>")
        return file

    percents = 100 * (1 - SMOKERS), 100 * SMOKERS
    shares = write("riskfactorprevalences_categorical", "prevalence", "percent", lambda sex: percents)
    ratios = write("relrisksfordeath_categorical", "relriskfordeath", "value", lambda sex: (1, ALL_CAUSE_RATIOS[sex]))
    return str(imported(shares, ratios, levels={"1": "never", "2": "current"})["folder"])


@pytest.mark.parametrize(("mode", "people", "tolerance"), [("expected", 64_000, 0.005), ("sampled", 4_000_000, 0.04)])
def test_dynamos_ratio_of_deaths_holds_for_all_causes_beside_a_smokers_disease(smoking, mode, people, tolerance):
    """Were the ratio for other causes alone, the cancer would raise it by a fifth or more."""
    cancer = {
        "incidence": {"value": 0.003, "unit": "rate"},
        "prevalence": 0.004,
        "case_fatality": {"value": 0.5, "unit": "rate"},
        "relative_risks": {"smoking": {"relative_risk": 15}},
    }
    scenario = {
        "model": "individual",
        "mode": mode,
        "start": 2025,
        "years": 1,
        "closed": True,
        "people": people,
        "population": {
            "name": "town",
            "people": [{"age": 65, "value": PEOPLE}],
            "mortality": {"value": DEATH_RATE, "unit": "rate"},
        },
        "risk_factors": {"smoking": {"use": smoking, "kind": "ranked", "levels": ["never", "current"]}},
        "diseases": {"cancer": cancer},
        # Deaths are not tabulated by level, so each arm, named for those who can die in it, spares the others.
        "arms": {
            level: [{"multiply": {"mortality": 0, "where": {"smoking": other}}}]
            for level, other in (("never", "current"), ("current", "never"))
        },
    }
    run = microsim.run(scenario, out=False, threads=1)

    def death_rate(sex, level):
        deaths = run.table("population").filter(arm=level, sex=sex)["deaths"].sum()
        at_risk = run.table("risk_factors").filter(arm=level, sex=sex, level=level)["people"].sum()
        return -math.log1p(-deaths / at_risk)

    for sex, ratio in ALL_CAUSE_RATIOS.items():
        assert death_rate(sex, "current") / death_rate(sex, "never") == pytest.approx(ratio, rel=tolerance)
    deaths = run.summary.filter(arm="baseline", measure="deaths")["value"].item()
    assert deaths == pytest.approx(-PEOPLE * math.expm1(-DEATH_RATE), rel=tolerance)
