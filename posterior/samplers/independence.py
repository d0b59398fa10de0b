"""Markov chains for posteriors with ridges or several modes. Users see this sampler under the name "jumps".

Each iteration makes two kinds of move, and both leave the posterior p invariant.

1. Several *independence Metropolis* steps. Each proposes x′ from the fitted mixture q, whatever the current position x
   is, and accepts it with probability min(1, w(x′) / w(x)), where w = p / q. These steps cross between modes.
2. One short trajectory of *Hamiltonian Monte Carlo* (HMC). It gets the chain out of places that the mixture covers
   badly, where w is large and the first kind of move would stick.

The mixture does not change while the chains run, so a poor fit makes them slower but does not bias them. This file
prepares the random numbers and collects the results. The loop itself is in `independence_kernel.py`.

References:
    Tierney (1994), "Markov chains for exploring posterior distributions", Annals of Statistics 22.

    Neal (2011), "MCMC using Hamiltonian dynamics", in the Handbook of Markov Chain Monte Carlo.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from armacheck.support.basics import Array3D, Matrix, Vector, run_in_threads, time_slices

from .chains import Chains, SamplerSettings, SamplingRequest, available_cores
from .density import Density
from .importance import ImportanceSample, importance_sample
from .independence_kernel import INITIAL_STEP_SIZE, N_LEAPFROG_STEPS, N_UNIFORMS, STATISTICS, run_chain
from .mixture import TINY, ProposalMixture

# A trajectory has diverged if its error in energy exceeds this, which is also the limit in Stan and PyMC.
MAX_ENERGY_ERROR = 1000.0
# The chains run in batches of iterations, whose random numbers are drawn beforehand. A batch makes about this many
# proposals for each chain, or takes about this many multiplications, whichever is less.
_MAX_BATCH_PROPOSALS = 16_000
_MAX_BATCH_COST = 2e8
# The mass matrices are estimated from the gradients at this many draws: those with the largest weights.
_N_GRADIENT_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class IndependenceMoves:
    """What defines the two moves of an iteration.

    Attributes:
        mixture: The proposal distribution q.
        n_proposals: The number of independence Metropolis steps in each iteration.
        inverse_mass_roots: (components, d, d). For each component of the mixture, the lower Cholesky factor of the
            inverse mass matrix that HMC uses near it.
    """

    mixture: ProposalMixture
    n_proposals: int
    inverse_mass_roots: Array3D


def inverse_mass_roots(density: Density, mixture: ProposalMixture, sample: ImportanceSample) -> Array3D:
    """Return the Cholesky factor of an inverse mass matrix for each component, from a sample drawn from the mixture.

    The mass matrix of component k is (Σₖ⁻¹ + Eₖ[g gᵀ]) / 2. Here Σₖ is its scale matrix, g is the gradient of the
    log-posterior, and Eₖ averages over the draws for which it is responsible. For a normal posterior both parts are
    the inverse covariance. The second shortens the steps in directions in which the posterior is steeper than that.
    """
    heaviest = np.argsort(-sample.truncated_weights, kind="stable")[:_N_GRADIENT_DRAWS]
    positions = sample.positions[heaviest]
    values, gradients = density.values_and_gradients(positions)
    gradients[~np.isfinite(values + gradients.sum(axis=1))] = 0.0

    # These are (draws, components), and each column sums to 1.
    weights = mixture.responsibilities(positions) * sample.truncated_weights[heaviest, None]
    weights /= weights.sum(axis=0) + TINY

    gradient_second_moments = (weights.T[:, None, :] * gradients.T) @ gradients
    inverse_masses = 2 * np.linalg.inv(np.linalg.inv(mixture.scales) + gradient_second_moments)
    return np.linalg.cholesky(inverse_masses)


class _Chain:
    """One Markov chain, which remembers its position and its step size from one batch of iterations to the next."""

    def __init__(self, density: Density, moves: IndependenceMoves, start: Vector, settings: SamplerSettings) -> None:
        self._density = density
        self._moves = moves
        self._settings = settings
        self._packed_mixture = moves.mixture.packed
        # Chains run in parallel threads, so each needs its own working memory for the density.
        self._evaluator = density.objective.private_evaluator(start)
        self._position = start
        self._step_size = INITIAL_STEP_SIZE
        self._n_done = 0

    def advance(self, generator: np.random.Generator, n_iterations: int) -> tuple[Matrix, ImportanceSample]:
        """Run one batch of iterations.

        Returns:
            The trace from `run_chain`, and all the proposals that were made, with their importance weights.
        """
        size = self._density.size
        n_proposals = self._moves.n_proposals
        whiteners, peak_densities, log_unit = self._packed_mixture

        # The proposals do not depend on the chain's position, so all are drawn and evaluated at once.
        proposals = importance_sample(self._density, self._moves.mixture, n_iterations * n_proposals, generator)
        exponentials = generator.standard_exponential((n_iterations, n_proposals))
        momenta = generator.standard_normal((n_iterations, size))
        uniforms = generator.random((n_iterations, N_UNIFORMS))

        positions = proposals.positions.reshape(n_iterations, n_proposals, size)
        # The kernel measures q in the packed mixture's unit, so these weights must too.
        log_weights = proposals.log_weights.reshape(n_iterations, n_proposals) + log_unit

        traces = []
        for part in time_slices(n_iterations):
            trace = run_chain(
                self._evaluator,
                self._position,
                self._step_size,
                self._n_done + part.start,
                self._settings.tune,
                self._settings.target_accept,
                self._moves.inverse_mass_roots,
                whiteners,
                peak_densities,
                positions[part],
                log_weights[part],
                exponentials[part],
                momenta[part],
                uniforms[part],
            )
            self._position = trace[-1, :size].copy()
            self._step_size = trace[-1, size + STATISTICS.index("step_size")]
            traces.append(trace)
        self._n_done += n_iterations
        return np.concatenate(traces), proposals


def sample_independence(
    density: Density, moves: IndependenceMoves, starts: Matrix, settings: SamplerSettings, request: SamplingRequest
) -> tuple[Chains, ImportanceSample]:
    """Run one chain from each start.

    Args:
        density: The posterior's log-density.
        moves: The proposal mixture, the number of proposals in an iteration, and the mass matrices.
        starts: (chains, free parameters). The position at which each chain starts.
        settings: The length of the warm-up, the target acceptance probability of HMC, and the thinning.
        request: The number of draws, and the source of random numbers.

    Returns:
        The chains, and the proposals of their first batch. Those are an importance sample that costs nothing more, to
        which the mixture can be refitted if the chains fail.
    """
    chains = [_Chain(density, moves, start, settings) for start in starts]
    n_iterations = settings.tune + request.n_draws * settings.thinning
    batch_length = int(min(_MAX_BATCH_PROPOSALS / moves.n_proposals, _MAX_BATCH_COST / density.cost))
    batch_length = max(settings.tune, batch_length)  # Its proposals are a large enough sample for a refit.

    batch_traces = []
    n_threads = min(len(chains), available_cores())
    for n_done in range(0, n_iterations, batch_length):
        length = min(batch_length, n_iterations - n_done)
        # With a generator for each chain, the draws do not depend on the order in which the threads run.
        generators = request.generator.spawn(len(chains))
        batches = [
            partial(chain.advance, generator, length) for chain, generator in zip(chains, generators, strict=True)
        ]

        results = run_in_threads(batches, n_threads)
        batch_traces.append(np.array([trace for trace, _ in results]))
        if n_done == 0:
            first_proposals = [proposals for _, proposals in results]

    traces = np.concatenate(batch_traces, axis=1)[:, settings.tune :]
    # An iteration needs a gradient at each leapfrog step and at its start. A proposal needs none, and counts as half.
    n_evaluations = len(chains) * n_iterations * (N_LEAPFROG_STEPS + 1 + moves.n_proposals // 2)
    pooled_proposals = ImportanceSample(
        np.vstack([proposals.positions for proposals in first_proposals]),
        np.concatenate([proposals.log_weights for proposals in first_proposals]),
    )
    return _to_chains(density, traces, settings.thinning, n_evaluations), pooled_proposals


def _to_chains(density: Density, traces: Array3D, thinning: int, n_evaluations: int) -> Chains:
    """Thin the chains' traces from `run_chain`, which no longer hold the warm-up, and name their statistics."""
    size = density.size

    energy_errors = traces[..., size + STATISTICS.index("energy_error")]
    diverged = energy_errors > MAX_ENERGY_ERROR
    if density.layout.is_boxed.any():
        # Boxed coefficients can step out of the stationary region. That is a correct rejection, and no divergence.
        diverged &= ~np.isinf(energy_errors)

    thinned = traces[:, ::thinning]
    statistics: dict[str, np.ndarray] = {name: thinned[..., size + index] for index, name in enumerate(STATISTICS)}
    statistics["diverging"] = statistics.pop("energy_error") > MAX_ENERGY_ERROR
    # With these two, the statistics have the same names as those of NUTS.
    statistics["n_steps"] = np.full(thinned.shape[:2], N_LEAPFROG_STEPS, np.uint64)
    statistics["tree_depth"] = np.zeros(thinned.shape[:2], np.uint64)

    return Chains(
        positions=thinned[..., :size],
        statistics=statistics,
        divergent_fraction=float(np.mean(diverged)),
        n_evaluations=n_evaluations,
        thinning=thinning,
        moves="jumps",
    )
