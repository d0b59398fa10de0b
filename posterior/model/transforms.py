"""Changes of variable that give the sampler an easy geometry. None of them changes the posterior."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from armacheck.models.likelihood import Tensor, ops


class Conditions(NamedTuple):
    """What the weights' conditional law depends on. The first five are as `ops.regression` takes them."""

    errors: Tensor
    precisions: Tensor
    variance: Tensor
    kinds: Tensor
    prior_columns: Tensor
    origin: Tensor
    basis: Tensor
    inverse_basis: Tensor
    softness: Tensor

    def regression(self, departures: Tensor) -> Tensor:
        return ops.regression(self.errors, self.precisions, self.variance, departures, self.prior_columns, self.kinds)


@dataclass(frozen=True)
class SoftBounds:
    """A smooth map from the line into (lower, upper): the identity, but within a few `width`s of a bound."""

    lower: float
    upper: float
    width: Tensor

    def apply(self, value: Tensor) -> Tensor:
        below = pt.softplus((self.lower - value) / self.width) if np.isfinite(self.lower) else 0.0
        above = pt.softplus((value - self.upper) / self.width) if np.isfinite(self.upper) else 0.0
        # Far beyond a bound, rounding alone could otherwise step over it.
        margin = 1e-9 * self.width
        return pt.clip(value + self.width * (below - above), self.lower + margin, self.upper - margin)

    def log_slope(self, value: Tensor) -> Tensor:
        excesses = [self.lower - value] * bool(np.isfinite(self.lower)) + [value - self.upper] * bool(
            np.isfinite(self.upper)
        )
        total = -sum(pt.softplus(excess / self.width) for excess in excesses)
        return total + (pt.log1mexp((self.lower - self.upper) / self.width) if len(excesses) == 2 else 0.0)

    def undo(self, value: Tensor) -> Tensor:
        below = pt.log1mexp((self.lower - value) / self.width) if np.isfinite(self.lower) else 0.0
        above = pt.log1mexp((value - self.upper) / self.width) if np.isfinite(self.upper) else 0.0
        return value + self.width * (below - above)


class Conditioned(Transform):  # type: ignore[misc]
    """Samples the slopes' weights as standard normal departures from their estimate given all else.

    Near a unit root the mean's spread grows without bound; this removes that funnel. A PyMC transform
    sees only its variable's inputs, so these are (rng, size, *Conditions).
    """

    name = "conditioned"
    ndim_supp = 1

    def __init__(self, limits: dict[int, tuple[float, float]]) -> None:
        self.limits = {number: ends for number, ends in limits.items() if np.isfinite(ends).any()}

    def _bounded(self, weights: Tensor, given: Conditions) -> Iterator[tuple[SoftBounds, Tensor, Tensor]]:
        """For each bounded slope: its bounds, its value, and the weights' change for a unit change in it."""
        for number, ends in self.limits.items():
            slope = given.origin[number] + (given.basis[number] * weights).sum()
            yield SoftBounds(*ends, given.softness[number]), slope, given.inverse_basis[:, number]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        given = Conditions(*inputs[2:])
        weights = given.regression(value)[0]
        for bounds, slope, direction in self._bounded(weights, given):
            weights = weights + direction * (bounds.apply(slope) - slope)
        return weights

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        given = Conditions(*inputs[2:])
        for bounds, slope, direction in self._bounded(value, given):
            value = value + direction * (bounds.undo(slope) - slope)
        _, _, estimate, root, _ = given.regression(np.empty(0))
        return pt.linalg.solve_triangular(root, value - estimate, b_ndim=1)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        given = Conditions(*inputs[2:])
        weights, log_determinant, *_ = given.regression(value)
        return log_determinant.sum() + sum(
            bounds.log_slope(slope) for bounds, slope, _ in self._bounded(weights, given)
        )
