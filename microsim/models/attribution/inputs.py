"""The keys of a scenario with `model: attribution`."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from microsim.errors import nearest
from microsim.models import Model
from microsim.models.keys import AgeBands, one_of
from microsim.results.summary import BASELINE
from microsim.settings import Settings
from microsim.settings.text import Text
from microsim.tables import Table

Year = Annotated[int, Field(ge=0, le=3000)]


class Population(Settings):
    name: str = Field("population", min_length=1)
    """Its `area` in the output."""
    people: Table | None = None
    """Counts, in the same years as `deaths`."""


class Treatment(Settings):
    uptake: Table
    """The share of patients who are given it, by `year`."""
    relative_risk_reduction: Table
    compliance: Table | None = None
    """The share of those who take it. By default, the patient group's."""
    dose: Table | None = None
    """The share of the trials' effect that the doses in use achieve."""
    patients: Table | None = None
    """Those eligible, if they are not the whole patient group."""
    case_fatality: Table | None = None
    """Theirs, if it is not the patient group's."""
    zero_negative: bool = False
    """Count no extra deaths where uptake fell, as when a better treatment replaced it."""


class Overlap(Settings):
    """Patients who are counted in another group, and so leave this one."""

    share_of_these: Table | None = None
    """As a share of this group."""
    share_of_those: Table | None = None
    """As a share of the other group."""

    @model_validator(mode="after")
    def _one_share(self) -> Self:
        one_of(self, ("share_of_these", "share_of_those"))
        return self


class PatientGroup(Settings):
    patients: Table
    """Counts in the end year."""
    case_fatality: Table
    """The chance of dying within a year without these treatments."""
    compliance: Table | None = None
    overlaps: dict[str, Overlap] = Field(default_factory=dict)
    """By the other patient group."""
    treatments: dict[str, Treatment] = Field(min_length=1, max_length=50)


