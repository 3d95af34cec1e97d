"""The pilot: a baseline that is run first, to work out whatever needs the whole population.

It has the same number of people in every cohort of a cell. They get risk factors from the ordinary processes, but carry
survival as a weight and each disease as a probability, so that almost no chance is left in it. Only a disease that
causes others is drawn, which keeps diseases independent given a person's history. Cells are piloted separately.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import Column, People, Year
from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array
from microsim.engine.shards import Sample, Shard
from microsim.engine.tallies import Tallies
from microsim.engine.threads import Tick
from microsim.processes.calibration import carry_disease, fill_chances, find_free, relative_risks, solve, weigh
from microsim.processes.deaths import OTHER_CAUSES
from microsim.processes.diseases import Diseases
from microsim.processes.factors import Factor, RiskFactors, Tracker
from microsim.processes.hazards import DURATIONS, Hazards, as_probability
from microsim.processes.level_shares import LevelShares
from microsim.processes.other_causes import AllCauseRisk, Cohorts, meet_ratios
from microsim.processes.ranks import RankFactor, RankShares
from microsim.processes.risks import FIRST_ONSET
from microsim.processes.thinning import Crowd
from microsim.processes.transitions import TransitionFactor

_STRIDES = np.sqrt([5, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1
_STRIDES[0] = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Target:
    """The probability that the baseline must give, by year × age × cell, for as many years as there are inputs."""

    chance: Array
    among_everyone: bool = False


@dataclass(frozen=True)
class Pilot:
    hazards: Hazards
    factors: RiskFactors
    diseases: Diseases
    causes: Sequence[str]
    """The diseases that change the risk of anything else."""
    used: Sequence[str]
    """The risk factors that do. No other has any bearing on their luck."""
    all_cause_risks: Sequence[AllCauseRisk]
    targets: Mapping[str, Target]
    """By hazard. That of other causes is the probability of dying of any cause."""
    immigration: bool


@dataclass
class Findings:
    """What one cell's pilot found, by year × age."""

    death: Array
    above_ratios: Array
    """The deaths a head by which diseases alone exceed what all-cause relative risks allow some level."""
    missed: dict[str, Array] = field(default_factory=dict)
    """By hazard or factor: what the baseline gives less what its inputs ask for."""
    variation: dict[str, Array] = field(default_factory=dict)
    """By hazard: the squared coefficient of variation of relative risks, which sets the pilot's own error."""


class _PilotYear(Year):
    def traits(self, event: str, rows: Array) -> Array:
        """Points of a randomly shifted lattice, which cover each cohort far more evenly than independent draws."""
        if event not in self.strides:
            return super().traits(event, rows)
        shift = int(self.key(f"{event}/{self.shard.sample.area}")) / 2**64
        return np.asarray((shift + rows * self.strides[event]) % 1)

    strides: Mapping[str, float]


