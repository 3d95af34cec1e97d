"""Getting and losing diseases, and events that can recur."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.ahead import AHEAD, fetch, fetch_all
from microsim.engine.arrays import Array, Mask
from microsim.engine.columns import Marks, Slots, read_only
from microsim.engine.compile import kernel
from microsim.engine.draws import uniform
from microsim.engine.lanes import set_mark
from microsim.engine.process import SharedProcess, Stage
from microsim.engine.weighted import Spans
from microsim.errors import InputError
from microsim.processes.transitions.expected import ExpectedYear
from microsim.processes.transitions.hazards import Hazards
from microsim.processes.transitions.risks import DISEASE, FIRST_ONSET
from microsim.processes.transitions.strike import Hits, strike, tally_hits

LONGEST_BEFORE_START = FIRST_ONSET - 2


@dataclass(frozen=True)
class _HasDisease:
    row: int
    is_carried: bool

    def read(self, people: Slots, name: str) -> Array:
        if self.is_carried:
            raise InputError(f"A policy reads '{name}', which is carried as a probability.", "List it in its `reads`.")
        return read_only(people.stored["_onset"][self.row, : len(people)] > 0)

    def matches(self, people: Slots, name: str, level: str) -> Mask:
        raise InputError(f"'{name}' is a disease and has no levels.", f"Use people.have('{name}').")

    def write(self, people: Slots, name: str, value: Any, rows: Array) -> None:
        raise InputError(
            f"'{name}' is a disease and cannot be set, since its new cases would go uncounted.",
            f"Use year.multiply('{name}.incidence', ...) or '{name}.remission'.",
        )


class Diseases(SharedProcess):
    """Incidence among those free of each disease, and remission among those who began the year with it.

    A drawn disease is a year of onset. A carried one is a chance of having it, if alive, for each year since diagnosis.
    """

    stage = Stage.DISEASES

    def __init__(self, hazards: Hazards, durations: Array, clocks: Mapping[str, int], carried: Sequence[str]) -> None:
        """`clocks` has each disease, after its causes, with the number of durations that anything tells apart.

        `durations` is the cumulative share of existing cases by disease × age × cell × years since diagnosis, from 1.
        """
        self.hazards, self.durations, self.clocks, self.carried = hazards, durations, clocks, carried
        self.names = names = list(clocks)
        # `_ill` marks where `_onset` is not 0, and takes an eighth of the time to read.
        self.columns = {
            "_onset": Column(np.uint8, depth=len(names)),
            "_ill": Marks(depth=len(names)),
            **{f"_cases/{name}": Column(np.float32, depth=clocks[name]) for name in carried},
            **{name: _HasDisease(row, name in carried) for row, name in enumerate(names)},
        }
        self._remitting = [name for name in names if hazards.by_name[f"{name}.remission"].base.values.any()]
        self._existing = hazards.select(*[f"{name}.prevalence" for name in names])
        # Diseases are given together unless one causes another.
        generations: list[list[int]] = []
        for row, name in enumerate(names):
            causes = {link.row for link in hazards.by_name[f"{name}.prevalence"].links if link.kind == DISEASE}
            if not generations or causes & set(generations[-1]):
                generations.append([])
            generations[-1].append(row)
        self._generations = [np.array(rows) for rows in generations]
        self._given: dict[int, list[Array]] = {}
        """By year, the generations of diseases that a newcomer can have."""
        self._drawn = np.array([row for row, name in enumerate(names) if name not in carried], np.int64)
        parts = ("incidence", "remission")[: 1 + bool(self._remitting)]
        self._changes = hazards.select(*[f"{names[row]}.{part}" for part in parts for row in self._drawn])

    def enter(self, people: People, year: Year) -> None:
        """Give newcomers their diseases, in proportion to their relative risk of each."""
        year.multipliers.struck[self._existing] = True
        if isinstance(year, ExpectedYear):
            for row in (row for row, name in enumerate(self.names) if year.can_strike(f"{name}.prevalence")):
                with year.among_newcomers():
                    self._expect_existing(row, people, year)
            return
        if year.index not in self._given:
            possible = self.hazards.possible[year.index, self._existing]
            self._given[year.index] = [rows[possible[rows]] for rows in self._generations if possible[rows].any()]
        for rows in self._given[year.index]:
            self._draw_existing(rows, people, year)

    def _draw_existing(self, rows: Array, people: People, year: Year) -> None:
        if len((cases := strike(self.hazards, self._existing[rows], people, year, newcomers=True)).rows):
            keys = np.array([year.key(f"{self.names[row]}/duration") for row in rows])
            columns = (people.stored[name] for name in ("_id", "_onset", "_ill"))
            _date_cases(cases, rows, keys, FIRST_ONSET + year.index, self.durations, *columns)

    def _expect_existing(self, row: int, people: People, year: ExpectedYear) -> None:
        name = self.names[row]
        if name not in self.carried:
            year.calibrate(f"{name}.prevalence")
            self._draw_existing(np.array([row]), people, year)
            return
        _share_out(year.spans, year.chances(f"{name}.prevalence"), self.durations[row], self.cases(name, year))

    def cases(self, name: str, year: Year) -> Array:
        """Each person's chance of having a disease, by duration × slot. The last duration stands for all later ones."""
        if name in self.carried:
            return year.people.stored[f"_cases/{name}"]
        onset, durations = year.people.stored["_onset"][self.names.index(name)], np.arange(self.clocks[name])
        since = np.minimum(FIRST_ONSET + year.index - onset, len(durations) - 1)
        return np.asarray((since == durations[:, None].astype(np.uint8)) & (onset > 0), np.float32)

    def step(self, people: People, year: Year) -> None:
        new_cases = year.counts(("new_cases",), len(self.names))
        remissions = year.counts(("remissions",), len(self.names)) if self._remitting else new_cases
        self._draw(people, year, new_cases, remissions)

    def _draw(self, people: People, year: Year, *counts: Array) -> None:
        hits = strike(self.hazards, self._changes, people, year)
        columns = people.stored["_onset"], people.stored["_ill"]
        _record_changes(hits, self._drawn, FIRST_ONSET + year.index, *columns, *counts)

    def expect(self, people: People, year: ExpectedYear) -> None:
        for name in self.carried:
            cases, free = self.cases(name, year), np.zeros(people.capacity, np.float32)
            _count_a_year(year.spans, cases, free)
            if name in self._remitting:
                self._tally("remissions", name, year, year.leave(f"{name}.remission", cases))
            cases[0] += (new := free * year.chances(f"{name}.incidence", free))
            self._tally("new_cases", name, year, new)
        if len(self._drawn):
            before = people.stored["_onset"][self._drawn] > 0
            for row, had in zip(self._drawn, before, strict=True):
                year.calibrate(f"{self.names[row]}.incidence", np.asarray(~had, np.float32))
                year.calibrate(f"{self.names[row]}.remission")
            draws = year.counts(("draws",), len(self.names), np.int32)  # unweighted, to tell how many an arm changes
            self._draw(people, year, draws, draws)
            for row, had in zip(self._drawn, before, strict=True):
                has = people.stored["_onset"][row] > 0
                self._tally("new_cases", self.names[row], year, has & ~had)
                self._tally("remissions", self.names[row], year, had & ~has)

    def _tally(self, key: str, name: str, year: ExpectedYear, chances: Array) -> None:
        if year.is_tallied:
            year.counts((key,), len(self.names))[self.names.index(name)] = year.total(chances)


