"""An area's tables by stratum, from each arm's total tallies."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.results.layout import Layout
from microsim.models.individual.running.counts import Counts
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.outputs.histories import LifeEvent
from microsim.results import Tables


def by_stratum(plan: Plan, arms: Mapping[str, Counts], layout: Layout, scale: float) -> Tables:
    def each(value: Callable[..., Array], *arguments: str) -> Array:
        return np.array([layout.banded(value(counts, *arguments)) * scale for counts in arms.values()])

    def by_disease(value: Callable[..., Array], *key: str) -> Array:
        return _stack([each(value, *key, name) for name in plan.diseases])

    population = {
        "people": each(Counts.row, "people"),
        "person_years": each(lambda it: it.person_years),
        "births": each(Counts.row, "births"),
        "deaths": each(lambda it: it.deaths),
        **{name: each(Counts.row, name) for name in ("immigrants", "emigrants")},
    }
    diseases = {
        "new_cases": by_disease(Counts.of, "new_cases"),
        "prevalent": by_disease(lambda it, name: it.cases(name).sum(axis=1)),
        **{name: by_disease(Counts.of, name) for name in ("deaths", "remissions")},
        "prevalent_at_start": by_disease(Counts.at_start),
    }
    events = sorted({event for counts in arms.values() for event in counts.events})
    return {
        "population": layout.table(population),
        "risk_factors": _risk_factors(plan, each, layout),
        "diseases": layout.table(diseases, {"disease": list(plan.diseases)}),
        "economics": _economics(plan, arms, layout, scale),
        "events": layout.table({"count": _stack([each(Counts.row, "event", it) for it in events])}, {"event": events}),
    }


def _stack(items: Sequence[Array]) -> Array:
    """Arrays of arm × ... as arm × item × ..."""
    return np.stack(items, axis=1) if items else np.zeros(0)


def _risk_factors(plan: Plan, each: Callable[..., Array], layout: Layout) -> pl.DataFrame:
    labels, people, means = [], [], []
    for name, factor in plan.factors.items():
        mean = np.full_like(counted := each(Counts.rows, "levels", name), np.nan)
        if isinstance(factor, ContinuousFactor):
            mean = factor.value_of(np.divide(each(Counts.rows, "codes", name), counted, out=mean, where=counted > 0))
        for number, level in enumerate(factor.levels):
            labels.append((name, level))
            people.append(counted[:, :, number])
            means.append(mean[:, :, number])
    keys = {"factor": [name for name, _ in labels], "level": [level for _, level in labels]}
    units = pl.Series([plan.factors[name].unit for name, _ in labels], dtype=pl.String)
    table = layout.table({"people": _stack(people), "mean": _stack(means)}, keys)
    return table.with_columns(unit=units.gather(np.arange(table.height) % max(len(labels), 1)))


def _economics(plan: Plan, arms: Mapping[str, Counts], layout: Layout, scale: float) -> pl.DataFrame:
    found: dict[tuple[str, str], Array] = {}
    shape = (2, len(arms), len(plan.strata.years), len(layout.bands), plan.strata.cells)
    for arm, counts in enumerate(arms.values()):
        for output, by_age in counts.amounts():
            if output.discount is not None and not output.detail:
                values = layout.banded(by_age) * scale
                both = found.setdefault((output.name, output.unit), np.zeros(shape))
                both[:, arm] = values, values * output.discount[:, None, None]
    columns = {name: _stack([it[n] for it in found.values()]) for n, name in enumerate(("value", "discounted"))}
    return layout.table(columns, {"item": [name for name, _ in found], "unit": [unit for _, unit in found]})


def histories(plan: Plan, layout: Layout, records: Mapping[str, Sequence[LifeEvent]]) -> pl.DataFrame:
    """A row for each event, in the order that each person met them."""
    entries = [(arm, entry) for arm, listed in records.items() for entry in listed]
    which = np.repeat(np.arange(len(entries)), [len(entry.person) for _, entry in entries])

    def joined(arrays: Sequence[Array], dtype: type) -> Array:
        return np.concatenate([np.zeros(0, dtype), *arrays]).astype(dtype)

    def repeated(values: Sequence[object], dtype: type[pl.DataType]) -> pl.Series:
        return pl.Series(values, dtype=dtype).gather(which)

    cells = joined([entry.cell for _, entry in entries], np.uint32)
    values = [np.full(len(it.person), np.nan) if it.value is None else it.value for _, it in entries]
    people = np.unique(joined([entry.person for _, entry in entries], np.uint64), return_inverse=True)[1]
    table = pl.DataFrame(
        {
            "arm": repeated([arm for arm, _ in entries], pl.String),
            "area": repeated([plan.area] * len(entries), pl.String),
            "person": people + 1,
            "year": repeated([entry.year for _, entry in entries], pl.Int32),
            "age": joined([entry.age % NEWBORN for _, entry in entries], np.int32),
            **{name: pl.Series(labels).gather(cells) for name, labels in layout.cell.items()},
            "event": repeated([entry.event for _, entry in entries], pl.String),
            "detail": repeated([entry.detail for _, entry in entries], pl.String),
            "value": pl.Series(joined(values, np.float64), nan_to_null=True),
        }
    )
    return table.sort(pl.col("arm").cast(pl.Enum(list(records))), "person", "year", maintain_order=True)
