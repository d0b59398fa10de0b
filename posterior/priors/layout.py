"""The parameterisation in which each block of ARMA coefficients ("ar", "ma", "sar", "sma") is sampled.

A block is normally sampled through its partial autocorrelations. Those range freely over (−1, 1), and every value
gives a stationary or invertible polynomial.

That fails if a coefficient is fixed or has a bounded prior, since a simple limit on a coefficient is not a simple limit
on the partial autocorrelations. The block's free coefficients are then *boxed*: each is sampled directly, between its
own lower and upper limit, and the density is zero in the part of that box that lies outside the region.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from armacheck.models.kernels import COEFFICIENTS, CONSTRAINED, PARTIALS
from armacheck.models.process import BLOCKS, move_roots_inside, to_pacf
from armacheck.support.basics import Integers, Mask, Matrix, ModelError, Vector

from . import flat
from .distributions import Priors

# Up to this order the region is an interval or a triangle, so each coefficient can be a PyMC variable of its own, with
# limits that depend on the one before it. Beyond it, the region has no such description.
MAX_SCALAR_ORDER = 2


class CoefficientLimits(NamedTuple):
    """The range of each ARMA coefficient that both its prior and the region allow.

    Attributes:
        lower: (all coefficients,). The lower limits, which are finite.
        upper: (all coefficients,). The upper limits, which are finite.
    """

    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class CoefficientLayout:
    """Which ARMA coefficients are sampled through partial autocorrelations, which are boxed, and which are fixed.

    Attributes:
        priors: The priors, which also hold the model.
    """

    priors: Priors

    @property
    def _block_orders(self) -> Integers:
        """The number of coefficients in each of the four blocks: p, q, P and Q."""
        return self.priors.specification.orders[: len(BLOCKS)]

    @property
    def is_free(self) -> Mask:
        """Whether each coefficient is estimated rather than fixed."""
        specification = self.priors.specification
        return specification.free[specification.coefficient_slice]

    @cached_property
    def _max_abs_coefficients(self) -> Vector:
        """The largest size that each coefficient can have in the stationary and invertible region."""
        return np.concatenate([flat.max_abs_coefficients(order) for order in self._block_orders])

    @cached_property
    def limits(self) -> CoefficientLimits:
        """The range of each coefficient. This raises `ModelError` if a prior lies wholly outside the region."""
        specification = self.priors.specification
        prior_lower, prior_upper = self.priors.bounds
        lower = np.maximum(prior_lower[specification.coefficient_slice], -self._max_abs_coefficients)
        upper = np.minimum(prior_upper[specification.coefficient_slice], self._max_abs_coefficients)

        for block, block_slice in specification.blocks.items():
            if (lower[block_slice] >= upper[block_slice]).any():
                raise ModelError(f"The prior for the {block} block allows no stationary and invertible values.")
        return CoefficientLimits(lower, upper)

    @cached_property
    def parameterisations(self) -> Integers:
        """For each of the four blocks, the code that tells `ops.to_coefficients` what the block's values are.

        PARTIALS means partial autocorrelations. CONSTRAINED means coefficients that must lie in the region, and is
        for a boxed block. COEFFICIENTS means coefficients that are taken as they are, and is for a wholly fixed block.
        """
        lower, upper = self.limits
        is_narrowed_by_prior = upper - lower < 2 * self._max_abs_coefficients

        codes = np.full(len(BLOCKS), PARTIALS)
        for index, block_slice in enumerate(self.priors.specification.blocks.values()):
            is_free = self.is_free[block_slice]
            if not is_free.all() or is_narrowed_by_prior[block_slice].any():
                codes[index] = CONSTRAINED if is_free.any() else COEFFICIENTS
        return codes

    @cached_property
    def uses_pacf(self) -> Mask:
        """Whether each coefficient belongs to a block that is sampled through its partial autocorrelations."""
        return np.repeat(self.parameterisations == PARTIALS, self._block_orders)

    @cached_property
    def is_boxed(self) -> Mask:
        """Whether each coefficient is free and is sampled directly, between its limits."""
        return np.asarray(~self.uses_pacf & self.is_free)

    @cached_property
    def beta_shapes(self) -> Matrix:
        """The two shapes of the Beta prior of each sampled partial autocorrelation, as an array (2, their number)."""
        blocks_and_orders = zip(self.priors.specification.blocks, self._block_orders, strict=True)
        shapes = np.hstack([flat.beta_shapes(block, order) for block, order in blocks_and_orders])
        return shapes[:, self.uses_pacf]

    @property
    def fixed_coefficients(self) -> Vector:
        """The vector of all coefficients, with the fixed ones at their values and zeros for the free ones."""
        specification = self.priors.specification
        return np.array([specification.fixed_values.get(name, 0.0) for name in specification.coefficient_names])

    @property
    def long_blocks(self) -> list[str]:
        """The blocks that users' PyMC models hold as a vector of partial autocorrelations; see `MAX_SCALAR_ORDER`."""
        is_long = (self.parameterisations == PARTIALS) & (self._block_orders > MAX_SCALAR_ORDER)
        return [block for block, chosen in zip(BLOCKS, is_long, strict=True) if chosen]

    def to_unconstrained(self, coefficients: Vector, margin: float) -> Vector:
        """Convert all coefficients to the sampler's scale: the partial autocorrelations' logits, then the boxed ones'.

        Each logit is that of a value's relative place in its range. A value on a boundary would have an infinite
        logit, so inverse roots are first kept `margin` inside the unit circle, and values are kept `margin` / 2 of
        their range away from each end.
        """
        block_pacfs = []
        for block, block_slice in self.priors.specification.blocks.items():
            inside_region = move_roots_inside(block, coefficients[block_slice], 1 - margin)
            block_pacfs.append(to_pacf(block, inside_region))
        pacf_fractions = (1 + np.concatenate(block_pacfs)[self.uses_pacf]) / 2

        lower, upper = self.limits
        boxed_fractions = ((coefficients - lower) / (upper - lower))[self.is_boxed]

        fractions = np.concatenate([pacf_fractions, boxed_fractions])
        return np.asarray(logit(fractions.clip(margin / 2, 1 - margin / 2)))