@kernel
def _share_out(spans: Spans, chances: Array, durations: Array, cases: Array) -> None:
    """Spread newcomers' chances over the durations, each one short since `_count_a_year` comes next."""
    for age, _, first, end in spans.rows:
        for i in range(first, end):
            cumulative, before = durations[age, spans.cells[i]], np.float32(0)
            for duration in range(len(cases)):
                reached = cumulative[duration] if duration < min(len(cases) - 1, len(cumulative)) else np.float32(1)
                cases[duration, i], before = chances[i] * (reached - before), reached


@kernel
def _count_a_year(spans: Spans, cases: Array, free: Array) -> None:
    """Move carried cases on to the next duration, and fill in each person's chance of being free of the disease."""
    last = len(cases) - 1
    for _, _, first, end in spans.rows:
        left, longest = free[first:end], cases[last, first:end]
        for i in range(len(left)):
            left[i] = np.float32(1) - longest[i]
        for duration in range(last - 1, -1, -1):
            row, older, stays = cases[duration, first:end], cases[duration + 1, first:end], duration + 1 == last
            for i in range(len(left)):
                left[i], older[i] = max(left[i] - row[i], np.float32(0)), older[i] + row[i] if stays else row[i]
        cases[0, first : end if last else first] = 0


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

    def expect(self, people: People, year: ExpectedYear) -> None:
        for name in self.names:
            year.counts(("event", name))[0] = year.total(year.chances(name))
