"""Refusing a scenario whose tables would not fit in memory, before any is laid out."""

from contextlib import suppress

from microsim.engine.arrays import COHORTS
from microsim.errors import InputError
from microsim.machine import memory_available
from microsim.models.individual.spec.inputs import Inputs
from microsim.results.summary import BASELINE
from microsim.tables import AGES, SEXES

# Bytes for each year, age, sex and group, from the peak memory of runs with 50 years and 20 groups.
_FACTOR = {"transitions": 360, "ranked": 360, "continuous": 880}
_TALLY, _OUTPUT = 85, 115  # for each arm's disease or event; an arm's demography counts as two


def check_memory(inputs: Inputs) -> None:
    """Areas run one after another, so only their outputs add up. People add little: they run in shards."""
    strata = []
    for population in inputs.areas().values():
        with suppress(InputError):  # reading the area reports it, with the scenario's other problems
            strata.append(len(inputs.years_of(population)) * COHORTS * len(SEXES) * len(population.groups()))
    arms, conditions = len({BASELINE, *inputs.arms}), len(inputs.diseases) + len(inputs.events)
    parts, factors = arms * (conditions + 2), sum(_FACTOR[each.kind] for each in inputs.risk_factors.values())
    working = max(strata, default=0) * (factors + parts * _TALLY)
    needed = working + sum(strata) * parts * _OUTPUT * len(inputs.age_bands) / AGES
    if needed > (available := memory_available()):
        raise inputs.refuse(
            "years",
            f"{sum(strata):,} strata (years × ages × sexes × groups × areas), with {len(inputs.risk_factors)} risk "
            f"factors, {conditions} diseases and events and {arms} arms, would need about {needed / 1e9:,.1f} GB of "
            f"memory. This machine or job has {available / 1e9:,.4g} GB.",
            "Use fewer years, groups or diseases, or run the arms a few at a time. Fewer `people` will not help.",
        )
