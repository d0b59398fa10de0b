"""Programs: lists of primitives that run one after another, with no Python between them.

The primitives are compiled once and cached. Linking a program only strings their addresses together, which takes
milliseconds. So a new graph, a new order or a new series never waits for the compiler.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from numba.core import types

from armacheck.support.basics import Integers, Matrix, time_slices

from .addresses import WORD_BYTES
from .evaluator import Evaluator, map_rows
from .frames import (
    ARRAY_DATA,
    ARRAY_SHAPE,
    ARRAY_SIZE,
    CODE_ADDRESS,
    FRAME_LENGTH,
    HEADER_LENGTH,
    N_OUTPUTS,
    N_VARYING,
    NUMBER_WIDTH,
    Shape,
    describe_arrays,
    descriptor,
    descriptor_length,
)
from .kernel import Primitive, machine_code_address
from .numbers import DUAL_WIDTH, WIDTH
from .parallel import Job, compile_all
from .workspace import Memory, with_memory

# `BoundProgram.map` uses lanes for at least this many rows. Fewer would not repay compiling for them.
MIN_ROWS_TO_VECTORISE = 48
# A program that suits lanes is quick, so `BoundProgram.map` evaluates this many rows without a pause for Ctrl-C.
MAX_UNINTERRUPTED_ROWS = 32
# A workspace that cannot grow gets this many bytes more than one evaluation was seen to use.
SPARE_BYTES = 4096

_ROW_WITHOUT_COLUMNS = np.empty((1, 0))


class _Linked(NamedTuple):
    """A program's machine code for numbers of one width.

    Attributes:
        header: The words of a frame that come before the descriptors of the inputs.
        constants: The descriptors of the constants.
        owners: The objects that own the machine code and the constants' memory.
    """

    header: list[int]
    constants: list[int]
    owners: Any


@dataclass(frozen=True, eq=False)
class Program:
    """A sequence of calls of primitives.

    Every array is a numbered value: first come the inputs, then the constants, and then each step's results.

    Attributes:
        ranks: The number of axes of each input.
        constants: The arrays that are the same in every call.
        steps: For each step, the primitive and the numbers of the values that are its arguments.
        outputs: The numbers of the values that the program returns.
    """

    ranks: tuple[int, ...]
    constants: tuple[np.ndarray, ...]
    steps: tuple[tuple[Primitive, tuple[int, ...]], ...]
    outputs: tuple[int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the program without its machine code, whose addresses mean nothing in another process."""
        return Program, (self.ranks, self.constants, self.steps, self.outputs)

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        """Run the program once, and return copies of its outputs. If any input is complex, it runs on duals."""
        width = DUAL_WIDTH if any(array.dtype.kind == "c" for array in arrays) else 1
        bound = BoundProgram(self, shapes=(), arrays=arrays, size=0)
        template = bound.template(width)

        def run(memory: Memory) -> list[np.ndarray]:
            map_rows(template, memory.address, _ROW_WITHOUT_COLUMNS, 0)
            if memory.is_exhausted:
                return []
            return [self._copy_value(memory, value, width) for value in self.outputs]

        return with_memory(run)

    def jobs(self, width: int) -> list[Job]:
        """Return what must be compiled to link the program for numbers of a width."""
        return list(dict.fromkeys((primitive, width) for primitive, _ in self.steps))

    def link(self, width: int, also_compile: Sequence[Job] = ()) -> _Linked:
        """Compile the primitives for numbers of a width, and link them. Later calls return the same result.

        Whatever the caller will need next can be given as `also_compile`, so that two cores can share all the work.
        """
        if width not in self._linked:
            compile_all([*self.jobs(width), (map_rows,), *also_compile])

            machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=0, jit=True)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(self._llvm_source(width)), machine)
            engine.finalize_object()

            header = [0] * HEADER_LENGTH
            header[CODE_ADDRESS] = engine.get_function_address("program")
            header[NUMBER_WIDTH] = width
            header[FRAME_LENGTH] = self._offsets[-1]
            header[N_OUTPUTS] = len(self.outputs)
            header += [self._offsets[value] for value in self.outputs]
            header += self._offsets[: len(self.ranks)]

            constants, owners = describe_arrays(self.constants, width)
            # If two threads link at once, the first result must stay: its addresses may be in use.
            self._linked.setdefault(width, _Linked(header, constants, (engine, owners)))
        return self._linked[width]

    @cached_property
    def _linked(self) -> dict[int, _Linked]:
        """The machine code for each width that has been asked for."""
        return {}

    @cached_property
    def _result_types(self) -> dict[int, Any]:
        """numba's array type for each result of a step, by the number of its value."""
        result_types = [result_type for primitive, _ in self.steps for result_type in primitive.results]
        return dict(enumerate(result_types, start=len(self.ranks) + len(self.constants)))

    @cached_property
    def _all_ranks(self) -> list[int]:
        """The number of axes of every value."""
        constant_ranks = [constant.ndim for constant in self.constants]
        result_ranks = [result_type.ndim for result_type in self._result_types.values()]
        return [*self.ranks, *constant_ranks, *result_ranks]

    @cached_property
    def _integer_results(self) -> set[int]:
        """The numbers of the results that hold integers."""
        return {value for value, result_type in self._result_types.items() if result_type.dtype == types.int64}

    @cached_property
    def _offsets(self) -> list[int]:
        """The word of the frame at which each value's descriptor starts, and last the length of the frame."""
        first_offset = HEADER_LENGTH + len(self.outputs) + len(self.ranks)
        return list(accumulate(map(descriptor_length, self._all_ranks), initial=first_offset))

    def _llvm_source(self, width: int) -> str:
        """Write the LLVM function that calls each primitive in turn, and stops at the first that fails.

        It follows numba's calling convention, as the primitives do. A function takes a pointer for its results, a
        pointer for an exception, and then the words of its arguments' descriptors. It returns 0 on success.
        """
        lines = ["define i32 @program(ptr %unused, ptr %exception, ptr %frame) {"]
        first_result = len(self.ranks) + len(self.constants)
        for step, (primitive, arguments) in enumerate(self.steps):
            words = [word for value in arguments for word in range(self._offsets[value], self._offsets[value + 1])]
            passed = ""
            for index, word in enumerate(words):
                lines.append(f"%pointer{step}.{index} = getelementptr i64, ptr %frame, i64 {word}")
                lines.append(f"%word{step}.{index} = load i64, ptr %pointer{step}.{index}")
                passed += f"i64 %word{step}.{index}, "

            callee = f"inttoptr (i64 {machine_code_address(primitive.compiled(width))} to ptr)"
            lines += [
                f"%results{step} = getelementptr i64, ptr %frame, i64 {self._offsets[first_result]}",
                f"%status{step} = call i32 {callee}(ptr %results{step}, ptr %exception, {passed}ptr %frame)",
                f"%has_failed{step} = icmp ne i32 %status{step}, 0",
                f"br i1 %has_failed{step}, label %failed{step}, label %succeeded{step}",
                f"failed{step}:",
                f"ret i32 %status{step}",
                f"succeeded{step}:",
            ]
            first_result += len(primitive.results)
        return "\n".join([*lines, "ret i32 0", "}"])

    def _copy_value(self, memory: Memory, value: int, width: int) -> np.ndarray:
        """Copy one result out of the workspace in which the program has just run, on floats or on duals."""
        words = memory.words[self._offsets[value] : self._offsets[value + 1]].tolist()
        shape = words[ARRAY_SHAPE : ARRAY_SHAPE + self._all_ranks[value]]
        start = (words[ARRAY_DATA] - memory.address) // WORD_BYTES

        elements: np.ndarray
        if value in self._integer_results:
            elements = memory.words[start : start + words[ARRAY_SIZE]]
        else:
            dtype = complex if width == DUAL_WIDTH else float
            elements = memory.words[start : start + width * words[ARRAY_SIZE]].view(dtype)
        return elements.reshape(shape).copy()


