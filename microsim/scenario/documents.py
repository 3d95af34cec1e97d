"""YAML and Python values as documents: dicts and lists whose strings know their place.

Documents are shared and cached, so nothing changes one in place.
"""

import io
import os
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from microsim.errors import InputError, Place
from microsim.settings import Settings
from microsim.settings.text import Text, beneath, written
from microsim.tables.text import decode

Document = dict[str, Any]

MAX_BYTES = 1_000_000
MAX_DEPTH = 40
MAX_VALUES = 100_000
"""Counted with aliases expanded, which is what makes a small file huge."""

_TAG = "tag:yaml.org,2002:"


def read_bytes(path: Path, named_at: Place | None = None) -> bytes:
    """The content of a scenario, bundle or plug-in file."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}.", "Check the path.", named_at)
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check the path.", named_at) from None
    if len(content) > MAX_BYTES:
        cure = "Keep long tables in CSV or Parquet files."
        raise InputError(f"The file is larger than the limit of {MAX_BYTES:,} bytes.", cure, Place(str(path)))
    return content


def read_document(path: Path) -> Document:
    """The mapping in a YAML file."""
    return parse_document(read_bytes(path), path.absolute())


@lru_cache(maxsize=256)
def parse_document(content: bytes, path: Path) -> Document:
    """The mapping in the content of the YAML file at the absolute `path`."""
    place = Place(str(path))
    document = parse_yaml(decode(content, str(path)), place, path.parent)
    if not isinstance(document, dict):
        raise InputError("The file holds no keys.", "Write one `key: value` on each line.", place)
    return document


def parse_yaml(text: str, place: Place, folder: Path, *, lines: bool = True) -> Any:
    """Any YAML value. Tags are refused, so nothing in it can run."""
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH + 1
    try:
        root = yaml.compose(text)
    except RecursionError:
        raise _too_deep(place) from None
    except (YAMLError, ValueError, AssertionError) as error:
        problem = str(error).partition("\n")[0]
        if isinstance(error, MarkedYAMLError):
            problem = ", ".join(part for part in (error.context, error.problem) if part)
            if lines and (mark := error.context_mark if "flow" in problem else error.problem_mark):
                place = Place(place.file, mark.line + 1)
        if "depth" in problem:
            raise _too_deep(place) from None
        cure = "Indent with spaces, close every bracket, and put quotes round text that holds : # * & or %."
        raise InputError(f"This is not valid YAML: {problem}.", cure, place) from None
    return None if root is None else _Builder(yaml, folder, lines).value(root, place, place, 0)


def _too_deep(place: Place) -> InputError:
    cure = "Flatten it, and let no alias refer to itself."
    return InputError(f"Values are nested more than {MAX_DEPTH} deep.", cure, Place(place.file, place.line))


@dataclass
class _Builder:
    yaml: YAML
    folder: Path
    lines: bool
    values: int = field(default=0, init=False)
    uncertain: dict[int, tuple[Document, Place]] = field(default_factory=dict, init=False)

    def value(self, node: Node, place: Place, within: Place, depth: int, merging: bool = False) -> Any:
        self.values += 1
        if depth > MAX_DEPTH:
            raise _too_deep(place)
        if self.values > MAX_VALUES:
            problem = f"With its aliases expanded, the file holds more than {MAX_VALUES:,} values."
            raise InputError(problem, "Use fewer aliases within aliases.", Place(place.file))
        tag = str(node.tag).removeprefix(_TAG)
        if isinstance(node, ScalarNode):
            if tag in ("str", "timestamp", "value"):
                return written(node.value, place, self.folder, within)
            if tag in ("int", "float", "bool", "null"):
                try:
                    return self.yaml.constructor.construct_object(node)
                except (ValueError, LookupError):
                    raise InputError(f"'{node.value[:60]}' cannot be read.", "Put it in quotes.", place) from None
        elif isinstance(node, MappingNode):
            if tag == "map":
                mapping = self.mapping(node, place, depth)
                return mapping if merging else self.share_draw(node, mapping, place)
        elif tag == "seq":
            return [
                self.value(item, beneath(place, index, self.line(item)), place, depth + 1)
                for index, item in enumerate(node.value)
            ]
        raise InputError(f"The tag '{tag}' is not allowed.", "Write a plain value, or put it in quotes.", place)

    def mapping(self, node: MappingNode, place: Place, depth: int) -> Document:
        own: Document = {}
        merged: Document = {}
        for key, item in node.value:
            if not isinstance(key, ScalarNode):
                raise InputError("A key is a list or a mapping.", "Make it a plain name.", place)
            here = beneath(place, key.value, self.line(key))
            if key.tag == f"{_TAG}merge":
                for base in item.value if item.tag == f"{_TAG}seq" else [item]:
                    if not isinstance(base, MappingNode):
                        raise InputError("Only a mapping can be merged.", "Give `<<` the alias of a mapping.", here)
                    merged = {**self.value(base, place, place, depth + 1, merging=True), **merged}
            elif key.value in own:
                raise InputError(f"The key '{key.value}' is given twice.", "Remove or rename one.", here)
            else:
                own[written(key.value, here, self.folder, place)] = self.value(item, here, place, depth + 1)
        return replace_keys(merged, own)

    def share_draw(self, node: MappingNode, mapping: Document, place: Place) -> Document:
        """An alias of an uncertain number or table is the same one: a policy in two arms has one effect in both.

        Reusing only a table's `uncertainty`, or merging keys into something new, shares nothing.
        """
        spec = mapping.get("uncertainty", mapping)
        if (place.key or "").rpartition(".")[2] == "uncertainty" or not isinstance(spec, dict):
            return mapping
        if isinstance(spec.get("distribution"), str) and "draw" not in spec:
            first, origin = self.uncertain.setdefault(id(node), (spec, place))
            if first is not spec:
                name = f"{Path(origin.file or '').stem}:{origin.key}"
                for each, at in ((first, origin), (spec, place)):
                    each[written("draw", at, self.folder, at)] = written(name, at, self.folder, at)
        return mapping

    def line(self, node: Node) -> int | None:
        return int(node.start_mark.line) + 1 if self.lines else None


def replace_keys(base: Document, changes: Document) -> Document:
    """`base` with `changes` made. A changed key keeps its position and takes its new place."""
    new_keys = {key: key for key in changes}
    return {new_keys.get(key, key): value for key, value in {**base, **changes}.items()}


def overwrite(base: Document, changes: Document) -> Document:
    """As `replace_keys`, and a key that replaces a mapping remembers it, so that what is lost can be named.

    An empty mapping says that nothing is to be kept.
    """
    earlier, marked = {key: key for key in base}, {}
    for key, value in changes.items():
        if isinstance(key, Text) and isinstance(old := base.get(key), dict) and isinstance(value, dict) and value:
            key = copy(key)
            key.replaced = {**(getattr(earlier[key], "replaced", None) or {}), **old}
        marked[key] = value
    return replace_keys(base, marked)


def adopt(value: Any, place: Place, folder: Path, within: Place | None = None, depth: int = 0) -> Any:
    """A Python value as a document. Frames and other objects stay as they are."""
    if depth > MAX_DEPTH:
        raise _too_deep(place)
    if isinstance(value, Settings) and "file" in type(value).model_fields:
        value = {name: item for name, item in value if name in value.model_fields_set}
    if type(value).__module__ == "numpy":
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return written(os.fspath(value), place, folder, within)
    if isinstance(value, Mapping):
        return {
            written(str(key), here := beneath(place, key), folder, place): adopt(item, here, folder, place, depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [adopt(item, beneath(place, index), folder, place, depth + 1) for index, item in enumerate(value)]
    return value


def write_document(document: Document) -> str:
    """YAML for a document of plain Python values."""
    yaml = YAML(typ="safe", pure=True)
    yaml.width = 120
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.sort_base_mapping_type_on_output = False
    text = io.StringIO()
    yaml.dump(document, text)
    return text.getvalue()
