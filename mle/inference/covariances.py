"""The four estimators of the covariance of the maximum likelihood estimates.

With H the Hessian of the log-likelihood and sₜ the score (the gradient of the log-density) of observation t:

    "hessian"      (−H)⁻¹                     the default; see `standard_errors.py`
    "opg"          (Σ sₜsₜ′)⁻¹                the outer product of gradients
    "sandwich"     H⁻¹ (Σ sₜsₜ′) H⁻¹          White (1982); it does not assume Gaussian errors
    "asymptotic"   the large-sample formula for ARMA models

Hamilton (1994, section 5.8) gives the first three. Each is computed for the standardised data, and is then converted
to the data's units.
"""

from collections.abc import Callable
from functools import reduce
from typing import Literal

import numpy as np
from scipy.linalg import block_diag, toeplitz

from armacheck.mle.objectives import invert
from armacheck.mle.search import Estimate
from armacheck.models.process import block_polynomial, lag_polynomials, properties
from armacheck.support.basics import Matrix, ModelError, Vector, check_choice

from .derivatives import outer_product_of_scores
from .standard_errors import covariance_in_data_units, hessian_covariance

CovarianceKind = Literal["hessian", "opg", "sandwich", "asymptotic"]


def covariance(estimate: Estimate, kind: str) -> Matrix:
    """Return the covariance of the estimates by the estimator `kind`, which must be a `CovarianceKind`.

    The matrix has shape (n_params, n_params) and is in the data's units, with zeros for fixed parameters.
    """
    check_choice(kind, "kind", _ESTIMATORS)
    return _ESTIMATORS[kind](estimate)


def _outer_product_covariance(estimate: Estimate) -> Matrix:
    """Return the inverse of the outer product of the scores, (Σ sₜsₜ′)⁻¹."""
    outer_product = outer_product_of_scores(estimate.likelihood, estimate.point)
    return covariance_in_data_units(estimate, invert(outer_product))


def _sandwich_covariance(estimate: Estimate) -> Matrix:
    """Return White's covariance H⁻¹ (Σ sₜsₜ′) H⁻¹, or NaN for all free parameters if the Hessian is singular."""
    inverse_information = estimate.inverse_information
    if np.isnan(inverse_information).any():
        # The scores in the singular directions can be huge, and they would enter every other standard error.
        return covariance_in_data_units(estimate, np.full(inverse_information.shape, np.nan))

    # On the boundary of the stationary and invertible region, a score may be infinite.
    with np.errstate(invalid="ignore"):
        outer_product = outer_product_of_scores(estimate.likelihood, estimate.point)
        sandwich = inverse_information @ outer_product @ inverse_information
    return covariance_in_data_units(estimate, sandwich)


def _asymptotic_covariance(estimate: Estimate) -> Matrix:
    """Return the large-sample covariance, in which β, the ARMA coefficients and sigma2 are uncorrelated.

    The variance of a mean is σ² (θ(1)/φ(1))² / n, and that of sigma2 is 2σ⁴/n. With regressors, β has the covariance of
    generalised least squares.
    """
    design = estimate.design
    likelihood = estimate.likelihood
    specification = design.specification
    has_missing_values = design.rows.patterns.size > 0
    if has_missing_values or likelihood.has_power or likelihood.has_rates:
        raise ModelError(
            "The asymptotic formula does not cover gaps or an estimated lambda or rate. Use kind='hessian'."
        )

    _, coefficients, sigma2, *_ = likelihood.split(estimate.point)
    n_beta = likelihood.n_beta
    if n_beta and not specification.regressors:
        ar, ma = lag_polynomials(specification, coefficients)
        long_run_variance = sigma2 * (ma.sum() / ar.sum()) ** 2
        beta_covariance = np.array([[long_run_variance / design.nobs]])
    else:
        beta_covariance = invert(estimate.information[:n_beta, :n_beta])

    arma_covariance = invert(design.nobs * _arma_information_per_observation(estimate))

    n_free_variances = 0 if "sigma2" in specification.fixed_values else 1
    sigma2_covariance = 2 * sigma2**2 / design.nobs * np.eye(n_free_variances)

    return covariance_in_data_units(estimate, block_diag(beta_covariance, arma_covariance, sigma2_covariance))


def _arma_information_per_observation(estimate: Estimate) -> Matrix:
    """Return the large-sample information of one observation about the free ARMA coefficients.

    A block is one of the four polynomials ar, ma, sar and sma. The derivative of the error εₜ with respect to the
    coefficient at lag j of the block b(L) is −Lʲ εₜ / b(L), and the information is the covariance matrix of these
    derivatives for errors of unit variance (Brockwell and Davis 1991, section 8.8).

    Let c(L) be the product of the blocks, and uₜ = εₜ / c(L). Each derivative is then a finite moving average of the
    one autoregression uₜ, with the weights Lʲ c(L)/b(L). So the information is W Γ W′, where W has those weights as its
    rows and Γ is the autocovariance matrix of uₜ.
    """
    specification = estimate.design.specification
    is_free = specification.free[specification.coefficient_slice]

    polynomials: dict[str, Vector] = {}
    free_lags = {}
    for block, block_slice in specification.blocks.items():
        if not is_free[block_slice].any():
            continue
        lag_spacing = specification.period if block.startswith("s") else 1
        polynomial = block_polynomial(block, estimate.coefficients[block_slice])
        # Zeros between the coefficients turn a polynomial in Lˢ into a polynomial in L.
        polynomials[block] = np.kron(polynomial, np.eye(1, lag_spacing)[0])
        free_lags[block] = lag_spacing * (1 + np.flatnonzero(is_free[block_slice]))

    product = reduce(np.convolve, polynomials.values(), properties.ONE)
    if not properties.is_stationary(product):
        raise ModelError("The asymptotic formula needs every root outside the unit circle. Use profile intervals.")

    weight_rows = []
    for block in polynomials:
        other_polynomials = [polynomial for name, polynomial in polynomials.items() if name != block]
        product_of_others = reduce(np.convolve, other_polynomials, properties.ONE)
        for lag in free_lags[block]:
            n_trailing_zeros = product.size - product_of_others.size - lag
            weight_rows.append(np.pad(product_of_others, (lag, n_trailing_zeros)))
    weights = np.reshape(weight_rows, (-1, product.size))

    autocovariances = properties.autocovariances(product, properties.ONE, product.size)
    return np.asarray(weights @ toeplitz(autocovariances) @ weights.T)


_ESTIMATORS: dict[str, Callable[[Estimate], Matrix]] = {
    "hessian": hessian_covariance,
    "opg": _outer_product_covariance,
    "sandwich": _sandwich_covariance,
    "asymptotic": _asymptotic_covariance,
}
