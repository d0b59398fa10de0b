"""Estimators that match sample autocovariances."""

import numpy as np

from armacheck.models.process import from_inverse_roots
from armacheck.support.basics import DataError, Vector


def autocovariances(series: Vector, lags: int) -> Vector:
    """Lags 0 … `lags`, each divided by n."""
    return np.correlate(np.concatenate([series, np.zeros(lags)]), series, "valid") / series.size


def yule_walker(series: Vector, p: int) -> tuple[Vector, float]:
    """The AR coefficients and sigma2."""
    gamma = autocovariances(series, p)
    ar = beyond_lag(gamma, p, 0, symmetric=True)
    return ar, float(gamma[0] - ar @ gamma[1:])


def beyond_lag(sequence: Vector, p: int, q: int, symmetric: bool) -> Vector:
    """The AR coefficients whose recursion carries `sequence` over lags q + 1 … q + p."""
    lags = q + np.subtract.outer(np.arange(p), np.arange(p))
    return np.linalg.solve(sequence[np.abs(lags)] * ((lags >= 0) | symmetric), sequence[q + 1 : q + p + 1])


def moments(series: Vector, p: int, q: int) -> tuple[Vector, float]:
    """The stationary, invertible model with the sample's autocovariances at lags 0 … p + q."""
    gamma = autocovariances(series, p + q)
    ar = beyond_lag(gamma, p, q, symmetric=True)
    polynomial = np.concatenate([[1.0], -ar])
    # The autocovariances, from lag −q to q, of what the AR part leaves: an MA(q), if one fits them.
    left = np.convolve(np.concatenate([gamma[:0:-1], gamma]), np.convolve(polynomial, polynomial[::-1]), "valid")
    inside = [root for root in np.roots(left) if abs(root) < 1 - 1e-7]
    if left[q] <= 0 or len(inside) < q or (np.abs(np.roots(polynomial)) >= 1).any():
        cause = (
            f"the lag-1 autocorrelation is {gamma[1] / gamma[0]:.3f}, and an MA(1) cannot exceed 1/2 in size"
            if (p, q) == (0, 1)
            else f"no stationary, invertible ARMA({p},{q}) has this sample's autocorrelations"
        )
        raise DataError(f"The moment equations have no solution: {cause}. Use 'innovations' or fit().")
    ma = from_inverse_roots(np.array(inside))
    return np.concatenate([ar, ma[1:]]), float(left[q] / (ma @ ma))
