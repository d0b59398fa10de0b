"""One update of the proposal mixture, in the adaptive importance sampling known as population Monte Carlo.

An update first adds components at the draws with the largest importance weights, since that is where the proposal has
too little mass. It then takes a few steps of the EM algorithm on the weighted draws. Over several updates the mixture
spreads out from the modes, along any ridges of the posterior.

References:
    Cappé, Douc, Guillin, Marin and Robert (2008), "Adaptive importance sampling in general mixture classes",
    Statistics and Computing 18, for the weighted EM steps.

    Raftery and Bao (2010), "Estimating and projecting trends in HIV/AIDS generalized epidemics using incremental
    mixture importance sampling", Biometrics 66, for the new components.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armacheck.support.basics import Array3D, Matrix, Vector

from .importance import ImportanceSample
from .mixture import TINY, ProposalMixture, defensive_mixture


@dataclass(frozen=True)
class _AdaptationSettings:
    """The constants of one update of the mixture.

    Attributes:
        n_resampled: The draws are resampled to this number before EM.
        n_candidates: This many of the draws with the largest weights are considered as centres for new components.
        min_candidate_weight: A draw can become a centre only if it has over this multiple of the mean weight.
        max_new_components: At most this many components are added in one update.
        new_component_weight: The mixing weight with which a new component starts.
        new_component_shrinkage: A new component's scale matrix is this multiple of that of the nearest old one.
        n_em_steps: The number of EM steps in one update.
        prior_draws_per_dimension: In an EM step, a component's old centre and scale count as much as this many draws
            for each dimension.
        covariance_to_scale: A component's scale matrix is fitted as this multiple of its draws' covariance.
        min_mass: A component is dropped unless it is responsible for more than this fraction of the draws.
        max_components: At most this many components are kept, including the defensive one.
        shared_weight: This much mixing weight is added in equal parts to the components, so that small ones get draws.
    """

    n_resampled: int = 8000
    n_candidates: int = 32
    min_candidate_weight: float = 6.0
    max_new_components: int = 8
    new_component_weight: float = 0.02
    new_component_shrinkage: float = 0.7
    n_em_steps: int = 2
    prior_draws_per_dimension: int = 2
    covariance_to_scale: float = 0.95
    min_mass: float = 1e-5
    max_components: int = 48
    shared_weight: float = 0.1


_SETTINGS = _AdaptationSettings()

# These are added to a component's mass and to its sum of squared weights, in case it has no draws at all.
_MASS_FLOOR = 1e-12
_SQUARED_MASS_FLOOR = 1e-24


class _TrainingDraws(NamedTuple):
    """The N weighted draws, of d entries each, to which EM fits the mixture.

    Attributes:
        positions: (N, d). The distinct draws.
        weights: (N,). Their weights, which sum to 1.
        mean: (d,). Their weighted mean.
        products: (N, (d + 1)(d + 2) / 2). With u = (x − mean, 1) for a draw x, the lower triangle of u uᵀ. One matrix
            product with this gives the moments of order 0, 1 and 2 for all components at once.
    """

    positions: Matrix
    weights: Vector
    mean: Vector
    products: Matrix


def update_mixture(mixture: ProposalMixture, samples: Sequence[ImportanceSample]) -> ProposalMixture:
    """Return the mixture refitted to all the samples. New components come from the last sample alone."""
    training = _training_draws(samples)
    mixture = _add_components(mixture, samples[-1])
    for _ in range(_SETTINGS.n_em_steps):
        mixture = _em_step(mixture, training)
    return mixture


def _training_draws(samples: Sequence[ImportanceSample]) -> _TrainingDraws:
    """Pool the samples, each in proportion to its effective sample size, and resample them."""
    positions = np.vstack([sample.positions for sample in samples])

    # For weights that sum to 1, the effective sample size is 1 / Σ w².
    sample_weights = [sample.truncated_weights for sample in samples]
    pooled_weights = np.concatenate([weights / (weights @ weights) for weights in sample_weights])

    # Systematic resampling drops most draws of small weight, which leaves EM far fewer to work on.
    cumulative_counts = np.floor(_SETTINGS.n_resampled * np.cumsum(pooled_weights) / pooled_weights.sum() + 0.5)
    counts = np.diff(cumulative_counts, prepend=0.0)
    positions = positions[counts > 0]
    weights = counts[counts > 0] / _SETTINGS.n_resampled

    mean = weights @ positions
    augmented = np.column_stack([positions - mean, np.ones(len(positions))])
    rows, columns = np.tril_indices(augmented.shape[1])
    return _TrainingDraws(positions, weights, mean, augmented[:, rows] * augmented[:, columns])


def _add_components(mixture: ProposalMixture, sample: ImportanceSample) -> ProposalMixture:
    """Return the mixture with new components at the sample's heaviest draws, each shaped like the nearest old one."""
    heaviest = np.argsort(-sample.weights, kind="stable")[: _SETTINGS.n_candidates]
    candidates = sample.positions[heaviest[sample.weights[heaviest] > _SETTINGS.min_candidate_weight]]
    size = candidates.shape[1]

    # The slices [:-1] leave out the defensive component, which is built anew at the end.
    nearest_components = mixture.responsibilities(candidates)[:, :-1].argmax(axis=1)
    centres = list(mixture.centres[:-1])
    scales = list(mixture.scales[:-1])

    n_added = 0
    while len(candidates) and n_added < _SETTINGS.max_new_components:
        centre = candidates[0]
        nearest = nearest_components[0]
        centres.append(centre)
        scales.append(_SETTINGS.new_component_shrinkage * mixture.scales[nearest])
        n_added += 1

        # Drop the candidates that the new component covers: those within a squared Mahalanobis distance of d.
        whitened = np.linalg.solve(mixture.scale_roots[nearest], (candidates - centre).T)
        is_far = (whitened**2).sum(axis=0) > size
        candidates = candidates[is_far]
        nearest_components = nearest_components[is_far]

    weights = np.append(mixture.weights[:-1], np.full(n_added, _SETTINGS.new_component_weight))
    return defensive_mixture(weights, np.array(centres), np.array(scales))


