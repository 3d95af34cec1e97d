"""Getting and losing diseases, and events that can recur."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.ahead import AHEAD, fetch, fetch_all
from microsim.engine.arrays import Array, Mask
from microsim.engine.columns import Marks, read_only
from microsim.engine.compile import kernel
from microsim.engine.draws import uniform
from microsim.engine.lanes import set_mark
from microsim.engine.process import SharedProcess, Stage
from microsim.errors import InputError
from microsim.processes.hazards import WITH_DISEASE, WITHOUT_DISEASE, AtRisk, Hazards
from microsim.processes.risks import DISEASE, FIRST_ONSET
from microsim.processes.strike import Hits, strike, tally_hits

LONGEST_BEFORE_START = FIRST_ONSET - 2


def free_of(row: int) -> AtRisk:
    return AtRisk(WITHOUT_DISEASE, row)


def living_with(row: int) -> AtRisk:
    return AtRisk(WITH_DISEASE, row)


@dataclass(frozen=True)
class _HasDisease:
    row: int

    def read(self, people: People, name: str) -> Array:
        return read_only(people["_onset"][self.row] > 0)

    def matches(self, people: People, name: str, level: str) -> Mask:
        raise InputError(f"'{name}' is a disease and has no levels.", f"Use people.have('{name}').")

    def write(self, people: People, name: str, value: Any, rows: Array) -> None:
        raise InputError(
            f"'{name}' is a disease and cannot be set, since its new cases would go uncounted.",
            f"Use year.multiply('{name}.incidence', ...) or '{name}.remission'.",
        )


class Diseases(SharedProcess):
    """Incidence among those free of each disease, and remission among those who began the year with it."""

    stage = Stage.DISEASES

    def __init__(self, hazards: Hazards, names: Sequence[str], durations: Array) -> None:
        """Causes come before their effects in `names`.

        `durations` is the cumulative share of existing cases by disease × age × cell × years since diagnosis, from 1.
        """
        self.hazards, self.names, self.durations = hazards, names, durations
        # `_ill` marks where `_onset` is not 0, and takes an eighth of the time to read.
        self.columns = {
            "_onset": Column(np.uint8, depth=len(names)),
            "_ill": Marks(depth=len(names)),
            **{name: _HasDisease(row) for row, name in enumerate(names)},
        }
        self._remits = any(hazards.by_name[f"{name}.remission"].base.values.any() for name in names)
        self._existing = hazards.select(*[f"{name}.prevalence" for name in names])
        # Diseases are given together unless one causes another.
        generations: list[list[int]] = []
        for row, name in enumerate(names):
            causes = {link.row for link in hazards.by_name[f"{name}.prevalence"].links if link.kind == DISEASE}
            if not generations or causes & set(generations[-1]):
                generations.append([])
            generations[-1].append(row)
        self._generations = [np.array(rows) for rows in generations]
        parts = ("incidence", "remission") if self._remits else ("incidence",)
        self._changes = np.array([hazards.select(*[f"{name}.{part}" for name in names]) for part in parts])
        self._given: dict[int, list[Array]] = {}
        """By year, the generations of diseases that a newcomer can have."""
        self._all = np.arange(len(names))

    def enter(self, people: People, year: Year) -> None:
        year.multipliers.struck[self._existing] = True
        if year.index not in self._given:
            possible = self.hazards.possible[year.index, self._existing]
            self._given[year.index] = [rows[possible[rows]] for rows in self._generations if possible[rows].any()]
        for rows in self._given[year.index]:
            self.give_existing(rows, people, year)

    def give_existing(self, rows: Array, people: People, year: Year) -> None:
        """Give these diseases to newcomers, in proportion to their relative risk of each."""
        cases = strike(self.hazards, self._existing[rows], people, year, newcomers=True)
        if not len(cases.rows):
            return
        keys = np.array([year.key(f"{self.names[row]}/duration") for row in rows])
        stored = people.stored
        _date_cases(
            cases, rows, keys, FIRST_ONSET + year.index, self.durations, stored["_id"], stored["_onset"], stored["_ill"]
        )

    def step(self, people: People, year: Year) -> None:
        count = len(self.names)
        new_cases = year.counts(("new_cases",), count)
        self.change(
            self._all, people, year, new_cases, year.counts(("remissions",), count) if self._remits else new_cases
        )

    def change(self, rows: Array, people: People, year: Year, new_cases: Array, remissions: Array) -> None:
        """Let people get and lose these diseases, and tally those who do."""
        hits = strike(self.hazards, self._changes.take(rows, axis=1).ravel(), people, year)
        columns = people.stored["_onset"], people.stored["_ill"]
        _record_changes(hits, rows, FIRST_ONSET + year.index, *columns, new_cases, remissions)


@kernel
def _record_changes(
    hits: Hits, diseases: Array, now: int, onset: Array, ill: Array, new_cases: Array, remissions: Array
) -> None:
    """Apply and tally hits whose kinds are these diseases' incidence, and then their remission."""
    fetch_all(new_cases, 0, new_cases.size)
    for n in range(len(hits.rows)):
        later = min(n + AHEAD, len(hits.rows) - 1)
        fetch(onset[diseases[min(hits.kinds[later], len(diseases) - 1)]], hits.rows[later])
        remits = hits.kinds[n] >= len(diseases)
        disease = np.uint64(diseases[np.uint64(hits.kinds[n] - remits * len(diseases))])
        onset[disease, hits.rows[n]] = 0 if remits else now
        set_mark(ill[disease], hits.rows[n], not remits)
        counts = remissions if remits else new_cases
        counts[disease, hits.ages[n], hits.cells[n]] += 1


@kernel
def _date_cases(
    cases: Hits, diseases: Array, keys: Array, now: int, durations: Array, ids: Array, onset: Array, ill: Array
) -> None:
    for n in range(len(cases.rows)):
        i, disease = cases.rows[n], diseases[cases.kinds[n]]
        draw, years = np.float32(uniform(ids[i], keys[cases.kinds[n]])), 1
        cumulative = durations[disease, cases.ages[n], cases.cells[n]]
        for k in range(LONGEST_BEFORE_START - 1):
            years += draw > cumulative[k]
        onset[disease, i] = now - years
        set_mark(ill[disease], i, True)


@dataclass
class RecurringEvents(SharedProcess):
    """Events, such as hospital stays, that leave no state behind and can happen several times a year."""

    hazards: Hazards
    names: Sequence[str]

    stage = Stage.DISEASES

    def step(self, people: People, year: Year) -> None:
        for name in self.names:
            hits = strike(self.hazards, self.hazards.select(name), people, year)
            tally_hits(hits, True, year.counts(("event", name)))
