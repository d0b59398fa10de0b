"""The concentrated log-likelihood as a plain function, for optimisers that run in Python."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Matrix, Vector
from ..models.compiled import Evaluation
from .curvature import jacobian
from .surface import Surface
from .terrain import Terrain, build_terrain


@dataclass(frozen=True, eq=False)
class Concentrated:
    """A position holds the free coordinates of the `Terrain`, then the Box-Cox power if that is estimated."""

    surface: Surface

    @cached_property
    def terrain(self) -> Terrain:
        return build_terrain(self.surface.design)

    def at_power(self, power: float) -> Terrain:
        if power == self.surface.design.power:
            return self.terrain
        return replace(self.terrain, inputs=self.terrain.inputs._replace(series=self.surface.design.series_at(power)))

    def position(self, point: Vector, power: float) -> Vector:
        """For a point of the terrain."""
        return np.append(point[self.terrain.free], [power] * self.surface.has_power)

    def evaluate(self, position: Vector) -> tuple[Evaluation, float]:
        """The graph's outputs, and the power."""
        point = self.terrain.held.copy()
        point[self.terrain.free] = position[: position.size - self.surface.has_power]
        power = float(position[-1]) if self.surface.has_power else self.surface.design.power
        return self.at_power(power).evaluate(point), power

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        """In the data's units; −inf where the position is impossible."""
        design, (result, power) = self.surface.design, self.evaluate(position)
        if not (np.isfinite(result.loglik) and abs(power) <= 10):
            return -np.inf, np.zeros(position.size)
        on_power = design.power_gradient(result.series_gradient[0], power) if self.surface.has_power else 0.0
        return float(result.loglik) + design.log_jacobian(power), self.position(result.gradient, on_power)

    def scores(self, position: Vector) -> Matrix:
        """(nobs, size): each term's gradient."""

        def terms(moved: Vector) -> Vector:
            result, power = self.evaluate(moved)
            return np.asarray(result.terms[self.terrain.inputs.kinds == 0] + self.surface.design.log_jacobians(power))

        return jacobian(terms, position, np.full(position.size, 1e-6))

    def to_point(self, position: Vector) -> Vector:
        """The point of the `Surface`, with the slopes and sigma2 at their best."""
        result, power = self.evaluate(position)
        return self.surface.join(result.slopes, result.coefficients, float(result.sigma2), power)
