"""All free parameters on a scale where every point is allowed, and maximising there under restrictions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..models.arrays import Matrix, Vector
from .curvature import Differentiable, jacobian
from .surface import Surface
from .terrain import Terrain, build_terrain


@dataclass(frozen=True, eq=False)
class Chart:
    """A position is a point of the `Surface` with the terrain's angles for coefficients, and log sigma2."""

    surface: Surface

    @cached_property
    def _terrain(self) -> Terrain:
        return build_terrain(self.surface.design).head(1)  # Only its coefficients are wanted.

    def to_point(self, position: Vector) -> Vector:
        weights, angles, log_variance, power = self.surface.split(position)
        coefficients = self._terrain.evaluate(angles).coefficients
        return self.surface.join(weights, coefficients, float(np.exp(min(log_variance, 200))), power)

    def locate(self, point: Vector) -> Vector:
        weights, coefficients, sigma2, power = self.surface.split(point)
        return self.surface.join(weights, self._terrain.locate_near(coefficients), float(np.log(sigma2)), power)

    def jacobian(self, position: Vector) -> Matrix:
        return jacobian(self.to_point, position, np.full(position.size, 1e-6))

    def pull_back(self, function: Differentiable) -> Differentiable:
        """A function of points, as a function of positions."""

        def pulled(position: Vector) -> tuple[float, Vector]:
            value, gradient = function(self.to_point(position))
            return value, gradient @ self.jacobian(position) if np.isfinite(value) else gradient

        return pulled


def maximise_subject_to(
    function: Differentiable,
    restriction: Callable[[Vector], tuple[Vector, Matrix]],
    starts: Iterable[Vector],
    curvature: float = 1.0,
    kind: str = "eq",
) -> tuple[Vector, float] | None:
    """The best position, and its value, at which `restriction` (given with its Jacobian) is zero; None if none is.

    With `kind="ineq"` it may also be positive.
    """
    from scipy.optimize import minimize

    def objective(position: Vector) -> tuple[float, Vector]:
        value, gradient = function(position)
        return (-value / curvature if np.isfinite(value) else 1e10), -gradient / curvature

    constraint = {"type": kind, "fun": lambda x: restriction(x)[0], "jac": lambda x: restriction(x)[1]}
    found = []
    for start in starts:
        position = minimize(objective, start, jac=True, method="SLSQP", constraints=constraint, tol=1e-12).x
        slack = restriction(position)[0]
        if (np.abs(slack) if kind == "eq" else -slack).max() < 1e-7 and np.isfinite(value := function(position)[0]):
            found.append((position, value))
    return max(found, key=lambda each: each[1], default=None)


def restricted_point(surface: Surface, matrix: Matrix, targets: Vector, starts: Iterable[Vector]) -> Vector | None:
    """The highest point where matrix @ params = targets, climbing from the points `starts`."""
    chart, on_free = Chart(surface), matrix[:, surface.design.specification.free]
    starts = list(starts)
    sizes = np.linalg.norm(on_free @ surface.jacobian(starts[0]), axis=1)

    def restriction(position: Vector) -> tuple[Vector, Matrix]:
        point = chart.to_point(position)
        slopes = on_free @ surface.jacobian(point) @ chart.jacobian(position)
        return (matrix @ surface.to_params(point) - targets) / sizes, slopes / sizes[:, None]

    function, positions = chart.pull_back(surface.value_and_gradient), map(chart.locate, starts)
    best = maximise_subject_to(function, restriction, positions, surface.design.nobs)
    return None if best is None else chart.to_point(best[0])
