"""The life events of a few people, the same ones in every arm."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from microsim.engine import People, Process, Year
from microsim.engine.arrays import Array, Mask
from microsim.engine.process import Stage
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.hazards import OTHER_CAUSES


class LifeEvent(NamedTuple):
    """One event in one year, for several people."""

    person: Array
    year: int
    age: Array
    cell: Array
    event: str
    detail: str | None
    value: Array | None


@dataclass
class Histories(Process):
    """Follows `number` of the starting people, by comparing their state from year to year."""

    number: int
    factors: Sequence[Factor]
    diseases: Sequence[str]

    stage = Stage.MIGRATION

    def fresh(self) -> Self:
        return copy(self)

    def enter(self, people: People, year: Year) -> None:
        if year.index:
            return
        self._rows = np.flatnonzero(year.quota("followed", self.number * year.shard.sample.scale))
        self._levels = np.full((len(self.factors), len(self._rows)), -1)
        self._held = people["_onset"][:, self._rows] > 0
        self._children = np.zeros(len(self._rows), np.int64)
        self._here = np.ones(len(self._rows), np.bool_)
        self._note(year, self._here, "start")
        for name, held in zip(self.diseases, self._held, strict=True):
            self._note(year, held, "prevalent", name)
        year.on_tally = lambda year, event, mask: self._note(year, mask[self._rows], event)

    def _note(self, year: Year, who: Mask, event: str, detail: str | None = None, values: Array | None = None) -> None:
        who = who & self._here
        if who.any():
            rows, people = self._rows[who], year.people
            value = None if values is None else values[who]
            person = rows + (year.shard.number << 32)
            year.records.append(LifeEvent(person, year.number, *people.strata(rows), event, detail, value))

    def step(self, people: People, year: Year) -> None:
        rows = self._rows
        for factor, before in zip(self.factors, self._levels, strict=True):
            codes = factor.codes(people)[rows]
            levels = factor.level_of[codes]
            values = factor.value_of(codes) if isinstance(factor, ContinuousFactor) else None
            for number, level in enumerate(factor.levels):
                changed = (levels == number) & ((before != number) | (values is not None))
                self._note(year, changed, factor.name, level, values)
            before[:] = levels
        if "children" in people.attributes:
            children = people["children"][rows]
            self._note(year, children != self._children, "birth", values=children - self._children)
            self._children = children
        held = people["_onset"][:, rows] > 0
        for name, now, before in zip(self.diseases, held, self._held, strict=True):
            self._note(year, now & ~before, "diagnosis", name)
            self._note(year, before & ~now, "remission", name)
        cause, here = people["_cause"][rows], people.alive[rows]
        for number, name in enumerate([*self.diseases, OTHER_CAUSES], 1):
            self._note(year, cause == number, "death", name)
        self._note(year, ~here & (cause == 0), "emigration")
        self._held, self._here = held, self._here & here
