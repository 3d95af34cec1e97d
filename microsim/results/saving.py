"""Writing results so that a full disk or a locked file loses none of them."""

import errno
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from microsim.errors import InputError, Place

if TYPE_CHECKING:
    from microsim.results.run import Run

PARTIAL = ".partial-"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Seconds between tries. On Windows, a virus scanner or a synchronised folder holds each new file for a moment."""


class NotSavedError(OSError):
    """Finished results are not where they were asked for. It is an error, since older ones may still be there."""

    run: "Run | None" = None
    """The results, if they are a run's, in memory."""

    @classmethod
    def at(cls, target: Path, error: OSError, kept: Path | None) -> "NotSavedError":
        full = error.errno in DISK_FULL
        cure = "Make room on the disk" if full else "Close any program that is using it, or check its permissions"
        outcome = f"They are kept in {kept}" if kept else "They could not be kept elsewhere."
        return cls(f"{target}: The results cannot be put here: {reason(error)}. {cure}. {outcome}")


def reason(error: OSError) -> str:
    return (error.strerror or str(error)).rstrip(".")


def hidden_name() -> str:
    return PARTIAL + uuid.uuid4().hex[:12]


def write_synced(path: Path, content: bytes) -> None:
    """Some file systems report a full disk only when they are made to write."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def patiently(move: Callable[[Path], object], target: Path) -> None:
    """Call a path's `rename` or `replace`, waiting a little for a lock to go."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            move(target)
            return
        time.sleep(pause)
    move(target)


def move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename each source to its target. If one fails, the others are undone, last first, as far as they can be."""
    for count, (source, target) in enumerate(moves):
        try:
            patiently(source.rename, target)
        except OSError:
            with suppress(OSError):
                for before, after in reversed(moves[:count]):
                    patiently(after.rename, before)
            raise


def keep_elsewhere(target: Path, write: Callable[[Path], None]) -> Path | None:
    """Have `write` fill a new folder beside `target`, or else in the temporary directory. It needs no rename."""
    target = target.resolve()
    for beside in (True, False):
        with suppress(OSError):
            parent = target.parent if beside else Path(tempfile.gettempdir())
            (folder := parent / f"{target.stem[:40]}-kept-{uuid.uuid4().hex[:6]}").mkdir()
            try:
                write(folder)
            except OSError:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            return folder
    return None


def save_files(contents: Mapping[Path, bytes], out: Path, cure: str = "Choose another with --out.") -> None:
    """Write the file `out`, or files within that folder, replacing any that exist: all of them whole, or none."""
    partials = {path: path.with_name(hidden_name()) for path in contents}
    made = {folder for path in contents for folder in path.parents if not os.path.lexists(folder)}

    def write_within(folder: Path) -> None:
        for path, content in contents.items():
            file = folder / (out.name if path == out else path.relative_to(out))
            file.parent.mkdir(parents=True, exist_ok=True)
            write_synced(file, content)

    try:
        for path in contents:
            path.parent.mkdir(parents=True, exist_ok=True)
        earlier = {path: path.with_name(hidden_name()) for path in contents if path.is_file()}
    except OSError as error:
        problem = f"Nothing can be written here: {reason(error)}."
        raise InputError(problem, cure, Place(str(out))) from None
    try:
        for path, content in contents.items():
            write_synced(partials[path], content)
        move_all([*earlier.items(), *((partial, path) for path, partial in partials.items())])
    except OSError as error:
        _remove(*partials.values())
        for folder in sorted(made, reverse=True):
            with suppress(OSError):
                folder.rmdir()
        raise NotSavedError.at(out, error, keep_elsewhere(out, write_within)) from None
    _remove(*earlier.values())


def _remove(*files: Path) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
