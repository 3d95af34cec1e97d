"""Policies that run as written but can change no one's health, which would pass for a finding of no effect."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import Process
from microsim.engine.notes import CHANGED, Notes
from microsim.models.individual.area import Area
from microsim.models.individual.arms import Action, named
from microsim.models.individual.inputs import Inputs
from microsim.models.individual.pathways import Pathways, earliest
from microsim.models.individual.policy import Policy
from microsim.processes import policies, recruiting
from microsim.processes.all_cause import AllCause
from microsim.processes.exits import multiplied
from microsim.processes.hazards import ALL_CAUSES
from microsim.processes.transitions import TransitionFactor
from microsim.results.summary import BASELINE


@dataclass
class Effects:
    """What one built-in policy acts on in one area, each from its first year, and what is amiss with it."""

    changes: dict[str, int] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def effects_of(policy: Process, area: Area, pathways: Pathways) -> Effects:
    if not isinstance(policy, recruiting.Policy | AllCause):
        return Effects()
    run = area.strata.years
    first = max(policy.years.start, run.start)
    if isinstance(policy, recruiting.Policy) and first in run:
        if policy.number == 0 or not policy.offered(run, area.strata.groups).any():
            return Effects(
                {}, ["it takes no one on, so it changes nothing. Check `where`, `reach`, `uptake` and any limit."]
            )
        if not policy.acts_on() and not (policy.cost or policy.yearly_cost):
            return Effects({}, ["it leaves everything as it is. Check the size of its effect."])
    found = Effects(dict.fromkeys(policy.acts_on(), first) if first in run else {})
    if isinstance(policy, policies.RemoveRisk) and found.changes:
        found.changes = dict.fromkeys(pathways.of_past(policy.factor.name), first)
    for name in policy.acts_on() if found.changes else ():
        if doubt := _why_idle(name, policy, found.changes, area, pathways):
            found.doubts.append(doubt)
            del found.changes[name]
    if isinstance(policy, policies.MultiplyTransitions):
        found.doubts += _crowding(policy, area)
    return found


def _why_idle(name: str, policy: Process, changes: Mapping[str, int], area: Area, pathways: Pathways) -> str | None:
    owner, _, part = name.partition(".")
    if owner not in area.exposures:
        if name in pathways.hazards or (name == ALL_CAUSES and pathways.fatal):
            return None
        missing = f"'{owner}' has no `{part}`" if part else f"the chance of '{name}' is 0 in this run"
        return f"{missing}, so multiplying it changes nothing. Give it one, or remove this."
    if not (area.diseases or area.events or area.used):
        return None  # such a run studies only its risk factors
    if owner not in area.used:
        return (
            f"no disease or event of this run has '{owner}' among its `relative_risks`, so changing it changes no "
            "one's health. Add a disease that it causes, or a `mortality_risk`."
        )
    if all(each.partition(".")[0] == owner for each in pathways.reached(changes)):
        return f"the `lag` of the risks of '{owner}' puts all of its effect after the run's end. Run for more `years`."
    if isinstance(policy, policies.SetLevel) and (equal := _equal_levels(policy, area)):
        return (
            f"every relative risk is the same at '{policy.level}' as at {', '.join(map(repr, equal))}, so the move "
            f"changes no one's health. Give the levels of '{owner}' their own relative risks, or choose another."
        )
    return None


def _equal_levels(policy: policies.SetLevel, area: Area) -> list[str]:
    """The levels that people are moved from, if those and all that they lead to have the new level's risks."""
    factor = policy.factor
    given = [str(level) for level in policy.audience.levels.get(factor.name, factor.levels)]
    levels = {factor.levels.index(level) for level in (policy.level, *given)}
    for _ in factor.levels if isinstance(factor, TransitionFactor) else ():
        levels |= {to for origin, to in getattr(factor, "moves", ()) if origin in levels}
    codes = np.concatenate([np.arange(*factor.edges[level : level + 2]) for level in levels])
    ratios = (link.ratios[:, codes] for _, cause, link in area.links if cause == factor.name)
    is_equal = all((each == each[:, :1]).all() for each in ratios)
    return ([level for level in given if level != policy.level] or given) if is_equal else []


