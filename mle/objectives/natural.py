"""The log-likelihood as a function of all free parameters, with nothing concentrated out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ..models.arrays import Mask, Matrix, Vector
from ..models.compiled import Evaluation, Inputs, evaluate, natural_inputs
from ..models.design import Design


@dataclass(frozen=True, eq=False)
class Surface:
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

    def to_params(self, point: Vector) -> Vector:
        """Every parameter, fixed ones too, in the data's units."""
        design, specification = self.design, self.design.specification
        weights, coefficients, sigma2, power = self.split(point)
        unit, shift = design.response.units(power)
        slopes = unit * (design.origin + design.basis @ weights + shift)
        variance = specification.held.get("sigma2", sigma2 * (unit * design.scale) ** 2)
        return np.concatenate([slopes, coefficients, [variance, power]])[: len(specification.names)]

    def to_point(self, params: Vector) -> Vector:
        """The inverse of `to_params`."""
        design, specification = self.design, self.design.specification
        place = specification.coefficients
        power = float(params[-1]) if self.has_power else design.power
        unit, shift = design.response.units(power)
        free = specification.free[: place.start]
        weights = (params[: place.start] / unit - shift - design.origin)[free]
        if weights.size:
            weights = solve_triangular(design.basis[free], weights)
        return self.join(weights, params[place], params[place.stop] / (unit * design.scale) ** 2, power)

    def jacobian(self, point: Vector) -> Matrix:
        """(free, free): the derivative of the free entries of `to_params`."""
        design, specification = self.design, self.design.specification
        unit, _ = design.response.units(self.split(point)[3])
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
