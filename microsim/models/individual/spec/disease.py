"""The keys of a disease, and of an event."""

from typing import Literal, Self

from pydantic import Field, model_validator

from microsim.models.individual.spec.economics import Cost, Money
from microsim.models.keys import one_of
from microsim.models.relative_risk import RelativeRisk
from microsim.settings import Settings
from microsim.tables import Table


class Disease(Settings):
    """Something that people get, live with, and may recover from or die of."""

    name: str
    title: str = ""
    prevalence: Table | None = None
    """The share who have it at the start."""
    incidence: Table | None = None
    """As observed. It is calibrated to the relative risks in the start year, or in each year that it has."""
    unexposed_incidence: Table | None = None
    incidence_among: Literal["at_risk", "everyone"] = "at_risk"
    """The denominator of `incidence`. Registries use everyone."""
    case_fatality: Table | None = None
    """May vary by `years_since_diagnosis`, where 0 is the year of diagnosis. So may remission, utility and costs."""
    remission: Table | None = None
    mortality: Table | None = None
    """Deaths from it per head of population, used only to check the other inputs."""
    relative_risks: dict[str, RelativeRisk] = Field(default_factory=dict)
    """By risk factor or other disease."""
    utility: Table | None = None
    """Multiplies quality of life."""
    costs: dict[Literal["healthcare", "primary_care"], Cost] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_incidence(self) -> Self:
        if one_of(self, ("incidence", "unexposed_incidence")) != "incidence" and self.incidence_among == "everyone":
            raise self.refuse("incidence_among", "It does not apply to `unexposed_incidence`.", "Remove it.")
        if not self.incidence and any(cost.total for cost in self.costs.values()):
            raise self.refuse("costs", "A total needs the observed `incidence` to share it out.", "Give `per_case`.")
        if self.name in self.relative_risks:
            raise self.refuse("relative_risks", f"'{self.name}' cannot cause itself.", "Remove that entry.")
        return self


class Event(Settings):
    """Something that can happen to a person again and again, such as a hospital stay."""

    name: str = ""
    title: str = ""
    rate: Table
    """Events per person-year, calibrated to the relative risks as incidence is."""
    relative_risks: dict[str, RelativeRisk] = Field(default_factory=dict)
    cost: Money | None = None
    """Of each event. It counts as health care."""
    qalys_lost: Table | None = None
    """By each event."""
