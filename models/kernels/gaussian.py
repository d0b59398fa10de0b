"""The normal log-density of the one-step errors, which is the last step of every likelihood.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

The errors v_t are independent, with the variances sigma2 · F_t. So over the n rows that are in the likelihood,

    log L = −½ Σ_t [log(2π sigma2 F_t) + v_t² / (sigma2 F_t)].

This is the prediction-error decomposition. It is largest at sigma2 = Σ_t (v_t² / F_t) / n.

The code may run for eight parameter vectors at once. So it writes `choose(condition, a, b)` for
`a if condition else b`, and `anywhere(condition)` for whether the condition holds for any of them.

Reference: Brockwell and Davis, Introduction to Time Series and Forecasting, section 5.2.
"""

import math

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, anywhere, choose, empty, inner_loop, log

# The entry of `row_codes` for a row that contributes to the likelihood.
IN_LIKELIHOOD = 0

# What `gaussian` is to return: the sum over the rows, or the log-density of each.
TOTAL = 0
POINTWISE = 1

# Logarithms are slow, so Σ log(1 / F_t) is taken as the logarithm of a product. The precisions are multiplied in groups
# of GROUP_SIZE. Once the product is below MIN_PRODUCT it moves into the sum of logarithms, before it can underflow.
# Both are settings, and a group is a run of rows, unrelated to the SIMD lanes. The product is tested once a group, so
# it stays above the smallest normal double, about 1e-308, as long as no precision is below about 1e-31.
GROUP_SIZE = 8
MIN_PRODUCT = 1e-60


@inner_loop
def _log_density(n_errors: int, sum_log_precisions: float, sum_of_squares: float, sigma2: float) -> float:
    """Return the log-density of `n_errors` errors from Σ log(1 / F_t) and Σ v_t² / F_t, or −inf if it is not finite."""
    value = 0.5 * (sum_log_precisions - n_errors * log(2.0 * math.pi * sigma2) - sum_of_squares / sigma2)
    log_density: float = choose(value < math.inf, value, -math.inf)  # The comparison is false for NaN too.
    return log_density


@Primitive
def gaussian(
    errors: Matrix, precisions: Vector, sigma2: Vector, row_codes: Integers, reduction: Integers, work: Workspace
) -> tuple[Vector, Vector]:
    """Compute the log-density of independent normal errors with the variances sigma2 / precisions.

    Args:
        errors: (1, n).
        precisions: (n,).
        sigma2: (1,), or empty to use its maximum-likelihood estimate.
        row_codes: (n,). Only the rows that are IN_LIKELIHOOD count.
        reduction: (1,). TOTAL or POINTWISE.
        work: The memory for the results.

    Returns:
        loglik: (1,) for TOTAL. For POINTWISE it is (n,), with 0 in the rows that do not count. An impossible value
            is −inf.
        sigma2_used: (1,). The given sigma2, or its estimate.
    """
    n_rows = row_codes.size
    is_total = reduction[0] == TOTAL
    loglik = empty(work, 1 if is_total else n_rows)
    sigma2_used = empty(work, 1)

    n_counted = 0
    sum_of_squares = 0.0
    for t in range(n_rows):
        is_counted = row_codes[t] == IN_LIKELIHOOD
        n_counted += is_counted
        sum_of_squares += choose(is_counted, precisions[t] * errors[0, t] * errors[0, t], 0.0)
    variance = sigma2[0] if sigma2.size else sum_of_squares / n_counted
    sigma2_used[0] = variance

    if not is_total:
        for t in range(n_rows):
            square = precisions[t] * errors[0, t] * errors[0, t]
            is_counted = row_codes[t] == IN_LIKELIHOOD
            loglik[t] = choose(is_counted, _log_density(1, log(precisions[t]), square, variance), 0.0)
        return loglik, sigma2_used

    sum_of_logs = 0.0
    product = 1.0
    for group in range(n_rows // GROUP_SIZE):
        group_product = 1.0
        for offset in range(GROUP_SIZE):
            t = GROUP_SIZE * group + offset
            group_product *= choose(row_codes[t] == IN_LIKELIHOOD, precisions[t], 1.0)
        product *= group_product
        if anywhere(product < MIN_PRODUCT):
            sum_of_logs = sum_of_logs + log(product)
            product = 1.0
    for t in range(n_rows - n_rows % GROUP_SIZE, n_rows):
        product *= choose(row_codes[t] == IN_LIKELIHOOD, precisions[t], 1.0)

    loglik[0] = _log_density(n_counted, sum_of_logs + log(product), sum_of_squares, variance)
    return loglik, sigma2_used


@Primitive
def gaussian_pullback(
    errors: Matrix,
    precisions: Vector,
    sigma2: Vector,
    row_codes: Integers,
    reduction: Integers,
    loglik: Vector,
    sigma2_used: Vector,
    loglik_gradient: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector]:
    """Return the gradients with respect to `errors`, `precisions` and `sigma2`.

    This is the pullback, or reverse-mode derivative, of `gaussian`. It differentiates Σ_t weight_t · ℓ_t, where ℓ_t is
    the log-density of row t.

    An estimated sigma2 is treated as a constant. That is right under TOTAL, because the total's derivative in sigma2 is
    0 at the estimate. It would be wrong under POINTWISE with unequal weights, so `gaussian_pointwise` needs a given
    sigma2.

    Args:
        errors, precisions, sigma2, row_codes, reduction: The arguments of `gaussian`.
        loglik, sigma2_used: The results of `gaussian`.
        loglik_gradient: The weights, in the shape of `loglik`: one for all rows under TOTAL, or one for each row under
            POINTWISE. They are the derivatives of the final result with respect to `loglik`, so 1 if that is `loglik`
            itself. A row that is not in the likelihood gets the weight 0.
        work: The memory for the results.
    """
    errors_gradient = empty(work, errors.shape)
    precisions_gradient = empty(work, row_codes.size)
    sigma2_gradient = empty(work, sigma2.size)

    inverse_sigma2 = 1.0 / sigma2_used[0]
    excess_squares = 0.0  # Σ_t weight_t · [v_t² / (sigma2 F_t) − 1].
    is_total = reduction[0] == TOTAL
    # Only TOTAL uses this. Under POINTWISE a series with no rows has no entry 0, and compiled code must not read one.
    total_gradient = loglik_gradient[0] if loglik.size else 0.0
    for t in range(row_codes.size):
        weight = choose(row_codes[t] == IN_LIKELIHOOD, total_gradient if is_total else loglik_gradient[t], 0.0)
        scaled_error = errors[0, t] * inverse_sigma2
        errors_gradient[0, t] = -weight * precisions[t] * scaled_error
        precisions_gradient[t] = choose(
            row_codes[t] == IN_LIKELIHOOD, 0.5 * weight * (1.0 / precisions[t] - scaled_error * errors[0, t]), 0.0
        )
        excess_squares += weight * (precisions[t] * scaled_error * errors[0, t] - 1.0)

    if sigma2.size:
        sigma2_gradient[0] = 0.5 * excess_squares * inverse_sigma2
    return errors_gradient, precisions_gradient, sigma2_gradient
