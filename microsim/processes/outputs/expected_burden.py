"""What `Burden` counts, from each person's chances of their diseases, which are independent."""

import numpy as np

from microsim.engine import People
from microsim.engine.arrays import COHORTS, NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.tallies import UNIT
from microsim.engine.weighted import Spans, spread
from microsim.processes.outputs.burden import Burden
from microsim.processes.transitions.diseases import Diseases
from microsim.processes.transitions.expected import ExpectedYear

_DEGREE = 4
"""Work lost is read from the powers of quality of life up to this, which follow its curve to 1 part in 1,000."""


class ExpectedBurden(SharedProcess):
    """Half a year's. Everyone lives the first half, so it runs before deaths, and again after for the survivors."""

    def __init__(self, burden: Burden, diseases: Diseases, stage: Stage) -> None:
        self.tables, self.rows, self.diseases, self.stage = burden.tables, burden.rows, diseases, stage
        curves = self.tables.work_lost
        self.terms = np.zeros((_DEGREE if curves.any() else 1, COHORTS, 1))
        """What multiplies 1 less each power, by age."""
        if curves.any():
            powers = 1 - np.linspace(0, 1, curves.shape[1])[:, None] ** np.arange(1, _DEGREE + 1)
            self.terms[:, :NEWBORN, 0] = np.linalg.lstsq(powers, curves.T)[0]

    def expect(self, people: People, year: ExpectedYear) -> None:
        tables, state = self.tables, np.zeros((2 + len(self.terms), people.capacity), np.float32)
        spare = np.empty((3 + len(self.terms), people.capacity), np.float32)
        for row, name in enumerate(self.diseases.names):
            cases = self.diseases.cases(name, year)
            if self.stage == Stage.DISEASES:
                for tally in np.unique(stages := tables.tally_row[row, : len(cases)]):
                    year.counts(("prevalent",), self.rows)[tally] = year.total(cases[stages == tally].sum(axis=0))
            _add_disease(year.spans, cases, tables.utility, tables.utility_row[row], state, spare)
        some, several, *shortfalls = state
        year.counts(("half_years_ill",), 2)[:] += year.total(some - several), year.total(several)
        if len(tables.work_lost):
            lost = [year.total(each) * UNIT for each in shortfalls]
            year.counts(("half_years_lost",), 2)[:] += lost[0], (self.terms * lost).sum(axis=0)


@kernel
def _add_disease(spans: Spans, cases: Array, utility: Array, utility_row: Array, state: Array, spare: Array) -> None:
    """`state` has the chances of some disease and of several, then 1 less each power of quality of life."""
    for age, cell, first, end in spans.rows:
        size = (end - first) * (age != NEWBORN)
        in_stage, left, some, several = spare[0, :size], spare[1, :size], state[0, first:end], state[1, first:end]
        for row in range(len(spare)):
            spare[row, :size] = 0
        for duration in range(len(cases) if size else 0):
            chances = cases[duration, first:end]
            for i in range(size):
                in_stage[i] += chances[i]
            if duration + 1 == len(cases) or utility_row[duration + 1] != utility_row[duration]:
                spread(utility[age, utility_row[duration]], cell, spans.cells[first:end], left)
                for power in range(len(spare) - 2):
                    weighted = spare[2 + power, :size]  # the chance of having it, times this power of its utility
                    for i in range(size):
                        weighted[i], in_stage[i] = weighted[i] + in_stage[i], in_stage[i] * left[i]
                in_stage[:] = 0
        held = spare[2, :size]
        for i in range(size):
            several[i] += (some[i] - several[i]) * held[i]
            some[i] += (np.float32(1) - some[i]) * held[i]
        for power in range(1, len(spare) - 2):
            shortfall, weighted = state[1 + power, first:end], spare[2 + power, :size]
            for i in range(size):
                shortfall[i] += (np.float32(1) - shortfall[i]) * (held[i] - weighted[i])
