import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from microsim.models import Runtime, json_schema, load
from microsim.scenario import bundled, copy_out, parse_override, read_document

SCENARIOS = bundled("scenarios")


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_bundled_scenario_meets_the_schema_as_written_and_as_resolved(name):
    resolved = load(name).document
    validator = Draft202012Validator(json_schema([resolved["model"]]))
    for document in (read_document(SCENARIOS[name]), resolved):
        assert [error.message for error in validator.iter_errors(document)] == []


def test_a_copy_of_scotland_smoking_reads_only_its_own_files(tmp_path):
    scenario = load("scotland-smoking", {"people": 2000, "years": 3})
    copy_out(scenario, scenario.build(), tmp_path, pytest.fail)
    copy = load(tmp_path)
    assert copy.build().check(Runtime()) == scenario.build().check(Runtime())
    (tmp_path / "again").mkdir()
    origins = [entry.get("origin") for entry in copy_out(copy, copy.build(), tmp_path / "again", pytest.fail)]
    assert len(set(origins)) > 20
    assert all(origin.startswith(str(tmp_path.resolve())) for origin in origins if origin)


def manual(page, pattern):
    found = re.findall(pattern, (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def test_the_manuals_scenario_and_overrides_are_valid(tmp_path):
    (tmp_path / "s.yaml").write_text(manual("scenarios.md", r"```yaml\n(.*?)```")[0])
    assert list(load(tmp_path / "s.yaml").build().arms) == ["large_service"]
    original = load("scotland-smoking").build().model_dump(warnings=False)
    for assignment in manual("scenarios.md", r"\n\| `'?([\w.]+=[^`']+)'?` \|"):
        assert load("scotland-smoking", [parse_override(assignment)]).build().model_dump(warnings=False) != original
