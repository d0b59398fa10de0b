"""Weighted least squares, for the mean and the regression coefficients β, and the integral over β for REML.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

The filters are linear. So regressing the one-step errors of a series on those of its regressors, with the precisions as
weights, is generalised least squares under the ARMA model:

    β̂ = (X W Xᵀ)⁻¹ X W y.

Here `series` has the shape (1 + k, n). `series[0]` is the response y, and `series[1:]` is X, which holds k regressors.

Reference: Brockwell and Davis, Introduction to Time Series and Forecasting, section 6.6.
"""

import math

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, empty, inner_loop, log, sqrt, zeros

from .gaussian import IN_LIKELIHOOD
from .vectors import add_multiple, assign, dot

# A pivot is the sum of squares that the earlier regressors leave of a regressor. So that nothing divides by 0, it is
# kept above this share of the regressor's own sum of squares, which is about the rounding error, plus MIN_PIVOT.
MIN_RELATIVE_PIVOT = 1e-15
# This serves a regressor that the filter has all but removed.
MIN_PIVOT = 1e-30


@Primitive
def remainder(series: Matrix, beta: Vector, work: Workspace) -> tuple[Matrix]:
    """Return the regression residuals `series[0] − beta @ series[1:]`, with the shape (1, n)."""
    residuals = empty(work, (1, series.shape[1]))
    assign(residuals[0], series[0])
    for j in range(beta.size):
        add_multiple(residuals[0], -beta[j], series[j + 1])
    return (residuals,)


@Primitive
def remainder_pullback(
    series: Matrix, beta: Vector, residuals: Matrix, residuals_gradient: Matrix, work: Workspace
) -> tuple[Matrix, Vector]:
    """Return the gradients with respect to `series` and `beta`."""
    series_gradient = empty(work, series.shape)
    beta_gradient = empty(work, beta.size)
    assign(series_gradient[0], residuals_gradient[0])
    for j in range(beta.size):
        factor = -beta[j]
        total = 0.0
        for t in range(residuals.size):
            series_gradient[j + 1, t] = factor * residuals_gradient[0, t]
            total -= residuals_gradient[0, t] * series[j + 1, t]
        beta_gradient[j] = total
    return series_gradient, beta_gradient


@inner_loop
def _cross_product(series: Matrix, weights: Vector, prior_columns: Matrix, i: int, j: int) -> float:
    """Return the weighted inner product of `series[i]` and `series[j]`, with the prior's pseudo-observations."""
    total = dot(prior_columns[i], prior_columns[j]) if prior_columns.size else 0.0
    for t in range(weights.size):
        total += weights[t] * series[i, t] * series[j, t]
    return total


