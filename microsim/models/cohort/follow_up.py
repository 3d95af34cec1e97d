"""Following the cohort: deaths and hospital stays by year, without interventions and with them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from microsim.errors import InputError
from microsim.interventions import split_rate
from microsim.models.cohort.delivery import Delivery
from microsim.models.cohort.population import ClosedCohort
from microsim.models.cohort.rates import Rates, predict
from microsim.tables.grid import Floats

MOST_CLASSES = 20_000
# Gauss-Legendre on each year. The rates are so smooth that four points are exact to about twelve digits.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)

Factor = Floats | float


class _Class(NamedTuple):
    """People who have the same exposures and treatments. Pairs multiply mortality and then the rate of stays."""

    share: Factor
    exposure: tuple[Factor, Factor] = (1.0, 1.0)
    treatment: tuple[Factor, Factor] = (1.0, 1.0)
    is_treated: bool = False


@dataclass(frozen=True)
class FollowUp:
    """The overall rates. Year i of follow-up runs from time i to time i + 1."""

    times: Floats
    """When each year begins."""
    nodes: Floats
    """Year × the times within it at which mortality is evaluated."""
    mortality: Floats
    stays: Floats

    @classmethod
    def of(cls, rates: Rates, cohort: ClosedCohort, start: int, years: int) -> "FollowUp":
        times = np.arange(1.0, years + 1)
        nodes = times[:, None] + (_NODES + 1) / 2
        mortality = predict(rates.mortality, cohort.ages, cohort.groups, start, nodes)
        if rates.hospital_stays is None:
            return cls(times, nodes, mortality, np.zeros_like(mortality[:, 0]))
        return cls(times, nodes, mortality, predict(rates.hospital_stays, cohort.ages, cohort.groups, start, times))

    def per_person(self, mortality: Factor = 1.0, stays: Factor = 1.0) -> Floats:
        """Survivors, deaths and stays × year × band × sex × group, for each starting person with rates so multiplied.

        Cumulative incidence is 1 - exp(-∫ rate). Stays are the rate at a year's start times those then alive
        (Triple I 2019, 4.2.5, 4.2.6 and 9.9).
        """
        hazard = np.einsum("n,yn...->y...", _WEIGHTS / 2, self.mortality * mortality)
        alive = np.exp(hazard - hazard.cumsum(0))
        return np.stack([alive, alive * -np.expm1(-hazard), alive * self.stays * stays])

    def change(self, deliveries: Sequence[Delivery], people: Floats) -> Floats:
        """What these interventions add to `per_person`'s counts, with an axis of areas after the year's.

        Each class of treated people is compared with itself untreated, so no effect is exactly no change.
        """
        total = np.zeros((3, len(self.times), *people.shape))
        exposures = [self._classes(each) for each in by_exposure(deliveries)]
        universal = _joint([classes[0] for classes in exposures if len(classes) == 1])
        for parts in itertools.product([universal], *(classes for classes in exposures if len(classes) > 1)):
            if (one := _joint(parts)).is_treated:
                treated = self.per_person(*(a * b for a, b in zip(one.exposure, one.treatment, strict=True)))
                total += (treated - self.per_person(*one.exposure))[:, :, None] * (people * one.share)
        return total

    def _classes(self, deliveries: Sequence[Delivery]) -> list[_Class]:
        """The unexposed, and the exposed by every mix of the treatments that address this one exposure."""
        evidence = deliveries[0].evidence
        unexposed, exposed = zip(*(split_rate(evidence.prevalence, it) for it in evidence.exposure_ratios), strict=True)
        mixes = itertools.product([_Class(evidence.prevalence, exposed)], *map(self._waves, deliveries))
        return _peopled([_Class(1 - evidence.prevalence, unexposed), *map(_joint, mixes)])

    def _waves(self, delivery: Delivery) -> list[_Class]:
        """The untreated, and those treated in each year, as shares of the exposed."""
        covered = delivery.treated / np.where(delivery.exposed > 0, delivery.exposed, np.inf)
        classes = [_Class(np.where(delivery.exposed > 0, 1 - covered, 0))]
        for wave in range(delivery.waves):
            delay = wave if delivery.intervention.decay_from == "treatment" else 0
            mortality, stays = (
                np.where((time >= wave + 1)[..., None, None, None], curve.at(time - delay), 1)
                for curve, time in zip(delivery.evidence.effects, (self.nodes, self.times), strict=True)
            )
            classes.append(_Class(covered / delivery.waves, treatment=(mortality, stays), is_treated=True))
        return _peopled(classes) or [_Class(1.0)]


def _peopled(classes: Sequence[_Class]) -> list[_Class]:
    return [each for each in classes if np.any(each.share)]


def _joint(parts: Sequence[_Class]) -> _Class:
    """Those who are in all of these classes, which are independent within a stratum. Their ratios multiply."""
    return _Class(
        prod(part.share for part in parts),
        (prod(part.exposure[0] for part in parts), prod(part.exposure[1] for part in parts)),
        (prod(part.treatment[0] for part in parts), prod(part.treatment[1] for part in parts)),
        any(part.is_treated for part in parts),
    )


def by_exposure(deliveries: Sequence[Delivery]) -> list[list[Delivery]]:
    """An arm's interventions, with those that address one exposure together."""
    groups: dict[str | int, list[Delivery]] = {}
    for index, delivery in enumerate(deliveries):
        exposure = delivery.intervention.exposure
        group = groups.setdefault((exposure and exposure.name) or index, [])
        group.append(delivery)
        first, own = (np.stack([it.evidence.prevalence, *it.evidence.exposure_ratios]) for it in (group[0], delivery))
        if exposure and not np.array_equal(first, own):
            problem = f"'{group[0].intervention.name}' is in the same arm, and has other figures for '{exposure.name}'."
            raise exposure.refuse("", problem, "Make them the same, or rename one exposure.")
    count = prod(_class_count(group) for group in groups.values())
    if count > MOST_CLASSES:
        problem = f"With the rest of its arm, this divides each stratum into {count:,} classes of people."
        cure = f"Combine fewer interventions or `treatment_years`, for at most {MOST_CLASSES:,}."
        raise InputError(problem, cure, deliveries[-1].intervention.place())
    return list(groups.values())


def _class_count(group: Sequence[Delivery]) -> int:
    exposed = prod(it.waves + bool((it.treated != it.exposed).any()) for it in group)
    return exposed + bool((group[0].evidence.prevalence < 1).any())
