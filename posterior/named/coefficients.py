"""The ARMA coefficients of the users' PyMC model.

The variables make each block uniform over its stationary or invertible region (see `priors/flat.py`), in one of three
ways. With r the partial autocorrelations:

- One or two coefficients are variables themselves. The last one equals the last r. Given a second coefficient, the
  first is uniform over the width that the region's triangle has there.
- More coefficients are deterministic functions of the vector r.
- In a boxed block (see `priors/layout.py`) each is uniform between its limits, and a potential rules out the rest.

A user's prior is multiplied in as a potential too, which gives that prior truncated to the region, up to a constant.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from scipy.special import expit

from armacheck.models.kernels import CONSTRAINED, PARTIALS
from armacheck.models.likelihood import Tensor, ops
from armacheck.models.process import BLOCKS, sign
from armacheck.posterior.model import user_log_prior
from armacheck.posterior.priors import CoefficientLayout, Priors, beta_shapes, pacf_names, unused_name
from armacheck.support.basics import Vector

from .variables import Prior, add_fixed, add_variable, inputs_of

_ONE = np.float64(1.0)


def add_coefficients(priors: Priors, estimates: Vector, margin: float) -> Tensor:
    """Add the ARMA coefficients to the current model, and return them all as one vector.

    Args:
        priors: The priors.
        estimates: All ARMA coefficients, at which the variables start.
        margin: How far inside the region they start, at the least.
    """
    layout = CoefficientLayout(priors)
    specification = priors.specification

    # Each start is a fraction of the way through the range of a partial autocorrelation or of a boxed coefficient.
    sampled_indices = np.concatenate([np.flatnonzero(layout.uses_pacf), np.flatnonzero(layout.is_boxed)])
    start_fractions = np.zeros(estimates.size)
    start_fractions[sampled_indices] = expit(layout.to_unconstrained(estimates, margin))

    coefficients: list[Tensor] = []
    for block, parameterisation in zip(BLOCKS, layout.parameterisations, strict=True):
        block_slice = specification.blocks[block]
        names = specification.coefficient_names[block_slice]
        if not names:
            continue

        if block in layout.long_blocks:
            block_coefficients = _add_long_block(priors, block, start_fractions[block_slice])
        elif parameterisation == PARTIALS:
            block_coefficients = _add_short_block(block, names, start_fractions[block_slice])
        else:
            block_coefficients = _add_boxed_block(layout, block, start_fractions)

        if parameterisation == CONSTRAINED or priors.has_prior_in_block(block):
            _add_block_potential(layout, block, pt.stack(block_coefficients))
        coefficients += block_coefficients
    return pt.stack(coefficients) if coefficients else pt.as_tensor(np.empty(0))


def _add_uniform(name: str, lower: Tensor, upper: Tensor, start_fraction: float) -> Tensor:
    """Add a variable that is uniform between two limits, and starts at this fraction of the way between them."""
    prior = Prior("Uniform", pm.Uniform.dist, (lower, upper))
    transform = Interval(bounds_fn=lambda *inputs: inputs_of(inputs))
    return add_variable(name, prior, transform, lambda lower, upper: lower + start_fraction * (upper - lower))


def _scaled_beta(first_shapes: Tensor, second_shapes: Tensor, size: Tensor = None) -> Tensor:
    """Return the Beta distribution, stretched to the interval (−1, 1)."""
    return 2 * pm.Beta.dist(first_shapes, second_shapes, size=size) - 1


def _add_partials(name: str, first_shapes: Vector, second_shapes: Vector, fractions: Vector, **kwargs: Any) -> Tensor:
    """Add one or more partial autocorrelations r, for which (1 + r) / 2 is Beta and starts at `fractions`."""
    prior = Prior("ScaledBeta", _scaled_beta, (first_shapes, second_shapes))
    return add_variable(name, prior, Interval(-_ONE, _ONE), lambda *_: 2 * fractions - 1, **kwargs)


def _add_short_block(block: str, names: tuple[str, ...], start_fractions: Vector) -> list[Tensor]:
    """Add a block of one or two free coefficients, each as a variable."""
    if len(names) == 1:
        return [_add_uniform(names[0], -_ONE, _ONE, start_fractions[0])]

    first_shapes, second_shapes = beta_shapes(block, 2)
    second = _add_partials(names[1], first_shapes[1], second_shapes[1], start_fractions[1])
    half_width = 1 + sign(block) * second
    first = _add_uniform(names[0], -half_width, half_width, start_fractions[0])
    return [first, second]


def _add_long_block(priors: Priors, block: str, start_fractions: Vector) -> list[Tensor]:
    """Add a block's partial autocorrelations as one variable, and each coefficient as a deterministic one."""
    specification = priors.specification
    order = start_fractions.size
    name, lag_dimension = pacf_names(block, specification)

    pm.modelcontext(None).add_coord(lag_dimension, np.arange(1, order + 1))
    pacf = _add_partials(name, *beta_shapes(block, order), start_fractions, shape=order, dims=lag_dimension)

    coefficients = _convert_block(block, pacf, order, PARTIALS)
    names = specification.coefficient_names[specification.blocks[block]]
    return [pm.Deterministic(name, coefficients[index]) for index, name in enumerate(names)]


def _add_boxed_block(layout: CoefficientLayout, block: str, start_fractions: Vector) -> list[Tensor]:
    """Add a block in which some coefficient is fixed or has a bounded prior. `start_fractions` covers all blocks."""
    specification = layout.priors.specification
    block_slice = specification.blocks[block]
    lower, upper = layout.limits

    coefficients = []
    for index in range(block_slice.start, block_slice.stop):
        name = specification.coefficient_names[index]
        if layout.is_free[index]:
            coefficients.append(_add_uniform(name, lower[index], upper[index], start_fractions[index]))
        else:
            coefficients.append(add_fixed(name, specification.fixed_values[name]))
    return coefficients


def _add_block_potential(layout: CoefficientLayout, block: str, coefficients: Tensor) -> None:
    """Add the potential that holds the user's priors in a block, and keeps a boxed block inside the region."""
    priors = layout.priors
    is_free = layout.is_free[priors.specification.blocks[block]]
    log_prior = user_log_prior(priors, block, coefficients, is_free)

    if layout.parameterisations[BLOCKS.index(block)] == CONSTRAINED:
        is_outside = pt.isnan(_convert_block(block, coefficients, is_free.size, CONSTRAINED)[0])
        log_prior += pt.switch(is_outside, -np.inf, 0.0)
    pm.Potential(unused_name(f"{block}_prior", priors.specification), log_prior)


def _convert_block(block: str, values: Tensor, order: int, parameterisation: int) -> Tensor:
    """Apply `ops.to_coefficients` to the values of a model that has only this block."""
    orders = [order if name == block else 0 for name in BLOCKS]
    period = 1  # It plays no part in the conversion.
    return ops.to_coefficients(values, np.array([*orders, period]), np.full(len(BLOCKS), parameterisation))
