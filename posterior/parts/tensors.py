"""Lag polynomials, orders of differencing and batches, as `ARMA` and `forecast_errors` take them.

Time, or the lag, is always the last axis. Any axes before it are *batch* axes, and index independent series. The
argument `part` is "ar" or "ma", and selects the sign convention: φ(L) = 1 − φ₁L − …, or θ(L) = 1 + θ₁L + ….
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, as_float_tensor, ops
from armacheck.models.process import sign
from armacheck.support.basics import DataError, ModelError, check_count

# The largest `d` and `seasonal_d`.
MAX_DIFFERENCES = 10


def difference_lags(d: Any, seasonal_d: Any, period: int | None) -> tuple[int, ...]:
    """Check the user's orders of differencing, and return the lag of each difference, such as (1, 12)."""
    lags = (1,) * check_count(d, "d", least=0, most=MAX_DIFFERENCES)
    n_seasonal = check_count(seasonal_d, "seasonal_d", least=0, most=MAX_DIFFERENCES)
    if n_seasonal == 0:
        return lags
    if period is None:
        raise ModelError("seasonal_d needs a period, such as period=12 for months.")
    return lags + (check_count(period, "period", 2),) * n_seasonal


def check_length(length: int | None, lags: tuple[int, ...], n_more: int) -> None:
    """Raise DataError if a differenced series is known to lack its starting values and `n_more` values after those."""
    if lags and length is not None and length < sum(lags) + n_more:
        raise DataError(
            f"The series is too short: its length is {length}, and the differencing uses up {sum(lags)} values. "
            "Time must be the last axis."
        )


def warn_if_dates_are_rows(series: Any, name: str) -> None:
    """Warn if the user's `series` is a DataFrame with a row for each date, which pandas' users usually have."""
    if not isinstance(series, pd.DataFrame):
        return
    date_indexes = (pd.DatetimeIndex, pd.PeriodIndex)
    if isinstance(series.index, date_indexes) and not isinstance(series.columns, date_indexes):
        warnings.warn(
            f"{name} has a row for each date, but time must be the last axis, so each row is taken as a series. "
            "Transpose the table, or give it as an array if its rows are indeed the series.",
            UserWarning,
            stacklevel=3,
        )


def check_batches(**batch_shapes: Sequence[int | None]) -> None:
    """Raise ModelError if the arguments' batch shapes do not broadcast. A length that is not yet known is None."""
    try:
        np.broadcast_shapes(*([1 if length is None else length for length in shape] for shape in batch_shapes.values()))
    except ValueError:
        listing = ", ".join(f"{name} for {tuple(shape)}" for name, shape in batch_shapes.items() if shape)
        raise ModelError(
            f"The arguments are for different numbers of series: {listing}. The last axis is time, or for "
            "coefficients the lag, and sigma2 has neither."
        ) from None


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
    period = check_count(period, "period", 2)
    product = _multiply_polynomials(part, ordinary, seasonal, period)

    # State the degree in the tensor's type if it is known, since the choice of a filter depends on it.
    if None in (ordinary.type.shape[-1], seasonal.type.shape[-1]):
        return product
    degree = ordinary.type.shape[-1] + period * seasonal.type.shape[-1]
    return pt.specify_shape(product, (*product.type.shape[:-1], degree))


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
