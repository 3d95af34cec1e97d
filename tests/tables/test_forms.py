"""One table, saved in every way that modellers save them."""

import gzip
from datetime import date

import pandas as pd
import polars as pl
import pytest

from microsim.errors import InputError
from microsim.tables import SEXES, Table, read_table, read_text
from microsim.tables.keys import OPEN, band_of

PLAIN = "age,sex,value\n0-4,female,1234.5\n0-4,male,2\n5+,female,0.25\n5+,male,40000\n"
ROWS = [["age", "sex", "value"], ["0-4", "F", 1234.5], ["0-4", "M", 2], ["5+", "F", 0.25], ["5+", "M", 40000]]
EXPECTED = [[1234.5, 2], [0.25, 40000]]


def values(source, **keys):
    return Table(file=source, **keys).grid({"age": range(4, 6), "sex": SEXES}).values.tolist()


FORMS = {
    "plain": PLAIN,
    "utf-8 with a mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "windows-1252": PLAIN.replace("-", "–").encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "aligned with spaces": "Deaths, all causes\n\n" + PLAIN.replace(",", "    "),
    "excel's hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": PLAIN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"').replace("40000", '"40,000"'),
    "thousands by points": PLAIN.replace(",", ";").replace(".", ",").replace("40000", "40.000"),
    "thousands by spaces": PLAIN.replace("1234", "1\u202f234").replace("40000", "40 000"),
    "currency and exponents": PLAIN.replace("1234.5", "£1234.5").replace("40000", "4E+04"),
    "titles": "Table 1: deaths by year, age, sex\nYear,2016\n\n" + PLAIN,
    "notes": PLAIN + "Source: a registry, 2020\n\nNotes\n1,Figures are all provisional\n© Crown copyright\n",
    "comments": "# made by a script\n" + PLAIN.replace("5+,f", "# older\n5+,f"),
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,\n" for line in PLAIN.splitlines()),
    "case and spaces": PLAIN.upper().replace(",", " ,\u00a0 "),
    "quoted and padded": "".join('"' + line.replace(",", '" , "') + '"\n' for line in PLAIN.splitlines()),
    "repeated header": PLAIN.replace("5+,f", "age,sex,value\n5+,f"),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(PLAIN.splitlines())),
    "other names": PLAIN.replace("age,sex,value", "Age group [note 1],Gender,Deaths"),
    "men and women": PLAIN.replace("female", "Women").replace("male", "Men"),
    "males and females": PLAIN.replace("male", "males"),
    "total rows": PLAIN + "0-4,Persons,1236.5\nAll ages,female,1234.75\nTotal,,41236.75\n",
    "a sum of every column": "age,age_end,sex,value\n0,4,F,1234.5\n0,4,M,2\n5,,F,.25\n5,,M,4e4\nTotal,8,,41236.75",
    "a row of units": PLAIN.replace("value\n", "value\n(years),,number\n"),
    "a key with only totals": "group," + PLAIN.strip().replace("\n", "\nAll,"),
    "a column for each sex": "age,Males,Females,Persons\n0-4,2,1234.5,1236.5\n5+,40000,0.25,40000.25\n",
    "a column for each age": "sex,All ages,Under 5,5 and over\nF,1234.75,1234.5,0.25\nM,40002,2,40000\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_alike_however_it_was_saved(write, form):
    assert values(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("header", ["sex,2016,2017", "sex,X2016,X2017", "Sex,mid-2016,mid-2017"])
def test_a_column_for_each_year_becomes_rows(write, header):
    frame = read_table(write(f"Population\n{header}\nF,1,2\n"))
    assert frame.select("year", "value", "line").rows() == [(2016, 1, 3), (2017, 2, 3)]


def test_across_names_the_key_of_other_wide_tables(write):
    table = Table(file=write("age,never,current\n0+,0.75,0.25\n"), across="level")
    assert table.grid({"age": range(1), "level": ["never", "current"]}).values.tolist() == [[0.75, 0.25]]


@pytest.mark.parametrize(
    ("texts", "band"),
    [
        (["0-4", "0–4", "0 to 4", "00-04", "Aged 0 - 4 years", "<5", "under 5", "≤4", "[0,5)", "age_0_to_4"], (0, 4)),
        (["<1", "Under 1 year"], (0, 0)),
        (["90+", "90 +", "90 and over", "90 or older", "≥90", "90 plus", "90 years & over"], (90, OPEN)),
        (["7", "7.0", "Age 7"], (7, None)),
        ([">90", "over 90", "7.5", "-1", "unknown", "2016/17"], None),
    ],
)
def test_bands_are_read_as_the_field_writes_them(texts, band):
    assert [band_of(text) for text in texts] == [band] * len(texts)


@pytest.mark.parametrize("keys", [{}, {"per": 100}])
def test_a_per_cent_sign_divides_by_100_once(write, keys):
    assert values(write("sex;value\nF;12,5 %\nM;50%\n"), **keys) == [[0.125, 0.5]] * 2


def test_columns_where_and_ignore_cut_a_publishers_file_down(write):
    path = write("Place,Who,Flag,N\nFife,F,a,1\nFife,M,b,2\nMoray,F,a,3\nMoray,M,a,4\n")
    assert values(path, columns={"who": "sex"}, where={"place": "moray"}, ignore="flag") == [[3, 4]] * 2
    with pytest.raises(InputError, match="no row whose place is 'Murray'"):
        values(path, where={"place": "Murray"})
    with pytest.raises(InputError, match="Did you mean 'flag'"):
        values(path, ignore=["flags"])


def test_columns_that_differ_only_in_case_can_be_renamed(write):
    assert read_table(write("age,lx,Lx\n0,10,9\n"), columns={"Lx": "lived"}).select("lx", "lived").row(0) == (10, 9)


def test_header_and_last_line_choose_among_stacked_tables(write):
    path = write("sex,value\nF,1\nM,2\n\nsex,rate\nF,3\nM,4\n")
    assert (values(path, last_line=3)[0], values(path, header=5)[0]) == ([1, 2], [3, 4])
    with pytest.raises(InputError):
        values(path)


def test_frames_parquet_and_rows_read_like_text(write):
    frame = pl.DataFrame(ROWS[1:], schema=ROWS[0], orient="row")
    frame.write_parquet(path := write(b"", ".parquet"))
    indexed = pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index(["age", "sex"])
    assert values(path) == values(frame) == values(frame.lazy()) == values(indexed) == EXPECTED
    assert read_table(frame).equals(read_table(indexed)) and read_table(frame).equals(read_table(frame.to_dicts()))


def test_a_pandas_column_with_an_open_end_is_still_whole_numbers():
    frame = pd.DataFrame({"age": [0, 5], "age_end": [4, None], "value": [1, 2]})
    assert read_table(frame).select("age", "age_end").rows() == [(0, 4), (5, None)]
    assert Table.model_validate(frame).rows[1] == {"age": 5, "age_end": None, "value": 2}


def test_the_only_sheet_with_figures_is_found_and_others_are_chosen(workbook):
    assert values(workbook(Notes=[["About these figures"]], Data=[["A title"], [], *ROWS])) == EXPECTED
    path = workbook(First=[["value"], [1]], Second=ROWS)
    assert values(path, sheet="second") == values(path, sheet=2) == EXPECTED
    with pytest.raises(InputError, match="`sheet`: First, Second"):
        values(path)


def test_excel_keeps_every_digit_of_a_small_rate(workbook):
    assert values(workbook(Data=[["value"], [1.23456789012e-8]]))[0][0] == 1.23456789012e-8


def test_an_error_in_a_workbook_names_its_sheet_and_row(workbook):
    with pytest.raises(InputError, match=r"line 4, sheet 'Data': .* turned into a date"):
        values(workbook(Data=[[], ["age", "value"], ["0-4", 1], [date(2020, 9, 5), 2]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_scenario_text_reads_alike_in_any_encoding(write, encoding):
    assert read_text(write("title: Côte – £5\r\nyears: 2\r\n".encode(encoding))) == "title: Côte – £5\nyears: 2\n"


def test_the_mortality_databases_text_file_reads_as_it_is(shared_data):
    path = shared_data / "demography/publisher/hmd-scotland-Deaths_1x1.txt"
    lines = [line.split() for line in path.read_text().splitlines()[3:]]
    by_sex = sum(float(line[2]) + float(line[3]) for line in lines)
    assert read_table(path)["value"].sum() == pytest.approx(by_sex, rel=1e-12)
