"""Tables that name their sex in no column, and joined sheets and files."""

import numpy as np
import polars as pl
import pytest

import microsim
from microsim import InputError, Table
from microsim.fit import fit_population
from microsim.importers import import_files
from microsim.models import load
from microsim.scenario import Draws, Sampler

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AXES = {"sex": ["female", "male"], "age": range(2)}
HEAD = ["age", "value"]
MEN, WOMEN = [HEAD, [0, 10], [1, 20]], [HEAD, [0, 30], [1, 40]]


def counts(**keys):
    return Table(**keys).grid(AXES, additive=AXES).values.tolist()


def saved(folder, name, title="", rows=MEN):
    (path := folder / name).write_text(title + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("pop_men_2020.csv", ""),
        ("PopMales.csv", ""),
        ("m.csv", ""),
        ("a.csv", "Table 2: Number of men by age\n\n"),
        ("a.csv", "# Scotland, males\n"),
        ("men_and_women.csv", "Persons and females are elsewhere\nMales\n"),
    ],
)
def test_counts_that_plainly_name_one_sex_are_all_of_that_sex(tmp_path, name, title):
    with pytest.warns(UserWarning, match="all taken as male, with no females.*`sex: male`"):
        assert counts(file=saved(tmp_path, name, title)) == [[0, 0], [10, 20]]


def test_a_sheets_name_or_a_columns_name_can_name_the_sex(workbook):
    with pytest.warns(UserWarning, match="its sheet's name says 'Females'"):
        assert counts(file=workbook(Females=WOMEN)) == [[30, 40], [0, 0]]
    with pytest.warns(UserWarning, match="its column's name says 'Female population'"):
        assert counts(file=workbook(Data=[["age", "Female population"], *WOMEN[1:]])) == [[30, 40], [0, 0]]


@pytest.mark.parametrize(
    ("name", "title"),
    [("a.csv", "Without men in the forces\n"), ("women.csv", "Males\n"), ("men.csv", "All persons\n")],
)
def test_counts_with_doubtful_signs_are_shared_and_said_to_be_ambiguous(tmp_path, name, title):
    with pytest.warns(UserWarning, match="ambiguous, so its counts were shared"):
        assert counts(file=saved(tmp_path, name, title)) == [[5, 10], [5, 10]]


@pytest.mark.parametrize("title", ["Isle of Man\n", "Males and females\n", "Treatment\n", "Males\nPersons\n"])
def test_a_title_that_names_no_one_sex_changes_nothing(tmp_path, title):
    assert counts(file=saved(tmp_path, "a.csv", title)) == [[5, 10], [5, 10]]


def test_one_sexs_rates_stand_for_both_with_a_warning(workbook):
    path = workbook(Males=MEN)
    with pytest.warns(UserWarning, match="used for females too.*`sex: both`"):
        assert Table(file=path).grid(AXES).values.tolist() == [[10, 20], [10, 20]]
    assert Table(file=path).grid({"age": range(2)}).values.tolist() == [10, 20]
    with pytest.raises(InputError, match=r"No row gives sex female.*`sheet: \[Males, Females\]`"):
        Table(file=path, sex="male").grid(AXES)


def test_saying_whose_the_counts_are_overrules_names_and_ends_the_warning(workbook):
    path = workbook(Males=MEN)
    assert counts(file=path, sex="female") == [[10, 20], [0, 0]]
    assert counts(file=path, sex="both") == [[5, 10], [5, 10]]


def test_sheets_or_files_of_each_sex_are_joined_in_any_order(workbook, tmp_path):
    both = [[30, 40], [10, 20]]
    path = workbook(Males=MEN, Females=[row[::-1] for row in WOMEN])
    assert counts(file=path, sheet=["Males", "Females"]) == counts(file=path, sheet=[2, 1]) == both
    assert counts(file=workbook(A=MEN, B=WOMEN), sheet=["A", "B"], sex=["male", "female"]) == both
    assert counts(file=[saved(tmp_path, "fife men.csv"), saved(tmp_path, "fife women.csv", rows=WOMEN)]) == both
    named = workbook(A=[["age", "Men"], *MEN[1:]], B=[["age", "Women"], *WOMEN[1:]])
    assert counts(file=named, sheet=["A", "B"]) == both


def test_parts_with_their_own_keys_are_stacked_and_filtered_as_one(workbook):
    path = workbook(A=[["year", "value"], [2020, 1]], B=[["Year", "value"], [2021, 2]])
    assert Table(file=path, sheet=["A", "B"]).grid({"year": range(2020, 2022)}).values.tolist() == [1, 2]
    assert Table(file=path, sheet=["A", "B"], where={"year": 2021}).frame()["line"].to_list() == [2]


