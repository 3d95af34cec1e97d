"""Writes tables into docs/validation.md, each under its marker: `<!-- section: name -->`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"


def markdown(heading: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """A table with its labels on the left and its figures on the right. Bare numbers are rounded to whole ones."""
    cells = [[it if isinstance(it, str) else f"{it:z,.0f}" for it in row] for row in rows]
    rule = ["---", *["--:"] * (len(heading) - 1)]
    text = "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *cells))
    return re.sub(r"(?<![\w-])-(?=\d)", "\N{MINUS SIGN}", text)


def rewrite(section: str, tables: Mapping[str, str], page: Path = PAGE) -> None:
    """Replace each named table of a section, and leave the rest of the page as it is."""
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        marker = f"<!-- {section}: {name} -->"
        if text.count(marker) != 1:
            raise SystemExit(f"{page} must have the line {marker} once, above that table.")
        before, after = text.split(f"{marker}\n")
        text = f"{before}{marker}\n{table}" + re.sub(r"\A(\|.*\n)*", "", after)
    page.write_text(text, encoding="utf-8")
