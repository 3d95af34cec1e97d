"""The options that several fits take, and the writing of their results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from microsim.errors import InputError, Place

if TYPE_CHECKING:
    import polars as pl

Out = Annotated[Path, typer.Option(metavar="FILE", help="The table to write: .csv or .parquet.")]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write the tables in.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
Per = Annotated[float, typer.Option(metavar="N", help="Values are per this many people: 100 for per cent.")]
Population = Annotated[Path, typer.Option(metavar="FILE", help="Counts of people, as weights.")]
Column = Annotated[str, typer.Option(metavar="NAME", help="The column of figures.")]
Denominator = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column of people, if the figures are counts.")
]


def write(tables: "dict[Path, pl.DataFrame]", overwrite: bool, digits: int = 5) -> None:
    from microsim.fit.tidy import write_table

    for path in tables:
        if path.suffix not in (".csv", ".parquet"):
            raise InputError(
                "Tables are written as CSV or Parquet.", "End --out in .csv or .parquet.", Place(str(path))
            )
        if path.exists() and not overwrite:
            raise InputError("This file exists.", "Add --overwrite, or choose another --out.", Place(str(path)))
    for path, table in tables.items():
        write_table(table, path, digits)
        typer.echo(f"Wrote {path} ({len(table):,} rows)")


def write_all(tables: NamedTuple, folder: Path, overwrite: bool) -> None:
    write({folder / f"{name}.csv": table for name, table in tables._asdict().items()}, overwrite)
