"""A run's check of itself: the baseline beside its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from microsim.engine.arrays import NEWBORN, Array
from microsim.models.individual.area import Area
from microsim.models.individual.counts import Counts
from microsim.processes.deaths import OTHER_CAUSES
from microsim.processes.migration import net_to_meet
from microsim.processes.ranks import ContinuousFactor
from microsim.results.long import long_table
from microsim.tables import SEXES

TOLERANCE = 0.02
STANDARD_ERRORS = 4.0
"""A miss is a gap of more than TOLERANCE of the expected value, plus this many standard errors."""


@dataclass(frozen=True)
class _Check:
    """Arrays are year × age × cell, in simulated people, for the years that have inputs."""

    measure: str
    expected: Array
    simulated: Array
    variance: Array


def _counted(measure: str, chance: Array, among: Array, simulated: Array) -> _Check:
    expected = chance * among[: len(chance)]
    return _Check(measure, expected, simulated[: len(chance), :NEWBORN], expected)


def _checks(area: Area, counts: Counts, expected: Array, scale: float) -> Iterator[_Check]:
    people, projection = counts.row("people")[:, :NEWBORN], area.demography.projection
    wanted = expected[:1]
    if projection:
        # The projection may not tell the sexes apart, so each of its counts is shared out as the expected people are.
        stratum = np.roll(projection.stratum, 1, axis=0)[:NEWBORN]
        pairs = zip(expected[1:], np.roll(projection.people, 1, axis=1)[:, :NEWBORN], strict=False)
        wanted = np.array([expected[0], *(ours + net_to_meet(ours, given, stratum, ours) for ours, given in pairs)])
    yield _Check(
        "people", wanted / scale, people[: len(wanted)], np.ones_like(wanted) / wanted[0].size + wanted / scale
    )
    if target := area.targets.get(OTHER_CAUSES):
        yield _counted("deaths", target.chance, people, counts.deaths)
    for name, exposure in area.exposures.items():
        factor = exposure.factor
        if exposure.expected is None:
            continue
        if isinstance(factor, ContinuousFactor):
            total = factor.low * people + factor.step_size * counts.rows("codes", name).sum(axis=1)[:, :NEWBORN]
            mean, sd, zero = np.moveaxis(factor.moments, -1, 0)
            variance = people * (1 - zero) * (sd**2 + zero * mean**2)
            yield _Check(f"{name}_total", exposure.expected[:, :, 0] * people, total, variance)
            continue
        for level in exposure.checked:
            simulated = counts.row("levels", name, number=level)
            yield _counted(f"{name}_{factor.levels[level]}", exposure.expected[:, :, level], people, simulated)
    for row, name in enumerate(area.diseases):
        new = counts.row("new_cases", number=row)[:, :NEWBORN]
        held = area.valuation.at_start(counts, row)[:, :NEWBORN]
        if area.inputs.diseases[name].prevalence:
            yield _counted(f"prevalent_{name}", area.targets[f"{name}.prevalence"].chance, people, held)
        if target := area.targets.get(f"{name}.incidence"):
            yield _counted(f"new_cases_{name}", target.chance, people if target.among_everyone else people - held, new)
    for name in area.events:
        if target := area.targets.get(name):
            yield _counted(name, target.chance, people, counts.row("event", name))


def validate(area: Area, baseline: Counts, expected: Array, scale: float) -> pl.DataFrame:
    frames = []
    for check in _checks(area, baseline, expected, scale):
        wanted, simulated, variance = (
            each.reshape(*each.shape[:2], len(SEXES), -1).sum(axis=(1, 3), dtype=np.float64)
            for each in (check.expected, check.simulated, check.variance)
        )
        # Two more people allow for the skew of small counts.
        allowed = TOLERANCE * np.abs(wanted) + STANDARD_ERRORS * np.sqrt(variance) + 2 * (wanted != 0)
        values = {"expected": wanted, "simulated": simulated, "se": np.sqrt(variance), "allowed": allowed}
        axes = [{"area": [area.name], "measure": [check.measure]}, {"year": area.strata.years[: len(wanted)]}]
        frames.append(long_table([*axes, {"sex": SEXES}], {name: each * scale for name, each in values.items()}))  # type: ignore[list-item]
    return pl.concat(frames).with_columns(met=(pl.col("simulated") - pl.col("expected")).abs() <= pl.col("allowed"))


def misses(validation: pl.DataFrame) -> Iterator[str]:
    for missed in validation.filter(~pl.col("met")).partition_by("area", "measure", maintain_order=True):
        worst = missed.sort((pl.col("simulated") - pl.col("expected")).abs() / pl.col("allowed")).row(-1, named=True)
        yield (
            f"The baseline of {worst['area']} misses its inputs for '{worst['measure']}' in {missed.height} rows "
            f"of `validation`. The worst is {worst['year']}, {worst['sex']}: {worst['simulated']:,.0f} against "
            f"{worst['expected']:,.0f}."
        )
