import pickle
import subprocess
import sys

import numpy as np
import pytest

from microsim import InputError
from microsim.errors import each_problem
from microsim.models import load
from microsim.scenario import parse_override

HEAD = "model: toy\npopulation: village\n"


def build(*assignments, source="s.yaml"):
    return load(source, [parse_override(text) for text in assignments]).build()


def problems(source, overrides=None):
    with pytest.raises(InputError) as caught:
        load(source, overrides).build()
    return [str(problem) for problem in each_problem(caught.value)]


def test_bundles_may_be_names_paths_folders_inline_or_changed_copies(toy):
    toy("my/pox.yaml", "incidence: tables/pox.csv\n")
    toy("my/tables/pox.csv", "value\n0.001\n")
    toy("my/ague/ague.yaml", "incidence: 0.002\n")
    entries = "gout, my/pox.yaml, my/ague, {name: x, incidence: 0.004}, {use: flu, incidence: 0.008}"
    model = build(source=toy("a.yaml", f"{HEAD}diseases: [{entries}]\n"))
    assert list(model.diseases) == ["gout", "pox", "ague", "x", "flu"]
    assert model.population.name == "village"
    assert model.incidence() == pytest.approx(0.215)


def test_a_mapping_of_bundles_names_them_by_its_keys(toy):
    model = build("diseases={podagra: gout, flu: null}")
    assert [disease.name for disease in model.diseases.values()] == ["podagra", "flu"]


def test_each_path_is_relative_to_the_file_that_it_is_written_in(toy):
    toy("base/base.yaml", HEAD + "years: 2\ndiseases: [{name: a, incidence: i.csv}]\n")
    toy("base/i.csv", "value\n0.1\n")
    toy("mine/i.csv", "value\n0.2\n")
    toy("i.csv", "value\n0.3\n")
    mine = toy("mine/mine.yaml", "use: ../base/base.yaml\nyears: 7\n")
    assert (build(source=mine).incidence(), build(source=mine).years) == (0.1, 7)
    assert build("diseases.a.incidence.scale=5", source=mine).incidence() == 0.5
    assert build("diseases.a.incidence.file=i.csv", source=mine).incidence() == 0.3


def test_overrides_reach_into_bundles_lists_and_bare_tables_in_order(toy):
    model = build(
        "years=3",
        "diseases.flu=flu",
        "diseases.flu.incidence.scale=2",
        "diseases.gout=null",
        "arms.half.0.by=0.25",
        "arms.half[1]={by: 0.1, from: 2020}",
        "population=town",
    )
    assert (model.years, model.population.size, model.incidence()) == (3, 50_000, 0.1)
    assert [(cut.by, cut.start) for cut in model.arms["half"]] == [(0.25, 0), (0.1, 2020)]


@pytest.mark.parametrize(
    "key", ["factor", "arms.half.0.from", "diseases.gout.incidence.scale", "diseases.gout.incidence.uncertainty.se"]
)
def test_removing_a_valid_key_that_is_absent_changes_nothing(toy, key):
    assert build(f"{key}=null").model_dump() == build().model_dump()


def test_a_table_written_as_bare_rows_can_be_scaled(toy):
    rows = "diseases.gout.incidence=[{sex: female, value: 0.25}, {sex: male, value: 0.75}]"
    assert build(rows, "diseases.gout.incidence.scale=0.5").incidence() == 0.25


def test_an_override_changes_neither_later_loads_nor_an_aliased_twin(toy):
    path = toy("a.yaml", HEAD + "arms:\n  a: &cuts [{by: 0.1}]\n  b: *cuts\n")
    changed = build("arms.a.0.by=0.9", source=path)
    assert (changed.arms["a"][0].by, changed.arms["b"][0].by) == (0.9, 0.1)
    assert build(source=path).arms["a"][0].by == 0.1


