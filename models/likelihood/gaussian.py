"""The normal log-density of the one-step errors, which is the second step of both likelihoods.

An error v_t with the precision 1 / F_t contributes −½ [log(2π sigma2 F_t) + v_t² / (sigma2 F_t)]. The loop is in
`kernels/gaussian.py`.

The errors have the shape (1, n) because the filter returns (k, n) for k series, and here there is one series.
"""

import numpy as np

from armacheck.models.kernels import POINTWISE, TOTAL

from . import ops
from .ops import Tensor


def gaussian_pointwise(errors: Tensor, precisions: Tensor, sigma2: Tensor, row_codes: Tensor) -> Tensor:
    """Compute the log-density of each error.

    Args:
        errors: (1, n).
        precisions: (n,).
        sigma2: (1,). It must be given, since the gradient would ignore how an estimate depends on the errors.
        row_codes: (n,). It is 0 for the rows that are in the likelihood (see `RowPlan`).

    Returns:
        The log-densities (n,), with 0 in the rows that are not in the likelihood.
    """
    pointwise, _ = ops.gaussian(errors, precisions, sigma2, row_codes, np.array([POINTWISE]))
    return pointwise


def gaussian_total(errors: Tensor, precisions: Tensor, sigma2: Tensor, row_codes: Tensor) -> tuple[Tensor, Tensor]:
    """Compute the joint log-density of the errors, which is the log-likelihood.

    Args:
        errors: (1, n).
        precisions: (n,).
        sigma2: (1,), or empty to use its maximum-likelihood estimate.
        row_codes: (n,). It is 0 for the rows that are in the likelihood (see `RowPlan`).

    Returns:
        The log-likelihood (1,), and the value of sigma2 (1,) at which it was computed.
    """
    loglik, sigma2_used = ops.gaussian(errors, precisions, sigma2, row_codes, np.array([TOTAL]))
    return loglik, sigma2_used
