"""What all policies share: when they run, whom they reach and what they cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from microsim.engine import Process
from microsim.engine.arrays import OLDEST, Array
from microsim.errors import nearest
from microsim.models.individual.plan.strata import Strata
from microsim.models.individual.policies.screening import Screening
from microsim.models.keys import one_of
from microsim.processes.actions.action import Action, Effect
from microsim.processes.actions.recruiting import Chance, Condition, Quota, Step
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.settings import Settings
from microsim.tables import SEXES, Table

Age = Annotated[int, Field(ge=0)]


def _as_labels(given: Any) -> Any:
    return [item if isinstance(item, str) else str(item) for item in (given if isinstance(given, list) else [given])]


Labels = Annotated[list[str], BeforeValidator(_as_labels), Field(min_length=1)]


@dataclass(frozen=True)
class Context:
    """What a policy needs to know of the area that it acts in."""

    area: str
    sizes: Mapping[str, float]
    """The people in each area of the run."""
    areas: Mapping[str, Strata]
    factors: Mapping[str, Factor]
    diseases: Sequence[str]
    events: Sequence[str]
    years: range
    """Those of the whole run."""

    @property
    def strata(self) -> Strata:
        return self.areas[self.area]

    @property
    def all_groups(self) -> list[str]:
        return sorted({group for strata in self.areas.values() for group in strata.groups})

    def table(self, table: Table, **limits: float) -> Array:
        """By year × age × cell. Values must be zero or more, unless `low` and `high` say otherwise."""
        return self.strata.every_year(self.strata.read(table, **limits))


def demand(settings: Settings, key: str, name: str, known: Sequence[str], what: str) -> str:
    """`name`, if it is among the `known`."""
    if name not in known:
        raise settings.refuse(key, f"This run has no {what} '{name}'.", nearest(name, known))
    return name


class Bounds(Settings):
    """The values of a continuous factor that make someone eligible."""

    at_least: float | None = None
    below: float | None = None

    def span(self) -> tuple[float, float]:
        return -np.inf if self.at_least is None else self.at_least, np.inf if self.below is None else self.below


class Where(Settings):
    """Who is eligible. Any further key is a risk factor, with its levels or with `at_least` and `below`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Any]

    age: tuple[Age, Age | None] = (0, None)
    """The youngest and oldest, both included."""
    sex: Labels | None = None
    group: Labels | None = None
    area: Labels | None = None
    having: Labels | None = None
    """Diseases that they have, all of them."""
    free_of: Labels | None = None

    def condition(self, context: Context) -> Condition:
        youngest, oldest = self.age[0], OLDEST if self.age[1] is None else self.age[1]
        if youngest > oldest:
            raise self.refuse("age", f"No one is aged from {youngest} to {oldest}.", "Write [youngest, oldest].")
        levels, ranges = {}, []
        if self.sex:
            levels["sex"] = [demand(self, "sex", sex, SEXES, "sex") for sex in self.sex]
        if self.group:
            named = [demand(self, "group", group, context.all_groups, "group") for group in self.group]
            levels["group"] = [group for group in named if group in context.strata.groups]
        for name, given in (self.model_extra or {}).items():
            if name not in context.factors:
                cure = nearest(name, [*context.factors, *type(self).model_fields])
                raise self.refuse(name, f"'{name}' is neither a key nor a risk factor of this run.", cure)
            factor = context.factors[name]
            if isinstance(given, dict) and isinstance(factor, ContinuousFactor):
                low, high = Bounds.model_validate(given).span()
                if low >= high:
                    raise self.refuse(name, f"No value is at least {low:g} and below {high:g}.", "Swap the bounds.")
                first, end = (int(np.clip(factor.first_code(bound), 0, CODES)) for bound in (low, high))
                ranges.append((factor, first, end))
            elif given == []:
                raise self.refuse(name, "It lists no levels, so no one is eligible.", "List some, or remove it.")
            else:
                levels[name] = [demand(self, name, it, factor.levels, f"level of {name}") for it in _as_labels(given)]
        having, free_of = (
            [demand(self, key, name, context.diseases, "disease") for name in getattr(self, key) or ()]
            for key in ("having", "free_of")
        )
        if both := set(having) & set(free_of):
            raise self.refuse("free_of", f"No one both has '{min(both)}' and is free of it.", "Remove it from one.")
        return Condition((youngest, oldest), levels, ranges, having, free_of)

    def portion(self, context: Context) -> float:
        """This area's part of a number or budget, by its size among the areas that are eligible."""
        areas = [demand(self, "area", it, list(context.sizes), "area") for it in self.area or context.sizes]
        return context.sizes[context.area] / sum(map(context.sizes.__getitem__, set(areas))) * (context.area in areas)


