"""The Hessian by central differences of the exact gradient, from which the usual standard errors come.

The gradient g of the log-likelihood is exact. So for a small step s, the observed information I = −Hessian satisfies

    I s ≈ [g(x − s) − g(x + s)] / 2.

`information` takes one step along each axis. If the result is too inaccurate to invert, as on a ridge of the
likelihood, it steps along that result's eigenvectors instead. Steps are measured in standard errors: the length of s
is √(sᵀ I s). A step along an axis aims at the length AXIS_STEP. A step along an eigenvector has the length
EIGENVECTOR_STEP · |λ|^¼, where λ is its eigenvalue once I is scaled to have a unit diagonal.

Reference: Hamilton (1994), Time Series Analysis, section 5.8, for standard errors from the Hessian.
"""

from collections.abc import Callable

import numpy as np

from armacheck.support.basics import Mask, Matrix, Vector

type Differentiable = Callable[[Vector], tuple[float, Vector]]
"""A function from a point to its value and its gradient. The value is not finite outside the function's domain."""

type BatchDifferentiable = Callable[[Matrix], tuple[Vector, Matrix]]
"""A function from points (n_points, k) to their values (n_points,) and their gradients (n_points, k)."""

# The length of a step along an axis, in standard errors. It balances the truncation error against rounding.
AXIS_STEP = 3e-5
# In a series longer than this, rounding grows and the truncation error shrinks. So the step grows as the square root of
# the length, until the series is MAX_LENGTH_RATIO times as long.
LONG_SERIES = 10**4
MAX_LENGTH_RATIO = 100

# The differences along the axes are accepted if their error, over the smallest eigenvalue, is below this.
MAX_RELATIVE_ERROR = 5e-7
# Their error is taken to be at least this, however symmetric they are.
MIN_ERROR = 1e-9

# The length of a step along an eigenvector whose eigenvalue is 1. It can be longer than AXIS_STEP, since Richardson
# extrapolation removes the leading truncation error.
EIGENVECTOR_STEP = 5e-4
# Smaller eigenvalues count as this, which bounds the step along a direction with no curvature.
MIN_CURVATURE = 1e-12

# A step that proves to be this many times its intended length is shortened to that length.
MAX_STEP_RATIO = 8
# A step that leaves the function's domain is divided by this. It exceeds MAX_STEP_RATIO, so such a step is too long.
OUTSIDE_SHRINKAGE = 30
# Steps are shortened at most this many times.
MAX_SHORTENINGS = 11


def information(function: BatchDifferentiable, point: Vector, scales: Vector, nobs: int = 1) -> Matrix:
    """Compute minus the Hessian of a log-density, by central differences of its gradient.

    Args:
        function: The log-density, with its exact gradient.
        point: (k,). Where to differentiate.
        scales: (k,). A rough guess at each coordinate's standard error.
        nobs: The number of observations in the log-density.

    Returns:
        A symmetric matrix (k, k). It has NaN where no step stays within the function's domain.
    """
    length_ratio = min(max(nobs / LONG_SERIES, 1), MAX_LENGTH_RATIO)
    step_length = AXIS_STEP * length_ratio**0.5
    along_axes = _information_along_axes(function, point, step_length * scales, step_length)
    symmetric = (along_axes + along_axes.T) / 2

    diagonal = np.abs(symmetric.diagonal())
    can_be_scaled = point.size > 0 and np.isfinite(symmetric).all() and diagonal.all()
    if not can_be_scaled:
        return symmetric

    # Judge the accuracy with the matrix scaled to have a unit diagonal. The asymmetry shows the size of the error, and
    # the smallest eigenvalue shows how much inverting the matrix will magnify it.
    axis_scales = 1 / np.sqrt(diagonal)
    scaling = axis_scales[:, None] * axis_scales
    eigenvalues, eigenvectors = np.linalg.eigh(symmetric * scaling)
    asymmetry = np.abs((along_axes - symmetric) * scaling).max()
    if max(asymmetry, MIN_ERROR) < MAX_RELATIVE_ERROR * eigenvalues[0]:
        return symmetric

    # Along the axes, the small curvature of a ridge is lost in the error of the steep directions. Along the
    # eigenvectors each curvature is measured by itself, with longer steps where it is small.
    # `lengths` are distances in the scaled coordinates, where one standard error is |λ|^(−½). The fourth root is the
    # geometric mean of two rules: the same distance in every direction, and the same number of standard errors. So a
    # step along a ridge goes further than one across it, but spans fewer standard errors: EIGENVECTOR_STEP · |λ|^¼.
    lengths = EIGENVECTOR_STEP / np.maximum(np.abs(eigenvalues), MIN_CURVATURE) ** 0.25
    steps = (axis_scales[:, None] * eigenvectors * lengths).T
    return _extrapolated_information(function, point, steps)


