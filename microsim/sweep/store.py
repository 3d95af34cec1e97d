"""A sweep's folder while it is being filled. Only the process that holds its lock writes to it."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from microsim.errors import InputError, Place
from microsim.results.checksums import parquet_bytes
from microsim.results.manifest import MANIFEST, looks_like_results, manifest_text, read_manifest, refuse_newer
from microsim.results.parts import FAILURES, LEDGER, VARIANTS, list_parts, part_name
from microsim.results.saving import DISK_FULL, patiently, write_synced
from microsim.sweep.mending import Earlier, take_up
from microsim.sweep.resuming import PLAN, Stored, checksum
from microsim.sweep.snapshot import Snapshot
from microsim.sweep.tasks import Outcome

_LOCK = ".lock"
_STARTING = ".starting"
"""There while a folder is being laid out, so that one killed meanwhile is known to hold nothing."""
_SCRATCH = ".partial-parts"
_MAX_WARNINGS = 50


@contextmanager
def locked(folder: Path, overwrite: bool) -> Iterator[None]:
    """Hold the folder against other processes. The system frees the lock however this one ends."""
    place = Place(str(folder))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {entry.name for entry in folder.iterdir()} - {_LOCK}
        if names and _STARTING not in names:
            _check_out(folder, overwrite)
        lock = locket.lock_file(folder / _LOCK, timeout=0)
        lock.acquire()
    except locket.LockError:
        raise InputError("Another sweep is using this folder.", "Wait for it, or choose another.", place) from None
    except OSError as error:
        if error.errno in DISK_FULL:
            raise
        raise InputError(f"The folder cannot be used: {error.strerror}.", "Choose another with --out.", place) from None
    try:
        yield
    finally:
        lock.release()


def _check_out(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds something other than a sweep, or a run that is to be replaced."""
    refuse_newer(folder)
    is_sweep = (folder / PLAN).exists() and ((folder / _LOCK).exists() or (folder / f"{LEDGER}.parquet").is_dir())
    if is_sweep or (overwrite and looks_like_results(folder)):
        return
    place = Place(str(folder))
    if not (folder / MANIFEST).exists():
        raise InputError("This already exists, and is not a sweep.", "Choose a new or empty folder.", place)
    if "sweep" not in read_manifest(folder) and not overwrite:
        raise InputError("This folder holds a run.", "Choose another, or add --overwrite to replace it.", place)


class Store:
    """Starts a sweep in a locked folder, or takes up the one that is there."""

    def __init__(self, folder: Path, snapshot: Snapshot, copy: Path, block: int | None, overwrite: bool) -> None:
        self.folder, self._clock = folder, time.perf_counter()
        begun = any((folder / name).exists() for name in (MANIFEST, PLAN)) and not (folder / _STARTING).exists()
        resuming, plan = begun and not overwrite, snapshot.plan
        earlier = take_up(folder, snapshot, copy, block) if resuming else Earlier({}, block, [], [])
        self.manifest: dict[str, Any] = snapshot.manifest | earlier.manifest | {"threads": snapshot.manifest["threads"]}
        self.cautions, self.repairs, block = earlier.cautions, earlier.repairs, earlier.block
        self.plan = plan.in_blocks(block)
        columns = self.plan.columns()
        self.manifest["sweep"] = {
            "keys": columns.columns,
            "draws": plan.draws,
            "design": plan.design,
            "variants": plan.variants,
            "runs": plan.runs,
            "block": self.plan.block,
            "fingerprint": checksum(snapshot.fingerprint),
        }
        if not resuming:
            self._lay_out(copy)
        shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
        (folder / _SCRATCH).mkdir(exist_ok=True)
        if columns.width and not (folder / VARIANTS).exists():
            self._replace(VARIANTS, parquet_bytes(columns))
        parts = list_parts(folder)
        for stray in parts.strays:
            Path(stray).unlink()
        self.finished = parts.finished
        self.done = sum(map(len, self.finished))
        self._replace(PLAN, Stored(self.plan, snapshot.fingerprint, self.manifest).text().encode())
        self.save()
        (folder / _STARTING).unlink(missing_ok=True)
        shutil.rmtree(folder / FAILURES, ignore_errors=True)  # they are about to be tried again

    def _lay_out(self, copy: Path) -> None:
        (self.folder / _STARTING).touch()
        for entry in sorted(self.folder.iterdir(), key=lambda entry: entry.name != MANIFEST):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry.name not in (_LOCK, _STARTING):
                entry.unlink()
        for entry in copy.iterdir():
            shutil.move(entry, self.folder)

    def gaps(self) -> list[range]:
        """The runs that were still to do at the start."""
        starts = [0, *(runs.stop for runs in self.finished)]
        stops = [*(runs.start for runs in self.finished), self.plan.runs]
        return [range(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]

    def commit(self, outcome: Outcome) -> None:
        """Keep a task's results and failures."""
        for runs, tables in outcome.parts.items():
            moves = []
            for name, (tag, content) in sorted(tables.items(), key=lambda table: table[0] == LEDGER):
                target = self.folder / f"{name}.parquet" / part_name(runs, len(tables) - 1 if name == LEDGER else tag)
                moves.append((self._write(f"{name}.part", content), target))
            for written, target in moves:
                target.parent.mkdir(exist_ok=True)
                patiently(written.replace, target)
            self.done += len(runs)
        for run, (error, trace) in outcome.failures.items():
            variant = self.plan.variant(run % self.plan.variants)
            record = {
                "run": run,
                "draw": self.plan.draws_of(range(run, run + 1))[0],
                "settings": json.dumps(variant.settings | {f"quantile of {k}": q for k, q in variant.pinned.items()}),
                "error": error,
                "traceback": trace,
            }
            (self.folder / FAILURES).mkdir(exist_ok=True)
            self._replace(f"{FAILURES}/{run:08}.json", f"{json.dumps(record, indent=2)}\n".encode())

    def note(self, warning: str) -> bool:
        """Keep a warning. True if it is new and there is room: each of a thousand draws may word its own."""
        known = self.manifest["warnings"]
        if fresh := warning not in known and len(known) < _MAX_WARNINGS:
            known.append(warning)
        return fresh

    def save(self) -> None:
        self.manifest["status"] = "complete" if self.done == self.plan.runs else "incomplete"
        self.manifest["tables"] = [table.stem for table in sorted(self.folder.glob("*.parquet")) if table.is_dir()]
        manifest = self.manifest | {"seconds": round(self.manifest["seconds"] + time.perf_counter() - self._clock, 3)}
        self._replace(MANIFEST, manifest_text(manifest).encode())

    def close(self) -> None:
        """The parts say what is finished, so a manifest that cannot be brought up to date loses nothing."""
        with suppress(OSError):
            for file in (self.folder / _SCRATCH).iterdir():
                file.unlink()
            self.save()
        shutil.rmtree(self.folder / _SCRATCH, ignore_errors=True)

    def _replace(self, name: str, content: bytes) -> None:
        patiently(self._write("file", content).replace, self.folder / name)

    def _write(self, name: str, content: bytes) -> Path:
        path = self.folder / _SCRATCH / name
        write_synced(path, content)
        return path
