"""Each layout, on a small file whose answers can be worked out by hand."""

import zipfile

import polars as pl
import pytest
import xlsxwriter

from microsim import InputError
from microsim.importers import Choices, import_files
from microsim.importers.files import Download
from microsim.importers.settling import finest
from microsim.scenario.documents import read_document


def bundle(done):
    return read_document(done["folder"] / f"{done['folder'].name}.yaml")


def test_a_life_table_has_each_sexs_rates_an_open_last_age_and_its_source(imported):
    done = imported("life-table.csv")
    assert done["life_table"].filter(age=100).rows() == [(100, None, "female", 0.4), (100, None, "male", 0.5)]
    assert done["life_expectancy"].filter(age=0, sex="male").select("year", "value").rows() == [(2015, 77.5)]
    entry = bundle(done)["life_table"]
    assert (entry["unit"], entry["evidence"]) == ("rate", "published")
    assert "Ruritania (life-table.csv); figures for 2015" in entry["source"]


def test_a_workbook_gives_the_same_tables_as_its_text(imported, samples, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"strings_to_numbers": True}) as book:
        book.add_worksheet("Contents").write(0, 0, "Contents")
        sheet = book.add_worksheet("Table 2")
        for line, row in Download(samples / "estimates.csv").page.rows():
            sheet.write_row(line - 1, 0, row)
    done = imported(tmp_path / "book.xlsx")
    assert done["people"].equals(imported("estimates.csv")["people"])
    assert "dropped the sheets Contents" in done["report"]


def test_estimates_are_for_scotland_unless_an_area_is_named_and_count_no_one_twice(imported):
    assert imported("estimates.csv")["people"]["value"].sum() == 2100
    assert imported("estimates.csv", area="glen")["people"]["value"].sum() == 210
    assert imported("estimates.csv", area="S12000099")["people"]["value"].sum() == 210


def test_a_projection_starts_at_its_base_year_or_follows_the_estimates(imported):
    alone, both = imported("projection.csv"), imported("projection.csv", "estimates.csv", start=2019)
    assert (bundle(alone)["year"], alone["people"]["value"].sum(), alone["projection"]["value"].sum()) == (
        2020,
        2120,
        2140,
    )
    assert (bundle(both)["year"], both["people"]["value"].sum(), both["projection"]["value"].sum()) == (
        2019,
        2100,
        4260,
    )


def test_births_keep_the_finest_ages_of_each_year_and_those_of_unstated_age(imported):
    done = imported("births.csv", "estimates.csv")
    assert done["births"].filter(year=2018).rows() == [(2018, 20, 24, 1000)]
    assert done["births"].filter(year=2019)["value"].to_list() == [6, 9, 0, 12, 3]
    # Twenty women of each age; half of each age's births are to those a year younger at the year's start.
    assert done["fertility"]["age"].to_list() == list(range(19, 25))
    assert done["fertility"]["value"].to_list() == pytest.approx([n / 40 for n in (6, 15, 9, 12, 15, 3)])
    assert bundle(done)["fertility"]["evidence"] == "estimated"


def test_deaths_over_exposures_are_a_life_table_pooled_from_100(imported):
    rates = imported("hmd-deaths.txt", "hmd-exposures.txt")["life_table"]
    assert rates.select("age", "age_end", "value").rows() == [(0, 99, 0.008), (0, 99, 0.012), *[(100, None, 0.5)] * 2]


def test_the_uns_thousands_periods_and_abridged_ages_are_spelt_out(imported):
    assert imported("wpp-population.csv", area="Ruritania")["people"]["value"].to_list() == [1250, 1500, 750, 500]
    done = imported("wpp-indicators.csv", "wpp-mx.csv")
    assert done["total_fertility"].rows() == [(year, 1.75 if year < 2020 else 1.5) for year in range(2015, 2025)]
    assert done["male_births"]["value"][[0, -1]].to_list() == pytest.approx([105 / 205, 105.5 / 205.5])
    bands = done["life_table"].filter(year=2019, sex="male").select("age", "age_end")
    assert bands.rows() == [(0, 0), (1, 4), (5, 9), (10, None)]


