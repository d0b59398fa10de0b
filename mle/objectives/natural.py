"""The log-likelihood in natural coordinates: all free parameters, with nothing concentrated out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ...models.basics import Mask, Matrix, Vector
from ...models.data import Design
from ...models.likelihood import Evaluation, Inputs, evaluate, natural_inputs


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
        tail = np.array([specification.held.get(name, 0.0) for name in names])
        tail[-2:] = tail[-2] / design.scale**2, design.power
        free = [True] * self.slopes + [name in specification.free_names for name in names[:-1]]
        return np.concatenate([np.zeros(self.slopes), tail]), np.array([*free, self.has_power])

    @cached_property
    def free(self) -> Mask:
        """Which of (slope weights, coefficients, sigma2, power) a point holds."""
        return self._template[1]

    @cached_property
    def _inputs(self) -> Inputs:
        return natural_inputs(self.design.specification.orders, self.design.series[0], 1.0, self.design.rows)

    @cached_property
    def slopes(self) -> int:
        """The number of free slopes."""
        return int(self.design.basis.shape[1])

    @cached_property
    def has_power(self) -> bool:
        return self.design.specification.boxcox == "mle" and "lambda" not in self.design.specification.held

    def split(self, point: Vector) -> tuple[Vector, Vector, float, float]:
        """Slope weights, all ARMA coefficients, sigma2 and the Box-Cox power."""
        template, free = self._template
        full = template.copy()
        full[free] = point
        return full[: self.slopes], full[self.slopes : -2], float(full[-2]), float(full[-1])

    def join(self, weights: Vector, coefficients: Vector, sigma2: float, power: float) -> Vector:
        """The inverse of `split`."""
        full, slopes = np.empty(self.free.size), self.slopes
        full[:slopes], full[slopes:-2], full[-2], full[-1] = weights, coefficients, sigma2, power
        return full[self.free]

    def evaluate(self, point: Vector) -> Evaluation:
        """The graph's outputs, in standard units. sigma2 must be positive."""
        return self._evaluate(*self.split(point))

    def _evaluate(self, weights: Vector, coefficients: Vector, sigma2: float, power: float) -> Evaluation:
        series = self.design.series_at(power)
        remainder = series[:1] - np.dot(weights, series[1:]) if weights.size else series
        given = np.array([sigma2, self.design.nobs])
        return evaluate(coefficients, self._inputs._replace(series=remainder, sigma2=given))

    def value_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        """The log-likelihood in the data's units, or −inf, and its gradient in the point."""
        weights, coefficients, sigma2, power = self.split(point)
        if not (sigma2 > 0 and abs(power) < 20):
            return -np.inf, np.zeros(point.size)
        result = self._evaluate(weights, coefficients, sigma2, power)
        if not math.isfinite(result.loglik):
            return -np.inf, np.zeros(point.size)
        along = result.series_gradient[0]
        on_power = self.design.power_gradient(along, power) if self.has_power else 0.0
        gradient = self.join(
            -(self.design.series[1:] @ along), result.gradient, float(result.sigma2_gradient), on_power
        )
        return float(result.loglik) + self.design.log_jacobian(power), gradient

    def terms(self, point: Vector) -> Vector:
        """(nobs,): each observation's log-density, in the data's units."""
        terms = self.evaluate(point).terms[self.design.rows.kinds == 0]
        return np.asarray(terms + self.design.log_jacobians(self.split(point)[3]))

    def parts(self, points: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """As `split`, along the last axis, in which sigma2 and the power keep a length of 1."""
        template, free = self._template
        full = np.empty((*points.shape[:-1], free.size))
        full[:], full[..., free] = template, points
        return full[..., : self.slopes], full[..., self.slopes : -2], full[..., -2:-1], full[..., -1:]

    def to_params(self, points: Vector) -> Vector:
        """Every parameter, fixed ones too, in the data's units: for one point, or for rows of them."""
        return np.asarray(self.design.to_params(*self.parts(points)))

    def to_point(self, params: Vector) -> Vector:
        """The inverse of `to_params`."""
        design, place = self.design, self.design.specification.coefficients
        power = params[..., -1:] if self.has_power else np.full((*params.shape[:-1], 1), design.power)
        slopes, sigma2 = design.response.from_data_units(
            params[..., : place.start], params[..., place.stop, None], power
        )
        free = design.specification.free[: place.start]
        weights = (slopes - design.origin)[..., free]
        if weights.size:
            weights = solve_triangular(design.basis[free], weights.T, check_finite=False).T
        return np.concatenate([weights, params[..., place], sigma2 / design.scale**2, power], axis=-1)[..., self.free]

    def jacobian(self, point: Vector) -> Matrix:
        """(free, free): the derivative of the free entries of `to_params`."""
        design, specification = self.design, self.design.specification
        unit = design.response.unit(self.split(point)[3])
        is_variance = np.array(specification.free_names) == "sigma2"
        jacobian = np.diag(np.where(is_variance, (unit * design.scale) ** 2, 1.0))
        jacobian[: self.slopes, : self.slopes] = unit * design.basis[specification.free[: design.origin.size]]
        if self.has_power:
            step = 1e-6 * np.eye(point.size)[-1]
            jacobian[:, -1] = (self.to_params(point + step) - self.to_params(point - step))[specification.free] / 2e-6
        return jacobian

    def scales(self, point: Vector) -> Vector:
        """(free,): the order of size of each standard error."""
        _, coefficients, sigma2, _ = self.split(point)
        sizes = self.join(np.full(self.slopes, np.sqrt(sigma2)), np.ones(coefficients.size), sigma2, 1.0)
        return np.asarray(sizes / np.sqrt(self.design.nobs))
