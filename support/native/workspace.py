"""The workspace: a block of memory from which primitives take their arrays, so that an evaluation allocates nothing.

A primitive calls `empty(work, shape)` or `zeros(work, shape)` for an array of numbers, and `integers(work, shape)`
for an array of int64 zeros. Nothing is ever given back; the next evaluation starts again from the beginning.

The block starts with two words. The cursor is the address of the first free byte, and the limit is the address of the
block's end. A request that does not fit still moves the cursor, and then raises MemoryError. So a cursor beyond the
limit tells lack of room from every other error, and says how much room was wanted.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from .addresses import WORD, WORD_BYTES, array_signature, emit_array, item_size, python_address_of, unpack_shape

type Workspace = Any
"""The last argument of every primitive, which it passes to `empty`, `zeros` and `integers`."""

# The positions of the two words at the start of a workspace.
CURSOR = 0
LIMIT = 1

# Every array starts at a multiple of this many bytes, which is the size of one vector of lanes.
ALIGNMENT = 64
INITIAL_BYTES = 2**20
# A thread gives its workspace back to the system after using more than this, except within `reusing_workspace`.
MAX_KEPT_BYTES = 2**24


class WorkspaceType(types.Type):  # type: ignore[misc]
    """The numba type of a workspace. Its value is an address, and it knows which kind of number its arrays hold."""

    def __init__(self, number_type: Any) -> None:
        self.number_type = number_type
        super().__init__(f"Workspace({number_type})")


register_model(WorkspaceType)(partial(models.PrimitiveModel, be_type=WORD))


def emit_is_exhausted(builder: Any, header: Any) -> Any:
    """Emit the test of whether a workspace has run out of room. `header` points to its first word."""
    cursor = builder.load(builder.gep(header, [WORD(CURSOR)]))
    limit = builder.load(builder.gep(header, [WORD(LIMIT)]))
    return builder.icmp_unsigned(">", cursor, limit)


def _allocator(element_type: Any = None, zeroed: bool = False) -> Any:
    """Make an intrinsic (work, shape) that takes an array from a workspace, by default of the workspace's numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        workspace, shape = arguments
        array_type = signature.return_type
        lengths = unpack_shape(builder, array_type, shape)
        n_bytes = WORD(item_size(context, array_type))
        for length in lengths:
            n_bytes = builder.mul(n_bytes, length)

        header = builder.inttoptr(workspace, WORD.as_pointer())
        start = builder.load(header)
        end = builder.add(start, n_bytes)
        aligned_end = builder.and_(builder.add(end, WORD(ALIGNMENT)), WORD(-ALIGNMENT))
        builder.store(aligned_end, header)
        with cgutils.if_unlikely(builder, emit_is_exhausted(builder, header)):
            context.call_conv.return_user_exc(builder, MemoryError, ())

        if zeroed:
            cgutils.memset(builder, builder.inttoptr(start, cgutils.voidptr_t), n_bytes, 0)
        return emit_array(context, builder, array_type, start, lengths)

    def resolve_types(typing_context: Any, work: Any, shape: Any) -> Any:
        return array_signature(element_type or work.number_type, work, shape), generate

    return intrinsic(resolve_types)


empty = _allocator()
zeros = _allocator(zeroed=True)
integers = _allocator(types.int64, zeroed=True)


def aligned_block(n_words: int, dtype: type) -> np.ndarray:
    """Allocate an uninitialised vector of 8-byte elements that starts at a multiple of ALIGNMENT."""
    block: np.ndarray = np.empty(n_words + ALIGNMENT // WORD_BYTES, dtype)
    n_skipped = (-python_address_of(block) % ALIGNMENT) // WORD_BYTES
    return block[n_skipped : n_skipped + n_words]


class Memory:
    """The Python object that owns a workspace.

    Attributes:
        words: The whole block. The system gives it real memory only where it is written to.
        address: The address by which compiled code knows the workspace.
        peak_bytes: The most that any call has used.
    """

    def __init__(self, n_bytes: int = INITIAL_BYTES) -> None:
        self.words = aligned_block(n_bytes // WORD_BYTES, np.int64)
        self.address: int = self.words.ctypes.data
        self.peak_bytes = 0
        self.words[CURSOR] = self.address
        self.words[LIMIT] = self.address + self.words.nbytes

    @property
    def bytes_wanted(self) -> int:
        """The bytes that the last call used or, if it ran out of room, had asked for until then."""
        return int(self.words[CURSOR]) - self.address

    @property
    def is_exhausted(self) -> bool:
        """Whether the last call ran out of room."""
        return self.bytes_wanted > self.words.nbytes


class _ThreadState(threading.local):
    """Each thread's idle workspace, and how many `reusing_workspace` blocks the thread is inside."""

    memory: Memory | None = None
    reuse_depth = 0


_THREAD = _ThreadState()


def with_memory[Result](action: Callable[[Memory], Result]) -> Result:
    """Run `action` on this thread's workspace, and again on a larger one for as long as it runs out of room."""
    memory = _THREAD.memory or Memory()
    _THREAD.memory = None  # A nested call must not be given the same workspace.

    result = action(memory)
    bytes_wanted = memory.bytes_wanted
    while bytes_wanted > memory.words.nbytes:
        del memory
        # Grow generously: unused memory costs nothing, but each further attempt must touch fresh pages again.
        memory = Memory(min(16 * bytes_wanted, 2 * bytes_wanted + 2**29))
        result = action(memory)
        bytes_wanted = memory.bytes_wanted

    memory.peak_bytes = max(memory.peak_bytes, bytes_wanted)
    if _THREAD.reuse_depth or memory.peak_bytes <= MAX_KEPT_BYTES:
        _THREAD.memory = memory
    return result


@contextmanager
def reusing_workspace() -> Iterator[None]:
    """Keep this thread's workspace between evaluations, however large it grows, until the block ends.

    Put this around many evaluations on a long series, where fresh memory would cost more than the arithmetic.
    """
    _THREAD.reuse_depth += 1
    try:
        yield
    finally:
        _THREAD.reuse_depth -= 1
        is_too_large = _THREAD.memory is not None and _THREAD.memory.peak_bytes > MAX_KEPT_BYTES
        if is_too_large and not _THREAD.reuse_depth:
            _THREAD.memory = None
