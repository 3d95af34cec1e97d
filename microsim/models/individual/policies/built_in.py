"""The policies that change risk factors and hazards."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from microsim.models.individual.policies.lasting import Lasting, Share, Staying
from microsim.models.individual.policies.policy import Context, Labels, Policy, demand
from microsim.models.keys import one_of
from microsim.processes.actions.action import Action, Effect
from microsim.processes.actions.effects import Adjust, Goal, Hold, Multiply, MultiplyMoves, Quit, Remove
from microsim.processes.actions.recruiting import Chance
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.hazards import ALL_CAUSES, OTHER_CAUSES
from microsim.tables import AGES, Table


class Cessation(Policy):
    """A service for those who have a habit: offered, taken up, and for some a quit that lasts the year."""

    key = "cessation"
    factor: str = "smoking"
    success: Table
    """The share of those treated who have quit at a year."""
    relapse: Share | Annotated[list[Share], Field(min_length=1)] = 0
    """The yearly chance of relapse beyond the factor's own: one number, or by year after quitting."""

    def effect(self, context: Context) -> Effect:
        factor = self.risk_factor(self.factor, context)
        if not isinstance(factor, TransitionFactor) or factor.exposed is None:
            raise self.refuse("factor", f"'{self.factor}' has no `former` level to quit to.", "Use `set_level`.")
        success = Chance("quits", context.table(self.success, high=1), tally="quit")
        return Quit(factor, success, self.relapse if isinstance(self.relapse, list) else [self.relapse])

    def finish(self, action: Action) -> Action:
        effect = action.effect
        assert isinstance(effect, Quit)
        habit, levels = effect.factor.levels[effect.factor.origins[0]], action.condition.levels
        levels = {**levels, self.factor: [habit] * (habit in levels.get(self.factor, [habit]))}
        return replace(action, condition=replace(action.condition, levels=levels), fading=())


class RemoveRisk(Staying):
    """Everyone eligible is as if never exposed, at once: the attributable burden."""

    key = "remove_risk"
    factor: str

    def effect(self, context: Context) -> Effect:
        return Remove(self.risk_factor(self.factor, context))


class Shift(Lasting):
    """Changes the values of one or more continuous factors in the same people."""

    key = "shift"
    factor: Labels
    by: Table | None = None
    """Added to the value, in its unit. With several factors it is keyed by `factor`, as `times` may be."""
    times: Table | None = None

    def effect(self, context: Context) -> Effect:
        one_of(self, ("by", "times"))
        factors, strata = [self.continuous(name, context) for name in self.factor], context.strata
        if len(set(self.factor)) < len(factors):
            raise self.refuse("factor", "A factor is listed twice.", "List each once.")
        if self.by and len(factors) > 1 and not self.by.labels("factor"):
            cure = "Give a row for each, as in [{factor: bmi, value: -1}, ...]."
            raise self.refuse("by", "One amount cannot suit several factors' units.", cure)
        axes = strata.axes(range(AGES), factor=self.factor)
        add, times = (
            strata.every_year(strata.array(grid))
            for grid in ((self.by or Table(value=0)).grid(axes, low=-np.inf), (self.times or Table(value=1)).grid(axes))
        )
        return Adjust([Goal(factor, add[:, :, n], times[:, :, n]) for n, factor in enumerate(factors)])


class Cap(Lasting):
    """Brings a continuous factor's higher values down to `at`."""

    key = "cap"
    factor: str
    at: float

    def effect(self, context: Context) -> Effect:
        add, times = context.table(Table(value=0)), context.table(Table(value=1))
        return Adjust([Goal(self.continuous(self.factor, context), add, times, self.at)])


class SetLevel(Lasting):
    """Moves people to one level of a factor, and holds them there."""

    key = "set_level"
    factor: str
    level: str

    def effect(self, context: Context) -> Effect:
        factor = self.risk_factor(self.factor, context)
        if isinstance(factor, ContinuousFactor):
            raise self.refuse("factor", f"'{self.factor}' has values, not levels.", "Use `shift` or `cap`.")
        return Hold(factor, demand(self, "level", self.level, factor.levels, f"level of {self.factor}"))


class ChangeMove(Lasting):
    """Multiplies the yearly probability of one move between levels."""

    key = "transition"
    factor: str
    move: tuple[str, str]
    """From one level to another."""
    times: Table

    def effect(self, context: Context) -> Effect:
        factor = self.risk_factor(self.factor, context)
        if not isinstance(factor, TransitionFactor):
            raise self.refuse("factor", f"People keep their rank in '{self.factor}'.", "Use `set_level` or `shift`.")
        moves = [f"[{factor.levels[origin]}, {factor.levels[to]}]" for origin, to in factor.moves]
        move = factor.moves[moves.index(demand(self, "move", f"[{', '.join(self.move)}]", moves, "move"))]
        return MultiplyMoves({factor.hazard_name(*move): context.table(self.times)})


class MultiplyHazards(Lasting):
    """Multiplies hazards, each in the unit that its input has."""

    key = "multiply"
    incidence: dict[str, Table] = Field(default_factory=dict)
    case_fatality: dict[str, Table] = Field(default_factory=dict)
    remission: dict[str, Table] = Field(default_factory=dict)
    events: dict[str, Table] = Field(default_factory=dict)
    other_causes: Table | None = None
    mortality: Table | None = None
    """Every cause of death."""

    def effect(self, context: Context) -> Effect:
        tables = {name: it for name, it in ((OTHER_CAUSES, self.other_causes), (ALL_CAUSES, self.mortality)) if it}
        tables |= {demand(self, "events", name, context.events, "event"): it for name, it in self.events.items()}
        for key in ("incidence", "case_fatality", "remission"):
            for name, table in getattr(self, key).items():
                tables[f"{self.disease_named(key, name, context)}.{key}"] = table
        if not tables:
            raise self.refuse("", "It multiplies nothing.", "Give, for example, `incidence: {chd: 0.9}`.")
        return Multiply({name: context.table(table) for name, table in tables.items()})
