"""The ψ weights, autocovariances and simulated paths of an ARMA process φ(L) yₜ = θ(L) εₜ.

The arguments `ar` and `ma` are the whole polynomials, (1, −ar1, −ar2, …) and (1, ma1, ma2, …), and the variance of εₜ
is 1. Where a function takes or returns many series, one in each row, the polynomials may have a row for each series.
"""

import numpy as np

from armacheck.models.kernels import covariance
from armacheck.support.basics import Matrix, ModelError, Vector
from armacheck.support.native import BoundProgram, single_step_program

from .simulation import FROM_STATIONARY, FROM_ZEROS, filter_noise

ONE = np.ones(1)
"""The polynomial 1, which stands for an AR or MA part that is absent."""

# The likelihood's compiled step that returns the polynomial g for which g(z)/φ(z) = γ₀ + γ₁z + γ₂z² + …, where γₖ is
# the autocovariance at lag k. Its first element is NaN if φ is not stationary. Of the step's two results only the
# first, g, is kept, since the second serves its derivative.
_AUTOCOVARIANCE_NUMERATOR = single_step_program(covariance.state_covariance, outputs=[0])


def arma_filter(values: Vector, ar: Vector, ma: Vector = ONE) -> Vector:
    """Apply the filter θ(L)/φ(L) along the last axis of `values`, taking all earlier inputs and outputs as zero."""
    filtered = filter_noise(_as_rows(values), _as_rows(ar), _as_rows(ma), FROM_ZEROS)
    return filtered.reshape(values.shape)


def psi_weights(ar: Vector, ma: Vector, count: int) -> Vector:
    """Return the first `count` weights ψ₀ = 1, ψ₁, … of the moving-average form yₜ = Σ ψⱼ εₜ₋ⱼ.

    They are the coefficients of θ(z)/φ(z), and so the filter's response to a single unit shock.
    """
    unit_shock = np.eye(1, count)[0]
    return arma_filter(np.broadcast_to(unit_shock, (*ar.shape[:-1], count)), ar, ma)


def is_stationary(ar: Vector) -> bool:
    """Return whether the AR polynomial is stationary, by the likelihood's own test. If it has rows, all must be."""
    # The AR polynomial varies, and the MA polynomial is fixed at 1. Only g₀ = γ₀, the variance, is read.
    ar_shape = ar.shape[-1:]
    variance_of_ar_process = BoundProgram(_AUTOCOVARIANCE_NUMERATOR, shapes=[ar_shape], arrays=[ONE], size=1)
    variances = variance_of_ar_process.map(_as_rows(ar))
    return bool((variances > 0).all())


def autocovariances(ar: Vector, ma: Vector, count: int) -> Vector:
    """Return the first `count` autocovariances γ₀, γ₁, … of one process. Raise ModelError if it is not stationary."""
    if not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so the process has no autocovariances.")

    # The autocovariances are the coefficients of g(z)/φ(z), just as the ψ weights are those of θ(z)/φ(z).
    (numerator,) = _AUTOCOVARIANCE_NUMERATOR(ar, ma)
    return psi_weights(ar, numerator, count)


def simulate(
    ar: Vector, ma: Vector, shape: tuple[int, int], generator: np.random.Generator, stationary: bool = True
) -> Matrix:
    """Simulate paths of the process with standard normal shocks.

    Args:
        ar: The AR polynomial, or one row for each path.
        ma: The MA polynomial, or one row for each path.
        shape: (n_paths, n_steps), the shape of the result.
        generator: The source of random numbers.
        stationary: If true, each path has exactly the stationary distribution from its first value on, with no burn-in.
            If false, all values and shocks before the first are zero.

    Raises:
        ModelError: If `stationary` is true and the AR part is not stationary.
    """
    if stationary and not is_stationary(ar):
        raise ModelError("The AR part is not stationary, so there is no stationary distribution to draw from.")

    # A stationary AR path is drawn first, and the MA filter needs q of its values before the first result.
    n_presample = ma.shape[-1] - 1 if stationary else 0
    n_paths, n_steps = shape
    shocks = generator.standard_normal((n_paths, n_steps + n_presample))
    start = FROM_STATIONARY if stationary else FROM_ZEROS
    paths = filter_noise(shocks, _as_rows(ar), _as_rows(ma), start)
    return paths[:, n_presample:]


def _as_rows(values: Vector) -> Matrix:
    """Return the array as the contiguous matrix of floats that compiled code needs, keeping its last axis."""
    return np.ascontiguousarray(values, dtype=float).reshape(-1, values.shape[-1])
