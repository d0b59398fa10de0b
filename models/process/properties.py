"""Properties of an ARMA process, from its polynomials (1, −ar1, …) and (1, ma1, …)."""

import numpy as np

from ..basics import Matrix, ModelError, Vector
from ..kernels import respond, state_covariance

ONE = np.ones(1)


def divide(values: Vector, ar: Vector, ma: Vector = ONE) -> Vector:
    """θ(L)/φ(L) applied along the last axis, with zeros before the start."""
    rows = np.ascontiguousarray(values, dtype=float).reshape(-1, values.shape[-1])
    return respond(rows, ar, ma, 0).reshape(values.shape)


def psi_weights(ar: Vector, ma: Vector, count: int) -> Vector:
    """ψ₀ = 1, ψ₁, …: the response to one unit of noise."""
    return divide(np.eye(1, count)[0], ar, ma)


def is_stationary(ar: Vector) -> bool:
    return bool(state_covariance(ar, ONE, np.ones(1, np.int64))[0][0] > 0)


def autocovariances(ar: Vector, ma: Vector, count: int) -> Vector:
    """γ₀, γ₁, … for unit noise variance."""
    if not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so the process has no autocovariances.")
    numerator, _ = state_covariance(ar, ma, np.ones(1, np.int64))
    return psi_weights(ar, numerator, count)


def simulate(
    ar: Vector, ma: Vector, shape: tuple[int, int], generator: np.random.Generator, stationary: bool = True
) -> Matrix:
    """Paths with unit noise variance, one a row: exactly stationary from the first value, or from zeros."""
    if stationary and not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so the process cannot be drawn from its own law.")
    extra = (ma.size - 1) * stationary
    noise = generator.standard_normal((shape[0], shape[1] + extra))
    return respond(noise, ar, ma, int(stationary))[:, extra:]
