"""Relative risks that are likely to be slips, and that nothing in the results would give away."""

from collections.abc import Iterator

import numpy as np

from microsim.engine.arrays import Array
from microsim.models.individual.presets.links import usual_values
from microsim.models.relative_risk import RelativeRisk
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.levels import TransitionFactor
from microsim.processes.attributes.ranks import ContinuousFactor
from microsim.processes.transitions.risks import KNOT_BITS, Link

STRONGEST = 200
"""Heavy smoking multiplies the risk of lung cancer by well under half of this."""
FURTHEST_REFERENCE = 10


def risk_doubts(risk: RelativeRisk, link: Link, factor: Factor | None, people: Array) -> Iterator[str]:
    usual = link.ratios
    if isinstance(factor, ContinuousFactor):
        usual = _at(link, factor, usual_values(factor))
        yield from _flat_where_people_are(risk, link, factor, people)
    elif isinstance(factor, TransitionFactor):
        yield from _former_from_elsewhere(risk, link, factor)
    yield from _implausible(risk, usual, link.ratios)


def _at(link: Link, factor: ContinuousFactor, values: Array) -> Array:
    """Each of a link's curves at the knots around these values."""
    knots = factor.encode(values) >> KNOT_BITS
    return link.ratios[:, knots.min() : knots.max() + 2]


def _implausible(risk: RelativeRisk, usual: Array, ratios: Array) -> Iterator[str]:
    lowest, highest = usual[usual > 0].min(initial=1), usual.max()
    if highest > STRONGEST or lowest < 1 / STRONGEST:
        problem = f"the relative risk reaches {highest if highest > STRONGEST else lowest:,.6g}"
    elif ratios.min() > FURTHEST_REFERENCE or 0 < ratios.max() < 1 / FURTHEST_REFERENCE:
        problem = f"the relative risks run from {ratios.min():,.4g} to {ratios.max():,.4g}, and none is near 1"
    else:
        return
    yield (
        f"{risk.place('relative_risk')}: {problem}. Calibration absorbs any ratio, so the baseline would look right "
        "while policies' effects were wrong. Check its decimal mark, `per` and `scale`."
    )


def _flat_where_people_are(risk: RelativeRisk, link: Link, factor: ContinuousFactor, people: Array) -> Iterator[str]:
    mean = factor.moments[0, ..., 0] * (1 - factor.moments[0, ..., 2])
    is_below = (people * (mean < factor.reference)).sum() > people.sum() / 2
    if risk.per and risk.above is None and is_below and link.ratios.max() <= 1 > link.ratios.min():
        yield (
            f"{risk.place()}: more '{factor.name}' lowers this risk, but only above the reference of "
            f"{factor.reference:g}, and most people are below that. Give the factor `protective: true`, and give this "
            f"risk `above: {factor.low:g}`."
        )
    elif not np.ptp(_at(link, factor, usual_values(factor, 6)), axis=1).any() and np.ptp(link.ratios, axis=1).any():
        yield (
            f"{risk.place()}: the risk is the same at every value of '{factor.name}' that people have. Check its "
            "units, `above`, `up_to` and the factor's `reference`."
        )


def _former_from_elsewhere(risk: RelativeRisk, link: Link, factor: TransitionFactor) -> Iterator[str]:
    """A former level with one ratio gives it to all who enter, even from a level with less risk."""
    former = len(factor.levels) - 1
    for origin in (origin for origin, to in factor.moves if factor.origins and to == former):
        if (
            origin != factor.exposed
            and (link.ratios[:, factor.code_after(origin, former)] > link.ratios[:, origin]).any()
        ):
            yield (
                f"{risk.place()}: people who move from '{factor.levels[origin]}' to '{factor.levels[former]}' get a "
                f"higher risk by it. Give `decay` in place of the row for '{factor.levels[former]}', so that each "
                "person's own risk fades."
            )
