"""Migration. Flows are worked out beforehand from the baseline's expected counts, and are the same in every arm."""

from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, OLDEST, Array
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.hazards import Hazards
from microsim.processes.strike import strike, tally_hits

EMIGRATION = "emigration"


@dataclass
class Migration(SharedProcess):
    hazards: Hazards

    stage = Stage.MIGRATION

    def step(self, people: People, year: Year) -> None:
        leavers = strike(self.hazards, self.hazards.select(EMIGRATION), people, year)
        tally_hits(leavers, False, year.counts(("emigrants",)))
        people.stored["_present"][leavers.rows] = 0
        year.shard.admit(people, year.index + 1)
        year.counts(("immigrants",))[0] += year.shard.arrivals[year.index + 1]


def survivors(people: Array, death: Array, fertility: Array, male_share: Array) -> Array:
    """The expected people at the year's end before migration, by age at its start × cell, newborns last.

    HealthLumen eqs 0.13 to 0.20. `death` is a probability, and `fertility` the births to each woman.
    """
    born = (people * fertility).sum(axis=0)[: len(male_share)]
    alive = people.copy()
    alive[NEWBORN] = np.concatenate([born * (1 - male_share), born * male_share])
    alive *= 1 - death
    alive[OLDEST] = 0
    return alive


def net_to_meet(expected: Array, projected: Array, stratum: Array, fallback: Array) -> Array:
    """The least net migration that turns `expected` into `projected` (HealthLumen eqs 0.24 and 0.25).

    Arrays are by age × cell. `stratum` numbers the projection's own cells, which may be coarser; within each, migrants
    are spread like residents, or like `fallback` where there are none.
    """

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(stratum.ravel(), values.ravel())[stratum])

    pattern = np.where(total(expected) > 0, expected, np.where(total(fallback) > 0, fallback, 1))
    return np.asarray((total(projected) - total(expected)) * pattern / total(pattern))
