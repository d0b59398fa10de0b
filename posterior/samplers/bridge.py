"""Hands a compiled `Density` to nutpie.

`nutpie.compile_pymc_model` compiles its two C callbacks anew in each process and for each model, which
takes many seconds. These two are compiled once, and find the model and its data in nutpie's user data.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel

from ...models.basics import Vector
from ...models.native import address, compiling, keep_on_disk
from ..model import POINT
from .density import ARGUMENTS, Density

POSITION = "position"
_DOUBLES = types.CPointer(types.float64)
_RESULT = types.Tuple([types.Array(types.float64, 1, "A")])
_USER_DATA = types.Tuple([types.voidptr, *ARGUMENTS[1:]])


@intrinsic  # type: ignore[untyped-decorator]
def _evaluate(_: Any, user_data: Any, position: Any) -> Any:
    """`Density.evaluate`; the result is empty if the graph raised an error."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.load(builder.bitcast(values[0], context.get_value_type(_USER_DATA).as_pointer()))
        pointer, *data = cgutils.unpack_tuple(builder, stored)
        callee = builder.bitcast(pointer, context.call_conv.get_function_type(_RESULT, [ARGUMENTS]).as_pointer())
        packed = context.make_tuple(builder, ARGUMENTS, [values[1], *data])
        return context.call_conv.call_function(builder, callee, _RESULT, [ARGUMENTS], [packed])[1]

    return _RESULT(user_data, position), generate


def _log_density(size: int, position: Any, gradient: Any, value: Any, user_data: Any) -> int:
    (result,) = _evaluate(user_data, numba.carray(position, size))
    if result.size == 0:
        return 1
    value[0] = total = result[0]
    for i in range(size):
        gradient[i] = result[np.int64(i) + 1]
        total += gradient[i]
    return 0 if abs(total) < np.inf else 4  # Positive codes count as divergences.


def _expand(size: int, count: int, position: Any, expanded: Any, user_data: Any) -> int:
    (result,) = _evaluate(user_data, numba.carray(position, size))
    if result.size != count + 1:
        return -1
    for i in range(np.int64(count)):
        expanded[i] = position[i] if i < size else result[i + 1]
    return 0


@cache
def _callbacks() -> tuple[Any, Any]:
    signatures = {
        _log_density: types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr),
        _expand: types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr),
    }
    with compiling():
        first, second = (
            numba.cfunc(signature, cache=True)(keep_on_disk(function, str(ARGUMENTS)))
            for function, signature in signatures.items()
        )
    return first, second


def for_nutpie(density: Density, start: Vector) -> Any:
    """A model whose chain starts at `start`, and whose draws hold POSITION and POINT."""
    words = [address(density.compiled.function)]
    for array in density.data:  # numba's array structure, with no owner: `shared_data` keeps them alive.
        words += [0, 0, array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides]
    size, total = density.size, density.evaluate(start).size - 1
    shapes: dict[str, tuple[int, ...]] = {POSITION: (size,), POINT: (total - size,)}
    log_density, expand = _callbacks()
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=expand,
        initial_point_func=lambda seed: start,
        shared_data=density.data._asdict(),
        shared_var_keys={},
        user_data=np.array(words, dtype=np.int64),
        n_expanded=total,
        shape_info=(list(shapes), [slice(0, size), slice(size, total)], list(shapes.values())),
        logp_func=density.compiled.function,
        expand_func=None,
        _n_dim=size,
        _shapes=shapes,
        _coords={},
    )
