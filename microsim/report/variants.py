"""One variant of a sweep, read as if it were a single run."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from microsim.results import Run, Sweep
from microsim.results.adding import keys_of
from microsim.results.sweep import column_of

ONE_WAY = ("varied", "side")


def grid_keys(sweep: Sweep) -> list[str]:
    return [key for key in sweep.keys if key not in ("seed", *ONE_WAY)]


def matching(settings: Mapping[str, Any], columns: list[str]) -> pl.Expr:
    tests = [pl.col(column_of(key, columns)).eq_missing(pl.lit(value)) for key, value in settings.items()]
    return pl.all_horizontal(pl.lit(True), *tests)


class Variant(Run):
    """Its tables are means over seeds, and over draws too unless `by_draw`. One-way runs are left out."""

    _engine = "streaming"

    def __init__(self, sweep: Sweep, settings: Mapping[str, Any], *, by_draw: bool = False) -> None:
        super().__init__(sweep.manifest, dict.fromkeys(sweep.tables, sweep.path), sweep.path)
        self.sweep, self.by_draw = sweep, by_draw
        self.settings = {**settings, **({"side": "central"} if "side" in sweep.keys else {})}

    def scan(self, name: str) -> pl.LazyFrame:
        rows = self.sweep.scan(name)
        columns = rows.collect_schema().names()
        swept = [column_of(key, columns) for key in self.sweep.keys]
        rows = rows.filter(matching(self.settings, columns))
        dropped = swept if self.by_draw else [*swept, "draw"]
        if "seed" not in self.sweep.keys and (self.by_draw or self.sweep.draws < 2):
            return rows.drop(dropped)
        schema = rows.drop(dropped).collect_schema()
        keys = [column for column in keys_of(rows, swept) if column in schema]
        means = pl.col([column for column in schema if column not in keys]).mean()
        return (rows.group_by(keys, maintain_order=True).agg(means) if keys else rows.select(means)).select(*schema)
