"""Numbers typed as text, in formats that can also store them as numbers."""

import warnings
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import microsim
from microsim import InputError, Table
from microsim.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TYPED = ["12.500", "13.251", "980"]


@pytest.fixture(params=["workbook", "parquet", "polars", "pandas", "rows"])
def column(request, workbook, write):
    """Makes a source whose one column holds these cells."""

    def column(cells, name="value"):
        if request.param == "workbook":
            return workbook(Data=[[name], *([cell] for cell in cells)])
        if request.param == "parquet":
            pl.DataFrame({name: cells}).write_parquet(path := write(b"", ".parquet"))
            return path
        frame = {"polars": pl.DataFrame, "pandas": pd.DataFrame}.get(request.param)
        return frame({name: cells}) if frame else [{name: cell} for cell in cells]

    return column


def values(source, **keys):
    return read_table(source, **keys)["value"].to_list()


def test_points_in_text_mark_thousands_where_the_decimal_is_a_comma(column):
    assert values(column(TYPED), decimal=",") == [12500, 13251, 980]
    assert values(column(TYPED), decimal=".") == [12.5, 13.251, 980]


def test_stored_numbers_stay_as_they_are_whatever_the_decimal(column):
    assert values(column([13.251, 0.5]), decimal=",") == values(column([13.251, 0.5])) == [13.251, 0.5]


def test_text_that_could_be_either_is_said_to_be_ambiguous(column):
    with pytest.warns(UserWarning, match=r"'12.500' could be 12500 or a number near 12. That is ambiguous.*`decimal"):
        assert values(column(TYPED)) == [12.5, 13.251, 980]


@pytest.mark.parametrize(("other", "first"), [("0.25", 12.5), ("0,25", 12500), ("1.250.000", 12500)])
def test_other_text_in_the_column_settles_the_mark(column, other, first):
    assert values(column(["12.500", other]))[0] == first


def test_text_that_contradicts_the_declared_mark_is_refused(column):
    with pytest.raises(InputError, match=r"'0.25' in column 'value' is not a number. Correct the cell, or `decimal`"):
        values(column(["12.500", "0.25"]), decimal=",")


def test_doses_follow_the_declared_mark(column, write):
    assert Table(file=write("dose;value\n22,5;1\n1.500;2\n"), decimal=",").labels("dose") == ("22.5", "1500")
    assert read_table(column(["1.500", "20"], "dose"), decimal=",")["dose"].to_list() == [1500, 20]


def test_the_same_digits_as_text_a_number_and_a_formula_are_told_apart(write):
    with xlsxwriter.Workbook(path := write(b"", ".xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["value", 1.234])
        sheet.write_formula(2, 0, '=TEXT(1234, "#.###")', None, "1.234 ")
    assert values(path, decimal=",") == [1.234, 1234]
    rows = [{"value": cell} for cell in ("1.234", 1.234, Decimal("1.234"))]
    assert values(pd.DataFrame(rows), decimal=",") == values(rows, decimal=",") == [1234, 1.234, 1.234]


def test_labels_that_look_like_numbers_are_unchanged(workbook):
    path = workbook(Data=[["code", "value"], ["250.001", 1], ["E11.9", 2], ["E10.1", 3]])
    assert read_table(path)["code"].to_list() == ["250.001", "E11.9", "E10.1"]
    assert values(path, where={"code": "250.001"}) == [1]


def town(people):
    population = {"people": people, "mortality": {"value": 0, "unit": "probability"}}
    return {"model": "individual", "start": 2025, "years": 1, "closed": True, "population": population}


def people_in(run):
    return run.table("population")["people"].sum()


def test_a_town_typed_with_points_for_thousands_has_all_its_people(workbook):
    rows = [["0-39", "F", "12.500"], ["0-39", "M", "13.250"], ["40-79", "F", "11.750"], ["40-79", "M", "10.500"]]
    path = workbook(People=[["age", "sex", "value"], *rows])
    assert people_in(microsim.run(town({"file": path, "decimal": ","}), out=False)) == pytest.approx(48_000)


def test_a_run_folder_repeats_a_frame_of_text_and_numbers(tmp_path):
    frame = pd.DataFrame({"age": ["0-39", "40-79"], "value": ["2.000", 100.125]})
    with warnings.catch_warnings(action="ignore"):
        first = microsim.run(town({"file": frame, "decimal": ","}), out=tmp_path / "run")
        assert people_in(microsim.run(tmp_path / "run", out=False)) == people_in(first) == pytest.approx(2100.125)
