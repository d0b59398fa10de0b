"""The log-density of the distribution `ARMA`, in total and for each time.

The arguments of both functions are those of `ARMA`, with any seasonal polynomials multiplied in, and `lags` for the lag
of each difference. Time, or the lag, is the last axis. Any axes before it index independent series.
"""

import numpy as np
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, gaussian_pointwise, gaussian_total, may_have_gaps

from .gaps import Filter, filter_aligned, filter_for_any_gaps, filter_for_gaps
from .tensors import lag_polynomial


def total_loglik(
    value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor, lags: tuple[int, ...], integrates_gaps: bool
) -> Tensor:
    """Return the exact log-likelihood (...) of each series in `value` (..., n)."""
    is_missing, how = _find_gaps(value, ar, ma, lags, integrates_gaps)

    def of_one_series(centred: Tensor, is_missing: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
        aligned = filter_aligned(centred[None, :], is_missing, ar, ma, how)
        loglik, _ = gaussian_total(aligned.errors, aligned.precisions, sigma2[None], aligned.is_left_out)
        return loglik[0]

    of_batch = pt.vectorize(of_one_series, "(n),(n),(p),(q),()->()")
    return of_batch(value - mean, is_missing, lag_polynomial("ar", ar), lag_polynomial("ma", ma), sigma2)


def pointwise_loglik(
    value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor, lags: tuple[int, ...], integrates_gaps: bool
) -> Tensor:
    """Return the log-density (..., n) of each value given those before it, with 0 for missing and starting values."""
    is_missing, how = _find_gaps(value, ar, ma, lags, integrates_gaps)

    def of_one_series(centred: Tensor, is_missing: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
        aligned = filter_aligned(centred[None, :], is_missing, ar, ma, how)
        logliks = gaussian_pointwise(aligned.errors, aligned.precisions, sigma2[None], aligned.is_left_out)
        rows = pt.arange(centred.shape[0]) - aligned.first_time
        return pt.switch(rows >= 0, logliks[pt.maximum(rows, 0)], 0.0)

    of_batch = pt.vectorize(of_one_series, "(n),(n),(p),(q),()->(n)")
    return of_batch(value - mean, is_missing, lag_polynomial("ar", ar), lag_polynomial("ma", ma), sigma2)


def _find_gaps(
    value: Tensor, ar: Tensor, ma: Tensor, lags: tuple[int, ...], integrates_gaps: bool
) -> tuple[Tensor, Filter]:
    """Return where `value` is missing, and the filter that suits it. A NaN in the mean is never taken as a gap."""
    if not (integrates_gaps and may_have_gaps(value)):
        return pt.zeros(value.shape[-1], bool), Filter(lags)
    if isinstance(value, pt.TensorConstant):
        is_missing = np.isnan(value.data)
        return pt.constant(is_missing), filter_for_gaps(is_missing, lags, ar, ma)
    return pt.isnan(value), filter_for_any_gaps(lags)