@Primitive
def regression(
    series: Matrix,
    precisions: Vector,
    sigma2: Vector,
    z_scores: Vector,
    prior_columns: Matrix,
    row_codes: Integers,
    work: Workspace,
) -> tuple[Vector, Vector, Vector, Matrix, Vector]:
    """Estimate β by weighted least squares, and move `z_scores` standard errors away from the estimate.

    Maximum likelihood needs only the estimate. A sampler moves `z_scores` in place of β, because they are close to
    independent standard normal variables, whatever the ARMA coefficients are.

    Args:
        series: (1 + k, n). The response, and then the regressors.
        precisions: (n,). The weight of a row is its precision over sigma2.
        sigma2: (1,).
        z_scores: (k,), or empty for zeros.
        prior_columns: (1 + k, any number), or empty. These are further columns of `series`, with the weight 1. A normal
            prior on β enters as such pseudo-observations.
        row_codes: (n,). A row that is not IN_LIKELIHOOD has the weight 0.
        work: The memory for the results.

    Returns:
        beta: (k,). It is β̂ + R @ z_scores.
        log_determinant: (1,). It is log det R, the log-Jacobian of the map from `z_scores` to `beta`.
        estimate: (k,). It is β̂.
        root: (k, k). It is R, the upper triangular matrix with R Rᵀ = (X W Xᵀ)⁻¹, which is the covariance of β̂.
        weights: (n,). The diagonal of W, or empty if there are no regressors.
    """
    n_regressors = series.shape[0] - 1
    estimate = zeros(work, n_regressors)
    root = zeros(work, (n_regressors, n_regressors))
    log_determinant = zeros(work, 1)
    cross_products = empty(work, n_regressors + 1)
    projections = empty(work, n_regressors)  # Those of the response on the orthonormal regressors.
    beta = empty(work, n_regressors)

    weights = empty(work, row_codes.size if n_regressors else 0)
    inverse_sigma2 = 1.0 / sigma2[0]
    for t in range(weights.size):
        weights[t] = choose(row_codes[t] == IN_LIKELIHOOD, precisions[t] * inverse_sigma2, 0.0)

    # Gram-Schmidt, in the inner product that the weights define. Column j of R combines the regressors into the
    # j-th orthonormal one.
    for j in range(n_regressors):
        for i in range(j + 2):
            cross_products[i] = _cross_product(series, weights, prior_columns, i, j + 1)
        pivot = cross_products[j + 1]
        projection = cross_products[0]

        # Take out of regressor j its overlap with each earlier orthonormal regressor.
        root[j, j] = 1.0
        for i in range(j):
            overlap = 0.0
            for row in range(i + 1):
                overlap += root[row, i] * cross_products[row + 1]
            pivot -= overlap * overlap
            projection -= overlap * projections[i]
            for row in range(i + 1):
                root[row, j] -= overlap * root[row, i]

        # Scale what is left to length 1, and add its part to the estimate.
        min_pivot = MIN_RELATIVE_PIVOT * cross_products[j + 1] + MIN_PIVOT
        scale = 1.0 / sqrt(choose(pivot > min_pivot, pivot, min_pivot))
        log_determinant[0] += log(scale)
        projections[j] = projection * scale
        for row in range(j + 1):
            root[row, j] *= scale
            estimate[row] += root[row, j] * projections[j]

    assign(beta, estimate)
    for row in range(z_scores.size):
        beta[row] += dot(z_scores, root[row])
    return beta, log_determinant, estimate, root, weights


@Primitive
def regression_pullback(
    series: Matrix,
    precisions: Vector,
    sigma2: Vector,
    z_scores: Vector,
    prior_columns: Matrix,
    row_codes: Integers,
    beta: Vector,
    log_determinant: Vector,
    estimate: Vector,
    root: Matrix,
    weights: Vector,
    beta_gradient: Vector,
    log_determinant_gradient: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector, Vector]:
    """Return the gradients with respect to `series`, `precisions`, `sigma2` and `z_scores`."""
    n_regressors = beta.size
    z_gradient = zeros(work, beta.size)  # It is Rᵀ @ beta_gradient.
    for row in range(n_regressors):
        add_multiple(z_gradient, beta_gradient[row], root[row])

    # The derivative of a Cholesky factor. With G the gradient with respect to R, let U be the upper triangle of Rᵀ G
    # with its diagonal halved. Then the gradient with respect to X W Xᵀ is the symmetric part of −R U Rᵀ.
    root_times_upper = zeros(work, (n_regressors, n_regressors))
    for i in range(n_regressors):
        for j in range(i, n_regressors):
            entry = z_gradient[i] * z_scores[j] if z_scores.size else 0.0
            if i == j:
                entry = 0.5 * (entry + log_determinant_gradient[0])
            for row in range(i + 1):
                root_times_upper[row, j] += root[row, i] * entry

    # The gradient with respect to the matrix of all weighted cross products, with the response's in row and column 0.
    products_gradient = zeros(work, (n_regressors + 1, n_regressors + 1))
    for i in range(n_regressors):
        response_gradient = dot(root[i], z_gradient)  # With respect to entry i of X W y.
        products_gradient[0, i + 1] = 0.5 * response_gradient
        products_gradient[i + 1, 0] = 0.5 * response_gradient
        for j in range(n_regressors):
            half = 0.5 * (response_gradient * estimate[j] + dot(root_times_upper[i], root[j]))
            products_gradient[i + 1, j + 1] -= half
            products_gradient[j + 1, i + 1] -= half

    # Go back through the cross products, to the series and the weights.
    series_gradient = zeros(work, series.shape)
    precisions_gradient = zeros(work, row_codes.size)
    sigma2_gradient = empty(work, 1)
    inverse_sigma2 = 1.0 / sigma2[0]
    for i in range(n_regressors + 1 if n_regressors else 0):
        values = series[i]
        values_gradient = series_gradient[i]
        for j in range(n_regressors + 1):
            add_multiple(values_gradient, products_gradient[i, j], series[j])
        for t in range(weights.size):
            is_counted = row_codes[t] == IN_LIKELIHOOD
            precisions_gradient[t] += choose(is_counted, inverse_sigma2 * values[t] * values_gradient[t], 0.0)
            values_gradient[t] *= 2.0 * weights[t]
    sigma2_gradient[0] = -dot(weights, precisions_gradient)
    return series_gradient, precisions_gradient, sigma2_gradient, z_gradient[: z_scores.size]


