"""Unbounded coordinates for all free parameters, in which every position is allowed."""

from dataclasses import dataclass

import numpy as np

from armacheck.support.basics import Matrix, Vector

from .finite_differences import Differentiable, jacobian
from .natural import Likelihood
from .partials import PartialCoordinates, partial_coordinates


@dataclass(frozen=True, eq=False)
class UnboundedCoordinates:
    """A position is a point of the `Likelihood` with angles for the coefficients (see `partials`), and log sigma2."""

    likelihood: Likelihood

    @property
    def _partials(self) -> PartialCoordinates:
        return partial_coordinates(self.likelihood.design.specification, self.likelihood.design.nobs)

    def to_point(self, position: Vector) -> Vector:
        weights, angles, log_variance, power = self.likelihood.split(position)
        coefficients = self._partials.to_coefficients(angles)
        return self.likelihood.join(weights, coefficients, float(np.exp(min(log_variance, 200))), power)

    def locate(self, point: Vector) -> Vector:
        weights, coefficients, sigma2, power = self.likelihood.split(point)
        return self.likelihood.join(weights, self._partials.locate_near(coefficients), float(np.log(sigma2)), power)

    def jacobian(self, position: Vector) -> Matrix:
        return jacobian(self.to_point, position, np.full(position.size, 1e-6))

    def pull_back(self, function: Differentiable) -> Differentiable:
        """A function of points, as a function of positions."""

        def pulled(position: Vector) -> tuple[float, Vector]:
            value, gradient = function(self.to_point(position))
            return value, gradient @ self.jacobian(position) if np.isfinite(value) else gradient

        return pulled
