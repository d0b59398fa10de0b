"""The posterior's log-density on the sampler's unbounded scale: that of the PyMC model, with its Jacobians.

Under the default priors it is a graph of primitives, so that no model has to be compiled and PyMC is not imported.
A test holds the two equal. Users' priors and an estimated Box-Cox power go through the PyMC model itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betaln

from armacheck.models.likelihood import Graph, RowPlan, Tensor, filter_graph, gaussian_total, gradients, ops
from armacheck.posterior.priors import PREFIX, WIDE, Layout, Priors
from armacheck.support.basics import Integers, Matrix, ModelError, Vector
from armacheck.support.native import BoundProgram

_HALF_NORMAL = math.log(math.sqrt(2 / math.pi) / WIDE)


@Graph
def _default(
    position: Vector, template: Vector, places: Integers, boxes: Matrix, spread: Vector, parameterisations: Integers,
    series: Matrix, prior_columns: Matrix, ones: Vector, counted: Integers, constant: Vector,
    orders: Integers, rows: RowPlan, method: int,
) -> dict[str, Tensor]:  # fmt: skip
    values, variance, departures, on_position, on_variance, _ = ops.from_position(
        position, template, places, boxes, spread
    )
    coefficients = ops.to_coefficients(values, orders, parameterisations)
    found = filter_graph.function(coefficients, series, orders, rows, method)
    errors, precisions = found["errors"], found["precisions"]
    slopes, log_jacobian, *_ = ops.regression(errors, precisions, variance, departures, prior_columns, rows.kinds)
    loglik, _ = gaussian_total(ops.remainder(errors, slopes), precisions, variance, rows.kinds)
    on_slopes, _ = gaussian_total(ops.remainder(prior_columns, slopes), ones, np.ones(1), counted)
    (gradient,) = gradients([loglik, on_slopes, log_jacobian, on_position], [position])
    value = loglik + on_slopes + log_jacobian + on_position + constant
    point = {"slopes": slopes, "coefficients": coefficients, "variance": variance, "prior": on_slopes + on_variance}
    return {"value": value, "gradient": gradient, "position": position} | point


@dataclass(frozen=True, eq=False)
class Density:
    """A position holds the PyMC model's value variables, in their order."""

    priors: Priors

    def __post_init__(self) -> None:
        if not self.size:
            raise ModelError("Every parameter is fixed, so there is nothing to sample.")

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.priors)

    @property
    def size(self) -> int:
        return len(self.priors.specification.free_names)

    @property
    def cost(self) -> float:
        """Roughly the multiplications in one evaluation."""
        design = self.priors.likelihood.design
        return design.cost + 30 * design.nobs

    @property
    def is_default(self) -> bool:
        return not (self.priors.given or self.priors.likelihood.has_power)

    @cached_property
    def _parts(self) -> tuple[list[BoundProgram], dict[str, Callable[[float], Any]]]:
        if not self.is_default:
            from armacheck.posterior.model import bind_model

            return bind_model(self.priors)
        priors, layout, design = self.priors, self.layout, self.priors.likelihood.design
        (lower, upper, parameterisations), partial, boxed = layout.box, layout.partial, layout.boxed
        held, slopes = priors.specification.fixed_values.get("sigma2"), priors.likelihood.n_beta
        on_partials = np.vstack([np.full((2, partial.sum()), [[-1.0], [2.0]]), layout.beta_shapes])
        boxes = np.hstack([on_partials, np.vstack([lower[boxed], (upper - lower)[boxed], np.ones((2, boxed.sum()))])])
        constant = self._prior_constant - betaln(*layout.beta_shapes).sum() + design.log_jacobian(design.power)
        arrays = (
            np.append(layout.held, (held or 0.0) / priors.variance_unit),
            np.append(np.flatnonzero(partial), np.flatnonzero(boxed)),
            boxes,
            np.array([WIDE] * (held is None)),
            parameterisations,
            design.series,
            priors.default_slopes[0],
            np.ones(slopes),
            np.zeros(slopes, np.int64),
            np.array([constant]),
        )
        wanted = (
            {"value": 1, "gradient": self.size, "position": self.size},
            {"value": 1},
            {"slopes": slopes, "coefficients": partial.size, "variance": 1, "prior": 1},
        )
        orders = priors.specification.orders
        bounds = [
            _default.bind(outputs, [(self.size,)], *arrays, orders=orders, rows=design.rows) for outputs in wanted
        ]
        return bounds, {"variance": math.log} if held is None else {}

    @property
    def _prior_constant(self) -> float:
        return self.priors.default_slopes[1] + _HALF_NORMAL * ("sigma2" not in self.priors.specification.fixed_values)

    @property
    def objective(self) -> BoundProgram:
        """From a position to the log-density, its gradient and that position."""
        return self._parts[0][0]

    def values(self, positions: Matrix) -> Vector:
        return np.fmax(self._parts[0][1].map(positions)[:, 0], -np.inf)

    def values_and_gradients(self, positions: Matrix) -> tuple[Vector, Matrix]:
        results = self.objective.map(positions)
        return results[:, 0], results[:, 1 : 1 + self.size]

    def points(self, positions: Matrix) -> tuple[Matrix, Vector | None]:
        """The points of the `Likelihood`; and their `PriorDensity`, if it comes with them."""
        results = self._parts[0][2].map(positions)
        return results[:, self.priors.likelihood.free], results[
            :, -1
        ] + self._prior_constant if self.is_default else None

    def locate(self, point: Vector, margin: float) -> Vector:
        """A position near a point of the `Likelihood`, with the slopes at their conditional estimate."""
        weights, coefficients, variance, power = self.priors.likelihood.split(point)
        blocks = self.layout.locate(coefficients, margin)
        values = {"variance": variance, "sigma2": variance * self.priors.variance_unit, "lambda": power}
        scalars = np.array([forward(values[name]) for name, forward in self._parts[1].items()], float)
        scalars[~np.isfinite(scalars)] = 0.0
        return np.concatenate([blocks[PREFIX + "partials"], blocks[PREFIX + "boxed"], scalars, 0.0 * weights])
