"""The posterior's log-density on the samplers' unconstrained scale, with its gradient.

A *position* holds the PyMC model's transformed variables, in the model's order:

1. the logit of (1 + r) / 2, for each partial autocorrelation r that is sampled;
2. the logit of each boxed coefficient's place in its range (see `priors/layout.py`);
3. the logit of each free rate's place in its range;
4. the variance, usually as its log, and the Box-Cox power, each if it is free;
5. z, the standardised distance of the regression coefficients from their generalised least-squares estimate, given all
   the rest (see `model/transforms.py`).

Its log-density is the log-likelihood, plus the log-prior, plus the log-Jacobians of those transforms.

There are two routes to it. A user's priors, or an estimated Box-Cox power, need the PyMC model to be compiled, which
takes seconds. Under the default priors the density is instead put together from precompiled Ops, and PyMC is not even
imported. A test checks that the two routes agree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln, logit

from armacheck.models.likelihood import Graph, RateInputs, RowPlan, Tensor, filter_graph, gaussian_total, gradients, ops
from armacheck.posterior.priors import DEFAULT_PRIOR_SCALE, CoefficientLayout, DensityPrograms, Priors, variable_name
from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import WIDTH, BoundProgram, Job

# The log of the normalising constant of the variance's default half-normal prior.
_HALF_NORMAL_LOG_NORMALISER = math.log(math.sqrt(2 / math.pi) / DEFAULT_PRIOR_SCALE)
# About how many multiplications an evaluation needs for each observation, besides those of the ARMA filter.
_EXTRA_COST_PER_OBSERVATION = 30


@dataclass(frozen=True, eq=False)
class Density:
    """The posterior's log-density as a function of a position. It raises `ModelError` if no parameter is free.

    Attributes:
        priors: The priors, which also hold the model and its data.
    """

    priors: Priors

    def __post_init__(self) -> None:
        self.priors.check_any_free()

    @cached_property
    def layout(self) -> CoefficientLayout:
        """The parameterisation of the ARMA coefficients."""
        return CoefficientLayout(self.priors)

    @property
    def size(self) -> int:
        """The length of a position, which is the number of free parameters."""
        return len(self.priors.specification.free_names)

    @property
    def cost(self) -> float:
        """The approximate number of multiplications in one evaluation."""
        design = self.priors.likelihood.design
        return design.cost + _EXTRA_COST_PER_OBSERVATION * design.nobs

    @property
    def needs_pymc(self) -> bool:
        """Whether the density must come from the compiled PyMC model."""
        return bool(self.priors.given) or self.priors.likelihood.has_power

    @cached_property
    def _programs(self) -> DensityPrograms:
        """The compiled functions of a position, by whichever route these priors need."""
        if self.needs_pymc:
            from armacheck.posterior.model import bind_model

            return bind_model(self.priors)
        return _bind_default_graph(self.layout, self.size)

    @property
    def objective(self) -> BoundProgram:
        """The compiled function from a position to one vector: the log-density, its gradient and that position."""
        return self._programs.value_and_gradient

    @property
    def jobs(self) -> list[Job]:
        """The primitives that must be compiled to evaluate the log-density and its gradient."""
        widths = (1, WIDTH) if self.objective.suits_lanes else (1,)
        return [job for width in widths for job in self.objective.program.jobs(width)]

    def values(self, positions: Matrix) -> Vector:
        """Return the log-density at each row of `positions`, with −inf where it cannot be computed."""
        values = self._programs.value.map(positions)[:, 0]
        return np.fmax(values, -np.inf)  # This turns NaN into −inf.

    def values_and_gradients(self, positions: Matrix) -> tuple[Vector, Matrix]:
        """Return the log-density (rows,) and its gradient (rows, size) at each row of `positions`."""
        results = self.objective.map(positions)
        return results[:, 0], results[:, 1 : 1 + self.size]

    def to_points(self, positions: Matrix) -> Matrix:
        """Convert rows of positions to points of the `Likelihood`."""
        all_parameters = self._programs.parameters.map(positions)
        return all_parameters[:, np.flatnonzero(self.priors.likelihood.free)]

    def position_near(self, point: Vector, margin: float) -> Vector:
        """Return a position near a point of the `Likelihood`, and at least about `margin` inside the region.

        The point's regression coefficients are ignored, and are put at their estimate given the other parameters.
        """
        beta_weights, coefficients, variance, power, rates = self.priors.likelihood.split(point)
        coefficient_logits = self.layout.to_unconstrained(coefficients, margin)

        scalar_values = {"variance": variance, "sigma2": variance * self.priors.variance_unit, "lambda": power}
        inner_rates = rates.clip(margin - 1, 1 - margin)
        scalar_values |= zip(map(variable_name, self.priors.specification.rates), inner_rates, strict=True)
        transforms = self._programs.scalar_transforms
        scalars = np.array([transform(scalar_values[name]) for name, transform in transforms.items()], float)
        # A value outside the support of its prior has no transform.
        scalars[~np.isfinite(scalars)] = 0.0

        z = 0.0 * beta_weights
        return np.concatenate([coefficient_logits, scalars, z])


class _DefaultInputs(NamedTuple):
    """The arrays that describe one series and its default priors to `_default_graph`.

    In the shapes, c counts all ARMA coefficients and rates, b those that are sampled, k the free regression
    coefficients, and m the differenced rows.

    Attributes:
        fixed_values: (c + 1,). The ARMA coefficients, the rates and the variance. Only the fixed ones are used.
        sampled_indices: (b,). The index, among all ARMA coefficients and rates, of each logit in the position.
        ranges_and_shapes: (4, b). For each logit, the lower limit and the width of its value's range, and the two
            shapes of the Beta prior over that range.
        variance_prior_scale: (1,). The scale of the variance's half-normal prior. It is empty if σ² is fixed.
        parameterisations: (4,). See `CoefficientLayout.parameterisations`.
        series: (1 + k, m). The standardised series, and then the orthonormalised regressors.
        prior_observations: (1 + k, k). The regression coefficients' normal priors, as pseudo-observations.
        prior_precisions: (k,). Ones, since the pseudo-observations have unit variance.
        prior_row_codes: (k,). Zeros, which say that every pseudo-observation counts.
        constant: (1,). The part of the log-density that does not depend on the position.
    """

    fixed_values: Vector
    sampled_indices: Integers
    ranges_and_shapes: Matrix
    variance_prior_scale: Vector
    parameterisations: Integers
    series: Matrix
    prior_observations: Matrix
    prior_precisions: Vector
    prior_row_codes: Integers
    constant: Vector


@Graph
def _default_graph(
    position: Vector, inputs: _DefaultInputs, orders: Integers, rows: RowPlan, method: int
) -> dict[str, Tensor]:
    """Build the graph of the log-density under the default priors, for a model without rates."""
    return _log_density(position, inputs, None, orders, rows, method)


@Graph
def _default_graph_with_rates(
    position: Vector,
    inputs: _DefaultInputs,
    n_rates: Integers,
    rate_inputs: RateInputs,
    orders: Integers,
    rows: RowPlan,
    method: int,
) -> dict[str, Tensor]:
    """Build the graph of the log-density under the default priors, for a model with `n_rates` (1,) rates."""
    return _log_density(position, inputs, (n_rates, rate_inputs), orders, rows, method)


def _log_density(
    position: Tensor,
    inputs: _DefaultInputs,
    rate_arguments: tuple[Tensor, RateInputs] | None,
    orders: Tensor,
    rows: RowPlan,
    method: int,
) -> dict[str, Tensor]:
    """Build the outputs of both graphs. `rate_arguments` holds the further arguments of the one with rates."""
    # `transformed_log_prior` is the log-prior of the ARMA coefficients, rates and variance, with their log-Jacobians.
    block_values, variance, z, transformed_log_prior, *_ = ops.from_position(
        position, inputs.fixed_values, inputs.sampled_indices, inputs.ranges_and_shapes, inputs.variance_prior_scale
    )
    series = inputs.series
    rate_outputs = {}
    if rate_arguments is not None:
        n_rates, rate_inputs = rate_arguments
        block_values, rates = ops.split_rates(block_values, n_rates)
        series, _ = ops.at_rates(series, rates, *rate_inputs)
        rate_outputs["rates"] = rates
    coefficients = ops.to_coefficients(block_values, orders, inputs.parameterisations)

    filtered = filter_graph.function(coefficients, series, orders, rows, method)
    errors = filtered["errors"]
    precisions = filtered["precisions"]

    beta_weights, beta_log_jacobian, *_ = ops.regression(
        errors, precisions, variance, z, inputs.prior_observations, rows.row_codes
    )
    loglik, _ = gaussian_total(ops.remainder(errors, beta_weights), precisions, variance, rows.row_codes)

    prior_residuals = ops.remainder(inputs.prior_observations, beta_weights)
    beta_log_prior, _ = gaussian_total(prior_residuals, inputs.prior_precisions, np.ones(1), inputs.prior_row_codes)

    (gradient,) = gradients([loglik, beta_log_prior, beta_log_jacobian, transformed_log_prior], [position])
    return {
        "value": loglik + beta_log_prior + beta_log_jacobian + transformed_log_prior + inputs.constant,
        "gradient": gradient,
        "position": position,
        "beta_weights": beta_weights,
        "coefficients": coefficients,
        "variance": variance,
        **rate_outputs,
    }


def _bind_default_graph(layout: CoefficientLayout, size: int) -> DensityPrograms:
    """Return the functions of a position, of length `size`, under the default priors."""
    priors = layout.priors
    specification = priors.specification
    design = priors.likelihood.design

    graph = _default_graph
    arguments: list[Any] = [_default_inputs(layout)]
    parameter_sizes = {"beta_weights": priors.likelihood.n_beta, "coefficients": layout.is_free.size, "variance": 1}
    if design.rate_inputs is not None:
        graph = _default_graph_with_rates
        arguments += [np.array([design.rates.size]), design.rate_inputs]
        parameter_sizes["rates"] = design.rates.size

    def bind(output_sizes: dict[str, int]) -> BoundProgram:
        return graph.bind(output_sizes, [(size,)], *arguments, orders=specification.orders, rows=design.rows)

    scalar_transforms: dict[str, Callable[[float], Any]] = {
        variable_name(name): _rate_logit for name in specification.free_rates
    }
    if priors.has_free_variance:
        scalar_transforms["variance"] = math.log
    return DensityPrograms(
        value_and_gradient=bind({"value": 1, "gradient": size, "position": size}),
        value=bind({"value": 1}),
        parameters=bind(parameter_sizes),
        scalar_transforms=scalar_transforms,
    )


def _rate_logit(rate: float) -> float:
    """Return a rate's entry in a position, under its default prior."""
    return float(logit((1 + rate) / 2))


