"""Policies that run as written but can change no one's health, which would pass for a finding of no effect."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from microsim.engine import Process
from microsim.engine.notes import CHANGED, Notes
from microsim.models.individual.checks.pathways import Pathways, earliest
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.policies.arms import Entry, named
from microsim.models.individual.policies.policy import Policy
from microsim.models.individual.spec.inputs import Inputs
from microsim.models.keys import with_baseline
from microsim.processes.actions.action import Action
from microsim.processes.actions.effects import Hold, MultiplyMoves, Remove
from microsim.processes.actions.interventions import Evidence
from microsim.processes.actions.recruiting import Condition, Quota
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.exits import multiplied
from microsim.processes.transitions.hazards import ALL_CAUSES


class Effects(NamedTuple):
    """What one action changes in one area, each from its first year, and what is amiss with it."""

    changes: dict[str, int]
    doubts: list[str]


def effects_of(action: Process, plan: Plan, pathways: Pathways) -> Effects:
    run = plan.strata.years
    if not isinstance(action, Action) or (first := max(action.years.start, run.start)) not in run:
        return Effects({}, [])
    effect, names = action.effect, action.effect.acts_on()
    has_places = all(it.places for it in action.steps if isinstance(it, Quota))
    if not (has_places and action.offered(run, plan.strata.groups).any()):
        cure = "Check `where`, `reach`, `uptake` and any limit."
        return Effects({}, [f"it takes no one on, so it changes nothing. {cure}"])
    if not names and not (action.cost or action.yearly_cost or isinstance(effect, Evidence)):
        return Effects({}, ["it leaves everything as it is. Check the size of its effect."])
    found = Effects(dict.fromkeys(pathways.of_past(names[0]) if isinstance(effect, Remove) else names, first), [])
    for name in names:
        if doubt := _why_idle(name, action, found.changes, plan, pathways):
            found.doubts.append(doubt)
            del found.changes[name]
    found.doubts.extend(_crowding(action, effect, plan) if isinstance(effect, MultiplyMoves) else ())
    if isinstance(effect, Remove) and isinstance(effect.factor, ContinuousFactor):
        found.doubts.extend(_removed_the_wrong_way(effect.factor, plan))
    return found


def _removed_the_wrong_way(factor: ContinuousFactor, plan: Plan) -> Iterator[str]:
    slopes = [np.diff(link.ratios) * (-1 if factor.protective else 1) for link in plan.links_from(factor.name)]
    if all((each <= 0).all() for each in slopes) and any((each < 0).any() for each in slopes):
        more, moves, cure = ("harmful", "raises", "false") if factor.protective else ("protective", "lowers", "true")
        yield (
            f"more '{factor.name}' is {more} in every relative risk, but `remove_risk` {moves} people to the "
            f"reference. Give the factor `protective: {cure}`."
        )


def _why_idle(name: str, action: Action, changes: Mapping[str, int], plan: Plan, pathways: Pathways) -> str | None:
    owner, _, part = name.partition(".")
    if owner not in plan.factors:
        if name in pathways.hazards or (name == ALL_CAUSES and pathways.fatal):
            return None
        missing = f"'{owner}' has no `{part}`" if part else f"the chance of '{name}' is 0 in this run"
        return f"{missing}, so multiplying it changes nothing. Give it one, or remove this."
    if not (plan.diseases or plan.outputs.events or any(map(plan.links_from, plan.factors))):
        return None  # such a run studies only its risk factors
    if not plan.links_from(owner):
        return (
            f"no disease or event of this run has '{owner}' among its `relative_risks`, so changing it changes no "
            "one's health. Add a disease that it causes, or a `mortality_risk`."
        )
    if all(each.partition(".")[0] == owner for each in pathways.reached(changes)):
        return f"the `lag` of the risks of '{owner}' puts all of its effect after the run's end. Run for more `years`."
    if isinstance(hold := action.effect, Hold) and (equal := _equal_levels(hold, action.condition, plan)):
        return (
            f"every relative risk is the same at '{hold.level}' as at {', '.join(map(repr, equal))}, so the move "
            f"changes no one's health. Give the levels of '{owner}' their own relative risks, or choose another."
        )
    return None


def _equal_levels(hold: Hold, condition: Condition, plan: Plan) -> list[str]:
    """The levels that people are moved from, if those and all that they lead to have the new level's risks."""
    factor = hold.factor
    given = [str(level) for level in condition.levels.get(factor.name, factor.levels)]
    levels = {factor.levels.index(level) for level in (hold.level, *given)}
    for _ in factor.levels if isinstance(factor, TransitionFactor) else ():
        levels |= {to for origin, to in getattr(factor, "moves", ()) if origin in levels}
    codes = np.concatenate([np.arange(*factor.edges[level : level + 2]) for level in levels])
    ratios = (link.ratios[:, codes] for link in plan.links_from(factor.name))
    is_equal = all((each == each[:, :1]).all() for each in ratios)
    return ([level for level in given if level != hold.level] or given) if is_equal else []


