"""The distribution of the next values of an ARIMA series, for forecasts from your own PyMC models."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise

from armacheck.models.likelihood import Tensor, as_float_tensor, as_series_tensor, may_have_gaps
from armacheck.support.basics import DataError, check_count

from .gaps import Filter, filter_aligned, filter_for_any_gaps
from .tensors import (
    check_batches,
    check_length,
    difference_lags,
    expanded_coefficients,
    lag_polynomial,
    warn_if_dates_are_rows,
)

# The longest horizon. The covariance is a dense matrix with this many rows.
MAX_FORECAST_STEPS = 5000

UNDETERMINED = (
    "A series has too few observed values to start its differencing, so it has no forecast. For example, d=1 needs "
    "one observed value, and seasonal_d=1 needs one in each season."
)


def forecast_errors(
    residuals: Any,
    ar: Any = (),
    ma: Any = (),
    sigma2: Any = 1.0,
    steps: int = 1,
    *,
    seasonal_ar: Any = None,
    seasonal_ma: Any = None,
    period: int | None = None,
    d: int = 0,
    seasonal_d: int = 0,
) -> Tensor:
    """Return the exact joint distribution of the next values of a zero-mean ARIMA series, given its observed past.

    To forecast from your own model, add the future mean to this in a `pm.Deterministic`, or give it a name with
    `model.register_rv`. Then ask `pm.sample_posterior_predictive` for that variable.

    Time is the last axis, and any axes before it are independent series. The forecasts are for the times after the
    last column. So a series that ends in NaN is forecast across that gap.

    Args:
        residuals: The series so far, of shape (..., n): the data minus their mean or their regression, not differenced.
            NaN marks a missing value, which is integrated out.
        ar: The AR coefficients, of shape (..., p), in the convention φ(L) = 1 − ar1 L − ….
        ma: The MA coefficients, of shape (..., q), in the convention θ(L) = 1 + ma1 L + ….
        sigma2: The variance of the innovations, with one value for all series or one for each.
        steps: The number of future values, from 1 to 5000.
        seasonal_ar: The seasonal AR coefficients, of shape (..., P), with the signs of `ar`.
        seasonal_ma: The seasonal MA coefficients, of shape (..., Q), with the signs of `ma`.
        period: The seasonal period, which seasonal coefficients and `seasonal_d` need.
        d: The number of ordinary differences.
        seasonal_d: The number of seasonal differences.

    Returns:
        A `pm.MvNormal.dist` of shape (..., steps). Its draws are NaN where `ar` is not stationary.

    Raises:
        ModelError: If `steps`, `d` or `seasonal_d` is out of range, a seasonal part lacks a valid `period`, or the
            arguments are for different numbers of series.
        DataError: If `residuals` holds text or an infinite value, or a series has too few observed values to start its
            differencing. If `residuals` is a tensor, too few values are found only when the graph runs.
    """
    steps = check_count(steps, "steps", most=MAX_FORECAST_STEPS)
    lags = difference_lags(d, seasonal_d, period)
    warn_if_dates_are_rows(residuals, "residuals")
    past = as_series_tensor(residuals, "residuals")
    check_length(past.type.shape[-1], lags, n_more=0)
    ar = expanded_coefficients("ar", ar, seasonal_ar, period)
    ma = expanded_coefficients("ma", ma, seasonal_ma, period)
    sigma2 = as_float_tensor(sigma2)
    if all(sigma2.type.broadcastable):
        sigma2 = sigma2.squeeze()  # A variance of shape (1,) does not make one series a batch.
    check_batches(
        residuals=past.type.shape[:-1], ar=ar.type.shape[:-1], ma=ma.type.shape[:-1], sigma2=sigma2.type.shape
    )

    how = filter_for_any_gaps(lags) if may_have_gaps(past) else Filter(lags)
    of_batch = pt.vectorize(partial(_mean_and_root, steps=steps, how=how), "(n),(p),(q),()->(h),(h,h),()")
    mean, root, is_determined = of_batch(past, lag_polynomial("ar", ar), lag_polynomial("ma", ma), sigma2)

    if lags and not isinstance(past, pt.TensorConstant):
        mean = pt.switch(is_determined[..., None], mean, np.nan)  # JAX drops checks, and must not give a number.
        mean = CheckAndRaise(DataError, UNDETERMINED)(mean, is_determined.all())
    elif lags and not is_determined.all().eval(mode="FAST_COMPILE"):
        raise DataError(UNDETERMINED)

    mean = pt.specify_shape(mean, (*mean.type.shape[:-1], steps))
    root = pt.specify_shape(root, (*root.type.shape[:-2], steps, steps))
    return pm.MvNormal.dist(mean, chol=root)


def _mean_and_root(past: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, steps: int, how: Filter) -> list[Tensor]:
    """Build the distribution of one series' next values. `ar` and `ma` are whole polynomials, with their leading 1.

    Returns:
        The mean (steps,), the Cholesky factor of the covariance matrix, and whether the past determines the starting
        values on which those depend.
    """
    n_past = past.shape[0]
    is_missing = pt.concatenate([pt.isnan(past), np.zeros(steps, bool)])

    # The one-step errors e of the future values x are linear in them: e = e₀ + A x, with A unit lower triangular.
    # Filtering the past followed by zeros gives e₀, and filtering a unit impulse at each future time gives A.
    past_then_zeros = pt.concatenate([past, np.zeros(steps)])
    impulses = pt.concatenate([pt.zeros((steps, n_past), "float64"), np.eye(steps)], axis=1)
    series = pt.concatenate([past_then_zeros[None, :], impulses])
    aligned = filter_aligned(series, is_missing, ar, ma, how)

    n_past_rows = n_past - aligned.first_time
    future_rows = pt.maximum(n_past_rows, 0) + np.arange(steps)
    is_determined = (n_past_rows >= 0) & ~aligned.is_left_out[future_rows].any()

    future_errors = aligned.errors[:, future_rows]
    errors_at_zero = future_errors[0]
    impulse_responses = future_errors[1:].T

    # So x = A⁻¹ (e − e₀), where the entries of e are independent, with variances sigma2 / precisions.
    inverse = pt.linalg.solve_triangular(impulse_responses, np.eye(steps), lower=True, unit_diagonal=True)
    mean = -inverse @ errors_at_zero
    root = inverse * pt.sqrt(sigma2 / aligned.precisions[future_rows])
    return [mean, root, is_determined]
