"""Duals: a number with its derivative in one direction, so that a kernel differentiates itself.

A pullback that runs on duals gives second derivatives. In memory a dual is a complex number, with the derivative in
place of the imaginary part, so arrays of complex128 carry them in and out.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.extending import models, register_model

from .operators import NUMBERS, define, llvm

DUAL_WIDTH = 2
_PAIR = ir.LiteralStructType([ir.DoubleType()] * 2)

type Pair = tuple[Any, Any]


class DualType(types.Type):  # type: ignore[misc]
    """A number converts to it as a constant."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, NUMBERS) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, NUMBERS) else None


DUAL = DualType("Dual")
register_model(DualType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _join(builder: Any, value: Any, slope: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [value, slope])


def _split(builder: Any, dual: Any) -> Pair:
    return builder.extract_value(dual, 0), builder.extract_value(dual, 1)


def _number(value: float) -> Any:
    return ir.DoubleType()(value)


def _constant(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _join(builder, context.cast(builder, value, source, types.float64), _number(0))


def _quotient(b: Any, x: Pair, y: Pair) -> Pair:
    value = b.fdiv(x[0], y[0])
    return value, b.fdiv(b.fsub(x[1], b.fmul(value, y[1])), y[0])


_ARITHMETIC: dict[str, Callable[[Any, Pair, Pair], Pair]] = {
    "add": lambda b, x, y: (b.fadd(x[0], y[0]), b.fadd(x[1], y[1])),
    "sub": lambda b, x, y: (b.fsub(x[0], y[0]), b.fsub(x[1], y[1])),
    "mul": lambda b, x, y: (b.fmul(x[0], y[0]), b.fadd(b.fmul(x[0], y[1]), b.fmul(x[1], y[0]))),
    "truediv": _quotient,
}
# From the argument and the value.
_DERIVATIVES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "sqrt": lambda b, x, value: b.fdiv(_number(0.5), value),
    "log": lambda b, x, value: b.fdiv(_number(1), x),
    "exp": lambda b, x, value: value,
    "sin": lambda b, x, value: llvm("cos", b, x),
    "cos": lambda b, x, value: b.fneg(llvm("sin", b, x)),
    "floor": lambda b, x, value: _number(0),
    "fabs": lambda b, x, value: b.select(b.fcmp_ordered(">", x, _number(0)), _number(1), _number(-1)),
}


def elementwise(name: str, builder: Any, dual: Any) -> Any:
    """LLVM's function of that name."""
    x, slope = _split(builder, dual)
    value = llvm(name, builder, x)
    return _join(builder, value, builder.fmul(_DERIVATIVES[name](builder, x, value), slope))


def magnitude(builder: Any, dual: Any) -> Any:
    value, slope = (llvm("fabs", builder, part) for part in _split(builder, dual))
    return _join(builder, builder.fadd(value, slope), _number(0))


def _define_operators() -> None:
    def binary(rule: Callable[[Any, Pair, Pair], Any], is_dual: bool) -> Callable[..., Any]:
        def build(builder: Any, x: Any, y: Any) -> Any:
            result = rule(builder, _split(builder, x), _split(builder, y))
            return _join(builder, *result) if is_dual else result

        return build

    for number in NUMBERS:
        lower_cast(number, DualType)(_constant)
    for name, rule in _ARITHMETIC.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            define(function, DUAL(DUAL, DUAL), binary(rule, True))
    comparisons: dict[Any, Callable[[Any, Pair, Pair], Any]] = {
        operator.lt: lambda b, x, y: b.fcmp_ordered("<", x[0], y[0]),
        operator.gt: lambda b, x, y: b.fcmp_ordered(">", x[0], y[0]),
        # Kernels skip a term that is 0, which they must not if it is about to change.
        operator.ne: lambda b, x, y: b.or_(b.fcmp_unordered("!=", x[0], y[0]), b.fcmp_unordered("!=", x[1], y[1])),
    }
    for function, comparison in comparisons.items():
        define(function, types.boolean(DUAL, DUAL), binary(comparison, False))
    define(operator.neg, DUAL(DUAL), lambda builder, x: _join(builder, *map(builder.fneg, _split(builder, x))))
    define(abs, DUAL(DUAL), lambda builder, x: elementwise("fabs", builder, x))


_define_operators()
