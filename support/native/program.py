"""Programs: primitives that are called one after another, with no compiling of their own beyond a list of calls.

A call has a frame at the start of the workspace. That holds a header, where its varying inputs and its outputs
are, and then numba's own description of each array: (owner, parent, size, item size, data, *shape, *strides).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from armacheck.support.basics import Integers, Matrix

from .duals import DUAL_WIDTH
from .kernel import Kernel, Primitive, address, inner_loop
from .lanes import WIDTH
from .parallel import Job, compile_all
from .workspace import ALIGNMENT, CURSOR, LIMIT, Memory, address_of, floats_at, with_memory, words_at

CODE, LANES, WORDS, VARYING, OUTPUTS, PLACES = range(2, 8)
SIZE, DATA, SHAPE = 2, 4, 5
# With fewer rows than this, lanes would not repay compiling them.
FEWEST_ABREAST = 48

type Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Values are numbered in turn: the inputs, the constants, and then each step's results."""

    ranks: tuple[int, ...]
    """Of the inputs."""
    constants: tuple[np.ndarray, ...]
    steps: tuple[tuple[Primitive, tuple[int, ...]], ...]
    outputs: tuple[int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.ranks, self.constants, self.steps, self.outputs)

    @cached_property
    def all_ranks(self) -> list[int]:
        results = [kind.ndim for primitive, _ in self.steps for kind in primitive.results]
        return [*self.ranks, *(each.ndim for each in self.constants), *results]

    @cached_property
    def _whole(self) -> set[int]:
        """The results that hold integers."""
        results = (kind for primitive, _ in self.steps for kind in primitive.results)
        return {
            value
            for value, kind in enumerate(results, len(self.ranks) + len(self.constants))
            if kind.dtype == types.int64
        }

    @cached_property
    def places(self) -> list[int]:
        """Where each value starts in the frame, and last where the frame ends."""
        first = PLACES + len(self.ranks) + len(self.outputs)
        return list(accumulate((SHAPE + 2 * rank for rank in self.all_ranks), initial=first))

    @cached_property
    def _linked(self) -> dict[int, tuple[Any, list[int], list[int]]]:
        return {}

    def linked(self, width: int, later: Sequence[Job] = ()) -> tuple[Any, list[int], list[int]]:
        """What must be kept alive; the frame's words before the inputs; and those of the constants.

        What will be needed `later` is compiled along with it.
        """
        if width not in self._linked:
            compile_all([*dict.fromkeys((primitive, width) for primitive, _ in self.steps), *later])
            machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=0, jit=True)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(self._assembly(width)), machine)
            engine.finalize_object()
            header = [0, 0, engine.get_function_address("program"), width, self.places[-1], 0, len(self.outputs)]
            header += [self.places[each] for each in (*self.outputs, *range(len(self.ranks)))]
            kept: list[np.ndarray] = []
            words = [word for each in self.constants for word in _placed(each, width, kept)]
            self._linked.setdefault(width, ((engine, kept), header, words))
        return self._linked[width]

    def _assembly(self, width: int) -> str:
        """numba passes an array as its words, after where to put the results and an exception."""
        lines, result = (
            ["define i32 @program(ptr %frame) {", "%raised = alloca ptr"],
            len(self.ranks) + len(self.constants),
        )
        for step, (primitive, arguments) in enumerate(self.steps):
            words = [word for value in arguments for word in range(self.places[value], self.places[value + 1])]
            for number, word in enumerate(words):
                lines += [f"%p{step}.{number} = getelementptr i64, ptr %frame, i64 {word}"]
                lines += [f"%w{step}.{number} = load i64, ptr %p{step}.{number}"]
            passed = "".join(f"i64 %w{step}.{number}, " for number in range(len(words)))
            callee = f"inttoptr (i64 {address(primitive.compiled(width))} to ptr)"
            lines += [
                f"%r{step} = getelementptr i64, ptr %frame, i64 {self.places[result]}",
                f"%s{step} = call i32 {callee}(ptr %r{step}, ptr %raised, {passed}ptr %frame)",
                f"%f{step} = icmp ne i32 %s{step}, 0",
                f"br i1 %f{step}, label %failed, label %after{step}",
                f"after{step}:",
            ]
            result += len(primitive.results)
        return "\n".join([*lines, "ret i32 0", "failed:", "ret i32 1", "}"])

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        """The outputs, as arrays of their own. If any input is complex, all are duals."""
        bound, width = BoundProgram(self, (), arrays, 0), DUAL_WIDTH if any(map(np.iscomplexobj, arrays)) else 1

        def run(memory: Memory) -> list[np.ndarray]:
            _map(bound.table(width), memory.address, _ONE_ROW, 0)
            is_whole = memory.wanted <= memory.words.nbytes
            return [self._read(memory, each, width) for each in self.outputs] if is_whole else []

        return with_memory(run)

    def _read(self, memory: Memory, value: int, width: int) -> np.ndarray:
        words = memory.words[self.places[value] : self.places[value + 1]].tolist()
        first = (words[DATA] - memory.address) // 8
        kind, size = (np.int64, 1) if value in self._whole else (complex if width > 1 else float, width)
        values = memory.words[first : first + size * words[SIZE]].view(kind)
        return np.array(values.reshape(words[SHAPE:][: self.all_ranks[value]]))


_ONE_ROW = np.empty((1, 0))


