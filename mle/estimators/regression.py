"""Estimators that regress the series on its own past: ordinary least squares and Hannan-Rissanen."""

from typing import NamedTuple

import numpy as np

from armacheck.support.basics import DataError, Matrix, Vector

from .moments import yule_walker

# By default, the long autoregression of Hannan-Rissanen has this many lags beyond p + q. A series of n values gets at
# most n/4 lags.
DEFAULT_EXTRA_LAGS = 20


class AutoregressionEstimate(NamedTuple):
    """The least-squares estimate of an AR(p) model.

    Attributes:
        coefficients: The AR coefficients, with shape (p,).
        sigma2: The mean of the squared residuals.
        mean: The mean that the intercept c implies, c/(1 − Σ φⱼ). It is 0 if there is no intercept.
    """

    coefficients: Vector
    sigma2: float
    mean: float


def ordinary_least_squares(series: Vector, p: int, constant: bool) -> AutoregressionEstimate:
    """Regress the last n − p values of a series on their p lags, and on an intercept if `constant` is true."""
    n_intercepts = int(constant)
    n_rows = series.size - p
    if n_rows <= p + n_intercepts:
        n_needed = 2 * p + n_intercepts + 1
        raise DataError(f"The series is too short for least squares on {p} lags: it needs {n_needed} values.")

    response = series[p:]
    regressors = np.hstack([_lag_matrix(series, p, n_rows), np.ones((n_rows, n_intercepts))])
    solution, *_ = np.linalg.lstsq(regressors, response)
    residuals = response - regressors @ solution

    ar = solution[:p]
    intercept = solution[p:].sum()  # Without an intercept, this is an empty sum.
    mean = intercept / (1 - ar.sum())
    return AutoregressionEstimate(ar, float(np.mean(residuals**2)), float(mean))


def hannan_rissanen(series: Vector, p: int, q: int, lags: int | None = None) -> Vector:
    """Return the Hannan-Rissanen estimates of the AR and then the MA coefficients, with shape (p + q,).

    A long autoregression of order `lags` estimates the errors. The series is then regressed on p of its own lags and
    on q lags of those errors (Hannan and Rissanen 1982; Brockwell and Davis 2002, section 5.1.4).
    """
    if lags is None:
        lags = max(p, min(DEFAULT_EXTRA_LAGS + p + q, series.size // 4))
    n_rows = series.size - max(lags + q, p)
    if n_rows <= p + q or lags == 0:
        raise DataError(f"The series is too short for Hannan-Rissanen with a long autoregression of order {lags}.")

    long_ar, _ = yule_walker(series, lags)
    errors = np.convolve(series, np.concatenate([[1.0], -long_ar]), "valid")

    regressors = np.hstack([_lag_matrix(series, p, n_rows), _lag_matrix(errors, q, n_rows)])
    coefficients, *_ = np.linalg.lstsq(regressors, series[-n_rows:])
    return coefficients


def _lag_matrix(series: Vector, n_lags: int, n_rows: int) -> Matrix:
    """Return the lags 1, …, `n_lags` of the last `n_rows` values of a series, with shape (n_rows, n_lags)."""
    times = np.arange(series.size - n_rows, series.size)
    lags = np.arange(1, n_lags + 1)
    return np.take(series, times[:, None] - lags)
