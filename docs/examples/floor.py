"""A policy that raises low values of a continuous factor."""

from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.models.individual.policies.lasting import Lasting
from microsim.models.individual.policies.policy import Context
from microsim.processes.actions.action import Effect, Treated


@dataclass(frozen=True)
class Raise(Effect):
    factor: str
    at: float

    def acts_on(self) -> list[str]:
        return [self.factor]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        values = people[self.factor]
        people.set(self.factor, values + treated.left * np.maximum(self.at - values, 0), where=treated.left > 0)


class Floor(Lasting):
    """Brings a continuous factor's lower values up to `at`."""

    key = "floor"
    factor: str
    at: float

    def effect(self, context: Context) -> Effect:
        return Raise(self.continuous(self.factor, context).name, self.at)
