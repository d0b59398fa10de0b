"""Reading hypotheses and formulas that are written as text, such as "ar2 = 0, ma1 = ar1 + 1" and "ar1 + ar2".

The name of parameter number i is replaced by the placeholder `_i`, and Python's parser turns the result into a syntax
tree. The tree is never executed: `_evaluate` walks it, and carries out only arithmetic and three named functions.
"""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from armacheck.support.basics import Matrix, ModelError, Vector

# The longest text that is read, in characters.
MAX_TEXT_LENGTH = 5000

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
# What Python's parser and `_evaluate` raise for text that is not arithmetic, or that is nested too deeply.
_READING_ERRORS = (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError)

_PARAMETER_NAME = re.compile(
    r"""
    `(?P<quoted>[^`]*)`       # Any text between backticks, or
    | (?<![\w.])              # a word that is not part of a number such as 1.e5,
      (?P<plain>[^\W\d]\w*)
      (?!\w|\s*\()            # and is not the name of a function that is being called.
    """,
    re.VERBOSE,
)


@dataclass(frozen=True, eq=False)
class Restrictions:
    """A hypothesis g(θ) = 0, where g may be nonlinear.

    Attributes:
        expressions: The syntax tree of each component of g, with placeholders for the parameters.
    """

    expressions: tuple[ast.expr, ...]

    @property
    def is_linear(self) -> bool:
        """Whether every expression is linear in the parameters."""
        return all(_degree(expression) <= 1 for expression in self.expressions)

    def values(self, params: np.ndarray) -> np.ndarray:
        """Return g(θ), with shape (n_restrictions,), for real or complex parameters of shape (n_params,)."""
        with np.errstate(all="ignore"):
            return np.array([_evaluate(expression, params) for expression in self.expressions])

    def jacobian(self, params: Vector) -> Matrix:
        """Return ∂g/∂θ, with shape (n_restrictions, n_params).

        It uses the complex-step formula g′(θ) = Im g(θ + ih)/h, with h = 1e-150. Nothing is subtracted, so the result
        is exact to rounding.
        """
        columns = [self.values(params + 1e-150j * axis).imag * 1e150 for axis in np.eye(params.size)]
        return np.array(columns).T


def parse_restrictions(text: str, names: tuple[str, ...]) -> Restrictions:
    """Read equations in the parameters `names`, or raise `ModelError`.

    Commas or semicolons separate the equations. A name that is not a plain word goes between backticks.
    """
    if not isinstance(text, str) or len(text) > MAX_TEXT_LENGTH:
        raise ModelError(f"A restriction must be text of up to {MAX_TEXT_LENGTH} characters, such as 'ar2 = 0'.")

    source = _with_placeholders(text, names, "restriction")
    source = re.sub("=+", "==", source)
    source = source.replace("^", "**").replace(";", ",")

    try:
        # The brackets make the equations the elements of a list. Other text can give a tree with no elements.
        tree = ast.parse(f"[{source}]", mode="eval").body
        expressions = []
        for equation in getattr(tree, "elts", ()):
            expressions.extend(_differences_of_sides(equation))
        restrictions = Restrictions(tuple(expressions))

        # One trial evaluation finds any operation that is not allowed.
        trial_values = restrictions.values(np.ones(len(names)))
        if trial_values.size:
            return restrictions
    except _READING_ERRORS:
        pass
    raise ModelError(f"The restriction {text!r} cannot be read. Write equations such as 'ar2 = 0, ma1 = ar1 + 1'.")


def parse_expression(text: str, names: tuple[str, ...]) -> Callable[[Vector], Vector]:
    """Read one formula in the parameters `names`, or raise `ModelError`.

    The result is a function from the parameters (n_params,) to the formula's value (1,).
    """
    if not isinstance(text, str) or len(text) > MAX_TEXT_LENGTH:
        raise ModelError(
            f"A quantity must be a function, or text of up to {MAX_TEXT_LENGTH} characters such as 'ar1 + ar2'."
        )

    source = _with_placeholders(text, names, "quantity").replace("^", "**").strip()
    try:
        function = Restrictions((ast.parse(source, mode="eval").body,)).values
        function(np.ones(len(names)))  # One trial evaluation finds any operation that is not allowed.
    except _READING_ERRORS:
        raise ModelError(
            f"The quantity {text!r} cannot be read. Write one formula such as '1 / (1 - ar1)', with + - * / ^ and "
            f"{', '.join(_FUNCTIONS)}. For anything else, pass a Python function of the parameters."
        ) from None
    return function


def _with_placeholders(text: str, names: tuple[str, ...], noun: str) -> str:
    """Replace the name of parameter number i by `_i`. The error for an unknown name calls the text by `noun`."""

    def placeholder(match: re.Match[str]) -> str:
        name = match["quoted"] or match["plain"]
        if name not in names:
            message = f"The {noun} names {name!r}, but the parameters are {', '.join(names)}."
            if not all(map(str.isidentifier, names)):
                message += " Put a name with spaces or signs between backticks."
            raise ModelError(message)
        return f"_{names.index(name)}"

    return _PARAMETER_NAME.sub(placeholder, text)


def _differences_of_sides(equation: ast.expr) -> list[ast.expr]:
    """Turn a = b into the expression a − b, and a = b = c into a − c and b − c. Raise `ValueError` for all else."""
    if not (isinstance(equation, ast.Compare) and all(isinstance(sign, ast.Eq) for sign in equation.ops)):
        raise ValueError
    sides = [equation.left, *equation.comparators]
    return [ast.BinOp(side, ast.Sub(), sides[-1]) for side in sides[:-1]]


def _evaluate(node: ast.expr, params: np.ndarray) -> Any:
    """Return the value of an expression, or raise `ValueError` if it holds anything but arithmetic."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=placeholder) if placeholder[1:].isdigit():
            return params[int(placeholder[1:])]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand, params))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, params), _evaluate(right, params))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_evaluate(argument, params))
    raise ValueError


def _degree(node: ast.expr) -> int:
    """Return 0 for a constant expression, 1 for a linear one, and at least 2 for any other.

    Where an operation is nonlinear in an operand, the degree of that operand is doubled: a constant stays 0, and
    anything else becomes at least 2.
    """
    match node:
        case ast.Name():
            return 1
        case ast.UnaryOp(operand=operand):
            return _degree(operand)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return max(_degree(left), _degree(right))
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _degree(left) + _degree(right)
        case ast.BinOp(left=numerator, op=ast.Div(), right=denominator):
            return _degree(numerator) + 2 * _degree(denominator)
        case ast.BinOp(left=base, right=exponent):
            return 2 * _degree(base) + 2 * _degree(exponent)
        case ast.Call(args=[argument]):
            return 2 * _degree(argument)
    return 0
