"""Second derivatives and scores, by central differences of the graph's exact gradient and terms."""

from collections.abc import Callable

import numpy as np

from ...models.basics import Matrix, Vector

type Differentiable = Callable[[Vector], tuple[float, Vector]]

# As a fraction of a standard error: this balances the truncation error against rounding.
STEP = 3e-5
# With Richardson's extrapolation, which removes the leading truncation error.
LONG_STEP = 5e-4
ACCURACY = 5e-7
SINGULAR = 1e-11


def information(function: Differentiable, point: Vector, scales: Vector) -> Matrix:
    """Minus the Hessian. `scales` guesses at the standard errors; NaN where no step stays in the domain."""
    rough = _differences(function, point, np.diag(STEP * scales))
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
    return _differences(function, point, (unit[:, None] * vectors * lengths).T, extrapolate=True)


def _differences(function: Differentiable, point: Vector, steps: Matrix, extrapolate: bool = False) -> Matrix:
    target = LONG_STEP if extrapolate else STEP
    steps, changes = steps.copy(), np.full(steps.shape, np.nan)
    for step, change in zip(steps, changes, strict=True):
        for _ in range(12):
            (low, behind), (high, ahead) = function(point - step), function(point + step)
            if not np.isfinite(low + high):
                step /= 30
                continue
            change[:] = (behind - ahead) / 2
            size = np.sqrt(abs(step @ change))
            if size < 8 * target:
                break
            step *= target / size
        if extrapolate:
            change[:] = (4 * (function(point - step / 2)[1] - function(point + step / 2)[1]) - change) / 3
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


def transport(jacobian: Matrix, covariance: Matrix) -> Matrix:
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
