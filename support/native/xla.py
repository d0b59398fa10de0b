"""Calling a program from the machine code that JAX makes, with no Python in between.

JAX compiles with XLA, which can call a C function, the *handler*, in the middle of its own code. One handler serves
every program. It receives the template of the program's frame as an operand, like any other array.

The structures that the handler reads are those of `xla/ffi/api/c_api.h`, which comes with jaxlib. Every field that is
used here starts a word, so each structure is read as a vector of words. This file does not import JAX.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from armacheck.support.basics import Integers

from .addresses import WORD, WORD_BYTES, address_of, words_at
from .embedding import BASE_BYTES, BYTES_PER_FLOAT
from .foreign import c_callback
from .frames import (
    ARRAY_DATA,
    ARRAY_ITEM_BYTES,
    ARRAY_SHAPE,
    ARRAY_SIZE,
    CODE_ADDRESS,
    FRAME_LENGTH,
    HEADER_LENGTH,
    N_OUTPUTS,
)
from .kernel import inner_loop
from .numbers import DUAL_WIDTH
from .program import BoundProgram, Program
from .workspace import ALIGNMENT, CURSOR, LIMIT

# The words of XLA_FFI_CallFrame.
_CALL_EXTENSION = 1
_CALL_API = 2
_CALL_N_OPERANDS = 7
_CALL_OPERANDS = 9
_CALL_N_RESULTS = 12
_CALL_RESULTS = 14
_CALL_LENGTH = 15

# The words of XLA_FFI_Buffer, which describes an operand or a result.
_BUFFER_DATA = 3
_BUFFER_RANK = 4
_BUFFER_SHAPE = 5
_BUFFER_LENGTH = 6

# The words of XLA_FFI_Metadata_Extension and of XLA_FFI_Metadata, by which XLA asks for the handler's version.
_EXTENSION_TYPE = 1
_EXTENSION_METADATA = 3
_METADATA_VERSION = 3
_METADATA_TRAITS = 4
_ASKS_FOR_METADATA = 1
# Version 0.3 of the interface, as two 32-bit integers. XLA refuses a handler whose version it does not support.
_VERSION = 3 << 32
_LOW_32_BITS = 2**32 - 1

# The word of XLA_FFI_Api that holds the function XLA_FFI_Error_Create, the size of its argument, and an error code.
_API_CREATE_ERROR = 6
_ERROR_ARGUMENT_BYTES = 28
_INVALID_ARGUMENT = 3

# The operands that `xla_operands` makes, which come before the program's inputs.
_TEMPLATE = 0
_FAILURE_MESSAGE = 1
_SHAPE_MESSAGE = 2
_FIRST_INPUT = 3


@cache
def xla_handler() -> Any:
    """Return the handler, as a ctypes function that lives as long as the process."""
    return _compiled_handler().ctypes


@cache
def _compiled_handler() -> Any:
    """Compile the handler, or load it from the cache. The result owns the machine code."""
    return c_callback(_handle_call, types.int64(types.int64))


def xla_operands(program: Program, examples: Sequence[np.ndarray], if_failed: str, if_misshapen: str) -> list[Any]:
    """Make the operands that tell the handler what to run. The program's inputs follow them in the call.

    Args:
        program: The program. The caller must keep it alive for as long as XLA's code may run.
        examples: Arrays with the shapes and types of the inputs. If any is complex, the program runs on duals.
        if_failed: The message of the error that XLA raises if a primitive raises one.
        if_misshapen: The message if an output does not have the shape that XLA was told to expect.
    """
    width = DUAL_WIDTH if any(map(np.iscomplexobj, examples)) else 1
    template = BoundProgram(program, shapes=(), arrays=examples, size=0).template(width).copy()

    # A template has no limit yet, so that word can say how many bytes of workspace to try first.
    n_floats = width * sum(example.size for example in examples)
    template[LIMIT] = WORD_BYTES * template[FRAME_LENGTH] + BASE_BYTES + BYTES_PER_FLOAT * n_floats

    messages = [np.frombuffer(text.encode() + b"\0", np.uint8) for text in (if_failed, if_misshapen)]
    return [template, *messages]


def _handle_call(call_address: int) -> int:
    """Run the program that XLA's call describes. Return 0, or the address of an error. numba compiles this."""
    call = words_at(call_address, _CALL_LENGTH)
    if call[_CALL_EXTENSION]:
        extension = words_at(call[_CALL_EXTENSION], _EXTENSION_METADATA + 1)
        if extension[_EXTENSION_TYPE] & _LOW_32_BITS == _ASKS_FOR_METADATA:
            metadata = words_at(extension[_EXTENSION_METADATA], _METADATA_TRAITS + 1)
            metadata[_METADATA_VERSION] = _VERSION
            metadata[_METADATA_TRAITS] = 0
            return 0

    operands = words_at(call[_CALL_OPERANDS], call[_CALL_N_OPERANDS])
    results = words_at(call[_CALL_RESULTS], call[_CALL_N_RESULTS])
    template = words_at(_data_of(operands[_TEMPLATE]), _length_of(operands[_TEMPLATE], 0))

    # Each call has a workspace of its own, since XLA runs several chains at once on threads of its own.
    n_bytes = template[LIMIT]
    while True:
        memory = np.empty(n_bytes // WORD_BYTES, np.int64)
        _set_up_frame(memory, template, operands[_FIRST_INPUT:])
        has_succeeded = _try_program(template[CODE_ADDRESS], address_of(memory))
        if memory[CURSOR] > memory[LIMIT]:
            n_bytes = 2 * (memory[CURSOR] - address_of(memory))
            continue

        if has_succeeded and _copy_results(memory, results):
            return 0
        message = operands[_SHAPE_MESSAGE if has_succeeded else _FAILURE_MESSAGE]
        # The workspace is free now, and holds the argument of XLA_FFI_Error_Create.
        return _create_error(call[_CALL_API], _data_of(message), memory)


@inner_loop
def _data_of(buffer_address: int) -> int:
    """Return the address of the first element of one of XLA's arrays."""
    address: int = words_at(buffer_address, _BUFFER_LENGTH)[_BUFFER_DATA]
    return address


@inner_loop
def _length_of(buffer_address: int, axis: int) -> int:
    """Return the length of one axis of one of XLA's arrays."""
    buffer = words_at(buffer_address, _BUFFER_LENGTH)
    length: int = words_at(buffer[_BUFFER_SHAPE], buffer[_BUFFER_RANK])[axis]
    return length


@inner_loop
def _set_up_frame(memory: Integers, template: Integers, inputs: Integers) -> None:
    """Write a frame at the start of a workspace, with its inputs pointing to XLA's arrays."""
    for word in range(CODE_ADDRESS, template.size):
        memory[word] = template[word]
    for index in range(inputs.size):
        offset = template[HEADER_LENGTH + template[N_OUTPUTS] + index]
        memory[offset + ARRAY_DATA] = _data_of(inputs[index])

    start = address_of(memory)
    memory[CURSOR] = (start + WORD_BYTES * template[FRAME_LENGTH] + ALIGNMENT) & -ALIGNMENT
    memory[LIMIT] = start + WORD_BYTES * memory.size


@inner_loop
def _copy_results(frame: Integers, results: Integers) -> bool:
    """Copy the outputs of a program that has run into XLA's arrays. Return False if any has another shape."""
    for index in range(results.size):
        offset = frame[HEADER_LENGTH + index]
        rank = words_at(results[index], _BUFFER_LENGTH)[_BUFFER_RANK]
        for axis in range(rank):
            if frame[offset + ARRAY_SHAPE + axis] != _length_of(results[index], axis):
                return False

        n_words = frame[offset + ARRAY_SIZE] * frame[offset + ARRAY_ITEM_BYTES] // WORD_BYTES
        source = words_at(frame[offset + ARRAY_DATA], n_words)
        target = words_at(_data_of(results[index]), n_words)
        for word in range(n_words):
            target[word] = source[word]
    return True


@inner_loop
def _create_error(api_address: int, message_address: int, argument: Integers) -> int:
    """Have XLA make an error with a copy of a message, and return its address. `argument` is overwritten."""
    argument[0] = _ERROR_ARGUMENT_BYTES
    argument[1] = 0  # The argument has no extensions.
    argument[2] = message_address
    argument[3] = _INVALID_ARGUMENT
    function_address = words_at(api_address, _API_CREATE_ERROR + 1)[_API_CREATE_ERROR]
    error_address: int = _call_c_function(function_address, address_of(argument))
    return error_address


def _define_try_program(typing_context: Any, code_address: Any, workspace: Any) -> Any:
    """Define the intrinsic that runs a program and returns whether it succeeded. It raises nothing, as C requires."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, frame = arguments
        convention = context.call_conv
        program = builder.inttoptr(code, convention.get_function_type(types.int64, [types.int64]).as_pointer())
        status, _ = convention.call_function(builder, program, types.int64, [types.int64], [frame])
        return builder.not_(status.is_error)

    return types.boolean(types.int64, types.int64), generate


def _define_call_c_function(typing_context: Any, function_address: Any, argument: Any) -> Any:
    """Define the intrinsic that calls a C function which takes one pointer and returns another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], ir.FunctionType(WORD, [WORD]).as_pointer())
        return builder.call(function, [arguments[1]])

    return types.int64(types.int64, types.int64), generate


_try_program = intrinsic(_define_try_program)
_call_c_function = intrinsic(_define_call_c_function)
