"""The assembly of the users' PyMC model: a variable for each parameter, and the observed series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor
from armacheck.posterior.model import ModelData, ObservedSeries, StandardisedParameters, all_regressors, model_data
from armacheck.posterior.priors import (
    DEFAULT_PRIOR_SCALE,
    OBSERVED,
    OBSERVED_FAMILY,
    TIME,
    Priors,
    check_variable_names,
    time_labels,
    unused_name,
    variable_name,
)
from armacheck.support.basics import Vector
from armacheck.support.native import double_precision

from .coefficients import add_coefficients
from .regression import add_free_beta
from .simulation import SimulateSeries
from .variables import Prior, RelativeLog, add_fixed, add_scalar, add_variable

# An estimate on the boundary is infinite on the samplers' scale. So the start is 1 / nobs inside, but at most this far.
_MAX_START_MARGIN = 0.02

type Parameters = Mapping[str, Tensor]
"""Scalar tensors in the data's units, by the name of their parameter."""


@double_precision()
def named_model(priors: Priors, estimates: Vector) -> Any:
    """Return the `pm.Model` for a series and its priors.

    Args:
        priors: The priors, which also hold the model and its data.
        estimates: Every parameter's estimate in the data's units. Samplers and optimisers start there.

    Raises:
        ModelError: If every parameter is fixed, or two would have the same name in PyMC.
    """
    priors.check_any_free()
    check_variable_names(priors.specification.names)

    # With model=None this is a model of its own, even if the caller is inside another one's `with` block.
    with pm.Model(model=None) as model:
        parameters = _add_parameters(priors, estimates)
        _add_observations(priors, pt.stack([parameters[name] for name in priors.specification.names]))
    return model


def _add_parameters(priors: Priors, estimates: Vector) -> Parameters:
    """Add every parameter to the current model. A variable may depend only on those that were added before it."""
    specification = priors.specification
    starts = dict(zip(specification.names, estimates, strict=True))
    margin = min(_MAX_START_MARGIN, 1 / priors.likelihood.design.nobs)

    coefficients = add_coefficients(priors, estimates[specification.coefficient_slice], margin)
    parameters = {name: coefficients[index] for index, name in enumerate(specification.coefficient_names)}
    for name, value in specification.fixed:
        if name not in parameters:
            parameters[name] = add_fixed(variable_name(name), value)

    for name in specification.free_rates:
        inner_start = np.clip(starts[name], margin - 1, 1 - margin)
        parameters[name] = add_scalar(variable_name(name), priors.distribution(name), inner_start)
    if priors.likelihood.has_power:
        parameters["lambda"] = add_scalar("lambda", priors.distribution("lambda"), starts["lambda"])
    if priors.has_free_variance:
        parameters["sigma2"] = _add_sigma2(priors, parameters, starts)

    # The free regression coefficients do not exist yet, and their GLS estimate does not depend on them.
    placeholders = dict.fromkeys(priors.free_beta_names, np.float64(0.0))
    free_beta = add_free_beta(*_standardise(priors, parameters | placeholders))
    return parameters | dict(zip(priors.free_beta_names, free_beta, strict=True))


def _add_sigma2(priors: Priors, parameters: Parameters, starts: Mapping[str, float]) -> Tensor:
    """Add σ² to the current model. The `parameters` must hold the Box-Cox power, if that is estimated."""
    if "sigma2" in priors.given:
        return add_scalar("sigma2", priors.given["sigma2"], starts["sigma2"])

    scale = start_scale = np.float64(DEFAULT_PRIOR_SCALE * priors.variance_unit)
    if priors.likelihood.has_power:
        response = priors.likelihood.design.response
        scale = scale * response.unit(parameters["lambda"]) ** 2
        start_scale = start_scale * response.unit(starts["lambda"]) ** 2

    relative_start = starts["sigma2"] / start_scale
    prior = Prior("HalfNormal", pm.HalfNormal.dist, (scale,))
    return add_variable("sigma2", prior, RelativeLog(), lambda scale: relative_start * scale)


def _standardise(priors: Priors, parameters: Parameters) -> tuple[ObservedSeries, StandardisedParameters]:
    """Return the series and the parameters in the standardised units that the likelihood's graph takes."""
    design = priors.likelihood.design
    specification = priors.specification
    data = ModelData(*(pt.constant(array) for array in model_data(priors)))

    def stack(names: tuple[str, ...]) -> Tensor:
        return pt.stack([parameters[name] for name in names]) if names else pt.as_tensor(np.empty(0))

    power = parameters["lambda"] if priors.likelihood.has_power else np.float64(design.power)
    beta, sigma2 = design.response.from_data_units(stack(specification.beta_names), parameters["sigma2"], power)

    is_free = specification.free[: len(specification.beta_names)]
    changes = beta - design.beta_origin
    beta_weights = np.linalg.inv(design.beta_basis[is_free]) @ changes[np.flatnonzero(is_free)]
    if not is_free.all():
        # The fixed coefficients are a part of the data. If `pm.do` changes one, the data must change with it.
        fixed_changes = changes * ~is_free
        data = data._replace(least_squares_fit=data.least_squares_fit + fixed_changes @ all_regressors(design))
        if specification.rates:
            rate_changes = fixed_changes[_columns_with_rates(priors)] / design.scale
            data = data._replace(rate_loadings=data.rate_loadings[0].inc(-rate_changes))

    standardised = StandardisedParameters(
        beta_weights=beta_weights,
        coefficients=stack(specification.coefficient_names),
        variance=sigma2 / design.scale**2,
        power=pt.as_tensor(power),
        rates=stack(specification.rates),
    )
    return ObservedSeries(priors, data), standardised


def _columns_with_rates(priors: Priors) -> list[int]:
    """Return the indices of the regression coefficients whose regressors depend on a rate."""
    first_regressor = int(priors.specification.constant)
    rates = priors.likelihood.design.observations.estimated_rates
    return [first_regressor + column for rate in rates for column in range(rate.columns.start, rate.columns.stop)]


def _add_observations(priors: Priors, params: Tensor) -> None:
    """Add the observations that count in the likelihood, given the vector of all parameters in the data's units."""
    design = priors.likelihood.design
    names = priors.specification.names
    simulate_series = SimulateSeries(design)

    def pointwise_loglik(observations: Tensor, params: Tensor) -> Tensor:
        series, parameters = _standardise(priors, {name: params[index] for index, name in enumerate(names)})
        # The other rows are gaps, or the first values, which differencing and conditioning take as given.
        all_rows = series.data.series[design.likelihood_rows - design.span.start].set(observations)
        return series.pointwise_loglik(all_rows, parameters)

    def draw(params: Tensor, size: Tensor) -> Tensor:
        seeds = pt.random.integers(0, 2**62, size=size, rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
        return pt.vectorize(simulate_series, simulate_series.gufunc_signature)(params, seeds)

    time = unused_name(TIME, priors.specification)
    pm.modelcontext(None).add_coord(time, time_labels(design))
    pm.CustomDist(
        OBSERVED,
        params,
        dist=draw,
        logp=pointwise_loglik,
        signature="(m)->(n)",
        class_name=OBSERVED_FAMILY,
        observed=design.observations.values[design.likelihood_rows],
        dims=time,
    )
