import numpy as np
import polars as pl
import pytest
from scipy import stats

import microsim
from microsim.scenario import bundled

SHOWN = 6e-3  # three significant figures


def from_batches(run, arm, measure, *tests):
    """The baseline, the difference and its limits, straight from the Parquet file."""
    rows = pl.read_parquet(run.path / "batches.parquet").filter(pl.col("measure") == measure, *tests)
    base, own = (
        rows.filter(arm=name).group_by("batch").agg(pl.sum("value")).sort("batch")["value"]
        for name in ("baseline", arm)
    )
    scaled = ((own - base) * 16).to_numpy()
    variance, seen = stats.sem(scaled) ** 2, np.count_nonzero(scaled)
    if seen <= 10:  # three more events, as the methods say
        variance += 3 * ((scaled / 16) ** 2).sum() / seen
    return [base.sum(), scaled.mean(), *stats.t.interval(0.95, 15, scaled.mean(), variance**0.5)]


def test_the_page_opens_with_each_arms_effect_on_health_cost_and_inequality(show, smoking):
    report = show(smoking)
    card = report.page.locator('article[data-arm="no_smoking"]')
    assert card.locator("h4").all_text_contents() == ["Health", "Cost", "Inequality"]
    for entry in card.locator("[data-measure]").all():
        row = smoking.summary.filter(arm="no_smoking", measure=entry.get_attribute("data-measure")).row(0, named=True)
        half = 2.1314 * row["difference_se"]
        expected = (
            [row["difference"], row["difference"] - half, row["difference"] + half] if half else [row["difference"]]
        )
        assert report.numbers(entry.locator("dd").inner_text()) == pytest.approx(expected, rel=SHOWN)
        assert row["unit"] in entry.inner_text()
    inputs = report.page.locator("main > section").last
    assert "Assumed" in inputs.locator("summary").first.inner_text()
    assert "population.male_births" in inputs.inner_text()
    assert str(smoking.path.parent) not in report.page.content()


def test_filtered_numbers_and_downloads_match_the_parquet_tables(show, smoking):
    report = show(smoking)
    whole = smoking.summary.filter(arm="no_smoking", measure="deaths").row(0, named=True)
    limits = stats.t.interval(0.95, 15, whole["difference"], whole["difference_se"])
    expected = [*from_batches(smoking, "no_smoking", "deaths")[:2], *limits]
    assert report.table()["no_smoking"] == pytest.approx(expected, rel=SHOWN)

    report.choose(measure="QALYs", from_=2018, to=2020, sex="male", group="2")
    people = (pl.col("sex") == "male", pl.col("group") == "2")
    expected = from_batches(smoking, "no_smoking", "qalys", pl.col("year").is_between(2018, 2020), *people)
    assert report.table()["no_smoking"] == pytest.approx(expected, rel=SHOWN)

    report.page.get_by_label("cessation_service", exact=True).uncheck()
    report.settle()
    assert list(report.table()) == ["no_smoking"]
    rows = report.rows("Effect over time")
    assert [row["year"] for row in rows] == ["2018", "2019", "2020"]
    expected = from_batches(smoking, "no_smoking", "qalys", pl.col("year").is_between(2018, 2019), *people)
    assert [float(rows[1][key]) for key in ("baseline", "difference", "lower", "upper")] == pytest.approx(
        expected, rel=1e-5
    )

    cases = smoking.table("diseases").filter(pl.col("year").is_between(2018, 2020), *people, disease="chd")
    avoided = cases.filter(arm="baseline")["new_cases"].sum() - cases.filter(arm="no_smoking")["new_cases"].sum()
    report.figure("Cases and deaths avoided").get_by_label("Arm").select_option(label="no_smoking")
    report.settle()
    (bar,) = (text for text in report.marks("Cases and deaths avoided", "bar") if "CHD" in text)
    assert report.numbers(bar.partition(";")[0].partition(": ")[2]) == pytest.approx([avoided], abs=0.01)

    assert report.download("Effect by group", "PNG").startswith(b"\x89PNG")
    assert "QALYs · scotland · 2018 to 2020 · male · group 2" in report.download("Effect by group", "SVG").decode()

    report.choose(measure="Life expectancy")
    assert "do not act on this outcome" in report.figure("Arms compared").inner_text()
    assert "Effect over time" not in report.titles()


