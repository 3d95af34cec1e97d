"""Running the pilot, and from it planning migration and the sample."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array
from microsim.engine.draws import event_key
from microsim.engine.lanes import LANES
from microsim.engine.memory import Spares
from microsim.engine.shards import Sample, whole_people
from microsim.engine.simulate import World, run_shard
from microsim.engine.threads import Tick, on_threads
from microsim.engine.weighted import WEIGHTS
from microsim.models import Runtime
from microsim.models.individual.plan.demography import Demography, project
from microsim.models.individual.plan.plan import Plan, changed_by
from microsim.models.individual.running.batches import ticker, useful_threads
from microsim.models.individual.running.world import Calibrated, mechanisms
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.targets.level_shares import LevelShares
from microsim.processes.targets.pilot import Findings, Pilot, PilotYear, even_cohorts
from microsim.processes.targets.solving import Aim
from microsim.processes.targets.tracking import Tracking
from microsim.processes.transitions.hazards import EMIGRATION, OTHER_CAUSES, Hazards
from microsim.processes.transitions.risks import DISEASE
from microsim.results.summary import BASELINE

USUAL_PILOT, LARGEST_PILOT, LARGEST_COHORT = 140_000, 4_000_000, 65_536
LARGEST_CELL = 600_000
TOLERATED_BIAS = 0.01
"""The squared variation of relative risks over the people in a pilot's cohort: about the bias of a calibration."""
_EVEN_START = 10
"""The first year's risk factors come from a lattice, which is as good as this many times more people."""
_ROUNDS_FOR_MOVES, _MOST_ROUNDS = 3, 8


def calibrate(plan: Plan, scale: float, runtime: Runtime) -> Calibrated:
    pilots = _Pilots(plan, runtime)
    if any(it.aim != Aim.NEWCOMERS or it.values.any() for it in plan.targets.values()) or plan.demography.migrates:
        pilots.run(plan.size / scale)
    flows, hazards, strata = pilots.flows, pilots.hazards, plan.strata
    for message in [*flows.doubts, *(_unmet(plan, pilots.found, flows.people[:, :NEWBORN]) if pilots.found else ())]:
        runtime.warn(message)
    if plan.demography.migrates:
        hazards.base(EMIGRATION)[:, 0] = flows.leaving
    hazards.settle()
    offset = int(event_key(plan.seed, f"{plan.area}/rounding", 0)) / 2**64 * (1 - 1e-5)
    # Rounded along each cell's ages. Across cells, a band's halves would all go to the same sex.
    arrivals = np.concatenate([flows.people[:1], flows.arriving]).swapaxes(1, 2)
    whole = whole_people(arrivals / scale, offset).swapaxes(1, 2).copy()
    sample = Sample(plan.area, strata.groups, strata.years.start, plan.seed, scale, whole)
    return Calibrated(hazards, pilots.factors, pilots.levels, sample, flows.people[:, :NEWBORN])


