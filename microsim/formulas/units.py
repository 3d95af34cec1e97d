"""Following rates and probabilities through a formula, to tell which it comes to."""

import ast
from collections.abc import Mapping

RATE, PROBABILITY, TIME, MUDDLED = "rate", "probability", "time", "muddled"
Units = Mapping[str, str | None]


def unit_of(node: ast.expr, units: Units) -> str | None:
    """A formula's unit, given its names'. `None` is a plain number, or whatever cannot be told."""
    match node:
        case ast.Name(id=name):
            return units.get(name)
        case ast.UnaryOp(operand=inner) | ast.Call(ast.Name(id="abs"), [inner]):
            return unit_of(inner, units)
        case ast.BinOp(ast.Constant(value=1), ast.Sub(), ast.Call(ast.Name(id="exp"), [inner])):
            return {RATE: PROBABILITY, PROBABILITY: MUDDLED, MUDDLED: MUDDLED}.get(unit_of(inner, units) or "")
        case ast.Call(ast.Name(id="log"), [ast.BinOp(ast.Constant(value=1), ast.Sub(), inner)]):
            return {PROBABILITY: RATE, RATE: MUDDLED, MUDDLED: MUDDLED}.get(unit_of(inner, units) or "")
        case ast.BinOp(ast.BinOp(ast.Constant(value=1), ast.Sub(), inner), ast.Pow()):
            return unit_of(inner, units)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _of_sum({unit_of(left, units), unit_of(right, units)})
        case ast.Call(ast.Name(id="min" | "max"), arguments):
            return _of_sum({unit_of(each, units) for each in arguments})
        case ast.BinOp(left, ast.Mult(), right):
            return _of_product(unit_of(left, units), unit_of(right, units))
        case ast.BinOp(left, ast.Div(), right):
            above, below = unit_of(left, units), unit_of(right, units)
            return above if below is None or (above, below) == (RATE, PROBABILITY) else None
    return None


def _of_sum(terms: set[str | None]) -> str | None:
    known = terms - {None, TIME}
    if len(known) > 1:
        return MUDDLED
    return known.pop() if known else TIME if TIME in terms else None


def _of_product(left: str | None, right: str | None) -> str | None:
    """A share of a rate is a rate. A rate times a time, or times a rate, is neither kind of chance."""
    both = {left, right}
    if left == right == RATE or both == {RATE, TIME}:
        return None
    return next((unit for unit in (MUDDLED, RATE, PROBABILITY, TIME) if unit in both), None)
