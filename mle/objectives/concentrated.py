"""The concentrated log-likelihood: a function of the ARMA coefficients, with the slopes and sigma2 at their best."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from armacheck.models.likelihood import RowPlan, concentrated_graph, penalised_graph
from armacheck.models.process import Specification
from armacheck.support.basics import Mask, Matrix, Vector
from armacheck.support.native import BoundProgram

from .finite_differences import jacobian
from .natural import Likelihood
from .partials import PartialCoordinates, partial_coordinates


@dataclass(frozen=True, eq=False)
class ConcentratedLikelihood:
    """The compiled search gives it angles, at a set Box-Cox power (see `partials`).

    Optimisers in Python give it a position: the free angles, then the power if that is estimated.
    """

    likelihood: Likelihood
    coordinates: PartialCoordinates
    series: Matrix
    rows: RowPlan
    sigma2: Vector
    """(1,) if it is fixed, and otherwise empty."""
    row_cost: float
    """Roughly the multiplications that a pass spends on a row."""

    @property
    def specification(self) -> Specification:
        return self.coordinates.specification

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.rows.in_likelihood))

    @property
    def length(self) -> int:
        return int(self.rows.kinds.size)

    @cached_property
    def cost(self) -> float:
        return self.row_cost * self.length

    @cached_property
    def inverse_curvature(self) -> Matrix:
        """A first guess, with zeros for the fixed coefficients."""
        return np.diag(self.coordinates.free / max(self.nobs, 1))

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return (
            self.coordinates.amplitudes,
            self.coordinates.folds,
            self.coordinates.parameterisations,
            self.sigma2,
            self.series,
        )

    def _bind(self, **outputs: int) -> BoundProgram:
        shapes = [self.coordinates.free.shape]
        return concentrated_graph.bind(outputs, shapes, *self._arrays, orders=self.specification.orders, rows=self.rows)

    @cached_property
    def objective(self) -> BoundProgram:
        """From angles to the log-likelihood in standard units, its gradient, and the coefficients."""
        return self._bind(loglik=1, on_angles=self.coordinates.free.size, coefficients=self.coordinates.free.size)

    def penalised(self, held: Mask, anchors: Vector, stiffness: float) -> BoundProgram:
        """`objective`, with springs that pull the `held` coefficients towards their `anchors`."""
        outputs = {"loglik": 1, "on_angles": held.size, "coefficients": held.size}
        springs = np.vstack([anchors, np.eye(held.size)]), np.full(held.size, stiffness), (~held).astype(np.int64)
        return penalised_graph.bind(
            outputs, [held.shape], *self._arrays, *springs, orders=self.specification.orders, rows=self.rows
        )

    def residuals(self, angles: Vector) -> Vector:
        """For each row, its error over the root of its variance per sigma2, or 0. Infinite at impossible angles."""
        errors, precisions = self._bind(errors=self.length, precisions=self.length)(angles).reshape(2, -1)
        return np.where(self.rows.in_likelihood, errors * np.sqrt(precisions) if precisions[0] else np.inf, 0.0)

    def to_points(self, angles: Matrix, power: float) -> Matrix:
        """The points of the `Likelihood`, for rows of angles. This must be `at_power(power)`."""
        found = self._bind(slopes=len(self.series) - 1, coefficients=angles.shape[1], sigma2=1).map(angles)
        return np.column_stack([found, np.full(len(found), power)])[:, self.likelihood.free]

    def at_power(self, power: float) -> "ConcentratedLikelihood":
        series = self.likelihood.design.series_at_power(power)
        return self if series is self.series else replace(self, series=series)

    def reduced(self, plain: int, seasonal: int = 0) -> "ConcentratedLikelihood":
        """That of the model with so many fewer pairs of AR and MA roots, on the same rows."""
        smaller = _without_pairs(self.specification, plain, seasonal)
        likelihood = Likelihood(replace(self.likelihood.design, specification=smaller))
        return replace(self, likelihood=likelihood, coordinates=partial_coordinates(smaller, self.nobs))

    def head(self, length: int) -> "ConcentratedLikelihood":
        """That of the first `length` rows, in the same coordinates."""
        rows = self.rows._replace(kinds=self.rows.kinds[:length])
        return replace(self, series=np.ascontiguousarray(self.series[:, :length]), rows=rows)

    def position(self, angles: Vector, power: float) -> Vector:
        return np.append(angles[self.coordinates.free], [power] * self.likelihood.has_power)

    def position_near(self, point: Vector) -> Vector:
        """A position from which to climb, near a point of the `Likelihood`."""
        _, coefficients, _, power = self.likelihood.split(point)
        return self.position(self.coordinates.locate_near(coefficients), power)

    def to_point(self, position: Vector) -> Vector:
        """The point of the `Likelihood`."""
        angles, power = self._split(position)
        return np.asarray(self.at_power(power).to_points(angles[None], power)[0])

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        """In the data's units; −inf where the position is impossible."""
        design, (angles, power), on_power = self.likelihood.design, self._split(position), 0.0
        if self.likelihood.has_power:
            result = self.at_power(power)._bind(loglik=1, on_angles=angles.size, on_series=self.length)(angles)  # noqa: SLF001
        else:
            result = self.objective(angles)
        if not (np.isfinite(result[0]) and abs(power) <= 10):
            return -np.inf, np.zeros(position.size)
        if self.likelihood.has_power:
            on_power = design.power_gradient(result[1 + angles.size :], power)
        return float(result[0]) + design.log_jacobian(power), self.position(result[1 : 1 + angles.size], on_power)

    def scores(self, position: Vector) -> Matrix:
        """(nobs, size): each term's gradient."""
        return jacobian(
            lambda moved: self.likelihood.pointwise_loglik(self.to_point(moved)), position, np.full(position.size, 1e-6)
        )

    def _split(self, position: Vector) -> tuple[Vector, float]:
        angles, has_power = self.coordinates.held.copy(), self.likelihood.has_power
        angles[self.coordinates.free] = position[: position.size - has_power]
        return angles, float(position[-1]) if has_power else self.likelihood.design.power


def concentrate(likelihood: Likelihood) -> ConcentratedLikelihood:
    design, specification = likelihood.design, likelihood.design.specification
    coordinates = partial_coordinates(specification, design.nobs)
    sigma2 = np.array(
        [specification.fixed_values["sigma2"] / design.scale**2] if "sigma2" in specification.fixed_values else []
    )
    row_cost = design.cost / design.series.shape[1] + 10 * (1 + len(design.series))
    return ConcentratedLikelihood(likelihood, coordinates, design.series, design.rows, sigma2, row_cost)


@lru_cache(maxsize=256)
def _without_pairs(specification: Specification, plain: int, seasonal: int) -> Specification:
    (p, d, q), (seasonal_p, seasonal_d, seasonal_q, period) = specification.order, specification.seasonal_order
    return replace(
        specification,
        order=(p - plain, d, q - plain),
        seasonal_order=(seasonal_p - seasonal, seasonal_d, seasonal_q - seasonal, period),
    )
