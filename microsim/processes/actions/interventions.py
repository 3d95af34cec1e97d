"""An intervention file's recruitment, and its effect on mortality and hospital stays. Arrays end in age × cell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array, Mask
from microsim.interventions import Intervention, allocate
from microsim.processes.actions.action import Effect, Treated
from microsim.processes.actions.recruiting import Condition, Step, own

_UNSEEN, _PASSED_OVER = 0, 255


@dataclass(frozen=True)
class Allocation(Step):
    """Shares the places out among strata in the first year, and passes each of the chosen when their year comes."""

    intervention: Intervention
    first_year: int
    exposed: Condition | None
    """None if the run does not know who is exposed."""
    prevalence: Array
    eligible: Array
    portion: float
    """This area's part of the places and of the fixed costs."""

    keeps = {"due": np.uint8}  # noqa: RUF012

    def reads(self) -> list[str]:
        return self.exposed.reads() if self.exposed else []

    def choose(self, people: People, year: Year, among: Mask) -> Mask:
        plan, now, due = self.intervention, year.number - self.first_year + 1, own(people, year, "due")
        # A change for the whole population also reaches those who come of age or arrive later.
        if now == 1 or (plan.exposure is None and self.exposed is None and plan.places() is None):
            self._allocate(people, year, among & (due == _UNSEEN), now)
        return np.asarray(due == now)

    def _allocate(self, people: People, year: Year, covered: Mask, now: int) -> None:
        plan, sample = self.intervention, year.shard.sample
        candidates = covered if self.exposed is None else covered & self.exposed.mask(people)
        everyone, counts = (year.by_stratum(mask)[:NEWBORN].astype(float) for mask in (covered, candidates))
        exposed = counts * self.prevalence if self.exposed is None else counts
        # A shard is a small copy of the population, so it shares out its own part of the places.
        stands_for, places = sample.scale * sample.shards, plan.places()
        places = None if places is None else places * self.portion / stands_for
        by_sex = (
            np.reshape(each, (1, len(each), 2, -1))
            for each in (everyone, exposed * self.eligible, np.maximum(self.prevalence, 1e-9))
        )
        chances = allocate(plan, places, *by_sex).reshape(counts.shape) / np.maximum(counts, 1e-300)
        rows, due = np.flatnonzero(candidates), own(people, year, "due")
        luck = year.uniform_of("chosen", rows) / np.maximum(chances[people.strata(rows)], 1e-300)
        due[covered] = _PASSED_OVER
        due[rows[luck < 1]] = now + (luck[luck < 1] * plan.treatment_years).astype(np.uint8)
        if places is not None:
            chosen = year.by_stratum(candidates & (due != _PASSED_OVER)).sum()
            year.note_quota("", places, float((exposed * self.eligible).sum()), float(chosen))
        if now == 1:
            year.kept[year.process] = exposed.sum() * stands_for / plan.costed_for if plan.costed_for else self.portion


@dataclass(frozen=True)
class Evidence(Effect):
    """Pays the fixed costs, and multiplies hazards by ratios that go by the age at treatment."""

    intervention: Intervention
    first_year: int
    ratios: Mapping[str, Array]
    """By hazard, and by the years for which the effect has faded."""

    def acts_on(self) -> list[str]:
        return [name for name, ratios in self.ratios.items() if (ratios != 1).any()]

    def apply(self, people: People, year: Year, treated: Treated) -> None:
        plan, elapsed = self.intervention, year.number - self.first_year
        if fixed := (plan.yearly_cost + plan.setup_cost * (elapsed == 0)) * year.kept[year.process]:
            year.spend_in_all(fixed)
        ages, cells = people.strata(rows := np.flatnonzero(people.select(treated.since > 0)))
        since = treated.since[rows].astype(np.intp) - 1
        faded = since if plan.decay_from == "treatment" else elapsed
        for hazard, ratios in self.ratios.items():
            year.multipliers.multiply(hazard, ratios[faded, ages - since, cells], rows, people.capacity)
