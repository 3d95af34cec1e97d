"""From each arm's QALYs and costs by group to net health benefit, equally distributed equivalent health and equity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import polars as pl

from microsim.decisions.welfare import inequality_impact, net_health_benefit
from microsim.epidemiology import jackknife
from microsim.epidemiology.arrays import Floats, ratio
from microsim.errors import InputError
from microsim.results.summary import BASELINE

MEASURES = ("net_health_benefit", "ede_health", "inequality_impact")


@dataclass(frozen=True)
class Outcomes:
    """One area's discounted totals, each batch × arm × group. A model with no Monte Carlo error has one batch."""

    arms: Sequence[str]
    """The baseline comes first."""
    groups: Sequence[str]
    qalys: Floats
    costs: Floats

    @classmethod
    def from_rows(cls, rows: pl.DataFrame, groups: Sequence[str], batch: str = "batch") -> Self:
        """From the columns `arm`, `group`, `qalys`, `cost` and, if there is one, `batch`. Like rows are added up."""
        arms = sorted(rows["arm"].unique(maintain_order=True), key=lambda arm: arm != BASELINE)
        batches = np.zeros(rows.height, int)
        if batch in rows.columns:
            batches = np.unique(rows[batch].to_numpy(), return_inverse=True)[1]
        arm, group = (
            rows[key].cast(pl.Enum(labels)).to_physical().to_numpy()
            for key, labels in (("arm", arms), ("group", groups))
        )
        qalys, costs = np.zeros((2, batches.max() + 1, len(arms), len(groups)))
        np.add.at(qalys, (batches, arm, group), rows["qalys"].to_numpy())
        np.add.at(costs, (batches, arm, group), rows["cost"].to_numpy())
        return cls(arms, groups, qalys, costs)

    def replicates(self) -> tuple[Floats, Floats]:
        """QALYs and costs from all the batches and then, for the jackknife, from all but each."""
        return jackknife.replicates(self.qalys), jackknife.replicates(self.costs)


@dataclass(frozen=True)
class Society:
    """The groups among whom health is shared, and how its spread is valued (York research paper 184, section 3.1)."""

    people: Floats
    health: Floats | None
    opportunity_shares: Floats
    threshold: float
    aversion: float
    index: Literal["atkinson", "kolm"]

    def benefits(self, qalys: Floats, costs: Floats) -> Floats:
        """Each group's net health benefit over the first arm, in QALYs. All three are ... × arm × group."""
        gained, spent = qalys - qalys[..., :1, :], (costs - costs[..., :1, :]).sum(axis=-1)
        return net_health_benefit(spent, gained, self.threshold, self.opportunity_shares)

    def impacts(self, benefits: Floats) -> dict[str, Floats]:
        """The gain in each of `MEASURES`, in QALYs for the whole population. Without `health`, only the first."""
        net = benefits.sum(axis=-1)
        if self.health is None:
            return {MEASURES[0]: net}
        if self.index == "atkinson" and (ruined := benefits + self.health * self.people < 0).any():
            loss = -ratio(benefits, self.people)[ruined].min()
            problem = (
                f"At a threshold of {self.threshold:g}, an arm costs a group's people more QALYs than their baseline "
                f"`health` ({loss:,.4g} each), where Atkinson's index is undefined."
            )
            raise InputError(problem, "Check the threshold, the costs and the number of `people`, or use Kolm's index.")
        equity = inequality_impact(self.health, benefits, self.people, self.aversion, index=self.index)
        return dict(zip(MEASURES, (net, net + equity, np.asarray(equity)), strict=True))
