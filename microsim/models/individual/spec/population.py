"""A population's inputs: who is there, and how they are born, die and move."""

from typing import Self

from pydantic import Field, model_validator

from microsim.models.keys import one_of
from microsim.settings import Settings
from microsim.tables import UNGROUPED, Table

MOST_GROUPS = 127


class Population(Settings):
    """One area's people, and how they are born, die and move."""

    name: str = "population"
    """Its `area` in the output."""
    title: str = ""
    people: Table
    """Counts by age, sex and group. The groups are whatever labels it has."""
    year: int | None = None
    """The year that `people` describes, and so the year in which this population starts."""
    stop: int | None = None
    """Its last year, if that is before the run's."""
    life_table: Table | None = None
    """q(x) or m(x) from exact age x, as life tables give them."""
    mortality: Table | None = None
    """Deaths from all causes, by age at the start of the year."""
    other_cause_mortality: Table | None = None
    """Deaths from causes that the run does not model, by age at the start of the year. It is not calibrated."""
    infant_deaths_in_birth_year: float = Field(0.85, ge=0, le=1)
    """The share of a life table's q(0) that falls before the end of the year of birth."""
    total_fertility: Table | None = None
    mother_age: Table | None = None
    """Shares of total fertility by age at the start of the year."""
    fertility: Table | None = None
    """Births to each woman, by age at the start of the year: a Poisson `rate`, or the `probability` of one."""
    male_births: Table = Field(default_factory=lambda: Table(value=0.513))
    projection: Table | None = None
    """Counts by year that migration makes the baseline meet."""
    immigrants: Table | None = None
    emigrants: Table | None = None

    @model_validator(mode="after")
    def _alternatives(self) -> Self:
        one_of(self, ("life_table", "mortality", "other_cause_mortality"))
        one_of(self, ("total_fertility", "fertility"), required=False)
        for flow in ("immigrants", "emigrants"):
            one_of(self, ("projection", flow), required=False)
        if (self.total_fertility is None) != (self.mother_age is None):
            raise self.refuse("", "`total_fertility` and `mother_age` go together.", "Give both, or use `fertility`.")
        return self

    def groups(self) -> tuple[str, ...]:
        groups = self.people.labels("group") or UNGROUPED
        if len(groups) > MOST_GROUPS:
            raise self.refuse("people", f"There are {len(groups)} groups.", f"Use at most {MOST_GROUPS}.")
        return groups
