"""Second derivatives and scores, by central differences of the graph's exact gradient and terms."""

from collections.abc import Callable

import numpy as np

from armacheck.support.basics import Mask, Matrix, Vector

type Differentiable = Callable[[Vector], tuple[float, Vector]]
type OnRows = Callable[[Matrix], tuple[Vector, Matrix]]
"""A `Differentiable` that takes rows of points."""

# As a fraction of a standard error: this balances the truncation error against rounding.
STEP = 3e-5
# Beyond so many terms the rounding grows and the truncation shrinks, so the step grows too, up to tenfold.
MANY_TERMS = 10**4
# With Richardson's extrapolation, which removes the leading truncation error.
LONG_STEP = 5e-4
ACCURACY = 5e-7
SINGULAR = 1e-11


def on_rows(function: Differentiable) -> OnRows:
    def mapped(points: Matrix) -> tuple[Vector, Matrix]:
        results = list(map(function, points))
        return np.array([value for value, _ in results]), np.reshape([each for _, each in results], points.shape)

    return mapped


def information(function: OnRows, point: Vector, scales: Vector, nobs: int = 1) -> Matrix:
    """Minus the Hessian. `scales` guesses at the standard errors; NaN where no step stays in the domain."""
    step = STEP * min(max(nobs / MANY_TERMS, 1), 100) ** 0.5
    rough = _differences(function, point, np.diag(step * scales), step)
    matrix = (rough + rough.T) / 2
    diagonal = np.abs(np.diag(matrix))
    if not (point.size and np.isfinite(matrix).all() and diagonal.all()):
        return matrix
    unit = 1 / np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(matrix * np.outer(unit, unit))
    # The asymmetry shows the size of the error, and the smallest eigenvalue how much inverting will magnify it.
    if max(np.abs((rough - matrix) * np.outer(unit, unit)).max(), 1e-9) < ACCURACY * values[0]:
        return matrix
    # Along the axes, the curvature of a ridge drowns in the error of the steep directions.
    lengths = LONG_STEP / np.maximum(np.abs(values), 1e-12) ** 0.25
    return _differences(function, point, (unit[:, None] * vectors * lengths).T, LONG_STEP, extrapolate=True)


def _differences(function: OnRows, point: Vector, steps: Matrix, target: float, extrapolate: bool = False) -> Matrix:
    def across(moves: Matrix) -> tuple[Mask, Matrix]:
        values, gradients = function(np.concatenate([point - moves, point + moves]))
        count = len(moves)
        return np.isfinite(values[:count] + values[count:]), gradients[:count] - gradients[count:]

    inside, changes = across(steps)
    for _ in range(11):
        sizes = np.where(inside, np.sqrt(np.abs((steps * changes).sum(axis=1)) / 2), 30 * target)
        if not (again := sizes >= 8 * target).any():
            break
        steps = np.where(again[:, None], steps * target / np.maximum(sizes, target)[:, None], steps)
        inside[again], changes[again] = across(steps[again])
    changes = np.where(inside[:, None], changes / 2, np.nan)
    if extrapolate:
        changes = (4 * across(steps / 2)[1] - changes) / 3
    if not np.isfinite(changes).all():
        return changes
    products, inverse = changes @ steps.T, np.linalg.inv(steps)
    if extrapolate:  # Symmetry is imposed in the basis of the steps, where the errors are of like size.
        products = (products + products.T) / 2
    return np.asarray(inverse @ products @ inverse.T)


def invert(matrix: Matrix) -> Matrix:
    """The inverse of a symmetric matrix, with NaN for the coordinates in which it is not positive definite."""
    diagonal = np.abs(np.diag(matrix))
    if not np.isfinite(matrix).all():
        return np.full(matrix.shape, np.nan)
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(matrix * np.outer(unit, unit))
    sound = values > SINGULAR
    inverse = (vectors[:, sound] / values[sound]) @ vectors[:, sound].T * np.outer(unit, unit)
    spoilt = np.abs(vectors[:, ~sound]).max(axis=1, initial=0.0) > 1e-2
    inverse[spoilt] = inverse[:, spoilt] = np.nan
    return np.asarray(inverse)


def delta_method(jacobian: Matrix, covariance: Matrix) -> Matrix:
    """J C Jᵀ, where NaN spreads only to what depends on it."""
    spoilt = (jacobian[:, np.isnan(np.diag(covariance))] != 0).any(axis=1)
    result = jacobian @ np.where(np.isnan(covariance), 0.0, covariance) @ jacobian.T
    result[spoilt] = result[:, spoilt] = np.nan
    return np.asarray((result + result.T) / 2)


def jacobian(function: Callable[[Vector], Vector], point: Vector, steps: Vector) -> Matrix:
    """(outputs, inputs). Where one side of the point is outside the domain, the other side alone is used."""
    columns = []
    for step, size in zip(np.diag(steps), steps, strict=True):
        behind, ahead = function(point - step), function(point + step)
        if np.isfinite(behind).all() and np.isfinite(ahead).all():
            columns.append((ahead - behind) / (2 * size))
        else:
            columns.append((ahead - function(point) if np.isfinite(ahead).all() else function(point) - behind) / size)
    return np.array(columns).T if columns else np.empty((function(point).size, 0))
