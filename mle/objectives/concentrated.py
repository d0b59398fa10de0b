"""The concentrated log-likelihood, which the search for the maximum uses.

Given the ARMA coefficients, the other parameters have estimates in closed form. The regression coefficients β come from
generalised least squares, and sigma2 = S / n, where S = Σ v_t² / F_t is the weighted sum of squared one-step errors.
Putting them in leaves a function of the ARMA coefficients alone:

    log L = −½ [n log(2π S / n) + Σ log F_t + n].

The restricted likelihood is concentrated in the same way, with sigma2 = S / (n − k) for k regression coefficients.

Reference: Brockwell and Davis, Introduction to Time Series and Forecasting, sections 5.2 and 6.6.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from armacheck.models.likelihood import (
    QuadraticPenalty,
    RowPlan,
    concentrated_graph,
    concentrated_with_rates_graph,
    penalised_graph,
)
from armacheck.models.process import Specification
from armacheck.support.basics import Mask, Matrix, Vector
from armacheck.support.native import BoundProgram

from .finite_differences import jacobian
from .natural import Likelihood
from .partials import PartialCoordinates, partial_coordinates
from .rates import rate_derivatives, to_rate_angles, to_rates

# The search treats a Box-Cox power of a larger absolute value as impossible.
MAX_SEARCH_POWER = 10
# The step of the central differences that give the scores.
SCORE_STEP = 1e-6
# Roughly the multiplications for each row and series besides the filter's, in the regression and the log-density.
OVERHEAD_PER_ENTRY = 10


@dataclass(frozen=True, eq=False)
class ConcentratedLikelihood:
    """The log-likelihood as a function of the ARMA coefficients alone. `concentrate` makes it.

    It takes two kinds of vector. The compiled search calls `objective` with "angles", which have an entry for each of
    the k ARMA coefficients (see `partials.py`), at one Box-Cox power and one value of each rate. The optimisers that
    are written in Python call `value_and_gradient` with a "position": the free angles, then the angles of any free
    rates (see `rates.py`), and then the Box-Cox power if that is estimated.

    Attributes:
        likelihood: The same log-likelihood in natural coordinates.
        coordinates: The map between angles and ARMA coefficients.
        series: (1 + n_beta, length). The standardised series and its regressors, as in `Design.series`.
        rows: Which rows are missing or conditioned on.
        sigma2: (1,), on the standardised scale, if the user has fixed it. Otherwise it is empty.
        row_cost: Roughly the multiplications that one evaluation spends on each row.
        is_restricted: Whether it is the restricted likelihood.
    """

    likelihood: Likelihood
    coordinates: PartialCoordinates
    series: Matrix
    rows: RowPlan
    sigma2: Vector
    row_cost: float
    is_restricted: bool

    @property
    def specification(self) -> Specification:
        """The model."""
        return self.likelihood.design.specification

    @cached_property
    def nobs(self) -> int:
        """The number of rows that contribute to the likelihood."""
        return self.rows.n_in_likelihood

    @property
    def length(self) -> int:
        """The number of rows of the differenced series, including those that are missing or conditioned on."""
        return int(self.series.shape[1])

    @cached_property
    def cost(self) -> float:
        """Roughly the multiplications in one evaluation."""
        return self.row_cost * self.length

    @cached_property
    def inverse_curvature(self) -> Matrix:
        """(k, k): a first guess at the inverse of minus the Hessian. It is 1 / nobs for a free angle, and else 0."""
        return np.diag(self.coordinates.free / max(self.nobs, 1))

    # Functions of the angles.

    @cached_property
    def objective(self) -> BoundProgram:
        """The function from angles to one vector: the standardised log-likelihood, its gradient, the coefficients."""
        n_angles = self.coordinates.free.size
        return self._objective_and_estimates.leading(1 + 2 * n_angles)

    @cached_property
    def _objective_and_estimates(self) -> BoundProgram:
        """The function from angles to the results of `objective`, followed by the estimates of β and sigma2."""
        n_angles = self.coordinates.free.size
        n_beta = len(self.series) - 1
        return self._bind(
            {"loglik": 1, "angles_gradient": n_angles, "coefficients": n_angles, "beta": n_beta, "sigma2": 1}
        )

    def penalised(self, is_penalised: Mask, targets: Vector, weight: float) -> BoundProgram:
        """Return `objective` less the penalty ½ weight · Σ (coefficient − target)², over the marked coefficients."""
        n_angles = is_penalised.size
        penalty = QuadraticPenalty(
            targets_and_identity=np.vstack([targets, np.eye(n_angles)]),
            weights=np.full(n_angles, weight),
            is_exempt=(~is_penalised).astype(np.int64),
        )
        return penalised_graph.with_options(restricted=self.is_restricted).bind(
            {"loglik": 1, "angles_gradient": n_angles, "coefficients": n_angles},
            [(n_angles,)],
            self.coordinates.angle_map,
            self.sigma2,
            self.series,
            penalty,
            orders=self.specification.orders,
            rows=self.rows,
        )

    def residuals(self, angles: Vector) -> Vector:
        """Return v_t / √F_t for each row in the likelihood, or inf if the angles are impossible, and 0 for the rest."""
        evaluate = self._bind({"errors": self.length, "precisions": self.length})
        errors, precisions = evaluate(angles).reshape(2, -1)
        is_possible = precisions[0] != 0
        residuals = errors * np.sqrt(precisions) if is_possible else np.inf
        return np.where(self.rows.in_likelihood, residuals, 0.0)

    def to_points(self, angles: Matrix, power: float, rates: Vector) -> Matrix:
        """Return a point of the `Likelihood` for each row of `angles`. `power` and `rates` must be this object's."""
        n_angles = angles.shape[1]
        results = self._objective_and_estimates.map(angles)
        coefficients = results[:, 1 + n_angles : 1 + 2 * n_angles]
        beta = results[:, 1 + 2 * n_angles : -1]
        return self._complete_points(np.hstack([beta, coefficients, results[:, -1:]]), power, rates)

    def values_and_points(self, angles: Matrix, power: float, rates: Vector) -> tuple[Vector, Matrix]:
        """Return the standardised log-likelihood at each row of `angles`, and the points that `to_points` gives.

        This computes no gradient, so it is the cheaper of the two unless `objective` is in use already.
        """
        n_beta = len(self.series) - 1
        results = self._bind({"loglik": 1, "beta": n_beta, "coefficients": angles.shape[1], "sigma2": 1}).map(angles)
        return results[:, 0], self._complete_points(results[:, 1:], power, rates)

    def _complete_points(self, estimates: Matrix, power: float, rates: Vector) -> Matrix:
        """Return points of the `Likelihood`, from rows that hold β, the ARMA coefficients and sigma2."""
        rates_and_power = np.empty((len(estimates), rates.size + 1))
        rates_and_power[:] = [*rates, power]
        all_parameters = np.concatenate([estimates, rates_and_power], axis=1)
        return all_parameters[:, self.likelihood.free]

    def _bind(self, outputs: dict[str, int]) -> BoundProgram:
        """Return the function from angles to these outputs of `concentrated_graph`, each given with its size."""
        return concentrated_graph.with_options(restricted=self.is_restricted).bind(
            outputs,
            [self.coordinates.free.shape],
            self.coordinates.angle_map,
            self.sigma2,
            self.series,
            orders=self.specification.orders,
            rows=self.rows,
        )

    # Functions of the angles and the rates.

    def values_at_rates(self, angles: Vector, power: float, rates: Matrix) -> Vector:
        """Return the standardised log-likelihood, or −inf, at each row of `rates` (n_points, n_rates)."""
        arguments = np.hstack([np.tile(angles, (len(rates), 1)), rates])
        values = self._bind_with_rates({"loglik": 1}, power).map(arguments)[:, 0]
        return np.fmax(values, -np.inf)  # This turns NaN into −inf.

    def _bind_with_rates(self, outputs: dict[str, int], power: float) -> BoundProgram:
        """Return the function from the angles and all the rates to these outputs, at one Box-Cox power."""
        design = self.likelihood.design
        if design.rate_inputs is None:
            raise ValueError("The model has no rates.")
        return concentrated_with_rates_graph.bind(
            outputs,
            [self.coordinates.free.shape, design.rates.shape],
            self.coordinates.angle_map,
            self.sigma2,
            design.series_at_power(power),
            design.rate_inputs,
            orders=self.specification.orders,
            rows=self.rows,
        )

    @cached_property
    def _objective_with_rates(self) -> BoundProgram:
        """The function that gives the standardised log-likelihood and its gradient, when the power is fixed."""
        return self._bind_with_rates(self._value_and_gradient_outputs, self.likelihood.design.power)

    @property
    def _value_and_gradient_outputs(self) -> dict[str, int]:
        """The names and sizes of the outputs that give the log-likelihood and the gradient of a position."""
        outputs = {"loglik": 1, "angles_gradient": self.coordinates.free.size}
        if self.likelihood.has_rates:
            outputs["rates_gradient"] = self._is_free_rate.size
        if self.likelihood.has_power:
            # The power acts through the response, which is the first row of the series.
            outputs["series_gradient"] = self.length
        return outputs

    @cached_property
    def _is_free_rate(self) -> Mask:
        """(n_rates,): whether each rate is estimated."""
        return self.specification.free[self.specification.rate_slice]

    # Related likelihoods.

    def at(self, power: float, rates: Vector) -> "ConcentratedLikelihood":
        """Return the concentrated likelihood of the series under this Box-Cox power and these rates."""
        series = self.likelihood.design.series_at(power, rates)
        return self if series is self.series else replace(self, series=series)

    def at_beta(self, beta: Vector) -> "ConcentratedLikelihood":
        """Return the likelihood with the regression coefficients held at `beta`, so that only one series is filtered.

        It serves only as a function of the angles, and not for points or positions.
        """
        residuals = self.series[0] - beta @ self.series[1:]
        return replace(self, series=residuals[None], row_cost=self.row_cost - OVERHEAD_PER_ENTRY * beta.size)

    def reduced(self, n_pairs: int, n_seasonal_pairs: int = 0) -> "ConcentratedLikelihood":
        """Return the likelihood on the same rows with p and q less by `n_pairs`, and P and Q by `n_seasonal_pairs`."""
        smaller = _lower_orders(self.specification, n_pairs, n_seasonal_pairs)
        likelihood = Likelihood(replace(self.likelihood.design, specification=smaller))
        return replace(self, likelihood=likelihood, coordinates=partial_coordinates(smaller, self.nobs))

    def head(self, length: int) -> "ConcentratedLikelihood":
        """Return the concentrated likelihood of the first `length` rows, in the same coordinates.

        It is never the restricted likelihood, which does not exist if the regressors are collinear in those rows.
        """
        rows = self.rows._replace(row_codes=self.rows.row_codes[:length])
        return replace(self, series=np.ascontiguousarray(self.series[:, :length]), rows=rows, is_restricted=False)

    # Functions of a position.

    def position(self, angles: Vector, power: float, rates: Vector) -> Vector:
        """Return the position that holds the free ones among `angles`, `rates` and `power`."""
        if not (self.likelihood.has_rates or self.likelihood.has_power):
            return angles[self.coordinates.free]
        rate_angles = to_rate_angles(rates[self._is_free_rate])
        return self._lay_out(angles, rate_angles, power)

    def position_near(self, point: Vector) -> Vector:
        """Return a position from which a local optimisation can start, near a point of the `Likelihood`."""
        _, coefficients, _, power, rates = self.likelihood.split(point)
        return self.position(self.coordinates.starting_angles(coefficients), power, rates)

    def to_point(self, position: Vector) -> Vector:
        """Return the point of the `Likelihood` at a position, with β and sigma2 at their estimates."""
        angles, rate_angles, power = self._split(position)
        rates = self._all_rates(rate_angles)
        points = self.at(power, rates).to_points(angles[None], power, rates)
        return np.asarray(points[0])

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        """Return the log-likelihood in the data's units and its gradient, or −inf and zeros where it is impossible."""
        design = self.likelihood.design
        angles, rate_angles, power = self._split(position)
        results = self._evaluate(angles, rate_angles, power)

        loglik = float(results[0])
        if not (np.isfinite(loglik) and abs(power) <= MAX_SEARCH_POWER):
            return -np.inf, np.zeros(position.size)

        angles_gradient = results[1 : 1 + angles.size]
        rate_angles_gradient = np.empty(0)
        if self.likelihood.has_rates:
            rates_gradient = results[1 + angles.size :][: design.rates.size]
            rate_angles_gradient = rates_gradient[self._is_free_rate] * rate_derivatives(rate_angles)
        power_gradient = 0.0
        if self.likelihood.has_power:
            response_gradient = results[-self.length :]
            power_gradient = design.power_gradient(response_gradient, power)
        # A gradient is laid out like a position.
        return loglik + design.log_jacobian(power), self._lay_out(angles_gradient, rate_angles_gradient, power_gradient)

    def scores(self, position: Vector) -> Matrix:
        """Return the gradient of each observation's log-density, by central differences: (nobs, position.size)."""

        def pointwise_loglik(at: Vector) -> Vector:
            return self.likelihood.pointwise_loglik(self.to_point(at))

        return jacobian(pointwise_loglik, position, np.full(position.size, SCORE_STEP))

    def _evaluate(self, angles: Vector, rate_angles: Vector, power: float) -> Vector:
        """Run the graph, and return a vector that starts with the `_value_and_gradient_outputs`."""
        has_power = self.likelihood.has_power
        if self.likelihood.has_rates:
            arguments = np.append(angles, self._all_rates(rate_angles))
            if has_power:
                return self._bind_with_rates(self._value_and_gradient_outputs, power)(arguments)
            return self._objective_with_rates(arguments)

        if has_power:
            at_power = self.at(power, self.likelihood.design.rates)
            return at_power._bind(self._value_and_gradient_outputs)(angles)  # noqa: SLF001
        return self.objective(angles)

    def _lay_out(self, angles: Vector, rate_angles: Vector, power: float) -> Vector:
        """Join the free ones among all k `angles`, the angles of the free rates, and the power if it is estimated."""
        powers = [power] if self.likelihood.has_power else []
        return np.concatenate([angles[self.coordinates.free], rate_angles, powers])

    def _split(self, position: Vector) -> tuple[Vector, Vector, float]:
        """Undo `_lay_out`, with the fixed angles and a fixed power filled in."""
        power = self.likelihood.design.power
        if self.likelihood.has_power:
            power = float(position[-1])
            position = position[:-1]

        n_free_angles = position.size - len(self.specification.free_rates)
        angles = self.coordinates.fixed_values.copy()
        angles[self.coordinates.free] = position[:n_free_angles]
        return angles, position[n_free_angles:], power

    def _all_rates(self, rate_angles: Vector) -> Vector:
        """Return all the rates, with the fixed ones filled in, given the angles of the free ones."""
        rates = self.likelihood.design.rates.copy()
        if rate_angles.size:
            rates[self._is_free_rate] = to_rates(rate_angles)
        return rates


