"""The keys of a scenario with `model: cohort`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from microsim.errors import nearest
from microsim.interventions import Intervention
from microsim.measures import ESP_2013
from microsim.models import Model
from microsim.models.cohort.population import AreaChoice, Population
from microsim.models.cohort.rates import Rates
from microsim.models.keys import Age, AgeBands, Prices
from microsim.results.summary import BASELINE


class Economics(Prices):
    """Costs are taken as they are given: they are neither converted nor discounted."""

    stay_cost: float | None = Field(None, ge=0)
    """Of one hospital stay."""


class Inputs(Model):
    bundles: ClassVar[Mapping[str, str]] = {
        "population": "populations/cohorts",
        "rates": "populations/rates",
        "interventions.*": "interventions",
    }

    population: Population
    areas: AreaChoice = None
    """A list of areas to report, `all`, or unions by name. By default, the whole population."""
    rates: Rates
    years: int = Field(ge=1, le=20)
    """Of follow-up. Triple I's "year five" is 4."""
    interventions: dict[str, Intervention] = Field(default_factory=dict, max_length=1000)
    arms: dict[str, list[str]] | None = Field(None, max_length=1000)
    """Each arm's interventions, by name. By default, each intervention is an arm."""
    age_bands: AgeBands = Field(default_factory=lambda: [16, *range(20, 91, 5)])
    """First ages. Those younger than the first are left out."""
    premature_age: int = Field(75, ge=1, le=200)
    years_lost_until: Annotated[int, Field(ge=1, le=200)] | Literal["life_expectancy"] = "life_expectancy"
    standard: dict[Age, Annotated[float, Field(ge=0)]] = Field(default_factory=lambda: dict(ESP_2013), min_length=1)
    """The standard population, by first age."""
    economics: Economics | None = None

    @field_validator("areas", mode="before")
    @classmethod
    def _one_area(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) and given != "all" else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.premature_age <= self.age_bands[0]:
            raise self.refuse("premature_age", "No one in the cohort is this young.", "Raise it.")
        if self.areas is not None and not self.areas:
            raise self.refuse("areas", "There are no areas.", "Name one, or remove the key.")
        if self.plans()[BASELINE]:
            raise self.refuse("arms", "The baseline has no interventions.", "Give this arm another name.")
        for arm, names in self.plans().items():
            for name in names:
                if name not in self.interventions:
                    cure = f"{nearest(name, self.interventions)} List every one that you use under `interventions`."
                    raise self.refuse("arms", f"Arm '{arm}' has an unknown intervention, '{name}'.", cure)
                if names.count(name) > 1:
                    raise self.refuse("arms", f"Arm '{arm}' has '{name}' twice.", "Remove one.")
        return self

    def plans(self) -> dict[str, list[str]]:
        """The interventions of each arm that runs, the baseline first."""
        return {BASELINE: [], **({name: [name] for name in self.interventions} if self.arms is None else self.arms)}
