"""Weighted least squares of the first row of a matrix on its other rows."""

import numpy as np

from ..basics import Matrix, Vector
from ..native import Kernel, inner_loop
from .loops import add_multiple, dot

# A regressor that the filter has all but removed keeps this much weight, so that nothing divides by 0.
SMALLEST_PIVOT = 1e-30


@Kernel
def remainder(rows: Matrix, slopes: Vector) -> tuple[Vector]:
    """rows[0] − slopes @ rows[1:]."""
    result = rows[0].copy()
    for j in range(slopes.size):
        add_multiple(result, -slopes[j], rows[j + 1])
    return (result,)


@Kernel
def remainder_pullback(rows: Matrix, slopes: Vector, result: Vector, result_bar: Vector) -> tuple[Matrix, Vector]:
    rows_bar, slopes_bar = np.empty(rows.shape), np.empty(slopes.size)
    for j in range(slopes.size + 1):
        factor = -slopes[j - 1] if j else 1.0
        for t in range(result.size):
            rows_bar[j, t] = factor * result_bar[t]
        if j:
            slopes_bar[j - 1] = -dot(result_bar, rows[j])
    return rows_bar, slopes_bar


@inner_loop
def _moment(rows: Matrix, weights: Vector, guides: Matrix, i: int, j: int) -> float:
    total = dot(guides[i], guides[j]) if guides.size else 0.0
    for t in range(weights.size):
        total += weights[t] * rows[i, t] * rows[j, t]
    return total


@Kernel
def regression(
    rows: Matrix, weights: Vector, departures: Vector, guides: Matrix
) -> tuple[Vector, Vector, Vector, Matrix]:
    """estimate + R @ departures, log det R (1,), the estimate (k,), and R (k, k).

    R is upper triangular with R Rᵀ = (X W Xᵀ)⁻¹. `guides` are further columns of `rows` with weight 1,
    which is how a normal prior enters. It and `departures` may be empty.
    """
    count = rows.shape[0] - 1
    estimate, root, log_determinant = np.zeros(count), np.zeros((count, count)), np.zeros(1)
    moments, projections = np.empty(count + 1), np.empty(count)
    for j in range(count):
        # Gram-Schmidt in the inner product that the weights define; column j of R is the new direction.
        for i in range(j + 2):
            moments[i] = _moment(rows, weights, guides, i, j + 1)
        pivot, projection = moments[j + 1], moments[0]
        root[j, j] = 1.0
        for i in range(j):
            overlap = 0.0
            for m in range(i + 1):
                overlap += root[m, i] * moments[m + 1]
            pivot -= overlap * overlap
            projection -= overlap * projections[i]
            for m in range(i + 1):
                root[m, j] -= overlap * root[m, i]
        scale = 1.0 / np.sqrt(max(pivot, 1e-15 * moments[j + 1], SMALLEST_PIVOT))
        log_determinant[0] += np.log(scale)
        projections[j] = projection * scale
        for m in range(j + 1):
            root[m, j] *= scale
            estimate[m] += root[m, j] * projections[j]
    slopes = estimate.copy()
    for m in range(departures.size):
        slopes[m] += dot(departures, root[m])
    return slopes, log_determinant, estimate, root


@Kernel
def regression_pullback(
    rows: Matrix,
    weights: Vector,
    departures: Vector,
    guides: Matrix,
    slopes: Vector,
    log_determinant: Vector,
    estimate: Vector,
    root: Matrix,
    slopes_bar: Vector,
    log_determinant_bar: Vector,
) -> tuple[Matrix, Vector, Vector]:
    count, length = slopes.size, weights.size
    rotated = np.zeros(count)
    for m in range(count):
        add_multiple(rotated, slopes_bar[m], root[m])
    # R times the upper triangle, with its diagonal halved, of Rᵀ R̄: the adjoint of Cholesky's step.
    left = np.zeros((count, count))
    for i in range(count):
        for j in range(i, count):
            entry = rotated[i] * departures[j] if departures.size else 0.0
            entry = 0.5 * (entry + log_determinant_bar[0]) if i == j else entry
            for m in range(i + 1):
                left[m, j] += root[m, i] * entry
    moments_bar = np.zeros((count + 1, count + 1))
    for i in range(count):
        multiplier = dot(root[i], rotated)
        moments_bar[0, i + 1] = moments_bar[i + 1, 0] = 0.5 * multiplier
        for j in range(count):
            half = 0.5 * (multiplier * estimate[j] + dot(left[i], root[j]))
            moments_bar[i + 1, j + 1] -= half
            moments_bar[j + 1, i + 1] -= half

    rows_bar, weights_bar = np.zeros(rows.shape), np.zeros(length)
    for i in range(count + 1):
        row, row_bar = rows[i], rows_bar[i]
        for j in range(count + 1):
            add_multiple(row_bar, moments_bar[i, j], rows[j])
        for t in range(length):
            weights_bar[t] += row[t] * row_bar[t]
            row_bar[t] *= 2.0 * weights[t]
    return rows_bar, weights_bar, rotated[: departures.size]
