"""Dual numbers: a value with its derivative in one direction (forward-mode automatic differentiation).

Each operation on duals applies the chain rule, so any kernel that runs on them also gives its directional derivative.
A kernel that computes a gradient therefore gives second derivatives, and none has to be written by hand.

In memory a dual is laid out as a complex number, with the derivative in the place of the imaginary part. Arrays of
complex128 carry duals into and out of compiled code.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_cast
from numba.extending import models, register_model

from .operators import SCALAR_TYPES, NumberType, call_llvm_function, define_operator

# The number of floats in one dual.
DUAL_WIDTH = 2

_FLOAT = ir.DoubleType()


class DualType(NumberType):
    """The numba type of a dual. An ordinary number converts to it as a constant, whose derivative is zero."""


DUAL = DualType("Dual")
register_model(DualType)(partial(models.PrimitiveModel, be_type=ir.LiteralStructType([_FLOAT, _FLOAT])))


class _Dual(NamedTuple):
    """The two parts of a dual, each an LLVM value."""

    value: Any
    derivative: Any


def _pack(builder: Any, dual: _Dual) -> Any:
    """Join the two parts of a dual into the structure that compiled code passes around."""
    return cgutils.make_anonymous_struct(builder, list(dual))


def _unpack(builder: Any, structure: Any) -> _Dual:
    """Take the two parts of a dual out of the structure that compiled code passes around."""
    return _Dual(builder.extract_value(structure, 0), builder.extract_value(structure, 1))


def _from_constant(context: Any, builder: Any, source_type: Any, target_type: Any, value: Any) -> Any:
    """Emit the conversion of an ordinary number to a dual whose derivative is zero."""
    as_float = context.cast(builder, value, source_type, types.float64)
    return _pack(builder, _Dual(as_float, _FLOAT(0)))


def _add(builder: Any, x: _Dual, y: _Dual) -> _Dual:
    """Emit x + y, whose derivative is x' + y'."""
    return _Dual(builder.fadd(x.value, y.value), builder.fadd(x.derivative, y.derivative))


def _subtract(builder: Any, x: _Dual, y: _Dual) -> _Dual:
    """Emit x − y, whose derivative is x' − y'."""
    return _Dual(builder.fsub(x.value, y.value), builder.fsub(x.derivative, y.derivative))


def _multiply(builder: Any, x: _Dual, y: _Dual) -> _Dual:
    """Emit x y, whose derivative is x y' + x' y."""
    product = builder.fmul(x.value, y.value)
    derivative = builder.fadd(builder.fmul(x.value, y.derivative), builder.fmul(x.derivative, y.value))
    return _Dual(product, derivative)


def _divide(builder: Any, x: _Dual, y: _Dual) -> _Dual:
    """Emit q = x / y, whose derivative is (x' − q y') / y."""
    quotient = builder.fdiv(x.value, y.value)
    numerator = builder.fsub(x.derivative, builder.fmul(quotient, y.derivative))
    return _Dual(quotient, builder.fdiv(numerator, y.value))


def _negate(builder: Any, x: _Dual) -> _Dual:
    """Emit −x, whose derivative is −x'."""
    return _Dual(builder.fneg(x.value), builder.fneg(x.derivative))


def _is_less(builder: Any, x: _Dual, y: _Dual) -> Any:
    """Emit x < y, which compares the values alone."""
    return builder.fcmp_ordered("<", x.value, y.value)


def _is_greater(builder: Any, x: _Dual, y: _Dual) -> Any:
    """Emit x > y, which compares the values alone."""
    return builder.fcmp_ordered(">", x.value, y.value)


def _differs(builder: Any, x: _Dual, y: _Dual) -> Any:
    """Emit x != y, which compares the derivatives too.

    Kernels skip a coefficient that is zero. They must not skip one whose value is zero but whose derivative is not.
    """
    values_differ = builder.fcmp_unordered("!=", x.value, y.value)
    derivatives_differ = builder.fcmp_unordered("!=", x.derivative, y.derivative)
    return builder.or_(values_differ, derivatives_differ)


def _sign(builder: Any, x: Any) -> Any:
    """Emit 1 for a positive float, and −1 for any other."""
    is_positive = builder.fcmp_ordered(">", x, _FLOAT(0))
    return builder.select(is_positive, _FLOAT(1), _FLOAT(-1))


# For each of LLVM's functions f, how to emit f'(x), given x and the value f(x).
_DERIVATIVES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "sqrt": lambda builder, x, value: builder.fdiv(_FLOAT(0.5), value),
    "log": lambda builder, x, value: builder.fdiv(_FLOAT(1), x),
    "exp": lambda builder, x, value: value,
    "sin": lambda builder, x, value: call_llvm_function("cos", builder, x),
    "cos": lambda builder, x, value: builder.fneg(call_llvm_function("sin", builder, x)),
    "floor": lambda builder, x, value: _FLOAT(0),
    "fabs": lambda builder, x, value: _sign(builder, x),
}


def apply_function(name: str, builder: Any, dual: Any) -> Any:
    """Emit f(x) for a dual x, with the derivative f'(x) x'. `name` is LLVM's name for f, such as "sqrt"."""
    x = _unpack(builder, dual)
    value = call_llvm_function(name, builder, x.value)
    outer_derivative = _DERIVATIVES[name](builder, x.value, value)
    return _pack(builder, _Dual(value, builder.fmul(outer_derivative, x.derivative)))


def magnitude(builder: Any, dual: Any) -> Any:
    """Emit |x| + |x'| as a constant, which is small only if a dual's value and derivative are both small."""
    x = _unpack(builder, dual)
    absolute_value = call_llvm_function("fabs", builder, x.value)
    absolute_derivative = call_llvm_function("fabs", builder, x.derivative)
    return _pack(builder, _Dual(builder.fadd(absolute_value, absolute_derivative), _FLOAT(0)))


def _emit_rule(rule: Callable[..., Any], builder: Any, *operands: Any) -> Any:
    """Emit one of this file's rules, unpacking its operands, and packing its result if that is a dual."""
    result = rule(builder, *[_unpack(builder, operand) for operand in operands])
    return _pack(builder, result) if isinstance(result, _Dual) else result


def _define_operators() -> None:
    """Give numba the operators that kernels apply to duals."""
    for scalar_type in SCALAR_TYPES:
        lower_cast(scalar_type, DualType)(_from_constant)

    arithmetic = {
        (operator.add, operator.iadd): _add,
        (operator.sub, operator.isub): _subtract,
        (operator.mul, operator.imul): _multiply,
        (operator.truediv, operator.itruediv): _divide,
    }
    for functions, rule in arithmetic.items():
        for function in functions:
            define_operator(function, DUAL(DUAL, DUAL), partial(_emit_rule, rule))
    define_operator(operator.neg, DUAL(DUAL), partial(_emit_rule, _negate))
    define_operator(abs, DUAL(DUAL), partial(apply_function, "fabs"))

    comparison = types.boolean(DUAL, DUAL)
    define_operator(operator.lt, comparison, partial(_emit_rule, _is_less))
    define_operator(operator.gt, comparison, partial(_emit_rule, _is_greater))
    define_operator(operator.ne, comparison, partial(_emit_rule, _differs))


_define_operators()
