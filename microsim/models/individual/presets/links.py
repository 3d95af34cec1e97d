"""A relative risk, checked against its cause and made into the engine's look-up table."""

from collections.abc import Mapping, Sequence

import numpy as np

from microsim.engine.arrays import Array
from microsim.errors import nearest
from microsim.models.individual.plan.strata import Strata
from microsim.models.relative_risk import RelativeRisk
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.hazards import DURATIONS
from microsim.processes.transitions.risks import CURVE, DISEASE, KNOT_BITS, KNOTS, LEVELS, Link
from microsim.tables import AGES

CURVE_TOLERANCE = 0.01


def _only(risk: RelativeRisk, allowed: Sequence[str], cause: str) -> None:
    for key in ("decay", "per", "above", "up_to"):
        if key not in allowed and getattr(risk, key) is not None:
            raise risk.refuse(key, f"`{key}` does not apply to {cause}.", "Remove it.")


def link_from_disease(risk: RelativeRisk, name: str, row: int, strata: Strata) -> Link:
    _only(risk, (), "a disease")
    ratio = strata.timeless(risk.relative_risk)
    return Link(name, DISEASE, row, risk.lags(), *_distinct(np.stack([np.ones_like(ratio), ratio], axis=-1)))


def link_from_factor(risk: RelativeRisk, factor: Factor, strata: Strata) -> Link:
    if isinstance(factor, ContinuousFactor):
        return _curve(risk, factor, strata)
    counts_years = isinstance(factor, TransitionFactor) and factor.exposed is not None
    _only(risk, ("decay",) if counts_years else (), f"'{factor.name}'")
    given = _by_level(risk, factor, strata)
    ratios = np.ones((AGES, strata.cells, factor.edges[-1]))
    for number, ratio in given.items():
        ratios[:, :, factor.edges[number] : factor.edges[number + 1]] = ratio[:, :, None]
    if risk.decay and isinstance(factor, TransitionFactor):
        former = len(factor.levels) - 1
        if former in given:
            problem = f"'{factor.levels[former]}' has both a relative risk and a decay."
            raise risk.refuse("decay", problem, "Keep one of them.")
        runs, years = np.divmod(np.arange(factor.edges[-1] - former), DURATIONS)
        unexposed, on_leaving = ratios[:, :, :1], ratios[:, :, np.array(factor.origins)[runs]]
        ratios[:, :, former:] = unexposed + (on_leaving - unexposed) * risk.decay.left(years)[:, None]
    return Link(factor.name, LEVELS, factor.row, risk.lags(), *_distinct(ratios))


def _by_level(risk: RelativeRisk, factor: Factor, strata: Strata) -> Mapping[int, Array]:
    table, known = risk.relative_risk, [level.casefold() for level in factor.levels]
    labels = table.labels("level")
    if labels is None:
        exposed = factor.exposed if isinstance(factor, TransitionFactor) else None
        return dict.fromkeys([exposed] if exposed else range(1, len(known)), strata.timeless(table))
    for label in labels:
        if label.casefold() not in known:
            raise risk.refuse("relative_risk", f"'{factor.name}' has no level '{label}'.", nearest(label, known))
    ratios = strata.timeless(table, level=labels)
    return {known.index(label.casefold()): ratios[:, n] for n, label in enumerate(labels)}


def _curve(risk: RelativeRisk, factor: ContinuousFactor, strata: Strata) -> Link:
    knots = factor.value_of(np.arange(KNOTS) << KNOT_BITS)
    usual = usual_values(factor)
    labels, values = risk.relative_risk.labels("dose"), np.append(knots, usual)
    ratios, which = _joined(risk, values, strata) if labels else _log_linear(risk, factor, values, strata)
    curves, exact = ratios[:, :KNOTS], ratios[:, KNOTS:]
    if curves.max() > 1e6:
        problem = f"The relative risk reaches {curves.max():.3g} within the range of '{factor.name}'."
        raise risk.refuse("relative_risk", problem, "Check `per`, or level it off with `up_to`.")
    held = np.array([np.interp(usual, knots, curve) for curve in curves])
    if (np.abs(held - exact).sum(axis=1) > CURVE_TOLERANCE * exact.sum(axis=1)).any():
        problem = f"The curve is held at steps of {knots[1] - knots[0]:.3g}, too coarse to follow its bends."
        raise risk.refuse("relative_risk", problem, f"Narrow the `range` of '{factor.name}', or soften the bends.")
    return Link(factor.name, CURVE, factor.row, risk.lags(), curves, which)


def _log_linear(risk: RelativeRisk, factor: ContinuousFactor, values: Array, strata: Strata) -> tuple[Array, Array]:
    _only(risk, ("per", "above", "up_to"), f"'{factor.name}'")
    if risk.per is None:
        problem = f"'{factor.name}' is continuous, so one ratio is not enough."
        raise risk.refuse("relative_risk", problem, "Add `per`, or give a curve with a `dose` column.")
    if factor.protective and risk.above is None:
        problem = f"The effect would start at the reference, so too little '{factor.name}' would carry no risk."
        raise risk.refuse("", problem, f"Add `above: {factor.low:g}` and `up_to: {factor.reference:g}`.")
    above = factor.reference if risk.above is None else risk.above
    if risk.up_to is not None and risk.up_to <= above:
        raise risk.refuse("up_to", f"It is not above {above:g}, where the effect starts.", "Raise it.")
    ratios, which = _distinct(strata.timeless(risk.relative_risk)[:, :, None])
    with np.errstate(over="ignore"):
        return risk.log_linear(ratios, values, factor.reference), which


def _joined(risk: RelativeRisk, values: Array, strata: Strata) -> tuple[Array, Array]:
    _only(risk, (), "a curve")
    labels, doses = risk.doses()
    ratios, which = _distinct(strata.timeless(risk.relative_risk, dose=labels).transpose(0, 2, 1))
    return np.array([np.interp(values, doses, each) for each in ratios]), which


def usual_values(factor: ContinuousFactor, sds: float = 2) -> Array:
    """An even grid over the values that most people have."""
    mean, sd = factor.moments[0, ..., 0], factor.moments[0, ..., 1]
    highest = factor.value_of(CODES - 1)
    return np.linspace(max((mean - sds * sd).min(), factor.low), min((mean + sds * sd).max(), highest), 200)


def _distinct(values: Array) -> tuple[Array, Array]:
    """The distinct rows of age × cell × n, and which of them each age and cell has. Few rows stay in cache."""
    numbers: dict[bytes, int] = {}
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
    return rows[np.unique(which, return_index=True)[1]], which.reshape(values.shape[:-1])
