"""The PyTensor expressions behind the `ARMA` distribution: its polynomials, its batches and its log-likelihood.

Time, or the lag, is always the last axis. Any axes before it are *batch* axes, and index independent series. The
argument `part` is "ar" or "ma", and selects the sign convention: φ(L) = 1 − φ₁L − …, or θ(L) = 1 + θ₁L + ….
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, exact_loglik, ops
from armacheck.models.process import sign
from armacheck.support.basics import ModelError, check_count


def as_float_tensor(value: Any) -> Tensor:
    """Return a number, a sequence, an array or a tensor as a tensor in double precision."""
    # PyTensor would store a plain 0.5 in single precision, and it cannot infer the type of an empty list.
    is_empty_sequence = isinstance(value, list | tuple) and not value
    if isinstance(value, int | float) or is_empty_sequence:
        value = np.asarray(value, dtype=float)
    return pt.as_tensor_variable(value).astype("float64")


def lag_polynomial(part: str, coefficients: Tensor) -> Tensor:
    """Return the polynomial (..., 1 + order), with its leading 1 and its signs, from coefficients (..., order)."""
    batch_shape = tuple(coefficients.shape)[:-1]
    leading_ones = pt.ones((*batch_shape, 1), "float64")
    return pt.concatenate([leading_ones, sign(part) * coefficients], axis=-1)


def expanded_coefficients(part: str, ordinary: Any, seasonal: Any, period: int | None) -> Tensor:
    """Return the user's AR or MA coefficients as a tensor, with the seasonal polynomial, if any, multiplied in."""
    ordinary = pt.atleast_1d(as_float_tensor(ordinary))
    if seasonal is None:
        return ordinary

    seasonal = pt.atleast_1d(as_float_tensor(seasonal))
    if seasonal.type.shape[-1] == 0:
        return ordinary
    if period is None:
        raise ModelError(f"seasonal_{part} needs a period, such as period=12 for months.")
    return _multiply_polynomials(part, ordinary, seasonal, check_count(period, "period", 2))


def _multiply_polynomials(part: str, ordinary: Tensor, seasonal: Tensor, period: int) -> Tensor:
    """Return the coefficients (..., p + period × P) of the product of an ordinary and a seasonal polynomial."""
    if ordinary.ndim == seasonal.ndim == 1:
        # For one series, the likelihood's own Op compiles far sooner than the general expression below. With the
        # signs changed, an AR product is an MA product, so the Op's MA half serves for both.
        orders = pt.stack([0, ordinary.shape[0], 0, seasonal.shape[0], period]).astype("int64")
        _, product = ops.to_polynomials(sign(part) * pt.concatenate([ordinary, seasonal]), orders)
        return sign(part) * product[1:]

    ordinary_polynomial = lag_polynomial(part, ordinary)
    seasonal_polynomial = lag_polynomial(part, seasonal)

    # Multiply every pair of coefficients, and add up the products that fall at each lag.
    products = seasonal_polynomial[..., :, None] * ordinary_polynomial[..., None, :]
    seasonal_lags = period * pt.arange(seasonal_polynomial.shape[-1])[:, None]
    product_lags = seasonal_lags + pt.arange(ordinary_polynomial.shape[-1])
    result_lags = 1 + pt.arange(ordinary.shape[-1] + period * seasonal.shape[-1])
    falls_at_lag = pt.eq(product_lags[..., None], result_lags)
    return sign(part) * (products[..., None] * falls_at_lag).sum(axis=(-3, -2))


def flatten_batch(batch_shape: Sequence[Tensor], *tensors: Tensor) -> list[Tensor]:
    """Broadcast each tensor (..., its own length) over the batch, and return it as a matrix with a row for each series.

    No tensor may have a last axis of length 0, because PyTensor would infer a wrong type for its reshape. That is why
    callers pass whole polynomials, which have at least their leading 1, and not coefficients.
    """
    n_series = math.prod(batch_shape, start=pt.constant(1, dtype="int64"))
    matrices = []
    for tensor in tensors:
        length = tensor.shape[-1]
        matrices.append(pt.broadcast_to(tensor, (*batch_shape, length)).reshape((n_series, length)))
    return matrices


def pointwise_loglik(value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
    """Return the exact log-density (..., n) of each value given those before it. The arguments are as in `ARMA`."""
    centred = value - mean
    is_one_series = centred.ndim == ar.ndim == ma.ndim == 1 and sigma2.ndim == 0
    if is_one_series:
        return exact_loglik(centred, ar, ma, sigma2)

    def loglik_of_row(series: Tensor, ar_polynomial: Tensor, ma_polynomial: Tensor, variance: Tensor) -> Tensor:
        return exact_loglik(series, -ar_polynomial[1:], ma_polynomial[1:], variance[0])

    # The filter takes one model at a time, so this loop is over the series. The loop over time is inside the filter.
    inputs = [centred, lag_polynomial("ar", ar), lag_polynomial("ma", ma), sigma2[..., None]]
    batch_shape = pt.broadcast_shape(*(tensor.sum(-1) for tensor in inputs))
    logliks = pytensor.scan(loglik_of_row, sequences=flatten_batch(batch_shape, *inputs), return_updates=False)
    return logliks.reshape((*batch_shape, centred.shape[-1]))
