"""Births. A child takes its mother's group, and can die in the year of its birth."""

from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.engine.ahead import AHEAD, fetch
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.columns import Compact
from microsim.engine.compile import kernel
from microsim.engine.draws import odd_mix, uniform
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import FERTILITY, Hazards
from microsim.processes.transitions.strike import Hits, strike, tally_hits

_CELL, _DIES = np.uint64(32), np.uint64(40)  # a newborn is packed into one word, its id lowest
_SIGN = np.uint64(63)


@dataclass
class Births(SharedProcess):
    hazards: Hazards
    male_share: Array
    """By year × group."""
    newborn_death: Array
    """The probability of dying before the end of the year of birth, by year × cell."""

    stage = Stage.BIRTHS
    columns = {"children": Compact(np.uint8)}  # noqa: RUF012

    def step(self, people: People, year: Year) -> None:
        mothers = strike(self.hazards, self.hazards.select(FERTILITY), people, year)
        people.reserve(tally_hits(mothers, True, year.counts(("event", "births_to_mothers"))))
        counts = year.counts(("births",))[0, NEWBORN], year.counts(("newborn_deaths",))[0, NEWBORN]
        self._deliver(mothers, people, year, self.newborn_death[year.index], counts)

    def expect(self, people: People, year: ExpectedYear) -> None:
        """A child starts with its mother's weight."""
        mothers = strike(self.hazards, self.hazards.select(FERTILITY), people, year)
        death = self.newborn_death[year.index]
        weights, by_mother = year.weights[mothers.rows], year.counts(("event", "births_to_mothers"))[0]
        np.add.at(by_mother, (mothers.ages, mothers.cells), weights * mothers.values)
        people.reserve(len(weights := np.repeat(weights, mothers.values.astype(np.int64))))
        born = self._deliver(mothers, people, year, 0 * death, tuple(np.zeros((2, len(death)), np.int32)))
        cells = (born[: len(weights)] >> _CELL).astype(np.uint8)
        year.counts(("births",))[0, NEWBORN] = births = np.bincount(cells, weights, len(death))
        year.counts(("newborn_deaths",))[0, NEWBORN] = births * death
        newborns = slice(people.start[NEWBORN], people.end[NEWBORN])
        year.weights[newborns] = (weights * (1 - death[cells]))[np.argsort(cells, kind="stable")]
        year.find_spans()

    def _deliver(self, mothers: Hits, people: People, year: Year, death: Array, counts: tuple[Array, ...]) -> Array:
        """Returns the newborns, packed, in the order of their mothers."""
        stored, keys = people.stored, (year.key("child"), year.key("sex"), year.key("dies"))
        columns = (stored["_id"], stored["_present"], stored["_cell"], stored["children"], people.end)
        places, born = np.zeros(len(death), np.int64), people.scratch("masks", np.uint64)
        _deliver(mothers, keys, self.male_share[year.index], death, columns, places, born, counts)
        return born


@kernel
def _deliver(
    mothers: Hits,
    keys: tuple[np.uint64, np.uint64, np.uint64],
    male_share: Array,
    newborn_death: Array,
    columns: tuple[Array, ...],
    places: Array,
    born: Array,
    counts: tuple[Array, ...],
) -> None:
    (ids, present, cells, children, end), (births, deaths), count = columns, counts, 0
    for n in range(len(mothers.rows)):
        mother, later = mothers.rows[n], mothers.rows[min(n + AHEAD, len(mothers.rows) - 1)]
        fetch(children, later)
        children[mother] += int(mothers.values[n])
        for order in range(int(mothers.values[n])):
            child = odd_mix(np.uint64(ids[mother]) + keys[0], order)
            born[count] = np.uint64(mothers.cells[n]) << _CELL | child
            count += 1
    for n in range(count):
        child, group = np.uint32(born[n]), born[n] >> _CELL
        # The difference's sign, since a comparison would be compiled to a branch that is wrong half the time.
        is_male = np.float64(uniform(child, keys[1]) - male_share[group]).view(np.uint64) >> _SIGN
        cell = group + np.uint64(len(male_share)) * is_male
        born[n] = np.uint64(uniform(child, keys[2]) < newborn_death[cell]) << _DIES | cell << _CELL | child
    for n in range(count):
        births[np.uint8(born[n] >> _CELL)] += 1
        deaths[np.uint8(born[n] >> _CELL)] += born[n] >> _DIES
        places[np.uint8(born[n] >> _CELL)] += born[n] >> _DIES == 0
    # The cohort is put in order of cell, which makes it quick to tally for the rest of its life.
    for each in range(len(places)):
        places[each], end[NEWBORN] = end[NEWBORN], end[NEWBORN] + places[each]
    for n in range(count):
        if not born[n] >> _DIES:
            home = np.uint8(born[n] >> _CELL)
            slot = np.uint64(places[home])
            ids[slot], present[slot], cells[slot] = np.uint32(born[n]), 1, home
            places[home] += 1
