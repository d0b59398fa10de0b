"""A parameter as a PyMC variable, with a prior, a transform for the samplers, and a starting value.

PyMC's own way to set a start is `initval`, but `pm.do` and `pm.compute_log_likelihood` refuse a model that uses it. So
each variable is a `pm.CustomDist` that has its prior's density and draws, and whose support point is the start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform

from armacheck.models.likelihood import Tensor
from armacheck.posterior.priors import support


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior distribution, in a form that can be built again from other tensors, as `pm.CustomDist` needs.

    Attributes:
        family: Its name in the model's picture and printed form, such as "Normal".
        build: The function from its parameters, and an optional `size`, to the distribution.
        parameters: Those parameters, which may depend on other variables of the model.
    """

    family: str
    build: Callable[..., Tensor]
    parameters: tuple[Tensor, ...]

    @classmethod
    def of(cls, distribution: Tensor) -> "Prior":
        """Return a distribution whose parameters are constants, such as a user's `pm.Normal.dist(0, 1)`."""
        op = distribution.owner.op
        family = type(op).__name__.removesuffix("RV")
        # The parameters are listed only so that PyMC prints them.
        parameters = op.dist_params(distribution.owner) if getattr(op, "ndims_params", None) is not None else ()

        def build(*_parameters: Tensor, size: Tensor = None) -> Tensor:
            # Resizing also makes a copy with random numbers of its own, in case it is the prior of several parameters.
            return change_dist_size(distribution, () if rv_size_is_none(size) else size, expand=True)

        return cls(family, build, tuple(parameters))


def add_variable(
    name: str,
    prior: Prior,
    transform: Transform | None,
    start: Callable[..., Tensor],
    extra_inputs: tuple[Tensor, ...] = (),
    **kwargs: Any,
) -> Tensor:
    """Add a variable to the current model, and return it.

    Args:
        name: Its name.
        prior: Its prior.
        transform: The map to the scale on which samplers move, or None if that is its own scale.
        start: The function from the prior's parameters and the `extra_inputs` to the value at which samplers start.
        extra_inputs: Tensors that only the transform and the start use. PyMC shows them nothing but a variable's
            inputs, so these follow the prior's parameters there.
        **kwargs: The `shape` and `dims` of a vector.
    """
    n_parameters = len(prior.parameters)

    def draw(*inputs_and_size: Tensor) -> Tensor:
        *inputs, size = inputs_and_size
        return prior.build(*inputs[:n_parameters], size=size)

    def log_density(value: Tensor, *inputs: Tensor) -> Tensor:
        return pm.logp(prior.build(*inputs[:n_parameters]), value)

    inputs = [pt.as_tensor_variable(value) for value in (*prior.parameters, *extra_inputs)]
    return pm.CustomDist(
        name,
        *inputs,
        dist=draw,
        logp=log_density,
        support_point=lambda _variable, _size, *inputs: pt.as_tensor_variable(start(*inputs)),
        ndims_params=[value.ndim for value in inputs] if not kwargs else None,
        default_transform=transform,
        class_name=prior.family,
        **kwargs,
    )


def add_scalar(name: str, distribution: Tensor, estimate: float) -> Tensor:
    """Add a variable whose prior has constant parameters. It starts at `estimate`, if the prior allows that value."""
    lower, upper = map(float, support(distribution))
    start = np.float64(estimate) if lower < estimate < upper else support_point(distribution)

    transform = None
    if np.isfinite([lower, upper]).any():
        limits = [np.float64(limit) if np.isfinite(limit) else None for limit in (lower, upper)]
        transform = Interval(bounds_fn=lambda *_: limits)
    return add_variable(name, Prior.of(distribution), transform, lambda *_: pt.cast(start, distribution.dtype))


def add_fixed(name: str, value: float) -> Tensor:
    """Add a fixed parameter. It is a variable of the model, so that `pm.do` can give it another value."""
    return pm.Deterministic(name, pt.constant(value, dtype="float64"))


def inputs_of(node_inputs: tuple[Tensor, ...]) -> list[Tensor]:
    """Return the prior's parameters and the extra inputs of a variable, from all that PyMC passes to its transform."""
    _size, *inputs = node_inputs
    return [value for value in inputs if isinstance(value, pt.TensorVariable)]  # The rest are random generators.


class RelativeLog(Transform):  # type: ignore[misc]
    """The transform log(value / scale), for a positive variable whose prior has the single parameter `scale`.

    An estimated Box-Cox power changes the units of σ² and of its prior's scale alike, by orders of magnitude. Their
    ratio is nearly independent of the power, and so is much easier to sample.
    """

    name = "log"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the value on the sampler's scale."""
        (scale,) = inputs_of(inputs)
        return pt.log(value / scale)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the variable at this value on the sampler's scale."""
        (scale,) = inputs_of(inputs)
        return scale * pt.exp(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the log of the derivative of `backward`."""
        (scale,) = inputs_of(inputs)
        return pt.log(scale) + value
