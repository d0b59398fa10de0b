"""Priors that keep AR coefficients stationary and MA coefficients invertible, in your own PyMC models."""

from typing import Any, Literal

import pymc as pm
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor
from armacheck.models.process import sign
from armacheck.posterior.priors import beta_shapes
from armacheck.support.basics import check_choice, check_count

Part = Literal["ar", "ma"]

# The largest order that `flat_coefficients` accepts.
MAX_ORDER = 100


def from_partials(partials: Tensor, part: Part = "ar") -> Tensor:
    """Convert partial autocorrelations to stationary AR coefficients or invertible MA coefficients.

    Any prior on the partial autocorrelations, a hierarchical one included, thus stays inside the region. The conversion
    is the Durbin-Levinson recursion. With rₖ the partial autocorrelation at lag k, it is

        φₖ,ₖ = rₖ,   and φₖ,ⱼ = φₖ₋₁,ⱼ − rₖ φₖ₋₁,ₖ₋ⱼ for j < k.

    For MA coefficients the minus sign is a plus.

    Args:
        partials: A tensor or an array of values between −1 and 1, with the lags along its last axis.
        part: "ar" for the coefficients of φ(L) = 1 − ar1 L − …, or "ma" for those of θ(L) = 1 + ma1 L + ….

    Returns:
        A tensor of coefficients, with the shape of `partials`. A single number gives a vector of one.

    Raises:
        ModelError: If `part` is neither "ar" nor "ma".
    """
    check_choice(part, "part", ("ar", "ma"))
    partials = pt.atleast_1d(pt.as_tensor_variable(partials))
    # The loop is unrolled, so the order must be a number. It is evaluated if the tensor's type does not state it.
    order = partials.type.shape[-1] or int(partials.shape[-1].eval(mode="FAST_COMPILE"))

    coefficients = partials[..., :1]
    for index in range(1, order):
        next_partial = partials[..., index : index + 1]
        updated = coefficients + sign(part) * next_partial * coefficients[..., ::-1]
        coefficients = pt.concatenate([updated, next_partial], axis=-1)
    return coefficients


def flat_coefficients(name: str, order: int, part: Part = "ar", *, shape: Any = None, dims: Any = None) -> Tensor:
    """Add coefficients to the current PyMC model that are uniform over the stationary or invertible region.

    This is the prior that `ARIMA.sample` uses by default. It gives the partial autocorrelations rₖ the independent
    Beta distributions of Jones (1987). The model's free variable holds (1 + rₖ) / 2, and is named `name` + "_partials".

    Args:
        name: The name of the coefficients in the model.
        order: The number of coefficients, from 1 to 100.
        part: "ar" for stationary AR coefficients, or "ma" for invertible MA coefficients.
        shape: The shape of the result, for several series. Its last axis must have the length `order`.
        dims: The names of the result's dimensions, of which the last is that of the lags.

    Returns:
        The coefficients, as a `pm.Deterministic` with the lags along its last axis.

    Raises:
        ModelError: If `part` is neither "ar" nor "ma", or `order` is out of range.
    """
    check_choice(part, "part", ("ar", "ma"))
    first_shapes, second_shapes = beta_shapes(part, check_count(order, "order", most=MAX_ORDER))
    partials = 2 * pm.Beta(f"{name}_partials", first_shapes, second_shapes, shape=shape, dims=dims) - 1

    # State the order in the tensor's type, where `from_partials` looks for it.
    batch_lengths = [None] * (partials.ndim - 1)
    partials = pt.specify_shape(partials, (*batch_lengths, order))
    return pm.Deterministic(name, from_partials(partials, part), dims=dims)
