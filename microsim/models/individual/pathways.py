"""What a change can lead to, and how soon. It tells an effect that cannot be from one that a sample missed."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from microsim.models.individual.area import Area
from microsim.processes.births import FERTILITY
from microsim.processes.hazards import ALL_CAUSES
from microsim.processes.migration import EMIGRATION
from microsim.processes.risks import DISEASE

PEOPLE = "/people"
"""Stands for who is in the population."""


class Pathways:
    """A graph of one area's risk factors, diseases and hazards, by name, with the years that each step takes."""

    def __init__(self, area: Area) -> None:
        self.years = area.strata.years
        self._next: dict[str, list[tuple[str, int]]] = defaultdict(list)
        moves = {hazard.name: name for name, exposure in area.exposures.items() for hazard in exposure.hazards}
        self.hazards = {
            name: hazard
            for name, hazard in area.hazards.by_name.items()
            if not name.endswith(".prevalence") and (name in moves or name == EMIGRATION or area.can_strike(hazard))
        }
        """Those that can strike."""
        self.fatal = [name for name, hazard in self.hazards.items() if hazard.fatal]
        self._next[ALL_CAUSES] = [(name, 0) for name in self.fatal]
        self._next[PEOPLE] = [(name, 0) for name in self.hazards]
        for name, hazard in self.hazards.items():
            owner, _, part = name.partition(".")
            for link in hazard.links:
                lag = int(np.flatnonzero(link.lags)[0])
                self._next[area.cause_of(link)].append((name, max(lag, link.kind == DISEASE)))
            if hazard.fatal or name in (FERTILITY, EMIGRATION):
                self._next[name].append((PEOPLE, 1))
            elif part:
                self._next[name].append((owner, 0))
            if owner in area.diseases:
                self._next[owner].append((name, not hazard.fatal))

    def of_past(self, factor: str) -> list[str]:
        """What a change to a factor's past values acts on, with no lag."""
        return [factor, *(name for name, _ in self._next[factor])]

    def reached(self, starts: Mapping[str, int]) -> dict[str, int]:
        """All that these changes can alter within the run, each with its first year, as they are given."""
        queue, found = sorted((year, name) for name, year in starts.items() if self._exists(name)), {}
        while queue:
            year, name = heapq.heappop(queue)
            if name not in found and year < self.years.stop:
                found[name] = year
                for later, delay in self._next.get(name, ()):
                    heapq.heappush(queue, (year + delay, later))
        return found

    def _exists(self, name: str) -> bool:
        return name in self.hazards or name in self._next


def earliest(changes: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Each name with the first of its years."""
    return dict(sorted(changes, key=lambda change: -change[1]))