def _default_inputs(layout: CoefficientLayout) -> _DefaultInputs:
    """Return the arrays that describe one series and its default priors to `_default_graph`."""
    priors = layout.priors
    design = priors.likelihood.design
    n_beta = priors.likelihood.n_beta

    # A partial autocorrelation ranges over (−1, 1), and has the Beta prior that makes its block uniform.
    n_pacf = layout.uses_pacf.sum()
    pacf_columns = np.vstack([np.full(n_pacf, -1.0), np.full(n_pacf, 2.0), layout.beta_shapes])

    # A boxed coefficient is uniform between its limits, which is Beta(1, 1).
    lower = layout.limits.lower[layout.is_boxed]
    upper = layout.limits.upper[layout.is_boxed]
    boxed_columns = np.vstack([lower, upper - lower, np.ones((2, lower.size))])

    # A rate is uniform over (−1, 1).
    specification = priors.specification
    free_rate_indices = layout.is_free.size + np.flatnonzero(specification.free[specification.rate_slice])
    rate_columns = np.tile([[-1.0], [2.0], [1.0], [1.0]], free_rate_indices.size)

    fixed_variance = specification.fixed_values.get("sigma2", 0.0) / priors.variance_unit
    log_beta_functions = betaln(*layout.beta_shapes).sum()
    constant = _log_prior_constant(priors) - log_beta_functions + design.log_jacobian(design.power)

    return _DefaultInputs(
        fixed_values=np.concatenate([layout.fixed_coefficients, design.rates, [fixed_variance]]),
        sampled_indices=np.concatenate(
            [np.flatnonzero(layout.uses_pacf), np.flatnonzero(layout.is_boxed), free_rate_indices]
        ),
        ranges_and_shapes=np.hstack([pacf_columns, boxed_columns, rate_columns]),
        variance_prior_scale=np.array([DEFAULT_PRIOR_SCALE] if priors.has_free_variance else []),
        parameterisations=layout.parameterisations,
        series=design.series,
        prior_observations=priors.default_beta_prior.pseudo_observations,
        prior_precisions=np.ones(n_beta),
        prior_row_codes=np.zeros(n_beta, np.int64),
        constant=np.array([constant]),
    )


def _log_prior_constant(priors: Priors) -> float:
    """Return the constants of the default log-priors of β and of the variance, which the graph's Ops leave out."""
    variance_part = _HALF_NORMAL_LOG_NORMALISER if priors.has_free_variance else 0.0
    return priors.default_beta_prior.log_normaliser + variance_part
