"""From a publisher's text to ordinary rows: numbers out of 1, each person counted once, and a note of every loss."""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import polars as pl

from microsim.errors import InputError
from microsim.importers.choosing import choose, years_of
from microsim.importers.figures import KEYS, VALUES, Choices, Figures
from microsim.importers.files import Page
from microsim.tables.cells import LINE, Origin
from microsim.tables.keys import OPEN, band_of, column_name, fold, is_total, sex_of
from microsim.tables.numbers import not_a_number, parse_numbers

Band = tuple[int, int]
_TOTAL = "total"
_OUT_OF_PER = ("value", "lower", "upper")


def settle(figures: Figures, choices: Choices) -> Figures:
    origin, notes = figures.page.origin, list(figures.notes)
    if figures.rows.is_empty() or "value" not in figures.rows.columns:
        raise origin.refuse(f"There are no figures for `{figures.name}`.", "Download the file again.")
    rows = figures.rows
    values = [name for name in VALUES if name in rows.columns]
    rows = rows.with_columns(numbers(rows, name, figures.page, choices).alias(name) for name in values)
    rows, chosen = choose(figures, rows, choices, notes)
    rows = _scale(_drop_withheld(_read_keys(rows, origin, choices), origin, notes), figures)
    _refuse_repeats(rows, origin)
    for key in ("sex", "group"):
        rows = _drop_totals(rows, key, figures, notes)
    if "age" in rows.columns:
        rows = _settle_ages(rows, figures, notes)
    if figures.kind == "shares" and "level" in rows.columns:
        notes += _uneven_shares(rows)
    source = ", ".join([figures.source, *chosen])
    return replace(figures, rows=rows, source=source, notes=notes)


def numbers(rows: pl.DataFrame, name: str, page: Page, choices: Choices) -> pl.Series:
    """A column's numbers, with null for a withheld cell."""
    decimal = choices.decimal or ("." if page.delimiter in (",", " ") else None)
    rows = rows.with_columns(pl.col(name).fill_null(""))
    try:
        parsed = parse_numbers(rows, name, decimal, page.delimiter, page.origin)
    except InputError as doubt:
        raise InputError(doubt.problem, _as_flag(doubt.cure), doubt.place) from None
    if parsed.doubt:
        warnings.warn(_as_flag(parsed.doubt), stacklevel=2)
    found = pl.Series(parsed.values).fill_nan(None)
    if len(bad := (found.is_null() & ~pl.Series(parsed.withheld)).arg_true()):
        error = not_a_number(rows[name][bad[0]], name, rows[LINE][bad[0]], page.origin)
        cure = "Correct the cell, or add `--decimal ,` for decimal commas."
        raise InputError(error.problem, cure if "," in rows[name][bad[0]] else _as_flag(error.cure), error.place)
    return found


def _as_flag(cure: str) -> str:
    return re.sub("`decimal:?", "`--decimal", cure)


def _read_keys(rows: pl.DataFrame, origin: Origin, choices: Choices) -> pl.DataFrame:
    def read(key: str, reader: Callable[[str], Any], kind: Any) -> pl.Series:
        meanings = {cell: reader(cell) for cell in rows[key].unique(maintain_order=True)}
        for cell in (cell for cell, meaning in meanings.items() if meaning is None):
            line = rows.filter(pl.col(key) == cell)[LINE][0]
            cure = "Correct the cell, or download the file again: a spreadsheet may have changed it."
            raise origin.refuse(f"'{cell[:60]}' cannot be read as {key}.", cure, line)
        positions = rows[key].replace_strict({cell: position for position, cell in enumerate(meanings)})
        return pl.Series(key, list(meanings.values()), kind).gather(positions)

    renamed = {column_name(old): column_name(new) for old, new in choices.levels.items()}
    readers: dict[str, tuple[Callable[[str], Any], Any]] = {
        "year": (lambda cell: years_of(cell, choices.where.get("year", ())) or None, pl.List(pl.Int64)),
        "age": (_ages, pl.List(pl.Int64)),
        "sex": (lambda cell: _TOTAL if is_total(cell) else sex_of(cell), pl.String),
        "level": (lambda cell: renamed.get(column_name(cell), column_name(cell)) or None, pl.String),
        "dose": (lambda cell: float(cell.replace(",", ".")), pl.Float64),
    }
    if "group" in rows.columns:
        readers["group"] = (_deprivation(rows["group"].unique(), origin), pl.String)
    rows = rows.with_columns(read(key, *readers[key]) for key in KEYS if key in rows.columns)
    if "age" in rows.columns:
        rows = rows.with_columns(age=pl.col("age").list.first(), age_end=pl.col("age").list.last())
    return rows.explode("year") if "year" in rows.columns else rows


