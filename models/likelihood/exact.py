"""The exact Gaussian likelihood of a stationary ARMA process.

The process φ(L) y_t = θ(L) ε_t, with var(ε_t) = sigma2, starts from its stationary distribution, so that no observation
is conditioned on. The joint density is the product of the densities of each value given those before it:

    log L = −½ Σ_t [log(2π sigma2 F_t) + v_t² / (sigma2 F_t)],    t = 1, …, n.

Here v_t = y_t − E(y_t | y₁, …, y_{t−1}) is the one-step error, or innovation, and sigma2 · F_t is its variance.

`exact_errors` computes v_t and 1 / F_t, and `gaussian.py` computes the sum. `exact_loglik` is those two steps for a
plain series. The estimators and samplers take the same two steps, and add regressors (see `graphs.py`). The
recursion for v_t is set up in `kernels/innovations.py`, and its loop is `solve` in `kernels/banded.py`.

References:
    Brockwell and Davis, Introduction to Time Series and Forecasting, section 5.2, for this form of the likelihood.
    Hamilton (1994), Time Series Analysis, sections 5.2 and 5.3 for AR models, and 5.4 and 5.5 for MA models.
"""

import numpy as np
import pytensor.tensor as pt

from armacheck.support.native import double_precision

from . import ops
from .arguments import ar_polynomial, as_complete_series, as_variance, ma_polynomial
from .gaussian import gaussian_pointwise
from .ops import Tensor
from .rows import KALMAN, RowPlan


def exact_loglik(y: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
    """Build the exact pointwise log-likelihood of a stationary ARMA process with mean zero.

    The model is y_t = φ₁ y_{t−1} + … + φ_p y_{t−p} + ε_t + θ₁ ε_{t−1} + … + θ_q ε_{t−q}, with independent normal ε_t.
    With v_t the error in predicting y_t from all earlier values, and sigma2 · F_t its variance, entry t is

        log p(y_t given y₁, …, y_{t−1}) = −½ [log(2π sigma2 F_t) + v_t² / (sigma2 F_t)].

    See Brockwell and Davis, Introduction to Time Series and Forecasting, section 5.2. Each argument may be an array or
    a PyTensor variable, and the result has first and second derivatives with respect to all of them.

    Args:
        y: The series less its mean, of shape (n,), with no missing values.
        ar: The coefficients φ₁, …, φ_p. It may be empty.
        ma: The coefficients θ₁, …, θ_q. It may be empty, and need not be invertible.
        sigma2: The variance of ε_t, a scalar.

    Returns:
        A PyTensor vector of shape (n,), whose sum is the log-likelihood. Every entry is −inf if the AR part is not
        stationary.

    Raises:
        DataError: If `y` is an array with a missing value. In a tensor, a missing value makes the result −inf.
        ModelError: If `y`, `ar` or `ma` has more than one dimension.

    Examples:
        Hamilton (1994, section 5.7) evaluates an AR(1) model with φ₁ = 0.1 on five observations:

        >>> from armacheck.models import exact_loglik
        >>> y = [0.8, 0.2, -1.2, -0.4, 0.0]
        >>> pointwise = exact_loglik(y, ar=[0.1], ma=[], sigma2=1.0).eval(mode="FAST_COMPILE")
        >>> pointwise.round(2).tolist()
        [-1.24, -0.93, -1.66, -0.96, -0.92]
        >>> round(float(pointwise.sum()), 2)
        -5.71
    """
    with double_precision():
        series = as_complete_series(y)
        all_rows = pt.zeros(series.shape[0], np.int64)  # The code 0 puts a row in the likelihood.

        errors, precisions = exact_errors(series[None, :], ar_polynomial(ar), ma_polynomial(ma))
        pointwise = gaussian_pointwise(errors, precisions, as_variance(sigma2), all_rows)
        return pt.specify_shape(pointwise, series.shape)


def exact_errors(series: Tensor, ar: Tensor, ma: Tensor) -> tuple[Tensor, Tensor]:
    """Compute the innovations v_t of series that have mean zero and no missing values.

    Args:
        series: (k, n). Each of the k series is filtered by itself.
        ar: The whole AR polynomial, (1, −φ₁, …, −φ_p).
        ma: The whole MA polynomial, (1, θ₁, …, θ_q).

    Returns:
        The errors (k, n), and their precisions 1 / F_t (n,). Both are all 0 if the AR part is not stationary.
    """
    covariance, _ = ops.state_covariance(ar, ma)
    errors, precisions, *_ = ops.innovations(series, ar, covariance)
    return errors, precisions


def exact_errors_with_gaps(series: Tensor, ar: Tensor, ma: Tensor, rows: RowPlan, method: int) -> tuple[Tensor, Tensor]:
    """Compute the errors in predicting each value from the observed values before it, when some are missing.

    Args:
        series: (k, n), with mean zero. The missing values may be filled in with any numbers.
        ar: The whole AR polynomial, (1, −φ₁, …, −φ_p).
        ma: The whole MA polynomial, (1, θ₁, …, θ_q).
        rows: Which rows are missing.
        method: KALMAN or PULSES. They give the same results, at different costs.

    Returns:
        The errors (k, n), and their precisions 1 / F_t (n,). In a missing row, the error is the number that was filled
        in, less its prediction.
    """
    if method == KALMAN:
        covariance, _ = ops.state_covariance(ar, ma)
        errors, precisions, *_ = ops.kalman(series, ar, ma, covariance, rows.row_codes, rows.patterns)
        return errors, precisions

    # Give each missing value an additive outlier, filter as if nothing were missing, and regress the outliers out.
    with_pulses = ops.add_pulses(series, rows.row_codes, rows.patterns)
    filtered, filtered_precisions = exact_errors(with_pulses, ar, ma)
    errors, precisions, *_ = ops.remove_pulses(filtered, filtered_precisions, rows.row_codes)
    return errors, precisions
