"""From a formula's text to its tree and its calculation."""

import ast
from functools import lru_cache

from microsim.formulas.arithmetic import FUNCTIONS, Calculation, calculation

LONGEST = 500


@lru_cache(maxsize=4096)
def parse(text: str) -> tuple[Calculation, frozenset[str]]:
    """A formula's calculation and the names that it uses. Anything but arithmetic raises `ValueError`."""
    if len(text) > LONGEST:
        raise ValueError(f"A formula has at most {LONGEST} characters. Name its parts under `parameters`.")
    names: set[str] = set()
    try:
        if "#" in text:  # Python's parser would drop the rest as a comment
            raise SyntaxError
        return calculation(syntax(text), names), frozenset(names)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise ValueError(
            f"'{text}' is not a formula. Use numbers, names, + - * / ^, brackets, single comparisons, "
            f"and {', '.join(FUNCTIONS)}."
        ) from None


def syntax(text: str) -> ast.expr:
    # Spreadsheets and R write powers with ^.
    return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
