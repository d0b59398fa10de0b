"""Turning memory addresses into arrays and back, inside compiled code. Nothing outside `native` may use these.

- `address_of(array)` is the address of an array's first element.
- `floats_at(address, shape)` and `words_at(address, shape)` view the memory at an address as an array of float64 or
  of int64. A word is one int64. The view does not own the memory, so the owner must be kept alive.

Each is a numba intrinsic: a Python function that is given the types of the arguments, and returns a signature
together with a function that emits LLVM instructions through `builder`. Python itself uses `python_address_of`.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

WORD = ir.IntType(64)
# The size in bytes of a word, and of a float.
WORD_BYTES = 8


def python_address_of(array: np.ndarray) -> int:
    """Return the address of an array's first element, as `array.ctypes.data` does in ten times as long.

    Every fit needs dozens of addresses. In NumPy's C interface, this one directly follows the header of the object.
    """
    return ctypes.c_ssize_t.from_address(id(array) + object.__basicsize__).value


def item_size(context: Any, array_type: Any) -> int:
    """Return the size in bytes of one element of an array of this numba type."""
    return int(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))


def array_signature(element_type: Any, source_type: Any, shape_type: Any) -> Any:
    """Return the signature of an intrinsic (source, shape) that gives an array. A shape is an integer or a tuple."""
    rank = len(shape_type) if isinstance(shape_type, types.BaseTuple) else 1
    array_type = types.Array(element_type, rank, "C")
    lengths_type = types.UniTuple(types.int64, rank) if rank > 1 else types.int64
    return array_type(source_type, lengths_type)


def unpack_shape(builder: Any, array_type: Any, shape: Any) -> list[Any]:
    """Return the length of each axis, from a shape that is one integer for a vector and a tuple otherwise."""
    return list(cgutils.unpack_tuple(builder, shape)) if array_type.ndim > 1 else [shape]


def emit_array(context: Any, builder: Any, array_type: Any, address: Any, lengths: list[Any]) -> Any:
    """Emit a contiguous array that views the memory at `address`, with these lengths of its axes."""
    element_size = WORD(item_size(context, array_type))
    strides = [element_size]
    for length in reversed(lengths[1:]):
        strides.insert(0, builder.mul(strides[0], length))

    array = context.make_array(array_type)(context, builder)
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=lengths, strides=strides, itemsize=element_size, meminfo=None)
    return array._getvalue()  # noqa: SLF001


def _viewer(element_type: Any) -> Any:
    """Make the intrinsic (address, shape) that views memory as an array with elements of this type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, shape = arguments
        lengths = unpack_shape(builder, signature.return_type, shape)
        return emit_array(context, builder, signature.return_type, address, lengths)

    def resolve_types(typing_context: Any, address: Any, shape: Any) -> Any:
        return array_signature(element_type, types.int64, shape), generate

    return intrinsic(resolve_types)


def _address_of(typing_context: Any, array_type: Any) -> Any:
    """Define `address_of`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        return builder.ptrtoint(array.data, WORD)

    return types.int64(array_type), generate


address_of: Any = intrinsic(_address_of)
floats_at = _viewer(types.float64)
words_at = _viewer(types.int64)
