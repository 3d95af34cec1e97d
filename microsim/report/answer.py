"""What a report opens with: each arm's effect on health, cost and inequality."""

import math
import re
from collections.abc import Sequence

import polars as pl

from microsim.results.summary import BASELINE

THEMES = ("Health", "Cost", "Inequality")
_COST = re.compile(r"(^|_)(costs?|savings?|icer|monetary)(_|$)")
_INEQUALITY = re.compile(r"(^|_)(sii|rii|gap|inequality|concentration)(_|$)")
_FEW = 3
_TERMS = {
    "qalys": "A QALY is a year of life in full health.",
    "_sii": "The SII is the gap between the most and the least deprived.",
    "_rii": "The RII is the gap between the most and the least deprived, as a share of the average.",
    "net_health_benefit": "Net health benefit is the health gained, less what the money would have bought elsewhere.",
    "ede_health": "EDE health is health adjusted for how unequally it is shared.",
    "inequality_impact": "A positive inequality impact means that inequality narrows.",
}


def theme(measure: str) -> str:
    return "Cost" if _COST.search(measure) else "Inequality" if _INEQUALITY.search(measure) else "Health"


def glossary(measures: Sequence[str]) -> str:
    return " ".join(text for term, text in _TERMS.items() if any(name.endswith(term) for name in measures))


def key_measures(summary: pl.DataFrame, headline: Sequence[str] | None) -> list[str]:
    """The model's headline, with the first few measures of any theme that it leaves out."""
    present = summary["measure"].unique(maintain_order=True).to_list()
    chosen = [name for name in dict.fromkeys(present if headline is None else headline) if name in present]
    for missing in [each for each in THEMES if each not in map(theme, chosen)]:
        chosen += [name for name in present if theme(name) == missing][:_FEW]
    return sorted(chosen, key=lambda name: THEMES.index(theme(name)))


def answer(summary: pl.DataFrame, measures: Sequence[str]) -> pl.DataFrame:
    """The summary's rows for those measures. The baseline keeps only those that no other arm has, as plain values."""
    is_baseline = pl.col("arm") == BASELINE
    rows = summary.filter(pl.col("measure").is_in(measures), ~is_baseline | is_baseline.all().over("measure"))
    rows = rows.with_columns(pl.when(~is_baseline).then(pl.col("difference", "lower", "upper")))
    arms = rows["arm"].unique(maintain_order=True).to_list()
    order = [pl.col(key).replace_strict(each, range(len(each))) for key, each in (("arm", arms), ("measure", measures))]
    themes = pl.col("measure").replace_strict({name: theme(name) for name in measures}, return_dtype=pl.String)
    return rows.sort(order, maintain_order=True).with_columns(theme=themes) if rows.height else rows


def figure(value: float | None, signed: bool = False) -> str:
    """A number to read at a glance: whole from 100 to a million, and otherwise to three significant figures."""
    if value is None or math.isnan(value):
        return ""
    sign, size = "−" if value < 0 else "+" if signed and value > 0 else "", abs(value)
    if size in (0, math.inf):
        return sign + ("∞" if size else "0")
    if 100 <= size < 999_999.5:
        return f"{sign}{size:,.0f}"
    size = float(f"{size:.3g}")
    divisor, word = (1e9, "\xa0bn") if size >= 1e9 else (1e6, "\xa0m") if size >= 1e6 else (1, "")
    size /= divisor
    return f"{sign}{size:.2e}" if size < 1e-6 else f"{sign}{size:,.{max(2 - math.floor(math.log10(size)), 0)}f}{word}"
