"""The error for bad input: it names the file, the place and the cure."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike, fspath


@dataclass(frozen=True)
class Place:
    """Where in a user's input something stands. Any part may be unknown."""

    file: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.key)
        return ", ".join(part for part in parts if part)


def file_place(source: object) -> Place:
    """The place of a table that is given as a path, or none for a frame."""
    return Place(fspath(source) if isinstance(source, str | PathLike) else None)


class InputError(ValueError):
    """Input that microsim refuses. The command line prints it and exits with 2."""

    def __init__(self, problem: str, cure: str = "", place: Place | None = None) -> None:
        super().__init__(problem, cure, place)
        self.problem, self.cure, self.place = problem, cure, place or Place()

    def __str__(self) -> str:
        where = f"{self.place}: " if str(self.place) else ""
        return f"{where}{self.problem} {self.cure}".strip()


class InputErrors(InputError):
    """Several problems at once. It reads as the first; `microsim check` lists them all."""

    def __init__(self, errors: Iterable[InputError]) -> None:
        distinct = {str(one): one for error in errors for one in each_problem(error)}
        self.errors = tuple(distinct.values())
        super().__init__(self.errors[0].problem, self.errors[0].cure, self.errors[0].place)
        self.args = (self.errors,)  # so that it survives pickling


def each_problem(error: InputError) -> tuple[InputError, ...]:
    """The single problems that an error stands for."""
    return error.errors if isinstance(error, InputErrors) else (error,)


class Problems:
    """Gathers errors: each `with problems:` block may fail, and `raise_any` then reports them together."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.errors.append(error)
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        if self.errors:
            raise InputErrors(self.errors)


def nearest(name: str, valid: Iterable[str]) -> str:
    """A cure for an unknown name: the closest valid one, or else the choices."""
    choices = sorted(valid)
    if close := get_close_matches(name.lower(), choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {', '.join(choices)}." if choices else "There are none to choose from."
