"""The concentrated log-likelihood: a function of the ARMA coefficients, with the slopes and sigma2 at their best."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...models.basics import Matrix, Vector
from ...models.likelihood import Evaluation, Inputs, Rows, evaluate
from ...models.process import Specification
from .derivatives import jacobian
from .natural import Likelihood
from .partials import PartialCoordinates, partial_coordinates


@dataclass(frozen=True, eq=False)
class ConcentratedLikelihood:
    """The compiled search gives it angles, at a set Box-Cox power (see `partials`).

    Optimisers in Python give it a position: the free angles, then the power if that is estimated.
    """

    likelihood: Likelihood
    coordinates: PartialCoordinates
    inputs: Inputs
    row_cost: float
    """Roughly the multiplications that a pass spends on a row."""

    @property
    def specification(self) -> Specification:
        return self.coordinates.specification

    @cached_property
    def nobs(self) -> int:
        return int(self.inputs.sigma2[1])

    @property
    def length(self) -> int:
        return self.inputs.kinds.size

    @cached_property
    def cost(self) -> float:
        return self.row_cost * self.length

    @cached_property
    def inverse_curvature(self) -> Matrix:
        """A first guess, with zeros for the fixed coefficients."""
        return np.diag(self.coordinates.free / self.nobs)

    def evaluate(self, angles: Vector) -> Evaluation:
        """The graph's outputs, in standard units."""
        return evaluate(angles, self.inputs)

    def at_power(self, power: float) -> "ConcentratedLikelihood":
        series = self.likelihood.design.series_at(power)
        return self if series is self.inputs.series else replace(self, inputs=self.inputs._replace(series=series))

    def reduced(self, plain: int, seasonal: int = 0) -> "ConcentratedLikelihood":
        """That of the model with so many fewer pairs of AR and MA roots, on the same rows."""
        smaller, inputs = _without_pairs(self.specification, plain, seasonal), self.inputs
        coordinates, rows = partial_coordinates(smaller, self.nobs), Rows(inputs.exact, inputs.kinds, inputs.patterns)
        likelihood = Likelihood(replace(self.likelihood.design, specification=smaller))
        return ConcentratedLikelihood(
            likelihood, coordinates, coordinates.inputs(inputs.series, inputs.sigma2, rows), self.row_cost
        )

    def head(self, length: int) -> "ConcentratedLikelihood":
        """That of the first `length` rows, in the same coordinates."""
        kinds = self.inputs.kinds[:length]
        inputs = self.inputs._replace(
            series=np.ascontiguousarray(self.inputs.series[:, :length]),
            kinds=kinds,
            sigma2=np.array([self.inputs.sigma2[0], max(1, np.count_nonzero(kinds == 0))]),
        )
        return replace(self, inputs=inputs)

    def position(self, angles: Vector, power: float) -> Vector:
        return np.append(angles[self.coordinates.free], [power] * self.likelihood.has_power)

    def position_near(self, point: Vector) -> Vector:
        """A position from which to climb, near a point of the `Likelihood`."""
        _, coefficients, _, power = self.likelihood.split(point)
        return self.position(self.coordinates.locate_near(coefficients), power)

    def to_point(self, position: Vector) -> Vector:
        """The point of the `Likelihood`."""
        result, power = self._at(position)
        return self.likelihood.join(result.slopes, result.coefficients, float(result.sigma2), power)

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        """In the data's units; −inf where the position is impossible."""
        design, (result, power) = self.likelihood.design, self._at(position)
        if not (np.isfinite(result.loglik) and abs(power) <= 10):
            return -np.inf, np.zeros(position.size)
        on_power = design.power_gradient(result.series_gradient[0], power) if self.likelihood.has_power else 0.0
        return float(result.loglik) + design.log_jacobian(power), self.position(result.gradient, on_power)

    def scores(self, position: Vector) -> Matrix:
        """(nobs, size): each term's gradient."""

        def terms(moved: Vector) -> Vector:
            result, power = self._at(moved)
            return np.asarray(result.terms[self.inputs.kinds == 0] + self.likelihood.design.log_jacobians(power))

        return jacobian(terms, position, np.full(position.size, 1e-6))

    def _at(self, position: Vector) -> tuple[Evaluation, float]:
        angles, has_power = self.coordinates.held.copy(), self.likelihood.has_power
        angles[self.coordinates.free] = position[: position.size - has_power]
        power = float(position[-1]) if has_power else self.likelihood.design.power
        return self.at_power(power).evaluate(angles), power


def concentrate(likelihood: Likelihood) -> ConcentratedLikelihood:
    design, specification = likelihood.design, likelihood.design.specification
    coordinates = partial_coordinates(specification, design.nobs)
    sigma2 = np.array([specification.held.get("sigma2", 0.0) / design.scale**2, design.nobs])
    row_cost = design.cost / design.series.shape[1] + 10 * (1 + len(design.series))
    return ConcentratedLikelihood(
        likelihood, coordinates, coordinates.inputs(design.series, sigma2, design.rows), row_cost
    )


@lru_cache(maxsize=256)
def _without_pairs(specification: Specification, plain: int, seasonal: int) -> Specification:
    (p, d, q), (seasonal_p, seasonal_d, seasonal_q, period) = specification.order, specification.seasonal_order
    return replace(
        specification,
        order=(p - plain, d, q - plain),
        seasonal_order=(seasonal_p - seasonal, seasonal_d, seasonal_q - seasonal, period),
    )
