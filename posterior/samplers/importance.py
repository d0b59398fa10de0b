"""Importance sampling of the posterior p from a proposal q: each draw x from q gets the weight p(x) / q(x)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.support.basics import Integers, Matrix, Vector

from .density import Density
from .mixture import TINY, ProposalMixture
from .modes import NormalApproximation

# This stands in for the largest log-weight when all are −inf, so that subtracting it does not give NaN.
_MIN_LOG_WEIGHT = -1e300


@dataclass(frozen=True, eq=False)
class ImportanceSample:
    """Weighted draws that represent the posterior.

    Attributes:
        positions: (N, d). The draws, on the unconstrained scale.
        log_weights: (N,). log p(x) − log q(x) for each draw x, up to a constant, where q is the draws' distribution.
    """

    positions: Matrix
    log_weights: Vector

    @classmethod
    def equally_weighted(cls, positions: Matrix) -> "ImportanceSample":
        """Return a sample with equal weights, for draws that come from the posterior itself."""
        return cls(positions, np.zeros(len(positions)))

    @cached_property
    def weights(self) -> Vector:
        """The importance weights, scaled to have a mean of 1."""
        largest = max(self.log_weights.max(), _MIN_LOG_WEIGHT)
        weights = np.exp(self.log_weights - largest) + TINY
        return np.asarray(weights / weights.mean())

    @cached_property
    def efficiency(self) -> float:
        """Kish's effective sample size as a fraction of N, (Σ w)² / (N Σ w²). It is 1 if q is the posterior."""
        return float(1 / np.mean(self.weights**2))

    @cached_property
    def truncated_weights(self) -> Vector:
        """The weights with the largest √N / 2 clipped to a common value, scaled to sum to 1.

        Clipping adds a little bias, but it stops a few draws from deciding an estimate.
        """
        n_clipped = math.ceil(math.isqrt(self.weights.size) / 2)
        max_weight = np.partition(self.weights, -n_clipped)[-n_clipped]
        clipped = np.minimum(self.weights, max_weight)
        return np.asarray(clipped / clipped.sum())

    def normal_approximation(self) -> NormalApproximation:
        """Return the normal distribution with the draws' mean and covariance, under the truncated weights."""
        mean = self.truncated_weights @ self.positions
        deviations = self.positions - mean
        covariance = (deviations.T * self.truncated_weights) @ deviations
        return NormalApproximation(mean, np.linalg.cholesky(covariance))

    def resample(self, n_draws: int) -> Matrix:
        """Return `n_draws` equally weighted positions, by systematic resampling under the truncated weights."""
        return self.positions[systematic_resample(self.truncated_weights, n_draws)]


def systematic_resample(weights: Vector, count: int, offset: float = 0.5) -> Integers:
    """Choose `count` indices, each as nearly in proportion to its weight as whole numbers allow.

    The weights sum to 1. The indices are their quantiles at evenly spaced levels, of which the first is `offset` /
    `count`. A uniform random `offset` between 0 and 1 makes the choice unbiased.
    """
    quantile_levels = (np.arange(count) + offset) / count
    # Rounding can leave the sum of the weights just below the last level.
    return np.cumsum(weights).searchsorted(quantile_levels).clip(max=weights.size - 1)


def importance_sample(
    density: Density, mixture: ProposalMixture, n_draws: int, generator: np.random.Generator
) -> ImportanceSample:
    """Draw from the proposal mixture, and weight each draw by the posterior's density over the mixture's."""
    positions = mixture.draw(n_draws, generator)
    return ImportanceSample(positions, density.values(positions) - mixture.log_density(positions))