class _Pilots:
    """Those of all the cells, and the tables that they fill."""

    def __init__(self, plan: Plan, runtime: Runtime, looks_beyond: bool = False) -> None:
        self.plan, self.runtime, strata, demography = plan, runtime, plan.strata, plan.demography
        depths = {it.row: it.depth for it in plan.factors.values()}
        self.hazards = Hazards(list(plan.transitions.values()), depths, strata.years, strata.cells, plan.seed)
        self.factors, self.found, self.waiting = plan.factors, list[Findings](), dict[str, Array]()
        self.levels = [dict[str, LevelShares]() for _ in range(strata.cells)]
        self.cared_for, self.targets, self.looks_beyond = changed_by(plan.usual_care), plan.targets, looks_beyond
        self.occupied = _cohorts_needed(demography, len(strata.years))
        self._project(demography.death_chance)

    def _project(self, death: Array) -> None:
        self.flows = flows = project(self.plan.demography, death, self.plan.area, self.plan.strata.years)
        staying = flows.people[:, :NEWBORN] * (1 - death) * (1 - flows.leaving[:, :NEWBORN])
        self.immigrants = (arriving := flows.arriving[:, :NEWBORN]) / np.maximum(staying + arriving, 1e-300)

    def run(self, people: float) -> None:
        """Once, and again with more people if relative risks prove too uneven for the first size."""
        plan, cohorts = self.plan, int(self.occupied[:NEWBORN].sum())
        self.factors = {name: it.with_room(plan.strata) for name, it in plan.factors.items()}
        self._extend_targets(people)
        most = min(LARGEST_COHORT, LARGEST_PILOT / cohorts, LARGEST_CELL / self.occupied.sum(axis=0).max())
        wanted = max(min(USUAL_PILOT, people), people / 20) / cohorts if plan.read or plan.usual_care else 1
        uneven = self._settle(each := max(1, round(min(wanted, most) / LANES)) * LANES)
        if uneven / each > TOLERATED_BIAS and each + LANES <= most:
            uneven = self._settle(each := round(min(2 * uneven / TOLERATED_BIAS, most) / LANES) * LANES)
        if uneven / each > 3 * TOLERATED_BIAS:
            self.runtime.warn(
                f"In {plan.area}, relative risks are so uneven that calibration may be out by about "
                f"{uneven / each:.0%}. Compare the baseline with its inputs in the `validation` table."
            )

    def _extend_targets(self, people: float) -> None:
        """Care that is there from the start always was, so its spread must not lower rates after the last input."""
        plan, years = self.plan, self.plan.strata.years
        later = {name: it for name, it in plan.usual_care.items() if it.years.start > years.start}
        ending = {
            name: it for name, it in plan.targets.items() if it.aim != Aim.NEWCOMERS and len(it.values) < len(years)
        }
        if ending and len(later) < len(plan.usual_care):
            (without := _Pilots(replace(plan, usual_care=later), self.runtime, looks_beyond=True)).run(people)
            for name, target in ending.items():
                beyond = np.dstack([it.beyond[name] for it in without.found])[len(target.values) :]
                self.targets = {**self.targets, name: replace(target, values=np.concatenate([target.values, beyond]))}

    def _settle(self, each: int) -> float:
        """Repeat them until usual care's quotas, and its moves between levels, are those that they allow for."""
        cells, years = range(self.plan.strata.cells), len(self.plan.strata.years)
        threads = useful_threads(self.runtime, each * self.occupied[:NEWBORN].sum() / len(cells))
        for done in range(1, _MOST_ROUNDS + 1):
            tick = ticker(self.runtime, f"calibrating {self.plan.area}", len(cells) * years)
            self.found, before = list(on_threads(partial(self._run_cell, each), cells, threads, tick)), self.waiting
            self._project(np.dstack([it.death for it in self.found]))
            shares = {name: np.dstack([it.waiting[name] for it in self.found]) for name in self.found[0].waiting}
            self.waiting = {name: (it * self.flows.people[:, :NEWBORN]).sum(axis=(1, 2)) for name, it in shares.items()}
            is_same = all(name in before and np.allclose(it, before[name], 0.005) for name, it in self.waiting.items())
            if is_same and (done >= _ROUNDS_FOR_MOVES or not self.cared_for & self.levels[0].keys()):
                break
        return _unevenness(self.plan, self.found)

    def _run_cell(self, each: int, cell: int, tick: Tick) -> Findings:
        plan, strata, hazards, levels = self.plan, self.plan.strata, self.hazards.for_one_thread(), self.levels[cell]
        for name, factor in self.factors.items():
            if isinstance(factor, TransitionFactor):
                levels[name] = LevelShares(factor, cell, hazards, levels.get(name), name in self.cared_for)
        carried = [name for name in plan.diseases if name not in plan.read]
        untreated = [f"{name}.prevalence" for name in plan.diseases if plan.usual_care and plan.demography.migrates]
        tracking = Tracking(self.factors, levels, {*plan.read, *(plan.copula.names if plan.copula else ())}, untreated)
        processes = mechanisms(plan, hazards, self.factors, carried, valued=False)[0] | tracking.processes()
        found = Findings(np.ones((len(strata.years), NEWBORN)), np.zeros((len(strata.years), NEWBORN)))
        used = [name for name in plan.read if name in self.factors]
        immigrants = self.immigrants[:, :, cell] if plan.demography.migrates else None
        care = [name for it in plan.usual_care.values() if not it.covers_immigrants for name in it.columns]
        pilot = Pilot(cell, self.targets, self.factors, used, self.waiting, immigrants, care, self.looks_beyond, found)
        arrivals = even_cohorts(len(strata.years), strata.cells, cell, self.occupied[:, cell], each)
        sample = Sample(f"{plan.area}/pilot/{cell}", strata.groups, strata.years.start, plan.seed, 1, arrivals, True)
        world = World(sample, processes, {BASELINE: {}}, partial(PilotYear, hazards=hazards, pilot=pilot), WEIGHTS)
        run_shard(world, 0, Spares(), tick)
        found.missed |= {name: it.missed for name, it in levels.items()}
        return found


