"""Runs `microsim fit` commands on frames, by way of files in a temporary folder."""

import contextlib
import io
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from typer.main import get_command

from microsim.cli.fit import app

ROOT = Path(__file__).parents[2]
SEX = {"F": "female", "M": "male", "Female": "female", "Male": "male", "Women": "female", "Men": "male"}


def fit(command: str, *tables: object, out: Path | None = None, **options: object) -> pl.DataFrame:
    """Run a command that writes one table (to `out`, if it is to be kept), and return that table."""
    with TemporaryDirectory() as folder:
        out = out or Path(folder, "estimate.csv")
        _run(Path(folder), command, tables, {**options, "out": out})
        return _read(out)


def fit_several(command: str, *tables: object, **options: object) -> dict[str, pl.DataFrame]:
    """Run a command that writes a folder of tables, and return them by name."""
    with TemporaryDirectory() as folder:
        _run(Path(folder), command, tables, {**options, "out": Path(folder, "out")})
        return {path.stem: _read(path) for path in Path(folder, "out").iterdir()}


def open_ended(frame: pl.DataFrame, oldest: int = 90) -> pl.DataFrame:
    """Single ages, of which `oldest` stands for all from there on."""
    return frame.with_columns(age_end=pl.when(pl.col("age") < oldest).then("age"))


def _run(folder: Path, command: str, tables: tuple[object, ...], options: dict[str, object]) -> None:
    words = [command, "--overwrite"]

    def add(value: object) -> None:
        if isinstance(value, pl.DataFrame):
            value.write_csv(path := folder / f"input-{len(words)}.csv")
            value = path
        words.append(str(value))

    for table in tables:
        add(table)
    for name, values in options.items():
        for value in values if isinstance(values, list) else [values]:
            words.append("--" + name.replace("_", "-"))
            if value is not True:
                add(value)
    with contextlib.redirect_stdout(io.StringIO()):
        get_command(app).main(words, standalone_mode=False)


def _read(path: Path) -> pl.DataFrame:
    frame = pl.read_csv(path, infer_schema_length=None)
    return frame.with_columns(pl.col("group").cast(pl.String)) if "group" in frame.columns else frame
