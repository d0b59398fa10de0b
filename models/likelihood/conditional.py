"""The conditional Gaussian likelihood of an ARMA process.

This likelihood takes the first p values as given, and the errors up to then as zero. Each later error follows from the
model φ(L) y_t = θ(L) ε_t:

    ε_t = y_t − φ₁ y_{t−1} − … − φ_p y_{t−p} − θ₁ ε_{t−1} − … − θ_q ε_{t−q},

    log L = −½ Σ_t [log(2π sigma2) + ε_t² / sigma2],    t = p + 1, …, n.

Maximising it minimises the conditional sum of squares, Σ ε_t². A variant sets the values before the sample to their
mean, zero, and sums from t = 1.

`conditional_errors` computes ε_t, and `gaussian.py` computes the sum. `conditional_loglik` is those two steps for a
plain series. The estimators and samplers take the same two steps, and add regressors (see `graphs.py`). The
recursion for ε_t is set up in `kernels/conditional.py`, and its loop is `apply_constant_gain` in `kernels/banded.py`.

Reference:
    Hamilton (1994), Time Series Analysis, section 5.6. Sections 5.2 to 5.5 treat AR and MA models.
"""

from typing import Literal

import pytensor.tensor as pt

from armacheck.support.basics import ModelError
from armacheck.support.native import double_precision

from . import ops
from .arguments import ar_polynomial, as_complete_series, as_variance, as_vector, ma_polynomial
from .gaussian import gaussian_pointwise
from .ops import Tensor


def conditional_loglik(
    y: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, *, presample: Literal["given", "mean"] = "given"
) -> Tensor:
    """Build the conditional pointwise log-likelihood of an ARMA process with mean zero.

    The errors before the first entry are taken as zero, and the later ones are

        ε_t = y_t − φ₁ y_{t−1} − … − φ_p y_{t−p} − θ₁ ε_{t−1} − … − θ_q ε_{t−q}.

    Entry t is −½ [log(2π sigma2) + ε_t² / sigma2]. See Hamilton (1994), Time Series Analysis, section 5.6. Each of the
    first four arguments may be an array or a PyTensor variable, and the result has first and second derivatives with
    respect to all of them.

    Args:
        y: The series less its mean, of shape (n,), with no missing values.
        ar: The coefficients φ₁, …, φ_p. It may be empty, and need not be stationary.
        ma: The coefficients θ₁, …, θ_q. It may be empty.
        sigma2: The variance of ε_t, a scalar.
        presample: With "given", the first p values serve only as lags. With "mean", the values before the sample are
            taken as zero, and every value has an entry.

    Returns:
        A PyTensor vector, whose sum is the log-likelihood. Its shape is (n − p,) for "given", and (n,) for "mean".

    Raises:
        DataError: If `y` is an array with a missing value. In a tensor, a missing value makes the result −inf.
        ModelError: If `presample` is neither "given" nor "mean", or if `y`, `ar` or `ma` has more than one dimension.

    Examples:
        An AR(1) model conditions on the first of these five values, which leaves four entries:

        >>> from armacheck.models import conditional_loglik
        >>> y = [0.8, 0.2, -1.2, -0.4, 0.0]
        >>> pointwise = conditional_loglik(y, ar=[0.1], ma=[], sigma2=1.0).eval(mode="FAST_COMPILE")
        >>> pointwise.round(2).tolist()
        [-0.93, -1.66, -0.96, -0.92]
    """
    if presample not in ("given", "mean"):
        raise ModelError(f"presample must be 'given' or 'mean', not {presample!r}.")

    with double_precision():
        n_given = as_vector(ar, "ar").shape[0] if presample == "given" else 0
        series = as_complete_series(y)
        # The code 1 marks a row that is conditioned on, and 0 one that is in the likelihood.
        row_codes = (pt.arange(series.shape[0]) < n_given).astype("int64")

        errors, precisions = conditional_errors(series[None, :], ar_polynomial(ar), ma_polynomial(ma), row_codes)
        pointwise = gaussian_pointwise(errors, precisions, as_variance(sigma2), row_codes)
        return pt.specify_shape(pointwise, series.shape)[n_given:]


def conditional_errors(series: Tensor, ar: Tensor, ma: Tensor, row_codes: Tensor) -> tuple[Tensor, Tensor]:
    """Compute the errors ε_t of series that have mean zero and no missing values.

    Args:
        series: (k, n). Each of the k series is filtered by itself.
        ar: The whole AR polynomial, (1, −φ₁, …, −φ_p).
        ma: The whole MA polynomial, (1, θ₁, …, θ_q).
        row_codes: (n,). It is 1 for the leading rows that are conditioned on, and 0 for the others.

    Returns:
        The errors (k, n), and their precisions (n,), which are all 1. Both are all 0 if the recursion overflowed.
    """
    errors, precisions, _ = ops.conditional_errors(series, ar, ma, row_codes)
    return errors, precisions
