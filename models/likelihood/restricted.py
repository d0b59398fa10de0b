"""The restricted (REML) likelihood of a regression with ARMA errors.

Let the n values w have the mean X β and the covariance sigma2 · V, where X has k columns. The exact likelihood takes
the estimate β̂ for the truth, and so understates both the variance and the persistence of the errors. The restricted
likelihood is instead the density of the n − k contrasts of w whose distribution is free of β. Harville (1974) showed
that it is, up to a constant, the exact likelihood L integrated over β:

    log L_R = log L(β̂) + (k/2) log(2π sigma2) − ½ log det(Xᵀ V⁻¹ X),

where β̂ is the generalised least squares estimate. It is largest at sigma2 = Σ_t (v_t² / F_t) / (n − k). The constant,
½ log det(Xᵀ X), is left out, as in R's nlme.

With any other β in place of β̂, the right-hand side is lower by ½ (β − β̂)ᵀ Xᵀ V⁻¹ X (β − β̂) / sigma2. That function of
all the parameters has its maximum at the REML estimates and β̂, and its Hessian gives their standard errors.

The filter is that of `exact.py`, and the two further loops are in `kernels/least_squares.py`.

Reference: Harville (1974), "Bayesian inference for variance components using only error contrasts", Biometrika 61.
"""

from typing import NamedTuple

import numpy as np

from . import ops
from .gaussian import gaussian_total
from .ops import Tensor


class RestrictedTerms(NamedTuple):
    """The restricted log-likelihood, and what is computed on the way to it. Only `loglik` may be differentiated.

    Attributes:
        loglik: (1,).
        beta: (k,). The generalised least squares estimate β̂.
        root: (k, k). The upper triangular R for which sigma2 · R Rᵀ is the covariance of β̂.
        sigma2: (1,). The given sigma2, or its REML estimate.
        errors: (1, n). The one-step errors of the series less its regression.
    """

    loglik: Tensor
    beta: Tensor
    root: Tensor
    sigma2: Tensor
    errors: Tensor


def restricted_loglik(
    filtered: Tensor, precisions: Tensor, sigma2: Tensor, row_codes: Tensor, beta: Tensor | None = None
) -> RestrictedTerms:
    """Build the restricted log-likelihood, as the module's docstring defines it.

    Args:
        filtered: (1 + k, n). The one-step errors of the series, and then of each regressor, from the exact filter.
        precisions: (n,). Their precisions 1 / F_t.
        sigma2: (1,), or empty to use its REML estimate.
        row_codes: (n,). It is 0 for the rows that are in the likelihood (see `RowPlan`).
        beta: (k,), to put in place of β̂ in the errors and the log-likelihood. With None, β̂ is used.
    """
    unit_sigma2 = np.ones(1)
    no_z_scores = np.empty(0)
    no_prior = np.empty((0, 0))
    estimate, log_determinant, _, root, _ = ops.regression(
        filtered, precisions, unit_sigma2, no_z_scores, no_prior, row_codes
    )

    errors = ops.remainder(filtered, estimate if beta is None else beta)
    sigma2_used = ops.residual_variance(sigma2, errors, precisions, estimate, row_codes)
    exact_loglik, _ = gaussian_total(errors, precisions, sigma2_used, row_codes)
    loglik = ops.integrate_regression(exact_loglik, log_determinant, sigma2_used, estimate)
    return RestrictedTerms(loglik, estimate, root, sigma2_used, errors)
