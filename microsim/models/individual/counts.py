"""One arm's tallies, whole or summed over ages or years."""

from functools import cached_property

import numpy as np

from microsim.engine.arrays import COHORTS, Array
from microsim.engine.tallies import Key, Tallies, margins


class Counts:
    """One arm's tallies, for some or all batches. Arrays are year × age × cell, in simulated people."""

    def __init__(self, tallies: Tallies) -> None:
        self.tallies = tallies
        self._margins: dict[Key, tuple[Array, Array]] = {}

    def row(self, *key: str, number: int = 0) -> Array:
        return self.rows(*key, count=number + 1)[:, number]

    def rows(self, *key: str, count: int = 1) -> Array:
        """Year × row × age × cell; zeros if nothing was tallied."""
        if key in self.tallies:
            return self.tallies[key]
        return np.broadcast_to(np.int32(0), (self.tallies.years, count, COHORTS, self.tallies.cells))

    def margins(self, key: Key) -> tuple[Array, Array]:
        if key not in self._margins:
            self._margins[key] = margins(self.tallies[key])
        return self._margins[key]

    @cached_property
    def deaths(self) -> Array:
        return np.asarray(
            (by_cause := self.rows("deaths")).sum(axis=1, dtype=by_cause.dtype) + self.row("newborn_deaths")
        )

    @cached_property
    def person_years(self) -> Array:
        """Births and deaths fall at mid-year on average; migrants move at its end."""
        return np.asarray(self.row("people") + (self.row("births") - self.deaths) / 2)

    @cached_property
    def healthy_years(self) -> Array:
        return np.asarray(self.person_years - (self.row("half_years_ill") + self.row("half_years_ill", number=1)) / 2)

    @cached_property
    def events(self) -> list[str]:
        return sorted(key[1] for key in self.tallies if key[0] == "event")

    @property
    def by_age(self) -> "Counts":
        """The counts to multiply by whatever varies with age. Pass the product to `fold`."""
        return self

    def fold(self, values: Array) -> Array:
        """From year × age × cell to the shape of these counts."""
        return values


class AllAges(Counts):
    """Counts whose age axis has one place. They are many times quicker to value, and all that a batch keeps."""

    def __init__(self, whole: Counts) -> None:
        self.tallies, self._whole = whole.tallies, whole

    def rows(self, *key: str, count: int = 1) -> Array:
        if key in self.tallies:
            return self._whole.margins(key)[0]
        return np.zeros((self.tallies.years, count, 1, self.tallies.cells), np.int64)

    @property
    def by_age(self) -> Counts:
        return self._whole

    def fold(self, values: Array) -> Array:
        return np.asarray(np.einsum("yac->yc", values)[:, None])


class AllYears(Counts):
    """Counts whose year axis has one place."""

    def __init__(self, whole: Counts) -> None:
        self.tallies, self._whole = whole.tallies, whole

    def rows(self, *key: str, count: int = 1) -> Array:
        if key in self.tallies:
            return self._whole.margins(key)[1]
        return np.zeros((1, count, COHORTS, self.tallies.cells), np.int64)
