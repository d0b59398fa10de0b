"""The proposal distribution for importance sampling and independence Metropolis: a mixture of Student t distributions.

For positions x of d entries, and with ν degrees of freedom, its density is proportional to

    q(x) = Σₖ wₖ det(Σₖ)^(−1/2) (1 + δₖ(x) / ν)^(−(ν + d) / 2),   where δₖ(x) = (x − μₖ)ᵀ Σₖ⁻¹ (x − μₖ).

The last component is always a wide *defensive* one, which keeps the importance weights from growing large where the
others have missed a part of the posterior.

Reference: Hesterberg (1995), "Weighted average importance sampling and defensive mixture distributions",
Technometrics 37.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import Kernel, inner_loop

from .modes import Mode

# The defensive component has this weight, and this multiple of the spread of all the other components together.
DEFENSIVE_WEIGHT = 0.03
DEFENSIVE_WIDTH = 1.5
# This is added to each mode's probability in the first proposal, so that no mode goes without draws.
_MODE_PROBABILITY_FLOOR = 1e-4
# The components are padded to a multiple of this number, so that loops over them fill whole SIMD registers.
_PADDING_MULTIPLE = 8
# This is added to a density or a weight that may have underflowed to zero, before a log or a division.
TINY = 1e-300


@inner_loop
def degrees_of_freedom(size: int) -> int:
    """Return ν for positions of length `size`: 7 or 8, so that the tails are heavy and (ν + size) / 2 is whole."""
    return 8 - size % 2


@inner_loop
def fill_component_densities(
    densities: Vector, position: Vector, whiteners: Array3D, peak_densities: Vector, scratch: Matrix
) -> float:
    """Write each weighted component's density at one position into `densities`, and return their sum.

    Args:
        densities: (components,). The output, in the unit of `PackedMixture`.
        position: (d,). Where to evaluate.
        whiteners: See `PackedMixture`.
        peak_densities: See `PackedMixture`.
        scratch: (at least 2, components). Working space, of which the first two rows are overwritten.
    """
    size = position.size
    n_components = peak_densities.size
    nu = degrees_of_freedom(size)
    whitened = scratch[0]
    factors = scratch[1]

    # Every innermost loop runs over the components, so that the compiler can vectorise it.
    for k in range(n_components):
        factors[k] = nu
        densities[k] = peak_densities[k]

    # Accumulate ν + δₖ, from one entry of each whitened position Lₖ⁻¹ (x − μₖ) at a time.
    for i in range(size):
        for k in range(n_components):
            whitened[k] = whiteners[i, size, k]
        for j in range(i + 1):
            for k in range(n_components):
                whitened[k] += whiteners[i, j, k] * position[j]
        for k in range(n_components):
            factors[k] += whitened[k] * whitened[k]

    # Raise ν / (ν + δₖ) to the whole power (ν + d) / 2 by repeated multiplication.
    for k in range(n_components):
        factors[k] = nu / factors[k]
    for _ in range((size + nu) // 2):
        for k in range(n_components):
            densities[k] *= factors[k]

    total = 0.0
    for k in range(n_components):
        total += densities[k]
    return total


@Kernel
def mixture_densities(positions: Matrix, whiteners: Array3D, peak_densities: Vector, by_component: int) -> Matrix:
    """Return the mixture's density at each row of `positions`, in the unit of `PackedMixture`.

    The result is (rows, 1). If `by_component` is 1 it is (rows, components) instead, with each component's part.
    """
    n_positions = positions.shape[0]
    results = np.empty((n_positions, peak_densities.size if by_component else 1))
    scratch = np.empty((3, peak_densities.size))
    for row in range(n_positions):
        densities = results[row] if by_component else scratch[2]
        total = fill_component_densities(densities, positions[row], whiteners, peak_densities, scratch)
        if not by_component:
            results[row, 0] = total
    return results


class PackedMixture(NamedTuple):
    """A mixture as the compiled code reads it. The components lie along the last axis, padded with zeros.

    Attributes:
        whiteners: (d, d + 1, components). With Lₖ the Cholesky factor of Σₖ, the first d columns hold Lₖ⁻¹, and the
            last holds −Lₖ⁻¹ μₖ.
        peak_densities: (components,). Each weighted component's density at its centre, wₖ / det Lₖ, divided by the
            largest of those so that none overflows.
        log_unit: The log of that divisor.
    """

    whiteners: Array3D
    peak_densities: Vector
    log_unit: float


@dataclass(frozen=True, eq=False)
class ProposalMixture:
    """A mixture of multivariate Student t distributions, of which the last is the defensive component.

    Attributes:
        weights: (components,). The mixing weights wₖ, which sum to 1.
        centres: (components, d). The locations μₖ.
        scales: (components, d, d). The scale matrices Σₖ. A component's covariance is Σₖ ν / (ν − 2).
    """

    weights: Vector
    centres: Matrix
    scales: Array3D

    @property
    def n_components(self) -> int:
        """The number of components, including the defensive one."""
        return len(self.weights)

    @cached_property
    def scale_roots(self) -> Array3D:
        """The lower Cholesky factor Lₖ of each scale matrix."""
        return np.linalg.cholesky(self.scales)

    @cached_property
    def packed(self) -> PackedMixture:
        """The mixture in the form that `fill_component_densities` reads."""
        inverse_roots = np.linalg.inv(self.scale_roots)
        offsets = -inverse_roots @ self.centres[..., None]
        whiteners = np.concatenate([inverse_roots, offsets], axis=2).transpose(1, 2, 0)

        root_diagonals = np.einsum("kii->ki", self.scale_roots)
        log_peaks = np.log(self.weights) - np.log(root_diagonals).sum(axis=1)
        log_unit = log_peaks.max()

        n_padding = -self.n_components % _PADDING_MULTIPLE
        return PackedMixture(
            whiteners=np.ascontiguousarray(np.pad(whiteners, ((0, 0), (0, 0), (0, n_padding)))),
            peak_densities=np.pad(np.exp(log_peaks - log_unit), (0, n_padding)),
            log_unit=float(log_unit),
        )

    def log_density(self, positions: Matrix) -> Vector:
        """Return log q at each row of `positions`. It lacks a normalising constant that depends only on d."""
        whiteners, peak_densities, log_unit = self.packed
        densities = mixture_densities(positions, whiteners, peak_densities, 0)[:, 0]
        return np.log(densities + TINY) + log_unit

    def responsibilities(self, positions: Matrix) -> Matrix:
        """Return the probability that each position came from each component, as (rows, components)."""
        whiteners, peak_densities, _ = self.packed
        densities = mixture_densities(positions, whiteners, peak_densities, 1)[:, : self.n_components]
        return np.asarray(densities / (densities.sum(axis=1, keepdims=True) + TINY))

    def draw(self, n_draws: int, generator: np.random.Generator) -> Matrix:
        """Return independent draws (n_draws, d) from the mixture, in random order."""
        size = self.centres.shape[1]
        nu = degrees_of_freedom(size)

        # A standard t vector is a standard normal one, divided by √(χ²/ν).
        draws = generator.standard_normal((n_draws, size))
        draws *= np.sqrt(nu / generator.chisquare(nu, (n_draws, 1)))

        # Give each component a run of consecutive rows, and scale and shift those in place.
        component_counts = generator.multinomial(n_draws, self.weights)
        component_rows = np.split(draws, component_counts.cumsum()[:-1])
        for rows, centre, root in zip(component_rows, self.centres, self.scale_roots, strict=True):
            rows[:] = centre + rows @ root.T
        return draws[generator.permutation(n_draws)]


def defensive_mixture(weights: Vector, centres: Matrix, scales: Array3D) -> ProposalMixture:
    """Return the mixture of these components and a defensive one that covers them all. `weights` need not sum to 1."""
    weights = weights / weights.sum()
    overall_centre = weights @ centres

    deviations = centres - overall_centre
    within_components = np.tensordot(weights, scales, 1)
    between_components = (deviations.T * weights) @ deviations
    defensive_scale = DEFENSIVE_WIDTH**2 * (within_components + between_components)

    return ProposalMixture(
        weights=np.append((1 - DEFENSIVE_WEIGHT) * weights, DEFENSIVE_WEIGHT),
        centres=np.vstack([centres, overall_centre]),
        scales=np.concatenate([scales, [defensive_scale]]),
    )


def mixture_at_modes(modes: Sequence[Mode]) -> ProposalMixture:
    """Return the first proposal, which has a component for the Laplace approximation at each mode."""
    approximations = [mode.laplace for mode in modes]
    centres = np.array([laplace.mean for laplace in approximations])
    scales = np.array([laplace.covariance_root @ laplace.covariance_root.T for laplace in approximations])

    # The probabilities are only approximate, so the square root gives the lesser modes more than their due.
    weights = np.sqrt([mode.probability + _MODE_PROBABILITY_FLOOR for mode in modes])
    return defensive_mixture(weights, centres, scales)
