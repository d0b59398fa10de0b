"""Properties of an ARMA process, from its polynomials (1, −ar1, …) and (1, ma1, …).

Where the values or paths are rows, the polynomials may have a row for each.
"""

import numpy as np

from armacheck.models.kernels import covariance, respond
from armacheck.support.basics import Matrix, ModelError, Vector
from armacheck.support.native import BoundProgram, single_step_program

ONE = np.ones(1)
_COVARIANCE = single_step_program(covariance.state_covariance, [0])


def _as_rows(polynomial: Vector) -> Matrix:
    return np.ascontiguousarray(polynomial, dtype=float).reshape(-1, polynomial.shape[-1])


def arma_filter(values: Vector, ar: Vector, ma: Vector = ONE) -> Vector:
    """θ(L)/φ(L) applied along the last axis, with zeros before the start."""
    rows = np.ascontiguousarray(values, dtype=float).reshape(-1, values.shape[-1])
    return respond(rows, _as_rows(ar), _as_rows(ma), 0).reshape(values.shape)


def psi_weights(ar: Vector, ma: Vector, count: int) -> Vector:
    """ψ₀ = 1, ψ₁, …: the response to one unit of noise."""
    return arma_filter(np.broadcast_to(np.eye(1, count)[0], (*ar.shape[:-1], count)), ar, ma)


def is_stationary(ar: Vector) -> bool:
    return bool((BoundProgram(_COVARIANCE, [ar.shape[-1:]], [ONE], 1).map(_as_rows(ar)) > 0).all())


def autocovariances(ar: Vector, ma: Vector, count: int) -> Vector:
    """γ₀, γ₁, … for unit noise variance."""
    if not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so the process has no autocovariances.")
    (numerator,) = _COVARIANCE(ar, ma)
    return psi_weights(ar, numerator, count)


def simulate(
    ar: Vector, ma: Vector, shape: tuple[int, int], generator: np.random.Generator, stationary: bool = True
) -> Matrix:
    """Paths with unit noise variance, one a row: exactly stationary from the first value, or from zeros."""
    if stationary and not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so the process cannot be drawn from its own law.")
    extra = (ma.shape[-1] - 1) * stationary
    noise = generator.standard_normal((shape[0], shape[1] + extra))
    return respond(noise, _as_rows(ar), _as_rows(ma), int(stationary))[:, extra:]
