"""Sequential Monte Carlo for a density on the unit cube, which may have jumps and flat stretches.

The sampler starts from uniform points, and raises the density to a power that grows from 0 to 1. At each stage it
resamples a few of the points by their weights, runs a short Metropolis chain from each, and keeps every state of those
chains. A short series needs few stages, since its posterior is not far from its prior.

References:
    Dau and Chopin (2022), Waste-free sequential Monte Carlo, Journal of the Royal Statistical Society B 84.
    Vrugt and others (2009), Accelerating Markov chain Monte Carlo simulation by differential evolution with
    self-adaptive randomized subspace sampling, for the proposals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from armacheck.posterior.samplers import systematic_resample
from armacheck.support.basics import DataError, Matrix, Vector

type LogDensity = Callable[[Matrix], Vector]
"""A function from points (n_points, n_dimensions) to the log of an unnormalised density at each."""


@dataclass(frozen=True)
class TemperingSettings:
    """The effort of the sampler.

    Attributes:
        chain_length: The number of states in each Metropolis chain.
        min_effective_share: The power grows at each stage until the effective sample size falls to this share of the
            points.
        mean_moved: About how many coordinates a proposal changes.
    """

    chain_length: int = 5
    min_effective_share: float = 0.15
    mean_moved: float = 2.5


TEMPERING = TemperingSettings()
# The scale of a random-walk proposal that is best for a normal distribution (Roberts, Gelman and Gilks, 1997).
OPTIMAL_SCALE = 2.38


def sample_unit_cube(
    log_density: LogDensity, n_dimensions: int, n_chains: int, generator: np.random.Generator
) -> Matrix:
    """Draw equally weighted points (n_points, n_dimensions) from a density on the unit cube, with so many chains."""
    points = _latin_hypercube(n_chains * TEMPERING.chain_length, n_dimensions, generator)
    log_densities = log_density(points)

    power = 0.0
    while power < 1:
        increase = _next_increase(log_densities, 1 - power)
        power = 1.0 if increase == 1 - power else power + increase
        weights = softmax(increase * log_densities)
        starts = systematic_resample(weights, n_chains, offset=generator.random())
        points, log_densities = _run_chains(log_density, power, points[starts], log_densities[starts], generator)
    return points


def _latin_hypercube(n_points: int, n_dimensions: int, generator: np.random.Generator) -> Matrix:
    """Return uniform points with one in each of `n_points` equal slices of every coordinate."""
    slices = np.tile(np.arange(n_points)[:, None], n_dimensions)
    return np.asarray((generator.permuted(slices, axis=0) + generator.random(slices.shape)) / n_points)


def _next_increase(log_densities: Vector, remaining: float) -> float:
    """Return the largest increase of the power, up to `remaining`, that leaves enough effective points."""
    from scipy.optimize import brentq  # It is slow to import, and every cross-check imports this module.

    finite = log_densities[np.isfinite(log_densities)]
    if finite.size == 0:
        raise DataError("The effects cannot be estimated: no model of the errors gives the series a likelihood.")

    def excess_effective_share(increase: float) -> float:
        weights = softmax(increase * finite)
        effective_size = 1 / (weights @ weights)
        return float(effective_size / finite.size - TEMPERING.min_effective_share)

    if excess_effective_share(remaining) >= 0:
        return remaining
    return float(brentq(excess_effective_share, 0.0, remaining, xtol=np.finfo(float).tiny, rtol=0.01))


def _run_chains(
    log_density: LogDensity,
    power: float,
    points: Matrix,
    log_densities: Vector,
    generator: np.random.Generator,
) -> tuple[Matrix, Vector]:
    """Run a Metropolis chain from each point for the density to this power. Return all states and their densities."""
    starts = points
    all_points = [points]
    all_log_densities = [log_densities]
    for _ in range(TEMPERING.chain_length - 1):
        proposals = _propose(points, starts, generator)
        proposed_log_densities = log_density(proposals)
        log_ratios = power * (proposed_log_densities - log_densities)
        is_accepted = log_ratios > -generator.exponential(size=len(points))

        points = np.where(is_accepted[:, None], proposals, points)
        log_densities = np.where(is_accepted, proposed_log_densities, log_densities)
        all_points.append(points)
        all_log_densities.append(log_densities)
    return np.vstack(all_points), np.concatenate(all_log_densities)


def _propose(points: Matrix, population: Matrix, generator: np.random.Generator) -> Matrix:
    """Move a few coordinates of each point by a multiple of the difference between two members of the population.

    The moves are then of the size of the distribution's own spread. A point that leaves the cube returns on its other
    side, which keeps the proposal symmetric.
    """
    n_points, n_dimensions = points.shape
    is_moved = generator.random(points.shape) < (TEMPERING.mean_moved - 1) / n_dimensions
    is_moved[np.arange(n_points), generator.integers(n_dimensions, size=n_points)] = True

    first, second = generator.integers(len(population), size=(2, n_points))
    multiples = OPTIMAL_SCALE / np.sqrt(2 * is_moved.sum(axis=1, keepdims=True))
    multiples *= generator.uniform(0.3, 1.0, size=(n_points, 1))
    return np.asarray((points + is_moved * multiples * (population[first] - population[second])) % 1)
