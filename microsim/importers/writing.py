"""Imported tables as CSV files, and the YAML that names them. Later imports add to the same folder."""

import os
from collections.abc import Iterable, Sequence
from io import StringIO
from pathlib import Path
from typing import Any

import polars as pl
from ruamel.yaml import YAML

from microsim.errors import InputError, Place
from microsim.importers.figures import VALUES, Figures
from microsim.importers.settling import keys_of
from microsim.results.saving import save_files
from microsim.scenario.documents import read_document
from microsim.tables import read_text
from microsim.tables.keys import OPEN

OTHERS = "other-tables.yaml"
_HEADING = "# A {}, written by `microsim import`."
_OTHERS_HEADING = "# Tables that no bundle takes, for `microsim fit` or for checking a run."


def file_name(figures: Figures) -> str:
    return figures.name.removesuffix(".relative_risk").replace("relative_risks.", "risk_from_") + ".csv"


def tidy_rows(figures: Figures) -> pl.DataFrame:
    """Sorted rows. One year's figures lose their year, so that they hold in every year of a run."""
    rows = figures.rows.select(*keys_of(figures.rows), *(name for name in VALUES if name in figures.rows.columns))
    rows = rows.drop(name for name in VALUES if name in rows.columns and rows[name].is_null().all())
    rows = rows.sort(keys_of(rows)) if keys_of(rows) else rows
    if only_year(figures):
        rows = rows.drop("year")
    if "age_end" in rows.columns:
        rows = rows.with_columns(pl.col("age_end").replace(OPEN, None))
    # Twelve digits keep all that was published, and hide the noise of dividing by 100.
    return rows.with_columns(pl.col(pl.Float64).map_elements(lambda value: f"{value:.12g}", pl.String))


def only_year(figures: Figures) -> int | None:
    rows = figures.rows
    held = figures.bundle and figures.name != "projection" and "year" in rows.columns and rows["year"].n_unique() == 1
    return rows["year"][0] if held else None


def _entry(figures: Figures, rows: pl.DataFrame) -> dict[str, Any]:
    year = only_year(figures)
    entry = {
        "file": file_name(figures),
        "column": "value" if set(VALUES[1:]) & set(rows.columns) else None,
        "unit": figures.unit,
        "evidence": figures.evidence,
        "source": figures.source + (f"; figures for {year}" if year else "") + "; microsim import",
    }
    return {key: value for key, value in entry.items() if value}


class _Document:
    """A YAML file to add keys to, keeping whatever the user has written in it."""

    def __init__(self, path: Path, heading: str) -> None:
        self.path, self._yaml = path, YAML()
        self._yaml.width, self._yaml.preserve_quotes = 110, True
        self._heading = heading + "\n"
        self.keys: dict[str, Any] = {}
        if path.exists():
            read_document(path)  # refuses tags, and whatever is beyond the limits
            text = read_text(path)
            first = text.partition("\n")[0]
            if first != heading and first.endswith(_HEADING.partition("{}")[2]):
                problem = f"This folder holds a {first[4:].partition(',')[0]}, and these files are not for one."
                raise InputError(
                    problem, "Give each population, disease and risk factor its own --out.", Place(str(path))
                )
            self._heading, self.keys = "", self._yaml.load(text) or {}

    def put(self, name: str, value: Any, overwrite: bool) -> None:
        *parents, last = name.split(".")
        within: Any = self.keys
        for parent in parents:
            within = within.setdefault(parent, {}) if isinstance(within, dict) else within
        place = Place(str(self.path), key=name)
        if not isinstance(within, dict):
            raise InputError("This key cannot be added to what is there.", "Choose another --out.", place)
        if within.get(last, value) != value and not overwrite:
            raise InputError("This key has another value already.", "Add --overwrite, or choose another --out.", place)
        within[last] = value

    def text(self) -> str:
        stream = StringIO()
        self._yaml.dump(self.keys, stream)
        return self._heading + "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())


def write_folder(tables: Iterable[Figures], out: Path, inputs: Sequence[Path], overwrite: bool) -> list[Path]:
    """Write everything, or on a refusal nothing. Returns the YAML files."""
    contents: dict[Path, str] = {}
    documents: dict[str | None, _Document] = {}
    for figures in tables:
        path, rows = out / file_name(figures), tidy_rows(figures)
        if os.path.lexists(path) and (not overwrite or path.is_dir()):
            raise InputError("This file exists.", "Add --overwrite, or choose another --out.", Place(str(path)))
        if path.exists() and any(path.samefile(each) for each in inputs):
            raise InputError("This file is being imported.", "Choose another --out.", Place(str(path)))
        contents[path] = rows.write_csv()
        if figures.bundle not in documents:
            if figures.bundle and (other := next(filter(None, documents), None)):
                raise InputError(f"The files hold both a {other} and a {figures.bundle}.", "Import each by itself.")
            name = f"{out.resolve().name}.yaml" if figures.bundle else OTHERS
            heading = _HEADING.format(figures.bundle) if figures.bundle else _OTHERS_HEADING
            documents[figures.bundle] = _Document(out / name, heading)
        for key, value in {**figures.keys, figures.name: _entry(figures, rows)}.items():
            documents[figures.bundle].put(key, value, overwrite)
    if len({document.path for document in documents.values()}) < len(documents):
        raise InputError(f"The folder's own YAML file would be {OTHERS}.", "Choose another --out.", Place(str(out)))
    contents |= {document.path: document.text() for document in documents.values()}
    save_files({path: text.encode() for path, text in contents.items()}, out)
    return [document.path for document in documents.values()]
