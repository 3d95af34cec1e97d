"""Migration. Flows are worked out beforehand from the baseline's expected counts, and are the same in every arm."""

from dataclasses import dataclass

from microsim.engine import People, Year
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import EMIGRATION, Hazards
from microsim.processes.transitions.strike import strike, tally_hits


@dataclass
class Migration(SharedProcess):
    hazards: Hazards

    stage = Stage.MIGRATION

    def step(self, people: People, year: Year) -> None:
        leavers = strike(self.hazards, self.hazards.select(EMIGRATION), people, year)
        tally_hits(leavers, False, year.counts(("emigrants",)))
        people.stored["_present"][leavers.rows] = 0
        self._admit(people, year)

    def expect(self, people: People, year: ExpectedYear) -> None:
        year.counts(("emigrants",))[0] = year.total(leaving := year.chances(EMIGRATION))
        year.lose(leaving)
        self._admit(people, year)

    def _admit(self, people: People, year: Year) -> None:
        year.shard.admit(people, year.index + 1)
        year.counts(("immigrants",))[0] += year.shard.arrivals[year.index + 1]
