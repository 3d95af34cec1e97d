"""A run folder is written under a hidden name, and shows under its own only when it is whole."""

import errno
import itertools
import os
import re
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import polars as pl

from microsim.errors import InputError, Place
from microsim.results.manifest import MANIFEST, manifest_text, read_manifest

_PARTIAL = ".partial-"
_drafts: set["Draft"] = set()


def safe_name(name: str) -> str:
    """A name for one file or folder, which cannot lead anywhere else."""
    return re.sub(r"[^\w.-]+", "_", name).encode()[-150:].decode(errors="ignore").strip(".") or "_"


class Draft:
    """A run folder in the making. Leaving its `with` block unpublished removes it."""

    def __init__(self, name: str, out: Path | None = None, *, overwrite: bool = False) -> None:
        if overwrite and out is None:
            raise InputError("There is no folder to overwrite.", "Name it with --out.")
        self.target = (out or Path("runs", safe_name(name))).expanduser()
        self.publishing = False
        self._named = out is not None
        try:
            self._replaces = self._named and _check_out(self.target, overwrite)
            # A folder that exists stays the same folder: it may be a mount, or somebody's working directory.
            self._inside = self._named and self.target.is_dir()
            self.path = (self.target if self._inside else self.target.parent).absolute() / _hidden_name()
            self.path.mkdir(parents=True)
        except OSError as error:
            problem = f"The run folder cannot be made: {error.strerror}."
            raise InputError(problem, "Choose another with --out.", Place(str(self.target))) from None

    def __enter__(self) -> Self:
        _drafts.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        _drafts.discard(self)

    def publish(self, tables: Mapping[str, pl.DataFrame], manifest: Mapping[str, Any]) -> Path:
        """Write the results and return the finished folder."""
        for name, table in tables.items():
            if name != safe_name(name):
                raise InputError(f"A table cannot be named '{name}'.", "Use letters, digits and underscores.")
            with (self.path / f"{name}.parquet").open("wb") as file:
                table.write_parquet(file)
                file.flush()
                os.fsync(file.fileno())
        (self.path / MANIFEST).write_text(manifest_text(manifest), encoding="utf-8")
        self.publishing = True
        if self._inside and (self._replaces or not _contents(self.target)):
            self._move_in()
            return self.target
        # If another run has taken the name meanwhile, the next free one keeps the results of both.
        first = self.target.resolve() if self._inside else self.target
        numbered = (first.with_name(f"{first.name}-{number}") for number in itertools.count(2))
        return next(folder for folder in itertools.chain([first], numbered) if self._rename_to(folder))

    def _rename_to(self, folder: Path) -> bool:
        if os.path.lexists(folder):
            return False
        try:
            self.path.rename(folder)
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
                raise
            return False
        return True

    def _move_in(self) -> None:
        """The old manifest leaves first and the new one arrives last, so a mixture never looks finished."""
        old = self.target / _hidden_name()
        old.mkdir()
        for entry in sorted(_contents(self.target), key=lambda entry: entry.name != MANIFEST):
            entry.rename(old / entry.name)
        for entry in sorted(self.path.iterdir(), key=lambda entry: entry.name == MANIFEST):
            entry.rename(self.target / entry.name)
        shutil.rmtree(old)


def abandon_drafts() -> bool:
    """Remove this process's unfinished folders before it exits. False if one is moments from finished."""
    if any(draft.publishing for draft in _drafts):
        return False
    for draft in _drafts:
        shutil.rmtree(draft.path, ignore_errors=True)
    return True


def _hidden_name() -> str:
    return _PARTIAL + uuid.uuid4().hex[:12]


def _contents(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if not entry.name.startswith(_PARTIAL)]


def _check_out(out: Path, overwrite: bool) -> bool:
    """Refuse a folder that must not be written. True if it holds a run that is to be replaced."""
    if not os.path.lexists(out) or (out.is_dir() and not _contents(out)):
        return False
    place = Place(str(out))
    if not (out / MANIFEST).is_file():
        cure = "Choose a new or empty folder: --overwrite replaces only a run folder."
        raise InputError("This already exists, and is not a run folder.", cure, place)
    read_manifest(out)
    if not overwrite:
        raise InputError("This folder already holds a run.", "Choose another, or add --overwrite to replace it.", place)
    return True
