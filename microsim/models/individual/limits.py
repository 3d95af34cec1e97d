"""Refusing a scenario whose tables would not fit in memory, before any is laid out."""

import os
from contextlib import suppress
from pathlib import Path

from microsim.engine.arrays import COHORTS
from microsim.errors import InputError
from microsim.models.individual.inputs import Inputs
from microsim.results.summary import BASELINE
from microsim.tables import AGES, SEXES

_UNKNOWN_MEMORY = 64 * 10**9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
# Bytes for each year, age, sex and group, from the peak memory of runs with 50 years and 20 groups.
_FACTOR = {"transitions": 360, "ranked": 360, "continuous": 880}
_TALLY, _OUTPUT = 85, 115  # for each arm's disease or event; an arm's demography counts as two


def memory_available() -> int:
    """The machine's memory in bytes, or the container's if that is less."""
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        found.append(int(_CONTAINER_LIMIT.read_text()))
    return min(found, default=_UNKNOWN_MEMORY)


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
            f"factors, {conditions} diseases and events and {arms} arms, would need about {needed / 1e9:,.0f} GB of "
            f"memory. This machine has {available / 1e9:,.0f} GB.",
            "Use fewer years, groups or diseases, or run the arms a few at a time. Fewer `people` will not help.",
        )
