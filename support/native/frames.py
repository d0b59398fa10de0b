"""The frame: the words at the start of a workspace, which tell a running program where all its arrays are.

In order, a frame holds

1. a header, whose words are named below;
2. the offset within the frame of each output's descriptor, and then of each input's;
3. a descriptor for each of the program's values: its inputs, its constants, and the results of its steps.

A descriptor is numba's own structure for an array: (owner, parent, size, item size, data, *shape, *strides). A
primitive takes the descriptors of its arguments and writes those of its results, so no array is ever copied between
two steps. The part of a frame that is known before a call, which ends with the constants, is its template.
"""

import math
from collections.abc import Sequence

import numpy as np

from .addresses import WORD_BYTES, python_address_of
from .numbers import DUAL_WIDTH
from .workspace import aligned_block

# The words of the header. The first two, numbered 0 and 1, are the workspace's cursor and limit.
CODE_ADDRESS = 2  # The program's machine code.
NUMBER_WIDTH = 3  # How many floats make one number: 1, DUAL_WIDTH or WIDTH.
FRAME_LENGTH = 4  # In words.
N_VARYING = 5  # How many of the first inputs change from one evaluation to the next.
N_OUTPUTS = 6
HEADER_LENGTH = 7

# The words of a descriptor that we read or write.
ARRAY_SIZE = 2
ARRAY_ITEM_BYTES = 3
ARRAY_DATA = 4
ARRAY_SHAPE = 5

type Shape = tuple[int, ...]


def descriptor_length(rank: int) -> int:
    """Return the number of words in the descriptor of an array with `rank` axes, each with a length and a stride."""
    return ARRAY_SHAPE + 2 * rank


def descriptor(data_address: int, shape: Shape, item_bytes: int) -> list[int]:
    """Return the descriptor of a contiguous array that has no owner, with elements of `item_bytes` bytes."""
    # Vectors and matrices are written out because every fit describes dozens of them.
    if len(shape) == 1:
        (length,) = shape
        return [0, 0, length, item_bytes, data_address, length, item_bytes]
    if len(shape) == 2:
        n_rows, n_columns = shape
        row_bytes = item_bytes * n_columns
        return [0, 0, n_rows * n_columns, item_bytes, data_address, n_rows, n_columns, row_bytes, item_bytes]
    strides = [item_bytes * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    return [0, 0, math.prod(shape), item_bytes, data_address, *shape, *strides]


def describe_arrays(arrays: Sequence[np.ndarray], width: int) -> tuple[list[int], list[np.ndarray]]:
    """Convert arrays to numbers of a width, and describe them for a frame.

    Args:
        arrays: Arrays of float64 or int64, or of complex128 for duals. Integers are never converted.
        width: 1 for floats, DUAL_WIDTH for duals, or WIDTH for lanes, which repeats each float in every lane.

    Returns:
        The descriptors, one after another, and the arrays that they point to, which the caller must keep alive.
    """
    words: list[int] = []
    owners: list[np.ndarray] = []
    for array in arrays:
        array_width = 1 if width == 1 or array.dtype.kind == "i" else width
        data_address = 0
        if array.size:
            owner = np.ascontiguousarray(array) if array_width == 1 else _widened(array, width)
            owners.append(owner)
            data_address = python_address_of(owner)
        words += descriptor(data_address, array.shape, WORD_BYTES * array_width)
    return words, owners


def _widened(array: np.ndarray, width: int) -> np.ndarray:
    """Return contiguous memory that holds the elements of an array as duals or as lanes."""
    if width == DUAL_WIDTH:
        return np.ascontiguousarray(array, complex)
    lanes = aligned_block(array.size * width, np.float64)
    lanes.reshape(-1, width)[:] = array.reshape(-1, 1)
    return lanes
