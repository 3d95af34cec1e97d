"""`manifest.json`, which says what a folder holds and in which format."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from microsim.errors import InputError, Place

FORMAT = 1
"""docs/outputs.md says what this promises, and what to do on raising it."""
MANIFEST = "manifest.json"


def manifest_text(manifest: Mapping[str, Any]) -> str:
    return json.dumps(manifest, indent=2, default=str) + "\n"


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a run or a sweep, in a format that this version knows."""
    if not (folder / MANIFEST).is_file():
        problem = (
            f"This is not a finished run: it has no {MANIFEST}." if folder.exists() else "There is no such folder."
        )
        raise InputError(problem, "Give the folder that `microsim run` or `sweep` printed.", Place(str(folder)))
    manifest = _unless_newer(folder)
    if type(manifest.get("format")) is not int or not isinstance(manifest.get("versions"), dict):
        cure = "Restore it from a copy, or give the command that made the folder again: for a run, with --overwrite."
        raise InputError("This is damaged, or is not the manifest of a run.", cure, Place(str(folder / MANIFEST)))
    return manifest


def looks_like_results(folder: Path) -> bool:
    """Whether this is a run's or a sweep's folder, even if its manifest is damaged. A newer format is refused."""
    refuse_newer(folder)
    return all((folder / name).exists() for name in (MANIFEST, "scenario.yaml", "summary.parquet"))


def refuse_newer(folder: Path) -> None:
    """Refuse a folder that a later microsim wrote, since even its scenario may mean something else."""
    if (folder / MANIFEST).is_file():
        _unless_newer(folder)


def _unless_newer(folder: Path) -> dict[str, Any]:
    """Whatever the manifest holds. Of a later format, nothing is assumed but its number."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not isinstance(manifest, dict):
        return {}
    if type(found := manifest.get("format")) is int and found > FORMAT:
        problem = f"The folder has format {found}, and this microsim reads up to format {FORMAT}."
        raise InputError(problem, "Upgrade microsim.", Place(str(folder / MANIFEST)))
    return manifest
