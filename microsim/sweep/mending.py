"""Taking up a stopped sweep: making sure that it is the same one, and clearing away whatever is damaged."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from microsim.errors import InputError, Place
from microsim.results.checksums import damage, is_damaged
from microsim.results.manifest import MANIFEST, read_manifest
from microsim.results.parts import VARIANTS, part_files
from microsim.sweep.resuming import PLAN, Stored, check_versions, checksum, differences, edits, read_plan
from microsim.sweep.snapshot import Snapshot

Content = TypeVar("Content")
_RECORDS = {"seconds": float, "warnings": list}
_UNDO = "Undo that, choose another --out, or start afresh with --overwrite."
_AFRESH = "Restore it from a copy, or start afresh with --overwrite."


class Earlier(NamedTuple):
    """What a sweep takes over from its earlier sittings."""

    manifest: dict[str, Any]
    block: int | None
    cautions: list[str]
    """Warnings that bear on the results."""
    repairs: list[str]
    """Warnings of damage, which leaves no trace in them."""


def take_up(folder: Path, snapshot: Snapshot, copy: Path, block: int | None) -> Earlier:
    """Refuse a folder that holds another sweep. In this one, remove damaged results, so that they are made again.

    `copy` holds the snapshot's inputs. The manifest and the plan each keep enough to stand in for the other.
    """
    manifest, stored = _unless_damaged(read_manifest, folder), _unless_damaged(read_plan, folder)
    rewritten = [folder / name for name, found in ((MANIFEST, manifest), (PLAN, stored)) if not found]
    if not manifest:
        if not stored:
            raise damage(rewritten, _AFRESH)
        manifest = stored.manifest
    cautions = check_versions(manifest, folder)
    stored = stored or _plan_from(manifest, snapshot, folder)
    _check_unchanged(folder, stored, snapshot, block)
    rewritten += _restore_inputs(folder, stored, copy)
    if (stored.plan.axes or stored.plan.sides) and is_damaged(folder / VARIANTS, needs_checksum=True):
        (folder / VARIANTS).unlink(missing_ok=True)
        rewritten.append(folder / VARIANTS)
    parts = [file for file in part_files(folder) if is_damaged(file, needs_checksum=True)]
    for file in parts:
        file.unlink(missing_ok=True)
    repairs = [str(damage([file], "It is written again.")) for file in rewritten]
    repairs += [str(damage(parts, "The runs that were lost are done again."))] if parts else []
    # The plan's copy has a checksum, so the manifest gives only what a sitting adds to.
    added = {key: manifest[key] for key, kind in _RECORDS.items() if isinstance(manifest.get(key), kind)}
    return Earlier(stored.manifest | added, stored.plan.block, cautions, repairs)


def _unless_damaged(read: Callable[[Path], Content], folder: Path) -> Content | None:
    with suppress(InputError):
        return read(folder)
    return None


def _plan_from(manifest: dict[str, Any], snapshot: Snapshot, folder: Path) -> Stored:
    with suppress(LookupError, TypeError):
        sweep = manifest["sweep"]
        if sweep["fingerprint"] == checksum(snapshot.fingerprint):
            plan = replace(snapshot.plan, draws=sweep["draws"], block=sweep["block"])
            return Stored(plan, snapshot.fingerprint, manifest)
    cure = "Give the command and inputs that began the sweep, which mends it, or start afresh with --overwrite."
    raise damage([folder / PLAN], cure)


def _check_unchanged(folder: Path, stored: Stored, snapshot: Snapshot, block: int | None) -> None:
    before, draws, place = stored.plan, snapshot.plan.draws, Place(str(folder))
    if changed := differences(stored.fingerprint, snapshot.fingerprint):
        raise InputError(f"The sweep here cannot be resumed, because this has changed: {changed}.", _UNDO, place)
    if draws < before.draws or bool(draws) != bool(before.draws):
        cure = f"Ask for {before.draws or 'no'} draws{' or more' * bool(before.draws)}, or choose another --out."
        raise InputError(f"The sweep here has {before.draws:,} draws, not {draws:,}.", cure, place)
    if block not in (None, before.block):
        raise InputError(f"The sweep here has blocks of {before.block} draws.", "Remove --block.", place)


def _restore_inputs(folder: Path, stored: Stored, copy: Path) -> list[Path]:
    """Put back copied inputs that are missing or cut short. Other changes may be edits that some runs have read."""
    if not edits(folder, stored):
        return []
    restored, edited = [], []
    for original in sorted(filter(Path.is_file, copy.rglob("*"))):
        own, whole = folder / original.relative_to(copy), original.read_bytes()
        left = own.read_bytes() if own.exists() else b""
        if not whole.startswith(left):
            edited.append(own)
        elif left != whole:
            own.parent.mkdir(parents=True, exist_ok=True)
            restored.append(shutil.copyfile(original, own))
    if changed := edits(folder, stored):
        problem = f"The folder's own copy of the inputs has been edited: {changed}."
        cure = "If that came after the last run, delete the file and resume. If not, start afresh with --overwrite."
        raise InputError(problem, cure, Place(str([*edited, folder][0])))
    return restored
