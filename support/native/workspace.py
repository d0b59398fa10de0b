"""The memory from which primitives take their arrays. It is used again by every evaluation, so none allocates.

It starts with two words: the address of its first free byte, and that of its end. A primitive that finds too
little raises MemoryError, and leaves the first word at what it would have needed.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

type Workspace = Any
CURSOR, LIMIT = 0, 1
ALIGNMENT = 64
# In bytes. A workspace of which more was used is kept only within `reusing_workspace`.
SMALLEST, LARGEST_KEPT = 2**20, 2**24
_WORD = ir.IntType(64)


class WorkspaceType(types.Type):  # type: ignore[misc]
    """Its arrays hold floats or lanes."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Workspace({element})")


register_model(WorkspaceType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WORD))


def _array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    array, strides = context.make_array(kind)(context, builder), [_WORD(_item_size(context, kind))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()  # noqa: SLF001


def _item_size(context: Any, kind: Any) -> int:
    return int(context.get_abi_sizeof(context.get_data_type(kind.dtype)))


def _allocator(element: Any, zeroed: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = cgutils.unpack_tuple(builder, values[1]) if signature.return_type.ndim > 1 else [values[1]]
        size = _WORD(_item_size(context, signature.return_type))
        for length in shape:
            size = builder.mul(size, length)
        header = builder.inttoptr(values[0], _WORD.as_pointer())
        start = builder.load(header)
        end = builder.and_(builder.add(builder.add(start, size), _WORD(ALIGNMENT)), _WORD(-ALIGNMENT))
        builder.store(end, header)
        limit = builder.load(builder.gep(header, [_WORD(LIMIT)]))
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">", end, limit)):
            context.call_conv.return_user_exc(builder, MemoryError, ())
        if zeroed:
            cgutils.memset(builder, builder.inttoptr(start, cgutils.voidptr_t), size, 0)
        return _array_at(context, builder, signature.return_type, start, shape)

    return intrinsic(lambda _, work, shape: (_signature(element or work.element, work, shape), generate))


def _viewer(element: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = cgutils.unpack_tuple(builder, values[1]) if signature.return_type.ndim > 1 else [values[1]]
        return _array_at(context, builder, signature.return_type, values[0], shape)

    return intrinsic(lambda _, address, shape: (_signature(element, types.int64, shape), generate))


def _signature(element: Any, source: Any, shape: Any) -> Any:
    rank = len(shape) if isinstance(shape, types.BaseTuple) else 1
    return types.Array(element, rank, "C")(source, types.UniTuple(types.int64, rank) if rank > 1 else types.int64)


empty, zeros, integers = _allocator(None, False), _allocator(None, True), _allocator(types.int64, True)
floats_at, words_at = _viewer(types.float64), _viewer(types.int64)


@intrinsic  # type: ignore[untyped-decorator]
def address_of(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, values[0]).data, _WORD)

    return types.int64(array), generate


class Memory:
    """A workspace, which compiled code knows by its `address`."""

    def __init__(self, size: int = SMALLEST) -> None:
        block = np.empty((size + ALIGNMENT) // 8, np.int64)  # Pages that are never touched cost nothing.
        self.words = block[-block.ctypes.data % ALIGNMENT // 8 :][: size // 8]
        self.touched = 0
        self.address: int = self.words.ctypes.data
        self.words[CURSOR], self.words[LIMIT] = self.address, self.address + self.words.nbytes

    @property
    def wanted(self) -> int:
        """The bytes that the last call used, or stopped for lack of."""
        return int(self.words[CURSOR]) - self.address


class _Own(threading.local):
    memory: Memory | None = None
    keeping = 0


_OWN = _Own()


def with_memory[Result](action: Callable[[Memory], Result]) -> Result:
    """Run `action` on this thread's workspace, and again on a larger one for as long as that is too small."""
    memory, _OWN.memory = _OWN.memory or Memory(), None
    while True:
        result = action(memory)
        if (wanted := memory.wanted) <= memory.words.nbytes:
            break
        del memory
        memory = Memory(min(16 * wanted, 2 * wanted + 2**29))  # Growing twice would mean fresh pages twice.
    memory.touched = max(memory.touched, wanted)
    _OWN.memory = memory if _OWN.keeping or memory.touched <= LARGEST_KEPT else None
    return result


@contextmanager
def reusing_workspace() -> Iterator[None]:
    """For many evaluations on a long series, where fresh pages would cost more than the arithmetic."""
    _OWN.keeping += 1
    try:
        yield
    finally:
        _OWN.keeping -= 1
        if not _OWN.keeping and _OWN.memory is not None and _OWN.memory.touched > LARGEST_KEPT:
            _OWN.memory = None
