"""Estimators that grow a predictor one lag at a time."""

import numpy as np

from armacheck.support.basics import DataError, Vector

from .moments import autocovariances, beyond_lag


def burg(series: Vector, p: int) -> tuple[Vector, float]:
    """The AR coefficients, and the mean of the squared forward and backward errors."""
    from statsmodels.regression.linear_model import burg as estimate

    if not p:
        return np.empty(0), float(np.mean(series**2))
    ar, sigma2 = estimate(series, p, demean=False)
    return ar, float(sigma2)


def innovations(series: Vector, p: int, q: int, lags: int | None = None) -> Vector:
    """Match the psi weights that `lags` steps of the innovations algorithm estimate (Brockwell and Davis, 5.1)."""
    from statsmodels.tsa.stattools import innovations_algo

    lags = max(p + q, min(17, series.size // 3)) if lags is None else lags
    if not p + q <= lags < series.size:
        raise DataError(f"The innovations estimator needs from {p + q} to {series.size - 1} lags, not {lags}.")
    psi = np.concatenate([[1.0], innovations_algo(autocovariances(series, lags), nobs=lags + 1)[0][-1]])
    ar = beyond_lag(psi, p, q, symmetric=False)
    return np.concatenate([ar, np.convolve(psi, np.concatenate([[1.0], -ar]))[1 : q + 1]])
