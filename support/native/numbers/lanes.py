"""SIMD vectors: eight floats, called lanes, that go through the same instructions.

A kernel that is compiled for lanes evaluates eight parameter vectors in about the time of two. LLVM splits a vector
that is wider than the processor's registers, so the results are right on any processor.

Comparing two vectors gives a mask, with one truth value for each lane. A kernel cannot branch on a mask with `if`;
it uses `choose`, `anywhere` or `everywhere` from `functions.py`.
"""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_cast
from numba.extending import models, register_model

from .operators import SCALAR_TYPES, NumberType, call_llvm_function, define_operator

# The number of lanes. Eight floats fill the widest registers in common use, those of AVX-512.
WIDTH = 8

_FLOAT_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BIT_VECTOR = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(NumberType):
    """The numba type of a vector of floats. An ordinary number converts to it by filling every lane."""


class MaskType(types.Type):  # type: ignore[misc]
    """The numba type of the result of comparing two vectors."""

    def unify(self, context: Any, other: Any) -> Any:
        """Replace a provisional boolean type by this one.

        numba may first take a sum that starts at 0.0 for a float, and so take its comparison for a boolean.
        """
        return self if isinstance(other, types.Boolean) else None


LANES = LanesType("Lanes")
MASK = MaskType("Mask")
register_model(LanesType)(partial(models.PrimitiveModel, be_type=_FLOAT_VECTOR))
register_model(MaskType)(partial(models.PrimitiveModel, be_type=_BIT_VECTOR))


def _fill_lanes(context: Any, builder: Any, source_type: Any, target_type: Any, value: Any) -> Any:
    """Emit the conversion of an ordinary number to a vector with that number in every lane."""
    as_float = context.cast(builder, value, source_type, types.float64)
    in_first_lane = builder.insert_element(_FLOAT_VECTOR(None), as_float, ir.IntType(32)(0))
    all_from_first_lane = ir.VectorType(ir.IntType(32), WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)


def _define_operators() -> None:
    """Give numba the operators that kernels apply to vectors. Each works lane by lane."""
    for scalar_type in SCALAR_TYPES:
        lower_cast(scalar_type, LanesType)(_fill_lanes)

    arithmetic = {
        (operator.add, operator.iadd): ir.IRBuilder.fadd,
        (operator.sub, operator.isub): ir.IRBuilder.fsub,
        (operator.mul, operator.imul): ir.IRBuilder.fmul,
        (operator.truediv, operator.itruediv): ir.IRBuilder.fdiv,
    }
    for functions, instruction in arithmetic.items():
        for function in functions:
            define_operator(function, LANES(LANES, LANES), instruction)
    define_operator(operator.neg, LANES(LANES), ir.IRBuilder.fneg)
    define_operator(abs, LANES(LANES), partial(call_llvm_function, "fabs"))

    # As for Python's floats, a comparison with NaN is false ("ordered"), except that != is true ("unordered").
    comparison = MASK(LANES, LANES)
    define_operator(operator.lt, comparison, lambda builder, x, y: builder.fcmp_ordered("<", x, y))
    define_operator(operator.gt, comparison, lambda builder, x, y: builder.fcmp_ordered(">", x, y))
    define_operator(operator.ne, comparison, lambda builder, x, y: builder.fcmp_unordered("!=", x, y))
    define_operator(operator.and_, MASK(MASK, MASK), ir.IRBuilder.and_)


_define_operators()
