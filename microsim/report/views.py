"""What a report says about one run, or about one variant of a sweep."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import polars as pl

from microsim.errors import InputError, Place
from microsim.models import Chart, Model, find_model
from microsim.report import limits
from microsim.report.answer import key_measures
from microsim.report.economics import economic_charts
from microsim.report.outcomes import STRATA, Outcomes, gather
from microsim.report.sweeps import sweep_charts, sweep_summary
from microsim.report.variants import Variant, grid_keys, matching
from microsim.results import Run, Sweep
from microsim.results.summary import BASELINE
from microsim.results.sweep import column_of

MOST_VARIANTS = 24
MOST_CELLS = 30_000_000
"""Of a sweep's outcomes, over all its draws: the most that are held in memory to give the filters their intervals."""
_EVIDENCE = ("assumed", "not stated", "estimated", "published")


@dataclass(frozen=True)
class View:
    name: str
    manifest: Mapping[str, Any]
    summary: pl.DataFrame
    """Arm, area, measure, unit, baseline, value, difference, and the difference's limits `lower` and `upper`.

    With draws, `value_lower` and `value_upper` are the value's.
    """
    intervals: str
    """What the limits mean, as a sentence."""
    outcomes: Outcomes | None
    charts: Sequence[Chart]
    warnings: Sequence[str]

    @property
    def title(self) -> str:
        return str(self.manifest.get("title") or self.manifest.get("name") or self.name)

    @property
    def key_measures(self) -> list[str]:
        return key_measures(self.summary, self.manifest.get("headline"))

    @property
    def measures(self) -> list[str]:
        """Every measure, the key ones first."""
        return list(dict.fromkeys([*self.key_measures, *self.summary["measure"]]))

    @property
    def inputs(self) -> pl.DataFrame:
        """Each input table's key, evidence and source, the assumed first. No path is given, as reports are sent on."""
        rows = [
            (record["key"], record.get("evidence") or "not stated", record.get("source") or "")
            for record in self.manifest.get("inputs", ())
            if record.get("kind") == "table"
        ]
        table = pl.DataFrame(rows, dict.fromkeys(("input", "evidence", "source"), pl.String), orient="row")
        return table.sort(pl.col("evidence").replace_strict(_EVIDENCE, range(4), default=1), maintain_order=True)

    @property
    def facts(self) -> dict[str, str]:
        """What ran, and when."""
        manifest = self.manifest
        facts = {key.capitalize(): manifest.get(key) for key in ("model", "seed", "started")}
        facts["Scenario"] = manifest.get("name")
        if sweep := manifest.get("sweep"):
            planned = "" if manifest.get("status") == "complete" else " planned"
            facts["Sweep"] = f"{sweep['runs']:,} runs{planned}, with {sweep['draws']:,} draws of each variant"
        facts["Keys overridden"] = ", ".join(manifest.get("overridden", ())) or None
        facts["Versions"] = ", ".join(f"{name} {number}" for name, number in manifest["versions"].items())
        return {name: str(value) for name, value in facts.items() if value is not None}


def views_of(runs: Sequence[Run], warn: Callable[[str], None]) -> list[View]:
    """The runs' views, each under a name of its own."""
    views = [view for run in runs for view in _views(run, warn)]
    seen: Counter[str] = Counter()
    for at, view in enumerate(views):
        seen[view.name] += 1
        if seen[view.name] > 1:
            views[at] = replace(view, name=f"{view.name} ({seen[view.name]})")
    return views


def _views(run: Run, warn: Callable[[str], None]) -> Iterator[View]:
    warnings = list(run.manifest.get("warnings", ()))

    def caution(message: str) -> None:
        if message not in warnings:
            warnings.append(message)
            warn(message)

    try:
        model = find_model(run.manifest.get("model"))
    except InputError as error:
        model = Model  # type: ignore[type-abstract]
        caution(f"{error if error.place.file else error.problem} The report lacks its charts.")
    name = run.path.name if run.path else str(run.manifest.get("name"))
    blank = View(name, run.manifest, pl.DataFrame(), "", None, [], warnings)
    if isinstance(run, Sweep):
        yield from _variants(run, model, blank, caution)
    else:
        view = _summarised(blank, limits.with_limits(run), limits.meaning(run))
        yield _completed(view, _outcomes(view, model, run), [*economic_charts(run, None), *model.charts(run)])


