"""Lanes: eight numbers that go through the same instructions, so that one kernel serves eight points at once.

A kernel is written for floats and compiled for either. Where it would branch on a number, it uses `choose`,
`anywhere` or `everywhere`. LLVM splits a vector that is wider than the CPU's registers, so this is right on any CPU.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_NUMBERS = (types.Float, types.Integer, types.Boolean)
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    """A number converts to it by filling every lane."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _NUMBERS) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS) else None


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


def _define(function: Any, signature: Any, build: Any) -> None:
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature if signature.args[0] in arguments and len(arguments) == len(signature.args) else None

    infer_global(function)(Template)
    lower_builtin(function, *map(type, signature.args))(lambda context, builder, _, values: build(builder, *values))


def _llvm(name: str, builder: Any, value: Any) -> Any:
    suffix = f"v{WIDTH}f64" if value.type == _DOUBLES else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value])


def _define_operators() -> None:
    for number in _NUMBERS:
        lower_cast(number, LanesType)(_broadcast)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(function, LANES(LANES, LANES), getattr(ir.IRBuilder, instruction))
    for function, sign in ((operator.lt, "<"), (operator.gt, ">")):
        _define(function, VERDICTS(LANES, LANES), lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b))
    _define(operator.ne, VERDICTS(LANES, LANES), lambda builder, a, b: builder.fcmp_unordered("!=", a, b))
    _define(operator.and_, VERDICTS(VERDICTS, VERDICTS), ir.IRBuilder.and_)
    _define(operator.neg, LANES(LANES), ir.IRBuilder.fneg)
    _define(abs, LANES(LANES), lambda builder, value: _llvm("fabs", builder, value))


def _elementwise(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        kind = LANES if value == LANES else types.float64
        return kind(kind), lambda context, builder, signature, values: _llvm(name, builder, values[0])

    typed.__name__ = name
    return intrinsic(typed)


def _choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    kind = LANES if condition == VERDICTS or LANES in (chosen, otherwise) else types.float64
    return kind(condition, kind, kind), lambda context, builder, signature, values: builder.select(*values)


def _reduction(sign: str, bits: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if signature.args[0] != VERDICTS:
            return values[0]
        return builder.icmp_unsigned(sign, builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(WIDTH)(bits))

    return intrinsic(lambda _, condition: (types.boolean(condition), generate))


_define_operators()
sqrt, log, exp, sin, cos, floor = map(_elementwise, ("sqrt", "log", "exp", "sin", "cos", "floor"))
choose: Any = intrinsic(_choose)
anywhere, everywhere = _reduction("!=", 0), _reduction("==", 2**WIDTH - 1)
