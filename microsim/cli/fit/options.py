"""The options that several fits take, and the writing of their results."""

from os.path import commonpath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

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


def year_option(text: str) -> Any:
    """Bounded, since a fit may lay out every year up to it."""
    return typer.Option(metavar="YEAR", min=0, max=9999, help=text)


def write(tables: "dict[Path, pl.DataFrame]", overwrite: bool, digits: int = 5) -> None:
    from microsim.fit.tidy import write_table
    from microsim.results.saving import save_files

    for path in tables:
        if path.suffix not in (".csv", ".parquet"):
            raise InputError(
                "Tables are written as CSV or Parquet.", "End --out in .csv or .parquet.", Place(str(path))
            )
        if path.exists() and not overwrite:
            raise InputError("This file exists.", "Add --overwrite, or choose another --out.", Place(str(path)))
    contents = {}
    with TemporaryDirectory() as drafts:
        for path, table in tables.items():
            write_table(table, draft := Path(drafts, f"table{path.suffix}"), digits)
            contents[path] = draft.read_bytes()
    save_files(contents, Path(commonpath(tables)))
    for path, table in tables.items():
        typer.echo(f"Wrote {path} ({len(table):,} rows)")


def write_all(tables: NamedTuple, folder: Path, overwrite: bool) -> None:
    write({folder / f"{name}.csv": table for name, table in tables._asdict().items()}, overwrite)
