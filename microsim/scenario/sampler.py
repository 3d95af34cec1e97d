"""A scenario's uncertain values, and the model that each draw of them gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np

from microsim.errors import InputError, Problems
from microsim.scenario.common import AnyModel
from microsim.scenario.loading import Scenario
from microsim.scenario.uncertain import Steps, Uncertain, central, find_uncertain, substitute, walk
from microsim.scenario.uncertain_tables import Cells
from microsim.settings.base import VALIDATED
from microsim.tables.cells import LINE
from microsim.tables.grid import Floats
from microsim.tables.keys import KEYS
from microsim.tables.rows import Rows
from microsim.tables.table import Table
from microsim.tables.uncertainty import Drawn

Sample = Sequence[Floats]
"""For each uncertain value of a sampler, its draws × numbers."""


@dataclass
class Overlay:
    """Where draws go among a table's rows, which are then read only once."""

    rows: Rows
    per: float
    targets: dict[int, tuple[str, int | slice]] = field(default_factory=dict)
    """The column and row that each of the sampler's uncertain values fills."""

    def columns(self, sample: Sample) -> dict[str, Floats]:
        """The columns that vary, as draws × rows."""
        columns: dict[str, Floats] = {}
        for index, (name, row) in self.targets.items():
            if isinstance(row, slice):
                columns[name] = sample[index]
                continue
            if name not in columns:
                columns[name] = np.tile(self.rows.values(name, 1), (len(sample[index]), 1))
            columns[name][:, row] = sample[index][:, 0]
        return columns


class Sampler(Generic[AnyModel]):
    """Validates the central values once. A draw then rebuilds only the settings that hold something uncertain."""

    def __init__(self, scenario: Scenario[AnyModel]) -> None:
        self.scenario = scenario
        self.uncertain: list[Uncertain] = find_uncertain(scenario.document)
        self.overlays: dict[Steps, Overlay] = {}
        self._document = central(scenario.document, self.uncertain)
        self._validated: dict[Any, Any] = {}
        self.model = self._build(self._document, self._validated)
        """The model with its central values."""
        scalars, problems = len(self.uncertain), Problems()
        tables = {id(data): table for data, table in self._validated.values() if isinstance(table, Table)}
        for path, name, node in walk(self._document):
            if isinstance(node.get("uncertainty"), dict) and node.keys() & {"file", "rows"}:
                with problems:
                    self._add_cells(path, name, tables.get(id(node)) or Table.model_validate(node), scalars)
            elif isinstance(node.get("rows"), list) and id(node) in tables:
                self._overlay_inline(path, tables[id(node)], scalars)
        problems.raise_any()
        self.overlaid = {index for overlay in self.overlays.values() for index in overlay.targets}
        self.streams = list(dict.fromkeys(stream for one in self.uncertain for stream in one.streams))
        """The names of the independent uniform variates that a draw needs."""
        self.names = [name for one in self.uncertain for name in one.names]
        position = {stream: index for index, stream in enumerate(self.streams)}
        self._columns = [[position[stream] for stream in one.streams] for one in self.uncertain]

    def _within_rows(self, path: Steps, scalars: int) -> list[int]:
        return [index for index in range(scalars) if self.uncertain[index].path[: len(path) + 1] == (*path, "rows")]

    def _add_cells(self, path: Steps, name: str, table: Table, scalars: int) -> None:
        if self._within_rows(path, scalars) or table.uncertainty is None:
            raise table.refuse("uncertainty", "The table's rows hold distributions too.", "Use one way or the other.")
        cells = Cells(table, table.uncertainty, name)
        self.overlays[path] = Overlay(cells.rows, table.per, {len(self.uncertain): (cells.column, slice(None))})
        self.uncertain.append(cells.uncertain(path))

    def _overlay_inline(self, path: Steps, table: Table, scalars: int) -> None:
        """Rows that the reader leaves as they are can be overlaid. Any others are read again in each draw."""
        if not (inside := self._within_rows(path, scalars)):
            return
        rows = table._rows()
        overlay = Overlay(rows, table.per)
        if rows.text[LINE].to_list() != list(range(1, len(table.rows or ()) + 1)) or table.columns or table.recode:
            return
        for index in inside:
            steps = self.uncertain[index].path[len(path) + 1 :]
            if len(steps) != 2 or steps[1] not in rows.names or steps[1] in KEYS:
                return
            if rows.numbers(str(steps[1])).percent.any():
                return
            overlay.targets[index] = str(steps[1]), int(steps[0])
        self.overlays[path] = overlay

    def sample(self, uniforms: Floats | None, pinned: Mapping[str, float]) -> Sample:
        """Values from draws × streams, or the central ones. `pinned` holds some levers at a quantile."""
        count, sample = 1 if uniforms is None else len(uniforms), []
        for one, columns in zip(self.uncertain, self._columns, strict=True):
            if one.lever and one.lever in pinned:
                sample.append(one.draw(np.full((count, len(columns)), pinned[one.lever])))
            else:
                sample.append(one.central[None] if uniforms is None else one.draw(uniforms[:, columns]))
        return sample

    def report(self, sample: Sample) -> Floats:
        """Draws × `names`. Cells that share a draw are reported by their mean."""
        return np.hstack([one.report(values) for one, values in zip(self.uncertain, sample, strict=True)])

    def build(self, sample: Sample, draw: int, seed: int) -> AnyModel:
        """The model of one draw of a sample."""
        sample = [values[draw : draw + 1] for values in sample]
        changes: list[tuple[Steps, Any]] = [(("seed",), seed)]
        for index, one in enumerate(self.uncertain):
            if index not in self.overlaid:
                changes.append((one.path, one.pack(sample[index][0].tolist())))
        for path, overlay in self.overlays.items():
            columns = {name: values[0] for name, values in overlay.columns(sample).items()}
            changes.append(((*path, "drawn"), Drawn(overlay.rows, columns)))
        return self._build(substitute(self._document, changes), dict(self._validated))

    def _build(self, document: dict[str, Any], validated: dict[Any, Any]) -> AnyModel:
        token = VALIDATED.set(validated)
        try:
            return self.scenario.build(document)
        finally:
            VALIDATED.reset(token)

    def allows(self, sample: Sample) -> bool:
        """Whether the model accepts each number's least and greatest draw."""
        extremes = [np.stack([values.min(axis=0), values.max(axis=0)]) for values in sample]
        for index, one in enumerate(self.uncertain):
            if one.lever is None:  # shares must still add up
                extremes[index] = sample[index][[0, -1]]
        try:
            for side in (0, 1):
                self.build(extremes, side, self.model.seed)
        except InputError:
            return False
        return True
