"""Estimators that regress the series on its past."""

import numpy as np

from armacheck.support.basics import DataError, Matrix, Vector

from .moments import yule_walker


def lagged(series: Vector, lags: int, rows: int) -> Matrix:
    """(rows, lags): lags 1, 2, … of the last `rows` values."""
    return np.take(series, np.arange(series.size - rows, series.size)[:, None] - np.arange(1, lags + 1))


def ordinary_least_squares(series: Vector, p: int, constant: bool) -> tuple[Vector, float, float]:
    """The AR coefficients, the mean squared residual, and the mean that the intercept implies."""
    rows = series.size - p
    if rows <= p + constant:
        raise DataError(
            f"The series is too short for least squares on {p} lags: it needs {2 * p + constant + 1} values."
        )
    columns = np.hstack([lagged(series, p, rows), np.ones((rows, int(constant)))])
    solution = np.linalg.lstsq(columns, series[p:])[0]
    mean = solution[p:].sum() / (1 - solution[:p].sum())
    return solution[:p], float(np.mean((series[p:] - columns @ solution) ** 2)), float(mean)


def hannan_rissanen(series: Vector, p: int, q: int, lags: int | None = None) -> Vector:
    """Regress on the past values and on the residuals of an autoregression of order `lags`."""
    lags = max(p, min(20 + p + q, series.size // 4)) if lags is None else lags
    rows = series.size - max(lags + q, p)
    if rows <= p + q or not lags:
        raise DataError(f"The series is too short for Hannan-Rissanen with a long autoregression of order {lags}.")
    residuals = np.convolve(series, np.concatenate([[1.0], -yule_walker(series, lags)[0]]), "valid")
    return np.linalg.lstsq(np.hstack([lagged(series, p, rows), lagged(residuals, q, rows)]), series[-rows:])[0]
