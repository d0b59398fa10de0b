"""The PyMC model of a regression with ARIMA errors.

The model's free variables are in standardised units: the least-squares fit is subtracted from the differenced series,
and the result is divided by the residual standard deviation. There the regression coefficients are replaced by the
*beta weights*, which are the coefficients of the orthonormalised regressors. The parameters that users see, such as
"mean", "ar1" and "sigma2", are deterministic functions of the free variables.

The likelihood is built from the same PyTensor Ops as the one that maximum likelihood uses.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.signal import convolve1d

from armacheck.models.data import Response
from armacheck.models.likelihood import RateInputs, RowPlan, Tensor, choose_filter, filter_errors, gaussian_total, ops
from armacheck.models.prediction import in_sample_predictor
from armacheck.posterior.priors import (
    COEFFICIENTS_NAME,
    DEFAULT_PRIOR_SCALE,
    OBSERVED,
    POINT,
    PREFIX,
    Priors,
    variable_name,
)
from armacheck.support.basics import ModelError
from armacheck.support.native import double_precision

from .coefficients import add_coefficients
from .data import ModelData, add_model_data
from .regression import add_beta_weights


class _StandardisedParameters(NamedTuple):
    """All the model's parameters as tensors, in standardised units.

    Attributes:
        beta_weights: (k,). The coefficients of the orthonormalised regressors.
        coefficients: (c,). All ARMA coefficients, free and fixed.
        variance: A scalar. The innovation variance.
        power: A scalar. The Box-Cox power, which is ignored if there is no transform.
        rates: (r,). All rates, free and fixed.
    """

    beta_weights: Tensor
    coefficients: Tensor
    variance: Tensor
    power: Tensor
    rates: Tensor


@double_precision()
def build_model(priors: Priors) -> Any:
    """Return the `pm.Model` for a series and its priors. Raise `ModelError` if every parameter is fixed."""
    if not priors.specification.free_names:
        raise ModelError("Every parameter is fixed, so there is nothing to sample.")

    # With model=None this is a model of its own, even if the caller is inside another one's `with` block.
    with pm.Model(model=None, check_bounds=False) as model:
        series = _ObservedSeries(priors, add_model_data(priors))
        parameters = _add_free_variables(series)
        reported_params = _add_reported_parameters(series, parameters)
        pm.CustomDist(
            OBSERVED,
            *parameters,
            reported_params,
            series.data.series,  # As a parameter, it tells PyMC the length of a draw.
            logp=series.log_density,
            random=series.simulate,
            signature="(k),(c),(),(),(r),(m),(n)->(n)",
            observed=series.data.series,
        )
    return model


@dataclass(frozen=True, eq=False)
class _ObservedSeries:
    """The distribution of the observed series, given the parameters.

    Attributes:
        priors: The priors, which also hold the model's structure.
        data: The tensors that stand for the model's data.
    """

    priors: Priors
    data: ModelData

    def response(self, series: Tensor) -> Response:
        """Return the series with its Box-Cox transform, if the model has one."""
        return Response(self.priors.specification, series, self.data.log_unit)

    def one_step_errors(
        self, series: Tensor, coefficients: Tensor, power: Tensor, rates: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Transform, difference and standardise the series, and run the ARMA filter over it and the regressors.

        Returns:
            The one-step prediction errors (1 + k, m) of the series and of each regressor, and their precisions (m,)
            relative to the innovation variance.
        """
        data = self.data
        likelihood = self.priors.likelihood
        specification = self.priors.specification

        differenced = self.response(series).at(power)
        if specification.difference_lags:
            differenced = convolve1d(differenced, data.differencing_polynomial, mode="valid")
        standardised = ((differenced - data.least_squares_fit) / data.scale)[None, :]
        if likelihood.n_beta:
            standardised = pt.concatenate([standardised, data.regressors])
        if specification.rates:
            rate_inputs = RateInputs(
                data.rate_inputs, data.earlier_inputs, data.rate_indices, data.rate_baseline, data.rate_loadings
            )
            standardised, _ = ops.at_rates(standardised, rates, *rate_inputs)

        ar_polynomial, ma_polynomial = ops.to_polynomials(coefficients, data.orders)
        rows = RowPlan(data.is_exact, data.row_codes, data.gap_patterns)
        filter_method = choose_filter(specification.orders, likelihood.design.rows)
        return filter_errors(standardised, ar_polynomial, ma_polynomial, rows, filter_method)

    def log_density(
        self,
        series: Tensor,
        beta_weights: Tensor,
        coefficients: Tensor,
        variance: Tensor,
        power: Tensor,
        rates: Tensor,
        *_: Tensor,
    ) -> Tensor:
        """Return the log-likelihood of the series in the data's units, from the `_StandardisedParameters`."""
        data = self.data
        errors, precisions = self.one_step_errors(series, coefficients, power, rates)
        if self.priors.likelihood.n_beta:
            # The filter is linear, so the regression can be subtracted after filtering.
            errors = ops.remainder(errors, beta_weights)
        loglik, _variance = gaussian_total(errors, precisions, variance[None], data.row_codes)

        if self.priors.specification.boxcox is not None:
            n_lost_to_differencing = data.differencing_polynomial.size - 1
            boxcox_log_jacobians = self.response(series).log_jacobians(power)[n_lost_to_differencing:]
            in_likelihood = pt.eq(data.row_codes, 0)
            loglik += (boxcox_log_jacobians * in_likelihood).sum()
        return loglik[0] + data.log_jacobian[0]

    def simulate(self, *inputs: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        """Draw new series, for PyMC's prior and posterior predictive functions."""
        *_standardised, reported_params, _series = inputs
        design = self.priors.likelihood.design

        params = reported_params.reshape(-1, len(design.specification.names))
        paths = in_sample_predictor(design).replicate(params, rng)[:, design.span]
        batch_shape = size or ()
        return np.reshape(paths, (*batch_shape, -1))


def _add_free_variables(series: _ObservedSeries) -> _StandardisedParameters:
    """Add the free variables and their priors to the current model.

    The order in which they are added is also their order in the sampler's position.
    """
    priors = series.priors
    data = series.data

    coefficients = add_coefficients(priors, data)
    coefficients.name = COEFFICIENTS_NAME
    rates = _add_rates(priors, data)
    variance = _add_variance(priors, data)
    power = _add_scalar_variable(priors, "lambda") if priors.likelihood.has_power else data.fixed_power[0]

    if priors.likelihood.n_beta:
        errors, precisions = series.one_step_errors(data.series, coefficients, power, rates)
        beta_weights = add_beta_weights(priors, data, errors, precisions, variance[None])
    else:
        beta_weights = pt.as_tensor(np.empty(0))

    pm.Deterministic(POINT, pt.concatenate([beta_weights, coefficients, variance[None], rates, power[None]]))
    return _StandardisedParameters(beta_weights, coefficients, variance, power, rates)


def _add_rates(priors: Priors, data: ModelData) -> Tensor:
    """Add a variable for each free rate to the current model. Return the vector of all the rates."""
    specification = priors.specification
    rates = [
        _add_scalar_variable(priors, name) if name in specification.free_rates else data.fixed_rates[index]
        for index, name in enumerate(specification.rates)
    ]
    return pt.stack(rates).astype("float64") if rates else data.fixed_rates


def _add_variance(priors: Priors, data: ModelData) -> Tensor:
    """Add the variable for σ² to the current model, unless it is fixed. Return σ² in standardised units."""
    if not priors.has_free_variance:
        return data.fixed_variance[0]
    if "sigma2" in priors.given:
        return _add_scalar_variable(priors, "sigma2") / data.variance_unit[0]
    return pm.HalfNormal(PREFIX + "variance", sigma=np.float64(DEFAULT_PRIOR_SCALE))


def _add_scalar_variable(priors: Priors, name: str) -> Tensor:
    """Add a variable to the current model that has the prior of the parameter `name`, and return it."""
    # Registering a distribution renames it, so the user's own object is copied first.
    distribution = priors.distribution(name).owner.clone().default_output()
    return pm.modelcontext(None).register_rv(distribution, PREFIX + variable_name(name))


def _add_reported_parameters(series: _ObservedSeries, parameters: _StandardisedParameters) -> Tensor:
    """Add each parameter, in the data's units, as a deterministic variable. Return them all as one vector."""
    data = series.data

    # A design whose arrays are tensors converts the units symbolically, by the code that converts a fit's.
    symbolic_fields: dict[str, Any] = {
        "response": series.response(data.series),
        "beta_origin": data.design_origin,
        "beta_basis": data.design_basis,
        "scale": data.scale,
    }
    design = replace(series.priors.likelihood.design, **symbolic_fields)
    values = design.to_params(
        parameters.beta_weights,
        parameters.coefficients,
        parameters.variance[None],
        parameters.power[None],
        parameters.rates,
    )

    names = series.priors.specification.names
    return pt.stack([pm.Deterministic(variable_name(name), values[index]) for index, name in enumerate(names)])
