"""The ARMA coefficients as random variables of a PyMC model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit

from ...models.basics import Matrix, ModelError, Vector
from ...models.kernels import COEFFICIENTS, CONFINED, PARTIALS
from ...models.likelihood import Tensor, ops
from ...models.process import pull_inside, to_partials
from . import flat
from .names import PREFIX
from .priors import Priors


@dataclass(frozen=True, eq=False)
class Layout:
    """How the ARMA coefficients are sampled.

    A block goes through its partial autocorrelations, unless fixed entries or bounded priors cut across
    those. It is then sampled directly, in a box, and has no density beyond the region's boundary.
    """

    priors: Priors

    @cached_property
    def box(self) -> tuple[Vector, Vector, np.ndarray]:
        """The lower and upper limit of each coefficient, and the reading of each block."""
        specification = self.priors.specification
        free = specification.free[specification.coefficients]
        widest = np.concatenate([flat.reach(size) for size in specification.orders[:4]])
        lower, upper = (ends[specification.coefficients] for ends in self.priors.bounds)
        lower, upper, readings = np.maximum(lower, -widest), np.minimum(upper, widest), np.full(4, PARTIALS)
        for number, (block, place) in enumerate(specification.blocks.items()):
            if (lower[place] >= upper[place]).any():
                raise ModelError(f"The prior for the {block} block allows no stationary and invertible values.")
            if not free[place].all() or (upper - lower < 2 * widest)[place].any():
                readings[number] = CONFINED if free[place].any() else COEFFICIENTS
        return lower, upper, readings

    @cached_property
    def partial(self) -> np.ndarray:
        """Which coefficients go through partial autocorrelations."""
        return np.repeat(self.box[2] == PARTIALS, self.priors.specification.orders[:4])

    @cached_property
    def boxed(self) -> np.ndarray:
        specification = self.priors.specification
        return np.asarray(~self.partial & specification.free[specification.coefficients])

    def to_variables(self, coefficients: Matrix) -> dict[str, Matrix]:
        """The values of the model's variables, for rows of all coefficients."""
        blocks = self.priors.specification.blocks.items()
        partials = np.hstack([to_partials(block, coefficients[:, place]) for block, place in blocks])
        return {"partials": (1 + partials[:, self.partial]) / 2, "boxed": coefficients[:, self.boxed]}

    def locate(self, coefficients: Vector, margin: float) -> dict[str, Vector]:
        """The sampler's values for these coefficients, kept `margin` (of each range) off the edges."""
        lower, upper, _ = self.box
        blocks = self.priors.specification.blocks.items()
        inside = [pull_inside(block, coefficients[place], 1 - margin) for block, place in blocks]
        partials = np.concatenate([to_partials(block, each) for (block, _), each in zip(blocks, inside, strict=True)])
        shares = {
            "partials": (1 + partials[self.partial]) / 2,
            "boxed": ((coefficients - lower) / (upper - lower))[self.boxed],
        }
        return {PREFIX + name: logit(share.clip(margin / 2, 1 - margin / 2)) for name, share in shares.items()}


def add_coefficients(layout: Layout) -> Tensor:
    """Add the variables, and users' priors as potentials. Returns all coefficients, fixed ones too."""
    specification = layout.priors.specification
    lower, upper, readings = layout.box
    values = pt.as_tensor(np.array([specification.held.get(name, 0.0) for name in specification.coefficient_names]))
    if layout.partial.any():
        sizes = zip(specification.blocks, specification.orders, strict=False)
        first, second = np.hstack([flat.beta_shapes(block, size) for block, size in sizes])[:, layout.partial]
        partials = 2 * pm.Beta(PREFIX + "partials", first, second) - 1
        values = partials if layout.partial.all() else values[np.flatnonzero(layout.partial)].set(partials)
    if layout.boxed.any():
        boxed = pm.Uniform(PREFIX + "boxed", lower[layout.boxed], upper[layout.boxed])
        values = values[np.flatnonzero(layout.boxed)].set(boxed)
    coefficients = ops.to_coefficients(values, specification.orders, readings)
    for block, place in specification.blocks.items():
        if layout.priors.touches(block):
            pm.Potential(f"{PREFIX}{block}_prior", layout.priors.on_coefficients(block, coefficients[place]))
    return coefficients
