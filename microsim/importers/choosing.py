"""Narrowing a publisher's rows to one area, cause and variant, and to the years asked for."""

import re
from collections.abc import Sequence

import polars as pl

from microsim.errors import nearest
from microsim.importers.figures import KEYS, VALUES, Choices, Figures
from microsim.tables.cells import LINE
from microsim.tables.keys import OPEN, band_of, fold, is_total, naturally_sorted, sex_of

_LISTED = 60


def choosable(figures: Figures) -> list[str]:
    return [name for name in figures.rows.columns if name not in (*VALUES, LINE) and not name.endswith("_code")]


def choose(figures: Figures, rows: pl.DataFrame, choices: Choices, notes: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """The rows chosen, without the columns that were choices; and what was chosen in them."""
    chosen = []
    for name in sorted(choosable(figures), key=lambda name: name in KEYS):
        columns = [column for column in (name, f"{name}_code") if column in rows.columns]
        options, asked = rows.select(columns).unique().sort(columns), choices.where.get(name)
        kept = [option for option in options.rows() if _matches(name, option, asked or figures.defaults.get(name, ()))]
        if asked and not kept:
            known = [fold(option[0]) for option in options.rows()]
            close = nearest(fold(asked[0]), known)
            cure = close if close.startswith("Did") and name != "year" else f"It has: {_listed(options)}."
            raise figures.page.origin.refuse(f"No row has {name} '{asked[0]}'.", cure)
        if kept and len(kept) < len(options):
            wanted = pl.DataFrame(kept, schema=options.schema, orient="row")
            rows = rows.join(wanted, on=columns, how="semi", maintain_order="left")
            notes.append(f"Dropped {len(options) - len(kept):,} other values of {name}.")
            options = wanted
        if name in KEYS:
            continue
        if len({tuple(map(fold, option)) for option in options.rows()}) > 1:
            example = options.row(0)[-1 if options[name].is_duplicated().any() else 0]
            cure = f'Choose one, as in --where "{name}={example}". It has: {_listed(options)}.'
            raise figures.page.origin.refuse(f"The file has {len(options)} values of {name}.", cure)
        chosen.append(options[name][0])
        rows = rows.drop(columns)
    return rows, chosen


def has_value(figures: Figures, name: str, text: str) -> bool:
    """Whether any row would be kept by `--where name=text`."""
    columns = [column for column in (name, f"{name}_code") if column in figures.rows.columns]
    return name in columns and any(_matches(name, row, [text]) for row in figures.rows.select(columns).unique().rows())


def _matches(name: str, option: Sequence[str], asked: Sequence[str]) -> bool:
    if name == "year":
        return bool(years_of(option[0], asked)) if asked else False
    return any(_meaning(cell) == _meaning(text) for cell in option for text in asked)


def _meaning(cell: str) -> str:
    return "all" if is_total(cell) else sex_of(cell) or fold(cell)


def years_of(text: str, asked: Sequence[str] = ()) -> list[int]:
    """The years of `2016` or `2015-2019`, among those asked for if any are. None if it is neither."""
    first, last = band_of(text) or (0, OPEN)
    last = last or first
    years = range(first, last + 1) if 1000 <= first <= last <= min(first + 10, 3000) else ()
    bands = [band for each in asked if (band := band_of(each))]
    return [year for year in years if not asked or any(low <= year <= (high or low) for low, high in bands)]


def _listed(options: pl.DataFrame) -> str:
    ambiguous = options.to_series().is_duplicated().any()
    labels = naturally_sorted(" = ".join(row) if ambiguous else row[0] for row in options.rows())
    if len(labels) > 12 and all(re.fullmatch(r"\d{4}", label) for label in labels):
        return f"{labels[0]} to {labels[-1]}"
    return "; ".join(labels[:_LISTED]) + (f"; and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else "")
