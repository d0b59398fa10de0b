"""Calling a primitive from the code that PyTensor's numba back end makes.

numba copies a callee into each caller and optimises it again, and PyTensor nests an Op four calls
deep. Calling a primitive through a named symbol instead keeps it out of every graph's compile.
"""

from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .duals import DUAL
from .kernel import Primitive, address
from .workspace import ALIGNMENT, LIMIT

_WORD = ir.IntType(64)
# A first guess at the workspace: so many bytes, and so many more for each number that is passed in.
BYTES, BYTES_PER_NUMBER = 2048, 48


@cache
def embedded(primitive: Primitive, width: int = 1) -> Any:
    """Its caller, which takes the arguments as one tuple. The results own the workspace that they came from.

    A process must ask for this before it loads cached code that uses it.
    """
    (compiled,) = primitive.compiled(width).overloads.values()
    wanted, symbol = compiled.signature.args, f"armacheck_{primitive.key}_{width}"
    # To its caller, a dual is a complex number.
    results = compiled.signature.return_type
    returned = types.Tuple([each.copy(dtype=types.complex128) if each.dtype == DUAL else each for each in results])
    llvmlite.binding.add_symbol(symbol, address(primitive.compiled(width)))

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        values, copies, guess = [], [], _WORD(BYTES)
        for value, kind in zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], strict=True):
            if kind.layout != "C":
                contiguous = kind.copy(layout="C", readonly=False)
                value = context.compile_internal(builder, _copy, contiguous(kind), [value])
                copies.append((contiguous, value))
            values.append(value)
            guess = builder.add(guess, builder.mul(builder.extract_value(value, 2), _WORD(BYTES_PER_NUMBER * width)))
        convention, size = context.call_conv, cgutils.alloca_once_value(builder, guess)
        callee = cgutils.get_or_insert_function(builder.module, convention.get_function_type(returned, wanted), symbol)
        attempt = builder.append_basic_block()
        builder.branch(attempt)
        builder.position_at_end(attempt)
        owner, header = _workspace(context, builder, builder.load(size))
        start = builder.ptrtoint(header, _WORD)
        status, result = convention.call_function(builder, callee, returned, wanted, [*values, start])
        with cgutils.if_unlikely(builder, status.is_error):  # It can fail only for lack of room.
            builder.store(builder.mul(builder.sub(builder.load(header), start), _WORD(2)), size)
            context.nrt.decref(builder, types.MemInfoPointer(types.voidptr), owner)
            builder.branch(attempt)
        for kind, value in copies:
            context.nrt.decref(builder, kind, value)
        arrays = [builder.insert_value(array, owner, 0) for array in cgutils.unpack_tuple(builder, result)]
        for _ in arrays[1:]:
            context.nrt.incref(builder, types.MemInfoPointer(types.voidptr), owner)
        return context.make_tuple(builder, returned, arrays)

    return intrinsic(lambda _, arguments: (returned(arguments), generate))


def _workspace(context: Any, builder: Any, size: Any) -> tuple[Any, Any]:
    owner = context.nrt.meminfo_alloc_aligned(builder, size, ALIGNMENT)
    header = builder.bitcast(context.nrt.meminfo_data(builder, owner), _WORD.as_pointer())
    start = builder.ptrtoint(header, _WORD)
    builder.store(builder.add(start, _WORD(ALIGNMENT)), header)
    builder.store(builder.add(start, size), builder.gep(header, [_WORD(LIMIT)]))
    return owner, header


def _copy(array: np.ndarray) -> np.ndarray:
    return array.copy()
