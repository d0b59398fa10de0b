"""Restrictions written as text. Python's parser reads them; only arithmetic in its tree is ever carried out."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from armacheck.support.basics import Matrix, ModelError, Vector

LONGEST = 5000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt}
_TOKEN = re.compile(r"`([^`]*)`|(?<![\w.])([^\W\d]\w*)(?!\w|\s*\()")


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Expressions in the parameters `names` that are zero under the hypothesis."""

    expressions: tuple[ast.expr, ...]
    names: tuple[str, ...]

    @property
    def linear(self) -> bool:
        return all(_degree(expression) <= 1 for expression in self.expressions)

    def values(self, params: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array([_value(expression, params) for expression in self.expressions])

    def jacobian(self, params: Vector) -> Matrix:
        """By a complex step, which is exact to rounding."""
        return np.array([self.values(params + 1e-150j * axis).imag * 1e150 for axis in np.eye(params.size)]).T


def parse(text: str, names: tuple[str, ...]) -> Restrictions:
    """Equations separated by commas. A name that is not a plain word goes between backticks."""

    def numbered(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name not in names:
            hint = " Put a name with spaces or signs between backticks." * (not all(map(str.isidentifier, names)))
            raise ModelError(f"The restriction names {name!r}, but the parameters are {', '.join(names)}.{hint}")
        return f"_{names.index(name)}"

    if not isinstance(text, str) or len(text) > LONGEST:
        raise ModelError(f"A restriction must be text of up to {LONGEST} characters, such as 'ar2 = 0'.")
    source = re.sub("=+", "==", _TOKEN.sub(numbered, text)).replace("^", "**").replace(";", ",")
    try:
        equations = ast.parse(f"[{source}]", mode="eval").body
        expressions = [each for equation in getattr(equations, "elts", ()) for each in _differences(equation)]
        restrictions = Restrictions(tuple(expressions), names)
        if restrictions.values(np.ones(len(names))).size:
            return restrictions
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        pass
    raise ModelError(f"The restriction {text!r} cannot be read. Write equations such as 'ar2 = 0, ma1 = ar1 + 1'.")


def _differences(equation: ast.expr) -> list[ast.expr]:
    if not (isinstance(equation, ast.Compare) and all(isinstance(each, ast.Eq) for each in equation.ops)):
        raise ValueError
    *sides, last = equation.left, *equation.comparators
    return [ast.BinOp(side, ast.Sub(), last) for side in sides]


def _value(node: ast.expr, params: np.ndarray) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name) if name[1:].isdigit():
            return params[int(name[1:])]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, params))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, params), _value(right, params))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, params))
    raise ValueError


def _degree(node: ast.expr) -> int:
    """0 for a constant, 1 for a linear expression, and more for any other."""
    match node:
        case ast.UnaryOp(operand=operand):
            return _degree(operand)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return max(_degree(left), _degree(right))
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _degree(left) + _degree(right)
        case ast.BinOp(left=left, op=op, right=right):
            return (1 if isinstance(op, ast.Div) else 2) * _degree(left) + 2 * _degree(right)
        case ast.Call(args=[argument]):
            return 2 * _degree(argument)
    return int(isinstance(node, ast.Name))
