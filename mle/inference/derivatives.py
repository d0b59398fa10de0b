"""Derivatives of the log-likelihood at any parameter values, and estimates of the information that are built on them.

`loglik`, `score` and `hessian` serve the methods of `ARIMA` with those names. They take `params`: every parameter, in
the data's units.

`outer_product_of_scores` and `expected_information` serve the covariances and the tests. They take a `point`: the free
parameters of the standardised data, as `Likelihood` defines them.
"""

import numpy as np

from armacheck.mle.objectives import Likelihood, jacobian
from armacheck.support.basics import Integers, Matrix, ModelError, Vector

# The step of a central difference, as a fraction of the parameter's approximate standard error.
RELATIVE_STEP = 1e-6
# The step of the central difference in the Box-Cox power.
POWER_STEP = 2e-4

# A regressor is sparse if the information about its coefficient lies, in effect, in fewer rows than this, and also in
# less than one part in SPARSE_SAMPLE_DIVISOR of the sample. The dummy variable of an outlier is the usual case.
MAX_SPARSE_ROWS = 10
SPARSE_SAMPLE_DIVISOR = 6
# A row is influential if it holds more than this share of the information about a sparse regressor.
MIN_INFLUENTIAL_SHARE = 0.01


def loglik(likelihood: Likelihood, params: Vector) -> float:
    """Return the log-likelihood at `params` (n_params,), which include the fixed parameters. It may be −inf."""
    with np.errstate(all="ignore"):
        point = _with_gls_coefficients(likelihood, likelihood.to_point(params))
        value, _ = likelihood.value_and_gradient(point)
    return value


def score(likelihood: Likelihood, params: Vector) -> Vector:
    """Return the gradient of the log-likelihood with respect to the free parameters, in the data's units.

    `params` has shape (n_params,) and includes the fixed parameters. The result has shape (n_free,).
    """
    with np.errstate(all="ignore"):
        point = _with_gls_coefficients(likelihood, likelihood.to_point(params))
        value, point_gradient = likelihood.value_and_gradient(point)
    if not np.isfinite(value):
        raise ModelError("The log-likelihood is -inf at these parameters, so it has no derivatives there.")
    n_integrated = len(likelihood.design.specification.integrated_names)
    point_gradient[:n_integrated] = 0.0  # These entries are only rounding error.

    # By the chain rule, point_gradient = J′ score, where J = ∂params/∂point.
    return np.asarray(np.linalg.solve(likelihood.jacobian(point).T, point_gradient))


def hessian(likelihood: Likelihood, params: Vector) -> Matrix:
    """Return the second derivatives of the log-likelihood in the data's units, with shape (n_free, n_free).

    With J = ∂params/∂point, the chain rule gives

        ∂²ℓ/∂point² = J′ (∂²ℓ/∂params²) J + Σᵢ scoreᵢ ∂²paramsᵢ/∂point²,

    which is solved for ∂²ℓ/∂params². The sum is zero unless the Box-Cox power is estimated. The power sets the units of
    the other parameters, so the sum then fills the row and the column of the power, which come last.
    """
    params_gradient = score(likelihood, params)
    point = _with_gls_coefficients(likelihood, likelihood.to_point(params))
    point_hessian = _concentrate_hessian(likelihood, likelihood.hessian(point))
    inverse_jacobian = np.linalg.inv(likelihood.jacobian(point))

    if likelihood.has_power:

        def score_times_jacobian(power: Vector) -> Vector:
            return np.asarray(params_gradient @ likelihood.jacobian(np.append(point[:-1], power)))

        correction = jacobian(score_times_jacobian, point[-1:], np.array([POWER_STEP]))[:, 0]
        point_hessian[-1] -= correction
        point_hessian[:-1, -1] -= correction[:-1]

    return np.asarray(inverse_jacobian.T @ point_hessian @ inverse_jacobian)


def _with_gls_coefficients(likelihood: Likelihood, point: Vector) -> Vector:
    """Return the point at which a `Likelihood` equals the restricted likelihood of the other parameters of `point`.

    It has the generalised least squares estimate in place of β. Under any other likelihood, and where the model is
    impossible, `point` is returned as it is.
    """
    n_beta = len(likelihood.design.specification.integrated_names)
    if not n_beta:
        return point

    # The log-likelihood is quadratic in β, so its gradients at 0 and at the unit vectors give the maximum exactly.
    trial_points = np.tile(point, (1 + n_beta, 1))
    trial_points[:, :n_beta] = np.eye(1 + n_beta, n_beta, k=-1)
    values, gradients = likelihood.values_and_gradients(trial_points)
    if not np.isfinite(values).all():
        return point
    gradient_at_zero = gradients[0, :n_beta]
    information = gradient_at_zero - gradients[1:, :n_beta]
    beta, *_ = np.linalg.lstsq(information, gradient_at_zero)
    return np.concatenate([beta, point[n_beta:]])


def _concentrate_hessian(likelihood: Likelihood, hessian: Matrix) -> Matrix:
    """Turn the Hessian of a `Likelihood` at `_with_gls_coefficients` into that of the restricted likelihood.

    The estimate of β moves with the other parameters, so the result is the Schur complement of the block of β, with
    zeros in the rows and columns of β. Under any other likelihood, `hessian` is returned as it is.
    """
    n_beta = len(likelihood.design.specification.integrated_names)
    if not n_beta:
        return hessian

    cross_derivatives = hessian[:n_beta, n_beta:]
    through_beta = cross_derivatives.T @ np.linalg.solve(hessian[:n_beta, :n_beta], cross_derivatives)
    concentrated = np.zeros_like(hessian)
    concentrated[n_beta:, n_beta:] = hessian[n_beta:, n_beta:] - through_beta
    return concentrated


