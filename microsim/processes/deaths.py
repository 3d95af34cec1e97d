"""Deaths. Each disease held and other causes are independent chances; the earliest to strike is the cause."""

from collections.abc import Sequence

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import OLDEST, Array
from microsim.engine.compile import kernel
from microsim.engine.lanes import LANES, assign, within
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.hazards import Hazards
from microsim.processes.strike import Hits, strike

OTHER_CAUSES = "other_causes"


class Deaths(SharedProcess):
    """Marks who dies and of what. They stay present until `Burial`, so that observers can count their last year."""

    stage = Stage.DEATHS
    columns = {"_cause": Column(np.uint8)}  # noqa: RUF012

    def __init__(self, hazards: Hazards, diseases: Sequence[str]) -> None:
        self.hazards = hazards
        self._causes = hazards.select(*(f"{name}.case_fatality" for name in diseases), OTHER_CAUSES)

    def step(self, people: People, year: Year) -> None:
        _settle_causes(
            strike(self.hazards, self._causes, people, year),
            *(people.stored[name] for name in ("_present", "_cell", "_cause")),
            people.start,
            people.end,
            people.scratch("earliest", np.float32),
            year.counts(("deaths",), len(self._causes)),
        )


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
    hits: Hits,
    present: Array,
    cell: Array,
    cause: Array,
    start: Array,
    end: Array,
    earliest: Array,
    deaths: Array,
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