@pytest.mark.parametrize(
    ("sheets", "keys", "message"),
    [
        ({"A": MEN, "B": WOMEN}, {}, r"line 2, sheet 'B': This row repeats line 2 of .*sheet 'A'.*`sex: \[male"),
        ({"Males": MEN, "B": WOMEN}, {}, r"sheet 'B': .* only one has 'sex'. Say whose"),
        ({"Males": MEN, "Females": [HEAD, [0, 1], [1, "?"]]}, {}, r"line 3, sheet 'Females': '\?'"),
        ({"A": MEN, "B": WOMEN}, {"sex": ["male"]}, "`sex` lists 1, but the table has 2"),
        ({"A": [["sex", "value"], ["M", 1]]}, {"sex": "male"}, "the table has its own"),
    ],
)
def test_parts_that_do_not_fit_are_refused_at_their_own_sheet(workbook, sheets, keys, message):
    with pytest.raises(InputError, match=message):
        counts(file=workbook(**sheets), sheet=list(sheets), **keys)


def test_a_fit_warns_where_one_sexs_table_stands_for_both(tmp_path):
    by_sex = pl.DataFrame({"sex": ["female", "male"], "value": [15, 15]})
    with pytest.warns(UserWarning, match="stands for both, but its file's name says 'men'"):
        fit_population([saved(tmp_path, "men.csv"), by_sex])


def test_import_shows_how_to_name_a_workbook_with_a_sheet_for_each_sex(workbook, tmp_path):
    with pytest.raises(InputError, match=r"needs no import.*sheet: \[Males, Females\]"):
        import_files([workbook(Males=MEN, Females=WOMEN)], tmp_path / "town")


def town(people, **keys):
    population = {"people": people, "mortality": {"value": 0, "unit": "probability"}}
    return {"model": "individual", "start": 2025, "years": 1, "closed": True, "population": population, **keys}


def by_sex(run):
    people = run.table("population").group_by("sex").agg(pl.col("people").sum().round())
    return {sex: number for sex, number in people.rows() if number}


@pytest.fixture(scope="module")
def census(workbook):
    men, women = [["0-39", 5200], ["40-79", 4300]], [["0-39", 5000], ["40-79", 5500]]
    return workbook(Males=[["Population by age, males"], [], HEAD, *men], Females=[HEAD, *women])


def test_a_run_of_the_mens_sheet_has_no_women_and_says_so(census):
    with pytest.warns(UserWarning, match="all taken as male"):
        run = microsim.run(town({"file": census, "sheet": "Males"}), out=False)
    assert by_sex(run) == {"male": 9500}
    assert len(run.manifest["warnings"]) == 1


def test_a_run_of_both_sheets_has_each_sexs_own_people(census):
    run = microsim.run(town({"file": census, "sheet": ["Males", "Females"]}), out=False)
    assert by_sex(run) == {"male": 9500, "female": 10_500}


def test_a_run_folder_holds_every_joined_file_and_repeats(tmp_path):
    files = [saved(tmp_path, "men.csv"), saved(tmp_path, "women.csv", rows=WOMEN)]
    microsim.run(town({"file": files}), out=tmp_path / "run")
    for file in files:
        file.unlink()
    assert by_sex(microsim.run(tmp_path / "run", out=False)) == {"male": 30, "female": 70}


def test_a_plug_ins_table_gives_its_warning_and_is_kept_with_the_run(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(
        "import microsim\nclass Mine(microsim.Process):\n    dose: microsim.Table\n"
        "    def step(self, people, year):\n        self.dose.grid({'sex': ['female', 'male'], 'age': range(2)})\n"
    )
    arms = {"a": [{"mine": {"dose": (file := saved(tmp_path, "men.csv"))}}]}
    with pytest.warns(UserWarning, match="used for females too"):
        microsim.run(town([{"age": 1, "value": 50}], plugins=[plugin], arms=arms), out=tmp_path / "run")
    file.unlink()
    with pytest.warns(UserWarning, match="used for females too"):
        microsim.run(tmp_path / "run", out=False)


def test_draws_of_one_sexs_counts_leave_the_other_sex_with_none(census):
    people = {"file": census, "sheet": "Males", "scale": {"distribution": "uniform", "min": 1, "max": 2}}
    sampler = Sampler(load(town(people)))
    draws = Draws._of(sampler, sampler.sample(np.array([[0.25], [0.5]]), {}), 2, None)
    axes = AXES | {"age": range(80)}
    drawn = draws.grid(sampler.model.population.people, axes, additive=axes).values.sum(axis=2)
    assert drawn == pytest.approx(np.array([[0, 1.25], [0, 1.5]]) * 9500)
