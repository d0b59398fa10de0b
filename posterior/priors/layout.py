"""How the ARMA coefficients are sampled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from armacheck.models.kernels import COEFFICIENTS, CONSTRAINED, PARTIALS
from armacheck.models.process import move_roots_inside, to_partials
from armacheck.support.basics import ArrayOrTensor, Matrix, ModelError, Vector

from . import flat
from .distributions import Priors
from .names import PREFIX


@dataclass(frozen=True, eq=False)
class Layout:
    """A block goes through its partial autocorrelations, unless fixed entries or bounded priors cut across those.

    It is then sampled directly, in a box, and has no density beyond the region's boundary.
    """

    priors: Priors

    @cached_property
    def box(self) -> tuple[Vector, Vector, np.ndarray]:
        """The lower and upper limit of each coefficient, and the reading of each block."""
        specification = self.priors.specification
        free = specification.free[specification.coefficient_slice]
        widest = np.concatenate([flat.reach(size) for size in specification.orders[:4]])
        lower, upper = (ends[specification.coefficient_slice] for ends in self.priors.bounds)
        lower, upper, parameterisations = np.maximum(lower, -widest), np.minimum(upper, widest), np.full(4, PARTIALS)
        for number, (block, place) in enumerate(specification.blocks.items()):
            if (lower[place] >= upper[place]).any():
                raise ModelError(f"The prior for the {block} block allows no stationary and invertible values.")
            if not free[place].all() or (upper - lower < 2 * widest)[place].any():
                parameterisations[number] = CONSTRAINED if free[place].any() else COEFFICIENTS
        return lower, upper, parameterisations

    @cached_property
    def partial(self) -> np.ndarray:
        """Which coefficients go through partial autocorrelations."""
        return np.repeat(self.box[2] == PARTIALS, self.priors.specification.orders[:4])

    @cached_property
    def boxed(self) -> np.ndarray:
        specification = self.priors.specification
        return np.asarray(~self.partial & specification.free[specification.coefficient_slice])

    @cached_property
    def beta_shapes(self) -> Matrix:
        """(2, partials)."""
        specification = self.priors.specification
        sizes = zip(specification.blocks, specification.orders, strict=False)
        return np.hstack([flat.beta_shapes(block, size) for block, size in sizes])[:, self.partial]

    @property
    def held(self) -> Vector:
        """The fixed coefficients, with zeros for the free ones."""
        specification = self.priors.specification
        return np.array([specification.fixed_values.get(name, 0.0) for name in specification.coefficient_names])

    def to_variables(self, coefficients: Matrix) -> dict[str, Matrix]:
        """The values of the model's variables, for rows of all coefficients."""
        blocks = self.priors.specification.blocks.items()
        partials = np.hstack([to_partials(block, coefficients[:, place]) for block, place in blocks])
        return {"partials": (1 + partials[:, self.partial]) / 2, "boxed": coefficients[:, self.boxed]}

    def locate(self, coefficients: Vector, margin: float) -> dict[str, Vector]:
        """The sampler's values for these coefficients, kept `margin` (of each range) off the edges."""
        lower, upper, _ = self.box
        blocks = self.priors.specification.blocks.items()
        inside = [move_roots_inside(block, coefficients[place], 1 - margin) for block, place in blocks]
        partials = np.concatenate([to_partials(block, each) for (block, _), each in zip(blocks, inside, strict=True)])
        shares = {
            "partials": (1 + partials[self.partial]) / 2,
            "boxed": ((coefficients - lower) / (upper - lower))[self.boxed],
        }
        return {PREFIX + name: logit(share.clip(margin / 2, 1 - margin / 2)) for name, share in shares.items()}


def free_variables(priors: Priors, points: Matrix) -> dict[str, np.ndarray]:
    """The values of the model's free variables at points of the `Likelihood`."""
    weights, coefficients, variance, power = priors.likelihood.parts(points)
    blocks = {PREFIX + name: value for name, value in Layout(priors).to_variables(coefficients).items()}
    values = blocks | plain_variables(priors, weights, variance[:, 0], power[:, 0])
    return {name: value for name, value in values.items() if value.size}


def plain_variables(
    priors: Priors, weights: ArrayOrTensor, variance: ArrayOrTensor, power: ArrayOrTensor
) -> dict[str, ArrayOrTensor]:
    """The same for those that are not ARMA coefficients."""
    values = {"weights": weights} if priors.likelihood.n_beta else {}
    if "sigma2" in priors.given:
        values["sigma2"] = variance * priors.variance_unit
    elif "sigma2" not in priors.specification.fixed_values:
        values["variance"] = variance
    if priors.likelihood.has_power:
        values["lambda"] = power
    return {PREFIX + name: value for name, value in values.items()}
