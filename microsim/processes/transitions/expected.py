"""Everyone's chance of a transition: the expected mode's reading of the table that `strike` draws from."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from microsim.engine import People
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.compile import inlined, kernel
from microsim.engine.lanes import pair_at
from microsim.engine.shards import Shard
from microsim.engine.tallies import Tallies
from microsim.engine.weighted import MIXED, Spans, WeightedYear, spread
from microsim.processes.transitions import hazards as field
from microsim.processes.transitions.hazards import ALL_CAUSES, Hazards
from microsim.processes.transitions.risks import CURVE, KNOT_BITS, Risks, apply_link
from microsim.processes.transitions.strike import chance_of
from microsim.processes.transitions.thinning import HazardColumns


class ExpectedYear(WeightedYear):
    def __init__(self, people: People, shard: Shard, tallies: Tallies, hazards: Hazards) -> None:
        super().__init__(people, shard, tallies, hazards.numbers)
        self.hazards, self._slots = hazards, np.zeros(0, np.uint32)

    def can_strike(self, name: str) -> bool:
        return bool(self.hazards.possible[self.index, self.hazards.numbers[name]])

    def calibrate(self, name: str, at_risk: Array | None = None, ratios: Array | None = None) -> Any:
        """Call it before drawing from a hazard. The pilot then solves for its target, and returns the ratios to use."""
        return ratios

    def drawing_evenly(self, factor: str, names: Sequence[str]) -> AbstractContextManager[None]:
        """Around the draws for a factor's moves, which the pilot spreads more evenly than chance would."""
        return nullcontext()

    def _multipliers(self, name: str) -> list[Array]:
        changes, numbers = self.multipliers, self.hazards.numbers
        if not len(changes.factors):
            return []
        changes.fit(self.people.capacity)
        rows = [changes.row[numbers[it]] for it in (name, ALL_CAUSES)[: 1 + self.hazards.by_name[name].fatal]]
        return [changes.factors[row] for row in rows if row >= 0]

    def ratios(self, name: str) -> Array:
        """Each person's hazard over that of the unexposed, from their relative risks and this year's policies."""
        people, hazards, ratios = self.people, self.hazards, np.ones(self.people.capacity, np.float32)
        for factors in self._multipliers(name):
            ratios *= factors
        if hazards.by_name[name].links and people.capacity:
            if len(self._slots) != people.capacity:
                self._slots, self._columns = np.arange(people.capacity, dtype=np.uint32), HazardColumns.of(people)
            about, spare = hazards.packed.about[hazards.numbers[name]], people.scratch("pairs", np.uint64, 3)
            apply_links(self.spans, about, hazards.risks, self.index, self._columns, self._slots, spare, ratios)
        return ratios

    def chances(self, name: str, at_risk: Array | None = None) -> Array:
        """Each person's probability of a transition with no clock if they are at risk, or their rate if it repeats."""
        ratios = self.calibrate(name, at_risk, self.ratios(name))
        return self.chances_from(name, self.hazards.base(name)[self.index, 0], ratios)

    def chances_from(self, name: str, base: Array, ratios: Array) -> Array:
        transition, chances = self.hazards.by_name[name], np.zeros(len(ratios), np.float32)
        _fill_chances(self.spans, base, ratios, transition.is_rate, transition.repeats, chances)
        return chances

    def leave(self, name: str, held: Array) -> Array:
        """Take a transition's leavers out of `held`, chances by duration × slot, and return each person's chance.

        If the transition is fatal, what is left is the chance given survival.
        """
        hazards, leaving = self.hazards, np.zeros((2, held.shape[1]), np.float32)
        number, is_uneven = hazards.numbers[name], hazards.by_name[name].links or self._multipliers(name)
        ratios = self.ratios(name) if is_uneven else leaving[0, :0]
        tables = (hazards.packed.about[number], hazards.packed.base[self.index], hazards.packed.stage_row[number])
        _leave(self.spans, *tables, ratios, held, leaving)
        return np.asarray(leaving[0])


