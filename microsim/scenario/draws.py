"""Many draws of a model's inputs at once, for `Model.run_draws`."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import inf, prod
from typing import Any, Self

import numpy as np

from microsim.scenario.common import CommonKeys
from microsim.scenario.sampler import Sample, Sampler
from microsim.scenario.uncertain import Steps
from microsim.settings import Settings
from microsim.tables import Axes, Grid, Table
from microsim.tables.grid import Floats, Layout


class Draws:
    """The inputs of the central model, each with a leading axis of `count` draws. The arrays are read-only."""

    def __init__(self, count: int, keep: Collection[str] | None = None) -> None:
        self.count = count
        self._keep = keep
        self._numbers: dict[tuple[int, Steps], tuple[str, Floats]] = {}
        self._cells: dict[tuple[int, str], tuple[str, Floats]] = {}
        self._unread: set[str] = set()

    @classmethod
    def central(cls) -> Self:
        """One draw, of the values that the model holds."""
        return cls(1)

    @classmethod
    def _of(cls, sampler: Sampler[CommonKeys], sample: Sample, count: int, keep: Collection[str] | None) -> Self:
        draws = cls(count, keep)
        for index, one in enumerate(sampler.uncertain):
            if index in sampler.overlaid:
                continue
            for position, steps in enumerate(_components(one.pack(one.central.tolist()))):
                draws._unread.add(name := one.names[position])
                owner, rest, found = _follow(sampler.model, (*one.path, *steps))
                if isinstance(found, int | float) and found == one.central[position]:
                    draws._numbers[id(owner), rest] = name, sample[index][:, position]
        for path, overlay in sampler.overlays.items():
            table = _follow(sampler.model, (*path, "rows"))[0]
            for column, values in overlay.columns(sample).items():
                draws._unread.add(name := ".".join(map(str, (*path, column))))
                if isinstance(table, Table) and table._rows() is overlay.rows:
                    draws._cells[id(table), column] = name, values
        return draws

    def wants(self, table: str) -> bool:
        """Whether the output table of this name will be kept."""
        return self._keep is None or table in self._keep

    def number(self, settings: Settings, field: str, *steps: str | int) -> Floats:
        """A field that holds a number, or with `steps` a number within its list or mapping."""
        if (drawn := self._read(self._numbers, (id(settings), (field, *steps)))) is not None:
            return np.broadcast_to(drawn, self.count)
        value = getattr(settings, field)
        for step in steps:
            value = value[step]
        return np.broadcast_to(np.float64(value), self.count)

    def column(self, table: Table, name: str = "value") -> Floats:
        """A column of `table.frame()`, as draws × rows."""
        if table.value is not None:
            return (self.number(table, "value") / table.per * self.number(table, "scale"))[:, None]
        rows, drawn = table._rows(), self._read(self._cells, (id(table), name))
        scaled = name in table._scaled_columns(rows)
        if drawn is None:
            values = table.model_copy(update={"scale": 1.0}).frame()[name].to_numpy().astype(float)
        else:
            values = drawn / table.per if scaled else drawn
        values = values * self.number(table, "scale")[:, None] if scaled else values
        return np.broadcast_to(values, (self.count, rows.text.height))

    def chances(self, table: Table, axes: Axes, *, fill: float | None = None) -> Grid:
        """As `Table.chances`."""
        table.chances(axes, fill=fill)
        return self.grid(table, axes, high=1.0 if table.unit == "probability" else inf, fill=fill)

    def grid(
        self,
        table: Table,
        axes: Axes,
        *,
        low: float = 0.0,
        high: float = inf,
        additive: Collection[str] = (),
        fill: float | None = None,
    ) -> Grid:
        """As `Table.grid`."""
        grid = table.grid(axes, low=low, high=high, additive=additive, fill=fill)
        shape, scale = (self.count, *grid.values.shape), self.number(table, "scale")[:, None]
        if table.value is not None:
            used = self.column(table)
            cells = used / (prod(len(axes[key]) for key in axes if key in additive) or 1)
        else:
            layout, name, values = table._layout(table._rows(), axes, additive)
            drawn = self._read(self._cells, (id(table), name))
            if drawn is None and (scale == table.scale).all():
                return replace(grid, values=np.broadcast_to(grid.values, shape))
            values = (values if drawn is None else drawn / table.per) * scale
            used, cells = values[:, layout.used], _spread(layout, values, fill, table.between_years is not None)
        if not ((used >= low) & (used <= high) & np.isfinite(used)).all():
            raise table.refuse("", f"A draw is outside {low:g} to {high:g}.", "Give its distribution `min` or `max`.")
        cells = cells.reshape(self.count, *(len(axes[key]) if key in grid.keys else 1 for key in axes))
        return replace(grid, values=np.broadcast_to(cells, shape))

    def _read(self, drawn: dict[Any, tuple[str, Floats]], key: object) -> Floats | None:
        if key not in drawn:
            return None
        name, values = drawn[key]
        self._unread.discard(name)
        return values


def _spread(layout: Layout, values: Floats, fill: float | None, interpolated: bool) -> Floats:
    """`Layout.spread` for every draw."""
    if interpolated:
        return np.stack([layout.spread(draw, fill) for draw in values])
    rows = values.shape[1]
    # Each cell takes one row, or is zero, so spreading the rows' numbers from 1 shows which.
    row = np.rint(layout.spread(np.arange(1, rows + 1) * layout._shares, rows + 1)).astype(np.int64)
    zeros = np.zeros(len(values))
    return np.column_stack([zeros, values / layout._shares, zeros + (fill or 0.0)])[:, row]


def _components(value: Any) -> Iterator[Steps]:
    if isinstance(value, dict | list):
        yield from ((key,) for key in (value if isinstance(value, dict) else range(len(value))))
    else:
        yield ()


def _follow(model: Settings, path: Steps) -> tuple[Settings, Steps, Any]:
    """The innermost settings on a document's path, the steps from there, and the value found (`None` if lost)."""
    owner = model
    node: Any = model
    rest: Steps = ()
    for step in path:
        if isinstance(node, Settings):
            fields = type(node).model_fields
            step = next((name for name, field in fields.items() if field.alias == step), step)
            owner, rest, node = node, (step,), getattr(node, str(step), None)
        else:
            try:
                rest, node = (*rest, step), node[step]
            except (LookupError, TypeError):
                return owner, rest, None
    return (node, ("value",), node.value) if isinstance(node, Table) else (owner, rest, node)
