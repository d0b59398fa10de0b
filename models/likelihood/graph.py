"""The Gaussian likelihoods as PyTensor graphs. Every estimator and sampler is built on these."""

from typing import Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..basics import ModelError
from ..native import double_precision
from . import ops
from .ops import Tensor


class Rows(NamedTuple):
    """How the filter treats each row of a series, as arrays or tensors (see `data.gaps`)."""

    exact: Tensor
    """(1,): 1 to start from the stationary law, 0 to start from zero errors."""
    kinds: Tensor
    """(n,): 0 for a row that has a term in the likelihood, else 1 + the number of its pattern."""
    patterns: Tensor
    """(count, d + Ds + 1), and empty for a series without gaps."""


def one_step_errors(series: Tensor, ar: Tensor, ma: Tensor, rows: Rows) -> tuple[Tensor, Tensor]:
    """Prediction errors (k, n) of zero-mean `series` (k, n), and their variances (n,) over sigma2.

    `ar` and `ma` are whole polynomials, (1, −ar1, …) and (1, ma1, …).
    """
    covariance, _ = ops.state_covariance(ar, ma, rows.exact)
    errors, variances, _ = ops.innovations(series, ar, ma, covariance, rows.kinds, rows.patterns)
    return errors, variances


def counted(values: Tensor, rows: Rows) -> Tensor:
    """`values` (n,) with zeros in the rows that have no term in the likelihood."""
    return pt.switch(pt.eq(rows.kinds, 0), values, 0.0)


def gaussian_terms(errors: Tensor, variances: Tensor, sigma2: Tensor) -> Tensor:
    """The log-density of each one-step error: the prediction-error decomposition."""
    return -0.5 * (pt.log(np.float64(2 * np.pi) * sigma2) + pt.log(variances) + errors**2 / variances / sigma2)


def series_terms(series: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, rows: Rows) -> Tensor:
    """One term for each row of a zero-mean `series` (n,): 0 where `rows` has none, −inf if sigma2 ≤ 0."""
    errors, variances = one_step_errors(series[None, :], ar, ma, rows)
    terms = pt.switch(sigma2 > 0, gaussian_terms(errors[0], variances, sigma2), -np.inf)
    return counted(terms, rows)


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
    rows = Rows(np.array([int(exact)]), kinds, np.empty((0, 1)))
    ar_polynomial = pt.concatenate([np.ones(1), -_vector(ar, "ar")])
    ma_polynomial = pt.concatenate([np.ones(1), _vector(ma, "ma")])
    variance = pt.as_tensor_variable(sigma2).astype("float64")
    return series_terms(series, ar_polynomial, ma_polynomial, variance, rows)