def test_a_dict_may_hold_numpy_numbers_paths_and_tables(toy):
    from microsim import Table

    file = toy("i.csv", "value\n0.25\n")
    diseases = {"a": {"incidence": file}, "b": {"incidence": Table(file="i.csv", scale=2)}}
    scenario = {"model": "toy", "population": {"size": np.int64(5)}, "diseases": diseases}
    assert load(scenario).build().incidence() == 0.75


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("yeers=3", "--set, yeers: Unknown key 'yeers'. Did you mean 'years'?"),
        ("yeers=null", "Unknown key 'yeers'"),
        ("arms.hlaf=null", "'arms' has no 'hlaf'. Did you mean 'half'?"),
        ("arms.half.0.form=null", "Unknown key 'form'. Did you mean 'from'?"),
        ("diseases.gout.incidence.uncertainty.sse=null", "Did you mean 'se'?"),
        ("years", "No value is given"),
        ("years=0", "--set, years: 0 is not allowed here. Give a number that is at least 1."),
        ("years=true", "--set, years: This needs a number"),
        ("years=1.5", "Give a whole number."),
        ("factor=.nan", "Give a finite number."),
        ("people=lots", "'lots' is not allowed here. Give a whole number, or 'all'."),
        ("arms.half.3.by=1", "'arms.half' is a list with no item '3'"),
        ("arms.hlaf.0.by=1", "Did you mean 'half'?"),
        ("arms.half.0.form=1", "arms.half.0.form: Unknown key 'form'. Did you mean 'from'?"),
        ("diseases.guot.incidence=1", "Did you mean 'gout'?"),
        ("diseases.guot=null", "Did you mean 'gout'?"),
        ("diseases=[gout, gout]", "'gout' is listed twice"),
        ("diseases=[{incidence: 1}]", "has no name"),
        ("diseases.gout.incidence.unit=rates", "Give 'rate' or 'probability'."),
        ("population=vilage", "'vilage' is not among the bundled populations. Did you mean 'village'?"),
        ("population=none.yaml", "There is no YAML file at"),
        ("model=toi", "Did you mean 'toy'?"),
        ("plugins=a.py", "is a list of Python files"),
    ],
)
def test_a_bad_override_is_one_problem_with_its_cure(toy, assignment, message):
    with pytest.raises(InputError) as caught:
        build(assignment)
    assert len(each_problem(caught.value)) == 1
    assert message in str(caught.value)


def test_every_problem_is_found_at_once_each_at_its_own_file_and_line(toy):
    pox = toy("pox.yaml", "title: Pox\nincidense: 0.1\n")
    main = toy("a.yaml", HEAD + "years: soon\ndiseases: [pox.yaml]\narms:\n  x:\n    - by: 2\n    - from: 1\n")
    assert problems(main) == [
        f"{main}, line 3, years: 'soon' is not allowed here. Give a whole number.",
        f"{main}, line 7, arms.x.0.by: 2 is not allowed here. Give a number that is at most 1.0.",
        f"{main}, line 8, arms.x.1: The key 'by' is missing. Add it.",
        f"{pox}, line 2, incidense: Unknown key 'incidense'. Did you mean 'incidence'?",
    ]


def test_a_problem_in_a_dict_is_placed_by_its_key(toy):
    found = problems({"model": "toy", "population": {}, "diseases": {"a": {"incidence": {"value": 1, "per": 0}}}})
    assert [problem.partition(":")[0] for problem in found] == ["population", "diseases.a.incidence.per"]


def test_nested_settings_know_where_each_key_was_written(toy):
    model = build("diseases.flu=flu", "arms.half.0.from=3")
    assert str(model.diseases["flu"].incidence.place("value")).endswith("flu.yaml, line 1, incidence")
    assert str(model.diseases["gout"].incidence.place("source")).endswith("gout.yaml, line 5, incidence.source")
    assert str(model.arms["half"][0].place("by")).endswith("s.yaml, line 6, arms.half.0.by")
    assert str(model.arms["half"][0].place("start")) == "--set, arms.half.0.from"


def test_files_that_use_each_other_are_refused(toy):
    toy("b.yaml", "use: a.yaml\n")
    assert "b.yaml, line 1, use: `use: a.yaml` goes round in a circle" in problems(toy("a.yaml", "use: b.yaml\n"))[0]


def test_a_variant_of_the_document_builds_without_its_yaml_files(toy, tmp_path):
    scenario = load("s.yaml")
    (tmp_path / "s.yaml").unlink()
    assert scenario.build({**scenario.document, "years": 9}).years == 9
    assert scenario.build().years == 1


def test_another_process_builds_a_pickled_scenario_without_its_plugin_file(toy):
    plugin = toy("p.py", "FACTOR = 3\n")
    scenario = load("s.yaml", {"plugins": ["p.py"]})
    plugin.unlink()
    code = "import pickle, sys; m = pickle.load(sys.stdin.buffer).build(); print(m.factor, m.place('arms').line)"
    worker = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(scenario), capture_output=True, check=True)
    assert worker.stdout.split() == [b"3.0", b"4"]


def test_an_edited_plugin_is_loaded_afresh(toy):
    for factor in (2, 4):
        toy("p.py", f"FACTOR = {factor}\n")
        assert build("plugins=[p.py]").factor == factor


@pytest.mark.parametrize("fault", ["1 / 0", "def ("])
def test_a_plugin_that_fails_is_refused_with_its_line(toy, fault):
    toy("p.py", f"FACTOR = 1\n{fault}\n")
    assert "p.py, line 2: The plug-in fails to load" in problems("s.yaml", {"plugins": ["p.py"]})[0]


def test_several_problems_survive_pickling(toy):
    with pytest.raises(InputError) as caught:
        build("years=0", "seed=-1")
    again = pickle.loads(pickle.dumps(caught.value))
    assert [problem.place.key for problem in each_problem(again)] == ["seed", "years"]
