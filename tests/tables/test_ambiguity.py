"""Whatever could be read two ways is refused, and the key that the message names settles it."""

import pytest

from microsim.errors import InputError
from microsim.tables import SEXES, Table, read_table

SEX, GROUP, AGE = {"sex": SEXES}, {"group": ["1", "2", "3"]}, {"age": range(4, 6)}
SCALE = "imd,value\n1,10\n2,20\n3,40\n"

CASES = {
    "sex as 1 and 2": ("sex,value\n1,5\n2,6\n", SEX, {}, {"recode": {"sex": {1: "male", 2: "female"}}}, [6, 5]),
    "a scale from the most deprived": (SCALE, GROUP, {"columns": {"imd": "group"}}, {"most_deprived": 1}, [10, 20, 40]),
    "a scale from the least": (SCALE, GROUP, {"columns": {"imd": "group"}}, {"most_deprived": 3}, [40, 20, 10]),
    "1,234 as thousands": ('sex,value\nF,"1,234"\nM,5\n', SEX, {}, {"decimal": "."}, [1234, 5]),
    "1,234 as a decimal": ("sex;value\nF;1,234\nM;5\n", SEX, {}, {"decimal": ","}, [1.234, 5]),
    "1.234 as thousands": ("sex;value\nF;1.234\nM;5\n", SEX, {}, {"decimal": ","}, [1234, 5]),
    "a band as a date": ("age,value\n0-4,1\n05-Sep,2\n", AGE, {}, {"recode": {"age": {"05-Sep": "5-9"}}}, [1, 2]),
    "two dots": ("sex,value\nF,1\nM,..\n", SEX, {}, {"suppressed": 0}, [1, 0]),
    "an x": ("sex,value\nF,x\nM,1\n", SEX, {}, {"suppressed": 2.5}, [2.5, 1]),
    "a star": ("sex,value\nF,1\nM,*\n", SEX, {}, {"suppressed": 0}, [1, 0]),
    "an empty cell": ("sex,value\nF,1\nM,\n", SEX, {}, {"suppressed": 0}, [1, 0]),
    "a withheld year": (
        "year,value\n2016,1\n2017,:\n2018,3\n",
        {"year": range(2016, 2019)},
        {"between_years": "interpolate"},
        {"suppressed": "missing"},
        [1, 2, 3],
    ),
    "a unit in the heading": ('sex,"Rate per 1,000"\nF,1\nM,2\n', SEX, {}, {"per": 1000}, [0.001, 0.002]),
    "a unit in the title": ("Per 100 000\nsex,value\nF,1\nM,2\n", SEX, {"unit": "rate"}, {"per": 1e5}, [1e-5, 2e-5]),
    "a huge rate": ("sex,value\nF,250\nM,2\n", SEX, {"unit": "rate"}, {"per": 1000}, [0.25, 0.002]),
    "some per cent signs": ("sex,value\nF,10%\nM,20\n", SEX, {}, {"per": 100}, [0.1, 0.2]),
    "groups as columns": ("sex,1,2,3\nall,4,5,6\n", GROUP, {}, {"across": "group"}, [4, 5, 6]),
    "a code page": (
        "group,value\nМосква,1\n".encode("cp1251"),
        {"group": ["Москва"]},
        {},
        {"encoding": "cp1251"},
        [1],
    ),
    "a total with no parts": (
        "year,sex,value\n2016,F,1\n2016,M,2\n2017,Persons,4\n",
        {"year": range(2016, 2017)} | SEX,
        {},
        {"where": {"year": 2016}},
        [[1, 2]],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_key_in_the_message_settles_the_doubt(write, case):
    text, axes, keys, cure, expected = CASES[case]
    path = write(text)
    with pytest.raises(InputError) as caught:
        Table(file=path, **keys).grid(axes)
    assert f"`{next(iter(cure))}" in caught.value.cure
    assert Table(file=path, **keys, **cure).grid(axes).values.tolist() == expected


def test_shares_that_sum_to_100_are_not_taken_for_shares_of_1(write):
    path, axes = write("level,value\nnever,75\ncurrent,25\n"), {"level": ["never", "current"]}
    with pytest.raises(InputError, match="per: 100"):
        Table(file=path).grid(axes, high=1)
    assert Table(file=path, per=100).grid(axes, high=1).values.tolist() == [0.75, 0.25]


def test_excels_per_cent_format_is_not_divided_by_100_twice(workbook):
    path = workbook(Data=[["sex", "Smokers (%)"], ["F", 0.12], ["M", 0.2]])
    with pytest.raises(InputError, match="per: 1`"):
        Table(file=path, per=100).grid(SEX)
    assert Table(file=path, per=1).grid(SEX).values.tolist() == [0.12, 0.2]


def test_labels_that_name_an_end_of_the_scale_settle_it(write):
    path = write("group,value\n1 - least deprived,10\n2,20\n3 (most deprived),40\n")
    assert Table(file=path).grid(GROUP).values.tolist() == [40, 20, 10]
    with pytest.raises(InputError, match="cannot be 1"):
        Table(file=path, most_deprived=1).grid(GROUP)


def test_a_total_under_the_countrys_name_is_not_counted_as_a_group(write):
    rows = [
        f"{name},{age},{(age + 1) * n}" for name, n in (("North", 1), ("South", 2), ("Land", 3)) for age in range(3)
    ]
    path = write("\n".join(["group,age,value", *rows]))

    def people(table):
        return table.grid({"age": range(3), "group": table.labels("group")}, additive=("age", "group")).values.sum()

    with pytest.raises(InputError, match="'Land' is the sum"):
        people(Table(file=path))
    assert people(Table(file=path, recode={"group": {"Land": "total"}})) == 18


def test_another_column_can_show_the_decimal_mark(write):
    assert read_table(write("sex;people;rate\nF;1.234;0,5\n")).select("people", "rate").row(0) == (1234, 0.5)


def test_two_decimal_marks_in_one_column_are_refused(write):
    with pytest.raises(InputError, match=r"line 3: '2,5' has a decimal comma, but '1.5' on line 2"):
        read_table(write("sex;value\nF;1.5\nM;2,5\n"))


@pytest.mark.parametrize(
    "text",
    [
        "to,sex,value\nex,F,1\nex,M,2\ncurrent,all,3\n",
        "stage,sex,value\nearly,F,1\nearly,M,2\nlate,all,3\n",
        "age,sex,value\n0-4,F,1\n0-4,M,2\n5+,all,3\n5+,M,4\n",
    ],
)
def test_a_row_for_both_sexes_is_never_dropped_unless_both_have_their_own(write, text):
    with pytest.raises(InputError, match="line 4: This row is a total"):
        read_table(write(text))


def test_a_column_for_one_sex_alone_does_not_stand_for_both_unasked(write):
    path, axes = write("age,Women\n0+,0.3\n"), {"age": range(1), "sex": ["female", "male"]}
    with pytest.raises(InputError, match="would stand for both sexes"):
        Table(file=path).grid(axes)
    assert Table(file=path, column="women").grid(axes).values.tolist() == [[0.3, 0.3]]