def _ages(cell: str) -> list[int] | None:
    first, last = (0, OPEN) if is_total(cell) else band_of(cell) or (1, 0)
    return [first, first if last is None else last] if first <= min(OPEN if last is None else last, 130) else None


def _deprivation(labels: Iterable[str], origin: Origin) -> Callable[[str], str | None]:
    """Numbers groups from the most deprived, which one of the labels must point out."""
    ranks = {label: int(found[0]) for label in labels if (found := re.match(r"\d{1,2}(?!\d)", label))}
    most = {rank for label, rank in ranks.items() if "most deprived" in fold(label)}
    if ranks and most not in ({1}, {max(ranks.values())}):
        cure = "Keep the publisher's labels, such as '1st - Most deprived', and both ends of the scale."
        raise origin.refuse("No label says which end of the scale is the most deprived.", cure)
    ordered = {label: str(rank if most == {1} else max(most) + 1 - rank) for label, rank in ranks.items()}
    return lambda cell: _TOTAL if is_total(cell) else ordered.get(cell)


def keys_of(rows: pl.DataFrame, *without: str) -> list[str]:
    names = ("year", "age", "age_end", "sex", "group", "level", "dose")
    return [name for name in names if name in rows.columns and name not in without]


def _drop_withheld(rows: pl.DataFrame, origin: Origin, notes: list[str]) -> pl.DataFrame:
    withheld = rows.filter(pl.col("value").is_null())
    if len(withheld) == len(rows):
        raise origin.refuse("Every value chosen is empty or withheld.", "Choose other rows with --where.")
    if len(withheld):
        notes.append(f"Dropped {len(withheld):,} empty or withheld values, the first on line {withheld[LINE].min()!s}.")
    return rows.drop_nulls("value")


def _scale(rows: pl.DataFrame, figures: Figures) -> pl.DataFrame:
    origin = figures.page.origin
    if figures.per == 100 and figures.kind == "shares" and origin.workbook and (rows["value"] <= 1).all():
        problem = "The values should be per cent, but none is above 1. Excel stores a cell shown as 12% as 0.12."
        raise origin.refuse(problem, "Use the publisher's file as it came.")
    high = figures.per * 1.0001 if figures.kind == "shares" else float("inf")
    if len(bad := rows.filter(~pl.col("value").is_between(0, high))):
        raise origin.refuse(f"The value {bad['value'][0]:g} is impossible here.", "Correct it.", bad[LINE][0])
    return rows.with_columns(pl.col(name) / figures.per for name in _OUT_OF_PER if name in rows.columns)


def _refuse_repeats(rows: pl.DataFrame, origin: Origin) -> None:
    if len(repeats := rows.filter(~pl.struct(pl.lit(0), *keys_of(rows)).is_first_distinct())):
        cell = ", ".join(f"{key} {repeats[key][0]}" for key in keys_of(rows, "age_end"))
        cure = "Remove one, or choose between them with --where."
        raise origin.refuse(f"This is a second figure for {cell or 'the same people'}.", cure, repeats[LINE][0])


