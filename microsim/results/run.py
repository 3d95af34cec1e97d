"""The results of a run, read lazily."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from microsim.errors import InputError, nearest
from microsim.results.checksums import damage, is_damaged

if TYPE_CHECKING:
    import pandas as pd

Tables = dict[str, pl.DataFrame]
RUN_AGAIN = "Restore it from a copy, or repeat the run: `microsim run` takes the folder as its scenario."


class Run:
    """The tables of a finished run. Get one from `microsim.run` or `microsim.open_run`."""

    _engine: Literal["auto", "streaming"] = "auto"

    def __init__(self, manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame | Path], path: Path | None):
        self.manifest = dict(manifest)
        self.path = path
        """The run folder; `None` for a run that was kept in memory."""
        self._tables = dict(tables)
        self._checked: set[str] = set()

    def __repr__(self) -> str:
        return f"<Run {self.path or 'in memory'}: {', '.join(self.tables)}>"

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return tuple(self._tables)

    @property
    def summary(self) -> pl.DataFrame:
        """Each arm's totals, and their differences from the baseline."""
        return self.table("summary")

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, to be read only as far as a query needs."""
        if name not in self._tables:
            raise InputError(f"The run has no table '{name}'.", nearest(name, self._tables))
        table = self._tables[name]
        if isinstance(table, Path):
            if name not in self._checked and is_damaged(table):
                raise damage([table], RUN_AGAIN)
            self._checked.add(name)
            return pl.scan_parquet(table, glob=False, hive_partitioning=False)
        return table.lazy()

    def table(self, name: str) -> pl.DataFrame:
        """A whole table."""
        with refusing(f"The table '{name}' cannot be read", "Run the scenario again."):
            return self.scan(name).collect()

    def to_pandas(self, name: str = "summary") -> "pd.DataFrame":
        """A whole table for pandas, which must be installed with pyarrow."""
        return self.table(name).to_pandas()

    def query(self, sql: str) -> pl.DataFrame:
        """The answer to a SQL query, in which each table goes by its name."""
        cure = f'The tables are {", ".join(self.tables)}. Write the column "group" in double quotes.'
        # Scanning a table checks all its files, so leave out those that the query cannot mean.
        named = [
            name for name in self.tables if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", sql, re.I)
        ] or self.tables
        with refusing("The query fails", cure):
            return pl.SQLContext({name: self.scan(name) for name in named}).execute(sql).collect(engine=self._engine)


@contextmanager
def refusing(problem: str, cure: str) -> Iterator[None]:
    """Turn a failure of polars into an `InputError`."""
    try:
        yield
    except (pl.exceptions.PolarsError, OSError) as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"{problem}: {reason}.", cure) from None
