"""The interface of every mechanism, built in or a user's own."""

import copy
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, Self

from microsim.engine.columns import Attribute
from microsim.engine.people import People
from microsim.engine.year import Year


class Stage(IntEnum):
    """The order of a year. Ageing follows the last."""

    OPENING = 0
    RISK_FACTORS = 1
    POLICIES = 2
    BIRTHS = 3
    DISEASES = 4
    DEATHS = 5
    MIGRATION = 6


class Process:
    """Something that happens to people once a year.

    Annotated attributes are its parameters, which a scenario sets. There is an instance for each shard and arm, and it
    sees that shard alone, so use `year.count`, `year.quota` and `year.tally` instead of summing by hand.
    """

    stage: Stage = Stage.POLICIES
    columns: Mapping[str, Attribute] = {}
    """Values that it keeps about each person, by name."""

    def __init__(self, **parameters: Any) -> None:
        vars(self).update(parameters)

    def enter(self, people: People, year: Year) -> None:
        """Give starting values to `year.newcomers`: everyone in the first year, then newborns and immigrants."""

    def step(self, people: People, year: Year) -> None:
        """Act for one year."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, people, year)")

    def idle_until(self) -> int:
        """The first year in which it may do anything, even `enter`. Arms share their work until then."""
        return 0

    def fresh(self) -> Self:
        """An instance for one shard and arm."""
        return copy.deepcopy(self)


class SharedProcess(Process):
    """A process that keeps no state of its own, so that all shards can share its tables."""

    def expect(self, people: People, year: Any) -> None:
        """Act for one year in the expected mode, where `year` is a `WeightedYear`. By default it draws, as `step`."""
        self.step(people, year)

    def fresh(self) -> Self:
        return self
