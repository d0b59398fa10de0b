"""Calling a primitive from the code that PyTensor's numba back end makes, as in a PyMC model.

numba copies a function into each of its callers and optimises it again, and PyTensor nests an Op four calls deep. So
a primitive is called through a named symbol instead, which keeps its code out of every graph's compilation.

PyTensor knows nothing of workspaces. Each call therefore allocates one, and the results own it: it is freed when
PyTensor has dropped them all.
"""

from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from .addresses import WORD
from .frames import ARRAY_SIZE
from .kernel import Primitive, machine_code_address
from .numbers import DUAL
from .workspace import ALIGNMENT, LIMIT, emit_is_exhausted

# The first guess at the size of the workspace: a fixed part, and a part for each float in the arguments.
BASE_BYTES = 2048
BYTES_PER_FLOAT = 48

# numba's type of the reference-counted owner of a block of memory.
_OWNER = types.MemInfoPointer(types.voidptr)


@cache
def embedded(primitive: Primitive, width: int = 1) -> Any:
    """Make a function by which any numba code can call a primitive.

    A process must call this before it loads cached code that uses the function, since it defines the symbol.

    Args:
        primitive: The primitive to call.
        width: 1 for floats, or DUAL_WIDTH for duals, which the caller sees as complex numbers.

    Returns:
        A numba intrinsic that takes the primitive's arrays as one tuple, and returns the tuple of its results.
    """
    dispatcher = primitive.compiled(width)
    (compiled,) = dispatcher.overloads.values()
    argument_types = compiled.signature.args
    result_type = types.Tuple([_with_duals_as_complex(array_type) for array_type in compiled.signature.return_type])
    symbol = f"armacheck_{primitive.key}_{width}"
    llvmlite.binding.add_symbol(symbol, machine_code_address(dispatcher))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(result_type, argument_types)
        callee = cgutils.get_or_insert_function(builder.module, function_type, symbol)
        arrays, copies = _emit_contiguous(context, builder, signature.args[0], arguments[0])
        n_bytes = cgutils.alloca_once_value(builder, _emit_first_guess(builder, arrays, width))

        # This block is a loop: it is entered again, with a larger workspace, for as long as room runs out.
        attempt = builder.append_basic_block()
        builder.branch(attempt)
        builder.position_at_end(attempt)
        owner, header = _emit_new_workspace(context, builder, builder.load(n_bytes))
        workspace = builder.ptrtoint(header, WORD)
        status, results = convention.call_function(builder, callee, result_type, argument_types, [*arrays, workspace])

        with cgutils.if_unlikely(builder, status.is_error):
            is_exhausted = emit_is_exhausted(builder, header)
            bytes_wanted = builder.sub(builder.load(header), workspace)
            context.nrt.decref(builder, _OWNER, owner)
            with builder.if_then(is_exhausted):
                builder.store(builder.mul(bytes_wanted, WORD(2)), n_bytes)
                builder.branch(attempt)
            _emit_release(context, builder, copies)
            convention.return_status_propagate(builder, status)

        _emit_release(context, builder, copies)
        return context.make_tuple(builder, result_type, _emit_owned_arrays(context, builder, results, owner))

    def resolve_types(typing_context: Any, arrays: Any) -> Any:
        return result_type(arrays), generate

    return intrinsic(resolve_types)


def _with_duals_as_complex(array_type: Any) -> Any:
    """Return the type of an array as code outside the primitives sees it."""
    return array_type.copy(dtype=types.complex128) if array_type.dtype == DUAL else array_type


def _emit_contiguous(context: Any, builder: Any, array_types: Any, arrays: Any) -> tuple[list[Any], list[Any]]:
    """Emit a copy of each array in a tuple that is not contiguous. Return all arrays, and (type, copy) for those."""
    contiguous_arrays = []
    copies = []
    for array, array_type in zip(cgutils.unpack_tuple(builder, arrays), array_types, strict=True):
        if array_type.layout == "C":
            contiguous_arrays.append(array)
        else:
            copy_type = array_type.copy(layout="C", readonly=False)
            copy = context.compile_internal(builder, _copy, copy_type(array_type), [array])
            contiguous_arrays.append(copy)
            copies.append((copy_type, copy))
    return contiguous_arrays, copies


def _copy(array: np.ndarray) -> np.ndarray:
    """Copy an array to contiguous memory. numba compiles this."""
    return array.copy()


def _emit_release(context: Any, builder: Any, copies: list[Any]) -> None:
    """Emit the freeing of arrays, given as pairs (type, array)."""
    for copy_type, copy in copies:
        context.nrt.decref(builder, copy_type, copy)


def _emit_first_guess(builder: Any, arrays: list[Any], width: int) -> Any:
    """Emit the number of bytes of workspace to try first, for a primitive with these arguments."""
    n_bytes = WORD(BASE_BYTES)
    for array in arrays:
        n_elements = builder.extract_value(array, ARRAY_SIZE)
        n_bytes = builder.add(n_bytes, builder.mul(n_elements, WORD(BYTES_PER_FLOAT * width)))
    return n_bytes


def _emit_new_workspace(context: Any, builder: Any, n_bytes: Any) -> tuple[Any, Any]:
    """Emit the allocation of an empty workspace. Return its owner, and a pointer to its first word."""
    owner = context.nrt.meminfo_alloc_aligned(builder, n_bytes, ALIGNMENT)
    header = builder.bitcast(context.nrt.meminfo_data(builder, owner), WORD.as_pointer())
    start = builder.ptrtoint(header, WORD)
    builder.store(builder.add(start, WORD(ALIGNMENT)), header)
    builder.store(builder.add(start, n_bytes), builder.gep(header, [WORD(LIMIT)]))
    return owner, header


def _emit_owned_arrays(context: Any, builder: Any, results: Any, owner: Any) -> list[Any]:
    """Emit code that makes each array in a tuple of results hold one reference to the workspace's owner."""
    arrays = [builder.insert_value(array, owner, 0) for array in cgutils.unpack_tuple(builder, results)]
    # The allocation itself gave the first reference.
    for _ in arrays[1:]:
        context.nrt.incref(builder, _OWNER, owner)
    return arrays
