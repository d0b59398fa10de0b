"""Hands a `Density` to nutpie, in coordinates in which it is roughly standard normal.

`nutpie.compile_pymc_model` compiles its two C callbacks anew in each process and for each model, which
takes many seconds. These two are compiled once, and find the program and the coordinates in nutpie's user data.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel

from armacheck.models.kernels import dot
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import compiling, evaluate_rows, floats_at, keep_on_disk, words_at

from .density import Density

NAME = "standardised"


def _log_density(size: int, standardised: int, gradient: int, value: int, user_data: int) -> int:
    table, length, memory, numbers = words_at(user_data, 4)
    # Rows of the root, the centre, and then room for a position and its results.
    rows, given = floats_at(numbers, (size + 2, size)), floats_at(standardised, size)
    results, slopes = floats_at(numbers + 8 * rows.size, 1 + size), floats_at(gradient, size)
    for i in range(size):
        rows[size + 1, i], slopes[i] = rows[size, i] + dot(given, rows[i]), 0.0
    if not evaluate_rows(
        words_at(table, length), memory, numbers + 8 * size * (size + 1), 1, numbers + 8 * rows.size, 1 + size
    ):
        return -1
    for i in range(size):
        for j in range(size):
            slopes[j] += rows[i, j] * results[1 + i]
    floats_at(value, 1)[0] = results[0]
    return 0 if abs(results[0]) + dot(slopes, slopes) < math.inf else 4  # Positive codes count as divergences.


def _expand(count: int, _: int, standardised: int, expanded: int, user_data: int) -> int:
    for i in range(count):
        floats_at(expanded, count)[i] = floats_at(standardised, count)[i]
    return 0


@cache
def callbacks() -> list[Any]:
    """Pointers are taken as integers."""
    with compiling():
        return [
            numba.cfunc(types.int64(*[types.int64] * 5), cache=True, error_model="numpy")(keep_on_disk(function))
            for function in (_log_density, _expand)
        ]


def for_nutpie(density: Density, centre: Vector, root: Matrix, start: Vector) -> Any:
    """A model for one chain, from the position `start`. Its draws NAME are z, for the positions centre + root @ z."""
    size, table, memory = density.size, density.objective.table(1), density.objective.own_memory(start)
    numbers, first = (
        np.concatenate([root.ravel(), centre, np.zeros(1 + 2 * size)]),
        np.linalg.solve(root, start - centre),
    )
    log_density, expand = callbacks()
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=expand,
        initial_point_func=lambda seed: first,
        shared_data={"kept alive": (density, memory, numbers)},
        shared_var_keys={},
        user_data=np.array([table.ctypes.data, table.size, memory.address, numbers.ctypes.data], dtype=np.int64),
        n_expanded=size,
        shape_info=([NAME], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={NAME: (size,)},
        _coords={},
    )