def _crowding(action: Action, effect: MultiplyMoves, plan: Plan) -> Iterator[str]:
    """A raised move that the others from its level leave no room for."""
    ((name, ratios),) = effect.ratios.items()
    factor = plan.factors[name.partition(".")[0]]
    assert isinstance(factor, TransitionFactor)
    origin = next(move[0] for move in factor.moves if factor.hazard_name(*move) == name)
    rivals = [factor.hazard_name(*move) for move in factor.moves if move[0] == origin]
    if len(rivals) == 1:
        return
    ages = slice(action.condition.ages[0], action.condition.ages[1] + 1)
    for index in (n for n, year in enumerate(plan.strata.years) if year in action.years):
        chances = np.array([plan.transitions[it].base.by_duration(index, 51)[ages] for it in rivals])
        times = np.array([ratios[index, ages, None] ** (it == name) for it in rivals])
        if (multiplied(chances, times) < chances * times - 1e-6).any():
            yield (
                f"the moves from '{factor.levels[origin]}' would add up to more than 1, so this one takes only those "
                "who would have stayed. Lower `times`, or lower another move too."
            )
            return


def changes_by_policy(
    processes: Mapping[str, Process], notes: Notes, plan: Plan, pathways: Pathways
) -> dict[str, dict[str, int]]:
    """What each of an arm's policies acts on, and from when. For a user's process, that is what it was seen to do."""
    return {
        name: effects_of(process, plan, pathways).changes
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


def idle_policies(inputs: Inputs, plans: Sequence[Plan]) -> Iterator[str]:
    """A warning for each, unless it is sound in some area."""
    graphs, run = [Pathways(plan) for plan in plans], inputs.calendar()
    for arm in with_baseline(inputs.arms):
        for name, settings in (named(inputs.usual_care) | inputs.policies(arm)).items():
            each_area = zip((plan.in_arm(arm).get(name) for plan in plans), plans, graphs, strict=True)
            built = [(action, plan, graph) for action, plan, graph in each_area if action]
            last = max((plan.strata.years[-1] for _, plan, _ in built), default=run[-1])
            if settings.first is not None and settings.first > last:
                yield (
                    f"{settings.place('first')}: it starts in {settings.first}, after the run's years, {run.start} to "
                    f"{last}, so it changes nothing. Correct `from`, or run for more `years`."
                )
            found = [effects_of(*each).doubts for each in built]
            yield from (f"{settings.place()}: {doubt}" for doubt in (found[0] if found and all(found) else ()))
        for key in ("usual_care", "every_arm"):
            yield from _repeated(key, getattr(inputs, key), inputs.arms.get(arm, ()))


def _repeated(key: str, everywhere: Sequence[Entry], actions: Sequence[Entry]) -> Iterator[str]:
    """An arm's policy does not replace one that all arms have. One with its own `name` is meant to come on top."""
    common = [_subject(action) for action in everywhere]
    for action in actions:
        kind, settings = action.chosen
        if settings.name is None and _subject(action) in common:
            yield (
                f"{settings.place()}: `{key}` has `{kind}` too, so in this arm it runs twice. To replace it, move "
                f"it from `{key}` to the arms that need it. To run both, give this one a `name`."
            )


def _subject(action: Entry) -> list[object]:
    """Its kind, and what it acts on."""
    kind, settings = action.chosen
    if not isinstance(settings, Policy):
        return [kind]
    given = dict(settings)
    by_name = (sorted(given.get(key, ())) for key in ("incidence", "case_fatality", "remission", "events"))
    whole = (given.get(key) is None for key in ("mortality", "other_causes"))
    return [kind, given.get("factor"), given.get("move"), *by_name, *whole]
