"""Meeting machine code that other libraries made: calling a function of PyTensor's, and being called by nutpie.

In both directions our side is compiled once and cached, so it cannot have the other side's addresses built in. They
travel as data instead, packed into a vector of integers.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from armacheck.support.basics import Integers, Matrix

from .addresses import floats_at, words_at
from .cache import keep_on_disk
from .compilation import compiling
from .evaluator import Evaluator
from .frames import descriptor
from .kernel import inner_loop, machine_code_address
from .options import CHECK_BOUNDS

# PyTensor's function returns a tuple that holds one vector.
_FOREIGN_RESULT = types.Tuple([types.Array(types.float64, 1, "A")])
# The number of words that `pack_callback_data` makes.
_CALLBACK_DATA_LENGTH = 7


def pack_foreign_call(function: Any, arrays: Sequence[np.ndarray]) -> Integers:
    """Pack a compiled function, and all its arguments but the first, for the intrinsic that `foreign_caller` makes.

    Args:
        function: A numba function that was compiled for one signature, whose only argument is a tuple of arrays.
        arrays: The arrays in that tuple after the first. They must be contiguous.

    Returns:
        A vector that is valid for as long as the caller keeps `function` and `arrays` alive.
    """
    words = [machine_code_address(function)]
    for array in arrays:
        words += descriptor(array.ctypes.data, array.shape, array.itemsize)
    return np.array(words, np.int64)


def foreign_caller(argument_types: Any) -> Any:
    """Make the intrinsic by which a primitive calls a function that `pack_foreign_call` packed.

    Args:
        argument_types: numba's type of the tuple of arrays that the function takes.

    Returns:
        An intrinsic (packed call, first array) that returns the function's result, a tuple of one vector. If the
        function raises an error, as a user's prior may far out in its tail, the vector is empty. With bounds checks
        switched on, the error is raised instead, since it may be an index error of one of our primitives.
    """
    packed_type = types.Tuple([types.voidptr, *argument_types[1:]])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        packed_call, first_array = arguments
        words = context.make_array(signature.args[0])(context, builder, packed_call).data
        packed = builder.load(builder.bitcast(words, context.get_value_type(packed_type).as_pointer()))
        code, *other_arrays = cgutils.unpack_tuple(builder, packed)

        convention = context.call_conv
        function = builder.bitcast(code, convention.get_function_type(_FOREIGN_RESULT, [argument_types]).as_pointer())
        arrays = context.make_tuple(builder, argument_types, [first_array, *other_arrays])
        status, result = convention.call_function(builder, function, _FOREIGN_RESULT, [argument_types], [arrays])
        if CHECK_BOUNDS:
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
        return result

    def resolve_types(typing_context: Any, packed_call: Any, first_array: Any) -> Any:
        return _FOREIGN_RESULT(packed_call, first_array), generate

    return intrinsic(resolve_types)


def c_callback(function: Callable[..., int], signature: Any) -> Any:
    """Compile a function so that C code can call it, or load it from the cache. `signature` is numba's."""
    with compiling():
        compiler = numba.cfunc(signature, cache=True, error_model="numpy", boundscheck=CHECK_BOUNDS)
        return compiler(keep_on_disk(function))


def pack_callback_data(evaluator: Evaluator, matrix: Matrix) -> Integers:
    """Pack an evaluator, and a contiguous matrix that a C callback may read and write, as the callback's user data.

    The result is valid for as long as the caller keeps both alive. The callback reads it with `unpack_callback_data`.
    """
    template = evaluator.scalar_template
    memory = evaluator.memory
    words = [template.ctypes.data, template.size, memory.ctypes.data, memory.size, matrix.ctypes.data, *matrix.shape]
    return np.array(words, np.int64)


@inner_loop
def unpack_callback_data(user_data: int) -> tuple[Evaluator, Matrix]:
    """Recover the evaluator and the matrix that `pack_callback_data` packed, from a C callback's user data."""
    words = words_at(user_data, _CALLBACK_DATA_LENGTH)
    template = words_at(words[0], words[1])
    memory = words_at(words[2], words[3])
    matrix = floats_at(words[4], (words[5], words[6]))
    return Evaluator(1, template, template, memory), matrix
