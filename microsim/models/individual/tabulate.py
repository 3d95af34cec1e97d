"""An area's tables by stratum, from each arm's total tallies."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl

from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.area import Area
from microsim.models.individual.counts import Counts
from microsim.models.individual.layout import Layout
from microsim.processes.histories import Entry
from microsim.processes.ranks import ContinuousFactor
from microsim.results import Tables


def by_stratum(area: Area, arms: Mapping[str, Counts], layout: Layout, scale: float) -> Tables:
    def each(value: Callable[[Counts], Array]) -> Array:
        return np.array([layout.banded(value(counts)) * scale for counts in arms.values()])

    def items(key: str, count: int) -> Array:
        return each(lambda counts: counts.rows(key, count=count)[:, :count].swapaxes(0, 1))

    population = {
        "people": each(lambda it: it.row("people")),
        "person_years": each(lambda it: it.person_years),
        "births": each(lambda it: it.row("births")),
        "deaths": each(lambda it: it.deaths),
        "immigrants": each(lambda it: it.row("immigrants")),
        "emigrants": each(lambda it: it.row("emigrants")),
    }
    count, prevalent = len(area.diseases), area.valuation.prevalent
    cases = [each(lambda it, row=row: prevalent(it, row).sum(axis=1)) for row in range(count)]  # type: ignore[misc]
    diseases = {
        "new_cases": items("new_cases", count),
        "prevalent": _stack(cases),
        "deaths": items("deaths", count),
        "remissions": items("remissions", count),
    }
    diseases["prevalent_at_start"] = _stack([each(partial(area.valuation.at_start, row=row)) for row in range(count)])
    events = sorted({event for counts in arms.values() for event in counts.events})
    happened = _stack([each(lambda it, event=event: it.row("event", event)) for event in events])  # type: ignore[misc]
    return {
        "population": layout.table(population),
        "risk_factors": _risk_factors(area, each, layout),
        "diseases": layout.table(diseases, {"disease": area.diseases}),
        "economics": _economics(area, arms, layout, scale),
        "events": layout.table({"count": happened}, {"event": events}),
    }


def _stack(items: Sequence[Array]) -> Array:
    """Arrays of arm × ... as arm × item × ..."""
    return np.stack(items, axis=1) if items else np.zeros(0)


def _risk_factors(area: Area, each: Callable[[Callable[[Counts], Array]], Array], layout: Layout) -> pl.DataFrame:
    labels, people, means = [], [], []
    for name, exposure in area.exposures.items():
        factor = exposure.factor
        counted = each(lambda it, name=name: it.rows("levels", name))  # type: ignore[misc]
        mean = np.full_like(counted, np.nan)
        if isinstance(factor, ContinuousFactor):
            np.divide(each(lambda it, name=name: it.rows("codes", name)), counted, out=mean, where=counted > 0)  # type: ignore[misc]
            mean = factor.low + factor.step_size * mean
        for number, level in enumerate(factor.levels):
            labels.append((name, level))
            people.append(counted[:, :, number])
            means.append(mean[:, :, number])
    keys = {"factor": [name for name, _ in labels], "level": [level for _, level in labels]}
    units = pl.Series([area.inputs.risk_factors[name].unit for name, _ in labels], dtype=pl.String)
    table = layout.table({"people": _stack(people), "mean": _stack(means)}, keys)
    return table.with_columns(unit=units.gather(np.arange(table.height) % max(len(labels), 1)))


def _economics(area: Area, arms: Mapping[str, Counts], layout: Layout, scale: float) -> pl.DataFrame:
    found: dict[tuple[str, str], Array] = {}
    shape = (2, len(arms), len(area.strata.years), len(layout.bands), area.strata.cells)
    for arm, counts in enumerate(arms.values()):
        for amount in area.valuation.amounts(counts):
            if amount.discount is not None and not amount.detail:
                values = layout.banded(amount.values) * scale
                both = found.setdefault((amount.name, amount.unit), np.zeros(shape))
                both[:, arm] = values, values * amount.discount[:, None, None]
    columns = {name: _stack([it[n] for it in found.values()]) for n, name in enumerate(("value", "discounted"))}
    return layout.table(columns, {"item": [name for name, _ in found], "unit": [unit for _, unit in found]})


def histories(area: Area, layout: Layout, records: Mapping[str, Sequence[Entry]]) -> pl.DataFrame:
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
            "area": repeated([area.name] * len(entries), pl.String),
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
