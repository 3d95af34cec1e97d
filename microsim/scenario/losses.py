"""What was lost when `use` or an override replaced a whole mapping, where that may not have been meant."""

from collections.abc import Iterator
from typing import Any

from microsim.errors import Place
from microsim.scenario.bundles import collections
from microsim.scenario.common import CommonKeys
from microsim.scenario.documents import Document
from microsim.scenario.overrides import within
from microsim.scenario.uncertain import is_distribution
from microsim.settings import Settings
from microsim.settings.text import Text
from microsim.tables import Table

_CHOICES = ("arms", "areas")  # like the lists of bundles, they say what to run
_REMARKS = ("title", "source", "evidence")


def losses(document: Document, model: CommonKeys) -> Iterator[str]:
    """A warning for each key whose new mapping lacks entries that its old one had."""
    lists = {*_CHOICES, *collections(model.bundles)}

    def search(node: Any, settings: Any, path: str) -> Iterator[str]:
        inside = within(settings)
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            if not isinstance(value, dict | list) or key == "rows":
                continue
            here, own = f"{path}.{key}".lstrip("."), inside.get(str(key))
            if isinstance(key, Text) and key.replaced and not {here, path} & lists and here not in model.bundles:
                yield from _warning(key, value, list(_lost(key.replaced, value, own, isinstance(settings, dict))))
            yield from search(value, own, here)

    return search(document, model, "")


def _lost(old: Any, new: Any, settings: Any, is_entry: bool) -> Iterator[tuple[str, ...]]:
    """The paths of the keys that `old` has and `new` lacks.

    Whoever gives a table, a distribution or something with a name means the whole of it. So does whoever gives one
    entry of many, such as one risk, unless it had a part with keys of its own, such as `decay`.
    """
    if not (isinstance(old, dict) and isinstance(new, dict) and new) or isinstance(settings, Table):
        return
    if is_distribution(old) or is_distribution(new) or (isinstance(settings, Settings) and "name" in new):
        return
    inside, only_parts = within(settings), is_entry and isinstance(settings, Settings)
    for key, value in old.items():
        if key in new:
            deeper = _lost(value, new[key], inside.get(key), isinstance(settings, dict))
            yield from ((key, *steps) for steps in deeper)
        elif value is not None and key not in _REMARKS and (not only_parts or _has_keys(value, inside.get(key))):
            yield (key,)


def _has_keys(value: Any, settings: Any) -> bool:
    kind = settings if isinstance(settings, type) else type(settings)
    return isinstance(value, dict) and not is_distribution(value) and not issubclass(kind, Table)


def _warning(key: Text, new: Any, lost: list[tuple[str, ...]]) -> Iterator[str]:
    if not lost:
        return
    path, kept, names = key.spelt or key, lost[0][:-1], [".".join(steps) for steps in lost]
    for step in kept:
        new = new[step]
    one = ".".join([path, *kept, next(iter(new))])
    sign = "=" if key.place == Place("--set", key=path) else ": "
    yield (
        f"{key.place}: This replaces the whole of `{key}`, and so drops {', '.join(names)}. "
        f"To change one entry and keep the rest, write a dotted key instead, as in `{one}{sign}...`. "
        f"With that form, `{path}.{names[0]}{sign}null` drops one on purpose, and `{path}{sign}{{}}` first drops all."
    )
