"""Bundles: YAML files that a scenario names, whether they ship with microsim or are the user's own."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from microsim.errors import InputError, Place, Problems, nearest
from microsim.results.manifest import refuse_newer
from microsim.scenario.common import CommonKeys
from microsim.scenario.documents import Document, overwrite, parse_document, read_bytes
from microsim.scenario.overrides import Override
from microsim.settings.text import Text, beneath, key_places, place_of, written

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the data inside the package; a checkout holds it beside the package.
DATA = _PACKAGE / "data" if (_PACKAGE / "data" / "scenarios").is_dir() else _PACKAGE.parent
SUFFIXES = (".yaml", ".yml", ".json")
MAX_USES = 20


def bundled(kind: str) -> dict[str, Path]:
    """The bundles of a kind, such as `diseases`, by name. An outside model's kind is an absolute path."""
    folder = DATA / kind
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    files = [entry if entry.suffix == ".yaml" else entry / f"{entry.name}.yaml" for entry in entries]
    return {file.stem: file for file in files if file.is_file()}


def bundled_kinds() -> list[str]:
    """The kinds of bundle that ship with microsim."""
    parts = ("risk_factors", "economics", "cohorts", "rates")
    return ["scenarios", "populations", *(f"populations/{part}" for part in parts), "diseases", "interventions"]


def origin_of(path: Path) -> str:
    """How a manifest names an input. Folders are passed on, so it says no more about the machine than it must."""
    path, data = path.resolve(), DATA.resolve()
    if any(path.is_relative_to(data / kind) for kind in bundled_kinds()):
        return f"bundled:{path.relative_to(data).as_posix()}"
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def file_at(path: Path) -> Path | None:
    """The YAML file that a path stands for: itself, or the one that a folder is built round."""
    try:
        candidates = (path, path / f"{path.resolve().name}.yaml", path / "scenario.yaml")
        return next((file for file in candidates if file.is_file()), None)
    except (OSError, ValueError):
        return None


def locate(reference: Text, kind: str) -> Path:
    """The file that a name or a path refers to. A bare name is looked for among the bundled ones first."""
    is_path = reference.lower().endswith(SUFFIXES) or Path(reference).name != reference
    names = {} if is_path else bundled(kind)
    if file := names.get(reference) or (reference and file_at(reference.path())):
        return file
    if is_path:
        cure = "Check the path: it is relative to the file that names it."
        raise InputError(f"There is no YAML file at {reference.path()}.", cure, reference.place)
    what = Path(kind).name.replace("_", " ")
    cure = f"{nearest(reference, names)} For one of your own, give the path of its YAML file."
    raise InputError(f"'{reference}' is not among the bundled {what}.", cure, reference.place)


def collections(bundles: Mapping[str, str]) -> list[str]:
    """The keys that hold several bundles."""
    return [key.removesuffix(".*") for key in bundles if key.endswith(".*")]


class Resolver:
    """Replaces names and paths by what their files hold, and keeps each file's checksum."""

    def __init__(self, model_of: Callable[[Document], type[CommonKeys]]) -> None:
        self._model_of = model_of
        self.files: dict[Path, str] = {}

    def read(self, path: Path, kind: str, chain: tuple[Path, ...] = ()) -> Document:
        if path.name == "scenario.yaml":
            refuse_newer(path.parent)
        content = read_bytes(path)
        self.files[path] = hashlib.sha256(content).hexdigest()
        return self.extend(parse_document(content, path), kind, (*chain, path.resolve()))

    def extend(self, document: Document, kind: str, chain: tuple[Path, ...] = ()) -> Document:
        """The document laid over the one that it says to `use`."""
        if "use" not in document:
            return document
        reference, place = document["use"], key_places(document).get("use")
        if not isinstance(reference, Text):
            raise InputError("`use` takes one name or path.", "Give a bundled name or a YAML file.", place)
        path = locate(reference, kind)
        if path.resolve() in chain or len(chain) > MAX_USES:
            problem = f"`use: {reference}` goes round in a circle, or through more than {MAX_USES} files."
            raise InputError(problem, "Let the chain end at a file with no `use`.", place)
        whole = {key: value for key, value in document.items() if key != "use" and "." not in key}
        changed = overwrite(self.read(path, kind, chain), whole)
        if dotted := [Override(key, value, in_document=True) for key, value in document.items() if "." in key]:
            bundles = self._model_of(changed).bundles if kind == "scenarios" else {}
            for change in dotted:
                reached = {key: bundles[key] for key in bundles if key.partition(".")[0] == change.steps[0]}
                changed = change.apply(self.resolve(changed, reached), collections(bundles))
        return changed

    def resolve(self, document: Document, bundles: Mapping[str, str]) -> Document:
        """Resolve every key of `bundles`. Doing so twice changes nothing."""
        problems = Problems()
        for key, kind in bundles.items():
            with problems:
                document = self._at(document, key.split("."), kind, Place())
        problems.raise_any()
        return document

    def _at(self, value: Any, steps: list[str], kind: str, place: Place) -> Any:
        if not steps:
            return self._one(value, kind)
        if steps == ["*"]:
            return self._many(value, kind, place)
        if not isinstance(value, dict) or value.get(key := steps[0]) is None:
            return value
        return {**value, key: self._at(value[key], steps[1:], kind, key_places(value).get(key, place))}

    def _one(self, value: Any, kind: str) -> Any:
        reference = value.get("use") if isinstance(value, dict) else value
        if isinstance(value, dict):
            value = self.extend(value, kind)
        elif isinstance(value, Text):
            value = self.read(locate(value, kind), kind)
        if isinstance(reference, Text) and "name" not in value:
            return _named(value, locate(reference, kind).stem, reference.place)
        return value

    def _many(self, value: Any, kind: str, place: Place) -> Any:
        entries: list[tuple[Any, Any]]
        if isinstance(value, dict):
            entries = list(value.items())
        elif isinstance(value, list | str):
            entries = [(None, item) for item in (value if isinstance(value, list) else [value])]
        else:
            return value
        resolved: Document = {}
        problems = Problems()
        for index, (key, item) in enumerate(entries):
            here = place_of(key) or place_of(item) or beneath(place, index)
            with problems:
                bundle = self._one(key if item is None else item, kind)
                if not isinstance(bundle, dict):
                    raise InputError("This is not a bundle.", "Give a bundled name, a path or a mapping.", here)
                name = key or bundle.get("name")
                if not isinstance(name, str):
                    raise InputError("This entry has no name.", "Add `name:` with some text.", here)
                if isinstance(item, dict) and item.get("name", name) != name:
                    raise InputError(f"'{name}' is also named '{item['name']}'.", "Remove `name`.", here)
                if name in resolved:
                    raise InputError(f"'{name}' is listed twice.", "Remove one, or give it another `name`.", here)
                label = written(name, here, Path(), place)
                resolved[label] = bundle if bundle.get("name") == name else _named(bundle, name, here)
        problems.raise_any()
        return resolved


def _named(bundle: Document, name: str, place: Place) -> Document:
    return {**bundle, written("name", place, Path()): written(name, place, Path())}