def _variants(sweep: Sweep, model: type[Model], blank: View, caution: Callable[[str], None]) -> Iterator[View]:
    summary = sweep_summary(sweep) if "summary" in sweep.tables else pl.DataFrame()
    central = summary.filter(side="central") if "side" in summary.columns else summary
    if central.is_empty():
        raise InputError("The sweep has no finished run to report.", "Run it again.", Place(str(sweep.path)))
    if sweep.missing:
        caution(f"{sweep.missing:,} of the sweep's {sweep.planned:,} runs are missing. Results are of the rest.")
    keys = {key: pl.col(column_of(key, summary.columns)) for key in grid_keys(sweep)}
    variants = central.select(**keys).unique(maintain_order=True).to_dicts() if keys else [{}]
    if len(variants) > MOST_VARIANTS:
        caution(f"Only the first {MOST_VARIANTS} of the sweep's {len(variants):,} variants have pages of their own.")
    drawn, finished = sweep.draws > 1, sweep.finished_draws()
    for settings in variants[:MOST_VARIANTS]:
        means, draws = Variant(sweep, settings), Variant(sweep, settings, by_draw=True)
        count = finished.filter(matching(draws.settings, finished.columns))["_draws"][0] if drawn else 0
        meaning = limits.meaning(sweep, count)
        name = ", ".join([blank.name, *(f"{key} = {value}" for key, value in settings.items())])
        view = _summarised(replace(blank, name=name), central.filter(matching(settings, central.columns)), meaning)
        charts = [*sweep_charts(sweep, summary, settings, view.key_measures)]
        outcomes = None
        try:
            outcomes = _outcomes_of_draws(view, model, draws, caution) if drawn else _outcomes(view, model, means)
            charts += economic_charts(means, draws if drawn else None)
            for chart in model.charts(means):
                charts.append(replace(chart, note=f"{chart.note} Mean over the draws.".strip()) if drawn else chart)
        except InputError as error:  # a sweep may keep only some tables
            caution(f"{error.problem} The report lacks some charts.")
        yield _completed(view, outcomes, charts)


def _outcomes(view: View, model: type[Model], run: Run) -> Outcomes | None:
    table = model.outcomes(run)
    return None if table is None else gather(table, view.summary, view.measures, draws=False)


def _outcomes_of_draws(
    view: View, model: type[Model], draws: Variant, caution: Callable[[str], None]
) -> Outcomes | None:
    """Only the key measures, since every draw has to be read."""
    table = model.outcomes(draws)
    if table is None or "draw" not in (columns := table.collect_schema().names()):
        return None
    first = table.filter(pl.col("draw") == draws.scan("summary").select(pl.col("draw").first()).collect().item())
    sizes = first.select(pl.col(key).n_unique() for key in ("arm", *STRATA) if key in columns).collect().row(0)
    fitting = MOST_CELLS // (max(prod(sizes), 1) * draws.sweep.draws)
    present = set(first.select(pl.col("measure").unique()).collect()["measure"])
    measures = [name for name in view.key_measures if name in present]
    if fitting < len(measures):
        caution(f"The sweep is too large to filter {', '.join(measures[fitting:])} by year, sex and group.")
    return gather(table, view.summary, measures[:fitting], draws=True)


def _summarised(view: View, summary: pl.DataFrame, meaning: str) -> View:
    names = ("value", "difference", "lower", "upper", "value_lower", "value_upper")
    numbers = [name for name in names if name in summary.columns]
    summary = summary.select(
        pl.col("arm", "area", "measure", "unit").cast(pl.String).fill_null(""),
        pl.col(numbers).cast(pl.Float64).fill_nan(None),
    )
    baseline = pl.col("value").filter(pl.col("arm") == BASELINE).first().over("area", "measure")
    summary = summary.select("arm", "area", "measure", "unit", baseline.alias("baseline"), *numbers)
    has_limits = "value_lower" in numbers or summary.filter(pl.col("arm") != BASELINE)["lower"].count() > 0
    return replace(view, summary=summary, intervals=meaning if has_limits else "")


def _completed(view: View, outcomes: Outcomes | None, charts: Sequence[Chart]) -> View:
    return replace(view, outcomes=outcomes, charts=[chart for chart in charts if chart.data.height])
