"""Unbounded coordinates for all the free parameters, in which an optimiser needs no constraints.

Reference: Hamilton (1994), Time Series Analysis, section 5.9, for imposing constraints by reparameterisation.
"""

from dataclasses import dataclass

import numpy as np

from armacheck.support.basics import Matrix, Vector

from .finite_differences import Differentiable, jacobian
from .natural import Likelihood
from .partials import PartialCoordinates, partial_coordinates
from .rates import to_rate_angles, to_rates

# A larger log sigma2 counts as this, so that its exponential cannot overflow.
MAX_LOG_SIGMA2 = 200
# The step of the central differences that give the Jacobian.
JACOBIAN_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class UnboundedCoordinates:
    """The map between the points of a `Likelihood` and unbounded vectors, which are called positions.

    A position is laid out like a point. It holds angles in place of the ARMA coefficients (see `partials.py`) and
    of the rates, and log sigma2 in place of sigma2.

    Attributes:
        likelihood: The log-likelihood in natural coordinates.
    """

    likelihood: Likelihood

    @property
    def _partial_coordinates(self) -> PartialCoordinates:
        """The map between angles and ARMA coefficients."""
        design = self.likelihood.design
        return partial_coordinates(design.specification, design.nobs)

    def to_point(self, position: Vector) -> Vector:
        """Return the point of the `Likelihood` that a position stands for."""
        beta, angles, log_sigma2, power, rate_angles = self.likelihood.split(position)
        coefficients = self._partial_coordinates.to_coefficients(angles)
        sigma2 = float(np.exp(min(log_sigma2, MAX_LOG_SIGMA2)))
        return self.likelihood.join(beta, coefficients, sigma2, power, to_rates(rate_angles))

    def locate(self, point: Vector) -> Vector:
        """Return the position of a point, after moving any roots on or inside the unit circle to just outside it."""
        beta, coefficients, sigma2, power, rates = self.likelihood.split(point)
        angles = self._partial_coordinates.starting_angles(coefficients)
        return self.likelihood.join(beta, angles, float(np.log(sigma2)), power, to_rate_angles(rates))

    def jacobian(self, position: Vector) -> Matrix:
        """Return the derivative of the point with respect to the position, a square matrix."""
        return jacobian(self.to_point, position, np.full(position.size, JACOBIAN_STEP))

    def pull_back(self, function: Differentiable) -> Differentiable:
        """Turn a function of points into a function of positions, with its gradient by the chain rule."""

        def of_position(position: Vector) -> tuple[float, Vector]:
            value, gradient = function(self.to_point(position))
            if not np.isfinite(value):
                return value, gradient
            return value, gradient @ self.jacobian(position)

        return of_position
