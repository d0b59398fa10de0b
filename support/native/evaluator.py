"""Evaluating a program from compiled code, such as the loop of an optimiser or of a sampler.

A kernel takes an `Evaluator` as an argument, and passes it to `evaluate` or `evaluate_one`. It deals only in arrays:
the addresses stay in this file. See `frames.py` for the layout of a frame.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from armacheck.support.basics import Integers, Matrix, Vector

from .addresses import WORD, WORD_BYTES, address_of, floats_at, words_at
from .frames import (
    ARRAY_DATA,
    ARRAY_SIZE,
    CODE_ADDRESS,
    FRAME_LENGTH,
    HEADER_LENGTH,
    N_OUTPUTS,
    N_VARYING,
    NUMBER_WIDTH,
)
from .kernel import Kernel, Writable, inner_loop
from .workspace import ALIGNMENT, CURSOR, LIMIT, emit_is_exhausted

# One evaluation in lanes costs about as much as this many on floats, so fewer rows go one at a time.
MIN_ROWS_FOR_LANES = 3


class Evaluator(NamedTuple):
    """A `BoundProgram` in the form that compiled code can call. It serves one thread at a time.

    Attributes:
        batch_size: The number of rows that it can evaluate at once: WIDTH if it uses lanes, and otherwise 1.
        scalar_template: The template of the frame for floats.
        vector_template: The template of the frame for lanes, which is used only if `batch_size` is above 1.
        memory: The block that serves as the workspace.
    """

    batch_size: int
    scalar_template: Integers
    vector_template: Integers
    memory: Integers


@inner_loop
def evaluate(evaluator: Evaluator, rows: Matrix, results: Matrix) -> bool:
    """Evaluate a program at each row of `rows`, and write its outputs to the same row of `results`.

    Both must be contiguous. The result is False if the workspace was too small, and any other error is raised.
    """
    use_lanes = evaluator.batch_size > 1 and rows.shape[0] >= MIN_ROWS_FOR_LANES
    template = evaluator.vector_template if use_lanes else evaluator.scalar_template
    return _evaluate_rows(template, address_of(evaluator.memory), rows, results)


@inner_loop
def evaluate_one(evaluator: Evaluator, row: Vector, result: Vector) -> bool:
    """Evaluate a program at one row, and write its outputs to `result`.

    Both must be contiguous. The result is False if the workspace was too small, and any other error is raised.
    """
    rows = floats_at(address_of(row), (1, row.size))
    results = floats_at(address_of(result), (1, result.size))
    return _evaluate_rows(evaluator.scalar_template, address_of(evaluator.memory), rows, results)


@Kernel
def map_rows(template: Writable[Integers], workspace: int, rows: Matrix, n_results: int) -> Matrix:
    """Evaluate a program at each row, for Python. The caller must check that the workspace did not run out of room."""
    results = np.empty((rows.shape[0], n_results))
    _evaluate_read_only_rows(template, workspace, rows, results)
    return results


@inner_loop
def _evaluate_read_only_rows(template: Integers, workspace: int, rows: Matrix, results: Matrix) -> None:
    """Call `_evaluate_rows` as the other callers do, from an inner loop and with rows that are viewed as writable.

    numba would compile it again for other types of argument, or for a caller with other options.
    """
    _evaluate_rows(template, workspace, floats_at(address_of(rows), rows.shape), results)


@inner_loop
def _evaluate_rows(template: Integers, workspace: int, rows: Matrix, results: Matrix) -> bool:
    """Set up a frame in the workspace and run the program on all rows. Return False if the workspace is too small."""
    n_rows, n_columns = rows.shape
    width = template[NUMBER_WIDTH]
    frame = words_at(workspace, template[FRAME_LENGTH])
    for word in range(CODE_ADDRESS, template.size):
        frame[word] = template[word]

    # The varying inputs lie just after the frame. Point their descriptors there.
    inputs_address = (workspace + WORD_BYTES * frame.size + ALIGNMENT) & -ALIGNMENT
    n_inputs = 0
    for index in range(template[N_VARYING]):
        offset = template[HEADER_LENGTH + template[N_OUTPUTS] + index]
        frame[offset + ARRAY_DATA] = inputs_address + WORD_BYTES * width * n_inputs
        n_inputs += frame[offset + ARRAY_SIZE]
    if n_inputs != n_columns:
        raise ValueError("A row must hold one number for each element of the program's varying inputs.")

    # The primitives take their arrays from what follows.
    first_free_address = (inputs_address + WORD_BYTES * width * n_columns + ALIGNMENT) & -ALIGNMENT
    frame[CURSOR] = first_free_address
    if first_free_address > frame[LIMIT]:
        return False
    inputs = floats_at(inputs_address, (n_columns, width))

    for first_row in range(0, n_rows, width):
        for lane in range(width):
            row = min(first_row + lane, n_rows - 1)  # Spare lanes repeat the last row.
            for column in range(n_columns):
                inputs[column, lane] = rows[row, column]

        frame[CURSOR] = first_free_address
        if not _run_program(template[CODE_ADDRESS], workspace):
            return False

        n_written = 0
        for index in range(template[N_OUTPUTS]):
            offset = template[HEADER_LENGTH + index]
            length = min(frame[offset + ARRAY_SIZE], results.shape[1] - n_written)
            output = floats_at(frame[offset + ARRAY_DATA], (length, width))
            for lane in range(min(width, n_rows - first_row)):
                result = results[first_row + lane, n_written:]
                for column in range(length):
                    result[column] = output[column, lane]
            n_written += length
    return True


def _define_run_program(typing_context: Any, code_address: Any, workspace: Any) -> Any:
    """Define the intrinsic that calls a program's machine code on the frame at the start of a workspace.

    It returns True on success and False on lack of room. Any other error of a primitive is raised.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, frame = arguments
        convention = context.call_conv
        function_type = convention.get_function_type(types.int64, [types.int64])
        program = builder.inttoptr(code, function_type.as_pointer())
        status, _ = convention.call_function(builder, program, types.int64, [types.int64], [frame])

        with cgutils.if_unlikely(builder, status.is_error):
            header = builder.inttoptr(frame, WORD.as_pointer())
            with builder.if_then(builder.not_(emit_is_exhausted(builder, header))):
                convention.return_status_propagate(builder, status)
        return builder.not_(status.is_error)

    return types.boolean(types.int64, types.int64), generate


_run_program = intrinsic(_define_run_program)
