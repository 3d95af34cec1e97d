"""`plan.json`, and how a sweep is known to be the same one. Only the version that wrote the file reads it."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from microsim.errors import InputError, Place
from microsim.models import find_model
from microsim.results.manifest import MANIFEST
from microsim.runner import LIBRARIES, versions
from microsim.scenario import read_document
from microsim.sweep.plan import Plan, Side, base_folder

PLAN = "plan.json"
_ORDER = "the order of "


def check_versions(manifest: Mapping[str, Any], folder: Path) -> list[str]:
    """Refuse to add to a sweep, or replay it, with other code than began it. Other libraries only give warnings."""
    find_model(manifest.get("model"), Place(str(folder)))
    before, warnings = manifest["versions"], []
    for name, now in versions(manifest["model"]).items():
        if before.get(name) == now:
            continue
        problem = f"The sweep was started with {name} {before.get(name)}, and this is {now}."
        if name not in ("python", *LIBRARIES):
            cure = "Its results still open. To add or replay runs, use that version; or start a new sweep."
            raise InputError(problem, cure, Place(str(folder)))
        warnings.append(f"{problem} Its runs may not repeat exactly.")
    return warnings


def fingerprint(folder: Path, plan: Plan) -> dict[str, Any]:
    """Everything that decides the results, by a name that a user will know."""
    marks: dict[str, Any] = {"the swept keys": [" with ".join(axis) for axis in plan.axes]}  # lists are not grids
    marks |= {f"the values of {key}": values for axis in plan.axes for key, values in axis.items()}
    marks |= {"the one-way analysis": plan.sides, "--design": plan.design, "--keep": plan.keep, "seed": plan.seed}
    for number, base in enumerate(plan.bases):
        own = base_folder(folder, number)
        suffix = f" (with {base})" if number else ""
        marks |= {key + suffix: value for key, value in _leaves(read_document(own / "scenario.yaml"), "", own)}
    stored: dict[str, Any] = json.loads(json.dumps(marks))
    return stored


def _leaves(node: Any, key: str, folder: Path) -> Iterator[tuple[str, Any]]:
    if isinstance(node, dict | list) and node:
        if isinstance(node, dict) and key:  # it can matter: a Markov cohort starts in the first state
            yield _ORDER + key, list(node)
        for step, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(item, f"{key}.{step}".lstrip("."), folder)
    elif isinstance(node, str) and node.startswith("inputs/") and (folder / node).is_file():
        yield f"the file of {key.removesuffix('.file')}", _digest([folder / node])
    elif isinstance(node, str) and key.rpartition(".")[2] == "folder" and Path(node, MANIFEST).is_file():
        # Another run is read where it is, and not copied.
        yield f"the run in {key}", _digest(sorted(filter(Path.is_file, Path(node).rglob("*.parquet"))))
    else:
        yield key, node


def _digest(paths: Sequence[Path]) -> str:
    whole = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()


def differences(before: dict[str, Any], now: dict[str, Any]) -> str:
    """What has changed between two fingerprints; empty if nothing has."""
    changed = []
    for key in before | now:
        old, new = (json.dumps(marks[key]) if key in marks else "absent" for marks in (before, now))
        if key.startswith(_ORDER) and set(before.get(key, ())) != set(now.get(key, ())):
            continue  # the keys that came or went are named themselves
        if before.get(key, ...) != now.get(key, ...):
            changed.append(f"{key} (was {old}, now {new})" if len(old + new) < 60 else key)
    return "; ".join(changed[:8]) + (f"; and {len(changed) - 8} more" if len(changed) > 8 else "")


def edits(folder: Path, stored: "Stored") -> str:
    """How the folder's own copy of the inputs has changed since the sweep began; empty if it has not."""
    try:
        return differences(stored.fingerprint, fingerprint(folder, stored.plan))
    except InputError as error:
        return error.problem.rstrip(".")


def checksum(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Stored(NamedTuple):
    """What `plan.json` holds."""

    plan: Plan
    fingerprint: dict[str, Any]
    manifest: dict[str, Any]
    """As it was when the last sitting began, in case the manifest itself is damaged."""

    def text(self) -> str:
        content = json.loads(json.dumps(self._asdict() | {"plan": asdict(self.plan)}, default=str))
        return json.dumps(content | {"checksum": checksum(content)})


def read_plan(folder: Path) -> Stored:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        content = json.loads((folder / PLAN).read_bytes())
        if content.pop("checksum") == checksum(content):
            plan = Plan(**content["plan"])
            return Stored(**content | {"plan": replace(plan, sides=[Side(*side) for side in plan.sides])})
    cure = "Give the sweep's command again to mend it. Its folder must be on a disk that every worker can read."
    raise InputError("This is missing or damaged.", cure, Place(str(folder / PLAN)))
