"""A relative risk, checked against its cause and made into the engine's look-up table."""

from collections.abc import Mapping, Sequence

import numpy as np

from microsim.engine.arrays import Array
from microsim.errors import nearest
from microsim.models.individual.strata import Strata
from microsim.models.relative_risk import RelativeRisk
from microsim.processes.factors import CODES, Factor
from microsim.processes.hazards import DURATIONS
from microsim.processes.ranks import ContinuousFactor
from microsim.processes.risks import CURVE, DISEASE, KNOT_BITS, KNOTS, LEVELS, Link
from microsim.processes.transitions import TransitionFactor
from microsim.tables import AGES

CURVE_TOLERANCE = 0.01


class Risk(RelativeRisk):
    """The effect of one cause: a risk factor, or another disease."""

    def _only(self, allowed: Sequence[str], cause: str) -> None:
        for key in ("decay", "per", "above", "up_to"):
            if key not in allowed and getattr(self, key) is not None:
                raise self.refuse(key, f"`{key}` does not apply to {cause}.", "Remove it.")

    def from_disease(self, row: int, strata: Strata) -> Link:
        self._only((), "a disease")
        ratio = strata.timeless(self.relative_risk)
        return self._link(DISEASE, row, np.stack([np.ones_like(ratio), ratio], axis=-1))

    def from_factor(self, factor: Factor, strata: Strata) -> Link:
        if isinstance(factor, ContinuousFactor):
            return self._curve(factor, strata)
        counts_years = isinstance(factor, TransitionFactor) and factor.exposed is not None
        self._only(("decay",) if counts_years else (), f"'{factor.name}'")
        given = self._by_level(factor, strata)
        ratios = np.ones((AGES, strata.cells, factor.edges[-1]))
        for number, ratio in given.items():
            ratios[:, :, factor.edges[number] : factor.edges[number + 1]] = ratio[:, :, None]
        if self.decay and isinstance(factor, TransitionFactor):
            former = len(factor.levels) - 1
            if former in given:
                problem = f"'{factor.levels[former]}' has both a relative risk and a decay."
                raise self.refuse("decay", problem, "Keep one of them.")
            runs, years = np.divmod(np.arange(factor.edges[-1] - former), DURATIONS)
            unexposed, on_leaving = ratios[:, :, :1], ratios[:, :, np.array(factor.origins)[runs]]
            ratios[:, :, former:] = unexposed + (on_leaving - unexposed) * self.decay.left(years)[:, None]
        return self._link(LEVELS, factor.row, ratios)

    def _by_level(self, factor: Factor, strata: Strata) -> Mapping[int, Array]:
        table, known = self.relative_risk, [level.casefold() for level in factor.levels]
        labels = table.labels("level")
        if labels is None:
            exposed = factor.exposed if isinstance(factor, TransitionFactor) else None
            return dict.fromkeys([exposed] if exposed else range(1, len(known)), strata.timeless(table))
        for label in labels:
            if label.casefold() not in known:
                raise self.refuse("relative_risk", f"'{factor.name}' has no level '{label}'.", nearest(label, known))
        ratios = strata.timeless(table, level=labels)
        return {known.index(label.casefold()): ratios[:, n] for n, label in enumerate(labels)}

    def _curve(self, factor: ContinuousFactor, strata: Strata) -> Link:
        knots = factor.low + factor.step_size * (np.arange(KNOTS) << KNOT_BITS)
        usual = usual_values(factor)
        labels, values = self.relative_risk.labels("dose"), np.append(knots, usual)
        ratios, which = self._joined(values, strata) if labels else self._log_linear(factor, values, strata)
        curves, exact = ratios[:, :KNOTS], ratios[:, KNOTS:]
        if curves.max() > 1e6:
            problem = f"The relative risk reaches {curves.max():.3g} within the range of '{factor.name}'."
            raise self.refuse("relative_risk", problem, "Check `per`, or level it off with `up_to`.")
        held = np.array([np.interp(usual, knots, curve) for curve in curves])
        if (np.abs(held - exact).sum(axis=1) > CURVE_TOLERANCE * exact.sum(axis=1)).any():
            problem = f"The curve is held at steps of {knots[1] - knots[0]:.3g}, too coarse to follow its bends."
            raise self.refuse("relative_risk", problem, f"Narrow the `range` of '{factor.name}', or soften the bends.")
        return Link(CURVE, factor.row, self.lags(), curves, which)

    def _log_linear(self, factor: ContinuousFactor, values: Array, strata: Strata) -> tuple[Array, Array]:
        self._only(("per", "above", "up_to"), f"'{factor.name}'")
        if self.per is None:
            problem = f"'{factor.name}' is continuous, so one ratio is not enough."
            raise self.refuse("relative_risk", problem, "Add `per`, or give a curve with a `dose` column.")
        if factor.protective and self.above is None:
            problem = f"The effect would start at the reference, so too little '{factor.name}' would carry no risk."
            raise self.refuse("", problem, f"Add `above: {factor.low:g}` and `up_to: {factor.reference:g}`.")
        above = factor.reference if self.above is None else self.above
        if self.up_to is not None and self.up_to <= above:
            raise self.refuse("up_to", f"It is not above {above:g}, where the effect starts.", "Raise it.")
        ratios, which = _distinct(strata.timeless(self.relative_risk)[:, :, None])
        with np.errstate(over="ignore"):
            return self.log_linear(ratios, values, factor.reference), which

    def _joined(self, values: Array, strata: Strata) -> tuple[Array, Array]:
        self._only((), "a curve")
        labels, doses = self.doses()
        ratios, which = _distinct(strata.timeless(self.relative_risk, dose=labels).transpose(0, 2, 1))
        return np.array([np.interp(values, doses, each) for each in ratios]), which

    def _link(self, kind: int, row: int, ratios: Array) -> Link:
        return Link(kind, row, self.lags(), *_distinct(ratios))


def usual_values(factor: ContinuousFactor, sds: float = 2) -> Array:
    """An even grid over the values that most people have."""
    mean, sd = factor.moments[0, ..., 0], factor.moments[0, ..., 1]
    highest = factor.low + factor.step_size * (CODES - 1)
    return np.linspace(max((mean - sds * sd).min(), factor.low), min((mean + sds * sd).max(), highest), 200)


def _distinct(values: Array) -> tuple[Array, Array]:
    """The distinct rows of age × cell × n, and which of them each age and cell has. Few rows stay in cache."""
    numbers: dict[bytes, int] = {}
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
    return rows[np.unique(which, return_index=True)[1]], which.reshape(values.shape[:-1])
