"""Estimators that match the model's autocovariances to the sample's: Yule-Walker and the method of moments.

Reference: Brockwell and Davis (2002), Introduction to Time Series and Forecasting, second edition.
"""

import numpy as np

from armacheck.models.process import from_inverse_roots
from armacheck.support.basics import DataError, Vector

# An inverse root of the MA polynomial must have a modulus below this to count as inside the unit circle. The margin is
# a setting. It keeps a root that is on the circle from counting as inside because of rounding error.
MAX_INVERTIBLE_MODULUS = 1 - 1e-7


def autocovariances(series: Vector, lags: int) -> Vector:
    """Return the sample autocovariances γ̂ₖ = Σ xₜxₜ₊ₖ / n of a zero-mean series, for k = 0, …, `lags`."""
    padded = np.concatenate([series, np.zeros(lags)])
    return np.correlate(padded, series, "valid") / series.size


def yule_walker(series: Vector, p: int) -> tuple[Vector, float]:
    """Return the Yule-Walker estimates of an AR(p) model: the coefficients, with shape (p,), and sigma2.

    They solve γ̂ₖ = Σⱼ φⱼ γ̂ₖ₋ⱼ for k = 1, …, p, and σ² = γ̂₀ − Σⱼ φⱼ γ̂ⱼ (Brockwell and Davis 2002, section 5.1.1).
    """
    gamma = autocovariances(series, p)
    ar = solve_ar_recursion(gamma, p, 0, symmetric=True)
    sigma2 = float(gamma[0] - ar @ gamma[1:])
    return ar, sigma2


def solve_ar_recursion(sequence: Vector, p: int, q: int, symmetric: bool) -> Vector:
    """Solve cₖ = φ₁cₖ₋₁ + … + φₚcₖ₋ₚ, for k = q + 1, …, q + p, for the AR coefficients φ.

    Both the autocovariances and the ψ weights of an ARMA(p, q) process follow this recursion beyond lag q.

    Args:
        sequence: The values c₀, c₁, …, up to lag p + q at least.
        p: The AR order.
        q: The MA order.
        symmetric: True if c₋ₖ = cₖ, as for autocovariances. False if c₋ₖ = 0, as for ψ weights.

    Returns:
        The coefficients, with shape (p,).
    """
    lags = q + np.subtract.outer(np.arange(p), np.arange(p))
    matrix = sequence[np.abs(lags)]
    if not symmetric:
        matrix = matrix * (lags >= 0)
    return np.linalg.solve(matrix, sequence[q + 1 : q + p + 1])


def method_of_moments(series: Vector, p: int, q: int) -> tuple[Vector, float]:
    """Find the stationary, invertible ARMA(p, q) model that has the sample's autocovariances at lags 0, …, p + q.

    Returns:
        The AR and then the MA coefficients, with shape (p + q,), and sigma2.

    Raises:
        DataError: No such model exists.
    """
    gamma = autocovariances(series, p + q)
    ar = solve_ar_recursion(gamma, p, q, symmetric=True)
    ar_polynomial = np.concatenate([[1.0], -ar])

    # The filtered series φ(L)xₜ should be an MA(q). These are its autocovariances at the lags −q, …, q.
    two_sided_gamma = np.concatenate([gamma[:0:-1], gamma])
    two_sided_filter = np.convolve(ar_polynomial, ar_polynomial[::-1])
    ma_autocovariances = np.convolve(two_sided_gamma, two_sided_filter, "valid")
    ma_variance = ma_autocovariances[q]

    # Their generating function is σ² θ(z) θ(1/z). Its roots inside the unit circle are the inverse roots of θ.
    ma_inverse_roots = [root for root in np.roots(ma_autocovariances) if abs(root) < MAX_INVERTIBLE_MODULUS]

    # np.roots takes the highest power first. So from (1, −φ₁, …) it gives the inverse roots of φ, which a stationary
    # model has inside the unit circle.
    has_invertible_ma = ma_variance > 0 and len(ma_inverse_roots) >= q
    if not has_invertible_ma or (np.abs(np.roots(ar_polynomial)) >= 1).any():
        if (p, q) == (0, 1):
            cause = f"the lag-1 autocorrelation is {gamma[1] / gamma[0]:.3f}, and an MA(1) cannot exceed 1/2 in size"
        else:
            cause = f"no stationary, invertible ARMA({p},{q}) has this sample's autocorrelations"
        raise DataError(f"The moment equations have no solution: {cause}. Use 'innovations' or fit().")

    ma_polynomial = from_inverse_roots(np.array(ma_inverse_roots))
    sigma2 = float(ma_variance / (ma_polynomial @ ma_polynomial))
    return np.concatenate([ar, ma_polynomial[1:]]), sigma2
