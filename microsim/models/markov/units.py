"""Warnings of a rate that is taken for a probability, or the reverse."""

from collections.abc import Iterator

from microsim.formulas import parse, syntax
from microsim.formulas.units import MUDDLED, PROBABILITY, RATE, TIME, unit_of
from microsim.models.markov.arm import Arm
from microsim.models.markov.inputs import VARIABLES, Formula

_CURES = {
    RATE: "Say `unit: rate`, or convert it with 1 - exp(-rate).",
    PROBABILITY: "Say `unit: probability`, or convert it with -log(1 - probability). If that parameter is only a "
    "share that scales a rate, give the rate a parameter with `unit: rate`.",
}


def unit_slips(arm: Arm) -> Iterator[str]:
    """Warnings of formulas that are read in one unit, though their parameters give them another."""
    inputs = arm.cohort.inputs
    units: dict[str, str | None] = dict.fromkeys(VARIABLES, TIME)
    read = []
    for name in arm.in_order():
        quantity = arm.parameters[name]
        said = quantity.unit or inputs.parameters[name].unit
        units[name] = said or (unit_of(syntax(quantity.formula), units) if isinstance(quantity, Formula) else None)
        read.append((quantity, said))
    for row in (*inputs.transitions.values(), *(event.chance for event in inputs.events.values())):
        read += [(quantity, quantity.unit) for quantity in row.values()]
    for quantity, said in read:
        if not said or not isinstance(quantity, Formula):
            continue
        found = unit_of(syntax(quantity.formula), units)
        if found in (said, None, TIME):
            continue
        names = sorted(name for name in parse(quantity.formula)[1] if units[name] not in (None, TIME))
        start, source = f"{quantity.place()}: '{quantity.formula}'", ", ".join(map(repr, names))
        if found == MUDDLED:
            yield (
                f"{start} takes a rate for a probability, or the reverse, in its use of {source}. Check each `unit`, "
                "and convert with 1 - exp(-rate) or -log(1 - probability)."
            )
        else:
            yield f"{start} comes to a {found}, from {source}, but is used as a {said}. {_CURES[str(found)]}"