class RiskFactor(Settings):
    mean: Table | None = None
    """Of a continuous factor, by `year`."""
    coefficient: Table | None = None
    """The log hazard ratio for one unit more: above 0 for a harmful factor."""
    prevalence: Table | None = None
    """Of a binary factor, by `year`."""
    relative_risk: Table | None = None
    pooled: Table | None = None
    """The mean or prevalence by `group`, over all survey years. It fixes the gradient."""
    pooled_overall: Table | None = None
    """The same for all groups together. By default, their weighted mean."""
    gradient: Table | None = None
    """In place of `pooled`: each group's mean, or attributable fraction, over the whole population's."""
    net_of: list[str] = Field(default_factory=list)
    """Treatments that work through this factor, as `patient_group` or `patient_group.treatment`."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        level = one_of(self, ("mean", "prevalence"))
        effect = one_of(self, ("coefficient", "relative_risk"))
        if (level == "mean") != (effect == "coefficient"):
            cure = "Give `mean` with `coefficient`, or `prevalence` with `relative_risk`."
            raise self.refuse(effect or "", f"`{effect}` does not go with `{level}`.", cure)
        one_of(self, ("pooled", "gradient"), required=False)
        if self.pooled_overall and not self.pooled:
            raise self.refuse("pooled_overall", "There is no `pooled` to compare with it.", "Add it, by `group`.")
        return self


class Target(Settings):
    """Where an uptake, prevalence or mean goes from its level in the end year."""

    to: Table | None = None
    at_least: Table | None = None
    at_most: Table | None = None
    change: Table | None = None
    times: Table | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        one_of(self, list(type(self).model_fields))
        return self


class Arm(Settings):
    uptake: dict[str, Target] = Field(default_factory=dict)
    """By `patient_group` or `patient_group.treatment`."""
    risk_factors: dict[str, Target] = Field(default_factory=dict)


class Simulation(Settings):
    """A finished run of the individual model."""

    folder: str
    disease: str
    arm: str = BASELINE
    against: str | None = None
    """Compare `arm` with this arm in each year, in place of its end year with its start year."""

    @field_validator("folder", mode="before")
    @classmethod
    def _relative_to_its_file(cls, folder: object) -> object:
        return str(folder.path()) if isinstance(folder, Text) else folder


class Inputs(Model):
    population: Population = Field(default_factory=Population)
    start: Year | None = None
    """The year to compare with. Without it, only the arms are worked out."""
    end: Year | None = None
    deaths: Table | None = None
    """Counts in the end year; in the start year too, unless `expected_deaths` is given."""
    expected_deaths: Table | None = None
    """Deaths in the end year at the start year's rates."""
    age_bands: AgeBands | None = None
    """The first ages of the bands. By default, those of `deaths`."""
    patient_groups: dict[str, PatientGroup] = Field(default_factory=dict, max_length=100)
    risk_factors: dict[str, RiskFactor] = Field(default_factory=dict, max_length=50)
    combine_treatments: Literal["mant_hicks", "shapley", "additive"] = "mant_hicks"
    combine_risk_factors: Literal["cumulative", "shapley", "additive"] | None = None
    """By default `cumulative` (CR ÷ AR), and `shapley` for a simulation."""
    binary_method: Literal["attributable_fraction", "impact_fraction"] = "attributable_fraction"
    """The paper's change in the attributable fraction, or the exact proportional change in deaths."""
    arms: dict[str, Arm] = Field(default_factory=dict, max_length=200)
    """Targets to reach from the end year's levels."""
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise self.refuse("end", f"{self.end} is before the start, {self.start}.", "Swap them.")
        if one_of(self, ("deaths", "simulation")) == "simulation":
            unused = ("population", "expected_deaths", "age_bands", "patient_groups", "risk_factors", "arms")
            for key in (*unused, "combine_treatments", "binary_method"):
                if key in self.model_fields_set:
                    raise self.refuse(key, f"`{key}` does not apply to a `simulation`.", "Remove it.")
            return self
        self._check_years()
        if (people := self.population.people) and people.value is not None:
            raise self.population.refuse("people", "One number cannot weight the strata.", "Give counts by `year`.")
        self._check_names()
        return self

    def _check_years(self) -> None:
        if self.end is None or self.end == self.start:
            raise self.refuse("end", "There is no end year after the start.", "Give the year of the observed `deaths`.")
        if self.start is None and (self.expected_deaths or not self.targets()):
            raise self.refuse("start", "There is no year to compare with.", "Give `start`, or only `arms` of targets.")
        if self.start is not None and not (self.expected_deaths or self.population.people):
            cure = "Give `population.people` and `deaths` for both years, or `expected_deaths`."
            raise self.refuse("deaths", "The deaths to expect at the start year's rates are not known.", cure)

    def _check_names(self) -> None:
        for name, group in self.patient_groups.items():
            if "." in name or name in self.risk_factors:
                cure = "Use a name with no full stop that no risk factor has."
                raise group.refuse("", f"A patient group cannot be called '{name}'.", cure)
            others = set(self.patient_groups) - {name}
            for other, overlap in group.overlaps.items():
                if other not in others:
                    raise overlap.refuse("", f"There is no other patient group '{other}'.", nearest(other, others))
                if name in self.patient_groups[other].overlaps:
                    problem = f"'{name}' and '{other}' each give up the patients that they share."
                    raise overlap.refuse("", problem, "Keep the overlap in the group with the lower case fatality.")
        taken: set[tuple[str, str]] = set()
        for factor in self.risk_factors.values():
            self._claim(factor.net_of, taken, factor, "net_of")
        if (own := self.arms.get(BASELINE)) and (own.uptake or own.risk_factors):
            raise self.refuse("arms", "The baseline has no targets.", "Rename the arm.")
        for arm in self.arms.values():
            self._claim(arm.uptake, set(), arm, "uptake")
            for name in sorted(set(arm.risk_factors) - set(self.risk_factors)):
                raise arm.refuse("risk_factors", f"There is no risk factor '{name}'.", nearest(name, self.risk_factors))

    def _claim(self, names: Iterable[str], taken: set[tuple[str, str]], owner: Settings, key: str) -> None:
        for name in names:
            if not (found := self.treatments(name)):
                valid = [*self.patient_groups, *(".".join(each) for each in self.treatments())]
                raise owner.refuse(key, f"There is no patient group or treatment '{name}'.", nearest(name, valid))
            if twice := sorted(taken.intersection(found)):
                raise owner.refuse(key, f"'{'.'.join(twice[0])}' is named twice.", "Name each treatment once.")
            taken.update(found)

    def targets(self) -> dict[str, Arm]:
        """The arms other than the baseline."""
        return {name: arm for name, arm in self.arms.items() if name != BASELINE}

    def treatments(self, name: str | None = None) -> list[tuple[str, str]]:
        """Patient groups with their treatments: all, or those that `name` stands for."""
        pairs = [(group, each) for group, patients in self.patient_groups.items() for each in patients.treatments]
        return [pair for pair in pairs if name in (None, pair[0], ".".join(pair))]