def single_step_program(primitive: Primitive, outputs: Sequence[int] | None = None) -> Program:
    """Make the program that calls one primitive, and returns all its results or those at the positions `outputs`."""
    ranks = tuple(array_type.ndim for array_type in primitive.parameters.values())
    n_inputs = len(ranks)
    if outputs is None:
        outputs = range(len(primitive.results))
    step = (primitive, tuple(range(n_inputs)))
    return Program(ranks, constants=(), steps=(step,), outputs=tuple(n_inputs + position for position in outputs))


class BoundProgram:
    """A program whose last inputs, such as the data, are set. It is a function of the first inputs, which vary.

    Its argument is a row: the varying inputs, flattened and joined in one vector. Its result holds the outputs,
    flattened and joined in the same way. Several threads may use it at once.

    Args:
        program: The program.
        shapes: The shape of each varying input.
        arrays: The remaining inputs, of float64 or int64.
        size: The number of elements in all the outputs together.
        suits_lanes: Whether evaluating eight rows at once, in lanes, would be faster than one row at a time.
        owners: Anything that must stay alive because `arrays` hold its address.
    """

    def __init__(
        self,
        program: Program,
        shapes: Sequence[Shape],
        arrays: Sequence[np.ndarray],
        size: int,
        suits_lanes: bool = False,
        owners: Any = None,
    ) -> None:
        self.program = program
        self.shapes = shapes
        self.arrays = arrays
        self.size = size
        self.suits_lanes = suits_lanes
        self.owners = owners
        # For each width, the frame's template and the converted arrays that it points to.
        self._templates: dict[int, tuple[Integers, list[np.ndarray]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the function without its templates, whose addresses mean nothing in another process."""
        return BoundProgram, (self.program, self.shapes, self.arrays, self.size, self.suits_lanes)

    def __call__(self, row: np.ndarray) -> np.ndarray:
        """Evaluate the function at one row."""
        return np.asarray(self.map(row[None])[0])

    def leading(self, size: int) -> "BoundProgram":
        """Return the function that gives only the first `size` results. It shares the work of setting the inputs."""
        shorter = BoundProgram(self.program, self.shapes, self.arrays, size, self.suits_lanes, self.owners)
        shorter._templates = self._templates
        return shorter

    def map(self, rows: Matrix) -> Matrix:
        """Evaluate the function at each row of a matrix, and return a row of results for each."""
        use_lanes = self.suits_lanes and len(rows) >= MIN_ROWS_TO_VECTORISE
        width = WIDTH if use_lanes else 1
        template = self.template(width)
        rows = np.ascontiguousarray(rows, dtype=float)

        def evaluate(some_rows: Matrix) -> Matrix:
            return with_memory(lambda memory: map_rows(template, memory.address, some_rows, self.size))

        max_rows_at_once = MAX_UNINTERRUPTED_ROWS if self.suits_lanes else 1
        if len(rows) <= max_rows_at_once:
            return evaluate(rows)
        # Ctrl-C is not heard in compiled code, so the rows go in slices. Each is a whole number of vectors of lanes.
        slices = time_slices(math.ceil(len(rows) / width))
        return np.concatenate([evaluate(rows[width * part.start : width * part.stop]) for part in slices])

    def with_evaluator[Result](self, action: Callable[[Evaluator], Result], use_lanes: bool = False) -> Result:
        """Call `action` with an `Evaluator` of this function, which it can pass to a kernel.

        If the workspace proves too small, `action` is called again with a larger one, so it must start afresh each
        time. Lanes are used only if `use_lanes` asks for them and the function `suits_lanes`.
        """
        batch_size = WIDTH if use_lanes and self.suits_lanes else 1
        scalar_template = self.template(1)
        vector_template = self.template(batch_size)
        return with_memory(lambda memory: action(Evaluator(batch_size, scalar_template, vector_template, memory.words)))

    def private_evaluator(self, example_row: np.ndarray) -> Evaluator:
        """Make an `Evaluator` with a workspace of its own, for code that cannot start again, such as a Markov chain.

        The room that a program needs does not depend on the numbers in a row, so one evaluation at `example_row`
        measures it. The evaluator is valid for as long as this object lives.
        """
        template = self.template(1)
        rows = np.ascontiguousarray(example_row[None], dtype=float)

        def measure(memory: Memory) -> int:
            map_rows(template, memory.address, rows, self.size)
            return memory.bytes_wanted

        private_memory = Memory(with_memory(measure) + SPARE_BYTES)
        return Evaluator(1, template, template, private_memory.words)

    def template(self, width: int) -> Integers:
        """Return the template of the frame for numbers of a width. It is for use within `native` only."""
        if width not in self._templates:
            linked = self.program.link(width)
            varying_inputs: list[int] = []
            for shape in self.shapes:
                varying_inputs += descriptor(0, shape, WORD_BYTES * width)  # Each evaluation sets the address.
            set_inputs, owners = describe_arrays(self.arrays, width)

            words = linked.header + varying_inputs + set_inputs + linked.constants
            template = np.fromiter(words, np.int64, len(words))
            template[N_VARYING] = len(self.shapes)
            # If two threads get here at once, the first template must stay: its addresses may be in use.
            self._templates.setdefault(width, (template, owners))
        return self._templates[width][0]
