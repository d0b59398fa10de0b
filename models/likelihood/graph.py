"""The Gaussian likelihoods as PyTensor graphs. Every estimator and sampler is built on these."""

from typing import Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from armacheck.models.kernels import POINTWISE, TOTAL
from armacheck.support.basics import Integers, Mask, ModelError
from armacheck.support.native import double_precision

from . import ops
from .ops import Tensor

COMPLETE, PULSES, KALMAN = range(3)
"""The filters: for a series without gaps, with a few, and with many."""
MOST_PULSE_ENTRIES = 10**7


class RowPlan(NamedTuple):
    """How the filter treats each row of a series, as arrays or tensors (see `data.gaps`)."""

    exact: Tensor
    """(1,): 1 to start from the stationary law, 0 to start from zero errors."""
    kinds: Tensor
    """(n,): 0 for a row that has a term in the likelihood, else 1 + the number of its pattern."""
    patterns: Tensor
    """(count, d + Ds + 1), and empty for a series without gaps."""

    @property
    def in_likelihood(self) -> Mask:
        """(n,): whether each row contributes to the likelihood. Gaps and the rows that are conditioned on do not."""
        return np.asarray(self.kinds == 0)


def suits_pulses(gaps: int, length: int, lags: int, state: int) -> bool:
    """Whether they cost less than Kalman's filter: about g(3g + m) a row for g gaps, against its `state`²."""
    return gaps * (3 * gaps + lags) < state**2 and gaps * length <= MOST_PULSE_ENTRIES


def choose_filter(orders: Integers, rows: RowPlan) -> int:
    """The cheapest."""
    if not rows.patterns.size:
        return COMPLETE
    p, q, seasonal_p, seasonal_q, period = orders.tolist()
    ar, ma, gaps = p + period * seasonal_p + 1, q + period * seasonal_q + 1, int(np.count_nonzero(rows.kinds))
    state = max(ar + rows.patterns.shape[1] - 1, ma)
    return PULSES if suits_pulses(gaps, rows.kinds.size, max(ar, ma), state) else KALMAN


def one_step_errors(series: Tensor, ar: Tensor, ma: Tensor, rows: RowPlan, method: int) -> tuple[Tensor, Tensor]:
    """Prediction errors (k, n) of zero-mean `series` (k, n), and their precisions (n,) in units of 1/sigma2.

    `ar` and `ma` are whole polynomials, (1, −ar1, …) and (1, ma1, …). At a gap, the error is that of its filling.
    """
    covariance, _ = ops.state_covariance(ar, ma, rows.exact)
    if method == KALMAN:
        errors, precisions, *_ = ops.kalman(series, ar, ma, covariance, rows.kinds, rows.patterns)
        return errors, precisions
    series = ops.add_pulses(series, rows.kinds, rows.patterns) if method == PULSES else series
    errors, precisions, *_ = ops.innovations(series, ar, ma, covariance, rows.kinds)
    if method == PULSES:
        errors, precisions, *_ = ops.remove_pulses(errors, precisions, rows.kinds)
    return errors, precisions


def gaussian_terms(errors: Tensor, precisions: Tensor, sigma2: Tensor, kinds: Tensor) -> Tensor:
    """(n,): the log-density of each error of one row (1, n), with 0 where it has no term. `sigma2` is (1,)."""
    return ops.gaussian(errors, precisions, sigma2, kinds, np.array([POINTWISE]))[0]


def gaussian_total(errors: Tensor, precisions: Tensor, sigma2: Tensor, kinds: Tensor) -> tuple[Tensor, Tensor]:
    """Their sum (1,), and sigma2, which is at its best value if it is given empty."""
    total, sigma2 = ops.gaussian(errors, precisions, sigma2, kinds, np.array([TOTAL]))
    return total, sigma2


def exact_loglik(y: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
    """The n terms log p(y_t | y_1 … y_{t−1}) of a stationary zero-mean ARMA process.

    `y` is (n,), `ar` (p,), `ma` (q,) and `sigma2` a scalar; either coefficient vector may be empty.
    The MA part need not be invertible. Every term is −inf if the AR part is not stationary.
    """
    return _plain_terms(y, ar, ma, sigma2, exact=True, given=0)


def conditional_loglik(
    y: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, *, presample: Literal["given", "mean"] = "given"
) -> Tensor:
    """The terms of a zero-mean ARMA process whose errors before the first term are zero.

    Shapes are as in `exact_loglik`, and the AR part may be explosive. With `presample="given"` the first
    p values serve only as lags, leaving n − p terms; with "mean" earlier values are 0 and there are n.
    """
    if presample not in ("given", "mean"):
        raise ModelError(f"presample must be 'given' or 'mean', not {presample!r}.")
    given = _vector(ar, "ar").shape[0] if presample == "given" else 0
    return _plain_terms(y, ar, ma, sigma2, exact=False, given=given)[given:]


def _vector(values: Tensor, name: str) -> Tensor:
    tensor = pt.as_tensor_variable(np.asarray(values, float) if isinstance(values, float) else values)
    if tensor.ndim > 1:
        raise ModelError(f"{name} must be a vector, but it has {tensor.ndim} dimensions.")
    return pt.atleast_1d(tensor).astype("float64")


@double_precision()
def _plain_terms(y: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, *, exact: bool, given: Tensor) -> Tensor:
    series = _vector(y, "y")
    kinds = (pt.arange(series.shape[0]) < given).astype("int64")
    rows = RowPlan(np.array([int(exact)]), kinds, np.empty((0, 1)))
    ar_polynomial = pt.concatenate([np.ones(1), -_vector(ar, "ar")])
    ma_polynomial = pt.concatenate([np.ones(1), _vector(ma, "ma")])
    variance = pt.as_tensor_variable(sigma2).astype("float64")
    errors, precisions = one_step_errors(series[None, :], ar_polynomial, ma_polynomial, rows, COMPLETE)
    return pt.specify_shape(gaussian_terms(errors, precisions, variance[None], kinds), series.shape)
