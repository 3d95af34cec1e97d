"""Warnings of causes and targets that can have no effect."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.models.attribution.accounts import Care
from microsim.models.attribution.bands import BandedStrata
from microsim.models.attribution.inputs import Inputs

Cares = Mapping[str, Mapping[str, Care]]


def of_causes(inputs: Inputs, strata: BandedStrata, cares: Cares, effects: Mapping[str, Floats]) -> Iterator[str]:
    """`effects` are each risk factor's, as a distance from none."""
    for name, group in inputs.patient_groups.items():
        # The young are left out on purpose where `age_bands` says so.
        youngest, stop, rows = 0 if inputs.age_bands else strata.edges[0], strata.edges[-1], group.patients.frame()
        if "age" in rows.columns and rows.filter((pl.col("age") >= stop) | (pl.col("age_end") < youngest)).height:
            yield (
                f"{group.place('patients')}: `deaths` covers only ages {strata.edges[0]} to {stop - 1}, so the "
                "patients of other ages are left out. Give deaths for them too, or remove their rows."
            )
        if not any(care.at_stake.any() for care in cares[name].values()):
            yield (
                f"{group.place()}: No deaths are at stake in '{name}', so its treatments prevent none. Check its "
                "`patients`, `overlaps` and `case_fatality`."
            )
            continue
        for key, care in cares[name].items():
            if not (care.at_stake * care.reduction * care.compliance).any():
                yield (
                    f"{group.treatments[key].place()}: '{key}' can prevent no deaths at any uptake. Look for a 0 in "
                    "its `relative_risk_reduction`, `dose`, `compliance`, `patients` or `case_fatality`."
                )
    for name, factor in inputs.risk_factors.items():
        if not effects[name].any():
            key, value = ("coefficient", 0) if factor.coefficient else ("relative_risk", 1)
            yield f"{factor.place(key)}: This is {value} for everyone, so '{name}' explains nothing. Correct it."


def of_targets(inputs: Inputs, arm: str, cares: Cares, levels: Mapping[str, tuple[Floats, Floats]]) -> Iterator[str]:
    """`cares` and `levels` go from the end year's to the arm's."""
    own = inputs.arms[arm]
    moves = [(name, target, [levels[name]]) for name, target in own.risk_factors.items()]
    for name, target in own.uptake.items():
        covered = [cares[group][key] for group, key in inputs.treatments(name)]
        moves.append((name, target, [(care.before, care.after) for care in covered]))
    for name, target, pairs in moves:
        if all(np.allclose(before, after, rtol=1e-12, atol=0) for before, after in pairs):
            yield (
                f"{target.place()}: '{name}' already meets this target everywhere in {inputs.end}, so it prevents "
                f"nothing in arm '{arm}'. Check its value, and whether `at_least` or `at_most` is meant."
            )
