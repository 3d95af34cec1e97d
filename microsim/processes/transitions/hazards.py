"""The table of every yearly chance in a run: incidence, fatality, births, moves between levels and the rest."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, Array
from microsim.engine.compile import kernel
from microsim.engine.draws import event_key
from microsim.engine.lanes import STEPS_TO_HALVE, TIERS
from microsim.processes.transitions.risks import Link, highest, pack, tier_discounts

DURATIONS = 64
"""Years since diagnosis, or since quitting, are told apart up to one less than this."""
ALL_CAUSES, OTHER_CAUSES, FERTILITY, EMIGRATION = "mortality", "other_causes", "fertility", "emigration"
BY_CELL, BY_EXPOSURE, WITHOUT_DISEASE, WITH_DISEASE = range(4)


@dataclass(frozen=True)
class Staged:
    """Values by year × age × stage × cell, where the first, second and last axes may have length one."""

    values: Array
    stage: Array
    """The stage of each duration."""

    @classmethod
    def plain(cls, values: Array) -> "Staged":
        """From year × age × cell, the same at every duration."""
        return cls(values[:, :, None], np.zeros(DURATIONS, np.int64))

    def by_duration(self, year: int, durations: int) -> Array:
        """Age × duration × cell."""
        return np.asarray(self.values[min(year, len(self.values) - 1)][:, self.stage[:durations]])

    @property
    def settles_at(self) -> int:
        """The duration from which values no longer change."""
        return int(np.argmax(self.stage == self.stage[-1]))


@dataclass(frozen=True)
class AtRisk:
    """Who a hazard applies to: those with or without the disease in `row`, or with a cell or code from low to high."""

    column: int = BY_CELL
    row: int = 0
    low: int = 0
    high: int = 255


@dataclass(frozen=True)
class Transition:
    """A move that those at risk may make each year. Relative risks multiply `base`, the unexposed's hazard."""

    name: str
    base: Staged
    is_rate: bool
    at_risk: AtRisk = AtRisk()
    links: Sequence[Link] = ()
    fatal: bool = False
    repeats: bool = False
    """Whether it can happen several times in a year, as a Poisson count."""

    @property
    def look_ups(self) -> int:
        """How many it takes to work out one person's relative risk."""
        return sum(share > 0 for link in self.links for share in link.lags)


class Packed(NamedTuple):
    """The hazards, packed for kernels."""

    about: Array  # hazard × the fields below
    stage_row: Array  # hazard × duration, into base
    base: Array  # year × row × age × cell
    ceiling: Array  # year × hazard × age: no one's intensity is higher before policies
    discounts: Array  # year × hazard × age × tier of cells: how far below the ceiling their base values leave them
    keys: Array  # year × hazard
    cell_shift: int  # from a cell to its tier


IS_RATE, REPEATS, FATAL, LOOK_UPS, FIRST_LINK, END_LINK, COLUMN, ROW, LOW, HIGH = range(10)


