"""The keys under `evaluation`, and the rows and tables that they add to a run."""

from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Literal, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from microsim.decisions.impacts import MEASURES, Outcomes, Society
from microsim.decisions.welfare import ede_health
from microsim.epidemiology.jackknife import standard_error
from microsim.errors import nearest
from microsim.results import Tables
from microsim.results.long import long_table
from microsim.results.summary import Axis, summary_table
from microsim.settings import Settings
from microsim.tables import Table

HEALTH_SERVICE_COSTS = ("healthcare_cost", "primary_care_cost", "intervention_cost")
WIDER_COSTS = ("productivity_cost", "premature_mortality_cost")


class InputSet(Settings):
    """Keys of a scenario that are analysed together."""

    patterns: list[str] = Field(min_length=1, alias="keys")
    """Dotted, as for `--set`. `*` stands for any text, and a key covers all beneath it."""
    best: Literal["highest", "lowest"] | None = None
    """Which group's value a policy could bring everyone to. It adds a levelled-up variant to the gradients."""
    counts: bool = False
    """The tables hold numbers of people, so each group keeps its size when their gradient is ignored."""

    def covers(self, key: str) -> bool:
        return any(fnmatchcase(key, own) or fnmatchcase(key, f"{own}.*") for own in self.patterns)


class Evaluation(Settings):
    """Whether each arm is worth its cost, and who gains."""

    threshold: float = Field(gt=0)
    """The spending that buys one QALY elsewhere."""
    health: Table | None = None
    """Each group's baseline quality-adjusted life expectancy. Without it, inequality is not valued."""
    aversion: float | None = Field(None, ge=0)
    """To inequality in `health`."""
    index: Literal["atkinson", "kolm"] = "atkinson"
    opportunity_shares: Table | None = None
    """Each group's share of the health lost elsewhere. By default, its share of the people."""
    people: Table | None = None
    """Those among whom each group's benefit is shared. By default, the model's population at the start."""
    costs: list[str] | None = Field(None, min_length=1)
    """The model's costs that count. By default, those of health care, primary care and interventions."""
    inputs: dict[str, InputSet] = Field(default_factory=dict)
    """Named sets of keys, for `microsim gradients` and `microsim voi`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.health is not None and self.aversion is None:
            raise self.refuse("health", "Inequality cannot be valued without `aversion`.", "Add it, such as 10.95.")
        if self.health is None and self.aversion:
            raise self.refuse("aversion", "Inequality cannot be valued without `health`.", "Add it, by group.")
        if "all" in self.inputs:
            raise self.refuse("inputs", "The name 'all' is taken.", "Choose another.")
        return self

    def headline(self) -> list[str]:
        """The measures to print after a run."""
        return ["total_cost", *MEASURES]

    def counted_costs(self, available: Collection[str]) -> list[str]:
        """Which of the model's costs count."""
        for name in self.costs or ():
            if name not in available:
                raise self.refuse("costs", f"This run has no cost '{name}'.", nearest(name, available))
        if not self.costs and (unknown := [it for it in available if it not in (*HEALTH_SERVICE_COSTS, *WIDER_COSTS)]):
            cure = f"List under `costs` those that do, from: {', '.join(available)}."
            raise self.refuse("", f"It is not said whether '{unknown[0]}' counts.", cure)
        return [name for name in available if name in (self.costs or HEALTH_SERVICE_COSTS)]

    def society(self, groups: Sequence[str], people: ArrayLike) -> Society:
        """Read and check the tables, given the model's groups and the people in each."""
        axes = {"group": groups}
        sizes = np.asarray(self.people.grid(axes, additive=["group"]).values if self.people else people, np.float64)
        if self.people and (empty := (sizes == 0) & (np.asarray(people) > 0)).any():
            problem = f"Group {groups[int(empty.argmax())]} has no people here, but has some in the model."
            raise self.refuse("people", problem, "Correct it, or remove the key.")
        shares = sizes
        if self.opportunity_shares:
            shares = self.opportunity_shares.grid(axes, high=1, additive=["group"]).values
            if abs(shares.sum() - 1) > 0.0101:  # published shares are rounded to whole percentages
                raise self.refuse("opportunity_shares", f"They sum to {shares.sum():g}.", "Make them sum to 1.")
            shares = shares * (sizes > 0)  # a local area may lack a group
        if not shares.any():
            raise self.refuse("", "No one bears the opportunity cost.", "Give it to a group that has people.")
        health = self.health.grid(axes, low=1e-9).values if self.health else None
        return Society(sizes, health, shares / shares.sum(), self.threshold, self.aversion or 0.0, self.index)

    def extend(self, tables: Tables, area: str, people: Mapping[str, float]) -> Tables:
        """The tables with one area's evaluation added, given the people in each group at the start.

        QALYs and costs come from `batches` (`measure`, `value`) if there is one, and else from `economics` (`item`,
        `discounted`). Either needs the columns `arm` and `group`. Costs are the items whose names end in `_cost`.
        """
        source, item, value = ("batches", "measure", "value")
        if source not in tables:
            source, item, value = ("economics", "item", "discounted")
        rows = tables.get(source, pl.DataFrame(schema={item: pl.String}))
        if "area" in rows.columns:
            if area not in (areas := rows["area"].unique().to_list()):
                raise self.refuse("", f"There is no area '{area}' to evaluate.", nearest(area, areas))
            rows = rows.filter(area=area)
        items = rows[item].unique(maintain_order=True).to_list()
        if "qalys" not in items:
            raise self.refuse("", "This run yields no QALYs to evaluate.", "Remove `evaluation`.")
        costs = self.counted_costs([name for name in items if name.endswith("_cost")])
        rows = rows.filter(pl.col(item).is_in(["qalys", *costs])).with_columns(
            qalys=pl.col(value) * (pl.col(item) == "qalys"), cost=pl.col(value) * (pl.col(item) != "qalys")
        )
        units = tables["summary"].filter(pl.col("measure").is_in(costs))["unit"]
        society = self.society(list(people), list(people.values()))
        added = self.tables(area, Outcomes.from_rows(rows, list(people)), society, units[0] if len(units) else "")
        return tables | {name: pl.concat([tables[name], it]) if name in tables else it for name, it in added.items()}

    def tables(
        self,
        area: str,
        outcomes: Outcomes,
        society: Society,
        money: str,
        leading: Sequence[Axis] = (),
    ) -> Tables:
        """The rows to add to `summary`, the table `evaluation` and, if there are several batches, its parts.

        `leading` labels any axes of the outcomes between batch and arm, such as draws.
        """
        qalys, costs = outcomes.replicates()
        benefits, spent, everyone = society.benefits(qalys, costs), costs.sum(axis=-1), society.people.sum()
        gains = {"total_cost": spent - spent[..., :1], **society.impacts(benefits)}
        starts, units = {"total_cost": spent[0, ..., :1]}, {"total_cost": money}
        if society.health is not None:
            level = ede_health(society.health, society.people, society.aversion, index=society.index)
            gains["ede_health_per_person"] = gains["ede_health"] / everyone
            starts |= {"ede_health": level * everyone, "ede_health_per_person": level}
        differences = np.stack(list(gains.values()), axis=-1)
        arm = {"arm": outcomes.arms, "area": [area] * len(outcomes.arms)}
        group = {"group": outcomes.groups}
        summary = summary_table(
            [*leading, arm],
            {name: units.get(name, "QALYs") for name in gains},
            np.stack([gain[0] + starts.get(name, 0) for name, gain in gains.items()], axis=-1),
            differences[0],
            standard_error(differences),
        )
        columns = {
            "people": society.people,
            "health": np.nan if society.health is None else society.health,
            "opportunity_share": society.opportunity_shares,
            "qalys": qalys[0],
            "cost": costs[0],
            "net_health_benefit": benefits[0],
            "threshold": society.threshold,
            "aversion": society.aversion,
        }
        values = {name: np.broadcast_to(each, benefits[0].shape) for name, each in columns.items()}
        tables = {
            "summary": summary,
            "evaluation": long_table([*leading, arm, group, {"index": [society.index]}], values),
        }
        if len(outcomes.qalys) > 1:
            parts = {"qalys": outcomes.qalys, "cost": outcomes.costs}
            tables["evaluation_batches"] = long_table(
                [{"batch": range(len(outcomes.qalys))}, *leading, arm, group], parts
            )
        return tables
