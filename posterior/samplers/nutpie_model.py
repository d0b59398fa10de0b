"""Handing a `Density` to nutpie, in coordinates in which it is roughly standard normal.

`nutpie.compile_pymc_model` compiles its two C callbacks anew in each process and for each model, which takes many
seconds. The two here are compiled once. They find the density and the coordinates in nutpie's user data.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import carray, types

from armacheck.models.kernels import assign, dot
from armacheck.support.basics import Matrix, Vector, postponing_import
from armacheck.support.native import c_callback, evaluate_one, pack_callback_data, unpack_callback_data

from .density import Density

# nutpie imports ArviZ, and so matplotlib and scipy.stats, only to convert its draws. We read the raw draws instead.
with postponing_import("arviz"):
    import nutpie as nutpie

# The name of the variable that holds nutpie's draws.
NAME = "standardised"

# What a callback returns to nutpie. A negative code ends the run, and a positive one counts as a divergence.
SUCCESS = 0
FATAL_ERROR = -1
NOT_FINITE = 4

# The callback's matrix holds the rows of the root, and then three more: the centre, and room for a position and for
# the density's results there.
N_EXTRA_ROWS = 3


def _log_density(size: int, z_pointer: Any, gradient_pointer: Any, value_pointer: Any, user_data: int) -> int:
    """Write the log-density at the position centre + root @ z, and its gradient with respect to z, for nutpie."""
    z = carray(z_pointer, size)
    gradient = carray(gradient_pointer, size)
    evaluator, matrix = unpack_callback_data(user_data)
    centre = matrix[size]
    position = matrix[size + 1, :size]
    value_and_gradient = matrix[size + 2]

    for i in range(size):
        position[i] = centre[i] + dot(z, matrix[i])
        gradient[i] = 0.0
    try:
        has_succeeded = evaluate_one(evaluator, position, value_and_gradient)
    except Exception:  # An exception cannot pass through C code, and nutpie would take it for success.
        has_succeeded = False
    if not has_succeeded:
        return FATAL_ERROR

    # By the chain rule, the gradient with respect to z is root' times that with respect to the position.
    for i in range(size):
        for j in range(size):
            gradient[j] += matrix[i, j] * value_and_gradient[1 + i]
    value = value_and_gradient[0]
    value_pointer[0] = value
    return SUCCESS if abs(value) + dot(gradient, gradient) < math.inf else NOT_FINITE


def _store_draw(size: int, stored_size: int, z_pointer: Any, stored_pointer: Any, user_data: int) -> int:
    """Copy a draw z unchanged to the vector that nutpie stores."""
    assign(carray(stored_pointer, stored_size), carray(z_pointer, size))
    return SUCCESS


@cache
def callbacks() -> tuple[Any, Any]:
    """Compile the two functions that nutpie calls, or load them from the cache."""
    integer = types.int64
    floats = types.CPointer(types.float64)
    log_density = c_callback(_log_density, integer(integer, floats, floats, floats, integer))
    store_draw = c_callback(_store_draw, integer(integer, integer, floats, floats, integer))
    return log_density, store_draw


def for_nutpie(density: Density, centre: Vector, root: Matrix, start: Vector) -> Any:
    """Make nutpie's model for one chain.

    Args:
        density: The posterior's log-density.
        centre: The position that the standardised coordinates z = 0 stand for.
        root: A square root of the posterior's approximate covariance. A position is centre + root @ z.
        start: The position at which the chain starts.

    Returns:
        A model for `nutpie.sample`, whose variable NAME holds the draws of z.
    """
    size = density.size
    evaluator = density.objective.private_evaluator(start)
    matrix = np.zeros((size + N_EXTRA_ROWS, 1 + size))
    matrix[:size, :size] = root
    matrix[size, :size] = centre
    first_z = np.linalg.solve(root, start - centre)

    log_density, store_draw = callbacks()
    return nutpie.compile_pymc.CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=store_draw,
        initial_point_func=lambda seed: first_z,
        shared_data={"kept alive": (density, evaluator, matrix)},
        shared_var_keys={},
        user_data=pack_callback_data(evaluator, matrix),
        n_expanded=size,
        shape_info=([NAME], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={NAME: (size,)},
        _coords={},
    )
