"""R and pandas write row names first, under no heading. They may be a key, or mean nothing."""

import pandas as pd
import polars as pl
import pytest

from microsim.errors import InputError
from microsim.tables import SEXES, Table, read_table

AXES = {"age": range(64, 66), "sex": SEXES}
EXPECTED = [[1, 2], [3, 4]]
ROWS = ["0-64,female,1", "0-64,male,2", "65+,female,3", "65+,male,4"]


def values(source, axes=AXES, **keys):
    return Table(file=source, **keys).grid(axes).values.tolist()


def with_names(*names, heading=""):
    return f"{heading},age,sex,value\n" + "".join(f"{name},{row}\n" for name, row in zip(names, ROWS, strict=True))


FORMS = {
    "R's numbers": with_names('"1"', '"2"', '"3"', '"4"', heading='""'),
    "rows kept from a longer table": with_names(7, 12, 40, 41),
    "rows whose numbers look like years": with_names(2016, 2017, 2018, 2019),
    "frames joined in pandas": with_names(0, 1, 0, 1),
    "rows copied in R": with_names(1, 1.1, 2, 2.1),
    "names made by R's split": with_names("female.0-64", "male.0-64", "female.65+", "male.65+"),
    "names and numbers from R's rbind": with_names("female.1", "male.2", "female.3", "male.4"),
    "a copy of a key": with_names("female", "male", "female", "male"),
    "read and saved again by pandas": with_names("0,0", "1,1", "2,2", "3,3", heading=",Unnamed: 0"),
    "read and saved again by readr": with_names(1, 2, 3, 4, heading="...1"),
    "R's write.table": '"age" "female" "male"\n"1" "0-64" 1 2\n"2" "65+" 3 4\n',
    "R's write.table with ages": '"female"\t"male"\n"0-64"\t1\t2\n"65+"\t3\t4\n',
    "ages": ",female,male\n0-64,1,2\n65+,3,4\nTotal,4,6\n",
    "sexes": '"","0-64","65+"\n"Women",1,3\n"Men",2,4\n',
    "sexes twice over": ",age,value\nF,0-64,1\nM,0-64,2\nF,65+,3\nM,65+,4\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_row_names_are_read_as_the_key_that_they_are_or_dropped_if_they_add_nothing(write, form):
    assert values(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("heading", ['"","x"', ",0", ",deaths"])
def test_a_named_vector_or_a_series_keeps_its_first_row(write, heading):
    assert values(write(f"{heading}\nfemale,1.5\nmale,2\n"), {"sex": SEXES}) == [1.5, 2]
    assert values(
        write(f"{heading}\nex,1.5\nnever,2\n"), {"level": ["ex", "never"]}, columns={"column_1": "level"}
    ) == [
        1.5,
        2,
    ]


def test_years_as_row_names_are_years(write):
    axes = {"year": range(2016, 2018), "sex": SEXES}
    assert values(write(",female,male\n2016,1,2\n2017,3,4\n"), axes) == EXPECTED
    assert read_table(write(with_names(2016, 2016, 2016, 2016)))["year"].to_list() == [2016] * 4


def test_lone_numbers_that_tell_rows_apart_are_not_guessed_to_be_ages(write):
    path = write(",female,male\n64,1,2\n65,3,4\n")
    with pytest.raises(InputError, match=r"taken for row numbers.*column_1: age"):
        values(path)
    assert values(path, columns={"column_1": "age"}) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        with_names(*["Fife"] * 4),
        with_names(1, 1, 1, 1),
        with_names(0.25, 0.5, 0.75, 0.9),
        with_names("never", "ex", "current", "heavy"),
        ",sex,value\n1,female,1\n1,male,2\n2,female,3\n2,male,4\n",
        ",value\n65,0.1\n",
        ",value\n0-24,1\n25-29,1.2\n30+,2\n",
    ],
)
def test_row_names_that_may_carry_meaning_are_never_dropped(write, text):
    with pytest.raises(InputError, match=r"Column 1 has no name, and holds .*column_1"):
        read_table(write(text))


def test_an_index_with_no_name_reads_alike_from_a_frame_and_from_its_files(write):
    frame = pd.DataFrame({"female": [1, 3], "male": [2, 4]}, index=["0-64", "65+"])
    stored = pl.DataFrame({"female": [1, 3], "male": [2, 4], "__index_level_0__": ["0-64", "65+"]})
    stored.write_parquet(parquet := write(b"", ".parquet"))
    assert values(frame) == values(write(frame.to_csv())) == values(parquet) == EXPECTED
    assert values(frame.stack().to_frame("value")) == EXPECTED


def test_a_column_of_words_called_line_is_not_mistaken_for_line_numbers(write):
    with pytest.raises(InputError, match="'line' is kept for line numbers"):
        read_table(write("line,value\nfirst,0.5\n"))
