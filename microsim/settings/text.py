"""Strings that remember where they were written.

A scenario is plain dicts and lists whose keys and strings are `Text`. So a place survives however the document is
merged, or reshaped by a validator, and a path keeps the folder that it is relative to.
"""

import os
from pathlib import Path
from typing import Any

from microsim.errors import Place


class Text(str):
    """A key or a string of a scenario."""

    place: Place
    within: Place
    """The place of the mapping or list that holds it."""
    folder: Path
    replaced: dict[str, Any] | None = None
    """Of a key: the mapping that its value took the place of."""
    spelt: str = ""
    """Of a key that ends a dotted path: that path."""

    def path(self) -> Path:
        """The absolute path that this text names."""
        return self.folder / os.path.expanduser(self)  # noqa: PTH111 - Path's own raises on an unknown user


def written(value: str, place: Place, folder: Path, within: Place | None = None) -> Text:
    """`value`, as written at `place` in a file that lies in `folder`."""
    text = Text(value)
    text.place, text.folder, text.within = place, folder, within or place
    return text


def beneath(place: Place, key: object, line: int | None = None) -> Place:
    """The place of `key` in the mapping or list at `place`."""
    return Place(place.file, line or place.line, f"{place.key}.{key}" if place.key else str(key))


def place_of(value: Any) -> Place | None:
    """Where a string or a mapping was written, if it knows."""
    if isinstance(value, dict):
        return next((key.within for key in value if isinstance(key, Text)), None)
    return value.place if isinstance(value, Text) else None


def key_places(mapping: dict[Any, Any]) -> dict[str, Place]:
    """Where each key of a mapping was written."""
    return {str(key): key.place for key in mapping if isinstance(key, Text)}
