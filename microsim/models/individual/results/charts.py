"""The individual model's figures."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.results import Run

_STRATA = ("arm", "area", "year", "sex", "group")
_ADULT = 15
"""Risk factors are shown from the first age band that starts at this age or later."""


def charts(run: Run) -> Iterator[Chart]:
    if "diseases" in run.tables:
        yield from _avoided(run)
    if "risk_factors" in run.tables:
        yield from _risk_factors(run)
    if "life_expectancy" in run.tables:
        yield _life_expectancy(run)
    if "population" in run.tables:
        yield plotting.pyramid(run.scan("population").filter(arm="baseline"), "The baseline at the start of the year.")
    if "validation" in run.tables:
        yield from _validation(run)


def _summed(table: pl.LazyFrame, keys: tuple[str, ...], *values: pl.Expr) -> pl.DataFrame:
    return table.group_by(keys, maintain_order=True).agg(value.sum() for value in values).collect()


def _avoided(run: Run) -> Iterator[Chart]:
    counts = _summed(run.scan("diseases"), (*_STRATA, "disease"), pl.col("new_cases"), pl.col("deaths"))
    long = counts.unpivot(["new_cases", "deaths"], index=[*_STRATA, "disease"], variable_name="outcome")
    in_baseline = pl.col("value").filter(pl.col("arm") == "baseline").sum().over(*_STRATA[1:], "disease", "outcome")
    data = long.with_columns(avoided=in_baseline - pl.col("value")).filter(pl.col("arm") != "baseline").drop("value")
    if data.is_empty():
        return
    data = plotting.labelled(plotting.labelled(data, "outcome"), "disease").with_columns(unit=pl.lit("people"))
    note = (
        "The baseline less the arm. People who are spared one disease live to get others, which can make it negative."
    )

    by_disease = alt.Chart().transform_aggregate(avoided="sum(avoided)", groupby=["disease"]).mark_bar(size=14)
    by_disease = by_disease.encode(
        plotting.rows("disease", alt.EncodingSortField("avoided", "sum", "descending")),
        alt.X("avoided:Q", title="Avoided ({unit})"),
        tooltip=["disease:N", plotting.number("avoided")],
    )
    plot = plotting.layers(by_disease, plotting.zero("x"), height=plotting.ROW)
    yield Chart("Cases and deaths avoided", data, plot, note, ("arm", "outcome"))

    total = data.group_by(*_STRATA, "outcome", "unit", maintain_order=True).agg(pl.col("avoided").sum())
    both = pl.concat([total.with_columns(disease=pl.lit("All modelled diseases")).select(data.columns), data])
    yearly = plotting.lines(plotting.years(), alt.Y("sum(avoided):Q", title="Avoided in the year ({unit})"))
    yield Chart("Avoided in each year", both, plotting.layers(plotting.zero("y"), yearly), note, ("outcome", "disease"))


def _risk_factors(run: Run) -> Iterator[Chart]:
    adults = run.scan("risk_factors").filter(pl.col("age") >= _ADULT)
    people = _summed(adults, (*_STRATA, "factor", "level"), pl.col("people"))
    if people.is_empty():
        return
    youngest = adults.select(pl.col("age").min()).collect().item()
    people = people.with_columns(everyone=pl.col("people").sum().over(*_STRATA, "factor"))
    # A factor's first level is its reference, so the menu opens on the next.
    first = pl.col("level") == pl.col("level").first().over("factor")
    data, note = people.sort(first, maintain_order=True), f"Among people aged {youngest} and over."
    axis = alt.Y("share:Q", title="Per cent of adults")
    line = plotting.lines(plotting.years(), axis).transform_filter("isValid(datum.arm)")
    line = line.transform_aggregate(people="sum(people)", everyone="sum(everyone)", groupby=["arm", "year"])
    line = line.transform_calculate(share="100 * datum.people / datum.everyone")
    points = []
    if "surveys" in run.tables and data["area"].n_unique() == 1:
        # With no sex or group, these rows drop out when the reader chooses one.
        surveyed = run.table("surveys").select("factor", "level", survey_year="year", surveyed=100 * pl.col("share"))
        data = pl.concat([data, surveyed.with_columns(area=pl.lit(data["area"][0]))], how="diagonal")
        marks = alt.Chart().transform_filter("isValid(datum.surveyed)").mark_circle(size=70, color=plotting.BLACK)
        marks = marks.transform_calculate(year="datum.survey_year", share="datum.surveyed")
        points.append(marks.encode(plotting.years(), axis, tooltip=["year:O", plotting.number("surveyed")]))
        note += " Any dots are survey figures for all adults, as the survey defines them."
    yield Chart(
        "Risk factors", plotting.labelled(data, "factor"), plotting.layers(line, *points), note, ("factor", "level")
    )


def _life_expectancy(run: Run) -> Chart:
    table = run.table("life_expectancy").unpivot(index=list(_STRATA), variable_name="outcome", value_name="years")
    data = plotting.labelled(table.drop_nulls("years"), "outcome")
    line = plotting.lines(plotting.years(), alt.Y("years:Q", title="Years at birth", scale=alt.Scale(zero=False)))
    note = "From each year's death rates in one sex and group, so it is noisy in a small sample."
    return Chart("Life expectancy", data, line, note, ("outcome", "sex", "group"))


def _validation(run: Run) -> Iterator[Chart]:
    checks = run.table("validation").select("area", "year", "sex", "expected", "simulated", check="measure")
    checks = plotting.labelled(checks, "check")
    gaps = (
        alt.Chart()
        .transform_aggregate(expected="sum(expected)", simulated="sum(simulated)", groupby=["check"])
        .transform_filter("datum.expected != 0")
        .transform_calculate(gap="100 * (datum.simulated / datum.expected - 1)")
        .mark_circle(size=80, opacity=1)
        .encode(
            plotting.rows("check"),
            alt.X("gap:Q", title="Simulated above expected (%)"),
            tooltip=["check:N", plotting.number("expected"), plotting.number("simulated")],
        )
    )
    note = "Over the years that have inputs. Rare events stray furthest by chance; a large gap gives a warning."
    yield Chart(
        "Baseline against its inputs", checks, plotting.layers(plotting.zero("x"), gaps, height=alt.Step(30)), note
    )

    sums = alt.Chart().transform_aggregate(expected="sum(expected)", simulated="sum(simulated)", groupby=["year"])
    kinds = alt.Scale(domain=["expected", "simulated"], range=[plotting.VERMILION, plotting.BLUE])
    both = sums.transform_fold(["expected", "simulated"]).encode(
        alt.X("year:O", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)),
        alt.Y("value:Q", title="Total in the year"),
        alt.Color("key:N", scale=kinds),
        alt.Shape("key:N", scale=alt.Scale(domain=["expected", "simulated"], range=["circle", "cross"])),
        tooltip=["year:O", plotting.number("expected"), plotting.number("simulated")],
    )
    note = "What the inputs lead one to expect, beside what the baseline simulated, in the years that have inputs."
    plot = both.mark_point(size=110, strokeWidth=1.5, opacity=1)
    yearly = checks.filter(pl.col("year").n_unique().over("check") > 1)
    yield Chart("Baseline and inputs by year", yearly, plot, note, ("check",))
