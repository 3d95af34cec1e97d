"""The action that runs an intervention file, as the cohort model does, on simulated people."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field, PrivateAttr

from microsim.engine.arrays import Array
from microsim.errors import nearest
from microsim.interventions import Intervention, Reader, read_evidence, split_rate
from microsim.models.individual.policies.policy import Context, Scheduled, Where
from microsim.processes.actions.action import Action
from microsim.processes.actions.interventions import Allocation, Evidence
from microsim.processes.transitions.hazards import ALL_CAUSES
from microsim.tables import AGES

ADULT = 16


class FromFile(Scheduled):
    """One of the scenario's `interventions`, by `name`."""

    key = "intervention"
    where: Where = Field(default_factory=Where)
    """Whom it covers. By default, those aged 16 and over."""
    exposed: Where | None = None
    """Who has the exposure, if the run models it, such as `{smoking: current}`."""
    event: str | None = "hospital_stays"
    """The run's event that counts hospital stays."""

    _plan: Intervention = PrivateAttr()

    def bind(self, interventions: Mapping[str, Intervention]) -> None:
        if self.name is None or self.name not in interventions:
            cure = f"{nearest(self.name or '', interventions)} List every one that you use under `interventions`."
            raise self.refuse("name", f"The scenario has no intervention '{self.name or ''}'.", cure)
        self._plan = interventions[self.name]

    def build(self, name: str, context: Context) -> Action | None:
        plan, condition, groups = self._plan, self.where.condition(context), context.strata.groups
        if not plan.cap:
            raise plan.refuse("cap", "A person cannot be treated twice.", "Remove this, or use `model: cohort`.")
        if "age" not in self.where.model_fields_set:
            condition = replace(condition, ages=(ADULT, condition.ages[1]))
        if plan.targeting.startswith("most_deprived") and set(groups) != set(context.all_groups):
            cure = "Give it every group, with counts of 0, or use `where: {group: ...}`."
            raise plan.refuse("targeting", f"{context.area} lacks some groups, so its fifths are unclear.", cure)
        youngest = min(condition.ages[0], AGES - 1)
        named = list(groups) if set(groups) == set(context.all_groups) else list(context.all_groups)
        evidence = read_evidence(plan, Reader(range(youngest, AGES), named))

        def by_cell(values: Array) -> Array:
            values = values[..., [named.index(group) for group in groups]]
            values = values.reshape(*values.shape[:-2], context.strata.cells)
            return np.take(values, np.maximum(np.arange(AGES) - youngest, 0), axis=-2)

        years = self.years(context)
        years = range(max(years.start, context.strata.years.start), min(years.stop, context.strata.years.stop))
        # As in the cohort model, a year's mortality has the ratio of its middle, and its stays that of its start.
        hazards = (ALL_CAUSES, 1.5), (self._event(context) if evidence.stays_known else None, 1.0)
        ratios = {}
        for (hazard, first), curve, risk in zip(hazards, evidence.effects, evidence.exposure_ratios, strict=True):
            if hazard is not None:
                ratio = curve.at(first + np.arange(len(years), dtype=float))
                if self.exposed is None:
                    ratio = self._at_average_risk(ratio, split_rate(evidence.prevalence, risk)[1])
                ratios[hazard] = by_cell(ratio)
        portion = self.where.portion(context)
        if not portion or not years or plan.is_already_in(context.area):
            return None
        if plan.places() or plan.yearly_cost or plan.setup_cost:
            self.check_sharing(self.where, context)
        exposed = self.exposed.condition(context) if self.exposed else None
        step = Allocation(plan, years.start, exposed, by_cell(evidence.prevalence), by_cell(evidence.eligible), portion)
        effect = Evidence(plan, years.start, ratios)
        return Action(name=name, years=years, condition=condition, steps=[step], effect=effect, cost=plan.cost)

    def _event(self, context: Context) -> str | None:
        if self.event is None or self.event in context.events:
            return self.event
        if context.events or "event" in self.model_fields_set:
            cure = "Name the event that counts stays with `event`, or give `event: null`."
            raise self.refuse("event", f"This run has no event '{self.event}'.", cure)
        return None

    def _at_average_risk(self, ratio: Array, exposed_risk: Array) -> Array:
        """The ratio that takes as much off an average person's rate as `ratio` takes off an exposed person's."""
        equivalent = 1 + (ratio - 1) * exposed_risk
        if (equivalent < 0).any():
            cure = "Add the risk factor to the run, and say who has it with `exposed`."
            raise self.refuse("", "The exposed would gain more than an average person's whole risk.", cure)
        return np.asarray(equivalent)