def test_areas_are_never_added_up_and_unknown_is_not_zero(show, councils):
    report = show(councils)
    report.choose(area="glasgow_city", measure="Hospital stays")
    stays = councils.summary.filter(area="glasgow_city", measure="hospital_stays")
    known = stays.filter(pl.col("arm") != "baseline").drop_nulls("difference")
    assert known.height == 2
    shown = {arm: numbers[1] for arm, numbers in report.table().items()}
    assert shown == pytest.approx(dict(known.select("arm", "difference").iter_rows()), rel=SHOWN)
    assert "Not known for pedometer" in report.figure("Arms compared").inner_text()
    answer = report.page.locator('[data-arm="living_wage"]:visible [data-measure="hospital_stays"] dd')
    assert report.numbers(answer.inner_text()) == [shown["living_wage"]]


def test_runs_are_compared_and_the_controls_work_from_the_keyboard(show, councils):
    longer = microsim.run("triple-i", overrides={"years": 10, "interventions": ["living_wage"]}, out=False)
    report = show(councils, longer)
    rows = {"area": "scotland", "arm": "living_wage", "measure": "premature_deaths"}
    expected = [run.summary.filter(**rows)["difference"].item() for run in (councils, longer)]
    shown = report.table("Runs compared")
    assert [shown[f"{name}: living_wage"][1] for name in ("triple-i", "triple-i (2)")] == pytest.approx(
        expected, rel=SHOWN
    )

    keyboard = report.page.keyboard
    for key in ("Tab", "ArrowDown"):
        keyboard.press(key)
    report.settle()
    assert report.table()["living_wage"][1] == pytest.approx(expected[1], rel=SHOWN)
    for key in [*["Tab"] * 6, "Space"]:  # outcome, from, to, sex, group, the arm
        keyboard.press(key)
    report.settle()
    assert "Nothing matches" in report.figure("Arms compared").inner_text()


def test_hostile_names_stay_text_in_the_page_and_its_csv(show, hostile):
    run, names = hostile
    report = show(run)
    report.figure("Arms compared").locator('[aria-roledescription="bar"]').first.hover(force=True)
    assert names[0] in report.page.locator("#vg-tooltip-element").inner_text()
    assert report.page.title() == names[0]
    assert report.page.locator("article h3").all_inner_texts() == list(report.table()) == names
    assert [row["arm"] for row in report.rows("Arms compared")] == [names[0], "'=1+1", *names[2:]]
    assert b"<script" not in report.download("Effect over time", "SVG")
    assert report.page.evaluate("window.hacked") is None
    assert report.page.locator("img").count() == 0


def test_the_waterfall_ends_at_the_target_of_the_chosen_group(show):
    run = microsim.run("impact-scotland", out=False)
    report = show(run)
    for group in ("All", "1"):
        report.choose(group=group)
        groups = run.table("deaths_by_group").filter(
            pl.col("group") == group if group != "All" else True, arm="baseline"
        )
        *_, unexplained, total = report.marks("What explains the change in deaths", "bar")
        assert f"Total: {groups['target_deaths_prevented'].sum():+,.0f}" in total
        ends = dict(part.split(": ", 1) for part in unexplained.split("; "))
        assert float(ends["end"]) == pytest.approx(groups["target_deaths_prevented"].sum())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", bundled("scenarios"))
def test_every_bundled_scenario_fits_a_phone_with_no_empty_chart(show, name):
    simulated = microsim.models.load(name).document["model"] == "individual"
    run = microsim.run(name, threads=1, overrides={"people": 2000, "years": 3} if simulated else {}, out=False)
    report = show(run, width=360)
    assert report.titles()
    assert report.faults() == []
