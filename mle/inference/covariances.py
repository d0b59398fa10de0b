"""Covariance matrices of the estimates."""

from functools import reduce
from typing import Literal

import numpy as np
from scipy.linalg import block_diag, toeplitz

from armacheck.mle.objectives import Likelihood, delta_method, invert, jacobian
from armacheck.mle.search import Estimate
from armacheck.models.process import block_polynomial, lag_polynomials, properties
from armacheck.support.basics import Matrix, ModelError, Vector, check_choice

CovarianceKind = Literal["hessian", "opg", "sandwich", "asymptotic"]

# A regressor is narrow if its information lies, in effect, in fewer rows; those with this share of it carry it.
FEW_ROWS, LEAST_SHARE = 10, 0.01


def covariance(estimate: Estimate, kind: str) -> Matrix:
    """Over all parameters, in the data's units; zeros for fixed ones."""
    standard = _KINDS[check_choice(kind, "kind", _KINDS)](estimate)
    free = estimate.design.specification.free
    result = np.zeros((free.size, free.size))
    result[free & free[:, None]] = delta_method(estimate.likelihood.jacobian(estimate.point), standard).ravel()
    return result


def outer_product(likelihood: Likelihood, point: Vector) -> Matrix:
    """Σ s sᵀ over the observations' scores s.

    The few rows that carry a pulse, say, are fitted all but exactly, so their scores say nothing of its error. For the
    slopes, those rows give their expected information instead.
    """
    with np.errstate(all="ignore"):
        scores = jacobian(likelihood.pointwise_loglik, point, _steps(likelihood, point))
        carried = _carrying_rows(likelihood, point)
        scores[carried.any(axis=1), : likelihood.n_beta] = 0.0
        result = scores.T @ scores
    result[: likelihood.n_beta, : likelihood.n_beta] += carried.T @ carried
    return np.asarray(result)


def _carrying_rows(likelihood: Likelihood, point: Vector) -> Matrix:
    """(nobs, slopes): each standardised error's derivative, but 0 unless its row is one of a regressor's few."""
    design, count = likelihood.design, likelihood.n_beta
    if not (design.specification.regressors and count):
        return np.zeros((design.nobs, count))
    errors, variances = likelihood.one_step(point)
    moved = np.array([likelihood.one_step(point + step)[0] for step in np.eye(count, point.size)])
    slopes = ((moved - errors) / np.sqrt(variances)).T
    names = [name for name in design.specification.beta_names if name in design.specification.free_names]
    own = slopes @ np.linalg.inv(design.beta_basis[design.specification.free[: design.beta_origin.size]])
    shares = (own**2 / (own**2).sum(axis=0))[:, np.isin(names, design.specification.regressors)]
    is_narrow = 1 / (shares**2).sum(axis=0) < min(FEW_ROWS, design.nobs / 6)
    return np.where((shares[:, is_narrow] > LEAST_SHARE).any(axis=1)[:, None], slopes, 0.0)


def expected_information(likelihood: Likelihood, point: Vector) -> Matrix:
    """The sum of each term's information given its past. It needs first derivatives only, and is never indefinite."""

    def moments(moved: Vector) -> Vector:
        errors, variances = likelihood.one_step(moved)
        return np.concatenate([errors, np.log(variances)])

    on_errors, on_log_variances = np.split(jacobian(moments, point, _steps(likelihood, point)), 2)
    precisions = np.exp(-np.split(moments(point), 2)[1])
    return np.asarray((on_errors.T * precisions) @ on_errors + on_log_variances.T @ on_log_variances / 2)


def _steps(likelihood: Likelihood, point: Vector) -> Vector:
    return 1e-6 * likelihood.scales(point)


def _sandwich(estimate: Estimate) -> Matrix:
    bread = estimate.inverse_information
    if np.isnan(bread).any():  # The scores of the flat directions can be huge, and they enter every other error.
        return np.full(bread.shape, np.nan)
    with np.errstate(invalid="ignore"):  # At the region's edge a score may be infinite.
        return np.asarray(bread @ outer_product(estimate.likelihood, estimate.point) @ bread)


def _asymptotic(estimate: Estimate) -> Matrix:
    """The large-sample formulas, in which slopes, coefficients and sigma2 are uncorrelated."""
    design, likelihood, specification = estimate.design, estimate.likelihood, estimate.design.specification
    if design.rows.patterns.size or likelihood.has_power:
        raise ModelError("The asymptotic formula does not cover gaps or an estimated lambda. Use kind='hessian'.")
    _, coefficients, sigma2, _ = likelihood.split(estimate.point)
    slopes = invert(estimate.information[: likelihood.n_beta, : likelihood.n_beta])  # Generalised least squares.
    if likelihood.n_beta and not specification.regressors:
        ar, ma = lag_polynomials(specification, coefficients)
        slopes = np.array([[sigma2 * (ma.sum() / ar.sum()) ** 2 / design.nobs]])
    variance = 2 * sigma2**2 / design.nobs * np.eye(int("sigma2" not in specification.fixed_values))
    return np.asarray(block_diag(slopes, invert(design.nobs * _coefficient_information(estimate)), variance))


def _coefficient_information(estimate: Estimate) -> Matrix:
    """An error's derivative in a coefficient is a lag of ε over its block's polynomial; these are their covariances."""
    specification = estimate.design.specification
    free = specification.free[specification.coefficient_slice]
    factors, lags = {}, {}
    for block, place in specification.blocks.items():
        if free[place].any():
            step = specification.period if block.startswith("s") else 1
            factors[block] = np.kron(block_polynomial(block, estimate.coefficients[place]), np.eye(1, step)[0])
            lags[block] = step * (1 + np.flatnonzero(free[place]))
    common = reduce(np.convolve, factors.values(), properties.ONE)
    if not properties.is_stationary(common):
        raise ModelError("The asymptotic formula needs every root outside the unit circle. Use profile intervals.")
    rows = []
    for block in factors:
        others = reduce(np.convolve, (each for name, each in factors.items() if name != block), properties.ONE)
        rows += [np.pad(others, (lag, common.size - others.size - lag)) for lag in lags[block]]
    loadings = np.reshape(rows, (-1, common.size))
    return np.asarray(loadings @ toeplitz(properties.autocovariances(common, properties.ONE, common.size)) @ loadings.T)


_KINDS = {
    "hessian": lambda estimate: estimate.inverse_information,
    "opg": lambda estimate: invert(outer_product(estimate.likelihood, estimate.point)),
    "sandwich": _sandwich,
    "asymptotic": _asymptotic,
}
