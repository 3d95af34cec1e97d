"""Running the pilot, and from it planning migration and the sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from microsim.engine.arrays import COHORTS, NEWBORN, OLDEST, Array
from microsim.engine.draws import event_key
from microsim.engine.lanes import LANES
from microsim.engine.shards import Sample, whole_people
from microsim.engine.threads import Tick, on_threads
from microsim.models import Runtime
from microsim.models.individual.area import Area
from microsim.models.individual.batches import ticker, useful_threads
from microsim.processes.deaths import OTHER_CAUSES
from microsim.processes.migration import EMIGRATION, net_to_meet, survivors
from microsim.processes.pilot import CellPilot, Findings, Pilot, pilot_sample
from microsim.processes.risks import DISEASE
from microsim.processes.transitions import TransitionFactor

USUAL_PILOT, LARGEST_PILOT, LARGEST_COHORT = 140_000, 4_000_000, 65_536
LARGEST_CELL = 600_000
TOLERATED_BIAS = 0.01
"""The squared variation of relative risks over the people in a pilot's cohort: about the bias of a calibration."""
_EVEN_START = 10
"""The first year's risk factors come from a lattice, which is as good as this many times more people."""


@dataclass(frozen=True)
class Calibrated:
    sample: Sample
    expected: Array
    """The baseline's expected people by year × age × cell."""


def calibrate(area: Area, scale: float, runtime: Runtime) -> Calibrated:
    strata, demography = area.strata, area.demography
    sample = Sample(area.name, strata.groups, strata.years.start, area.inputs.seed, scale, np.zeros(0))
    arrivals = np.zeros((len(strata.years) + 1, COHORTS, strata.cells))
    arrivals[0, :NEWBORN] = demography.people
    sample, death = replace(sample, arrivals=arrivals), demography.death_chance
    if pilot := area.pilot():
        occupied = np.ones((COHORTS, strata.cells), np.bool_)
        if not demography.migrates:
            occupied = _ages_reached(demography.people, demography.fertility is not None, sample.years)
        found = _run_pilot(area, pilot, sample, occupied, runtime)
        death = np.stack([each.death for each in found], axis=-1)
    expected = _project(area, death, arrivals, runtime)
    if pilot:
        for message in _unmet(area, found, expected):
            runtime.warn(message)
    area.hazards.settle()
    offset = int(event_key(sample.seed, f"{area.name}/rounding", 0)) / 2**64 * (1 - 1e-5)
    # Rounded along each cell's ages. Across cells, a band's halves would all go to the same sex.
    whole = whole_people(arrivals.swapaxes(1, 2) / scale, offset).swapaxes(1, 2).copy()
    return Calibrated(replace(sample, arrivals=whole), expected)


def _ages_reached(people: Array, births: bool, years: int) -> Array:
    """Every age that anyone will have, since one year's calibration may have to serve for all later years."""
    present = np.vstack([np.full(people.shape[1], births), people > 0])
    so_far = np.cumsum(present, axis=0)
    so_far[years:] -= so_far[:-years].copy()
    return np.roll(so_far > 0, -1, axis=0)


def _run_pilot(area: Area, pilot: Pilot, sample: Sample, occupied: Array, runtime: Runtime) -> list[Findings]:
    """Run it, and once more with more people if relative risks prove too uneven for the first size."""
    for factor in pilot.factors.factors:
        if isinstance(factor, TransitionFactor):
            factor.make_room(sample.years)
    cohorts, people = int(occupied[:NEWBORN].sum()), area.size / sample.scale
    most = min(LARGEST_COHORT, LARGEST_PILOT / cohorts, LARGEST_CELL / occupied.sum(axis=0).max())
    wanted = max(min(USUAL_PILOT, people), people / 20) / cohorts if pilot.used or pilot.causes else 1

    def attempt(wanted: float) -> tuple[list[Findings], int, float]:
        each = max(1, round(min(wanted, most) / LANES)) * LANES

        def work(cell: int, tick: Tick) -> Findings:
            return CellPilot(pilot, pilot_sample(sample, cell, occupied[:, cell], each), cell).run(tick)

        tick = ticker(runtime, f"calibrating {area.name}", sample.cells * sample.years)
        found = list(
            on_threads(work, range(sample.cells), useful_threads(runtime, each * cohorts / sample.cells), tick)
        )
        return found, each, _unevenness(area, pilot, found)

    found, each, uneven = attempt(wanted)
    if uneven / each > TOLERATED_BIAS and each + LANES <= most:
        found, each, uneven = attempt(2 * uneven / TOLERATED_BIAS)
    if uneven / each > 3 * TOLERATED_BIAS:
        runtime.warn(
            f"In {area.name}, relative risks are so uneven that calibration may be out by about {uneven / each:.0%}. "
            "Compare the baseline with its inputs in the `validation` table."
        )
    return found


