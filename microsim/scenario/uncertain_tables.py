"""Tables whose cells are uncertain, through their `uncertainty` key."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from microsim.errors import nearest
from microsim.scenario.distributions import Impossible, correlated, demand, dirichlet, law_of, square_root
from microsim.scenario.uncertain import Steps, Uncertain, label
from microsim.tables.grid import Floats
from microsim.tables.keys import BAND_KEYS, KEYS, OPEN, column_name, fold
from microsim.tables.rows import Integers, Rows
from microsim.tables.table import Table, Uncertainty

_IN_UNITS = ("se", "lower", "upper", "min", "max")
_Draw = Callable[[Floats], Floats]


class Cells:
    """The value column of a table with `uncertainty`. Draws are before `per` and `scale`, as the file has them."""

    def __init__(self, table: Table, spec: Uncertainty, name: str) -> None:
        self.table, self.spec, self.name = table, spec, name
        self.rows: Rows = table._rows()
        self.frame = table.frame()
        spare = [n for n in self.rows.names if n not in spec.columns(self.rows.names) and n not in self.rows.pinned]
        numeric = [n for n in spare if n not in KEYS and self.rows.is_numeric(n)]
        alone = len(numeric) == 1 and table.column is None
        self.column = numeric[0] if alone else table._named_column(self.rows)
        self.values = self.rows.values(self.column, table.per)
        self.keys = [n for n in spare if n not in numeric and n in self.frame.columns]
        if len(set(self.labels(self.keys))) < len(self.values):  # so some of its numbers are keys
            self.keys += [n for n in numeric if n != self.column]

    def labels(self, keys: Sequence[str]) -> list[str]:
        columns = [self.frame[key].to_list() for key in keys]
        return [label(zip(keys, cells, strict=True)) for cells in zip(*columns, strict=True)] or [""] * len(self.values)

    def uncertain(self, path: Steps) -> Uncertain:
        kind = self.spec.distribution
        only = {"over": "dirichlet", "covariance": "multivariate_normal", "centre": "lognormal"}
        for key in self.spec.model_fields_set & only.keys():
            if kind != only[key]:
                raise self.spec.refuse(key, f"`{key}` is only for a {only[key]} distribution.", "Remove it.")
        try:
            if kind == "multivariate_normal":
                labels, owner, draw = self._multivariate()
            else:
                labels, owner = _distinct(self.labels(self._by()))
                draw = self._dirichlet(owner) if kind == "dirichlet" else self._univariate(owner)
        except Impossible as error:
            if error.cell is None:
                raise self.spec.refuse("", error.problem, error.cure) from None
            raise self.rows.refuse(error.cell, error.problem, error.cure) from None
        stream, per = self.spec.draw or self.name, self.table.per
        known = np.flatnonzero(~np.isnan(self.values) & (owner >= 0))
        order = known[np.lexsort((self.values[known], owner[known]))]
        used, starts, sizes = np.unique(owner[order], return_index=True, return_counts=True)
        return Uncertain(
            path,
            [f"{stream}[{each}]" if each else stream for each in labels],
            lambda u: draw(u) * per,
            self.values * per,
            [f"{self.name}[{labels[each]}]" if labels[each] else self.name for each in used],
            None if kind in ("dirichlet", "multivariate_normal") else stream,
            report=lambda cells: np.add.reduceat(cells[:, order], starts, axis=1) / sizes,
        )

    def _by(self) -> list[str]:
        extra = [] if self.spec.over is None else [self.spec.over]
        asked = [column_name(key) for key in [*(self.spec.by or ()), *extra]]
        for key in asked:
            if key not in self.frame.columns or key == self.column:
                raise self.spec.refuse("by", f"The table has no key '{key}'.", nearest(key, self.keys))
        return list(dict.fromkeys([*self.keys, *asked] if self.spec.by is None else asked))

    def _given(self) -> dict[str, Floats]:
        given = {}
        for key, value in self.spec.given(self.rows.names).items():
            per = self.table.per if key in _IN_UNITS else 1.0
            if not isinstance(value, str):
                given[key] = np.full(len(self.values), value / per)
                continue
            if value not in self.rows.names:
                cure = "Give the table `se`, or `lower` and `upper`; or name its own, as in `se: standard_error`."
                raise self.spec.refuse(key, f"The table has no column '{value}'.", cure)
            given[key] = self.rows.values(value, per)
            numbers = np.isnan(self.values) | (np.isfinite(given[key]) & ~self.rows.numbers(value).withheld)
            demand(numbers, f"Column '{value}' has no number here.", "Give every value its spread: 0 if it is certain.")
        return given

    def _univariate(self, owner: Integers) -> _Draw:
        kind, given = self.spec.distribution, self._given()
        if kind != "uniform" or "min" not in given:
            given["mode" if kind == "pert" else self.spec.centre] = self.values
        unit = self.table.per if kind == "poisson" else 1.0  # what varies is the count, not its share of `per`
        if kind == "poisson":
            given["mean"] = self.values * unit
        known = np.flatnonzero(~np.isnan(self.values))
        # Quantiles are costly, and cells that share a draw often share their distribution too.
        signature = np.column_stack([owner, *given.values()])[known]
        _, first, copy = np.unique(signature, axis=0, return_index=True, return_inverse=True)
        first = known[first]
        distinct = {key: values[first] for key, values in given.items()}
        try:
            quantile = law_of(kind, distinct).quantile
        except Impossible as error:
            raise Impossible(
                error.problem, error.cure, None if error.cell is None else int(first[error.cell])
            ) from None

        def draw(u: Floats) -> Floats:
            cells = np.full((len(u), len(self.values)), np.nan)
            cells[:, known] = quantile(u[:, owner[first]])[:, copy.ravel()] / unit
            return cells

        return draw

    def _dirichlet(self, owner: Integers) -> _Draw:
        given = self._given()
        if self.spec.over is None or given.keys() - {"size"}:
            raise Impossible("A Dirichlet table takes `over` and `size`.", "Name the key that its shares add up over.")
        demand(self.values >= 0, "A Dirichlet share must be 0 or more.")
        groups = _distinct(self.labels([key for key in self.keys if key != column_name(self.spec.over)]))[1]
        order = np.lexsort((owner, groups))  # so that sums round alike in any order of rows
        totals = np.bincount(groups[order], self.values[order])[groups]
        if "size" in given:
            demand(given["size"] > 0, "`size` must be above 0.")
            counts = self.values / np.where(totals > 0, totals, 1) * given["size"]
        else:
            counts = self.values * self.table.per
            demand((totals == 0) | (totals > 1.001), "These are shares, not counts.", "Give the sample's `size`.")
        back = np.argsort(order)
        return lambda u: dirichlet(counts[order], groups[order], u[:, owner[order]])[:, back] * totals

    def _multivariate(self) -> tuple[list[str], Integers, _Draw]:
        """Each stratum of the covariance is drawn on its own, and moves every row that falls within it."""
        if self.spec.covariance is None or self.spec.by is not None or self._given():
            raise Impossible("A multivariate normal takes `covariance`, and no other spread.", "Correct its keys.")
        source = self.spec.covariance
        frame = source.frame()
        terms = [name for name in frame.columns if f"other_{name}" in frame.columns]
        strata = [name for name in frame.columns if name in self.frame.columns and name in (*self.keys, *KEYS)]
        strata = [name for name in strata if name not in terms]
        if not terms or "value" not in frame.columns or not set(terms) <= set(self.keys):
            cure = "Give `value` by pairs of the table's keys, such as `term` and `other_term`."
            raise source.refuse("", "This is not the covariance of the table's values.", cure)
        own = np.array(self.labels(terms))
        labels: list[str] = []
        roots: list[Floats] = []
        owner = np.full(len(own), -1)
        for part in frame.sort(strata).partition_by(strata) if strata else [frame]:
            stratum = {key: part[key][0] for key in strata}
            inside = self._inside(stratum)
            if not inside.any():
                continue
            demand(~inside | (owner < 0), "Two strata of the covariance cover this row.")
            names, position = _distinct(own[inside].tolist())
            owner[inside] = len(labels) + position
            labels += [",".join(filter(None, [label(stratum.items()), name])) for name in names]
            try:
                roots.append(square_root(_matrix(part, terms, names)))
            except Impossible as error:
                raise source._rows().origin.refuse(error.problem, error.cure, int(part["line"][0])) from None
        demand(owner >= 0, "The covariance does not cover this row.", "Add its stratum, with zeros if it is certain.")
        ends = np.cumsum([len(root) for root in roots])[:-1]

        def draw(u: Floats) -> Floats:
            errors = [correlated(root, part) for root, part in zip(roots, np.split(u, ends, axis=1), strict=True)]
            return self.values + np.hstack(errors)[:, owner] / self.table.per

        return labels, owner, draw

    def _inside(self, stratum: dict[str, object]) -> np.ndarray:
        inside = np.ones(len(self.values), dtype=bool)
        for key, cell in stratum.items():
            if key in BAND_KEYS:
                first, last = self.rows.bands(key)
                end = stratum.get(f"{key}_end", cell)
                inside &= (first >= np.asarray(cell)) & (last <= np.asarray(OPEN if end is None else end))
            elif not key.endswith("_end"):
                alike = [own for own in self.frame[key].unique() if fold(own) == fold(cell)]
                inside &= self.frame[key].is_in(alike, nulls_equal=True).to_numpy()
        return inside


def _matrix(part: pl.DataFrame, terms: list[str], names: list[str]) -> Floats:
    """The covariance of the named terms. Leaving others out, such as a trend's break, takes their margin."""
    entries = {
        (label((key, row[key]) for key in terms), label((key, row[f"other_{key}"]) for key in terms)): row["value"]
        for row in part.iter_rows(named=True)
    }
    demand(len(entries) == part.height, "The covariance gives a pair twice.", "Keep only the keys that the table has.")
    matrix = np.array([[entries.get((a, b), entries.get((b, a))) for b in names] for a in names], dtype=float)
    demand(np.isfinite(matrix).all(), f"The covariance lacks a pair among {'; '.join(names)}.", "Give every pair.")
    return matrix


def _distinct(labels: list[str]) -> tuple[list[str], Integers]:
    names, position = np.unique(labels, return_inverse=True)
    return names.tolist(), position
