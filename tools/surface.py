"""The public names, arguments and flags, one to a line: `python -m tools.surface` rewrites tests/surface.txt."""

import ast
import inspect
import re
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import typer

import microsim
from microsim.cli.commands import app

ROOT = Path(__file__).parents[1]
LISTING = ROOT / "tests" / "surface.txt"
_HEADING = (
    "# Promised for good: lines may gain optional arguments, and lose nothing. `python -m tools.surface` writes this.\n"
)
_MEMBERS = re.compile(r"^\| `(\w+)(?:\((.*)\))?` \|(.*)\|$", re.MULTILINE)


def surface() -> list[str]:
    return [*_names(), *_members(), *_commands(typer.main.get_command(app), "microsim")]


def _names() -> Iterator[str]:
    for module in (microsim, microsim.measures, microsim.fit):
        for name in module.__all__:
            found = getattr(module, name)
            if inspect.isfunction(found) or not callable(found):
                yield f"{module.__name__}.{name}{_signature(found) if callable(found) else ''}"


@cache
def members() -> dict[str, tuple[list[str], list[str]]]:
    """Each class's arguments and members, as the manual lists them."""
    section = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").partition("## Members")[2].partition("\n## ")[0]
    rows = _MEMBERS.findall(section)
    return {name: (re.findall(r"\w+", made), re.findall(r"`(\w+)`", listed)) for name, made, listed in rows}


def _members() -> Iterator[str]:
    for name, (arguments, listed) in members().items():
        owner = getattr(microsim, name)
        yield f"microsim.{name}{_signature(owner, arguments) if arguments else ''}"
        for member in listed:
            if inspect.isroutine(found := getattr(owner, member, None)) and member not in arguments:
                yield f"microsim.{name}.{member}{_signature(found)}"
            elif hasattr(owner, member) or _is_attribute(owner, member):
                yield f"microsim.{name}.{member}"


def _is_attribute(owner: type, member: str) -> bool:
    """Whether instances have it: it is a field, or their methods set it."""
    for base in (each for each in owner.__mro__ if each.__module__.startswith("microsim")):
        nodes = ast.walk(ast.parse(inspect.getsource(base)))
        stored = {ast.unparse(it) for it in nodes if isinstance(it, ast.Attribute) and isinstance(it.ctx, ast.Store)}
        if member in inspect.get_annotations(base) or f"self.{member}" in stored:
            return True
    return False


def _signature(function: Any, only: Collection[str] = ()) -> str:
    """Without types, with `...` for a default that is no literal, and with the fields of a named tuple it returns."""
    found = inspect.signature(function)
    parameters = []
    for each in found.parameters.values():
        if each.name != "self" and (not only or each.name in only):
            plain = each.default is each.empty or isinstance(each.default, str | int | float | tuple | None)
            parameters.append(each.replace(annotation=each.empty, default=each.default if plain else ...))
    fields = getattr(found.return_annotation, "_fields", ())
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...") + f" -> ({', '.join(fields)})" * bool(fields)


def _commands(command: Any, words: str) -> Iterator[str]:
    """Arguments are in capitals, and what may be left out is in brackets."""
    parts = []
    for each in command.params:
        for text in each.opts if each.param_type_name == "option" else ["ARGUMENT" + "..." * (each.nargs < 0)]:
            parts.append(text if each.required else f"[{text}]")
    yield f"{words}: {' '.join(parts)}".strip()
    for name, below in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(below, f"{words} {name}")


def name_of(line: str) -> str:
    return re.split(r"[(:]", line)[0]


def keeps(promised: str, now: str) -> bool:
    """Whether whatever worked by the line `promised` does the same by the line `now`, which has the same name."""
    before, after = (line.removeprefix(name_of(line)) for line in (promised, now))
    if not before:
        return not after.startswith("(") or promised.count(".") == 1  # a class may gain arguments
    if before.startswith(":"):
        old, new = (text[1:].split() for text in (before, after))
        return _keeps_flags(old, new)
    return after.startswith("(") and _keeps_arguments(before, after)


def _keeps_flags(old: list[str], new: list[str]) -> bool:
    spare = list(new)
    for word in old:
        if (kept := word if word in spare else f"[{word}]") not in spare:
            return False
        spare.remove(kept)
    return all(word.startswith("[") for word in spare)


def _keeps_arguments(before: str, after: str) -> bool:
    (old_order, old), (new_order, new) = _arguments(before), _arguments(after)
    return (
        before.partition(" -> ")[2] == after.partition(" -> ")[2]
        and new_order[: len(old_order)] == old_order
        and all(name in new and default in (None, new[name]) for name, default in old.items())
        and all(default is not None for name, default in new.items() if name not in old)
    )


def _arguments(signature: str) -> tuple[list[str], dict[str, str | None]]:
    """Those that can be given by position, and each one's default."""
    (function,) = ast.parse(f"def f{signature}: ...").body
    assert isinstance(function, ast.FunctionDef)
    found = function.args
    order = [each.arg for each in (*found.posonlyargs, *found.args)]
    defaults = [*[None] * (len(order) - len(found.defaults)), *found.defaults, *found.kw_defaults]
    names = [*order, *(each.arg for each in found.kwonlyargs)]
    given = {name: None if it is None else ast.unparse(it) for name, it in zip(names, defaults, strict=True)}
    return order, given | {stars: "any" for stars, it in (("*", found.vararg), ("**", found.kwarg)) if it}


if __name__ == "__main__":
    LISTING.write_text(_HEADING + "\n".join(surface()) + "\n", encoding="utf-8")
