"""The keys of a scenario with `model: markov`."""

import keyword
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, GetPydanticSchema, field_validator, model_validator
from pydantic_core import core_schema

from microsim.decisions.evaluation import Evaluation
from microsim.decisions.impacts import MEASURES
from microsim.errors import Place, nearest
from microsim.formulas import parse
from microsim.models import Model
from microsim.models.keys import Discounting, OutputBands
from microsim.results.summary import BASELINE
from microsim.settings import Settings
from microsim.tables import Table

REST = "rest"
_MEASURES = ("life_years", "deaths", "qalys", "healthcare_cost", "intervention_cost")
_EVALUATED = ("total_cost", "ede_health_per_person", *MEASURES)
VARIABLES = ("age", "cycle", "year")
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")


class Formula(Settings):
    """Arithmetic on `parameters`, `age`, `cycle` and `year`."""

    formula: str
    unit: Literal["rate", "probability"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_text(cls, given: Any) -> Any:
        return {"formula": given} if isinstance(given, str) else given

    @field_validator("formula")
    @classmethod
    def _parses(cls, text: str) -> str:
        parse(str(text))
        return text

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, handler(schema)]}


def _table_or_formula(given: Any) -> Table | Formula:
    """Bare text is a file's path if it ends like one. Choosing first keeps errors to the form that was meant."""
    is_text = isinstance(given, str) and not _FILE_SUFFIX.search(given)
    is_formula = is_text or isinstance(given, Formula) or (isinstance(given, dict) and "formula" in given)
    return Formula.model_validate(given) if is_formula else Table.model_validate(given)


Quantity = Annotated[
    Table | Formula,
    GetPydanticSchema(
        lambda source, handler: core_schema.no_info_wrap_validator_function(
            lambda given, _: _table_or_formula(given), handler(source)
        )
    ),
]


def is_rest(quantity: Table | Formula) -> bool:
    return isinstance(quantity, Formula) and quantity.formula.strip() == REST


def event_measure(name: str) -> str:
    """An event's count in `summary`, named as in the individual model."""
    return f"events_{name}" if name in (*_MEASURES, *_EVALUATED) or name.startswith("events_") else name


class State(Settings):
    utility: Quantity | None = None
    """Quality of life, by default 1."""
    cost: Quantity | None = None
    """Of health care, for each person-year."""
    dead: bool = False

    @model_validator(mode="after")
    def _no_values_if_dead(self) -> Self:
        if self.dead and (self.utility or self.cost):
            raise self.refuse("dead", "The dead have no utility or cost.", "Value dying as an event, with `moves`.")
        return self


class Event(Settings):
    """Something that is counted and valued, and moves no one."""

    chance: dict[str, Quantity] = Field(default_factory=dict)
    """By state: a rate for each person-year in it, or a probability for those in it at a cycle's start."""
    moves: list[tuple[str, str]] = Field(default_factory=list)
    """Transitions, each as [from, to], that count as the event."""
    cost: Quantity | None = None
    qalys_lost: Quantity | None = None
    intervention: bool = False
    """Its cost is the intervention's, and not that of health care."""

    @model_validator(mode="after")
    def _happens(self) -> Self:
        if not self.chance and not self.moves:
            raise self.refuse("", "Nothing makes this event happen.", "Give `chance` by state, or `moves`.")
        if len(set(self.moves)) < len(self.moves):
            raise self.refuse("moves", "A move is listed twice.", "Remove one.")
        return self


class Population(Settings):
    name: str = Field("population", min_length=1)
    """Its `area` in the output."""
    people: Table = Field(default_factory=lambda: Table(value=1))
    """Counts by age, sex and group. The groups are whatever labels it has."""


