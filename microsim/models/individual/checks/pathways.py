"""What a change can lead to, and how soon. It tells an effect that cannot be from one that a sample missed."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from microsim.models.individual.plan.outputs import DEATHS, PEOPLE
from microsim.models.individual.plan.plan import Plan, can_strike
from microsim.processes.transitions.hazards import ALL_CAUSES, BY_EXPOSURE, EMIGRATION, FERTILITY
from microsim.processes.transitions.risks import DISEASE


class Pathways:
    """A graph of one area's risk factors, diseases and hazards, by name, with the years that each step takes."""

    def __init__(self, plan: Plan) -> None:
        self.years = plan.strata.years
        self._next: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self.hazards = {
            name: it
            for name, it in plan.transitions.items()
            if not name.endswith(".prevalence")
            and (it.at_risk.column == BY_EXPOSURE or name == EMIGRATION or can_strike(it, plan.targets))
        }
        """Those that can strike."""
        self.fatal = [name for name, hazard in self.hazards.items() if hazard.fatal]
        self._next[ALL_CAUSES] = [(name, 0) for name in self.fatal]
        self._next[PEOPLE] = [(name, 0) for name in self.hazards]
        for name, hazard in self.hazards.items():
            owner, _, part = name.partition(".")
            for link in hazard.links:
                lag = int(np.flatnonzero(link.lags)[0])
                self._next[link.cause].append((name, max(lag, link.kind == DISEASE)))
            if hazard.fatal or name in (FERTILITY, EMIGRATION):
                self._next[name] += [(PEOPLE, 1), *[(DEATHS, 0)] * hazard.fatal]
            elif part:
                self._next[name].append((owner, 0))
            if owner in plan.diseases:
                self._next[owner].append((name, not hazard.fatal))

    def of_past(self, factor: str) -> list[str]:
        """What a change to a factor's past values acts on, with no lag."""
        return [factor, *(name for name, _ in self._next[factor])]

    def reached(self, starts: Mapping[str, int], but: str = "") -> dict[str, int]:
        """All that these changes can alter within the run, each with its first year, and not by way of `but`."""
        queue, found = sorted((year, name) for name, year in starts.items() if self._exists(name)), {}
        while queue:
            year, name = heapq.heappop(queue)
            if name not in found and name != but and year < self.years.stop:
                found[name] = year
                for later, delay in self._next.get(name, ()):
                    heapq.heappush(queue, (year + delay, later))
        return found

    def _exists(self, name: str) -> bool:
        return name in self.hazards or name in self._next


def earliest(changes: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Each name with the first of its years."""
    return dict(sorted(changes, key=lambda change: -change[1]))
