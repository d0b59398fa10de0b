"""The ARMA coefficients as random variables of a PyMC model."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor, ops
from armacheck.models.process import BLOCKS
from armacheck.posterior.priors import PREFIX, Layout, Priors


def add_coefficients(layout: Layout, data: Any) -> Tensor:
    """Add the variables, and users' priors as potentials. Returns all coefficients, fixed ones too.

    `data` is the model's `Data`.
    """
    values = data.held
    if layout.partial.any():
        partials = 2 * pm.Beta(PREFIX + "partials", data.first_shapes, data.second_shapes) - 1
        values = (
            values[data.partial_places].set(partials)
            if layout.priors.specification.fixed or layout.boxed.any()
            else partials
        )
    if layout.boxed.any():
        values = values[data.boxed_places].set(pm.Uniform(PREFIX + "boxed", data.lower, data.upper))
    coefficients = ops.to_coefficients(values, data.orders, data.parameterisations)
    for number, block in enumerate(BLOCKS):
        if layout.priors.touches(block):
            place = slice(data.orders[:number].sum(), data.orders[: number + 1].sum())
            density = on_coefficients(layout.priors, block, coefficients[place], data.free[place])
            pm.Potential(f"{PREFIX}{block}_prior", density)
    return coefficients


def on_coefficients(priors: Priors, block: str, values: Tensor, free: Tensor) -> Tensor:
    """The log-density that users' priors add, for a block's coefficients along the last axis."""
    total, specification = pt.zeros(values.shape[:-1]), priors.specification
    if block in priors.given:
        terms = pm.logp(priors.given[block], values)
        total += pt.switch(free, terms, 0.0).sum(axis=-1) if terms.ndim == values.ndim else terms
    for lag, name in enumerate(specification.coefficient_names[specification.blocks[block]]):
        if name in priors.given:
            total += pm.logp(priors.given[name], values[..., lag])
    return total
