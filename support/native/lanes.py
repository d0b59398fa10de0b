"""Lanes: eight numbers that go through the same instructions, so that one kernel serves eight points at once.

A kernel is written for floats and compiled for either, or for `duals`. Where it would branch on a number, it uses
`choose`, `anywhere` or `everywhere`.
LLVM splits a vector that is wider than the CPU's registers, so this is right on any CPU.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, models, register_model

from . import duals
from .duals import DUAL
from .operators import NUMBERS, define, llvm

WIDTH = 8
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    """A number converts to it by filling every lane."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, NUMBERS) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, NUMBERS) else None


class VerdictsType(types.Type):  # type: ignore[misc]
    """What comparing lanes gives."""

    def unify(self, context: Any, other: Any) -> Any:
        """numba may first take a sum of lanes for a float, and so its comparison for a boolean."""
        return self if isinstance(other, types.Boolean) else None


LANES, VERDICTS = LanesType("Lanes"), VerdictsType("Verdicts")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(VerdictsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(
        _DOUBLES(None), context.cast(builder, value, source, types.float64), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operators() -> None:
    for number in NUMBERS:
        lower_cast(number, LanesType)(_broadcast)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            define(function, LANES(LANES, LANES), getattr(ir.IRBuilder, instruction))
    for function, sign in ((operator.lt, "<"), (operator.gt, ">")):
        define(function, VERDICTS(LANES, LANES), lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b))
    define(operator.ne, VERDICTS(LANES, LANES), lambda builder, a, b: builder.fcmp_unordered("!=", a, b))
    define(operator.and_, VERDICTS(VERDICTS, VERDICTS), ir.IRBuilder.and_)
    define(operator.neg, LANES(LANES), ir.IRBuilder.fneg)
    define(abs, LANES(LANES), lambda builder, value: llvm("fabs", builder, value))


def _elementwise(name: str, on_duals: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if signature.return_type != DUAL:
            return llvm(name, builder, values[0])
        return on_duals(builder, values[0]) if on_duals else duals.elementwise(name, builder, values[0])

    def typed(_: Any, value: Any) -> Any:
        kind = value if value in (LANES, DUAL) else types.float64
        return kind(kind), generate

    typed.__name__ = name
    return intrinsic(typed)


def _choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    is_wide = condition == VERDICTS or LANES in (chosen, otherwise)
    kind = LANES if is_wide else DUAL if DUAL in (chosen, otherwise) else types.float64
    return kind(condition, kind, kind), lambda context, builder, signature, values: builder.select(*values)


def _reduction(sign: str, bits: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if signature.args[0] != VERDICTS:
            return values[0]
        return builder.icmp_unsigned(sign, builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(WIDTH)(bits))

    return intrinsic(lambda _, condition: (types.boolean(condition), generate))


_define_operators()
sqrt, log, exp, sin, cos, floor = map(_elementwise, ("sqrt", "log", "exp", "sin", "cos", "floor"))
# For asking whether a number is negligible: that of a dual counts its derivative too.
magnitude = _elementwise("fabs", duals.magnitude)
choose: Any = intrinsic(_choose)
anywhere, everywhere = _reduction("!=", 0), _reduction("==", 2**WIDTH - 1)
