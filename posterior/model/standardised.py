"""The PyMC model on which our own samplers run, when the priors are the user's or the Box-Cox power is estimated.

Its free variables are vectors in standardised units (see `series.py`), and the series and the orders are its data. So
once it is compiled, it serves other series and other orders too. Users never see it: `named.py` builds theirs.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor
from armacheck.posterior.priors import (
    COEFFICIENTS_NAME,
    DEFAULT_PRIOR_SCALE,
    LOGLIK,
    POINT,
    PREFIX,
    Priors,
    variable_name,
)
from armacheck.support.native import double_precision

from .coefficients import add_coefficients
from .data import ModelData, add_model_data
from .regression import add_beta_weights
from .series import ObservedSeries, StandardisedParameters


@double_precision()
def standardised_model(priors: Priors) -> Any:
    """Return the `pm.Model` for a series and its priors. Raise `ModelError` if every parameter is fixed."""
    priors.check_any_free()

    # With model=None this is a model of its own, even if the caller is inside another one's `with` block.
    with pm.Model(model=None, check_bounds=False) as model:
        series = ObservedSeries(priors, add_model_data(priors))
        parameters = _add_free_variables(series)
        pm.Potential(LOGLIK, series.loglik(series.data.series, parameters))
    return model


def _add_free_variables(series: ObservedSeries) -> StandardisedParameters:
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
        errors, precisions = series.filtered(data.series, coefficients, power, rates)
        beta_weights = add_beta_weights(priors, data, errors, precisions, variance[None])
    else:
        beta_weights = pt.as_tensor(np.empty(0))

    pm.Deterministic(POINT, pt.concatenate([beta_weights, coefficients, variance[None], rates, power[None]]))
    return StandardisedParameters(beta_weights, coefficients, variance, power, rates)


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
