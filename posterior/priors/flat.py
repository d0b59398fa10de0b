"""The flat prior over the stationary and invertible region."""

import math

import numpy as np
from scipy.special import betaln

from armacheck.models.process import to_partials
from armacheck.support.basics import Mask, Matrix, Vector


def beta_shapes(block: str, size: int) -> tuple[Vector, Vector]:
    """Independent Beta laws for (1 + partial)/2 that make the coefficients uniform (Jones 1987)."""
    lags = np.arange(1.0, size + 1)
    shapes = (lags + 1) // 2, lags // 2 + 1
    return shapes if block.endswith("ar") else (shapes[1], shapes[0])


def log_volume(size: int) -> float:
    first, second = beta_shapes("ar", size)
    return float((betaln(first, second) + (first + second - 1) * math.log(2)).sum())


def reach(size: int) -> Vector:
    """No coefficient in the region is larger than its binomial coefficient."""
    return np.array([math.comb(size, lag + 1) for lag in range(size)], dtype=float)


def contains(block: str, values: Matrix) -> Mask:
    return np.asarray((np.abs(to_partials(block, values)) < 1).all(axis=-1))
