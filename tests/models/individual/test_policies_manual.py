import re
from pathlib import Path

import polars as pl
import pytest

from microsim.models.individual.policies import policy, screening
from microsim.models.individual.policies.arms import Entry
from microsim.models.individual.policies.lasting import Fading
from tests.models.individual.cases import run

PAGE = (Path(__file__).parents[3] / "docs" / "policies.md").read_text(encoding="utf-8")
POLICIES = [field.annotation.__args__[0] for field in Entry.model_fields.values()]
KEYS = [Entry, *POLICIES, Fading, policy.Where, policy.Bounds, screening.Screening, screening.Slope]


@pytest.mark.parametrize("settings", KEYS, ids=lambda it: it.__name__)
def test_the_manual_names_every_key(settings):
    keys = {field.alias or name for name, field in settings.model_fields.items()}
    assert {key for key in keys if not re.search(rf"`{{?{key}[`:]", PAGE)} == set()


def test_every_example_in_the_manual_runs_and_treats_people(tmp_path):
    scenario, *arms = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "s.yaml").write_text(scenario + re.sub(r"(?m)^(?=.)", "  ", "".join(arms)), encoding="utf-8")
    summary = run(tmp_path / "s.yaml", people=4000, overrides={"years": 3}).table("summary")
    treating = summary.filter(pl.col("measure").str.ends_with(".treated"), pl.col("value") > 0)
    assert set(treating["arm"]) == set(summary["arm"]) - {"baseline"}
    assert treating.height > len(arms)
