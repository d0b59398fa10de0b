"""The log-likelihood in natural coordinates: as a function of all the free parameters, with nothing concentrated out.

It works on standardised data. The `Design` has subtracted the least-squares regression from the differenced series,
divided the rest by its root mean square, and made the regressors orthonormal. Three kinds of vector appear here:

- A "full" vector is (beta, ARMA coefficients, sigma2, rates, Box-Cox power) on that standardised scale, where beta
  holds the coefficients of the orthonormal regressors. Apart from beta, it includes the parameters that are fixed.
- A "point" holds the free entries of a full vector. Derivatives are taken there, where they are well scaled.
- "params" holds every parameter in the data's units, as the user sees them.

The restricted likelihood does not depend on beta. Here it is extended to a function of beta too, whose maximum over
beta is the restricted likelihood; see `models/likelihood/restricted.py`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from armacheck.models.data import Design
from armacheck.models.likelihood import Graph, RateInputs, loglik_graph, loglik_with_rates_graph
from armacheck.support.basics import Mask, Matrix, Vector
from armacheck.support.native import BoundProgram

from .finite_differences import information

# The index of the last entry of a full vector. The likelihood's graph takes all entries before it.
POWER = -1

# A Box-Cox power of this absolute value or more is treated as impossible.
MAX_POWER = 20
# The steps of the central differences in the Box-Cox power, for the Hessian and for the Jacobian.
HESSIAN_POWER_STEP = 1e-5
JACOBIAN_POWER_STEP = 1e-6


class PointParts(NamedTuple):
    """The parts of a full vector, on the standardised scale.

    Attributes:
        beta: (n_beta,). The coefficients of the orthonormal regressors.
        coefficients: All the ARMA coefficients, fixed ones too.
        sigma2: The variance of the noise.
        power: The Box-Cox power.
        rates: All the rates that are parameters, fixed ones too.
    """

    beta: Vector
    coefficients: Vector
    sigma2: float
    power: float
    rates: Vector


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of one model and its data, as a function of a point: the free parameters, standardised.

    Attributes:
        design: The model, joined to its standardised data.
    """

    design: Design

    # The layout of a point.

    @cached_property
    def n_beta(self) -> int:
        """The number of free regression coefficients."""
        return int(self.design.beta_basis.shape[1])

    @cached_property
    def has_power(self) -> bool:
        """Whether the Box-Cox power is estimated."""
        specification = self.design.specification
        return specification.boxcox == "mle" and "lambda" not in specification.fixed_values

    @cached_property
    def has_rates(self) -> bool:
        """Whether any rate is estimated."""
        return bool(self.design.specification.free_rates)

    @cached_property
    def free(self) -> Mask:
        """Which entries of a full vector (beta, ARMA coefficients, sigma2, rates, power) a point holds."""
        specification = self.design.specification
        is_beta_free = [True] * self.n_beta
        other_names = (*specification.coefficient_names, "sigma2", *specification.rates)
        is_other_free = [name in specification.free_names for name in other_names]
        return np.array([*is_beta_free, *is_other_free, self.has_power])

    @cached_property
    def _sigma2_index(self) -> int:
        """The index of sigma2 in a full vector. The rates follow it."""
        return self.n_beta + self._n_coefficients

    @cached_property
    def _n_coefficients(self) -> int:
        """The number of ARMA coefficients, fixed ones too."""
        return len(self.design.specification.coefficient_names)

    @cached_property
    def _fixed_values(self) -> Vector:
        """A full vector with the fixed entries set. The free entries are only placeholders."""
        specification = self.design.specification
        coefficients = [specification.fixed_values.get(name, 0.0) for name in specification.coefficient_names]
        sigma2 = specification.fixed_values.get("sigma2", 0.0) / self.design.scale**2
        beta = [0.0] * self.n_beta
        return np.array([*beta, *coefficients, sigma2, *self.design.rates.tolist(), self.design.power])

    def to_full(self, points: Matrix) -> Matrix:
        """Fill in the fixed entries, along the last axis of one point or of many."""
        full = np.empty((*points.shape[:-1], self.free.size))
        full[:] = self._fixed_values
        full[..., self.free] = points
        return full

    def split(self, point: Vector) -> PointParts:
        """Return a point's beta, all its ARMA coefficients, its sigma2, its Box-Cox power and all its rates."""
        full = self._fixed_values.copy()
        full[self.free] = point
        index = self._sigma2_index
        rates = full[index + 1 : POWER]
        return PointParts(full[: self.n_beta], full[self.n_beta : index], float(full[index]), float(full[POWER]), rates)

    def parts(self, points: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
        """Split many points as `split` does one, along the last axis. There sigma2 and the power have the length 1."""
        full = self.to_full(points)
        index = self._sigma2_index
        beta = full[..., : self.n_beta]
        coefficients = full[..., self.n_beta : index]
        rates = full[..., index + 1 : POWER]
        return beta, coefficients, full[..., index : index + 1], full[..., POWER:], rates

    def join(
        self, beta: Vector, coefficients: Vector, sigma2: float, power: float, rates: Vector | None = None
    ) -> Vector:
        """Return the point with these parts, without those that are fixed. This is the inverse of `split`.

        With None as `rates`, they are the design's own.
        """
        index = self._sigma2_index
        full = np.empty(self.free.size)
        full[: self.n_beta] = beta
        full[self.n_beta : index] = coefficients
        full[index] = sigma2
        full[index + 1 : POWER] = self.design.rates if rates is None else rates
        full[POWER] = power
        return full[self.free]

    # The log-likelihood and its gradient.

    def value_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        """Return the log-likelihood in the data's units and its gradient, or −inf and zeros where it is impossible."""
        values, gradients = self.values_and_gradients(point[None])
        return float(values[0]), gradients[0]

    def values_and_gradients(self, points: Matrix) -> tuple[Vector, Matrix]:
        """Return the log-likelihood in the data's units, and its exact gradient, for each row of `points`."""
        if self._is_graph_argument:
            results = self._loglik_and_gradient.map(points)
            values = results[:, 0] + self._log_jacobian
            gradients = results[:, 1:]
        else:
            values, gradients = self._evaluate_full(self.to_full(points))
        gradients[~np.isfinite(values)] = 0.0
        return values, gradients

    @cached_property
    def _is_graph_argument(self) -> bool:
        """Whether the graph can take a point as it is, since nothing is fixed and there is no power or rate to add."""
        specification = self.design.specification
        return not (specification.fixed or specification.rates or self.has_power)

    def _evaluate_full(self, full: Matrix) -> tuple[Vector, Matrix]:
        """Return the log-likelihood at each full vector, and its gradient with respect to the free entries."""
        if self.has_power:
            results = np.array([self._evaluate_with_power(row) for row in full]).reshape(len(full), -1)
            values = results[:, 0]
            gradients = results[:, 1:][:, self.free]
        else:
            results = self._loglik_and_gradient.map(full[:, :POWER])
            values = results[:, 0] + self._log_jacobian
            gradients = results[:, 1:][:, self.free[:POWER]]
        if self.has_rates:
            rates = full[:, self._sigma2_index + 1 : POWER]
            values[(np.abs(rates) >= 1).any(axis=1)] = -np.inf
        return values, gradients

    @property
    def _graph(self) -> Graph:
        """The graph of this model's log-likelihood."""
        specification = self.design.specification
        graph = loglik_with_rates_graph if specification.rates else loglik_graph
        return graph.with_options(restricted=specification.is_restricted)

    @cached_property
    def _parameter_sizes(self) -> dict[str, int]:
        """The names and the sizes of the graph's first arguments, which together are all entries before POWER."""
        sizes = {"beta": self.n_beta, "coefficients": self._n_coefficients, "sigma2": 1}
        if self.design.specification.rates:
            sizes["rates"] = self.design.rates.size
        return sizes

    def _data(self, power: float) -> tuple[Matrix] | tuple[Matrix, RateInputs]:
        """Return the graph's arguments that follow the parameters, at one Box-Cox power."""
        series = self.design.series_at_power(power)
        rate_inputs = self.design.rate_inputs
        return (series,) if rate_inputs is None else (series, rate_inputs)

    def _bind(self, outputs: dict[str, int], power: float) -> BoundProgram:
        """Return the function from all entries before POWER to these outputs of the graph, at one power."""
        design = self.design
        shapes = [(size,) for size in self._parameter_sizes.values()]
        return self._graph.bind(
            outputs, shapes, *self._data(power), orders=design.specification.orders, rows=design.rows
        )

    @property
    def _gradient_outputs(self) -> dict[str, int]:
        """The names and sizes of the outputs of `loglik_graph` that are the gradient of all entries before POWER."""
        return {f"{name}_gradient": size for name, size in self._parameter_sizes.items()}

    @cached_property
    def _loglik_and_gradient(self) -> BoundProgram:
        """The function that gives the standardised log-likelihood followed by its gradient, when the power is fixed."""
        return self._bind({"loglik": 1, **self._gradient_outputs}, self.design.power)

    @cached_property
    def _log_jacobian(self) -> float:
        """What must be added to the standardised log-likelihood to give that of the data, when the power is fixed."""
        return self.design.log_jacobian(self.design.power)

    def _evaluate_with_power(self, full: Vector) -> Vector:
        """Return the log-likelihood followed by its gradient, at a full vector that has a Box-Cox power of its own."""
        power = full[POWER]
        if not abs(power) < MAX_POWER:
            return np.full(full.size + 1, -np.inf)

        # The power acts through the response, which is the first row of the series.
        outputs = {"loglik": 1, **self._gradient_outputs, "series_gradient": self.design.series.shape[1]}
        results = self._bind(outputs, power)(full[:POWER])
        other_gradients = results[1 : full.size]
        response_gradient = results[full.size :]

        loglik = results[0] + self.design.log_jacobian(power)
        power_gradient = self.design.power_gradient(response_gradient, power)
        return np.array([loglik, *other_gradients, power_gradient])

    # Second derivatives.

    def information(self, point: Vector) -> Matrix:
        """Return the observed information: minus the Hessian, by central differences of the exact gradient.

        The usual standard errors come from this. Unlike `hessian`, it needs nothing more to be compiled.
        """
        return information(self.values_and_gradients, point, self.scales(point), self.design.nobs)

    def partial_information(self, point: Vector, is_varied: Mask) -> Matrix:
        """Return the observed information about the marked entries of a point, with the others held at their values."""

        def values_and_partial_gradients(varied_entries: Matrix) -> tuple[Vector, Matrix]:
            points = np.tile(point, (len(varied_entries), 1))
            points[:, is_varied] = varied_entries
            values, gradients = self.values_and_gradients(points)
            return values, gradients[:, is_varied]

        scales = self.scales(point)[is_varied]
        return information(values_and_partial_gradients, point[is_varied], scales, self.design.nobs)

    def scales(self, point: Vector) -> Vector:
        """Return the order of magnitude of the standard error of each entry of a point."""
        sigma2 = self.split(point).sigma2
        for_one_observation = np.ones(self.free.size)
        for_one_observation[: self.n_beta] = np.sqrt(sigma2)
        for_one_observation[self._sigma2_index] = sigma2
        return np.asarray(for_one_observation[self.free] / math.sqrt(self.design.nobs))

    def hessian(self, point: Vector) -> Matrix:
        """Return the exact Hessian, by automatic differentiation of the gradient.

        Only the row and the column of an estimated Box-Cox power come from central differences.
        """
        design = self.design
        full = self.to_full(point)
        data = self._data(full[POWER])
        ends_of_arguments = np.cumsum(list(self._parameter_sizes.values()))[:-1]
        names = tuple(self._gradient_outputs)
        is_exact = self.free[:POWER]
        n_exact = int(is_exact.sum())

        # The graph reads complex inputs as dual numbers. With a unit vector as their imaginary part, the imaginary
        # part of the gradient is its derivative in that direction, which is one row of the Hessian.
        hessian = np.empty((point.size, point.size))
        for row, direction in enumerate(np.eye(is_exact.size)[is_exact]):
            duals = full[:POWER] + 1j * direction
            parameters = np.split(duals, ends_of_arguments)
            gradients = self._graph(names, *parameters, *data, orders=design.specification.orders, rows=design.rows)
            hessian[row, :n_exact] = np.concatenate(gradients).imag[is_exact]

        if self.has_power:
            step = HESSIAN_POWER_STEP * np.eye(point.size)[POWER]
            _, (ahead, behind) = self.values_and_gradients(np.array([point + step, point - step]))
            power_row = (ahead - behind) / (2 * HESSIAN_POWER_STEP)
            hessian[POWER, :] = power_row
            hessian[:, POWER] = power_row
        return (hessian + hessian.T) / 2

    # Results for each observation.

    def one_step(self, point: Vector) -> tuple[Vector, Vector]:
        """Return the standardised one-step errors and their variances, (nobs,) each.

        The variances are infinite if the point is impossible.
        """
        full = self.to_full(point)
        length = self.design.series.shape[1]
        evaluate = self._bind({"errors": length, "precisions": length}, full[POWER])
        all_rows = evaluate(full[:POWER]).reshape(2, length)
        errors, precisions = all_rows if self.design.nobs == length else all_rows[:, self.design.rows.in_likelihood]
        with np.errstate(divide="ignore"):
            return errors, full[self._sigma2_index] / precisions

    def pointwise_loglik(self, points: Matrix) -> Matrix:
        """Return each observation's log-density in the data's units: (nobs,) for one point, or (n_points, nobs)."""
        design = self.design
        full = np.atleast_2d(self.to_full(points))
        length = design.series.shape[1]

        powers = full[:, POWER:] if self.has_power else design.power
        if self.has_power:
            pointwise = self._pointwise_with_powers(full)
        else:
            pointwise = self._bind({"pointwise_loglik": length}, design.power).map(full[:, :POWER])

        if design.nobs < length:
            pointwise = pointwise[:, design.rows.in_likelihood]
        pointwise += design.log_jacobians(powers)
        return pointwise if points.ndim > 1 else pointwise[0]

    def _pointwise_with_powers(self, full: Matrix) -> Matrix:
        """Return the standardised log-density of every row, for full vectors that each have their own Box-Cox power."""
        design = self.design
        length = design.series.shape[1]

        if design.rate_inputs is not None:
            # The regressors differ between the vectors too, so each is evaluated by itself.
            return np.array([self._bind({"pointwise_loglik": length}, row[POWER])(row[:POWER]) for row in full])

        # Each power gives another series, so the series is a variable input. Its regression is subtracted here, and
        # the graph gets an empty beta.
        arma_parts = design.responses_at(full[:, POWER:]) - full[:, : self.n_beta] @ design.series[1:]
        shapes = [(0,), (self._n_coefficients,), (1,), (1, length)]
        evaluate = loglik_graph.bind(
            {"pointwise_loglik": length}, shapes, orders=design.specification.orders, rows=design.rows
        )
        return evaluate.map(np.hstack([full[:, self.n_beta : POWER], arma_parts]))

    # The data's units.

    def to_params(self, points: Vector) -> Vector:
        """Return every parameter, fixed ones too, in the data's units, along the last axis of one point or of many."""
        return np.asarray(self.design.to_params(*self.parts(points)))

    def to_point(self, params: Vector) -> Vector:
        """Return the point for parameters in the data's units, along the last axis. This inverts `to_params`."""
        design = self.design
        arma = design.specification.coefficient_slice  # The regression coefficients precede it, and sigma2 follows.
        power = params[..., -1:] if self.has_power else np.full((*params.shape[:-1], 1), design.power)
        all_beta, sigma2 = design.response.from_data_units(
            params[..., : arma.start], params[..., arma.stop, None], power
        )

        # Solve all_beta = beta_origin + beta_basis @ beta for the coefficients of the orthonormal regressors.
        is_free = design.specification.free[: arma.start]
        beta = (all_beta - design.beta_origin)[..., is_free]
        if beta.size:
            beta = solve_triangular(design.beta_basis[is_free], beta.T, check_finite=False).T

        rates = params[..., design.specification.rate_slice]
        full = np.concatenate([beta, params[..., arma], sigma2 / design.scale**2, rates, power], axis=-1)
        return full[..., self.free]

    def jacobian(self, point: Vector) -> Matrix:
        """Return the derivative of the free parameters in the data's units with respect to a point: a square matrix."""
        design = self.design
        specification = design.specification
        power = self.split(point).power
        unit = design.response.unit(power)

        sigma2_unit = (unit * design.scale) ** 2
        jacobian = np.diag([sigma2_unit if name == "sigma2" else 1.0 for name in specification.free_names])
        is_beta_free = specification.free[: design.beta_origin.size]
        jacobian[: self.n_beta, : self.n_beta] = unit * design.beta_basis[is_beta_free]

        if self.has_power:
            step = JACOBIAN_POWER_STEP * np.eye(point.size)[POWER]
            change = self.to_params(point + step) - self.to_params(point - step)
            jacobian[:, POWER] = change[specification.free] / (2 * JACOBIAN_POWER_STEP)
        return jacobian
