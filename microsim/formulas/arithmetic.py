"""What a formula may hold, and its value on arrays."""

import ast
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from microsim.epidemiology.arrays import Floats

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_OF_ONE: dict[str, Callable[..., Any]] = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "abs": np.abs}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL)

Calculation = Callable[[Callable[[str], Floats]], Floats]
"""Gives a formula's value, from a function that gives each name's."""


def calculation(node: ast.expr, names: set[str]) -> Calculation:
    """Adds the names that it meets to `names`. Anything that is not allowed raises `SyntaxError`."""

    def applied(function: Callable[..., Any], *operands: ast.expr) -> Calculation:
        parts = [calculation(operand, names) for operand in operands]
        return lambda value_of: np.asarray(function(*[part(value_of) for part in parts]), np.float64)

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            constant = np.asarray(float(number))
            return lambda _: constant
        case ast.Name(id=name):
            names.add(name)
            return lambda value_of: value_of(name)
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return applied(_OPERATORS[type(operator)], operand)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
            return applied(_OPERATORS[type(sign)], left, right)
        case ast.Call(ast.Name(id=name), [argument], []) if name in _OF_ONE:
            return applied(_OF_ONE[name], argument)
        case ast.Call(ast.Name(id=name), arguments, []) if name in _OF_SEVERAL and len(arguments) > 1:
            return applied(lambda *values: reduce(_OF_SEVERAL[name], values), *arguments)
    raise SyntaxError
