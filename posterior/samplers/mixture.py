"""A mixture of Student's t laws that is fitted to the posterior by adaptive importance sampling.

Each round draws from it, adds components where it has too little weight, and takes some steps of weighted EM
(Cappé and others 2008; Raftery and Bao 2010). So it spreads from the modes along ridges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import Kernel, inner_loop

from .density import Density
from .modes import Mode

MOST_COMPONENTS, NEW_COMPONENTS, TRAINING = 48, 8, 8000
# A draw with this many times the mean weight earns a component.
HEAVY = 6.0
# One wide component has this share of the draws, and this multiple of the posterior's spread.
GUARD, GUARD_WIDTH = 0.03, 1.5


@inner_loop
def freedom(size: int) -> int:
    """Heavy tails, and a density that is a whole power."""
    return 8 - size % 2


@inner_loop
def fill_component_densities(
    shares: Vector, position: Vector, whiteners: Array3D, heights: Vector, scratch: Matrix
) -> float:
    """Each component's density there, and their sum. The components lie along the last axis, which is the fast one."""
    size, count = position.size, heights.size
    deviates, distances, total = scratch[0], scratch[1], 0.0
    for k in range(count):
        distances[k], shares[k] = freedom(size), heights[k]
    for i in range(size):
        for k in range(count):
            deviates[k] = whiteners[i, size, k]
        for j in range(i + 1):
            for k in range(count):
                deviates[k] += whiteners[i, j, k] * position[j]
        for k in range(count):
            distances[k] += deviates[k] * deviates[k]
    for k in range(count):
        distances[k] = freedom(size) / distances[k]
    for _ in range((size + freedom(size)) // 2):
        for k in range(count):
            shares[k] *= distances[k]
    for k in range(count):
        total += shares[k]
    return total


@Kernel
def mixture_densities(positions: Matrix, whiteners: Array3D, heights: Vector, apart: int) -> Matrix:
    results = np.empty((positions.shape[0], heights.size if apart else 1))
    scratch = np.empty((3, heights.size))
    for row in range(positions.shape[0]):
        total = fill_component_densities(
            results[row] if apart else scratch[2], positions[row], whiteners, heights, scratch
        )
        if not apart:
            results[row, 0] = total
    return results


@dataclass(frozen=True, eq=False)
class ProposalMixture:
    """The last component is the guard."""

    weights: Vector
    centres: Matrix
    scales: Array3D
    """(components, size, size): a little less than the covariances."""

    @cached_property
    def roots(self) -> Array3D:
        return np.linalg.cholesky(self.scales)

    @cached_property
    def compact(self) -> tuple[Array3D, Vector, float]:
        """For `fill_component_densities`: the inverse roots beside their offsets, the heights, and the log of their unit."""
        inverses, spare = np.linalg.inv(self.roots), -len(self.weights) % 8
        whiteners = np.concatenate([inverses, -inverses @ self.centres[..., None]], axis=2).transpose(1, 2, 0)
        logs = np.log(self.weights) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        padded = np.ascontiguousarray(np.pad(whiteners, ((0, 0), (0, 0), (0, spare))))
        return padded, np.pad(np.exp(logs - logs.max()), (0, spare)), float(logs.max())

    def log_density(self, positions: Matrix) -> Vector:
        """Less a constant that depends only on the size."""
        whiteners, heights, unit = self.compact
        return np.log(mixture_densities(positions, whiteners, heights, 0)[:, 0] + 1e-300) + unit

    def responsibilities(self, positions: Matrix) -> Matrix:
        shares = mixture_densities(positions, *self.compact[:2], 1)[:, : len(self.weights)]
        return np.asarray(shares / (shares.sum(axis=1, keepdims=True) + 1e-300))

    def draw(self, count: int, generator: np.random.Generator) -> Matrix:
        size = self.centres.shape[1]
        deviates = generator.standard_normal((count, size))
        deviates *= np.sqrt(freedom(size) / generator.chisquare(freedom(size), (count, 1)))
        parts = np.split(deviates, generator.multinomial(count, self.weights).cumsum()[:-1])
        for part, centre, root in zip(parts, self.centres, self.roots, strict=True):
            part[:] = centre + part @ root.T
        return deviates[generator.permutation(count)]


def _guarded(weights: Vector, centres: Matrix, scales: Array3D) -> ProposalMixture:
    weights = weights / weights.sum()
    apart = centres - weights @ centres
    whole = np.tensordot(weights, scales, 1) + (apart.T * weights) @ apart
    return ProposalMixture(
        np.append((1 - GUARD) * weights, GUARD),
        np.vstack([centres, weights @ centres]),
        np.concatenate([scales, [GUARD_WIDTH**2 * whole]]),
    )


def around(modes: Sequence[Mode]) -> ProposalMixture:
    """With more than their shares for the lesser modes, since those are rough."""
    centres, scales = np.array([mode.position for mode in modes]), np.array([mode.root @ mode.root.T for mode in modes])
    return _guarded(np.sqrt([mode.share + 1e-4 for mode in modes]), centres, scales)


@dataclass(frozen=True, eq=False)
class ImportanceSample:
    """Positions, and the log of the posterior's density over that of their own law."""

    positions: Matrix
    log_weights: Vector

    @cached_property
    def weights(self) -> Vector:
        """With a mean of 1."""
        weights = np.exp(self.log_weights - max(self.log_weights.max(), -1e300)) + 1e-300
        return np.asarray(weights / weights.mean())

    @cached_property
    def efficiency(self) -> float:
        return float(1 / np.mean(self.weights**2))

    @cached_property
    def truncated_weights(self) -> Vector:
        """Shares, with the largest cut down so that no few draws decide a fit."""
        rank = -math.isqrt(self.weights.size) // 2
        cut = np.minimum(self.weights, np.partition(self.weights, rank)[rank])
        return np.asarray(cut / cut.sum())

    def moments(self) -> tuple[Vector, Matrix]:
        """The mean, and a root of the covariance."""
        apart = self.positions - (mean := self.truncated_weights @ self.positions)
        return mean, np.linalg.cholesky((apart.T * self.truncated_weights) @ apart)


def importance_sample(
    density: Density, mixture: ProposalMixture, count: int, generator: np.random.Generator
) -> ImportanceSample:
    positions = mixture.draw(count, generator)
    return ImportanceSample(positions, density.values(positions) - mixture.log_density(positions))


def refit(mixture: ProposalMixture, samples: Sequence[ImportanceSample]) -> ProposalMixture:
    """To all the samples, of which the last was drawn from it."""
    positions = np.vstack([each.positions for each in samples])
    shares = np.concatenate(
        [each.truncated_weights / (each.truncated_weights @ each.truncated_weights) for each in samples]
    )
    # Systematic resampling leaves few distinct draws to work on.
    counts = np.diff(np.floor(TRAINING * np.cumsum(shares) / shares.sum() + 0.5), prepend=0.0)
    positions, shares, mixture = positions[counts > 0], counts[counts > 0] / TRAINING, _grown(mixture, samples[-1])
    origin, size = shares @ positions, positions.shape[1]
    rows, columns = np.tril_indices(size + 1)
    centred = np.column_stack([positions - origin, np.ones(len(positions))])
    products = centred[:, rows] * centred[:, columns]
    for _ in range(2):
        owned = mixture.responsibilities(positions)[:, :-1]
        owned *= (shares / (owned.sum(axis=1) + 1e-300))[:, None]
        moments = np.empty((owned.shape[1], size + 1, size + 1))
        moments[:, rows, columns] = moments[:, columns, rows] = owned.T @ products
        masses = moments[:, size, size] + 1e-12
        means = moments[:, size, :size] / masses[:, None]
        covariances = moments[:, :size, :size] / masses[:, None, None] - means[:, :, None] * means[:, None, :]
        # A component with few draws stays near what it was.
        effective = masses**2 / (np.einsum("nk,nk->k", owned, owned) + 1e-24)
        trust = (effective / (effective + 2 * size))[:, None]
        centres = trust * (means + origin) + (1 - trust) * mixture.centres[:-1]
        scales = trust[..., None] * 0.95 * covariances + (1 - trust[..., None]) * mixture.scales[:-1]
        best = np.argsort(-masses, kind="stable")[: min(MOST_COMPONENTS - 1, np.count_nonzero(masses > 1e-5))]
        mixture = _guarded(masses[best] + 0.1 / best.size, centres[best], scales[best])
    return mixture


def _grown(mixture: ProposalMixture, latest: ImportanceSample) -> ProposalMixture:
    """With components at the heaviest draws, each shaped like the one that was nearest."""
    heaviest = np.argsort(-latest.weights, kind="stable")[: 4 * NEW_COMPONENTS]
    left = latest.positions[heaviest[latest.weights[heaviest] > HEAVY]]
    parents = mixture.responsibilities(left)[:, :-1].argmax(axis=1)
    centres, scales = list(mixture.centres[:-1]), list(mixture.scales[:-1])
    while len(left) and len(centres) < len(mixture.weights) - 1 + NEW_COMPONENTS:
        centres.append(left[0])
        scales.append(0.7 * mixture.scales[parents[0]])
        far = (np.linalg.solve(mixture.roots[parents[0]], (left - left[0]).T) ** 2).sum(axis=0) > left.shape[1]
        left, parents = left[far], parents[far]
    weights = np.append(mixture.weights[:-1], np.full(len(centres) + 1 - len(mixture.weights), 0.02))
    return _guarded(weights, np.array(centres), np.array(scales))
