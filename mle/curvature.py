"""Second derivatives and scores, by central differences of the graph's exact gradient and terms."""

from collections.abc import Callable

import numpy as np

from ..models.arrays import Matrix, Vector

type Differentiable = Callable[[Vector], tuple[float, Vector]]

# As a fraction of a standard error: this balances the truncation error against rounding.
STEP = 3e-5
ILL_CONDITIONED = 1e-3
SINGULAR = 1e-11


def information(function: Differentiable, point: Vector, scales: Vector) -> Matrix:
    """Minus the Hessian. `scales` guesses at the standard errors; NaN where no step stays in the domain."""
    matrix = _differences(function, point, np.diag(STEP * scales))
    diagonal = np.abs(np.diag(matrix))
    if not (point.size and np.isfinite(matrix).all() and diagonal.all()):
        return matrix
    unit = 1 / np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(matrix * np.outer(unit, unit))
    if values[0] > ILL_CONDITIONED:
        return matrix
    # Along the axes, the curvature of a ridge drowns in the error of the steep directions.
    lengths = STEP / np.maximum(np.abs(values), 1e-12) ** 0.25
    return _differences(function, point, (unit[:, None] * vectors * lengths).T)


def _differences(function: Differentiable, point: Vector, steps: Matrix) -> Matrix:
    steps, changes = steps.copy(), np.full(steps.shape, np.nan)
    for step, change in zip(steps, changes, strict=True):
        for _ in range(12):
            (low, behind), (high, ahead) = function(point - step), function(point + step)
            if not np.isfinite(low + high):
                step /= 30
                continue
            change[:] = (behind - ahead) / 2
            size = np.sqrt(abs(step @ change))
            if size < 8 * STEP:
                break
            step *= STEP / size
    if not np.isfinite(changes).all():
        return changes
    # Symmetry is imposed in the basis of the steps, where the errors are of like size.
    products, inverse = changes @ steps.T, np.linalg.inv(steps)
    return np.asarray(inverse @ ((products + products.T) / 2) @ inverse.T)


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
    result = jacobian @ np.nan_to_num(covariance) @ jacobian.T
    result[spoilt] = result[:, spoilt] = np.nan
    return np.asarray((result + result.T) / 2)
