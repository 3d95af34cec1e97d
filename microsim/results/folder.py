"""A run folder is written under a hidden name, and shows under its own only when it is whole."""

import errno
import itertools
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import polars as pl

from microsim.errors import InputError, Place
from microsim.results.checksums import parquet_bytes
from microsim.results.manifest import MANIFEST, looks_like_results, manifest_text, read_manifest
from microsim.results.saving import (
    PARTIAL,
    NotSavedError,
    hidden_name,
    keep_elsewhere,
    move_all,
    patiently,
    write_synced,
)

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
        self._stays = False
        self._named = out is not None
        try:
            self._replaces = self._named and _check_out(self.target, overwrite)
            # A folder that exists stays the same folder: it may be a mount, or somebody's working directory.
            self._inside = self._named and self.target.is_dir()
            self.path = (self.target if self._inside else self.target.parent).absolute() / hidden_name()
            self.path.mkdir(parents=True)
        except OSError as error:
            problem = f"The run folder cannot be made: {error.strerror}."
            raise InputError(problem, "Choose another with --out.", Place(str(self.target))) from None

    def __enter__(self) -> Self:
        _drafts.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        if not self._stays:
            shutil.rmtree(self.path, ignore_errors=True)
        _drafts.discard(self)

    def publish(self, tables: Mapping[str, pl.DataFrame], manifest: Mapping[str, Any]) -> Path:
        """Write the results and return the finished folder. If that fails, the error says where they are kept."""
        for name in tables:
            if name != safe_name(name):
                raise InputError(f"A table cannot be named '{name}'.", "Use letters, digits and underscores.")
        inputs = [entry.name for entry in self.path.glob("*")]

        def write_again(folder: Path) -> None:
            for name in inputs:
                entry = self.path / name if (self.path / name).exists() else self.target / name  # a move not undone
                (shutil.copytree if entry.is_dir() else shutil.copyfile)(entry, folder / name)
            _write_results(folder, tables, manifest)

        written = False
        try:
            _write_results(self.path, tables, manifest)
            self.publishing = written = True
            return self._take_name()
        except OSError as error:
            self.publishing = True
            kept = keep_elsewhere(self.target, write_again)
            self._stays = written and not kept
            raise NotSavedError.at(self.target, error, self.path if self._stays else kept) from None

    def _take_name(self) -> Path:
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
            patiently(self.path.rename, folder)
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
                raise
            return False
        return True

    def _move_in(self) -> None:
        """The old manifest leaves first and the new one arrives last, so a mixture never looks finished."""
        old = self.target / hidden_name()
        old.mkdir()
        leaving = sorted(_contents(self.target), key=lambda entry: entry.name != MANIFEST)
        arriving = sorted(self.path.iterdir(), key=lambda entry: entry.name == MANIFEST)
        try:
            move_all([(it, old / it.name) for it in leaving] + [(it, self.target / it.name) for it in arriving])
        except OSError:
            with suppress(OSError):
                old.rmdir()
            raise
        shutil.rmtree(old, ignore_errors=True)


def abandon_drafts() -> bool:
    """Remove this process's unfinished folders before it exits. False if one is moments from finished."""
    if any(draft.publishing for draft in _drafts):
        return False
    for draft in _drafts:
        shutil.rmtree(draft.path, ignore_errors=True)
    return True


def _write_results(folder: Path, tables: Mapping[str, pl.DataFrame], manifest: Mapping[str, Any]) -> None:
    """The manifest is last, since it says that the folder is whole."""
    for name, table in tables.items():
        write_synced(folder / f"{name}.parquet", parquet_bytes(table))
    write_synced(folder / MANIFEST, manifest_text(manifest).encode())


def _contents(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if not entry.name.startswith(PARTIAL)]


def _check_out(out: Path, overwrite: bool) -> bool:
    """Refuse a folder that must not be written. True if it holds a run that is to be replaced."""
    if not os.path.lexists(out) or (out.is_dir() and not _contents(out)):
        return False
    place = Place(str(out))
    if not (out / MANIFEST).is_file():
        cure = "Choose a new or empty folder: --overwrite replaces only a run folder."
        raise InputError("This already exists, and is not a run folder.", cure, place)
    if not (overwrite and looks_like_results(out)):
        read_manifest(out)
    if not overwrite:
        raise InputError("This folder already holds a run.", "Choose another, or add --overwrite to replace it.", place)
    return True
