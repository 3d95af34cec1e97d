"""Random dialects read back unchanged; damaged and outsize files get a message."""

import csv
import gzip
import io
import zipfile
from contextlib import suppress

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from microsim.errors import InputError
from microsim.fit import fit_incidence
from microsim.tables import SEXES, Table, limits, read_table
from microsim.tables.workbook import Workbook

AXES = {"age": range(10), "sex": SEXES}
ROWS = [["age", "sex", "value"], ["0-4", "F", 1.5], ["0-4", "M", 2.5], ["5+", "F", 3.5], ["5+", "M", 4.5]]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
VALUES = [[1.5, 2.5]] * 5 + [[3.5, 4.5]] * 5


@settings(max_examples=120)
@given(st.data())
def test_a_table_in_a_random_dialect_reads_back_unchanged(write, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    cents = data.draw(st.lists(st.integers(0, 10**10), min_size=4, max_size=4))
    marks = str.maketrans(",.", pick(",.", ".,", " ,", " .", "'.", "\u00a0,"))
    grouping, case, pad = pick(",", ""), pick(str, str.upper, str.title), pick("", " ")
    ages = pick(("0-4", "5+"), ("0–4", "5 and over"), ("<5", "5 plus"), ("0 to 4", ">=5"))
    sexes = pick(("F", "M"), ("women", "men"), ("females", "males"))
    cells = [format(cent / 100, f"{grouping}.2f").translate(marks) for cent in cents]
    header, rows = pick(
        (["age", "sex", "value"], [[ages[i // 2], sexes[i % 2], cell] for i, cell in enumerate(cells)]),
        (["age", *sexes], [[ages[0], *cells[:2]], [ages[1], *cells[2:]]]),
        (["sex", *ages], [[sexes[0], *cells[::2]], [sexes[1], *cells[1::2]]]),
    )
    order = data.draw(st.permutations(range(3)))
    table = [[pad + case(row[i]) + pad for i in order] for row in (header, *data.draw(st.permutations(rows)))]
    table.insert(pick(0, 1, 2), pick([], ["", "", ""]))
    titles = pick([], [["Table 2; deaths, by age"]], [["Deaths"], ["Year", "2016"], []])
    notes = pick([], [["Source: Côte registry, 2020"]], [[], ["Notes"], ["1. Figures may be revised later."]])
    out = io.StringIO()
    dialect = {"delimiter": pick(*",;\t|"), "lineterminator": pick("\n", "\r\n", "\r"), "quoting": pick(0, 1)}
    csv.writer(out, **dialect).writerows(titles + table + notes)
    path = write(out.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    assert Table(file=path).grid(AXES).values[4:6].ravel().tolist() == [cent / 100 for cent in cents]


@pytest.fixture(scope="module")
def sound_files(workbook):
    parquet = io.BytesIO()
    pl.DataFrame(ROWS[1:], schema=ROWS[0], orient="row").write_parquet(parquet)
    return {
        "csv": TEXT.encode(),
        "utf-16": TEXT.encode("utf-16"),
        "parquet": parquet.getvalue(),
        "gzip": gzip.compress(TEXT.encode(), mtime=0),
        "xlsx": workbook(Data=ROWS).read_bytes(),
    }


@pytest.mark.parametrize("kind", ["csv", "utf-16", "parquet", "gzip", "xlsx"])
@settings(max_examples=50)
@given(st.floats(0, 1), st.sampled_from([0, 1, 3, 10**6]), st.binary(max_size=3))
def test_a_damaged_file_gives_a_table_or_a_message(write, sound_files, kind, share, lost, noise):
    data = sound_files[kind]
    at = int(share * len(data))
    table = Table(file=write(data[:at] + noise + data[at + lost :]))
    with suppress(InputError):
        table.frame()
    try:
        values = table.grid(AXES).values.tolist()
    except InputError as error:
        assert error.place.file == table.file and error.cure
    else:
        # Only a checksum can tell a changed digit from a true one.
        assert values == VALUES or kind not in ("gzip", "xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("age,value\n", "no rows"),
        ("0,1\n1,2\n", "no column names"),
        (TEXT[:-5], "line 5: This row has 2 of the 3 cells"),
        (TEXT + "5", "line 6: This row has 1 of the 3 cells"),
        (TEXT.replace("2.5", "2,5"), "line 3: This row has more cells"),
        (TEXT.replace("2.5", '"2.5'), "line 3: A quotation mark"),
        ('age,note,value\n0,"a,1\n1,b,2\n2,c",3\n', "line 2: A quotation mark"),
        ("level,value\ncurrent,2\nex,twice\n", "line 3: 'twice'"),
        ("level,value\ncurrent,2\nex\n", "line 3: This row has 1 of the 2 cells"),
        ("level,value\ncurrent,2\nheavy daily smoker,twice\n", "line 3: 'twice'"),
        ("age,value,value\n0,1,2\n", "Two columns"),
        ("<!DOCTYPE html><p>Not found", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0 and no more", "workbook is damaged"),
    ],
)
def test_a_broken_file_is_refused_for_its_own_reason(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(content))


def test_a_missing_file_a_folder_and_an_unknown_option_are_refused(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a file"):
        read_table(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'sheet'"):
        read_table(tmp_path, shet=1)


def test_files_over_the_size_limit_are_refused_packed_or_not(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 10_001)
    for content, verb in (
        ("1" * 10_001, "holds"),
        (gzip.compress(b"1" * 10_001), "unpacks"),
        (packed.getvalue(), "unpacks"),
    ):
        with pytest.raises(InputError, match=f"{verb} .*more than the limit"):
            read_table(write(content))


def test_too_many_cells_are_refused_in_text_and_parquet(write, sound_files, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 11)
    for kind in ("csv", "parquet"):
        with pytest.raises(InputError, match="limit of 11 cells"):
            read_table(write(sound_files[kind]))


def test_one_far_off_cell_in_a_workbook_is_refused_before_it_is_laid_out(write):
    with xlsxwriter.Workbook(path := write(b"", ".xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "value")
        sheet.write(60_000, 1_000, 1)
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read_table(path)


def test_an_old_workbook_reads_and_a_cell_damaged_into_the_far_corner_does_not_abort_python(shared_data, write):
    path = shared_data / "demography/publisher/singleyearlifetablesscotland1.xls"
    book = Workbook(data := path.read_bytes(), str(path))
    assert any("qx" in row for row in book.cells(book.names[-1]).rows())
    at = data.index(b"\x03\x02\x0e\x00", len(data) // 2) + 4  # a NUMBER record, whose row and column come first
    with pytest.raises(InputError, match="damaged"):
        read_table(write(data[:at] + b"\xff" * 4 + data[at + 4 :], ".xls"))


def test_a_missing_file_that_no_scenario_names_is_not_given_a_key():
    with pytest.raises(InputError, match=r"^There is no file 'absent\.csv'"):
        read_table("absent.csv")
    with pytest.raises(InputError, match=r"^There is no file 'absent\.csv'"):
        fit_incidence("absent.csv")
