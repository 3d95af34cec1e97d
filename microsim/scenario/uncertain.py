"""Uncertain values in a scenario: mappings with a `distribution`, which stand where a number does."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.errors import Problems
from microsim.scenario.distributions import Impossible, correlated, demand, dirichlet, law_of, square_root
from microsim.scenario.documents import Document
from microsim.settings import Settings
from microsim.settings.explain import validated
from microsim.tables.grid import Floats
from microsim.tables.keys import KEYS, column_name, fold
from microsim.tables.uncertainty import DistributionName

Steps = tuple[str | int, ...]
Vector = list[float] | dict[str, float]
_NOT_NUMBERS = ("uncertainty", "columns", "recode")


class Distribution(Settings):
    """An uncertain number. A run uses its central value, and a sweep draws it."""

    distribution: DistributionName
    mean: float | Vector | None = None
    median: float | None = None
    mode: float | None = None
    se: float | None = None
    interval: tuple[float, float] | None = None
    """The 95% limits."""
    cv: float | None = None
    """The standard error over the estimate."""
    log_se: float | None = None
    mu: float | None = None
    sigma: float | None = None
    alpha: float | None = None
    beta: float | None = None
    size: float | None = None
    """The size of the sample behind a beta or Dirichlet share."""
    shape: float | None = None
    scale: float | None = None
    rate: float | None = None
    min: float | None = None
    max: float | None = None
    within: float | None = None
    """The half-width of a PERT or uniform range, as a share of its centre."""
    counts: Vector | None = None
    covariance: list[list[float]] | None = None
    pick: int | str | None = None
    """The one component of a Dirichlet or multivariate normal that stands here."""
    central: float | None = None
    """What a run uses, if not the mean, median or mode."""
    draw: str | None = None
    """A name for the draw, to share it with other numbers and tables."""
    source: str | None = None


@dataclass(frozen=True)
class Uncertain:
    """Numbers that are drawn together: one, a vector, or a table's cells."""

    path: Steps
    streams: Sequence[str]
    """The names of the independent uniform variates that it needs."""
    draw: Callable[[Floats], Floats]
    """From draws × streams to draws × numbers."""
    central: Floats
    names: Sequence[str]
    """What `parameters` calls each value that `report` gives."""
    lever: str | None
    """Its name in a one-way analysis; `None` where low and high mean nothing."""
    pack: Callable[[list[float]], Any] = lambda numbers: numbers[0]
    """One draw, as the document holds it."""
    report: Callable[[Floats], Floats] = lambda numbers: numbers


def walk(node: Any, path: Steps = (), name: str = "") -> Iterator[tuple[Steps, str, Document]]:
    """Every mapping in a document, with its path and its name. Rows are named by their keys, so that order is free."""
    if isinstance(node, dict):
        yield path, name, node
        if is_distribution(node):
            return
        for key, item in node.items():
            if isinstance(item, dict | list) and key not in _NOT_NUMBERS:
                unsaid = key == "value" or (key == "rows" and isinstance(item, list))
                yield from walk(item, (*path, key), name if unsaid else f"{name}.{key}".lstrip("."))
    elif isinstance(node, list):
        labels = _row_labels(node)
        for index, item in enumerate(node):
            yield from walk(item, (*path, index), f"{name}[{labels[index]}]" if labels else f"{name}.{index}")


def _row_labels(items: list[Any]) -> list[str] | None:
    if not all(isinstance(item, dict) and not is_distribution(item) for item in items):
        return None
    if not any(is_distribution(cell) for row in items for cell in row.values()):
        return None
    labels = [
        label((column_name(key), cell) for key, cell in row.items() if isinstance(cell, str) or key in KEYS)
        for row in items
    ]
    return labels if all(labels) and len(set(labels)) == len(labels) else None


def label(cells: Any) -> str:
    """A row's name, from pairs of a key and its cell."""
    keys = sorted((key, fold(cell)) for key, cell in cells if not key.endswith("_end") and not isinstance(cell, dict))
    return ",".join(f"{key}={cell}" for key, cell in keys if key not in ("source", "evidence"))


def is_distribution(node: Any) -> bool:
    return isinstance(node, dict) and isinstance(node.get("distribution"), str)


