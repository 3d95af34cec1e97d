"""Who is there at the start, and the migration that keeps the baseline on its expected counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array
from microsim.processes.transitions.hazards import Transition, as_probability


@dataclass(frozen=True)
class Projection:
    """People at the end of each year that it covers, by age at that year's start (newborns last) × cell."""

    people: Array
    stratum: Array
    """Numbers the cells that the projection really tells apart."""


@dataclass(frozen=True)
class Demography:
    people: Array  # age × cell
    death: Array  # year × age × cell; of all causes if `calibrated_years`, else of other causes in its own unit
    death_is_rate: bool
    calibrated_years: int
    newborn_death: Array  # year × cell
    fertility: Transition | None
    male_share: Array  # year × group
    projection: Projection | None
    immigrants: Array | None
    emigrants: Array | None

    @property
    def migrates(self) -> bool:
        return any(each is not None for each in (self.projection, self.immigrants, self.emigrants))

    @property
    def death_chance(self) -> Array:
        return as_probability(self.death, self.death_is_rate)


class Flows(NamedTuple):
    """Arrays are by year × age at its start, newborns last, × cell."""

    people: Array
    arriving: Array
    leaving: Array  # a probability
    doubts: list[str]


def project(demography: Demography, death: Array, area: str, years: range) -> Flows:
    """Carry expected counts through the years (HealthLumen eqs 0.13 to 0.25). `death` is by year × age × cell."""
    people, arriving, leaving = np.zeros((3, len(years) + 1, COHORTS, demography.people.shape[1]))
    people[0, :NEWBORN], projection, doubts = demography.people, demography.projection, []
    coming = going = np.zeros_like(people[0])
    stranded: dict[int, float] = {}
    for t, male in enumerate(demography.male_share):
        alive = people[t].copy()
        if demography.fertility:
            born = (alive[:NEWBORN] * demography.fertility.base.by_duration(t, 1)[:, 0].astype(np.float32)).sum(axis=0)
            alive[NEWBORN] = np.concatenate([born[: len(male)] * (1 - male), born[: len(male)] * male])
        alive *= 1 - np.vstack([death[t], demography.newborn_death[t]])
        alive[OLDEST] = 0
        if projection and t < len(projection.people):
            net = net_to_meet(alive, projection.people[t], projection.stratum, people[t].sum(axis=0) + 0 * alive)
            coming, going = np.maximum(net, 0), np.maximum(-net, 0)
        elif projection and t == len(projection.people) and t < len(years) - 1:
            doubts.append(f"The projection of {area} ends in {years[t]}. Later migration repeats its last year's.")
        elif not projection:
            coming, going = (0 * alive if it is None else it[t] for it in (demography.immigrants, demography.emigrants))
            if (short := np.maximum(going - alive, 0).sum()) > 0.01 * going.sum():
                stranded[years[t]] = short
        leaving[t] = np.minimum(np.divide(going, alive, out=np.zeros_like(alive), where=alive > 0), 1)
        arriving[t], arriving[t, OLDEST] = coming, 0
        people[t + 1] = np.roll(alive * (1 - leaving[t]) + arriving[t], 1, axis=0)
    if stranded:
        doubts.append(
            f"In {area}, from {min(stranded)}, {sum(stranded.values()):,.0f} more are to emigrate than there are "
            "people of their age to go."
        )
    return Flows(people[:-1], arriving[:-1], leaving[:-1], doubts)


def net_to_meet(expected: Array, projected: Array, stratum: Array, fallback: Array) -> Array:
    """The least net migration that turns `expected` into `projected`.

    Arrays are by age × cell. `stratum` numbers the projection's own cells, which may be coarser; within each, migrants
    are spread like residents, or like `fallback` where there are none.
    """

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(stratum.ravel(), values.ravel())[stratum])

    pattern = np.where(total(expected) > 0, expected, np.where(total(fallback) > 0, fallback, 1))
    return np.asarray((total(projected) - total(expected)) * pattern / total(pattern))
