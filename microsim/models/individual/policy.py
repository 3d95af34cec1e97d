"""What all policies share: when they run, whom they reach and what they cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from microsim.engine import Process
from microsim.engine.arrays import OLDEST, Array
from microsim.errors import nearest
from microsim.models.individual.screening import Screening
from microsim.models.individual.strata import Strata
from microsim.models.keys import one_of
from microsim.processes import recruiting
from microsim.processes.factors import CODES, Factor
from microsim.processes.ranks import ContinuousFactor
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
    all_groups: Sequence[str]
    strata: Strata
    factors: Mapping[str, Factor]
    diseases: Sequence[str]
    events: Sequence[str]
    first_year: int
    last_year: int

    def table(self, table: Table, **limits: float) -> Array:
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

    def audience(self, context: Context) -> recruiting.Audience:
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
        return recruiting.Audience((youngest, oldest), levels, ranges, having, free_of)

    def portion(self, context: Context) -> float:
        """This area's part of a number or budget, by its size among the areas that are eligible."""
        areas = [demand(self, "area", it, list(context.sizes), "area") for it in self.area or context.sizes]
        return context.sizes[context.area] / sum(map(context.sizes.__getitem__, set(areas))) * (context.area in areas)


class Scheduled(Settings):
    """Anything that an arm lists."""

    name: str | None = Field(None, min_length=1)
    """Keys its luck and labels its events. By default its kind, numbered if an arm has several."""
    first: int | None = Field(None, alias="from")
    last: int | None = Field(None, alias="to")

    def years(self, context: Context) -> range:
        first = context.first_year if self.first is None else self.first
        if self.last is not None and self.last < max(first, context.first_year):
            problem = f"It ends in {self.last}, before it or the run starts."
            raise self.refuse("last", problem, "Give calendar years, with `to` no earlier than `from`.")
        if first < 1000 <= context.first_year:
            raise self.refuse("first", f"{first} is not a calendar year.", f"Give one such as {context.first_year}.")
        return range(first, (max(first, context.last_year) if self.last is None else self.last) + 1)

    def has_fixed_amount(self) -> bool:
        """Whether it has a number or a cost that several populations share."""
        return False

    def build(self, name: str, context: Context) -> Process | None:
        raise NotImplementedError


class Policy(Scheduled):
    """A built-in policy. Each kind adds its own keys, and makes its process."""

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

    def has_fixed_amount(self) -> bool:
        return bool(self.yearly_number or self.yearly_budget or self.yearly_cost)

    def build(self, name: str, context: Context) -> Process | None:
        portion = self.where.portion(context)
        number = self.yearly_number if self.yearly_budget is None else self.yearly_budget / self.cost
        process = self.process(
            context,
            name=name,
            years=self.years(context),
            audience=self.where.audience(context),
            reach=recruiting.Chances(context.table(self.reach, high=1)),
            uptake=recruiting.Chances(context.table(self.uptake, high=1)),
            screening=self.screening.build(context.strata, context.factors) if self.screening else None,
            once=self.once,
            number=None if number is None else number * portion,
            cost=self.cost,
            yearly_cost=self.yearly_cost * portion,
        )
        return process if portion else None

    def process(self, context: Context, **common: Any) -> Process:
        raise NotImplementedError

    def _factor(self, name: str, context: Context) -> Factor:
        return context.factors[demand(self, "factor", name, list(context.factors), "risk factor")]

    def _continuous(self, name: str, context: Context) -> ContinuousFactor:
        if not isinstance(factor := self._factor(name, context), ContinuousFactor):
            raise self.refuse("factor", f"'{name}' has levels, not values.", "Use `set_level` or `transition`.")
        return factor
