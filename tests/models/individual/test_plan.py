"""The plan that a scenario is lowered to."""

import dataclasses
import json
import pickle
import subprocess
import sys

import pytest

from microsim import Runtime
from microsim.models import load
from tests.models.individual.cases import town

CARE = {"cessation": {"name": "service", "reach": 0.1, "success": 0.2, "cost": 1500}}
SLIMMING = {"shift": {"factor": "bmi", "by": -2, "where": {"age": [40, 60], "bmi": "obese"}, "decay": {"lasts": 3}}}
SCENARIO = town(usual_care=[CARE], arms={"slim": [SLIMMING]})


def check(*arguments):
    return subprocess.run([sys.executable, "-m", "microsim", "check", *arguments], capture_output=True, text=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mode", ["sampled", "expected"])
def test_running_a_plan_leaves_it_as_it_was(monkeypatch, mode):
    def contents():
        records = (*plan.attributes.values(), *plan.transitions.values(), *plan.targets.values(), plan.demography)
        return [pickle.dumps(dataclasses.astuple(it)) for it in records]

    model = load(SCENARIO | {"mode": mode}).build()
    (plan,) = model.plans(Runtime())
    before = contents()
    monkeypatch.setattr(type(model), "plans", lambda *_: [plan])
    assert model.run(Runtime())["summary"].equals(model.run(Runtime())["summary"])
    assert contents() == before
    with pytest.raises(TypeError):
        plan.transitions["more"] = None


def test_check_prints_each_of_the_five_concepts(tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(SCENARIO))
    text = " ".join(check(str(tmp_path / "s.yaml"), "--plan", "--mode", "expected").stdout.split())
    for part in (
        "Attributes bmi 10 to 70; from a rank kept for life; remembered for 2 years",
        "gout a disease, drawn pox a disease, carried as a probability Transitions",
        "smoking.current.ex probability 0.05",
        "pox.case_fatality probability 0.02, fatal",
        "Actions usual care: service 2020 to 2023; smoking current; offered 0.1; quit smoking: success 0.2; 1,500 each",
        "slim: shift 2020 to 2023; aged 40 to 60, bmi obese; adjust bmi: add -2; for 3 years",
        "healthcare_cost_pox pox cases × 1,000, in GBP 2020, discounted",
        "pox.incidence the chance among those at risk, 2020: 0 to 0.01",
    ):
        assert part in text


def test_a_model_with_no_plan_or_mode_says_so():
    assert "has no plan" in check("york-smoking", "--plan").stderr
    assert "--mode" in check("york-smoking", "--mode", "expected").stderr
