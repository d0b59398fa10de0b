"""Estimators that extend a linear predictor by one lag at a time: Burg's algorithm and the innovations algorithm.

The recursions themselves are those of statsmodels, which is slow to import and so is imported only when it is needed.
"""

import numpy as np

from armacheck.support.basics import DataError, Vector

from .moments import autocovariances, solve_ar_recursion

# The default number of steps of the innovations algorithm. A series of n values gets at most n/3.
DEFAULT_INNOVATIONS_LAGS = 17


def burg(series: Vector, p: int) -> tuple[Vector, float]:
    """Return Burg's estimates of an AR(p) model: the coefficients, with shape (p,), and sigma2.

    Each partial autocorrelation in turn minimises the sum of the squared forward and backward prediction errors, and
    sigma2 is their mean square at order p (Brockwell and Davis 2002, section 5.1.2).
    """
    from statsmodels.regression.linear_model import burg as statsmodels_burg

    if p == 0:
        return np.empty(0), float(np.mean(series**2))
    ar, sigma2 = statsmodels_burg(series, p, demean=False)
    return ar, float(sigma2)


def innovations(series: Vector, p: int, q: int, lags: int | None = None) -> Vector:
    """Return the innovations estimates of the AR and then the MA coefficients, with shape (p + q,).

    The innovations algorithm, run for `lags` steps, estimates the weights of xₜ = Σ ψⱼ εₜ₋ⱼ. The coefficients are those
    that reproduce the first p + q of these weights (Brockwell and Davis 2002, section 5.1.3).
    """
    from statsmodels.tsa.stattools import innovations_algo

    if lags is None:
        lags = max(p + q, min(DEFAULT_INNOVATIONS_LAGS, series.size // 3))
    if not p + q <= lags < series.size:
        raise DataError(f"The innovations estimator needs from {p + q} to {series.size - 1} lags, not {lags}.")

    weights_by_step, _ = innovations_algo(autocovariances(series, lags), nobs=lags + 1)
    psi = np.concatenate([[1.0], weights_by_step[-1]])

    ar = solve_ar_recursion(psi, p, q, symmetric=False)
    ar_polynomial = np.concatenate([[1.0], -ar])
    ma = np.convolve(psi, ar_polynomial)[1 : q + 1]  # θ(L) = ψ(L) φ(L).
    return np.concatenate([ar, ma])
