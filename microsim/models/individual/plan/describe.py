"""A plan as text. Records are shown by their fields, so a new kind of action needs nothing here."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from microsim.engine import Process
from microsim.engine.arrays import OLDEST
from microsim.models.individual.plan.outputs import Output
from microsim.models.individual.plan.plan import DiseaseState, Plan
from microsim.models.keys import counted
from microsim.processes.actions.action import Action
from microsim.processes.actions.effects import Goal
from microsim.processes.actions.recruiting import Chance, Condition
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.hazards import BY_EXPOSURE, EMIGRATION, Transition

_UNSAID = {"intervention", "first_year", "event", "tally"}
_NEUTRAL = {"add": "0", "times": "1", "cap": "inf", "relapse": "0", "cost": "0", "portion": "1"}


def describe(plan: Plan) -> Iterator[str]:
    arms = {"usual care": plan.usual_care, **plan.actions}
    sections = {
        "Attributes": {name: _attribute(it, plan) for name, it in plan.attributes.items()},
        "Transitions": {
            name: _transition(it, plan)
            for name, it in plan.transitions.items()
            if name in plan.targets or it.base.values.any() or it.at_risk.column == BY_EXPOSURE or name == EMIGRATION
        },
        "Actions": {f"{arm}: {name}": _action(it) for arm, each in arms.items() for name, it in each.items()},
        "Outputs": {it.name: _output(it) for it in (*plan.outputs.health, *plan.outputs.economic)}
        | dict.fromkeys(plan.outputs.events, "events"),
        "Targets": {
            name: f"{it.aim}, {_shown(plan.strata.years[: len(it.values)])}: {_shown(it.values)}"
            for name, it in plan.targets.items()
        },
    }
    if projection := plan.demography.projection:
        sections["Targets"]["migration"] = f"the projected people, to {plan.strata.years[0] + len(projection.people)}"
    yield f"The plan for {plan.area}, {_shown(plan.strata.years)}, in the {plan.mode} mode"
    for heading, entries in sections.items():
        yield f"\n{heading}" + ("" if entries else "\n  none")
        width = min(max(map(len, entries), default=0), 36)
        for name, text in entries.items():
            yield textwrap.fill(f"  {name:{width}}  {text}", 120, subsequent_indent=" " * (width + 4))
    yield ""


def _attribute(it: Factor | DiseaseState, plan: Plan) -> str:
    if isinstance(it, DiseaseState):
        return "a disease, " + ("drawn" if it.is_drawn or plan.mode == "sampled" else "carried as a probability")
    values = ", ".join(it.levels)
    if isinstance(it, ContinuousFactor):
        values = f"{it.low:g} to {it.value_of(CODES - 1):g}"
    others = [name for name in plan.copula.names if name != it.name] if plan.copula else []
    tied = f", tied to {', '.join(others)}" if plan.copula and it.name in plan.copula.names else ""
    how = "changed by transitions" if isinstance(it, TransitionFactor) else f"from a rank kept for life{tied}"
    return f"{values}; {how}" + f"; remembered for {counted(it.depth - 2, 'year')}" * (it.depth > 1)


def _transition(it: Transition, plan: Plan) -> str:
    is_given = it.base.values.any() and it.name not in plan.targets and it.name not in _steered(plan)
    text = f"{'rate' if it.is_rate else 'probability'} {_shown(it.base.values) if is_given else 'solved for a target'}"
    text += ", by years in the state" * bool(it.base.settles_at) + ", fatal" * it.fatal + ", repeats" * it.repeats
    if it.name.endswith(".prevalence") and it.links:
        return f"{text}; among newcomers, with the relative risks of incidence"
    for link in it.links:
        lags = np.flatnonzero(link.lags)
        text += f"; × {link.cause} {_shown(link.ratios)}" + f" after {_shown(lags)} years" * bool(lags.any())
    return text


def _steered(plan: Plan) -> list[str]:
    steered = (it for it in plan.factors.values() if isinstance(it, TransitionFactor) and it.steering)
    return [factor.hazard_name(*move) for factor in steered for move in factor.moves]


def _action(it: Process) -> str:
    if not isinstance(it, Action):
        return f"{_shown(getattr(it, 'years', ''))}; the process {type(getattr(it, 'process', it)).__name__}"
    lasting = "until it ends" if it.fading is None else f"for {counted(len(it.fading), 'year')}" * it.lasts
    parts = [_shown(it.years), _condition(it.condition), *map(_shown, it.parts), lasting, "once" * bool(it.once_after)]
    costs = (f"{_shown(float(cost))} {each}" for cost, each in ((it.cost, "each"), (it.yearly_cost, "a year")) if cost)
    return "; ".join(filter(None, [*parts, *costs]))


def _condition(it: Condition) -> str:
    parts = [f"aged {it.ages[0]} to {it.ages[1]}"] * (it.ages != (0, OLDEST))
    parts += [f"{name} {' or '.join(levels) or 'none'}" for name, levels in it.levels.items()]
    parts += [f"{of.name} {of.value_of(low):.4g} to {of.value_of(end):.4g}" for of, low, end in it.ranges]
    parts += [*(f"with {name}" for name in it.having), *(f"free of {name}" for name in it.free_of)]
    return ", ".join(parts) or "everyone"


def _output(it: Output) -> str:
    terms = (f"{of} {what}".strip() + ("" if by is None else f" × {_shown(by)}") for what, of, by in it.terms)
    total = " + ".join(terms) if len(it.terms) < 4 else f"the sum of {len(it.terms)} parts"
    return f"{total or 0}, in {it.unit}" + ", discounted" * bool(it.discount is not None and (it.discount != 1).any())


def _shown(it: Any) -> str:
    if isinstance(it, range):
        return " to ".join(dict.fromkeys(map(str, (it.start, it.stop - 1))))
    if isinstance(it, np.ndarray | float):
        return " to ".join(dict.fromkeys(f"{float(f'{end:.4g}'):,.10g}" for end in (np.min(it), np.max(it))))
    if isinstance(it, Factor | Condition):
        return it.name if isinstance(it, Factor) else _condition(it)
    if isinstance(it, Chance):
        return f"{it.event.replace('_', ' ')} {_shown(it.values)}" * bool((it.values != 1).any())
    if is_dataclass(it):
        own = {each.name: getattr(it, each.name) for each in fields(it) if each.name not in _UNSAID}
        kind = re.sub(r"(?<!^)(?=[A-Z])", " ", type(it).__name__).lower() * (not isinstance(it, Goal))
        subject = " ".join(filter(None, [kind, _shown(own.pop("factor", ""))]))
        only = next(iter(own.values())) if len(own) == 1 else None
        if isinstance(only, Mapping | list):
            return f"{subject} {_shown(only)}"
        return ": ".join(filter(None, [subject, _shown(own)]))
    if isinstance(it, Mapping):
        given = {name: value for name, value in it.items() if value is not None}
        texts = {name: _shown(value.values if isinstance(value, Chance) else value) for name, value in given.items()}
        return ", ".join(f"{name} {text}" for name, text in texts.items() if text not in ("", _NEUTRAL.get(name)))
    return ", ".join(map(_shown, it)) if isinstance(it, list | tuple) else str(it)
