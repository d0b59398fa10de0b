"""The flat (uniform) prior over the stationary region of an AR block, or the invertible region of an MA block.

A block is the set of coefficients of one lag polynomial: "ar", "ma", "sar" or "sma". Its p coefficients lie in the
region exactly when their partial autocorrelations r₁, …, rₚ all lie in (−1, 1). AR coefficients are uniform over the
region when those are independent, with

    (1 + rₖ) / 2 ~ Beta(⌊(k + 1) / 2⌋, ⌊k / 2⌋ + 1).

An MA polynomial 1 + θ₁L + … is the AR polynomial with φ = −θ, and an MA block's rₖ are defined as minus those of that
AR polynomial. Reversing the sign of r turns u = (1 + r) / 2 into 1 − u, and so Beta(a, b) into Beta(b, a). An MA block
therefore has the two shape parameters in the other order.

Reference: Jones (1987), "Randomly choosing parameters from the stationarity and invertibility region of
autoregressive-moving average models", Applied Statistics 36.
"""

import math

import numpy as np
from scipy.special import betaln

from armacheck.models.process import to_pacf
from armacheck.support.basics import Mask, Matrix, Vector


def beta_shapes(block: str, order: int) -> tuple[Vector, Vector]:
    """Return the two shape parameters, each (order,), of the Beta distributions that make a block uniform."""
    lags = np.arange(1.0, order + 1)
    first_shapes = (lags + 1) // 2
    second_shapes = lags // 2 + 1
    if block.endswith("ar"):
        return first_shapes, second_shapes
    return second_shapes, first_shapes


def log_volume(order: int) -> float:
    """Return the log of the volume of the region, for a block with `order` coefficients.

    With aₖ and bₖ the Beta shapes at lag k, the volume is ∏ₖ 2^(aₖ + bₖ − 1) B(aₖ, bₖ).
    """
    first_shapes, second_shapes = beta_shapes("ar", order)
    log_factors = betaln(first_shapes, second_shapes) + (first_shapes + second_shapes - 1) * math.log(2)
    return float(log_factors.sum())


def max_abs_coefficients(order: int) -> Vector:
    """Return the bound on the size of each coefficient in the region: at lag k it is the binomial C(order, k)."""
    return np.array([math.comb(order, lag) for lag in range(1, order + 1)], dtype=float)


def contains(block: str, coefficients: Matrix) -> Mask:
    """Return whether each row of a block's coefficients lies inside the stationary or invertible region."""
    pacf = to_pacf(block, coefficients)
    return np.asarray((np.abs(pacf) < 1).all(axis=-1))