def _information_along_axes(function: BatchDifferentiable, point: Vector, sizes: Vector, step_length: float) -> Matrix:
    """Solve I s = [g(x − s) − g(x + s)] / 2 for the information I, with one step s along each axis.

    `sizes` (k,) are the steps' sizes, and `step_length` is their intended length in standard errors.
    """
    steps, differences = _shorten_steps(function, point, np.diag(sizes), step_length)
    return np.asarray(differences / (2 * steps.diagonal()[:, None]))


def _extrapolated_information(function: BatchDifferentiable, point: Vector, steps: Matrix) -> Matrix:
    """Solve I s = [g(x − s) − g(x + s)] / 2 for a symmetric I, with one equation for each row s of `steps` (k, k).

    The differences are improved by Richardson extrapolation from steps of half the length.
    """
    steps, differences = _shorten_steps(function, point, steps, EIGENVECTOR_STEP)

    # The differences across half steps estimate I s too, with a quarter of the truncation error.
    _, from_half_steps = _gradient_differences(function, point, steps / 2)
    information_times_steps = (4 * from_half_steps - differences / 2) / 3
    if not np.isfinite(information_times_steps).all():
        return np.asarray(information_times_steps)

    # With S for `steps`, this is S I Sᵀ. Its errors are all of like size, so it is the place to impose symmetry.
    in_step_basis = information_times_steps @ steps.T
    in_step_basis = (in_step_basis + in_step_basis.T) / 2
    inverse_steps = np.linalg.inv(steps)
    return np.asarray(inverse_steps @ in_step_basis @ inverse_steps.T)


def _shorten_steps(
    function: BatchDifferentiable, point: Vector, steps: Matrix, step_length: float
) -> tuple[Matrix, Matrix]:
    """Shorten the steps that leave the domain, or that prove much longer than `step_length` standard errors.

    Returns:
        The final steps, and g(x − s) − g(x + s) for each. That is NaN for a step that still leaves the domain.
    """
    is_inside, differences = _gradient_differences(function, point, steps)
    for _ in range(MAX_SHORTENINGS):
        measured_lengths = np.sqrt(np.abs((steps * differences).sum(axis=1)) / 2)  # Each is √(sᵀ I s).
        lengths = np.where(is_inside, measured_lengths, OUTSIDE_SHRINKAGE * step_length)
        is_too_long = lengths >= MAX_STEP_RATIO * step_length
        if not is_too_long.any():
            return steps, differences

        shortened = steps * step_length / np.maximum(lengths, step_length)[:, None]
        steps = np.where(is_too_long[:, None], shortened, steps)
        is_inside[is_too_long], differences[is_too_long] = _gradient_differences(function, point, steps[is_too_long])
    return steps, np.where(is_inside[:, None], differences, np.nan)


def _gradient_differences(function: BatchDifferentiable, point: Vector, steps: Matrix) -> tuple[Mask, Matrix]:
    """For each row s of `steps`, return whether both x ± s are in the domain, and g(x − s) − g(x + s)."""
    n_steps = len(steps)
    values, gradients = function(np.concatenate([point - steps, point + steps]))
    is_inside = np.isfinite(values[:n_steps] + values[n_steps:])
    return is_inside, gradients[:n_steps] - gradients[n_steps:]


def batched(function: Differentiable) -> BatchDifferentiable:
    """Turn a function of one point into a function of many, which are the rows of a matrix."""

    def evaluate_each(points: Matrix) -> tuple[Vector, Matrix]:
        results = [function(point) for point in points]
        values = np.array([value for value, _ in results])
        gradients = np.reshape([gradient for _, gradient in results], points.shape)
        return values, gradients

    return evaluate_each


def jacobian(function: Callable[[Vector], Vector], point: Vector, steps: Vector) -> Matrix:
    """Compute the Jacobian (n_outputs, k) of `function` at `point` (k,), by central differences of the sizes `steps`.

    Where one side of the point is outside the function's domain, a one-sided difference is used.
    """
    if not point.size:
        return np.empty((function(point).size, 0))

    columns = []
    for step, size in zip(np.diag(steps), steps, strict=True):
        behind = function(point - step)
        ahead = function(point + step)
        if not np.isfinite(ahead).all():
            columns.append((function(point) - behind) / size)
        elif not np.isfinite(behind).all():
            columns.append((ahead - function(point)) / size)
        else:
            columns.append((ahead - behind) / (2 * size))
    return np.array(columns).T