def concentrate(likelihood: Likelihood) -> ConcentratedLikelihood:
    """Concentrate the regression coefficients out of a likelihood, and sigma2 too unless it is fixed."""
    design = likelihood.design
    specification = design.specification
    coordinates = partial_coordinates(specification, design.nobs)

    sigma2 = np.empty(0)
    if "sigma2" in specification.fixed_values:
        sigma2 = np.array([specification.fixed_values["sigma2"] / design.scale**2])

    n_series, length = design.series.shape
    row_cost = design.cost / length + OVERHEAD_PER_ENTRY * (1 + n_series)
    return ConcentratedLikelihood(
        likelihood, coordinates, design.series, design.rows, sigma2, row_cost, specification.is_restricted
    )


@lru_cache(maxsize=256)
def _lower_orders(specification: Specification, n_pairs: int, n_seasonal_pairs: int) -> Specification:
    """Return the model with p and q lowered by `n_pairs`, and P and Q by `n_seasonal_pairs`."""
    p, d, q = specification.order
    seasonal_p, seasonal_d, seasonal_q, period = specification.seasonal_order
    return replace(
        specification,
        order=(p - n_pairs, d, q - n_pairs),
        seasonal_order=(seasonal_p - n_seasonal_pairs, seasonal_d, seasonal_q - n_seasonal_pairs, period),
    )
