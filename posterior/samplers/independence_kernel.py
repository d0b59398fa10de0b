"""The compiled loop of one chain that alternates independence Metropolis with Hamiltonian Monte Carlo (HMC).

`independence.py` describes the sampler. One detail of the HMC move belongs here. No single mass matrix suits a curved
or multimodal posterior, so each trajectory takes that of one component k of the mixture. The component is drawn with
probability rₖ(x), its responsibility for the start x. The choice thus depends on the position, and to keep detailed
balance the end x′ is accepted with probability

    min(1, exp(H(x) − H(x′)) rₖ(x′) / rₖ(x)),

where the energy H is the kinetic energy minus the log-posterior.

With L the Cholesky factor of the inverse mass matrix, the momentum is stored premultiplied by Lᵀ. It is then standard
normal, and the kinetic energy is half its squared length.
"""

import math

import numpy as np

from armacheck.models.kernels import assign, dot
from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import Evaluator, Kernel, evaluate_one, inner_loop

from .mixture import fill_component_densities

# The trajectories are short, since the independence proposals make the long moves.
N_LEAPFROG_STEPS = 3
# The step size starts at the first value, and adapts between the other two. Its unit is about a standard deviation.
INITIAL_STEP_SIZE = 0.4
MIN_STEP_SIZE = 0.01
MAX_STEP_SIZE = 1.2
# The adaptation's gain at iteration t is 1 / √(t + this), so that the first few iterations do not move it too far.
ADAPTATION_DELAY = 4
# Each trajectory multiplies the step size by a uniform random factor, from MIN_JITTER to MIN_JITTER + JITTER_RANGE.
MIN_JITTER = 0.5
JITTER_RANGE = 0.7

# An iteration uses three uniform random numbers, in these columns.
N_UNIFORMS = 3
FOR_COMPONENT = 0
FOR_JITTER = 1
FOR_ACCEPTANCE = 2

# The columns of the trace that follow the position. "lp" is ArviZ's name for the log-posterior, and the others
# describe the iteration's HMC move.
STATISTICS = ("lp", "energy", "step_size", "acceptance_rate", "energy_error")


@inner_loop
def _last_accepted_proposal(log_weight: float, proposal_log_weights: Vector, exponentials: Vector) -> int:
    """Take an independence Metropolis step for each proposal in turn. Return the last accepted one's index, or −1.

    `log_weight` is log(p / q) at the current position. Minus the log of a uniform number is exponential, so each
    comparison below succeeds with probability min(1, w′ / w).
    """
    accepted = -1
    for index in range(proposal_log_weights.size):
        if proposal_log_weights[index] + exponentials[index] > log_weight:
            log_weight = proposal_log_weights[index]
            accepted = index
    return accepted


@inner_loop
def _choose_component(densities: Vector, n_components: int, threshold: float) -> int:
    """Return the first component at which the cumulative sum of `densities` reaches `threshold`."""
    component = 0
    cumulative = densities[0]
    while cumulative < threshold and component + 1 < n_components:
        component += 1
        cumulative += densities[component]
    return component


@inner_loop
def _update_momentum(momentum: Vector, step_size: float, root: Matrix, gradient: Vector) -> None:
    """Add step_size × rootᵀ gradient to the momentum, for a lower triangular `root`."""
    for i in range(momentum.size):
        for j in range(i + 1):
            momentum[j] += step_size * root[i, j] * gradient[i]


