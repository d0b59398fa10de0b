"""The log-likelihood in natural coordinates: all free parameters, with nothing concentrated out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from armacheck.models.data import Design
from armacheck.models.likelihood import loglik_graph
from armacheck.support.basics import Mask, Matrix, Vector
from armacheck.support.native import BoundProgram

from .finite_differences import information


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A point holds the free parameters in their usual order, but in the design's standard units.

    Derivatives are taken there, where they are well scaled, and carried over by `jacobian`.
    """

    design: Design

    @cached_property
    def _template(self) -> tuple[Vector, Mask]:
        """(slope weights, coefficients, sigma2, power) with the fixed ones set, and which ones are free."""
        design, specification = self.design, self.design.specification
        names = (*specification.coefficient_names, "sigma2", "lambda")
        tail = np.array([specification.fixed_values.get(name, 0.0) for name in names])
        tail[-2:] = tail[-2] / design.scale**2, design.power
        free = [True] * self.n_beta + [name in specification.free_names for name in names[:-1]]
        return np.concatenate([np.zeros(self.n_beta), tail]), np.array([*free, self.has_power])

    @cached_property
    def free(self) -> Mask:
        """Which of (slope weights, coefficients, sigma2, power) a point holds."""
        return self._template[1]

    @cached_property
    def n_beta(self) -> int:
        """The number of free slopes."""
        return int(self.design.beta_basis.shape[1])

    @cached_property
    def has_power(self) -> bool:
        return self.design.specification.boxcox == "mle" and "lambda" not in self.design.specification.fixed_values

    def split(self, point: Vector) -> tuple[Vector, Vector, float, float]:
        """Slope weights, all ARMA coefficients, sigma2 and the Box-Cox power."""
        template, free = self._template
        full = template.copy()
        full[free] = point
        return full[: self.n_beta], full[self.n_beta : -2], float(full[-2]), float(full[-1])

    def join(self, weights: Vector, coefficients: Vector, sigma2: float, power: float) -> Vector:
        """The inverse of `split`."""
        full, slopes = np.empty(self.free.size), self.n_beta
        full[:slopes], full[slopes:-2], full[-2], full[-1] = weights, coefficients, sigma2, power
        return full[self.free]

    def _bind(self, outputs: dict[str, int], power: float) -> BoundProgram:
        design, shapes = self.design, [(self.n_beta,), (self.free.size - self.n_beta - 2,), (1,)]
        return loglik_graph.bind(
            outputs, shapes, design.series_at_power(power), orders=design.specification.orders, rows=design.rows
        )

    @property
    def _with_gradient(self) -> dict[str, int]:
        on_series = {"on_series": self.design.series.shape[1]} if self.has_power else {}
        sizes = {"on_slopes": self.n_beta, "on_coefficients": self.free.size - self.n_beta - 2, "on_sigma2": 1}
        return {"loglik": 1} | sizes | on_series

    @cached_property
    def _gradient(self) -> BoundProgram:
        return self._bind(self._with_gradient, self.design.power)

    def _full(self, points: Matrix) -> Matrix:
        template, free = self._template
        full = np.empty((*points.shape[:-1], free.size))
        full[:], full[..., free] = template, points
        return full

    def one_step(self, point: Vector) -> tuple[Vector, Vector]:
        """(nobs,) each: the errors and their variances, in standard units. Infinite if the point is impossible."""
        full, length = self._full(point), self.design.series.shape[1]
        both = self._bind({"errors": length, "precisions": length}, full[-1])(full[:-1]).reshape(2, length)
        errors, precisions = both[:, self.design.rows.in_likelihood]
        with np.errstate(divide="ignore"):
            return errors, full[-2] / precisions

    def value_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        """The log-likelihood in the data's units, or −inf, and its gradient in the point."""
        values, gradients = self.values_and_gradients(point[None])
        return float(values[0]), gradients[0]

    def values_and_gradients(self, points: Matrix) -> tuple[Vector, Matrix]:
        """The same for rows of points."""
        full = self._full(points)
        if self.has_power:
            results = np.array([self._at_own_power(row) for row in full]).reshape(len(full), -1)
            values, gradients = results[:, 0], results[:, 1:][:, self.free]
        else:
            results = self._gradient.map(full[:, :-1])
            values, gradients = results[:, 0] + self._log_jacobian, results[:, 1:][:, self.free[:-1]]
        gradients[~np.isfinite(values)] = 0.0
        return values, gradients

    def information(self, point: Vector) -> Matrix:
        """Minus the Hessian, by differences of the gradient, for which nothing more is compiled."""
        return information(self.values_and_gradients, point, self.scales(point), self.design.nobs)

    def hessian(self, point: Vector) -> Matrix:
        """By the gradient's graph on duals, which is exact. A free power's own row is by differences."""
        design, full, count = self.design, self._full(point), point.size - self.has_power
        hessian, names = np.empty((point.size, point.size)), ("on_slopes", "on_coefficients", "on_sigma2")
        for row, direction in zip(hessian[:count], np.eye(full.size)[self.free], strict=False):
            parts = np.split((full + 1j * direction)[:-1], [self.n_beta, full.size - 2])
            series = design.series_at_power(full[-1])
            found = loglik_graph(names, *parts, series, orders=design.specification.orders, rows=design.rows)
            row[:count] = np.concatenate(found).imag[self.free[:-1]]
        if self.has_power:
            step = 1e-5 * np.eye(point.size)[-1]
            ahead, behind = self.values_and_gradients(np.array([point + step, point - step]))[1]
            hessian[-1] = hessian[:, -1] = (ahead - behind) / 2e-5
        return (hessian + hessian.T) / 2

    @cached_property
    def _log_jacobian(self) -> float:
        return self.design.log_jacobian(self.design.power)

    def _at_own_power(self, full: Vector) -> Vector:
        power = full[-1]
        if not abs(power) < 20:
            return np.full(full.size + 1, -np.inf)
        result = self._bind(self._with_gradient, power)(full[:-1])
        on_power = self.design.power_gradient(result[full.size :], power)
        return np.array([result[0] + self.design.log_jacobian(power), *result[1 : full.size], on_power])

    def pointwise_loglik(self, points: Matrix) -> Matrix:
        """Each observation's log-density, in the data's units, along the last axis: for a point, or for rows."""
        design, full = self.design, np.atleast_2d(self._full(points))
        length, powers = design.series.shape[1], full[:, -1:] if self.has_power else design.power
        if self.has_power:  # Each point has a series of its own.
            series = design.responses_at(powers) - full[:, : self.n_beta] @ design.series[1:]
            shapes, rows = (
                [(0,), (full.shape[1] - self.n_beta - 2,), (1,), (1, length)],
                np.hstack([full[:, self.n_beta : -1], series]),
            )
            terms = loglik_graph.bind(
                {"terms": length}, shapes, orders=design.specification.orders, rows=design.rows
            ).map(rows)
        else:
            terms = self._bind({"terms": length}, design.power).map(full[:, :-1])
        terms = terms if design.nobs == length else terms[:, design.rows.in_likelihood]
        terms += design.log_jacobians(powers)
        return terms if points.ndim > 1 else terms[0]

    def parts(self, points: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """As `split`, along the last axis, in which sigma2 and the power keep a length of 1."""
        full = self._full(points)
        return full[..., : self.n_beta], full[..., self.n_beta : -2], full[..., -2:-1], full[..., -1:]

    def to_params(self, points: Vector) -> Vector:
        """Every parameter, fixed ones too, in the data's units: for one point, or for rows of them."""
        return np.asarray(self.design.to_params(*self.parts(points)))

    def to_point(self, params: Vector) -> Vector:
        """The inverse of `to_params`."""
        design, place = self.design, self.design.specification.coefficient_slice
        power = params[..., -1:] if self.has_power else np.full((*params.shape[:-1], 1), design.power)
        slopes, sigma2 = design.response.from_data_units(
            params[..., : place.start], params[..., place.stop, None], power
        )
        free = design.specification.free[: place.start]
        weights = (slopes - design.beta_origin)[..., free]
        if weights.size:
            weights = solve_triangular(design.beta_basis[free], weights.T, check_finite=False).T
        return np.concatenate([weights, params[..., place], sigma2 / design.scale**2, power], axis=-1)[..., self.free]

    def jacobian(self, point: Vector) -> Matrix:
        """(free, free): the derivative of the free entries of `to_params`."""
        design, specification = self.design, self.design.specification
        unit = design.response.unit(self.split(point)[3])
        is_variance = np.array(specification.free_names) == "sigma2"
        jacobian = np.diag(np.where(is_variance, (unit * design.scale) ** 2, 1.0))
        jacobian[: self.n_beta, : self.n_beta] = unit * design.beta_basis[specification.free[: design.beta_origin.size]]
        if self.has_power:
            step = 1e-6 * np.eye(point.size)[-1]
            jacobian[:, -1] = (self.to_params(point + step) - self.to_params(point - step))[specification.free] / 2e-6
        return jacobian

    def scales(self, point: Vector) -> Vector:
        """(free,): the order of size of each standard error."""
        _, coefficients, sigma2, _ = self.split(point)
        sizes = self.join(np.full(self.n_beta, np.sqrt(sigma2)), np.ones(coefficients.size), sigma2, 1.0)
        return np.asarray(sizes / np.sqrt(self.design.nobs))