def test_gbd_rates_are_per_head_at_the_finest_ages_plain_or_zipped(imported, samples, tmp_path):
    with zipfile.ZipFile(tmp_path / "gbd.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(samples / "gbd.csv", "../../gbd.csv")
        archive.writestr("citation.txt", "Cite data included in this download:\nThe GBD Network.")
    for done in (imported("gbd.csv"), imported(tmp_path / "gbd.zip")):
        assert done["incidence"].rows() == [(0, 19, 0.0001), (20, 49, 0.001), (50, None, 0.004)]
        assert done["mortality"]["value"].to_list() == [0, 0.000015, 0.00005]
        assert done["incidence_with_limits"].row(0)[-2:] == (0.00008, 0.00012)
        assert bundle(done)["incidence_among"] == "everyone"
    assert bundle(done)["incidence"]["source"].startswith("The GBD Network")


def test_a_cancer_of_one_sex_is_zero_for_the_other(imported):
    rates = imported("cancer.csv", cause="C61")["incidence"]
    assert rates.filter(sex="male")["value"].to_list() == [0, 0.001505, 0.008]
    assert rates.filter(sex="female")["value"].to_list() == [0, 0, 0]
    assert imported("cancer.csv", cause="stomach")["cancer_registrations"]["value"].sum() == 12


def test_a_smoking_survey_keeps_its_limits_and_says_what_it_assumes_of_children(imported):
    done = imported("smoking.csv")
    assert done["survey"].filter(level="current").row(0) == (2019, 18, 64, "current", 0.2, 0.185, 0.215)
    assert done["prevalence"].filter(age=0).rows() == [(0, 17, "current", 0), (0, 17, "ex", 0), (0, 17, "never", 1)]
    assert "no one under 18" in done["report"]


def test_groups_are_numbered_from_the_most_deprived(imported):
    assert imported("survey.csv")["survey"].select("group", "value").rows() == [(1, 0.35), (2, 0.28), (3, 0.21)]


def test_health_gps_mortality_is_case_fatality_and_each_sex_keeps_its_curve(imported):
    done = imported("healthgps.csv", "male_gout_bmi.csv", "female_gout_bmi.csv", "disease/gout_diabetes.csv")
    assert done["case_fatality"]["value"].to_list() == [0.75, 1.25]
    assert done["risk_from_bmi"]["dose"].to_list() == [20, 25, 30] * 2
    assert done["risk_from_bmi"]["value"].to_list() == [1, 3, 3, 1, 1.5, 2]
    assert set(bundle(done)["relative_risks"]) == {"bmi", "diabetes"}


def test_dynamo_codes_men_as_0_and_its_levels_can_be_named(imported):
    shares = imported("prevalence.xml", levels={"1": "never", "2": "current"})["prevalence"]
    assert shares.filter(level="current").rows() == [
        (95, None, "female", "current", 0.1),
        (95, None, "male", "current", 0.3),
    ]


def test_dynamos_risk_of_death_is_written_as_one_for_all_causes(imported, tmp_path):
    rows = "".join(f"<r><age>95</age><sex>0</sex><cat>{n}</cat><value>{n}</value></r>" for n in (1, 2))
    (file := tmp_path / "death.xml").write_text(f"<relrisksfordeath_categorical>{rows}</relrisksfordeath_categorical>")
    done = imported(file)
    assert list(bundle(done)) == ["all_cause_mortality_risk"]
    assert done["all_cause_mortality_risk"]["value"].to_list() == [1, 2]
    assert "deaths from all causes" in done["report"]


def test_a_workbooks_text_follows_the_decimal_flag_or_is_said_to_be_ambiguous(tmp_path):
    names = ["LocID", "Location", "Variant", "Time", "AgeGrp", "PopMale", "PopFemale"]
    rows = [names, [1, "A", "Medium", 2020, "0+", "1.250", 1.125]]
    with xlsxwriter.Workbook(file := tmp_path / "un.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    done = import_files([file], tmp_path / "comma", Choices(decimal=","))
    assert pl.read_csv(done.tables[0])["value"].to_list() == [1125, 1_250_000]
    with pytest.warns(UserWarning, match="'1.250' could be 1250 .*`--decimal"):
        import_files([file], tmp_path / "unsaid")


def test_the_finest_bands_never_leave_out_an_age_to_gain_detail():
    assert finest(((0, 4), (0, 9), (1, 1), (2, 2), (3, 3), (5, 9))) == ((0, 4), (5, 9))


@pytest.mark.parametrize(
    ("name", "old", "new", "choices", "message"),
    [
        (
            "estimates.csv",
            "800,200,300,300",
            "800,200,390,300",
            {},
            "line 4: This total is 900, but its parts add up to 990",
        ),
        ("projection.csv", "0-49,500,505\n", "", {}, "line 3: This total is 810, but its parts add up to 310"),
        ("projection.csv", "", "", {"start": 1990}, "no counts for 1990"),
        ("life-table.csv", "Females", "Others", {}, "does not say which years, sexes and ages"),
        ("life-table.csv", "0.008", "0.0o8", {}, "line 5: '0.0o8' .* is not a number"),
        ("life-table.csv", "", "", {"area": "Wales"}, "--where names 'area', which no file has"),
        ("life-table.csv", "", "", {"year": 1990}, "No row has year '1990'. It has: 2015"),
        ("life-table.csv", "", "", {"start": 2015}, "no file has counts of people"),
        ("hmd-deaths.txt", "period", "cohort", {}, "follows cohorts"),
        ("wpp-population.csv", "", "", {}, "2 values of area.*Elbonia; Ruritania"),
        ("wpp-population.csv", "", "", {"area": "Ruritani"}, "Did you mean 'ruritania'"),
        ("wpp-mx.csv", "10+", "05-Sep", {}, "line 5: '05-Sep' cannot be read as age"),
        ("wpp-mx.csv", ",0.02,0.01", ",0.02", {}, "line 5: This row's cells do not line up"),
        ("gbd.csv", "year,", "year_start,", {}, "changes between two years"),
        ("gbd.csv", "cause_name", "cause_id", {}, "no names for cause"),
        ("gbd.csv", "20+ years", "50+ years", {}, "line 5: This is a second figure"),
        ("gbd.csv", ",400,", ",-400,", {}, "line 4: The value -400 is impossible"),
        ("survey.csv", "-Most deprived", "", {}, "which end of the scale"),
        ("survey.csv", ",35,", ",350,", {}, "The value 350 is impossible"),
        ("prevalence.xml", "<sex>1", "<sex>2", {}, "line 5: '2' cannot be read as sex"),
        ("prevalence.xml", "</riskfactorprevalences_categorical>", "", {}, "The XML is damaged"),
        ("prevalence.xml", "", "", {"levels": {"3": "ex"}}, "--level names '3'"),
        ("healthgps.csv", "gender", "colour", {}, "not a layout"),
    ],
)
def test_what_cannot_be_trusted_is_refused_with_its_reason(
    imported, samples, tmp_path, name, old, new, choices, message
):
    (tmp_path / name).write_text((samples / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        imported(tmp_path / name, **choices)


def test_two_files_that_give_the_same_figures_are_refused(imported):
    with pytest.raises(InputError, match="both give `life_table`"):
        imported("life-table.csv", "wpp-mx.csv")


def test_a_withheld_value_is_left_out_and_reported_and_never_becomes_zero(imported, samples, tmp_path):
    (tmp_path / "mx.csv").write_text((samples / "wpp-mx.csv").read_text().replace("0.0003", ".."))
    done = imported(tmp_path / "mx.csv", year=2015)
    assert done["life_table"].filter(age=5)["sex"].to_list() == ["female"]
    assert "withheld values, the first on line 4" in done["report"]
    assert "missing, first at age 5" in done["report"]