def outer_product_of_scores(likelihood: Likelihood, point: Vector) -> Matrix:
    """Return Σ sₜsₜ′, where sₜ is the gradient of the log-density of observation t. Its shape is (n_free, n_free).

    There is one departure from the textbook sum. The few rows that determine the coefficient of a sparse regressor are
    fitted almost exactly, so their scores are near zero and say nothing about the error of that coefficient. In the
    block of the regression coefficients, those rows contribute their expected information in place of their scores.
    An estimated rate counts as a regression coefficient here, whose regressor is the regression's derivative in it.
    """
    regression_indices = np.append(np.arange(likelihood.n_beta), _rate_indices(likelihood))
    with np.errstate(all="ignore"):
        scores = jacobian(likelihood.pointwise_loglik, point, _difference_steps(likelihood, point))
        influential_derivatives = _error_derivatives_in_influential_rows(likelihood, point)
        is_influential = influential_derivatives.any(axis=1)
        scores[np.flatnonzero(is_influential)[:, None], regression_indices] = 0.0
        outer_product = scores.T @ scores

    outer_product[np.ix_(regression_indices, regression_indices)] += influential_derivatives.T @ influential_derivatives
    return np.asarray(outer_product)


def _rate_indices(likelihood: Likelihood) -> Integers:
    """Return the index in a point of each free rate."""
    specification = likelihood.design.specification
    return np.array([specification.free_names.index(name) for name in specification.free_rates], dtype=np.int64)


def _error_derivatives_in_influential_rows(likelihood: Likelihood, point: Vector) -> Matrix:
    """Return the derivatives of the standardised one-step errors with respect to β and the free rates.

    The result has a column for each of those. It is zero in every row that is not influential for a sparse regressor.
    """
    design = likelihood.design
    specification = design.specification
    n_beta = likelihood.n_beta
    rate_indices = _rate_indices(likelihood)
    if not (specification.regressors and n_beta + rate_indices.size):
        return np.zeros((design.nobs, n_beta))

    # The errors are linear in the regression coefficients, so a unit step gives the exact derivative.
    errors, variances = likelihood.one_step(point)
    unit_steps = np.eye(n_beta, point.size)
    shifted_results = (likelihood.one_step(point + step) for step in unit_steps)
    shifted_errors = np.array([step_errors for step_errors, _variances in shifted_results]).reshape(n_beta, errors.size)
    derivatives = ((shifted_errors - errors) / np.sqrt(variances)).T

    # A point holds linear combinations of the user's coefficients. Undo them, so that each column is one regressor.
    is_free_beta = specification.free[: design.beta_origin.size]
    derivatives_by_regressor = derivatives @ np.linalg.inv(design.beta_basis[is_free_beta])
    free_beta_names = [name for name in specification.beta_names if name in specification.free_names]
    is_regressor = np.isin(free_beta_names, specification.regressors)  # This leaves out the mean or drift.

    if rate_indices.size:

        def standardised_errors(at: Vector) -> Vector:
            errors_there, _ = likelihood.one_step(at)
            return np.asarray(errors_there / np.sqrt(variances))

        rate_derivatives = jacobian(standardised_errors, point, _difference_steps(likelihood, point))[:, rate_indices]
        derivatives = np.hstack([derivatives, rate_derivatives])
        derivatives_by_regressor = np.hstack([derivatives_by_regressor, rate_derivatives])
        is_regressor = np.append(is_regressor, np.ones(rate_indices.size, bool))

    information_by_row = derivatives_by_regressor**2
    shares = (information_by_row / information_by_row.sum(axis=0))[:, is_regressor]
    n_effective_rows = 1 / (shares**2).sum(axis=0)
    is_sparse = n_effective_rows < min(MAX_SPARSE_ROWS, design.nobs / SPARSE_SAMPLE_DIVISOR)
    is_influential = (shares[:, is_sparse] > MIN_INFLUENTIAL_SHARE).any(axis=1)
    return np.where(is_influential[:, None], derivatives, 0.0)


def expected_information(likelihood: Likelihood, point: Vector) -> Matrix:
    """Return the sum of each observation's expected information given its past, with shape (n_free, n_free).

    For one-step errors vₜ with variances Fₜ, it is

        Σ (∂vₜ/∂θ)(∂vₜ/∂θ)′ / Fₜ + ½ Σ (∂log Fₜ/∂θ)(∂log Fₜ/∂θ)′

    (Harvey 1989, section 3.4). It needs only first derivatives, and is always positive semidefinite.
    """

    def errors_and_log_variances(at: Vector) -> Vector:
        errors, variances = likelihood.one_step(at)
        return np.concatenate([errors, np.log(variances)])

    derivatives = jacobian(errors_and_log_variances, point, _difference_steps(likelihood, point))
    error_derivatives, log_variance_derivatives = np.split(derivatives, 2)
    _, log_variances = np.split(errors_and_log_variances(point), 2)
    precisions = np.exp(-log_variances)

    information_from_means = (error_derivatives.T * precisions) @ error_derivatives
    information_from_variances = log_variance_derivatives.T @ log_variance_derivatives / 2
    return np.asarray(information_from_means + information_from_variances)


def _difference_steps(likelihood: Likelihood, point: Vector) -> Vector:
    """Return the step of the central difference in each free parameter."""
    return RELATIVE_STEP * likelihood.scales(point)