def _crowding(policy: policies.MultiplyTransitions, area: Area) -> Iterator[str]:
    """A raised move that the others from its level leave no room for."""
    ((name, ratios),) = policy.ratios.items()
    factor = area.exposures[name.partition(".")[0]].factor
    assert isinstance(factor, TransitionFactor)
    origin = next(move[0] for move in factor.moves if factor.hazard_name(*move) == name)
    rivals = [factor.hazard_name(*move) for move in factor.moves if move[0] == origin]
    if len(rivals) == 1:
        return
    ages = slice(policy.audience.ages[0], policy.audience.ages[1] + 1)
    for index in (n for n, year in enumerate(area.strata.years) if year in policy.years):
        chances = np.array([area.hazards.by_name[it].base.by_duration(index, 51)[ages] for it in rivals])
        times = np.array([ratios[index, ages, None] ** (it == name) for it in rivals])
        if (multiplied(chances, times) < chances * times - 1e-6).any():
            yield (
                f"the moves from '{factor.levels[origin]}' would add up to more than 1, so this one takes only those "
                "who would have stayed. Lower `times`, or lower another move too."
            )
            return


def changes_by_policy(
    processes: Mapping[str, Process], notes: Notes, area: Area, pathways: Pathways
) -> dict[str, dict[str, int]]:
    """What each of an arm's policies acts on, and from when. For a user's process, that is what it was seen to do."""
    return {
        name: effects_of(process, area, pathways).changes
        | earliest((subject, year) for kind, who, subject, year in notes if (kind, who) == (CHANGED, name))
        for name, process in processes.items()
    }


def arm_changes(by_policy: Mapping[str, Mapping[str, int]], common: Collection[str]) -> dict[str, int]:
    """Where an arm can part from the baseline. The `common` policies of `every_arm` may pass on what its own do."""
    own = earliest(change for name, changes in by_policy.items() if name not in common for change in changes.items())
    passed_on = (
        (it, max(year, min(own.values()))) for name in common if own for it, year in by_policy.get(name, {}).items()
    )
    return earliest([*own.items(), *passed_on])


def idle_policies(inputs: Inputs, areas: Sequence[tuple[Area, Mapping[str, Mapping[str, Process]]]]) -> Iterator[str]:
    """A warning for each, unless it is sound in some area."""
    graphs, run = [Pathways(area) for area, _ in areas], inputs.calendar()
    for arm, actions in {BASELINE: [], **inputs.arms}.items():
        for name, settings in named([*inputs.every_arm, *actions]).items():
            built = [(arms[arm].get(name), area, graph) for (area, arms), graph in zip(areas, graphs, strict=True)]
            last = max((area.strata.years[-1] for process, area, _ in built if process), default=run[-1])
            if settings.first is not None and settings.first > last:
                yield (
                    f"{settings.place('first')}: it starts in {settings.first}, after the run's years, {run.start} to "
                    f"{last}, so it changes nothing. Correct `from`, or run for more `years`."
                )
            found = [effects_of(process, area, graph).doubts for process, area, graph in built if process]
            yield from (f"{settings.place()}: {doubt}" for doubt in (found[0] if found and all(found) else ()))
        yield from _repeated(inputs.every_arm, actions)


def _repeated(every_arm: Sequence[Action], actions: Sequence[Action]) -> Iterator[str]:
    """An arm's policy does not replace one of `every_arm`. One with its own `name` is meant to come on top."""
    common = [_subject(action) for action in every_arm]
    for action in actions:
        kind, settings = action.chosen
        if settings.name is None and _subject(action) in common:
            yield (
                f"{settings.place()}: `every_arm` has `{kind}` too, so in this arm it runs twice. To replace it, move "
                "it from `every_arm` to the arms that need it. To run both, give this one a `name`."
            )


def _subject(action: Action) -> list[object]:
    """Its kind, and what it acts on."""
    kind, settings = action.chosen
    if not isinstance(settings, Policy):
        return [kind]
    given = dict(settings)
    by_name = (sorted(given.get(key, ())) for key in ("incidence", "case_fatality", "remission", "events"))
    whole = (given.get(key) is None for key in ("mortality", "other_causes"))
    return [kind, given.get("factor"), given.get("move"), *by_name, *whole]