@Kernel
def run_chain(
    evaluator: Evaluator,
    start: Vector,
    step_size: float,
    first_iteration: int,
    n_tuning: int,
    target_accept: float,
    inverse_mass_roots: Array3D,
    whiteners: Array3D,
    peak_densities: Vector,
    proposals: Array3D,
    proposal_log_weights: Matrix,
    exponentials: Matrix,
    momenta: Matrix,
    uniforms: Matrix,
) -> Matrix:
    """Run one chain for some iterations, using random numbers that were drawn beforehand.

    Args:
        evaluator: The posterior's compiled log-density, with its gradient.
        start: (d,). The position at which these iterations start.
        step_size: The leapfrog step size at the start.
        first_iteration: How many iterations the chain has already made.
        n_tuning: The step size adapts until the chain has made this many iterations.
        target_accept: The mean acceptance probability of HMC at which the adaptation aims.
        inverse_mass_roots: (components, d, d). The Cholesky factor of each component's inverse mass matrix.
        whiteners: A part of the proposal mixture; see `PackedMixture`.
        peak_densities: The other part of the proposal mixture; see `PackedMixture`.
        proposals: (iterations, proposals, d). Draws from the mixture.
        proposal_log_weights: (iterations, proposals). log(p / q) at each, with q in the packed mixture's unit.
        exponentials: (iterations, proposals). Standard exponential numbers, which decide on the proposals.
        momenta: (iterations, d). Standard normal numbers.
        uniforms: (iterations, N_UNIFORMS). Uniform numbers between 0 and 1.

    Returns:
        The trace, with a row for each iteration that holds the position and then the STATISTICS.
    """
    size = start.size
    n_iterations = momenta.shape[0]
    trace = np.empty((n_iterations, size + len(STATISTICS)))

    # The names that start with "end" are for the end of a trajectory, and the others for the current position.
    # An evaluation holds the log-posterior, and then its gradient.
    vectors = np.empty((5, 1 + size))
    position = vectors[0, :size]
    end_position = vectors[1, :size]
    evaluation = vectors[2]
    end_evaluation = vectors[3]
    momentum = vectors[4, :size]
    scratch = np.empty((4, peak_densities.size))
    component_densities = scratch[2]
    end_component_densities = scratch[3]

    assign(position, start)
    evaluate_one(evaluator, position, evaluation)
    mixture_density = fill_component_densities(component_densities, position, whiteners, peak_densities, scratch)

    for iteration in range(n_iterations):
        # The independence Metropolis steps.
        log_weight = evaluation[0] - math.log(mixture_density)
        accepted = _last_accepted_proposal(log_weight, proposal_log_weights[iteration], exponentials[iteration])
        if accepted >= 0:
            assign(position, proposals[iteration, accepted])
            evaluate_one(evaluator, position, evaluation)
            mixture_density = fill_component_densities(
                component_densities, position, whiteners, peak_densities, scratch
            )

        # Draw the trajectory's mass matrix, step size and momentum.
        threshold = uniforms[iteration, FOR_COMPONENT] * mixture_density
        component = _choose_component(component_densities, inverse_mass_roots.shape[0], threshold)
        root = inverse_mass_roots[component]
        step = step_size * (MIN_JITTER + JITTER_RANGE * uniforms[iteration, FOR_JITTER])
        assign(momentum, momenta[iteration])
        assign(end_position, position)
        energy = 0.5 * dot(momentum, momentum) - evaluation[0]

        # The leapfrog integrator, whose first and last updates of the momentum are half steps.
        _update_momentum(momentum, 0.5 * step, root, evaluation[1:])
        for leap in range(N_LEAPFROG_STEPS):
            for i in range(size):
                end_position[i] += step * dot(momentum, root[i])
            evaluate_one(evaluator, end_position, end_evaluation)
            if not end_evaluation[0] > -math.inf:
                break
            momentum_step = step if leap < N_LEAPFROG_STEPS - 1 else 0.5 * step
            _update_momentum(momentum, momentum_step, root, end_evaluation[1:])

        energy_error = 0.5 * dot(momentum, momentum) - end_evaluation[0] - energy
        if not energy_error < math.inf:  # This is also true of NaN.
            energy_error = math.inf

        # Accept or reject the end of the trajectory.
        end_mixture_density = fill_component_densities(
            end_component_densities, end_position, whiteners, peak_densities, scratch
        )
        start_side = uniforms[iteration, FOR_ACCEPTANCE] * component_densities[component] / mixture_density
        end_side = math.exp(-energy_error) * end_component_densities[component] / end_mixture_density
        if start_side < end_side:
            assign(position, end_position)
            assign(evaluation, end_evaluation)
            assign(component_densities, end_component_densities)
            mixture_density = end_mixture_density
            energy = energy + energy_error

        # Adapt the log of the step size by stochastic approximation (Robbins and Monro). The responsibilities are left
        # out of this acceptance rate, so that it measures only the integrator's error.
        acceptance_rate = math.exp(-max(energy_error, 0.0))
        n_done = first_iteration + iteration
        if n_done < n_tuning:
            log_change = (acceptance_rate - target_accept) / math.sqrt(n_done + ADAPTATION_DELAY)
            step_size = min(max(step_size * math.exp(log_change), MIN_STEP_SIZE), MAX_STEP_SIZE)

        assign(trace[iteration, :size], position)
        for index, value in enumerate((evaluation[0], energy, step_size, acceptance_rate, energy_error)):
            trace[iteration, size + index] = value
    return trace