def _cohorts_needed(demography: Demography, years: int) -> Array:
    """By age at the start × cell, with those yet to be born last."""
    present = np.vstack([np.full(demography.people.shape[1], bool(demography.fertility)), demography.people > 0])
    if demography.immigrants is not None:
        present[2:] |= demography.immigrants[:, :OLDEST].any(axis=0)
    # Every age that anyone will have, since one year's calibration may have to serve for all later years.
    needed = np.array([present[max(age - years + 1, 0) : age + 1].any(axis=0) for age in range(COHORTS)])
    if demography.immigrants is not None:  # they may come in any year, and must find residents of their age
        needed = np.array([needed[age : age + years].any(axis=0) for age in range(COHORTS)])
    return np.asarray(np.roll(needed, -1, axis=0) | bool(demography.projection))


def _unevenness(plan: Plan, found: list[Findings]) -> float:
    """The largest, among hazards, of the mean squared variation of relative risks, weighted by events."""
    worst = 0.0
    for name, target in plan.targets.items():
        if any(name in it.variation for it in found) and (events := target.values * plan.demography.people).any():
            variation = np.dstack([it.variation.get(name, 0 * it.death)[: len(events)] for it in found])
            # A disease that makes up much of the unevenness is drawn, with no lattice.
            is_drawn = any(link.kind == DISEASE and link.ratios.max() > 5 for link in plan.transitions[name].links)
            variation[0] /= 1 if is_drawn else _EVEN_START
            worst = max(worst, float(np.average(variation, weights=events)))
    return worst


def _unmet(plan: Plan, found: list[Findings], expected: Array) -> Iterator[str]:
    """Name the inputs that the baseline cannot reproduce, each with its worst cell."""
    above = np.dstack([each.above_ratios for each in found]) * expected
    deaths = (np.dstack([each.death for each in found]) * expected).sum()
    if above.sum() > 0.01 * deaths:
        t, age, cell = (int(n) for n in np.unravel_index(above.argmax(), above.shape))
        yield (
            f"In {plan.area}, the diseases alone kill {above.sum():,.0f} more people at some levels than "
            f"`all_cause_mortality_risk` allows, so its ratios are not met. The worst is {plan.strata.years[t]}, "
            f"{plan.strata.describe(age, cell)}. Check the ratios against the diseases' relative risks and fatality."
        )
    for name in (name for name in plan.targets if any(name in each.missed for each in found)):
        missed = np.dstack([each.missed.get(name, 0 * each.death) for each in found])
        target = plan.targets[name]
        missed, is_hazard = missed[: len(target.values)], name in plan.transitions
        allowed = 0.002 * target.values + 1e-7 if is_hazard else 0.002
        people = missed * expected[: len(missed)] * (np.abs(missed) > allowed)
        # One case of a drawn disease can by chance outweigh all the deaths due to a young cohort of the pilot.
        by_chance = 0.001 * deaths if name == OTHER_CAUSES and set(plan.read) & plan.diseases.keys() else 0
        if np.abs(people).sum() < max(0.5, 1e-6 * plan.size, by_chance):
            continue
        t, age, cell = (int(n) for n in np.unravel_index(np.abs(people).argmax(), people.shape))
        if name == OTHER_CAUSES and people[t, age, cell] < 0:
            what = "other causes cannot make up the life table's deaths. Check what multiplies them, for a ratio of 0"
        elif name == OTHER_CAUSES:
            what = "deaths from the diseases alone are above the life table's. Lower their case fatality"
        elif is_hazard:
            what = f"'{name}' is more than those at risk can give. Check it against prevalence and the relative risks"
        else:
            what = f"chances of starting, quitting or relapsing had to be clipped, so '{name}' leaves its trend"
        yield (
            f"In {plan.area}, {np.count_nonzero(people)} cells of year, age, sex and group miss their inputs, by "
            f"{np.abs(people).sum():,.0f} people in all. The worst is {plan.strata.years[t]}, "
            f"{plan.strata.describe(age, cell)}: {what}."
        )