def _unevenness(area: Area, pilot: Pilot, found: list[Findings]) -> float:
    """The largest, among hazards, of the mean squared variation of relative risks, weighted by events."""
    worst = 0.0
    for name, target in pilot.targets.items():
        if name in found[0].variation and (events := target.chance * area.demography.people).any():
            variation = np.stack([each.variation[name][: len(events)] for each in found], axis=-1)
            variation[0] /= 1 if pilot.causes and _drawn(area, name) else _EVEN_START
            worst = max(worst, float(np.average(variation, weights=events)))
    return worst


def _drawn(area: Area, hazard: str) -> bool:
    """Whether another disease makes up much of a hazard's unevenness. Those are drawn, with no lattice."""
    return any(link.kind == DISEASE and link.ratios.max() > 5 for link in area.hazards.by_name[hazard].links)


def _project(area: Area, death: Array, arrivals: Array, runtime: Runtime) -> Array:
    """Carry expected counts through the years, filling in the emigration hazard and `arrivals`."""
    demography, years = area.demography, area.strata.years
    expected = np.zeros((len(years) + 1, COHORTS, area.strata.cells))
    expected[0], projection = arrivals[0], demography.projection
    stranded: dict[int, float] = {}
    coming = going = np.zeros_like(expected[0])
    for t in range(len(years)):
        fertility = area.hazards.base(demography.fertility.name)[t, 0] if demography.fertility else 0 * coming
        dying = np.vstack([death[t], demography.newborn_death[t]])
        alive = survivors(expected[t], dying, fertility, demography.male_share[t])
        if projection and t < len(projection.people):
            net = net_to_meet(alive, projection.people[t], projection.stratum, expected[t].sum(axis=0) + 0 * alive)
            coming, going = np.maximum(net, 0), np.maximum(-net, 0)
        elif projection and t == len(projection.people) and t < len(years) - 1:
            runtime.warn(f"The projection of {area.name} ends in {years[t]}. Later migration repeats its last year's.")
        elif not projection:
            coming, going = (0 * alive if it is None else it[t] for it in (demography.immigrants, demography.emigrants))
            if (short := np.maximum(going - alive, 0).sum()) > 0.01 * going.sum():
                stranded[years[t]] = short
        leaving = np.minimum(np.divide(going, alive, out=np.zeros_like(alive), where=alive > 0), 1)
        if demography.migrates:
            area.hazards.base(EMIGRATION)[t, 0] = leaving
        arrivals[t + 1] = coming
        arrivals[t + 1, OLDEST] = 0
        expected[t + 1] = np.roll(alive * (1 - leaving) + arrivals[t + 1], 1, axis=0)
    if stranded:
        runtime.warn(
            f"In {area.name}, from {min(stranded)}, {sum(stranded.values()):,.0f} more are to emigrate than there are "
            "people of their age to go."
        )
    return expected[:-1, :NEWBORN]


def _unmet(area: Area, found: list[Findings], expected: Array) -> Iterator[str]:
    """Name the inputs that the baseline cannot reproduce, each with its worst cell."""
    above = np.stack([each.above_ratios for each in found], axis=-1) * expected
    if above.sum() > 0.01 * (np.stack([each.death for each in found], axis=-1) * expected).sum():
        t, age, cell = (int(n) for n in np.unravel_index(above.argmax(), above.shape))
        yield (
            f"In {area.name}, the diseases alone kill {above.sum():,.0f} more people at some levels than "
            f"`all_cause_mortality_risk` allows, so its ratios are not met. The worst is {area.strata.years[t]}, "
            f"{area.strata.describe(age, cell)}. Check the ratios against the diseases' relative risks and fatality."
        )
    for name in found[0].missed:
        missed = np.stack([each.missed[name] for each in found], axis=-1)
        if target := area.targets.get(name):
            missed, allowed = missed[: len(target.chance)], 0.002 * target.chance + 1e-7
        else:
            allowed = np.array(0.002)
        people = missed * expected[: len(missed)] * (np.abs(missed) > allowed)
        if np.abs(people).sum() < max(0.5, 1e-6 * area.size):
            continue
        t, age, cell = (int(n) for n in np.unravel_index(np.abs(people).argmax(), people.shape))
        if name == OTHER_CAUSES:
            what = "deaths from the diseases alone are above the life table's. Lower their case fatality"
        elif target:
            what = f"'{name}' is more than those at risk can give. Check it against prevalence and the relative risks"
        else:
            what = f"chances of starting, quitting or relapsing had to be clipped, so '{name}' leaves its trend"
        yield (
            f"In {area.name}, {np.count_nonzero(people)} cells of year, age, sex and group miss their inputs, by "
            f"{np.abs(people).sum():,.0f} people in all. The worst is {area.strata.years[t]}, "
            f"{area.strata.describe(age, cell)}: {what}."
        )
