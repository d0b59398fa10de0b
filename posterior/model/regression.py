"""The free regression coefficients β as one random variable of the PyMC model.

The variable holds the beta weights w, which are the coefficients of the orthonormalised regressors:
β = origin + basis @ w. Its density is the product of the priors of the entries of β, times the Jacobian det(basis).
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, ops
from armacheck.posterior.priors import PREFIX, Priors, draw_from, support

from .data import ModelData
from .transforms import REGRESSION_SIGNATURE, NonCentredTransform, RegressionInputs


def add_beta_weights(priors: Priors, data: ModelData, errors: Tensor, precisions: Tensor, variance: Tensor) -> Tensor:
    """Add the beta weights to the current model, and return them.

    Their prior does not depend on the last three arguments. Those are the variable's parameters only so that its
    transform can see them.

    Args:
        priors: The priors.
        data: The tensors that stand for the model's data.
        errors: (1 + k, m). The one-step prediction errors of the standardised series and of its k regressors.
        precisions: (m,). The innovation variance divided by the variance of each one-step error.
        variance: (1,). The innovation variance of the standardised series.
    """
    n_beta = priors.likelihood.n_beta
    user_priors = {}
    supports = {}
    for index, name in enumerate(priors.free_beta_names):
        if name in priors.given:
            user_priors[index] = priors.given[name]
            lower, upper = support(priors.given[name])
            supports[index] = (float(lower), float(upper))
    transform = NonCentredTransform(supports)

    def log_density(beta_weights: Tensor, *_: Tensor) -> Tensor:
        """Return the prior's log-density of the beta weights."""
        residuals = ops.remainder(data.default_prior_observations, beta_weights)
        default_part = data.beta_log_normaliser[0] - 0.5 * (residuals**2).sum()
        user_part = sum(pm.logp(prior, _to_beta(data, beta_weights)[index]) for index, prior in user_priors.items())
        return default_part + user_part

    def simulate(*_: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        """Draw beta weights from the prior."""
        batch_shape = size or ()
        beta = rng.normal(priors.beta_defaults.means, priors.beta_defaults.sds, size=(*batch_shape, n_beta))
        for index, prior in user_priors.items():
            beta[..., index] = draw_from(prior, beta.size // n_beta, rng).reshape(batch_shape)

        origin, basis = priors.beta_map
        return np.asarray((beta - origin) @ np.linalg.inv(basis).T)

    def initial_value(_variable: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        """Return the value at which PyMC starts: the GLS estimate, moved inside any bounds."""
        return transform.backward(pt.zeros(n_beta), None, size, *parameters)

    regression_inputs = RegressionInputs(
        errors=errors,
        precisions=precisions,
        variance=variance,
        row_codes=data.row_codes,
        prior_observations=data.approximate_prior_observations,
        beta_origin=data.beta_origin,
        beta_basis=data.beta_basis,
        inverse_beta_basis=data.inverse_beta_basis,
        bound_widths=data.bound_widths,
    )
    return pm.CustomDist(
        PREFIX + "weights",
        *regression_inputs,
        signature=REGRESSION_SIGNATURE,
        logp=log_density,
        random=simulate,
        support_point=initial_value,
        default_transform=transform,
    )


def _to_beta(data: ModelData, beta_weights: Tensor) -> Tensor:
    """Return the free regression coefficients, on the prior's scale, at these beta weights."""
    return data.beta_origin + (data.beta_basis * beta_weights).sum(axis=1)
