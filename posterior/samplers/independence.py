"""Chains for posteriors with ridges or several modes. Two exact moves take turns.

A jump is an independence Metropolis step, proposed by the fitted `ProposalMixture`; it crosses between modes. A short
Hamiltonian path then leaves any place that the mixture covers badly. Its mass matrix is that of a component, drawn by
its responsibility for the start, so the acceptance ratio also holds that component's responsibility for the end.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from armacheck.models.kernels import assign, dot
from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import Evaluator, Kernel, evaluate_one, inner_loop

from .chains import Chains, SamplerSettings, cores
from .density import Density
from .mixture import ImportanceSample, ProposalMixture, fill_component_densities, importance_sample

LEAPS = 3
DIVERGENCE = 1000.0
# A part of a run makes about this many proposals for each chain, or takes about so many multiplications.
PART, PART_COST = 16_000, 2e8
STATISTICS = ("lp", "energy", "step_size", "acceptance_rate", "error")


@inner_loop
def _kick(momentum: Vector, step: float, root: Matrix, gradient: Vector) -> None:
    for i in range(momentum.size):
        for j in range(i + 1):
            momentum[j] += step * root[i, j] * gradient[i]


@Kernel
def run_chain(
    evaluator: Evaluator,
    start: Vector,
    step: float,
    tuning: int,
    target: float,
    roots: Array3D,
    whiteners: Array3D,
    heights: Vector,
    proposals: Array3D,
    log_weights: Matrix,
    thresholds: Matrix,
    momenta: Matrix,
    uniforms: Matrix,
) -> Matrix:
    """A row for each turn: the position, then STATISTICS. The step adapts during the first `tuning`."""
    size, turns = start.size, momenta.shape[0]
    record, scratch = np.empty((turns, size + len(STATISTICS))), np.empty((4, heights.size))
    vectors = np.empty((5, 1 + size))  # Two positions, the results there, and a momentum.
    here, there, momentum = vectors[0, :size], vectors[1, :size], vectors[4, :size]
    moved = True
    shares, new_shares, total = scratch[2], scratch[3], 1.0
    assign(here, start)
    for turn in range(-1, turns):
        if turn >= 0:
            log_weight, taken = vectors[2, 0] - math.log(total), -1
            for jump in range(log_weights.shape[1]):
                if log_weights[turn, jump] + thresholds[turn, jump] > log_weight:
                    log_weight, taken = log_weights[turn, jump], jump
            moved = taken >= 0
            if moved:
                assign(here, proposals[turn, taken])
        if moved:
            evaluate_one(evaluator, here, vectors[2])
            total = fill_component_densities(shares, here, whiteners, heights, scratch)
        if turn < 0:
            continue
        chosen, passed = 0, shares[0]
        while passed < uniforms[turn, 0] * total and chosen + 1 < roots.shape[0]:
            chosen += 1
            passed += shares[chosen]
        length, root = step * (0.5 + 0.7 * uniforms[turn, 1]), roots[chosen]
        assign(momentum, momenta[turn])
        assign(there, here)
        energy = 0.5 * dot(momentum, momentum) - vectors[2, 0]
        _kick(momentum, 0.5 * length, root, vectors[2, 1:])
        for leap in range(LEAPS):
            for i in range(size):
                there[i] += length * dot(momentum, root[i])
            evaluate_one(evaluator, there, vectors[3])
            if not vectors[3, 0] > -math.inf:
                break
            _kick(momentum, length if leap < LEAPS - 1 else 0.5 * length, root, vectors[3, 1:])
        error = 0.5 * dot(momentum, momentum) - vectors[3, 0] - energy
        error = error if error < math.inf else math.inf
        new_total = fill_component_densities(new_shares, there, whiteners, heights, scratch)
        if uniforms[turn, 2] * shares[chosen] / total < math.exp(-error) * new_shares[chosen] / new_total:
            assign(here, there)
            assign(vectors[2], vectors[3])
            assign(shares, new_shares)
            total, energy = new_total, energy + error
        acceptance = math.exp(-max(error, 0.0))
        if turn < tuning:
            step = min(max(step * math.exp((acceptance - target) / math.sqrt(turn + 4)), 0.01), 1.2)
        assign(record[turn, :size], here)
        for place, value in enumerate((vectors[2, 0], energy, step, acceptance, error)):
            record[turn, size + place] = value
    return record


def metrics(density: Density, mixture: ProposalMixture, sample: ImportanceSample) -> Array3D:
    """For each component, a root of its inverse mass matrix: its own scale, narrowed where the posterior is steep."""
    heaviest = np.argsort(-sample.truncated_weights, kind="stable")[:2000]
    positions, (values, gradients) = (
        sample.positions[heaviest],
        density.values_and_gradients(sample.positions[heaviest]),
    )
    gradients[~np.isfinite(values + gradients.sum(axis=1))] = 0.0
    shares = mixture.responsibilities(positions) * sample.truncated_weights[heaviest, None]
    shares /= shares.sum(axis=0) + 1e-300
    steepness = (shares.T[:, None, :] * gradients.T) @ gradients
    return np.linalg.cholesky(2 * np.linalg.inv(np.linalg.inv(mixture.scales) + steepness))


def sample_independence(
    density: Density,
    mixture: ProposalMixture,
    roots: Array3D,
    starts: Matrix,
    draws: int,
    jumps: int,
    care: SamplerSettings,
    generator: np.random.Generator,
) -> tuple[Chains, ImportanceSample]:
    """A chain from each start, with so many `jumps` a turn; and the first part's proposals, for a further fit."""
    (chains, size), (whiteners, heights, unit) = starts.shape, mixture.compact
    tune, target, thinning = care
    evaluators = [density.objective.private_evaluator(start) for start in starts]
    total, longest = tune + draws * thinning, max(tune, int(min(PART / jumps, PART_COST / density.cost)))
    ends, steps, parts, first = list(starts), [0.4] * chains, [], tuple[ImportanceSample, ...]()
    with ThreadPoolExecutor(min(chains, cores())) as pool:
        for done in range(0, total, longest):
            turns, tuning = min(longest, total - done), tune * (done == 0)

            def advance(
                chain: int, own: np.random.Generator, turns: int = turns, tuning: int = tuning
            ) -> tuple[Matrix, ImportanceSample]:
                offered = importance_sample(density, mixture, turns * jumps, own)
                record = run_chain(
                    evaluators[chain],
                    ends[chain],
                    steps[chain],
                    tuning,
                    target,
                    roots,
                    whiteners,
                    heights,
                    offered.positions.reshape(turns, jumps, size),
                    offered.log_weights.reshape(turns, jumps) + unit,
                    own.standard_exponential((turns, jumps)),
                    own.standard_normal((turns, size)),
                    own.random((turns, 3)),
                )
                ends[chain], steps[chain] = record[-1, :size].copy(), record[-1, size + STATISTICS.index("step_size")]
                return record, offered

            records, offers = zip(*pool.map(advance, range(chains), generator.spawn(chains)), strict=True)
            parts.append(np.array(records))
            first = first or offers
    record = np.concatenate(parts, axis=1)[:, tune:]
    statistics = dict(zip(STATISTICS, np.moveaxis(record[:, ::thinning, size:], 2, 0), strict=True))
    errors = record[..., size + STATISTICS.index("error")]
    # A step out of the region is a correct rejection.
    divergent = np.mean((errors > DIVERGENCE) & ~(np.isinf(errors) & density.layout.boxed.any()))
    counts = np.ones((chains, draws), np.uint64)
    statistics |= {
        "diverging": statistics.pop("error") > DIVERGENCE,
        "n_steps": LEAPS * counts,
        "tree_depth": 0 * counts,
    }
    offered = ImportanceSample(
        np.vstack([each.positions for each in first]), np.concatenate([each.log_weights for each in first])
    )
    evaluations = chains * total * (LEAPS + 1 + jumps // 2)
    return Chains(record[:, ::thinning, :size], statistics, float(divergent), evaluations, thinning, "jumps"), offered