class Hazards:
    """All of a run's hazards. Calibration writes into `base`, and `settle` then bounds them for thinning."""

    def __init__(
        self, hazards: Sequence[Transition], depths: Mapping[int, int], years: range, cells: int, seed: int
    ) -> None:
        """`depths` is as `risks.pack` takes it."""
        self.by_name = {hazard.name: hazard for hazard in hazards}
        self.numbers = {name: number for number, name in enumerate([*self.by_name, ALL_CAUSES])}
        self._selections: dict[tuple[str, ...], Array] = {}
        self._rows = np.cumsum([0, *(hazard.base.values.shape[2] for hazard in hazards)]).tolist()
        link_ends = np.cumsum([0, *(len(hazard.links) for hazard in hazards)])
        about = [
            (it.is_rate, it.repeats, it.fatal, it.look_ups, link_ends[n], link_ends[n + 1], *vars(it.at_risk).values())
            for n, it in enumerate(hazards)
        ]
        self.risks = pack([link for hazard in hazards for link in hazard.links], depths, len(years), cells)
        self._highest = np.array([highest(hazard.links) for hazard in hazards])
        self.packed = Packed(
            np.array(about, np.int64),
            np.array([self._rows[n] + hazard.base.stage for n, hazard in enumerate(hazards)], np.int64),
            np.zeros((len(years), self._rows[-1], COHORTS, cells), np.float32),
            np.zeros((len(years), len(hazards), COHORTS)),
            np.zeros((len(years), len(hazards), COHORTS, TIERS), np.uint8),
            np.array([[event_key(seed, name, year) for name in self.by_name] for year in years], np.uint64),
            ((cells - 1) // TIERS).bit_length(),
        )
        self.possible = np.ones((len(years), len(hazards)), np.bool_)
        """By year × hazard, whether it can strike anyone."""
        for hazard in hazards:
            ages = COHORTS if hazard.base.values.shape[1] == COHORTS else COHORTS - 1
            self.base(hazard.name)[:, :, :ages] = hazard.base.values.transpose(0, 2, 1, 3)

    def base(self, name: str) -> Array:
        """A hazard's values for the unexposed, by year × stage × age × cell, to read or write."""
        number = self.numbers[name]
        return self.packed.base[:, self._rows[number] : self._rows[number + 1]]

    def ratios(self, name: str, place: int) -> Array:
        """Those of a hazard's solved link at this place, by year × set × code, to read or write."""
        link, years = self.by_name[name].links[place], len(self.packed.base)
        first = self.risks.offset[self.packed.about[self.numbers[name], FIRST_LINK] + place, NEWBORN, 0]
        return self.risks.ratios[first : first + years * link.ratios.size].reshape(years, *link.ratios.shape)

    def select(self, *names: str) -> Array:
        if names not in self._selections:
            self._selections[names] = np.array([self.numbers[name] for name in names], np.int64)
        return self._selections[names]

    def bound(self, years: range, cells: range, *names: str) -> None:
        """Fit these years' ceilings and discounts to the base values of these cells, for the named hazards."""
        spans = (years.start, years.stop), (cells.start, cells.stop)
        _bound(self.packed, self._highest, self.select(*names), *spans, np.empty(TIERS))

    def for_one_thread(self) -> "Hazards":
        """The same table with ceilings of its own, to calibrate one cell while other threads do the rest."""
        own = copy(self)
        own.packed = self.packed._replace(ceiling=np.zeros_like(self.packed.ceiling))
        return own

    def settle(self) -> None:
        for number, hazard in enumerate(self.by_name.values()):
            links = list(hazard.links)
            for place in (place for place, link in enumerate(links) if link.solved):
                links[place] = link = replace(links[place], ratios=self.ratios(hazard.name, place).max(axis=0))
                self.risks.discounts[self.packed.about[number, FIRST_LINK] + place, :-1] = tier_discounts(link)
                self._highest[number] = highest(links)
        self.bound(range(len(self.packed.base)), range(self.packed.base.shape[-1]), *self.by_name)
        self.possible = np.asarray(self.packed.ceiling.any(axis=2))


@kernel
def _bound(
    hazards: Packed, highest: Array, which: Array, years: tuple[int, int], cells: tuple[int, int], tops: Array
) -> None:
    first_cell, end_cell = cells
    for year in range(years[0], years[1]):
        for hazard in which:
            rows = range(hazards.stage_row[hazard, 0], hazards.stage_row[hazard, DURATIONS - 1] + 1)
            is_narrowed = hazards.about[hazard, LOOK_UPS] > 0 and end_cell > first_cell + 1
            for age in range(COHORTS):
                top = 0.0
                for tier in range(TIERS * is_narrowed):
                    tops[tier] = 0
                for row in rows:
                    for cell in range(first_cell, end_cell):
                        value, tier = hazards.base[year, row, age, cell], cell >> hazards.cell_shift
                        top, tops[tier] = max(top, value), max(tops[tier], value)
                hazards.ceiling[year, hazard, age] = top * highest[hazard, age] * 1.0001  # a margin for rounding
                for tier in range(TIERS * is_narrowed):
                    steps = (
                        STEPS_TO_HALVE * math.log2(top / tops[tier])
                        if 0 < tops[tier] < top
                        else 255 * (tops[tier] < top)
                    )
                    hazards.discounts[year, hazard, age, tier] = int(min(steps, 255))


def as_probability(values: Array, is_rate: bool) -> Array:
    return np.asarray(-np.expm1(-values) if is_rate else np.minimum(values, 1))