@inlined
def _to_chances(values: Array, ratios: Array, is_rate: bool, highest: float) -> None:
    """From the unexposed's hazard to each person's probability, in place. Empty `ratios` are all 1."""
    for i in range(len(ratios)):
        values[i] *= ratios[i]
    for i in range(0 if is_rate else len(values)):
        values[i] = min(values[i], np.float32(highest))
    rate = chance = np.float32(0)
    for i in range(len(values) if is_rate else 0):
        if values[i] != rate:
            rate, chance = values[i], np.float32(chance_of(np.float64(values[i]), True))
        values[i] = chance


@kernel
def _fill_chances(spans: Spans, base: Array, ratios: Array, is_rate: bool, repeats: bool, out: Array) -> None:
    for age, cell, first, end in spans.rows:
        spread(base[age], cell, spans.cells[first:end], out[first:end])
        _to_chances(out[first:end], ratios[first:end], is_rate and not repeats, np.inf if repeats else 1.0)


@kernel
def _leave(spans: Spans, about: Array, base: Array, stage_row: Array, ratios: Array, held: Array, out: Array) -> None:
    """The second row of `out` is spare."""
    for age, cell, first, end in spans.rows:
        leaving, each = out[0, first:end], out[1, first:end]
        for duration in range(len(held)):
            row, by_cell = held[duration, first:end], base[stage_row[duration], age]
            if cell != MIXED and not len(ratios):  # they all have one chance
                chance = np.float32(chance_of(np.float64(by_cell[cell]), about[field.IS_RATE] > 0))
                for i in range(len(row) * (chance > 0)):
                    leaving[i], row[i] = leaving[i] + row[i] * chance, row[i] - row[i] * chance
                continue
            if duration == 0 or stage_row[duration] != stage_row[duration - 1]:
                spread(by_cell, cell, spans.cells[first:end], each)
                _to_chances(each, ratios[first:end], about[field.IS_RATE] > 0, 1.0)
            for i in range(len(row)):
                leaving[i], row[i] = leaving[i] + row[i] * each[i], row[i] - row[i] * each[i]
        for i in range(len(each) * about[field.FATAL]):
            leaving[i] = min(leaving[i], np.float32(1))
            each[i] = np.float32(1) / max(np.float32(1) - leaving[i], np.float32(1e-6))
        for duration in range(len(held) * about[field.FATAL]):
            row = held[duration, first:end]
            for i in range(len(row)):
                row[i] *= each[i]


@inlined
def _apply_curve(risks: Risks, link: int, year: int, exposure: Array, first: int, spare: Array, out: Array) -> None:
    """`apply_link` for neighbours, which is several times quicker. `spare` starts with where each one's curve does."""
    knots, size = risks.ratios, len(out)
    at, pairs, ratio = spare.view(np.uint32)[:size], spare[size : 2 * size], spare[2 * size :].view(np.float32)
    for n in range(size):
        ratio[n] = 0
    for tap in range(risks.links[link, 2], risks.links[link, 3]):
        codes, share = exposure[risks.tap_row[year, tap], first : first + size], risks.tap_share[tap]
        for n in range(size):
            pairs[n] = pair_at(knots, np.uint32(at[n] + (codes[n] >> np.uint16(KNOT_BITS))))
        for n in range(size):
            lower, upper = np.uint32(pairs[n]).view(np.float32), np.uint32(pairs[n] >> np.uint64(32)).view(np.float32)
            part = np.float32(np.int32(codes[n] & 255)) * np.float32(2.0**-KNOT_BITS)
            ratio[n] += share * (lower + part * (upper - lower))
    for n in range(size):
        out[n] *= ratio[n]


@kernel
def apply_links(
    spans: Spans, about: Array, risks: Risks, year: int, columns: HazardColumns, slots: Array, spare: Array, out: Array
) -> None:
    """Multiply `out` by everyone's relative risks of one hazard. `slots` counts 0, 1, 2..."""
    for age, cell, first, end in spans.rows:
        for link in range(about[field.FIRST_LINK], about[field.END_LINK] * (age != NEWBORN)):
            if risks.links[link, 0] == CURVE:
                spread(risks.offset[link, age], cell, spans.cells[first:end], spare.view(np.uint32)[: end - first])
                _apply_curve(risks, link, year, columns.exposure, first, spare, out[first:end])
            else:
                rows, ratios = slots[first:end], out[first:end]
                apply_link(risks, link, age, year, columns.exposure, columns.onset, columns.cell, rows, ratios)