def _placed(array: np.ndarray, width: int, kept: list[np.ndarray]) -> list[int]:
    """The description of an array in lanes, whose memory is added to `kept`. Integers are the same for all lanes."""
    item = 8 if array.dtype.kind == "i" else 8 * width
    if not array.size:
        return _described(0, array.shape, item)
    if item == 8 or width == DUAL_WIDTH:
        kept.append(np.ascontiguousarray(array, None if item == 8 else complex))
        return _described(kept[-1].ctypes.data, array.shape, item)
    kept.append(block := np.empty(array.size * width + ALIGNMENT // 8))
    skipped = -(start := block.ctypes.data) % ALIGNMENT
    block[skipped // 8 :][: array.size * width].reshape(-1, width)[:] = array.reshape(-1, 1)
    return _described(start + skipped, array.shape, item)


def _described(data: int, shape: Shape, item: int) -> list[int]:
    match shape:
        case (length,):
            return [0, 0, length, item, data, length, item]
        case (rows, columns):
            return [0, 0, rows * columns, item, data, rows, columns, item * columns, item]
    return [0, 0, math.prod(shape), item, data, *shape, *(item * math.prod(shape[n + 1 :]) for n in range(len(shape)))]


class BoundProgram:
    """A program with its later inputs set, as a function of the first ones. Threads may share it.

    A row holds those first inputs, of `shapes`, one after another; a result holds the outputs likewise, `size`
    numbers in all. `wide` says whether lanes would pay. Arrays must be of float64 or int64.
    """

    def __init__(
        self,
        program: Program,
        shapes: Sequence[Shape],
        arrays: Sequence[np.ndarray],
        size: int,
        wide: bool = False,
        owners: Any = None,
    ) -> None:
        self.program, self.shapes, self.arrays, self.size, self.wide = program, shapes, arrays, size, wide
        self.owners = owners  # Whatever the arrays point to.
        self._tables: dict[int, tuple[Integers, Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundProgram, (self.program, self.shapes, self.arrays, self.size, self.wide)

    def table(self, width: int) -> Integers:
        """The start of a frame, which compiled code passes to `evaluate_rows`."""
        if width not in self._tables:
            (_, header, constants), words, kept = self.program.linked(width), list[int](), list[np.ndarray]()
            for shape in self.shapes:
                words += _described(0, shape, 8 * width)
            for array in self.arrays:
                words += _placed(array, width, kept)
            table = np.array(header + words + constants, np.int64)
            table[VARYING] = len(self.shapes)
            self._tables.setdefault(width, (table, kept))
        return self._tables[width][0]

    def map(self, rows: Matrix) -> Matrix:
        table = self.table(WIDTH if self.wide and len(rows) >= FEWEST_ABREAST else 1)
        rows = np.ascontiguousarray(rows, dtype=float)
        return with_memory(lambda memory: _map(table, memory.address, rows, self.size))

    def __call__(self, row: np.ndarray) -> np.ndarray:
        return np.asarray(self.map(row[None])[0])

    def own_memory(self, row: np.ndarray) -> Memory:
        """A workspace for code that cannot ask for more. What a program needs does not depend on the numbers."""
        rows = np.ascontiguousarray(row[None], dtype=float)
        wanted = with_memory(lambda memory: (_map(self.table(1), memory.address, rows, self.size), memory.wanted)[1])
        return Memory(wanted + 4096)


def _call_program(_: Any, code: Any, frame: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [ir.IntType(64)])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int32(types.int64, types.int64), generate


_run = intrinsic(_call_program)


@inner_loop
def evaluate_rows(table: Integers, memory: int, rows: int, count: int, results: int, size: int) -> bool:
    """For `count` rows and results at these addresses. False if the workspace is too small."""
    frame, width, columns = words_at(memory, table[WORDS]), table[LANES], 0
    for word in range(CODE, table.size):
        frame[word] = table[word]
    inputs = (memory + 8 * frame.size + ALIGNMENT) & -ALIGNMENT
    for number in range(table[VARYING]):
        place = table[PLACES + table[OUTPUTS] + number]
        frame[place + DATA] = inputs + 8 * width * columns
        columns += frame[place + SIZE]
    base = frame[CURSOR] = (inputs + 8 * width * columns + ALIGNMENT) & -ALIGNMENT
    if base > frame[LIMIT]:
        return False
    given = floats_at(inputs, width * columns)
    for first in range(0, count, width):
        for lane in range(width):  # Spare lanes repeat the last row.
            row = floats_at(rows + 8 * columns * min(first + lane, count - 1), columns)
            for column in range(columns):
                given[column * width + lane] = row[column]
        frame[CURSOR] = base
        if _run(table[CODE], memory):
            return False
        done = 0
        for number in range(table[OUTPUTS]):
            place = table[PLACES + number]
            length = min(frame[place + SIZE], size - done)
            output = floats_at(frame[place + DATA], length * width)
            for lane in range(min(width, count - first)):
                result = floats_at(results + 8 * ((first + lane) * size + done), length)
                for column in range(length):
                    result[column] = output[column * width + lane]
            done += length
    return True


@Kernel
def _map(table: Integers, memory: int, rows: Matrix, size: int) -> Matrix:
    results = np.empty((rows.shape[0], size))
    evaluate_rows(table, memory, address_of(rows), rows.shape[0], address_of(results), size)
    return results


def single_step_program(primitive: Primitive, outputs: Sequence[int] | None = None) -> Program:
    """The program of one primitive, for Python to call."""
    ranks, count = tuple(kind.ndim for kind in primitive.parameters.values()), len(primitive.parameters)
    wanted = range(len(primitive.results)) if outputs is None else outputs
    return Program(ranks, (), ((primitive, tuple(range(count))),), tuple(count + each for each in wanted))
