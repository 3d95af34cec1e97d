"""The keys of a scenario with `model: individual`."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from microsim.decisions.evaluation import Evaluation
from microsim.engine.arrays import Array
from microsim.errors import nearest
from microsim.interventions import Intervention
from microsim.models import Model
from microsim.models.individual.policies.arms import Entry, named
from microsim.models.individual.policies.intervention import FromFile
from microsim.models.individual.policies.policy import Scheduled, demand
from microsim.models.individual.spec.disease import Disease, Event
from microsim.models.individual.spec.economics import Economics
from microsim.models.individual.spec.population import Population
from microsim.models.individual.spec.risk_factor import RiskFactor
from microsim.models.keys import OutputBands, one_of
from microsim.processes.transitions.hazards import ALL_CAUSES, EMIGRATION, FERTILITY, OTHER_CAUSES
from microsim.results.summary import BASELINE

_RESERVED = {"age", "sex", "group", "area", "children", "births_to_mothers"}


class Inputs(Model):
    bundles: ClassVar[Mapping[str, str]] = {
        "population": "populations",
        "populations.*": "populations",
        "risk_factors.*": "populations/risk_factors",
        "diseases.*": "diseases",
        "events.*": "diseases",
        "economics": "populations/economics",
        "interventions.*": "interventions",
    }

    population: Population | None = None
    populations: dict[str, Population] | None = Field(None, min_length=1, max_length=1000)
    """Several that do not overlap, in place of `population`."""
    start: int | None = Field(None, ge=0, le=3000)
    """By default, the population's year."""
    years: int = Field(ge=1, le=200)
    people: Annotated[int, Field(ge=1, le=2 * 10**9)] | Literal["all"] = "all"
    """How many to simulate. Results are scaled to the population."""
    closed: bool = False
    """Follow the starting people alone, with no births or migration."""
    mode: Literal["sampled", "expected"] = "sampled"
    """`expected` carries survival and diseases as probabilities, which leaves far less noise."""
    drawn: list[str] = Field(default_factory=list)
    """Diseases that the expected mode must draw, so that an arm can choose people by them."""
    risk_factors: dict[str, RiskFactor] = Field(default_factory=dict, max_length=50)
    correlations: dict[str, dict[str, Annotated[float, Field(gt=-1, lt=1)]]] = Field(default_factory=dict)
    """Spearman's, between pairs of factors in which people keep their rank."""
    diseases: dict[str, Disease] = Field(default_factory=dict, max_length=200)
    events: dict[str, Event] = Field(default_factory=dict, max_length=100)
    economics: Economics | None = None
    evaluation: Evaluation | None = None
    interventions: dict[str, Intervention] = Field(default_factory=dict, max_length=200)
    """Files of effects on all-cause mortality and hospital stays, which an arm runs with `intervention`."""
    arms: dict[str, list[Entry]] = Field(default_factory=dict, max_length=200)
    """`baseline` always runs. An empty list changes nothing."""
    usual_care: list[Entry] = Field(default_factory=list)
    """Policies that the inputs already reflect. They are in all arms, and calibration sees them."""
    every_arm: list[Entry] = Field(default_factory=list)
    """Actions in all arms, the baseline included. Calibration does not see them."""
    age_bands: OutputBands = Field(default_factory=lambda: list(range(0, 91, 5)))
    """The first ages of the output's bands."""
    histories: int = Field(0, ge=0, le=100_000)
    """How many people's life events to write."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, ("population", "populations"))
        if self.arms.get(BASELINE):
            raise self.refuse("arms", "The baseline has no policies of its own.", "Rename it, or use `every_arm`.")
        if self.evaluation and not self.economics:
            raise self.refuse(
                "evaluation", "There are no QALYs or costs to evaluate.", "Add `economics`, or remove this."
            )
        if self.histories and self.mode == "expected":
            problem = "No one has a life history in the expected mode, where no one dies by chance."
            raise self.refuse("histories", problem, "Use `mode: sampled`.")
        for name in self.drawn:
            demand(self, "drawn", name, list(self.diseases), "disease")
        for entry in (entry for entries in (self.every_arm, *self.arms.values()) for entry in entries):
            if isinstance(settings := entry.chosen[1], FromFile):
                settings.bind(self.interventions)
        seen = _RESERVED | {ALL_CAUSES, OTHER_CAUSES, FERTILITY, EMIGRATION}
        for key in ("risk_factors", "diseases", "events"):
            for name, item in getattr(self, key).items():
                if name in seen or name.startswith("_"):
                    raise self.refuse(key, f"The name '{name}' is taken.", "Choose another.")
                if "." in name:
                    raise self.refuse(key, f"The name '{name}' has a dot, which divides keys.", "Leave it out.")
                seen.add(name)
                item.name = name
        return self

    def policies(self, arm: str) -> dict[str, Scheduled]:
        """Those that an arm has beyond usual care, by name."""
        found = named([*self.usual_care, *self.every_arm, *self.arms.get(arm, ())])
        return dict(list(found.items())[len(self.usual_care) :])

    def areas(self) -> dict[str, Population]:
        return {self.population.name: self.population} if self.population else self.populations or {}

    def calendar(self) -> range:
        known = [population.year for population in self.areas().values() if population.year is not None]
        if self.start is None and not known:
            raise self.refuse("start", "The first year is not known.", "Give `start`, or the population's `year`.")
        first = min(known) if self.start is None else self.start
        if len(known) == len(self.areas()) and first != min(known):
            cure = f"Start in {min(known)}, or give the population that year's `people` and `year`."
            raise self.refuse("start", f"The run starts in {first}, but its people are those of {min(known)}.", cure)
        return range(first, first + self.years)

    def years_of(self, population: Population) -> range:
        run = self.calendar()
        first = run.start if population.year is None else population.year
        years = range(first, run.stop if population.stop is None else min(population.stop + 1, run.stop))
        if not years or first < run.start:
            problem = f"This population's years are outside the run's, {run.start} to {run[-1]}."
            raise population.refuse("year", problem, "Correct its `year` or `stop`, or run for more years.")
        return years

    def copula(self, used: Collection[str]) -> tuple[list[str], Array]:
        """The correlated factors, and the Cholesky factor of their normal scores' correlation.

        A factor's ranks depend on those before it, so the `used` come first.
        """
        pairs = [(a, b, value) for a, others in self.correlations.items() for b, value in others.items()]
        names = sorted({name for a, b, _ in pairs for name in (a, b)}, key=lambda name: (name not in used, name))
        ranked = [name for name, factor in self.risk_factors.items() if factor.kind != "transitions"]
        for name in names:
            if name not in ranked:
                problem = f"'{name}' is not a ranked or continuous factor of this run."
                raise self.refuse("correlations", problem, nearest(name, ranked))
        matrix = np.eye(len(names))
        for a, b, value in pairs:
            i, j = names.index(a), names.index(b)
            if matrix[i, j]:
                raise self.refuse("correlations", f"'{a}' and '{b}' are paired already.", "Give each pair once.")
            matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * value / 6)
        tied = np.count_nonzero(matrix, axis=0) > 1
        try:
            return [name for name, it in zip(names, tied, strict=True) if it], np.linalg.cholesky(matrix[tied][:, tied])
        except np.linalg.LinAlgError:
            raise self.refuse("correlations", "They cannot all be true at once.", "Make them weaker.") from None
