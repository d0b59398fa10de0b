"""Weighted least squares of the first row of a matrix on its other rows."""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, empty, inner_loop, log, sqrt, zeros

from .loops import add_multiple, assign, dot

# A regressor that the filter has all but removed keeps this much weight, so that nothing divides by 0.
SMALLEST_PIVOT = 1e-30


@Primitive
def remainder(rows: Matrix, slopes: Vector, work: Workspace) -> tuple[Matrix]:
    """rows[0] − slopes @ rows[1:], as one row."""
    result = empty(work, (1, rows.shape[1]))
    assign(result[0], rows[0])
    for j in range(slopes.size):
        add_multiple(result[0], -slopes[j], rows[j + 1])
    return (result,)


@Primitive
def remainder_pullback(
    rows: Matrix, slopes: Vector, result: Matrix, result_bar: Matrix, work: Workspace
) -> tuple[Matrix, Vector]:
    rows_bar, slopes_bar = empty(work, rows.shape), empty(work, slopes.size)
    assign(rows_bar[0], result_bar[0])
    for j in range(slopes.size):
        factor, total = -slopes[j], 0.0
        for t in range(result.size):
            rows_bar[j + 1, t] = factor * result_bar[0, t]
            total -= result_bar[0, t] * rows[j + 1, t]
        slopes_bar[j] = total
    return rows_bar, slopes_bar


@inner_loop
def _moment(rows: Matrix, weights: Vector, prior_columns: Matrix, i: int, j: int) -> float:
    total = dot(prior_columns[i], prior_columns[j]) if prior_columns.size else 0.0
    for t in range(weights.size):
        total += weights[t] * rows[i, t] * rows[j, t]
    return total


@Primitive
def regression(
    rows: Matrix,
    precisions: Vector,
    sigma2: Vector,
    departures: Vector,
    prior_columns: Matrix,
    kinds: Integers,
    work: Workspace,
) -> tuple[Vector, Vector, Vector, Matrix, Vector]:
    """estimate + R @ departures, log det R (1,), the estimate (k,), R (k, k), and the weights W.

    The weights are precisions / sigma2 (1,), and 0 in the rows without a term. R is upper triangular with
    R Rᵀ = (X W Xᵀ)⁻¹. `prior_columns` are further columns of `rows` with weight 1, which is how a normal prior enters.
    It and `departures` may be empty.
    """
    count = rows.shape[0] - 1
    estimate, root, log_determinant = zeros(work, count), zeros(work, (count, count)), zeros(work, 1)
    moments, projections, slopes = empty(work, count + 1), empty(work, count), empty(work, count)
    weights, unit = empty(work, kinds.size if count else 0), 1.0 / sigma2[0]
    for t in range(weights.size):
        weights[t] = choose(kinds[t] == 0, precisions[t] * unit, 0.0)
    for j in range(count):
        # Gram-Schmidt in the inner product that the weights define; column j of R is the new direction.
        for i in range(j + 2):
            moments[i] = _moment(rows, weights, prior_columns, i, j + 1)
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
        least = 1e-15 * moments[j + 1] + SMALLEST_PIVOT
        scale = 1.0 / sqrt(choose(pivot > least, pivot, least))
        log_determinant[0] += log(scale)
        projections[j] = projection * scale
        for m in range(j + 1):
            root[m, j] *= scale
            estimate[m] += root[m, j] * projections[j]
    assign(slopes, estimate)
    for m in range(departures.size):
        slopes[m] += dot(departures, root[m])
    return slopes, log_determinant, estimate, root, weights


@Primitive
def regression_pullback(
    rows: Matrix,
    precisions: Vector,
    sigma2: Vector,
    departures: Vector,
    prior_columns: Matrix,
    kinds: Integers,
    slopes: Vector,
    log_determinant: Vector,
    estimate: Vector,
    root: Matrix,
    weights: Vector,
    slopes_bar: Vector,
    log_determinant_bar: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector, Vector]:
    count, rotated = slopes.size, zeros(work, slopes.size)
    for m in range(count):
        add_multiple(rotated, slopes_bar[m], root[m])
    # R times the upper triangle, with its diagonal halved, of Rᵀ R̄: the adjoint of Cholesky's step.
    left = zeros(work, (count, count))
    for i in range(count):
        for j in range(i, count):
            entry = rotated[i] * departures[j] if departures.size else 0.0
            entry = 0.5 * (entry + log_determinant_bar[0]) if i == j else entry
            for m in range(i + 1):
                left[m, j] += root[m, i] * entry
    moments_bar = zeros(work, (count + 1, count + 1))
    for i in range(count):
        multiplier = dot(root[i], rotated)
        moments_bar[0, i + 1] = moments_bar[i + 1, 0] = 0.5 * multiplier
        for j in range(count):
            half = 0.5 * (multiplier * estimate[j] + dot(left[i], root[j]))
            moments_bar[i + 1, j + 1] -= half
            moments_bar[j + 1, i + 1] -= half

    rows_bar, precisions_bar, sigma2_bar = zeros(work, rows.shape), zeros(work, kinds.size), empty(work, 1)
    unit = 1.0 / sigma2[0]
    for i in range(count + 1 if count else 0):
        row, row_bar = rows[i], rows_bar[i]
        for j in range(count + 1):
            add_multiple(row_bar, moments_bar[i, j], rows[j])
        for t in range(weights.size):
            precisions_bar[t] += choose(kinds[t] == 0, unit * row[t] * row_bar[t], 0.0)
            row_bar[t] *= 2.0 * weights[t]
    sigma2_bar[0] = -dot(weights, precisions_bar)
    return rows_bar, precisions_bar, sigma2_bar, rotated[: departures.size]
