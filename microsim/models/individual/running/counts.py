"""One arm's tallies, whole or summed over ages or years, and the outputs that they give."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.tallies import UNIT, Key, Tallies, margins
from microsim.models.individual.plan.outputs import Output, Outputs, Term

ALL_AGES, ALL_YEARS = 0, 1


class Counts:
    """Arrays are year × age × cell, in simulated people. An axis that is `summed` has one place."""

    def __init__(self, tallies: Tallies, outputs: Outputs, whole: "Counts | None" = None, axis: int = 0) -> None:
        self.tallies, self.outputs, self._whole, self._axis = tallies, outputs, whole, axis
        self._margins: dict[Key, tuple[Array, Array]] = whole._margins if whole else {}
        self._rows = {name: row for row, name in enumerate(outputs.stages)}
        self._first_stage = np.cumsum([0, *(stage[-1] + 1 for stage in outputs.stages.values())]).tolist()

    def summed(self, axis: int) -> "Counts":
        """With `ALL_AGES` they are many times quicker to value, and all that a batch keeps."""
        return Counts(self.tallies, self.outputs, self, axis)

    def rows(self, *key: str, count: int = 1) -> Array:
        """Year × row × age × cell; zeros if nothing was tallied."""
        if key not in self.tallies:
            years, _, ages, cells = self.rows("people").shape
            return np.broadcast_to(np.int32(0), (years, count, ages, cells))
        if self._whole and key not in self._margins:
            self._margins[key] = margins(self.tallies[key])
        return self._margins[key][self._axis] if self._whole else self.tallies[key]

    def row(self, *key: str, number: int = 0) -> Array:
        return self.rows(*key, count=number + 1)[:, number]

    def of(self, key: str, disease: str = "") -> Array:
        """A tally by disease: one's, or the sum of them all."""
        if disease:
            return self.row(key, number=self._rows[disease])
        return np.asarray((rows := self.rows(key)).sum(axis=1, dtype=rows.dtype))

    def cases(self, disease: str) -> Array:
        """By year × stage × age × cell."""
        row = self._rows[disease]
        return self.rows("prevalent")[:, self._first_stage[row] : self._first_stage[row + 1]]

    def at_start(self, disease: str) -> Array:
        """Those who begin each year with it."""
        changes = self.of("remissions", disease) - self.of("new_cases", disease)
        return np.asarray(self.cases(disease).sum(axis=1) + changes)

    @cached_property
    def deaths(self) -> Array:
        return np.asarray(self.of("deaths") + self.row("newborn_deaths"))

    @cached_property
    def person_years(self) -> Array:
        """Births and deaths fall at mid-year on average; migrants move at its end."""
        return np.asarray(self.row("people") + (self.row("births") - self.deaths) / 2)

    @cached_property
    def healthy_years(self) -> Array:
        return np.asarray(self.person_years - (self.row("half_years_ill") + self.row("half_years_ill", number=1)) / 2)

    @property
    def lives(self) -> tuple[Array, Array, Array]:
        return self.deaths, self.person_years, self.healthy_years

    @cached_property
    def events(self) -> list[str]:
        return sorted(key[1] for key in self.tallies if key[0] == "event")

    def amounts(self) -> Iterator[tuple[Output, Array]]:
        health, economic, known = self.outputs.health, self.outputs.economic, dict[int, Array]()
        taken = {it.name for it in (*health, *economic)}
        events = (Output(f"events_{it}" if it in taken else it, "events", [Term("events", it)]) for it in self.events)
        for output in (*health, *events, *economic):
            known |= {id(it): self._value(it) for it in output.terms if id(it) not in known or it.times is None}
            if output.unit != "currency" or ("spending",) in self.tallies:  # with no economics, only if any is spent
                yield output, reduce(np.add, [known[id(it)] for it in output.terms] or [0.0 * self.row("people")])

    def _value(self, term: Term) -> Array:
        if term.times is None:
            return _QUANTITIES[term.quantity](self, term.of)
        by_age = self._whole if term.times.shape[-2] > 1 else None
        values = _QUANTITIES[term.quantity](by_age or self, term.of) * term.times
        values = values.sum(axis=1) if values.ndim > 3 else values
        return np.asarray(np.einsum("yac->yc", values)[:, None] if by_age else values)


_QUANTITIES: Mapping[str, Callable[[Counts, str], Array]] = {
    "deaths": lambda it, disease: it.of("deaths", disease) if disease else it.deaths,
    "new_cases": lambda it, disease: it.of("new_cases", disease),
    "cases": Counts.cases,
    "events": lambda it, event: it.row("event", event),
    "births": lambda it, _: it.row("births"),
    "spending": lambda it, _: it.row("spending"),
    "person_years": lambda it, _: it.person_years,
    "healthy_years": lambda it, _: it.healthy_years,
    "multimorbid_years": lambda it, _: it.row("half_years_ill", number=1) / 2,
    "years_at_full_health": lambda it, _: it.person_years - it.row("half_years_lost") / (2 * UNIT),
    "work_lost": lambda it, _: it.row("half_years_lost", number=1) / (2 * UNIT),
}