class Inputs(Model):
    population: Population = Field(default_factory=Population)
    composition: Table | None = None
    """Weights by age and sex that spread each group's people, where they are by group alone."""
    prevalence: Table | None = None
    """The share of the people who enter the cohort. By default, all."""
    start: int = Field(1, ge=0, le=3000)
    """The first year."""
    years: int | None = Field(None, ge=1, le=1000)
    """By default, until the youngest have lived through the oldest age."""
    cycles_per_year: int = Field(1, ge=1, le=365)
    probabilities_per: Literal["cycle", "year"] | None = None
    """The time that probabilities are for. It is needed only where a cycle is shorter than a year."""
    half_cycle: bool = True
    """Take moves to happen at the middle of a cycle, and not at its end."""
    economics: Discounting | None = None
    """Without it, nothing is discounted."""
    parameters: dict[str, Quantity] = Field(default_factory=dict, max_length=1000)
    """Named tables and formulas, for formulas to use and arms to replace."""
    states: dict[str, State] = Field(min_length=1, max_length=200)
    initial: dict[str, Quantity] | None = None
    """The share of the cohort that starts in each state. By default, all start in the first."""
    transitions: dict[str, dict[str, Quantity]]
    """From each living state, the chance of going to each state. One may be `rest`."""
    events: dict[str, Event] = Field(default_factory=dict, max_length=200)
    arms: dict[str, dict[str, Quantity]] = Field(default_factory=dict, max_length=200)
    """The parameters that each arm replaces. `baseline` always runs."""
    age_bands: OutputBands = Field(default_factory=lambda: [0])
    """The first ages of the output's bands."""
    evaluation: Evaluation | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.arms.get(BASELINE):
            raise self.refuse("arms", "The baseline replaces no parameters.", "Rename this arm.")
        for name, quantity in self.parameters.items():
            if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name) or name in (REST, *VARIABLES):
                cure = f"Use letters, digits and underscores, and none of {', '.join([REST, *VARIABLES])}."
                raise quantity.refuse("", f"A formula could not use the name '{name}'.", cure)
        for changes in self.arms.values():
            for name, quantity in changes.items():
                _demand(quantity, "", [name], self.parameters, "parameter")
        self._check_states()
        return self

    def _check_states(self) -> None:
        living = [name for name, state in self.states.items() if not state.dead]
        for key, names in (("initial", self.initial or ()), ("transitions", self.transitions)):
            if dead := [name for name in names if name in self.states and name not in living]:
                raise self.refuse(key, f"No one starts in or leaves the dead state '{dead[0]}'.", "Leave it out here.")
        _demand(self, "initial", self.initial or list(self.states)[:1], living, "living state")
        _demand(self, "transitions", self.transitions, living, "living state")
        for name in living:
            if not self.transitions.get(name):
                cure = f"If it is death, give it `dead: true`. If people stay in it, add `{name}: {{{name}: rest}}`."
                raise self.refuse("transitions", f"There are no transitions from '{name}'.", cure)
            for target, quantity in self.transitions[name].items():
                _demand(quantity, "", [target], self.states, "state")
        for event in self.events.values():
            _demand(event, "chance", event.chance, living, "living state")
            for origin, target in event.moves:
                _demand(event, "moves", [origin], living, "living state")
                _demand(event, "moves", [target], self.transitions[origin], f"transition from '{origin}' to")

    def quantities(self) -> Iterator[Table | Formula]:
        """Every table and formula that is worked out by cycle, age, sex and group."""
        mappings = [self.parameters, self.initial or {}, *self.transitions.values(), *self.arms.values()]
        for mapping in (*mappings, *(event.chance for event in self.events.values())):
            yield from mapping.values()
        for state in self.states.values():
            yield from filter(None, (state.utility, state.cost))
        for event in self.events.values():
            yield from filter(None, (event.cost, event.qalys_lost))

    def used_parameters(self, arm: str) -> set[str]:
        """Those on which some result of this arm depends."""
        named = {id(it) for each in (self.parameters, *self.arms.values()) for it in each.values()}
        return self.parameters_under([it for it in self.quantities() if id(it) not in named], arm)

    def parameters_under(self, quantities: Iterable[Table | Formula], arm: str) -> set[str]:
        """Those on which these quantities depend in this arm."""
        parameters, used, waiting = self.parameters | self.arms.get(arm, {}), set[str](), list(quantities)
        while waiting:
            if isinstance(quantity := waiting.pop(), Formula):
                new = (parse(quantity.formula)[1] & parameters.keys()) - used
                used |= new
                waiting += [parameters[name] for name in new]
        return used

    def row_place(self, state: str) -> Place:
        """Where the transitions from a state were written."""
        first = next(iter(self.transitions[state].values())).place()
        return Place(first.file, first.line, f"transitions.{state}")


def _demand(settings: Settings, key: str, names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise settings.refuse(key, f"There is no {what} '{name}'.", nearest(name, known))