def _em_step(mixture: ProposalMixture, training: _TrainingDraws) -> ProposalMixture:
    """Return the mixture after one regularised step of EM. The defensive component takes no part in the fit."""
    size = training.positions.shape[1]

    # E step: divide each draw's weight among the components, in proportion to their responsibilities.
    allocations = mixture.responsibilities(training.positions)[:, :-1]
    allocations *= (training.weights / (allocations.sum(axis=1) + TINY))[:, None]

    # M step: match each component to the moments of its draws.
    masses, means, covariances = _component_moments(allocations, training)

    # Shrink towards the old values, so that a component with few draws stays near what it was.
    effective_sizes = masses**2 / (np.einsum("nk,nk->k", allocations, allocations) + _SQUARED_MASS_FLOOR)
    data_fractions = effective_sizes / (effective_sizes + _SETTINGS.prior_draws_per_dimension * size)
    for_vectors = data_fractions[:, None]
    for_matrices = data_fractions[:, None, None]
    centres = for_vectors * means + (1 - for_vectors) * mixture.centres[:-1]
    scales = for_matrices * _SETTINGS.covariance_to_scale * covariances + (1 - for_matrices) * mixture.scales[:-1]

    n_kept = min(_SETTINGS.max_components - 1, np.count_nonzero(masses > _SETTINGS.min_mass))
    kept = np.argsort(-masses, kind="stable")[:n_kept]
    return defensive_mixture(masses[kept] + _SETTINGS.shared_weight / kept.size, centres[kept], scales[kept])


def _component_moments(allocations: Matrix, training: _TrainingDraws) -> tuple[Vector, Matrix, Array3D]:
    """Return each component's total weight, mean and covariance, from the weights (N, components) allocated to it."""
    size = training.positions.shape[1]
    rows, columns = np.tril_indices(size + 1)
    lower_triangles = allocations.T @ training.products

    moments = np.empty((allocations.shape[1], size + 1, size + 1))
    moments[:, rows, columns] = lower_triangles
    moments[:, columns, rows] = lower_triangles

    masses = moments[:, size, size] + _MASS_FLOOR
    centred_means = moments[:, size, :size] / masses[:, None]
    second_moments = moments[:, :size, :size] / masses[:, None, None]
    covariances = second_moments - centred_means[:, :, None] * centred_means[:, None, :]
    return masses, centred_means + training.mean, covariances
