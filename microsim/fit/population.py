"""A population from its margins, by iterative proportional fitting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from microsim.epidemiology.arrays import Floats
from microsim.errors import InputError
from microsim.fit.checks import death_rates
from microsim.fit.tidy import Axes, Source, Tidy, long_table
from microsim.tables import AGES

_Margin = tuple[NDArray[np.intp], Floats]  # the row that each cell counts towards, and each row's count


def fit_population(
    margins: Source | Sequence[Source], *, patterns: Source | Sequence[Source] = (), life_table: Source | None = None
) -> pl.DataFrame:
    """Whole numbers of people by all the keys given, adding up to each of `margins` (the first exactly).

    `patterns` are counts from another year or place, which say how keys go together: each is fitted in turn before the
    margins, so later ones take precedence. With `life_table` (death rates), an age band's people thin out with age.
    """
    if not _several(margins):
        raise InputError("There are no margins.", "Give at least one table of counts.")
    seeds = [_elsewhere(Tidy.read(source)) for source in _several(patterns)]
    tables = [*seeds, *map(Tidy.read, _several(margins))]
    axes: dict[str, Sequence[object]] = {}
    for table in tables:
        axes |= {key: labels for key, labels in table.axes().items() if key not in axes}
    people = np.ones([len(labels) for labels in axes.values()])
    if life_table is not None:
        if "age" not in axes:
            raise InputError("A life table is given, but no counts by age.", "Leave it out.")
        rates = death_rates(life_table).cube({**axes, "age": range(AGES)})
        age = list(axes).index("age")
        people = np.exp(rates / 2 - rates.cumsum(axis=age)).take(np.array(axes["age"]), axis=age)
    people = people.ravel()
    sums = [_margin(table, axes) for table in tables]
    for seed in sums[: len(seeds)]:
        people = _scaled(people, seed)
    sums, tables = sums[len(seeds) :], tables[len(seeds) :]
    total = sums[0][1].sum()
    for table, (_, counts) in zip(tables, sums, strict=True):
        if abs(counts.sum() - total) > 1e-4 * total:
            problem = f"These counts add up to {counts.sum():,.0f}, but the first margin's to {total:,.0f}."
            raise table.refuse(problem, "Give margins for the same people, or give this table as a pattern.")
    sums = [(row, counts * total / max(counts.sum(), 1e-300)) for row, counts in sums]
    for _ in range(1000):
        for margin in reversed(sums):
            people = _scaled(people, margin)
        misses = [np.abs(np.bincount(row, people, len(counts)) - counts) for row, counts in sums]
        if max(miss.max() for miss in misses) < 0.01:
            return long_table(axes, value=_whole(people, sums[0]))
    table, miss = max(zip(tables, misses, strict=True), key=lambda pair: pair[1].max())
    problem = f"This count cannot be met together with the others: it is missed by {miss.max():,.1f}."
    raise table.refuse(
        problem, "Check that the margins agree, and that the patterns have people here.", miss == miss.max()
    )


def _several(given: Source | Sequence[Source]) -> list[Source]:
    return list(given) if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]


def _elsewhere(pattern: Tidy) -> Tidy:
    """A pattern's one year or area says where it was borrowed from, and must not label the result."""
    borrowed = [key for key in ("year", "area") if key in pattern.frame.columns and len(pattern.labels(key)) == 1]
    return replace(pattern, frame=pattern.frame.drop(borrowed))


def _margin(table: Tidy, axes: Axes) -> _Margin:
    for key, labels in table.axes().items():
        if unknown := set(labels) - set(axes[key]):
            raise table.refuse(
                f"The other tables have no {key} {min(unknown)}.", "Use the same labels and ages in all."
            )
    numbered = replace(table, frame=table.frame.with_columns(value=pl.int_range(pl.len())))
    return numbered.cube(axes).astype(np.intp).ravel(), table.numbers("value")


def _scaled(people: Floats, margin: _Margin) -> Floats:
    row, counts = margin
    return np.asarray(people / np.maximum(np.bincount(row, people, len(counts)), 1e-300)[row] * counts[row])


def _whole(people: Floats, margin: _Margin) -> NDArray[np.int64]:
    """Round by carrying each remainder on to the next cell, through one row of the margin after another."""
    order = np.argsort(margin[0], kind="stable")
    whole = np.empty(len(people), dtype=np.int64)
    whole[order] = np.diff(np.rint(people[order].cumsum()), prepend=0)
    return whole
