"""The ARMA coefficients as random variables of the PyMC model.

The random variables make the coefficients uniform over the stationary and invertible region. A user's prior is then
multiplied in as a `pm.Potential`, which gives that prior truncated to the region, up to a constant.
"""

import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, ops
from armacheck.models.process import BLOCKS
from armacheck.posterior.priors import PREFIX, CoefficientLayout, Priors

from .data import ModelData


def add_coefficients(priors: Priors, data: ModelData) -> Tensor:
    """Add the ARMA coefficients and their priors to the current model. Return all coefficients, the fixed ones too."""
    sampled_values = _add_uniform_variables(priors, data)
    coefficients = ops.to_coefficients(sampled_values, data.orders, data.parameterisations)

    for index, block in enumerate(BLOCKS):
        if priors.has_prior_in_block(block):
            # The orders are data, so the block's place in the vector is symbolic.
            block_slice = slice(data.orders[:index].sum(), data.orders[: index + 1].sum())
            log_prior = user_log_prior(priors, block, coefficients[block_slice], data.is_free[block_slice])
            pm.Potential(f"{PREFIX}{block}_prior", log_prior)
    return coefficients


def _add_uniform_variables(priors: Priors, data: ModelData) -> Tensor:
    """Add the random variables that make the coefficients uniform, and return a value for each coefficient.

    The value is a partial autocorrelation in a block that is sampled through those, and else the coefficient itself.
    """
    layout = CoefficientLayout(priors)
    values: Tensor = data.fixed_coefficients

    if layout.uses_pacf.any():
        pacf = 2 * pm.Beta(PREFIX + "partials", data.first_shapes, data.second_shapes) - 1
        may_have_other_values = priors.specification.fixed or layout.is_boxed.any()
        values = values[data.pacf_indices].set(pacf) if may_have_other_values else pacf

    if layout.is_boxed.any():
        boxed = pm.Uniform(PREFIX + "boxed", data.boxed_lower, data.boxed_upper)
        values = values[data.boxed_indices].set(boxed)
    return values


def user_log_prior(priors: Priors, block: str, coefficients: Tensor, is_free: Tensor) -> Tensor:
    """Return the log-density of one block's coefficients under the user's priors, before truncation to the region.

    Args:
        priors: The priors.
        block: "ar", "ma", "sar" or "sma".
        coefficients: (..., order). The block's coefficients.
        is_free: (order,). Whether each coefficient is free. An elementwise prior on the block skips the fixed ones.

    Returns:
        A tensor (...), which is zero if the user gave no prior in this block.
    """
    specification = priors.specification
    total = pt.zeros(coefficients.shape[:-1])

    if block in priors.given:
        log_density = pm.logp(priors.given[block], coefficients)
        is_elementwise = log_density.ndim == coefficients.ndim
        if is_elementwise:
            log_density = pt.switch(is_free, log_density, 0.0).sum(axis=-1)
        total += log_density

    for index, name in enumerate(specification.coefficient_names[specification.blocks[block]]):
        if name in priors.given:
            total += pm.logp(priors.given[name], coefficients[..., index])
    return total
