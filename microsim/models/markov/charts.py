"""The Markov model's figures, and its outcomes by stratum."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from microsim.models import Chart, plotting
from microsim.models.markov.inputs import event_measure
from microsim.results import Run
from microsim.results.summary import BASELINE

_KEYS = ("area", "year", "sex", "group", "state")


def outcomes(run: Run) -> pl.LazyFrame | None:
    parts = []
    if "population" in run.tables:
        for measure, column in (("life_years", "person_years"), ("deaths", "deaths")):
            parts.append(run.scan("population").with_columns(measure=pl.lit(measure), value=column))
    if "economics" in run.tables:
        parts.append(run.scan("economics").with_columns(measure="item", value="discounted"))
    if "events" in run.tables:
        events = run.scan("events")
        names = {name: event_measure(name) for name in events.select(pl.col("event").unique()).collect()["event"]}
        parts.append(events.with_columns(measure=pl.col("event").replace(names), value="count"))
    return pl.concat(parts, how="diagonal") if parts else None


def charts(run: Run) -> Iterator[Chart]:
    if "states" not in run.tables:
        return
    opening = run.scan("states").filter(pl.col("cycle") == pl.col("cycle").min().over("year"))
    states = opening.group_by("arm", *_KEYS, maintain_order=True).agg(pl.col("people").sum()).collect()
    trace = plotting.lines(plotting.years(), alt.Y("sum(people):Q", title="People"), by="state")
    yield Chart("The cohort by state", states, trace, "At the start of each year.", ("arm",))

    baseline = pl.col("people").filter(pl.col("arm") == BASELINE).first().over(_KEYS)
    moved = states.with_columns(difference=pl.col("people") - baseline).filter(pl.col("arm") != BASELINE)
    line = plotting.lines(plotting.years(), alt.Y("sum(difference):Q", title="Difference from baseline (people)"))
    plot = plotting.layers(plotting.zero("y"), line)
    yield Chart("Effect on each state", moved.drop("people"), plot, "At the start of each year.", ("state",))