# The two steps that the restricted likelihood adds to the exact one; `likelihood/restricted.py` gives the equations.
# Both take the regression coefficients `beta` (k,) only to count them.


@Primitive
def residual_variance(
    sigma2: Vector, errors: Matrix, precisions: Vector, beta: Vector, row_codes: Integers, work: Workspace
) -> tuple[Vector]:
    """Return `sigma2` (1,) if it is given. If it is empty, return its unbiased estimate Σ_t (v_t² / F_t) / (n − k)."""
    variance = empty(work, 1)
    n_counted = 0
    sum_of_squares = 0.0
    for t in range(row_codes.size):
        is_counted = row_codes[t] == IN_LIKELIHOOD
        n_counted += is_counted
        sum_of_squares += choose(is_counted, precisions[t] * errors[0, t] * errors[0, t], 0.0)
    variance[0] = sigma2[0] if sigma2.size else sum_of_squares / (n_counted - beta.size)
    return (variance,)


@Primitive
def residual_variance_pullback(
    sigma2: Vector,
    errors: Matrix,
    precisions: Vector,
    beta: Vector,
    row_codes: Integers,
    variance: Vector,
    variance_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to a given `sigma2`.

    An estimated one can be treated as a constant, because the restricted likelihood's derivative in it is 0.
    """
    sigma2_gradient = empty(work, sigma2.size)
    if sigma2.size:
        sigma2_gradient[0] = variance_gradient[0]
    return (sigma2_gradient,)


@Primitive
def integrate_regression(
    loglik: Vector, log_determinant: Vector, sigma2: Vector, beta: Vector, work: Workspace
) -> tuple[Vector]:
    """Return the log of the likelihood's integral over β: loglik + (k/2) log(2π sigma2) + log_determinant.

    Args:
        loglik: (1,). The exact log-likelihood at the estimate of β.
        log_determinant: (1,). It is −½ log det(Xᵀ V⁻¹ X), as `regression` gives it when sigma2 is 1.
        sigma2: (1,).
        beta: (k,).
        work: The memory for the result, which has the shape (1,). An impossible value is −inf.
    """
    integrated = empty(work, 1)
    value = loglik[0] + 0.5 * beta.size * log(2.0 * math.pi * sigma2[0]) + log_determinant[0]
    integrated[0] = choose(value < math.inf, value, -math.inf)  # The comparison is false for NaN too.
    return (integrated,)


@Primitive
def integrate_regression_pullback(
    loglik: Vector,
    log_determinant: Vector,
    sigma2: Vector,
    beta: Vector,
    integrated: Vector,
    integrated_gradient: Vector,
    work: Workspace,
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the gradients with respect to `loglik`, `log_determinant`, `sigma2` and `beta`. The last is zero."""
    loglik_gradient = empty(work, 1)
    log_determinant_gradient = empty(work, 1)
    sigma2_gradient = empty(work, 1)
    assign(loglik_gradient, integrated_gradient)
    assign(log_determinant_gradient, integrated_gradient)
    sigma2_gradient[0] = 0.5 * beta.size * integrated_gradient[0] / sigma2[0]
    return loglik_gradient, log_determinant_gradient, sigma2_gradient, zeros(work, beta.size)
