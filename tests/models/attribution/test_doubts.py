"""Causes and targets that can have no effect."""

import pytest

from tests.models.attribution.cases import binary, continuous, drug, patients, scenario
from tests.models.markov.cases import warned

SOUND = {
    "patient_groups": {"ill": patients(1000, 0.1, pill=drug(0.2, 0.6, 0.3))},
    "risk_factors": {"smoking": binary(0.3, 0.2, 2)},
}
OLD = [{"age": "60-79", "value": 500}, {"age": "80+", "value": 500}]


def arm(**targets):
    return {"arms": {"better": targets}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patient_groups": {"ill": patients(0, 0.1, pill=drug(0.2, 0.6, 0.3))}}, "No deaths are at stake in 'ill'"),
        ({"patient_groups": {"ill": patients(9, 0.1, pill=drug(0.2, 0.6, 0))}}, "pill: 'pill' can prevent no deaths"),
        ({"risk_factors": {"smoking": binary(0.3, 0.2, 1)}}, "smoking.relative_risk: This is 1 for everyone"),
        ({"risk_factors": {"salt": continuous(9, 8, 0)}}, "salt.coefficient: This is 0 for everyone"),
        (arm(uptake={"ill": {"at_least": 0.5}}), "uptake.ill: 'ill' already meets this target everywhere in 2007"),
        (arm(risk_factors={"smoking": {"at_least": 0.1}}), "whether `at_least` or `at_most` is meant"),
        (arm(uptake={"ill.pill": {"times": 2}}), "so it is only partly met"),
        (arm(risk_factors={"smoking": {"change": -0.5}}), "so it is only partly met"),
        (
            {
                "deaths": [{"age": "60-79", "sex": "male", "value": 600}],
                "patient_groups": {"ill": patients(OLD, 0.1, pill=drug(0.2, 0.6, 0.3))},
            },
            "ill.patients: `deaths` covers only ages 60 to 79",
        ),
    ],
)
def test_a_cause_or_target_that_does_less_than_it_seems_to_is_warned_of(keys, words):
    (warning,) = warned(scenario(**SOUND) | keys)
    assert words in warning


def test_targets_that_can_be_met_give_no_warning():
    assert warned(scenario(**SOUND) | arm(uptake={"ill": {"to": 1}}, risk_factors={"smoking": {"times": 0}})) == []
