"""Warnings of a scenario that runs, but probably not as it was meant to."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.models.keys import with_baseline
from microsim.models.markov.arm import Arm
from microsim.models.markov.cycle import TOTALS, one_cycle
from microsim.models.markov.inputs import Formula, Inputs
from microsim.models.markov.moves import initial_shares
from microsim.models.markov.trace import trace
from microsim.models.markov.units import unit_slips
from microsim.tables import AGES

_MOST_OUTLIVING = 0.01
_MOST_HELD = 0.001


def unused_parameters(inputs: Inputs) -> Iterator[str]:
    """A misspelt name in `--set` or a sweep would leave one."""
    used = {arm: inputs.used_parameters(arm) for arm in with_baseline(inputs.arms)}
    anywhere = set[str]().union(*used.values())
    for name, quantity in inputs.parameters.items():
        if name not in anywhere:
            close = get_close_matches(name, anywhere, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else "Use it, or remove it."
            problem = f"No transition, state or event uses the parameter '{name}', so it changes nothing."
            yield f"{quantity.place()}: {problem} {hint}"
    for arm, changes in inputs.arms.items():
        for name, quantity in changes.items():
            if name not in used[arm]:
                problem = f"Arm '{arm}' replaces '{name}', but no transition, state or event uses that parameter."
                yield f"{quantity.place()}: {problem} Use it in a formula, or remove it."


def doubts(arms: Sequence[Arm], traces: Sequence[Floats]) -> Iterator[str]:
    """From each arm, the baseline first, and its trace at the central values."""
    cohort, inputs = arms[0].cohort, arms[0].cohort.inputs
    for arm in arms:
        yield from unit_slips(arm)
    if not cohort.people.any():
        yield f"{inputs.place('prevalence')}: No one enters the cohort, so every result is 0. Give a share above 0."
        return
    yield from _idle_arms(arms, traces)
    yield from _unreached(arms, traces)
    yield from _cut_short(arms, traces)


def _idle_arms(arms: Sequence[Arm], traces: Sequence[Floats]) -> Iterator[str]:
    baseline, cohort, inputs = arms[0], arms[0].cohort, arms[0].cohort.inputs
    span = f"`year` runs from {inputs.start} to {inputs.start + cohort.elapsed[-1]}, `cycle` to {len(cohort.cycles)}"
    span += f", and `age` from {cohort.ages.start}" * cohort.aged
    for at, arm in enumerate(arms):
        used = inputs.used_parameters(arm.name)
        changes = {name: it for name, it in inputs.arms.get(arm.name, {}).items() if name in used}
        if not changes:
            continue
        if twins := [arms[other].name for other in range(at) if np.array_equal(traces[other], traces[at])]:
            yield (
                f"{next(iter(changes.values())).place()}: Arm '{arm.name}' has exactly the results of '{twins[0]}'. "
                f"Check that its values differ, and that they reach someone within the run: {span}."
            )
            continue
        for name, quantity in changes.items():
            # A plain number may well restate the baseline's, for clarity.
            varies = isinstance(quantity, Formula) or quantity.value is None
            if varies and (arm.value(quantity) == baseline.value(inputs.parameters[name])).all():
                yield (
                    f"{quantity.place()}: In arm '{arm.name}', '{name}' equals the baseline's throughout the run, so "
                    f"it changes nothing. Check when and for whom it applies: {span}."
                )


def _reachable(arm: Arm) -> set[str]:
    states, cycle = list(arm.cohort.inputs.states), one_cycle(arm)
    leads = np.asarray(cycle.matrix[:, : len(states)].any(axis=(2, 3, 4, 5)))
    leads[list(cycle.tunnels)] |= leads[len(states) :]
    reached = np.isin(states, [name for name, share in initial_shares(arm).items() if share.any()])
    for _ in states:
        reached |= leads[: len(states)][reached].any(axis=0)
    return {name for name, found in zip(states, reached, strict=True) if found}


def _unreached(arms: Sequence[Arm], traces: Sequence[Floats]) -> Iterator[str]:
    inputs = arms[0].cohort.inputs
    seen = np.any([each.any(axis=(0, 1, 2, 3)) for each in traces], axis=0)
    # A trace has people at each cycle's start, so it misses a state that a short run has only just led them to.
    if empty := [name for name, found in zip(inputs.states, seen, strict=False) if not found]:
        reachable = set[str]().union(*map(_reachable, arms))
        for name in (name for name in empty if name not in reachable):
            yield (
                f"{inputs.states[name].place()}: No one can reach the state '{name}' in any arm, so it counts for "
                "nothing. Give it a share in `initial` or a chance above 0 in `transitions`, or remove it."
            )
    for (name, event), found in zip(inputs.events.items(), seen[len(inputs.states) + len(TOTALS) :], strict=True):
        if not found:
            yield (
                f"{event.place()}: The event '{name}' never happens in any arm, so its cost and QALYs are never "
                "counted. Check its `chance` or `moves`, and that someone is in those states within the run."
            )


def _cut_short(arms: Sequence[Arm], traces: Sequence[Floats]) -> Iterator[str]:
    """Where lives go on past the oldest age that the scenario provides for."""
    cohort, inputs = arms[0].cohort, arms[0].cohort.inputs
    living = [at for at, state in enumerate(inputs.states.values()) if not state.dead]
    years, deaths = (len(inputs.states) + TOTALS.index(name) for name in ("person_years", "deaths"))
    if inputs.years is None:
        left = max(each[-1][..., living].sum() - each[-1][..., deaths].sum() for each in traces) / cohort.people.sum()
        if left > _MOST_OUTLIVING:
            yield (
                f"{inputs.place('years')}: The run ends when the youngest turn {AGES}, but {left:.0%} of the cohort "
                "are still alive, so its totals are not a lifetime's. Check the chances of dying, or give `years`."
            )
    if cohort.cut_off:
        lived = np.array([trace(arm, [0, AGES - 1])[..., years].sum(axis=(0, 2, 3)) for arm in arms])
        if (share := (lived[:, 1] / lived.sum(axis=1)).max()) > _MOST_HELD:
            for place, age in cohort.cut_off.items():
                yield (
                    f"{place}: This has no possible value at age {age}, so older people keep its last one, and "
                    f"{share:.1%} of the years are lived from age {AGES - 1}. Give a table an open last band, or "
                    "bound a formula with `min` or `max`."
                )
