"""The posterior's modes on the unconstrained scale, each with a Laplace approximation.

The search starts from the local maxima of the likelihood, which the fit has already found. The modes then give the
chains their starting positions and the importance sampler its first proposal. After sampling they show whether the
chains have missed a part of the posterior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from armacheck.mle.objectives import information
from armacheck.mle.optimizers import StoppingRules
from armacheck.mle.search import LocalMaximum, maximise_from_starts
from armacheck.support.basics import Matrix, ModelError, Vector

from .density import Density


@dataclass(frozen=True)
class _ModeSettings:
    """The constants for finding the modes and for using them.

    Attributes:
        max_starts: The search starts from at most this many of the likelihood's maxima.
        max_loglik_drop: A maximum is skipped if its log-likelihood is this far below the best.
        max_boundary_margin: A start is moved off the boundary of the region by 1/n, but by at most this.
        tolerance: BFGS stops when it expects to gain less than this in log-density.
        max_iterations: BFGS stops after this many iterations.
        min_squared_distance: A result within this squared Mahalanobis distance of a known mode is that same mode.
        max_sd: No standard deviation of a Laplace approximation may exceed this. Over a greater distance on the
            unconstrained scale, the curvature at the mode says little.
        min_probability_to_start: Chains start only at modes with more than this posterior probability.
        extra_start_drop: A chain's starting log-density may be below its mode's by twice the number of parameters,
            plus this.
        min_probability_to_check: Only a mode with more than this probability can count as missed.
        missed_ratio: A mode is missed if the fraction of draws near it is under its probability divided by this.
    """

    max_starts: int = 16
    max_loglik_drop: float = 15.0
    max_boundary_margin: float = 0.02
    tolerance: float = 1e-4
    max_iterations: int = 300
    min_squared_distance: float = 0.5
    max_sd: float = 2.0
    min_probability_to_start: float = 0.02
    extra_start_drop: float = 5.0
    min_probability_to_check: float = 0.05
    missed_ratio: float = 100.0


_SETTINGS = _ModeSettings()


class NormalApproximation(NamedTuple):
    """A multivariate normal distribution over positions of d entries.

    Attributes:
        mean: (d,). The mean.
        covariance_root: (d, d). A matrix R for which R Rᵀ is the covariance.
    """

    mean: Vector
    covariance_root: Matrix

    def squared_distances(self, positions: Matrix) -> Vector:
        """Return the squared Mahalanobis distance of each row of `positions` from the mean."""
        standardised = (positions - self.mean) @ np.linalg.inv(self.covariance_root).T
        return np.asarray((standardised**2).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Mode:
    """A local maximum of the posterior's density on the unconstrained scale.

    Attributes:
        laplace: The Laplace approximation there, whose mean is the mode's position.
        probability: The mode's part of the posterior, as the Laplace approximations of all modes measure it.
    """

    laplace: NormalApproximation
    probability: float


def find_modes(density: Density, maxima: Sequence[LocalMaximum]) -> list[Mode]:
    """Return the posterior's modes, the most probable first, from the likelihood's maxima, the best first.

    Raises:
        ModelError: If the posterior's density is zero at every start.
    """
    nobs = density.priors.likelihood.design.nobs
    min_loglik = maxima[0].loglik - _SETTINGS.max_loglik_drop
    high_maxima = [maximum for maximum in maxima if maximum.loglik > min_loglik][: _SETTINGS.max_starts]
    margin = min(_SETTINGS.max_boundary_margin, 1 / nobs)
    starts = np.array([density.position_near(maximum.point, margin) for maximum in high_maxima])

    modes = _modes_from(density, starts)
    if not modes:
        # The last resort is the zero position, which is in the middle of every bounded range.
        modes = _modes_from(density, np.zeros((1, density.size)))
    if not modes:
        raise ModelError("The priors give no weight to any point that was tried. Widen them.")
    return modes


def _modes_from(density: Density, starts: Matrix) -> list[Mode]:
    """Maximise the log-density by BFGS from each start, and return the distinct modes, the most probable first."""
    nobs = density.priors.likelihood.design.nobs
    # The last two arguments turn pruning off, so that every start runs to convergence.
    rules = StoppingRules(_SETTINGS.tolerance, _SETTINGS.max_iterations, 0.0, len(starts))
    initial_inverse_hessian = np.eye(density.size) / nobs

    approximations: list[NormalApproximation] = []
    log_masses = []
    for result in maximise_from_starts(density.objective, density.cost, starts, initial_inverse_hessian, rules):
        if not np.isfinite(result.value):
            continue
        distances = (known.squared_distances(result.point[None])[0] for known in approximations)
        if any(distance < _SETTINGS.min_squared_distance for distance in distances):
            continue

        axes, sds = _principal_axes(density, result.point)
        approximations.append(NormalApproximation(result.point, axes * sds))
        # By Laplace's method, a mode's mass is proportional to its density times √det(covariance).
        log_masses.append(result.value + np.log(sds).sum())

    if not approximations:
        return []
    probabilities = softmax(log_masses)
    return [Mode(approximations[index], float(probabilities[index])) for index in np.argsort(-probabilities)]


def _principal_axes(density: Density, position: Vector) -> tuple[Matrix, Vector]:
    """Return the axes of the Laplace approximation at a mode, as columns, and the standard deviation along each."""
    nobs = density.priors.likelihood.design.nobs
    typical_sds = np.full(density.size, nobs**-0.5)
    negative_hessian = information(density.values_and_gradients, position, typical_sds)
    if not np.isfinite(negative_hessian).all():
        negative_hessian = nobs * np.eye(density.size)

    precisions, axes = np.linalg.eigh(negative_hessian)
    return axes, np.maximum(precisions, _SETTINGS.max_sd**-2) ** -0.5


def starting_positions(density: Density, modes: list[Mode], n_chains: int, generator: np.random.Generator) -> Matrix:
    """Return a start for each chain, as (n_chains, free parameters), drawn from the Laplace approximations.

    The chains take the modes in turn. So if they cannot cross from one mode to another, R-hat will show it.
    """
    main_modes = [mode for mode in modes if mode.probability > _SETTINGS.min_probability_to_start]
    starts = []
    for chain in range(n_chains):
        position, covariance_root = main_modes[chain % len(main_modes)].laplace
        offset = covariance_root @ generator.standard_normal(density.size)

        # Where the approximation is poor, a draw from it can be very improbable. Move it back towards the mode.
        min_log_density = density.values(position[None])[0] - 2 * density.size - _SETTINGS.extra_start_drop
        while density.values((position + offset)[None])[0] < min_log_density:
            offset /= 2
        starts.append(position + offset)
    return np.array(starts)


def missed_probability(modes: list[Mode], positions: Matrix) -> float:
    """Return the probability of the largest mode that the draws should have visited and did not, or 0 if none."""
    if len(modes) == 1:
        return 0.0

    n_parameters = positions.shape[1]
    for mode in modes:
        if mode.probability > _SETTINGS.min_probability_to_check:
            # About half of a normal distribution in d dimensions lies within a squared distance of d. So this fraction
            # should be half the mode's probability, and a small part of that does not happen by chance.
            fraction_near = np.mean(mode.laplace.squared_distances(positions) < n_parameters)
            if fraction_near < mode.probability / _SETTINGS.missed_ratio:
                return mode.probability
    return 0.0
