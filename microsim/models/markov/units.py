"""Following rates and probabilities through formulas, to find one that is taken for the other."""

import ast
from collections.abc import Iterator, Mapping

from microsim.models.markov.arm import Arm
from microsim.models.markov.formulas import parse, syntax
from microsim.models.markov.inputs import VARIABLES, Formula

RATE, PROBABILITY = "rate", "probability"
_TIME, _MUDDLED = "time", "muddled"
_CURES = {
    RATE: "Say `unit: rate`, or convert it with 1 - exp(-rate).",
    PROBABILITY: "Say `unit: probability`, or convert it with -log(1 - probability). If that parameter is only a "
    "share that scales a rate, give the rate a parameter with `unit: rate`.",
}
Units = Mapping[str, str | None]


def unit_slips(arm: Arm) -> Iterator[str]:
    """Warnings of formulas that are read in one unit, though their parameters give them another."""
    inputs = arm.cohort.inputs
    units: dict[str, str | None] = dict.fromkeys(VARIABLES, _TIME)
    read = []
    for name in arm.in_order():
        quantity = arm.parameters[name]
        said = quantity.unit or inputs.parameters[name].unit
        units[name] = said or (_unit(syntax(quantity.formula), units) if isinstance(quantity, Formula) else None)
        read.append((quantity, said))
    for row in (*inputs.transitions.values(), *(event.chance for event in inputs.events.values())):
        read += [(quantity, quantity.unit) for quantity in row.values()]
    for quantity, said in read:
        if not said or not isinstance(quantity, Formula):
            continue
        found = _unit(syntax(quantity.formula), units)
        if found in (said, None, _TIME):
            continue
        names = sorted(name for name in parse(quantity.formula)[1] if units[name] not in (None, _TIME))
        start, source = f"{quantity.place()}: '{quantity.formula}'", ", ".join(map(repr, names))
        if found == _MUDDLED:
            yield (
                f"{start} takes a rate for a probability, or the reverse, in its use of {source}. Check each `unit`, "
                "and convert with 1 - exp(-rate) or -log(1 - probability)."
            )
        else:
            yield f"{start} comes to a {found}, from {source}, but is used as a {said}. {_CURES[str(found)]}"


def _unit(node: ast.expr, units: Units) -> str | None:
    """`None` is a plain number, or whatever cannot be told."""
    match node:
        case ast.Name(id=name):
            return units.get(name)
        case ast.UnaryOp(operand=inner) | ast.Call(ast.Name(id="abs"), [inner]):
            return _unit(inner, units)
        case ast.BinOp(ast.Constant(value=1), ast.Sub(), ast.Call(ast.Name(id="exp"), [inner])):
            return {RATE: PROBABILITY, PROBABILITY: _MUDDLED, _MUDDLED: _MUDDLED}.get(_unit(inner, units) or "")
        case ast.Call(ast.Name(id="log"), [ast.BinOp(ast.Constant(value=1), ast.Sub(), inner)]):
            return {PROBABILITY: RATE, RATE: _MUDDLED, _MUDDLED: _MUDDLED}.get(_unit(inner, units) or "")
        case ast.BinOp(ast.BinOp(ast.Constant(value=1), ast.Sub(), inner), ast.Pow()):
            return _unit(inner, units)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _of_sum({_unit(left, units), _unit(right, units)})
        case ast.Call(ast.Name(id="min" | "max"), arguments):
            return _of_sum({_unit(each, units) for each in arguments})
        case ast.BinOp(left, ast.Mult(), right):
            return _of_product(_unit(left, units), _unit(right, units))
        case ast.BinOp(left, ast.Div(), right):
            above, below = _unit(left, units), _unit(right, units)
            return above if below is None or (above, below) == (RATE, PROBABILITY) else None
    return None


def _of_sum(terms: set[str | None]) -> str | None:
    known = terms - {None, _TIME}
    if len(known) > 1:
        return _MUDDLED
    return known.pop() if known else _TIME if _TIME in terms else None


def _of_product(left: str | None, right: str | None) -> str | None:
    """A share of a rate is a rate. A rate times a time, or times a rate, is neither kind of chance."""
    both = {left, right}
    if left == right == RATE or both == {RATE, _TIME}:
        return None
    return next((unit for unit in (_MUDDLED, RATE, PROBABILITY, _TIME) if unit in both), None)
