"""The functions that kernels use in place of `math` and `if`, since they work on floats, lanes and duals alike.

They can be called only from compiled code:

- `sqrt`, `log`, `exp`, `sin`, `cos` and `floor` are the usual functions.
- `magnitude(x)` is the absolute value, for asking whether x is negligible. That of a dual counts its derivative too.
- `choose(condition, a, b)` is a where the condition holds and b elsewhere, lane by lane.
- `anywhere(condition)` and `everywhere(condition)` say whether it holds in some lane, or in all lanes.

Each is a numba intrinsic: a Python function that is given the types of the arguments, and returns a signature
together with a function that emits the instructions.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from . import duals
from .duals import DUAL
from .lanes import LANES, MASK, WIDTH
from .operators import call_llvm_function


def _elementwise(name: str, emit_for_dual: Callable[[Any, Any], Any] | None = None) -> Any:
    """Make the intrinsic for LLVM's function of this name. Duals get the chain rule, or else `emit_for_dual`."""
    emit_for_dual = emit_for_dual or partial(duals.apply_function, name)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if signature.return_type == DUAL:
            return emit_for_dual(builder, arguments[0])
        return call_llvm_function(name, builder, arguments[0])

    def resolve_types(typing_context: Any, value: Any) -> Any:
        number_type = value if value in (LANES, DUAL) else types.float64
        return number_type(number_type), generate

    resolve_types.__name__ = name
    return intrinsic(resolve_types)


def _choose(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Define `choose`, whose result has the widest kind of number among its arguments."""
    if condition == MASK or LANES in (if_true, if_false):
        number_type = LANES
    elif DUAL in (if_true, if_false):
        number_type = DUAL
    else:
        number_type = types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return number_type(condition, number_type, number_type), generate


def _mask_test(comparison: str, bits: int) -> Any:
    """Make an intrinsic that compares a mask, read as an integer, with `bits`. A boolean is returned as it is."""
    integer_type = ir.IntType(WIDTH)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if signature.args[0] != MASK:
            return arguments[0]
        mask_as_integer = builder.bitcast(arguments[0], integer_type)
        return builder.icmp_unsigned(comparison, mask_as_integer, integer_type(bits))

    def resolve_types(typing_context: Any, condition: Any) -> Any:
        return types.boolean(condition), generate

    return intrinsic(resolve_types)


sqrt = _elementwise("sqrt")
log = _elementwise("log")
exp = _elementwise("exp")
sin = _elementwise("sin")
cos = _elementwise("cos")
floor = _elementwise("floor")
magnitude = _elementwise("fabs", duals.magnitude)

choose: Any = intrinsic(_choose)
anywhere = _mask_test("!=", 0)
everywhere = _mask_test("==", 2**WIDTH - 1)
