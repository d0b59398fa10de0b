"""Calling compiled code: from Python, and by symbol from other compiled code.

numba copies a callee into each caller and optimises it again, and PyTensor nests an Op four calls
deep. Calling a kernel through a named symbol instead keeps it out of every graph's compile.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic


def call(dispatcher: Any, *arguments: Any) -> Any:
    """Call compiled code. numba reports a Ctrl-C that arrives while it returns as a SystemError."""
    try:
        return dispatcher(*arguments)
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise cause from None


def address(dispatcher: Any) -> int:
    """Of the machine code of a function that was compiled for one signature."""
    (compiled,) = dispatcher.overloads.values()
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def link(dispatcher: Any, symbol: str) -> Any:
    """Publish a compiled function as `symbol`; return its caller, which takes the arguments as one tuple.

    A process must do this before it loads cached code that uses the symbol. The function must not return
    an array that it was given, or a view of one.
    """
    (compiled,) = dispatcher.overloads.values()
    wanted, returned = compiled.signature.args, compiled.signature.return_type
    llvmlite.binding.add_symbol(symbol, address(dispatcher))

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        values, copies = [], []
        for value, kind in zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], strict=True):
            if isinstance(kind, types.Array) and kind.layout != "C":
                contiguous = kind.copy(layout="C", readonly=False)
                value = context.compile_internal(builder, _copy, contiguous(kind), [value])
                copies.append((contiguous, value))
            values.append(_borrowed(context, builder, kind, value))
        convention = context.call_conv
        callee = cgutils.get_or_insert_function(builder.module, convention.get_function_type(returned, wanted), symbol)
        status, result = convention.call_function(builder, callee, returned, wanted, values)
        for kind, value in copies:
            context.nrt.decref(builder, kind, value)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    def caller(_: Any, arguments: Any) -> Any:
        return returned(arguments), generate

    return intrinsic(caller)


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Arrays without their owners, so the callee skips the atomic reference counts: a quarter of a short pass."""
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(context, builder, *item) for item in items])
    if not isinstance(kind, types.Array):
        return value
    return builder.insert_value(value, value.type.elements[0](None), 0)


def _copy(array: np.ndarray) -> np.ndarray:
    return array.copy()
