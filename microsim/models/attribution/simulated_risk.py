"""The relative risks that a run of the individual model used, in the age bands of its output.

The keys read here are those of its resolved scenario.yaml, which that model has already validated.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from microsim.epidemiology.arrays import Floats, ratio
from microsim.models.attribution.bands import BandedStrata
from microsim.models.relative_risk import Decay, RelativeRisk
from microsim.tables import AGES, Table

_YEARS_SINCE = range(AGES)
_AGES_OF_OPEN_BAND = 10


class SimulatedRisk:
    """One cause's effect on one disease. Results are band × sex × group."""

    def __init__(self, risk: Mapping[str, Any], factor: Mapping[str, Any] | None, strata: BandedStrata) -> None:
        self.risk = RelativeRisk.model_validate({key: risk[key] for key in risk if key in RelativeRisk.model_fields})
        self.table, self.factor, self.strata = self.risk.relative_risk, factor or {}, strata
        self.continuous = self.factor.get("kind") == "continuous"

    def _by_age(self, table: Table, more: Mapping[str, range | Sequence[str]] | None = None, **limits: Any) -> Floats:
        axes = {**(more or {}), "age": self.strata.ages, **self.strata.cell_axes}
        return table.grid(axes, **limits).values

    def _banded(self, values: Floats) -> Floats:
        """The mean over each band's ages. Few of an open band's people are far past its first."""
        edges = self.strata.edges
        ends = [*edges[1:-1], edges[-2] + _AGES_OF_OPEN_BAND if len(edges) > 2 else AGES]
        return np.stack([values[..., a:b, :, :].mean(axis=-3) for a, b in zip(edges[:-1], ends, strict=True)], axis=-3)

    def of_disease(self) -> Floats:
        return self._banded(self._by_age(self.table))

    def of_level(self, level: str) -> Floats:
        former, decay = self.factor.get("former"), self.risk.decay
        if former and decay and level == former["level"]:
            unexposed = self._given(self.factor["levels"][0])
            excess = self._given(former["of"]) - unexposed
            return self._banded(unexposed + excess * self._left(Table.model_validate(former["years_since"]), decay))
        return self._banded(self._given(level))

    def _given(self, level: str) -> Floats:
        ones = np.ones((AGES, len(self.strata.sexes), len(self.strata.groups)))
        if (labels := self.table.labels("level")) is None:
            former = self.factor.get("former")
            exposed = level == former["of"] if former else level != self.factor["levels"][0]
            return self._by_age(self.table) if exposed else ones
        ratios = dict(zip(map(str.casefold, labels), self._by_age(self.table, {"level": labels}), strict=True))
        return np.asarray(ratios.get(level.casefold(), ones))

    def _left(self, years_since: Table, decay: Decay) -> Floats:
        """The mean share of their excess risk that the formerly exposed keep, at the start's times since quitting."""
        if years_since.value is not None:
            shares = (np.array(_YEARS_SINCE) == round(years_since.value)).astype(np.float64)[:, None, None, None]
        else:
            shares = self._by_age(years_since, {"years_since": _YEARS_SINCE}, additive=["years_since"], fill=0)
        left = decay.left(np.array(_YEARS_SINCE)).T[:, :, None, None]
        return ratio((shares * left).sum(axis=0), shares.sum(axis=0), 0.0)

    def of_dose(self, doses: Floats) -> Floats:
        """At each of `doses`, by year × band × sex × group."""
        if self.table.labels("dose") is None:
            return self.risk.log_linear(self._banded(self._by_age(self.table)), doses, self.factor["reference"])
        labels, points = self.risk.doses()
        ratios = self._banded(self._by_age(self.table, {"dose": labels}))
        weights = [np.interp(doses, points, own) for own in np.eye(len(points))]
        return np.asarray(sum(weight * each for weight, each in zip(weights, ratios, strict=True)))