class CellPilot:
    def __init__(self, pilot: Pilot, sample: Sample, cell: int) -> None:
        """`sample` has people in this cell alone, and is not split into shards."""
        self.pilot, self.cell, self.shard = pilot, cell, Shard(sample, 0)
        names, by_name = pilot.diseases.names, pilot.hazards.by_name
        traits = {**pilot.factors.columns, **pilot.diseases.columns, "_weight": Column(np.float32, 1)}
        for name in set(names) - set(pilot.causes):
            last = max(by_name[f"{name}.{part}"].base.settles_at for part in ("case_fatality", "remission"))
            traits[f"_held/{name}"] = Column(np.float32, depth=last + 1)
        self.people = People(sample.groups, traits, self.shard.room, int(sample.arrivals[1:].sum()))
        # The ceilings change as calibration goes, and other cells are at work on other threads.
        self.hazards = copy(pilot.hazards)
        self.hazards.packed = pilot.hazards.packed._replace(ceiling=np.zeros_like(pilot.hazards.packed.ceiling))
        self.factors, self.diseases = pilot.factors, copy(pilot.diseases)
        self.diseases.hazards = self.hazards
        self.year = _PilotYear(self.people, self.shard, Tallies(sample.years, sample.cells), self.hazards.numbers)
        self.year.strides = dict(zip(pilot.used, _STRIDES, strict=False))
        self.found = Findings(np.ones((sample.years, NEWBORN)), np.zeros((sample.years, NEWBORN)))
        self.slots = np.arange(self.people.capacity, dtype=np.uint32)
        self.ones = np.ones(self.people.capacity, np.float32)
        self.crowd, self.spare = Crowd.of(self.people), np.empty((2, self.people.capacity), np.uint64)
        self._bases = {name: self.hazards.base(name)[:, 0, :NEWBORN, cell] for name in by_name}
        self._given: dict[tuple[str, int], Array] = {}
        self.weights = self.people.stored["_weight"]

    def run(self, tick: Tick) -> Findings:
        people, year = self.people, self.year
        trackers = {factor.name: self._tracker(factor) for factor in self.factors.factors}
        selected = {*self.pilot.used, *self.factors.correlated}  # deaths take the others evenly
        self.shard.admit(people, 0)
        for index in range(self.shard.sample.years):
            year.open(index)
            self.everyone = np.maximum(self._total(), 1e-300)
            for tracker in trackers.values():
                tracker.prepare(year.index)
            self.factors.enter(people, year)
            for row, name in enumerate(self.diseases.names):
                self._give_existing(row, name)
            people.settle_in()
            for tracker in trackers.values():
                tracker.step(people, year)
            survival = self._survive_diseases()
            self._survive_other_causes(survival)
            for name, tracker in trackers.items():
                tracker.survive(index, people, *((self.weights, survival) if name in selected else (self.ones,) * 2))
            self._age(survival)
            tick()
        self.found.missed |= {name: it.missed for name, it in trackers.items() if it.missed is not None}
        return self.found

    def _tracker(self, factor: Factor) -> Tracker:
        if isinstance(factor, TransitionFactor):
            return LevelShares(factor, self.cell, self.hazards)
        assert isinstance(factor, RankFactor)
        return RankShares(factor, self.cell)

    def _bound(self) -> None:
        self.hazards.bound(range(self.year.index, self.year.index + 1), range(self.cell, self.cell + 1))

    def _base(self, name: str) -> Array:
        """Year × age, to read or write."""
        return self._bases[name]

    def _total(self, values: Array | None = None) -> Array:
        """By age, the weighted sum of `values`, or the sum of the weights."""
        sums = np.empty(NEWBORN)
        weigh(self.people.start, self.people.end, self.weights, self.ones if values is None else values, sums)
        return sums

    def _each(self, by_age: Array) -> Array:
        """Values by age, spread over the slots."""
        people = self.people
        values = np.zeros(people.capacity, np.float32)
        counts = (people.end - people.start)[OLDEST::-1]
        values[people.start[OLDEST] : people.end[0]] = np.repeat(by_age[::-1], counts)
        return values

    def _ratios(self, name: str) -> Array:
        ratios, about = self.ones.copy(), self.hazards.packed.about[self.hazards.numbers[name]]
        relative_risks(about, self.hazards.risks, self.year.index, self.crowd, self.slots, self.spare, ratios)
        return ratios

    def _solve(self, name: str, at_risk: Array, ratios: Array, wanted: Array) -> None:
        """Set this year's base value of a hazard so that it gives the `wanted` weight of events at each age."""
        people, year, solved = self.people, self.year.index, np.zeros((NEWBORN, 3))
        solve(
            people.start, people.end, self.weights * at_risk, ratios, wanted, self.hazards.by_name[name].is_rate, solved
        )
        self._base(name)[year] = solved[:, 0]
        missed = (solved[:, 1] - wanted) / self.everyone
        if name not in self.found.missed:
            self.found.missed[name], self.found.variation[name] = np.zeros((2, *self.found.death.shape))
        self.found.missed[name][year], self.found.variation[name][year] = missed, solved[:, 2]

    def _target(self, name: str) -> Array | None:
        """This year's target by age. After the last, the hazard of the unexposed stays as it was."""
        target, year = self.pilot.targets.get(name), self.year.index
        if target and year < len(target.chance):
            return np.asarray(target.chance[year, :, self.cell])
        if target:
            self._base(name)[year] = self._base(name)[year - 1]
        return None

    def _chances(self, name: str, ratios: Array) -> Array:
        chances, people = np.zeros(len(ratios), np.float32), self.people
        base = self._base(name)[self.year.index].astype(np.float64)
        fill_chances(people.start, people.end, base, ratios, self.hazards.by_name[name].is_rate, chances)
        return chances

    def _free(self, row: int, name: str) -> Array:
        """Each person's chance of being free of a disease."""
        stored = self.people.stored
        if name in self.pilot.causes:
            return np.asarray(stored["_onset"][row] == 0, np.float32)
        free = np.zeros(len(self.ones), np.float32)
        find_free(self.people.start[OLDEST], self.people.end[0], stored[f"_held/{name}"], free)
        return free

    def _give_existing(self, row: int, name: str) -> None:
        """Start a disease at its input prevalence, and likewise in newborns if any are born with it."""
        hazard, year, people = f"{name}.prevalence", self.year.index, self.people
        given = self.pilot.targets[hazard].chance[0, :, self.cell]
        if year and not given[0]:
            return
        everyone, ratios = self._total(), self._ratios(hazard)
        wanted = everyone - self._total(self._free(row, name)) if year else given * everyone
        wanted[0] = given[0] * everyone[0]
        self._solve(hazard, self.ones, ratios, wanted)
        if name in self.pilot.causes:
            self._bound()
            self.diseases.give_existing(np.array([row]), people, self.year)
            return
        held, cases, new = people.stored[f"_held/{name}"], np.zeros_like(ratios), people.newcomers()
        cases[new] = self._chances(hazard, ratios)[new]
        shares = np.diff(self.diseases.durations[row, :, self.cell], prepend=0)
        rows = np.minimum(np.arange(1, shares.shape[1] + 1), len(held) - 1)
        for duration in np.unique(rows):
            held[duration] += cases * self._each(shares[:, rows == duration].sum(axis=1))

    def _calibrate_incidence(self, name: str, at_risk: Array, ratios: Array) -> None:
        if (chance := self._target(name)) is not None:
            among = None if self.pilot.targets[name].among_everyone else at_risk
            self._solve(name, at_risk, ratios, chance * self._total(among))

    def _by_duration(self, name: str, durations: int) -> Array:
        """This year's probabilities by age × duration, for a hazard that is never calibrated."""
        hazard = self.hazards.by_name[name]
        year = min(self.year.index, len(hazard.base.values) - 1)
        if (name, year) not in self._given:
            values = self.hazards.base(name)[year, hazard.base.stage[:durations], :NEWBORN, self.cell]
            self._given[name, year] = np.ascontiguousarray(as_probability(values.T.astype(np.float64), hazard.is_rate))
        return self._given[name, year]

    def _survive_diseases(self) -> Array:
        """Calibrate incidence, take diseases through the year, and return each person's chance of surviving them."""
        people, year, causes = self.people, self.year, self.pilot.causes
        survival, spared = np.ones((2, people.capacity), np.float32)
        for name in self.pilot.targets:
            if self.hazards.by_name[name].repeats and (rate := self._target(name)) is not None:
                mean = self._total(self._ratios(name)) / self.everyone
                self._base(name)[year.index] = np.divide(rate, mean, out=np.zeros(NEWBORN), where=mean > 0)
        for row, name in enumerate(self.diseases.names):
            hazard = f"{name}.incidence"
            free, ratios = self._free(row, name), self._ratios(hazard)
            existing = f"{name}.prevalence"
            if year.index and self.pilot.immigration and not self.pilot.targets[existing].chance[0, 0, self.cell]:
                self._solve(existing, self.ones, ratios, self.everyone - self._total(free))  # for immigrants
            self._calibrate_incidence(hazard, free, ratios)
            if name not in causes:
                held = people.stored[f"_held/{name}"]
                tables = (self._by_duration(f"{name}.{part}", len(held)) for part in ("remission", "case_fatality"))
                carry_disease(people.start, people.end, free * self._chances(hazard, ratios), *tables, held, spared)
                survival *= spared
        if causes:
            self._bound()
            rows, now = np.array([self.diseases.names.index(name) for name in causes]), FIRST_ONSET + year.index
            unread = year.counts(("changes",), len(self.diseases.names))
            self.diseases.change(rows, people, year, unread, unread)
            for row, name in zip(rows, causes, strict=True):
                onset = people.stored["_onset"][row]
                ill = np.flatnonzero(onset * people.stored["_present"])
                fatality = self._by_duration(f"{name}.case_fatality", DURATIONS)
                survival[ill] *= 1 - fatality[people.strata(ill)[0], np.minimum(now - onset[ill], DURATIONS - 1)]
        return np.asarray(survival)

    def _survive_other_causes(self, survival: Array) -> None:
        """Let other causes make up the life table's deaths, and take them out of `survival`."""
        year, risks = self.year.index, self.pilot.all_cause_risks
        for risk in risks:
            risk.solved[year, :, self.cell] = risk.solved[max(year - 1, 0), :, self.cell]
        everyone, ratios = self.everyone, self._ratios(OTHER_CAUSES)
        if (chance := self._target(OTHER_CAUSES)) is not None:
            of_diseases = self._total(1 - survival)
            self._solve(OTHER_CAUSES, survival, ratios, chance * everyone - of_diseases)
        if risks:
            of_others = self._total(survival * self._chances(OTHER_CAUSES, ratios))
            cohorts = Cohorts(self.people, year, self.cell, self.weights, survival)
            deaths, base = self._total(1 - survival) + of_others, self._base(OTHER_CAUSES)[year]
            excess = meet_ratios(risks, cohorts, deaths, base, lambda: self._ratios(OTHER_CAUSES))
            self.found.above_ratios[year] = excess / everyone
            base[:] = cohorts.rate_for(of_others, survival, ratios := self._ratios(OTHER_CAUSES))
        survival *= 1 - self._chances(OTHER_CAUSES, ratios)
        dying = self._total(1 - survival)
        self.found.death[self.year.index] = dying / everyone

    def _age(self, survival: Array) -> None:
        people = self.people
        self.weights *= np.maximum(survival, np.float32(1e-10))
        self.weights *= self._each((people.end - people.start)[:NEWBORN] / np.maximum(self._total(), 1e-30))
        self.weights[people.start[NEWBORN] :] = 1
        people.stored["_present"][people.start[OLDEST] : people.end[OLDEST]] = 0
        self.shard.admit(people, self.year.index + 1)
        people.grow_older(0)


def pilot_sample(like: Sample, cell: int, occupied: Array, each: int) -> Sample:
    """`each` people, a multiple of 64, in every `occupied` cohort of one cell. Newborns come as immigrants."""
    arrivals = np.zeros((like.years + 1, COHORTS, like.cells), np.int64)
    arrivals[0, :NEWBORN, cell] = each * occupied[:NEWBORN]
    arrivals[1:, NEWBORN, cell] = each * occupied[NEWBORN]
    return Sample(f"{like.area}/pilot/{cell}", like.groups, like.first_year, like.seed, 1, arrivals, whole=True)