def find_uncertain(document: Document) -> list[Uncertain]:
    """The document's distributions, checked."""
    found, problems = [], Problems()
    for path, name, node in walk(document):
        if is_distribution(node):
            with problems:
                found.append(_uncertain(path, name, node))
    problems.raise_any()
    return found


def _uncertain(path: Steps, name: str, node: Document) -> Uncertain:
    spec = validated(Distribution, node)
    given = {key: value for key, value in spec if value is not None and key not in ("distribution", "draw", "source")}
    try:
        if spec.distribution in ("dirichlet", "multivariate_normal"):
            return _vector(path, name, spec, given)
        if isinstance(spec.mean, list | dict):
            raise Impossible(f"A {spec.distribution} distribution has one mean.", "Give a number.")
        centre = given.pop("central", None)
        if "interval" in given:
            given["lower"], given["upper"] = given.pop("interval")
        numbers = {key: np.array([value] if isinstance(value, float) else []) for key, value in given.items()}
        law = law_of(spec.distribution, numbers)
    except Impossible as error:
        raise spec.refuse("", error.problem, error.cure) from None
    stream = spec.draw or name
    return Uncertain(
        path, [stream], law.quantile, law.central if centre is None else np.array([centre]), [name], stream
    )


def _vector(path: Steps, name: str, spec: Distribution, given: dict[str, Any]) -> Uncertain:
    forms = [{"counts"}, {"mean", "size"}] if spec.distribution == "dirichlet" else [{"mean", "covariance"}]
    vector = spec.counts or spec.mean
    if given.keys() - {"pick"} not in forms or not isinstance(vector, list | dict) or not vector:
        cure = "; or ".join(" and ".join(sorted(form)) for form in forms)
        raise Impossible(f"This is not a {spec.distribution}.", f"Give {cure}, with a list or mapping of numbers.")
    keys: list[Any] = list(vector) if isinstance(vector, dict) else list(range(len(vector)))
    centre = np.array([vector[key] for key in keys])
    if spec.covariance is not None:
        square = [len(row) for row in spec.covariance] == [len(keys)] * len(keys)
        demand(square, f"The covariance is not {len(keys)} by {len(keys)}.")
        root = square_root(np.array(spec.covariance))
    else:
        demand(centre.min() >= 0 and centre.sum() > 0, "Dirichlet shares must be 0 or more, and not all 0.")
        if spec.size is not None:
            demand(spec.size > 0 and abs(centre.sum() - 1) < 1e-6, "The shares must add up to 1, with `size` above 0.")
        counts, centre = centre * (spec.size or 1), centre if spec.size else centre / centre.sum()
    demand(spec.pick is None or spec.pick in keys, f"There is no component '{spec.pick}'.", f"Pick one of {keys}.")
    demand(
        spec.pick is None or spec.draw is not None,
        "`pick` needs `draw`, or the components would be drawn apart.",
        "Give each of their places the same `draw: NAME`.",
    )
    kept = list(range(len(keys))) if spec.pick is None else [keys.index(spec.pick)]

    def draw(u: Floats) -> Floats:
        whole = centre + correlated(root, u) if spec.covariance else dirichlet(counts, np.zeros(len(keys)), u)
        return whole[:, kept]

    def pack(numbers: list[float]) -> Any:
        if spec.pick is not None:
            return numbers[0]
        return dict(zip(keys, numbers, strict=True)) if isinstance(vector, dict) else numbers

    names = [name] if spec.pick is not None else [f"{name}.{key}" for key in keys]
    return Uncertain(path, [f"{spec.draw or name}.{key}" for key in keys], draw, centre[kept], names, None, pack)


def central(document: Document, uncertain: Sequence[Uncertain]) -> Document:
    """The document with each distribution replaced by its central value."""
    changed: Document = substitute(document, [(one.path, one.pack(one.central.tolist())) for one in uncertain])
    return changed


def substitute(document: Document, changes: Sequence[tuple[Steps, Any]]) -> Any:
    """A copy with new values at some paths, which shares every branch that has none."""
    root = dict(document)
    copied = {id(root)}
    for path, value in changes:
        node: Any = root
        for step in path[:-1]:
            if id(node[step]) not in copied:
                node[step] = node[step].copy()
                copied.add(id(node[step]))
            node = node[step]
        node[path[-1]] = value
    return root
