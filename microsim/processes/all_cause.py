"""An intervention file's effect on people's mortality and hospital stays."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from microsim.engine import Column, People, Process, Year
from microsim.engine.arrays import Array, Mask
from microsim.interventions import Intervention, allocate
from microsim.processes.recruiting import Audience

_UNSEEN, _PASSED_OVER = 0, 255


@dataclass(kw_only=True)
class AllCause(Process):
    """Chooses whom to treat and when, then multiplies their hazards. Arrays end in age × cell."""

    name: str
    intervention: Intervention
    years: range
    audience: Audience
    exposed: Audience | None
    """None if the run does not know who is exposed."""
    prevalence: Array
    eligible: Array
    portion: float
    """This area's part of the places and of the fixed costs."""
    ratios: Mapping[str, Array]
    """By hazard, and by the years for which the effect has faded."""
    _fixed_share: float = field(default=0, init=False)

    def __post_init__(self) -> None:
        # For the chosen, the year of their treatment, counted from 1 in the intervention's first.
        self.columns = {f"_treatment_due/{self.name}": Column(np.uint8)}

    def fresh(self) -> Self:
        return copy.copy(self)

    def idle_until(self) -> int:
        return self.years.start

    def acts_on(self) -> list[str]:
        return [name for name, ratios in self.ratios.items() if (ratios != 1).any()]

    def step(self, people: People, year: Year) -> None:
        if year.number not in self.years:
            return
        plan, now, due = self.intervention, year.number - self.years.start + 1, people[f"_treatment_due/{self.name}"]
        # A change for the whole population also reaches those who come of age or arrive later.
        if now == 1 or (plan.exposure is None and self.exposed is None and plan.places() is None):
            self._choose(people, year, self.audience.mask(people) & (due == _UNSEEN), now)
        treated = due == now
        year.tally(f"{self.name}.treated", treated)
        if plan.cost:
            year.spend(plan.cost, treated)
        fixed = (plan.yearly_cost + plan.setup_cost * (now == 1)) * self._fixed_share
        if fixed:
            year.spend_in_all(fixed)
        rows = np.flatnonzero(people.select((due > _UNSEEN) & (due <= now)))
        ages, cells = people.strata(rows)
        since = now - due[rows].astype(np.intp)
        faded = since if plan.decay_from == "treatment" else now - 1
        for hazard, ratios in self.ratios.items():
            year.multipliers.multiply(hazard, ratios[faded, ages - since, cells], rows, people.capacity)

    def _choose(self, people: People, year: Year, audience: Mask, now: int) -> None:
        plan, sample = self.intervention, year.shard.sample
        candidates = audience if self.exposed is None else audience & self.exposed.mask(people)
        everyone, counts = (self._count(people, mask) for mask in (audience, candidates))
        exposed = counts * self.prevalence if self.exposed is None else counts
        # A shard is a small copy of the population, so it shares out its own part of the places.
        stands_for, places = sample.scale * sample.shards, plan.places()
        places = None if places is None else places * self.portion / stands_for
        by_sex = (
            np.reshape(each, (1, len(each), 2, -1))
            for each in (everyone, exposed * self.eligible, np.maximum(self.prevalence, 1e-9))
        )
        chances = allocate(plan, places, *by_sex).reshape(counts.shape) / np.maximum(counts, 1)
        rows, due = np.flatnonzero(candidates), people[f"_treatment_due/{self.name}"]
        luck = year.traits("chosen", rows) / np.maximum(chances[people.strata(rows)], 1e-300)
        due[audience] = _PASSED_OVER
        due[rows[luck < 1]] = now + (luck[luck < 1] * plan.treatment_years).astype(np.uint8)
        if places is not None:
            year.note_quota("", places, float((exposed * self.eligible).sum()), int((luck < 1).sum()))
        if now == 1:
            self._fixed_share = exposed.sum() * stands_for / plan.costed_for if plan.costed_for else self.portion

    def _count(self, people: People, mask: Mask) -> Array:
        cells = np.ravel_multi_index(people.strata(np.flatnonzero(mask)), self.eligible.shape)
        return np.bincount(cells, minlength=self.eligible.size).reshape(self.eligible.shape).astype(float)