class Scheduled(Settings):
    """Anything that an arm lists."""

    key: ClassVar[str]
    """What users call this kind."""

    name: str | None = Field(None, min_length=1)
    """Keys its luck and labels its events. By default its kind, numbered if an arm has several."""
    first: int | None = Field(None, alias="from")
    last: int | None = Field(None, alias="to")

    def years(self, context: Context) -> range:
        first = context.years.start if self.first is None else self.first
        if self.last is not None and self.last < max(first, context.years.start):
            problem = f"It ends in {self.last}, before it or the run starts."
            raise self.refuse("last", problem, "Give calendar years, with `to` no earlier than `from`.")
        if first < 1000 <= context.years.start:
            raise self.refuse("first", f"{first} is not a calendar year.", f"Give one such as {context.years.start}.")
        return range(first, (max(first, context.years[-1]) if self.last is None else self.last) + 1)

    def check_sharing(self, where: Where, context: Context) -> None:
        """A fixed amount is shared among areas once, so they must all be there to take their part."""
        years, areas = frozenset(self.years(context)), [context.areas[name] for name in where.area or context.areas]
        if len({years & frozenset(strata.years) for strata in areas}) > 1:
            cure = "Give each its own policy with `where: {area: ...}`, or keep `from` and `to` to their shared years."
            raise self.refuse("", "Its fixed amount is shared among populations with different years.", cure)

    def build(self, name: str, context: Context) -> Process | None:
        raise NotImplementedError


class Policy(Scheduled):
    """A built-in policy. Each kind adds its own keys, and says what its `effect` is."""

    where: Where = Field(default_factory=Where)
    reach: Table = Field(default_factory=lambda: Table(value=1))
    """The share of the eligible who are offered it each year."""
    uptake: Table = Field(default_factory=lambda: Table(value=1))
    """The share of those offered who take it up."""
    screening: Screening | None = None
    """A test of those who take it up. Only those found positive are treated."""
    once: bool = False
    """No one is treated twice or, with `screening`, screened twice."""
    yearly_number: float | None = Field(None, ge=0)
    """At most this many are treated each year."""
    yearly_budget: float | None = Field(None, ge=0)
    """At most this is spent on treating people each year."""
    cost: float = 0
    """For each person treated."""
    yearly_cost: float = 0
    """For each year that it runs, however many it treats."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if one_of(self, ("yearly_number", "yearly_budget"), required=False) == "yearly_budget" and self.cost <= 0:
            raise self.refuse("yearly_budget", "A budget needs a cost for each person.", "Add `cost`.")
        if self.yearly_budget is not None and self.screening and self.screening.cost:
            cure = "Limit it by `yearly_number`."
            raise self.refuse("yearly_budget", "A budget would not cover the cost of screening.", cure)
        return self

    def build(self, name: str, context: Context) -> Action | None:
        portion, years, condition = self.where.portion(context), self.years(context), self.where.condition(context)
        steps: list[Step] = [
            Chance("offered", context.table(self.reach, high=1), tally="offered"),
            Chance("takes_up", context.table(self.uptake, high=1)),
            *([self.screening.build(context.strata, context.factors)] if self.screening else ()),
        ]
        if (number := self.yearly_number if self.yearly_budget is None else self.yearly_budget / self.cost) is not None:
            steps.append(Quota(number * portion))
        if number or self.yearly_cost:
            self.check_sharing(self.where, context)
        action = Action(
            name=name,
            years=years,
            condition=condition,
            steps=steps,
            effect=self.effect(context),
            once_after=self.once * (2 if self.screening else len(steps)),
            cost=self.cost,
            yearly_cost=self.yearly_cost * portion,
        )
        action = self.finish(action)
        return action if portion else None

    def effect(self, context: Context) -> Effect:
        raise NotImplementedError

    def finish(self, action: Action) -> Action:
        return action

    def disease_named(self, key: str, name: str, context: Context) -> str:
        return demand(self, key, name, context.diseases, "disease")

    def risk_factor(self, name: str, context: Context) -> Factor:
        return context.factors[demand(self, "factor", name, list(context.factors), "risk factor")]

    def continuous(self, name: str, context: Context) -> ContinuousFactor:
        if not isinstance(factor := self.risk_factor(name, context), ContinuousFactor):
            raise self.refuse("factor", f"'{name}' has levels, not values.", "Use `set_level` or `transition`.")
        return factor
