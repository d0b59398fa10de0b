"""The stationary covariances from which the exact likelihood starts, in O(m²) operations.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

Let γ₀, γ₁, … be the autocovariances of the process with sigma2 = 1. Then

    g(z) = φ(z) (γ₀ + γ₁ z + γ₂ z² + …)

is a polynomial of degree m = max(p, q). Its coefficients are the covariances of the first value with the state vector,
which is all that the filters need. The polynomial x = g − γ₀ φ / 2 solves the linear equation

    φ(z) x(1/z) + φ(1/z) x(z) = θ(z) θ(1/z).

The Durbin-Levinson recursion, run backwards, reduces this equation by one degree at a time. On the way it finds the
partial autocorrelations of the AR part, and so whether that is stationary.

Reference: Tunnicliffe Wilson (1979), "Some efficient computational procedures for high order ARMA models".
"""

import numpy as np

from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import Primitive, Workspace, anywhere, choose, empty, inner_loop, zeros

from .polynomials import step_down, subtract_reversed
from .vectors import add_multiple, assign, dot

# When Π(1 − pacf²) is below this, double precision cannot tell the process from a non-stationary one.
MIN_VARIANCE_RATIO = 1e-14


@inner_loop
def _undo_levinson_step(values: Vector, last_coefficient: float) -> None:
    """Replace x by (x − a · reversed x) / (1 − a²) in place, where a is `last_coefficient`."""
    subtract_reversed(values, last_coefficient)
    scale = 1.0 / ((1.0 - last_coefficient) * (1.0 + last_coefficient))
    for j in range(values.size):
        values[j] *= scale


@inner_loop
def _add_toeplitz_product(target: Vector, factor: float, first_column: Vector, source: Vector) -> None:
    """Add `factor` · T @ `source` to `target`, where T is the symmetric Toeplitz matrix with this first column."""
    for i in range(source.size):
        if anywhere(source[i] != 0.0):
            weight = factor * source[i]
            for j in range(target.size):
                target[j] += weight * first_column[abs(i - j)]


@Primitive
def state_covariance(ar: Vector, ma: Vector, work: Workspace) -> tuple[Vector, Matrix]:
    """Compute the coefficients of g(z) = φ(z) (γ₀ + γ₁ z + …).

    Returns:
        covariance: (m + 1,). The coefficients of g. The first, γ₀, is NaN if the AR part is not stationary.
        table: (p + 1, p + 1). For the pullback, the AR polynomials of every order, from `polynomials.step_down`.
    """
    order = ar.size - 1
    covariance = zeros(work, max(ar.size, ma.size))
    table = empty(work, (ar.size, ar.size))
    assign(table[order], ar)
    variance_ratio = step_down(table, order)

    # `covariance` first holds the right-hand side: the autocovariances of the MA part.
    for i in range(ma.size):
        if anywhere(ma[i] != 0.0):
            add_multiple(covariance[: ma.size - i], ma[i], ma[i:])

    # Reduce the equation from degree m to degree 0, where it reads 2 x₀ = the right-hand side.
    for degree in range(covariance.size - 1, 0, -1):
        lower_order = min(degree - 1, order)
        for j in range(1, lower_order + 1):
            covariance[degree - j] -= table[lower_order, j] * covariance[degree]
    covariance[0] *= 0.5

    # Go back up through the degrees to x. Then g = x + x₀ φ, since x₀ = γ₀ / 2.
    for degree in range(1, order + 1):
        _undo_levinson_step(covariance[: degree + 1], table[degree, degree])
    add_multiple(covariance[: ar.size], covariance[0], ar)

    covariance[0] = choose(variance_ratio > MIN_VARIANCE_RATIO, covariance[0], np.nan)
    return covariance, table


@Primitive
def state_covariance_pullback(
    ar: Vector, ma: Vector, covariance: Vector, table: Matrix, covariance_gradient: Vector, work: Workspace
) -> tuple[Vector, Vector]:
    """Return the gradients with respect to `ar` and `ma`. They are 0 if the AR part is not stationary.

    This differentiates the equation for x rather than the recursion, which takes one solve of the transposed equation.
    """
    ar_gradient = zeros(work, ar.size)
    ma_gradient = zeros(work, ma.size)
    solution = empty(work, covariance.size)  # This is x.
    multipliers = empty(work, covariance.size)  # These will solve the transposed equation.
    if not anywhere(covariance[0] > 0.0):
        return ar_gradient, ma_gradient

    # Go back through g = x + x₀ φ, which leaves the gradient with respect to x in `multipliers`.
    order = ar.size - 1
    assign(solution, covariance)
    assign(multipliers, covariance_gradient)
    add_multiple(solution[: ar.size], -0.5 * covariance[0], ar)
    add_multiple(ar_gradient, solution[0], covariance_gradient)
    multipliers[0] += dot(ar, covariance_gradient)

    # Take the steps of the solve in reverse. Lag 0 is not halved, since it counts twice in the Toeplitz products.
    for degree in range(order, 0, -1):
        _undo_levinson_step(multipliers[: degree + 1], table[degree, degree])
    for degree in range(1, covariance.size):
        lower_order = min(degree - 1, order)
        for j in range(1, lower_order + 1):
            multipliers[degree] -= table[lower_order, j] * multipliers[degree - j]

    _add_toeplitz_product(ar_gradient, -1.0, multipliers, solution)
    _add_toeplitz_product(ma_gradient, 1.0, multipliers, ma)
    return ar_gradient, ma_gradient
