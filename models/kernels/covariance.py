"""The stationary covariances that start the exact filter, in O(m²).

With unit noise variance, g(z) = φ(z)(γ₀ + γ₁z + …) is a polynomial of degree max(p, q), and
x = g − γ₀φ/2 solves φ(z)x(1/z) + φ(1/z)x(z) = θ(z)θ(1/z). Levinson's step-down reduces that
equation one degree at a time, and finds out on the way whether φ is stationary.
"""

import numpy as np

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, anywhere, choose, empty, inner_loop, zeros

from .loops import add_multiple, assign, dot
from .polynomials import reflect, step_down

# Below this Π(1 − partial²), double precision cannot tell the process from a non-stationary one.
SMALLEST_MARGIN = 1e-14


@inner_loop
def _undo_step(values: Vector, partial: float) -> None:
    reflect(values, partial)
    scale = 1.0 / ((1.0 - partial) * (1.0 + partial))
    for j in range(values.size):
        values[j] *= scale


@inner_loop
def _add_toeplitz(target: Vector, factor: float, lags: Vector, source: Vector) -> None:
    for i in range(source.size):
        if anywhere(source[i] != 0.0):
            weight = factor * source[i]
            for j in range(target.size):
                target[j] += weight * lags[abs(i - j)]


@Primitive
def state_covariance(ar: Vector, ma: Vector, exact: Integers, work: Workspace) -> tuple[Vector, Matrix]:
    """g, and the step-down table for the pullback. g is NaN if φ is not stationary, and empty if not exact."""
    if not exact[0]:
        return empty(work, 0), empty(work, (0, 0))
    order = ar.size - 1
    result, table = zeros(work, max(ar.size, ma.size)), empty(work, (ar.size, ar.size))
    assign(table[order], ar)
    margin = step_down(table, order)
    for i in range(ma.size):
        if anywhere(ma[i] != 0.0):
            add_multiple(result[: ma.size - i], ma[i], ma[i:])
    for k in range(result.size - 1, 0, -1):
        lower = min(k - 1, order)
        for j in range(1, lower + 1):
            result[k - j] -= table[lower, j] * result[k]
    result[0] *= 0.5
    for k in range(1, order + 1):
        _undo_step(result[: k + 1], table[k, k])
    add_multiple(result[: ar.size], result[0], ar)
    result[0] = choose(margin > SMALLEST_MARGIN, result[0], np.nan)
    return result, table


@Primitive
def state_covariance_pullback(
    ar: Vector, ma: Vector, exact: Integers, result: Vector, table: Matrix, result_bar: Vector, work: Workspace
) -> tuple[Vector, Vector]:
    """Differentiates the equation rather than the recursion: one transposed solve."""
    ar_bar, ma_bar = zeros(work, ar.size), zeros(work, ma.size)
    solution, multipliers = empty(work, result.size), empty(work, result.size)
    if not (exact[0] and anywhere(result[0] > 0.0)):
        return ar_bar, ma_bar
    order = ar.size - 1
    assign(solution, result)
    assign(multipliers, result_bar)
    add_multiple(solution[: ar.size], -0.5 * result[0], ar)
    add_multiple(ar_bar, solution[0], result_bar)
    multipliers[0] += dot(ar, result_bar)
    for k in range(order, 0, -1):
        _undo_step(multipliers[: k + 1], table[k, k])
    # Lag 0 is left unhalved, as it counts twice in the Toeplitz products.
    for k in range(1, result.size):
        lower = min(k - 1, order)
        for j in range(1, lower + 1):
            multipliers[k] -= table[lower, j] * multipliers[k - j]
    _add_toeplitz(ar_bar, -1.0, multipliers, solution)
    _add_toeplitz(ma_bar, 1.0, multipliers, ma)
    return ar_bar, ma_bar