def _drop_totals(rows: pl.DataFrame, key: str, figures: Figures, notes: list[str]) -> pl.DataFrame:
    if key not in rows.columns:
        return rows
    parts, totals = rows.filter(pl.col(key) != _TOTAL), rows.filter(pl.col(key) == _TOTAL)
    if parts.is_empty():
        return rows.drop(key)
    if len(totals):
        shared = keys_of(rows, key)
        _check_sums(parts, totals, shared, figures)
        notes.append(f"Dropped {len(totals):,} totals over {key}.")
        if shared and (alone := len(totals.join(parts, on=shared, how="anti"))):
            notes.append(
                f"The file does not split {alone:,} of those by {key}: --where {key}=all keeps totals instead."
            )
    return parts


def _check_sums(parts: pl.DataFrame, totals: pl.DataFrame, keys: list[str], figures: Figures) -> None:
    if figures.kind != "counts":
        return
    sums = parts.group_by(*keys, whole=pl.lit(0)).agg(added=pl.col("value").sum(), rounding=pl.len() / 2 + 1)
    both = totals.with_columns(whole=0).join(sums, on=[*keys, "whole"], maintain_order="left")
    if len(off := both.filter((pl.col("value") - pl.col("added")).abs() > pl.col("rounding"))):
        problem = f"This total is {off['value'][0]:,.0f}, but its parts add up to {off['added'][0]:,.0f}."
        cure = "Download the file again, or leave that year out with --where."
        raise figures.page.origin.refuse(problem, cure, off[LINE][0])


def _uneven_shares(rows: pl.DataFrame) -> list[str]:
    """Several levels should divide everyone among them, to within rounding."""
    keys = keys_of(rows, "level", "age_end")
    sums = rows.group_by(*keys, whole=pl.lit(0)).agg(pl.col("value").sum()).sort(*keys, "whole")
    off = sums.filter((pl.col("value") - 1).abs() > 0.015)
    if rows["level"].n_unique() == 1 or off.is_empty():
        return []
    first = ", ".join([*(f"{key} {off[key][0]}" for key in keys), f"{off['value'][0]:.1%}"])
    return [f"The levels do not add up to 100% in {len(off):,} of {len(sums):,} strata, first: {first}."]


@cache
def finest(bands: tuple[Band, ...]) -> tuple[Band, ...]:
    """The bands that cover most ages without overlapping, and of those choices the one with most bands."""
    best: dict[int, tuple[int, int, tuple[Band, ...]]] = {-1: (0, 0, ())}
    for first, last in sorted(bands, key=lambda band: band[1]):
        covered, number, earlier = max(choice for end, choice in best.items() if end < first)
        longer = (covered + last - first + 1, number + 1, (*earlier, (first, last)))
        best[last] = max(best.get(last, longer), longer)
    return max(best.values())[2]


def _settle_ages(rows: pl.DataFrame, figures: Figures, notes: list[str]) -> pl.DataFrame:
    others = keys_of(rows, "age", "age_end")
    everyone = (pl.col("age") == 0) & (pl.col("age_end") == OPEN)
    parts, totals = rows.filter(~everyone), rows.filter(everyone)
    if parts.is_empty():
        return rows.drop("age", "age_end")
    kept, gaps = [], set()
    for stratum in parts.partition_by(others) if others else [parts]:
        bands = list(zip(stratum["age"], stratum["age_end"], strict=True))
        chosen = finest(tuple(sorted(bands)))
        kept.append(stratum if len(chosen) == len(bands) else stratum.filter([band in chosen for band in bands]))
        gaps |= {before[1] + 1 for before, after in pairwise(chosen) if after[0] > before[1] + 1}
    parts = pl.concat(kept, rechunk=True)
    _check_sums(parts, totals, others, figures)
    if len(parts) < len(rows):
        notes.append(f"Dropped {len(rows) - len(parts):,} totals and wider age bands, keeping the finest.")
    if gaps:
        notes.append(f"Some rows are missing, first at age {min(gaps)}. A run will refuse the gap.")
    oldest = max(parts["age_end"])
    if figures.open_from is not None and figures.open_from <= oldest < OPEN:
        notes.append(f"The row for age {oldest} stands for all older ages.")
        parts = parts.with_columns(pl.col("age_end").replace(oldest, OPEN))
    return parts
