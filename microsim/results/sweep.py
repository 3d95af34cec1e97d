"""The results of a sweep: the tables of a run, with `draw` and the swept keys as columns."""

import json
import shlex
import warnings
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from microsim.errors import InputError, Place, nearest
from microsim.results.adding import ALWAYS_APART, EVERY_KEY, has_unit, is_relative, kept_apart, keys_of
from microsim.results.checksums import damage, is_damaged
from microsim.results.intervals import across_draws, less_arm
from microsim.results.manifest import MANIFEST
from microsim.results.parts import FAILURES, LEDGER, RESUME, VARIANTS, list_parts
from microsim.results.run import Run, refusing

CLASH = "swept_"
"""Put before a swept key in a table that has a column of that name."""


def column_of(key: str, columns: Sequence[str]) -> str:
    """A swept key's name in a table with these columns."""
    return CLASH + key if CLASH + key in columns else key


class Sweep(Run):
    """The finished runs of a sweep. Get one from `microsim.run_sweep` or `microsim.open_run`."""

    _engine = "streaming"
    path: Path

    def __init__(self, manifest: Mapping[str, Any], path: Path):
        parts = list_parts(path)
        super().__init__(manifest, {name: path / f"{name}.parquet" for name in parts.tables}, path)
        self._parts = parts.tables
        try:
            self.keys: tuple[str, ...] = tuple(map(str, manifest["sweep"]["keys"]))
            """The columns that tell variants apart."""
            self.draws = int(manifest["sweep"]["draws"])
            """Of each variant; 0 if only the central values were run."""
            self.planned = int(manifest["sweep"]["runs"])
            """The number of runs that were asked for."""
        except (LookupError, TypeError, ValueError):
            raise InputError("The manifest is damaged.", "Run the sweep again.", Place(str(path / MANIFEST))) from None
        self.missing = self.planned - sum(map(len, parts.finished))
        """The planned runs that failed or have not run."""

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, in order of draw and then of variant, to be read only as far as a query needs."""
        if name not in self._parts:
            raise InputError(f"The sweep has no table '{name}'.", nearest(name, self._parts))
        scans = [
            pl.scan_parquet([file for _, file in alike], glob=False, hive_partitioning=False)
            for _, alike in groupby(self._parts[name], key=lambda part: part[0])
        ]
        return scans[0] if len(scans) == 1 else pl.concat(scans, how="diagonal_relaxed")

    @property
    def failures(self) -> pl.DataFrame:
        """The runs that failed, each with its `error`, its `traceback` and the command to `replay` it."""
        schema = {"run": pl.Int64, "draw": pl.Int64} | dict.fromkeys(("settings", "error", "traceback"), pl.String)
        files = sorted((self.path / FAILURES).glob("*.json"))
        try:
            failed = pl.DataFrame([json.loads(file.read_bytes()) for file in files], pl.Schema(schema))
        except (ValueError, TypeError, pl.exceptions.PolarsError):
            raise InputError("A file here is damaged.", "Delete it.", Place(str(self.path / FAILURES))) from None
        command = shlex.join(["microsim", "replay", str(self.path)])  # not stored, since the folder may move
        return failed.with_columns(replay=pl.lit(f"{command} ") + pl.col("run").cast(pl.String))

    @property
    def parameters(self) -> pl.DataFrame:
        """The `parameters` table with a row for each run and a column for each uncertain value."""
        long = self.table("parameters")
        index = [name for name in long.columns if name not in ("parameter", "value")]
        return long.pivot("parameter", index=index, values="value", maintain_order=True)

    def finished_draws(self) -> pl.DataFrame:
        """Each variant that has a finished run, with the number of its draws that have one as `_draws`."""
        runs = self.scan(LEDGER)
        names, count = runs.collect_schema().names(), pl.col("draw").n_unique().alias("_draws")
        variant = [pl.col(column_of(key, names)).alias(key) for key in self.keys if key != "seed"]
        return (runs.group_by(variant, maintain_order=True).agg(count) if variant else runs.select(count)).collect()

    def intervals(
        self,
        table: str = "summary",
        column: str = "difference",
        *,
        by: Sequence[str] | None = None,
        confidence: float = 0.95,
        where: pl.Expr | None = None,
        against: str | None = None,
    ) -> pl.DataFrame:
        """A column's mean and interval over draws and seeds, for each variant and each value of `by`.

        Within a run, the rows that pass `where` are added up over whatever is not in `by`, if the column adds over it:
        a rate has a result for each of its keys, and a count of people for each year. `against` then takes away that
        arm's total. Parameter uncertainty and Monte Carlo noise are told apart wherever the noise is known.
        """
        if not 0 < confidence < 1:
            raise InputError(f"An interval cannot have the confidence {confidence}.", "Give a share, such as 0.95.")
        rows = self.scan(table) if where is None else self.scan(table).filter(where)
        with refusing(f"The table '{table}' cannot be summarised", "Check `column`, `by` and `where`."):
            names = rows.collect_schema().names()
            keys = {key: column_of(key, names) for key in self.keys}
            asked = [by] if isinstance(by, str) else list(by or ())
            apart = [name for name in ALWAYS_APART if name in names or (against and name == "arm")]
            usual = [name for name in apart if name not in asked and (name != "unit" or has_unit(table, column))]
            labels = [name for name in dict.fromkeys([*usual, *asked]) if name not in keys.values()]
            for name in (column, *labels):
                if name not in names:
                    raise InputError(f"The table '{table}' has no column '{name}'.", nearest(name, names))
            rows, labels = self._told_apart(rows, table, column, labels, list(keys.values()))
            known = pl.when(pl.len() == 1).then(pl.col(f"{column}_se").first() ** 2)
            runs = rows.group_by("draw", *keys.values(), *labels, maintain_order=True).agg(
                _value=pl.when(pl.col(column).count() > 0).then(pl.col(column).cast(pl.Float64).sum()).fill_nan(None),
                _noise=known if f"{column}_se" in names and not against else pl.lit(None, pl.Float64),
            )
            if against:
                runs = less_arm(runs, against)
            if self._is_deterministic():
                runs = runs.with_columns(_noise=pl.lit(0.0))
            variant = [name for key, name in keys.items() if key != "seed"]
            found = across_draws(runs, [*variant, *labels], confidence).collect(engine="streaming")
            seeds = 1
            if self.keys:
                if is_damaged(self.path / VARIANTS):
                    raise damage([self.path / VARIANTS], RESUME)
                planned = pl.read_parquet(self.path / VARIANTS, glob=False).rename(keys)
                seeds = planned[keys["seed"]].n_unique() if "seed" in keys else 1
                if variant:  # so that a variant with no finished run still has a row
                    planned = planned.select(variant).unique(maintain_order=True)
                    found = planned.join(found, variant, "left", nulls_equal=True, maintain_order="left_right")
        counted = found.with_columns(pl.col("runs").fill_null(0).cast(pl.Int64))
        return counted.with_columns(missing=max(self.draws, 1) * seeds - pl.col("runs"))

    def _told_apart(
        self, rows: pl.LazyFrame, table: str, column: str, labels: list[str], swept: list[str]
    ) -> tuple[pl.LazyFrame, list[str]]:
        """The rows and their labels, with the further keys over which the column does not add."""
        names = rows.collect_schema().names()
        apart = kept_apart(table, column, self.manifest.get("kept_apart") or {})
        relative = is_relative() if apart is None and "unit" in labels else pl.lit(EVERY_KEY in (apart or ()))
        taken = ["draw", *swept, *labels]
        if not rows.select(relative.any()).collect(engine="streaming").item():
            return rows, [*labels, *(name for name in names if name in (apart or ()) and name not in taken)]
        further = [name for name in keys_of(rows.drop(column), swept) if name not in taken]
        if table == "summary" and not further:  # each row is a result already, and a large sweep has many
            return rows, labels
        # Rows of amounts in the same table are still added up, and have none of these keys.
        rows = rows.with_columns(pl.when(relative).then(name).alias(name) for name in further)
        alike = pl.len().over(*taken, *further)
        if rows.select((relative & (alike > 1)).any()).collect(engine="streaming").item():
            problem = f"'{column}' does not add up, and no key tells some of its rows apart, so they are averaged."
            warnings.warn(f"{problem} Name the column that does in `by`.", stacklevel=3)
            rows = rows.with_columns(pl.col(column) / pl.when(relative).then(alike).otherwise(1))
        return rows, [*labels, *further]

    def _is_deterministic(self) -> bool:
        """A model with no Monte Carlo error gives none in its summary."""
        summary = self.scan("summary")
        if "seed" in self.keys or "difference_se" not in summary.collect_schema():
            return False
        return not summary.select(pl.col("difference_se").count()).collect(engine="streaming").item()
