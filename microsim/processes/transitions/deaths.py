"""Deaths. Each disease held and other causes are independent chances; the earliest to strike is the cause."""

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import OLDEST, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, assign, within
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.transitions.diseases import Diseases
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import OTHER_CAUSES, Hazards
from microsim.processes.transitions.strike import Hits, strike

_MOMENTS = np.float32(0.5 - 12**-0.5), np.float32(0.5 + 12**-0.5)
"""Gauss's two points, whose mean integrates over the year. It is exact for up to four causes."""


class Deaths(SharedProcess):
    """Marks who dies and of what. They stay present until `Burial`, so that observers can count their last year."""

    stage = Stage.DEATHS
    columns = {"_cause": Column(np.uint8)}  # noqa: RUF012

    def __init__(self, hazards: Hazards, diseases: Diseases) -> None:
        self.hazards, self.diseases = hazards, diseases
        self._causes = hazards.select(*(f"{name}.case_fatality" for name in diseases.names), OTHER_CAUSES)
        self._fatal = [name for name in diseases.names if hazards.by_name[f"{name}.case_fatality"].base.values.any()]

    def step(self, people: People, year: Year) -> None:
        hits, deaths = strike(self.hazards, self._causes, people, year), year.counts(("deaths",), len(self._causes))
        columns = (people.stored[name] for name in ("_present", "_cell", "_cause"))
        _settle_causes(hits, *columns, people.start, people.end, people.scratch("earliest", np.float32), deaths)

    def expect(self, people: People, year: ExpectedYear) -> None:
        chances = [year.leave(f"{name}.case_fatality", self.diseases.cases(name, year)) for name in self._fatal]
        # Added up as chances of dying, which keep their digits where chances of surviving would round to 1.
        dying: Array = np.zeros(people.capacity, np.float64 if year.is_tallied else np.float32)
        for chance in chances:
            dying += chance * (1 - dying)
        other = year.chances(OTHER_CAUSES, np.asarray(1 - dying, np.float32))
        dying += other * (1 - dying)
        oldest = slice(people.start[OLDEST], people.end[OLDEST])
        if year.is_tallied:
            deaths, dying[oldest] = year.counts(("deaths",), len(self._causes)), 1
            unstruck = [np.prod([1 - moment * chance for chance in (*chances, other)], axis=0) for moment in _MOMENTS]
            for name, chance in zip(self._fatal, chances, strict=True):
                first = sum(left / (1 - moment * chance) for left, moment in zip(unstruck, _MOMENTS, strict=True))
                deaths[self.diseases.names.index(name)] = year.total(chance * first / 2)
            deaths[-1] = year.total(weights=year.weights * dying) - deaths.sum(axis=0)
        year.lose(dying)
        people.stored["_present"][oldest] = 0


class Burial(SharedProcess):
    stage = Stage.DEATHS

    def step(self, people: People, year: Year) -> None:
        _bury(people.stored["_present"], people.stored["_cause"])


@kernel
def _bury(present: Array, cause: Array) -> None:
    for at in range(0, len(present), LANES):
        assign(present, at, within(cause, at, 1, 255), 0)


@kernel
def _settle_causes(
    hits: Hits, present: Array, cell: Array, cause: Array, start: Array, end: Array, earliest: Array, deaths: Array
) -> None:
    for n in range(len(hits.rows)):
        i, kind, age, home = hits.rows[n], hits.kinds[n], hits.ages[n], hits.cells[n]
        # Indexed from the cohort's first slot, so that it stays in cache.
        mine = np.uint64(i - start[age])
        if cause[i]:
            if earliest[mine] <= hits.values[n]:
                continue
            deaths[cause[i] - 1, age, home] -= 1
        cause[i], earliest[mine] = kind + 1, hits.values[n]
        deaths[kind, age, home] += 1
    for last in range(start[OLDEST], end[OLDEST]):  # no one outlives the oldest age
        if present[last] and not cause[last]:
            cause[last] = len(deaths)
            deaths[-1, OLDEST, cell[last]] += 1
