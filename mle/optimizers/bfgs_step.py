"""One step of the BFGS method for maximising a function (Nocedal and Wright, Numerical Optimization, section 6.1).

BFGS keeps an approximation H to the inverse of minus the Hessian. From the point x with gradient g, it searches along
the direction H g for a better point, and then updates H from the change in the gradient.

The method is written in reverse-communication form: it never calls the function. `advance` is given the value and
the gradient at a trial point, and sets the next trial point. So the caller can evaluate the trial points of eight
optimisations at once, and the same code runs both compiled and in plain Python. `quasi_newton.py` has the callers.
"""

import math
from typing import NamedTuple

from armacheck.models.kernels import dot
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import inner_loop

# The status of an optimisation.
CONVERGED = 0
STALLED = 1  # The line search found no better point, although the gradient is not small.
ITERATION_LIMIT = 2
PRUNED = 3  # It was stopped because it would not find a new maximum that matters.
INFEASIBLE = 4  # The function or its gradient is not finite at the start.
RUNNING = 5

# The state of an optimisation is one matrix, so that those of many fit in one array. These are its rows.
SCALARS = 0  # Single numbers, whose columns are named below.
POINT = 1  # The best point so far.
GRADIENT = 2  # The gradient at that point.
COEFFICIENTS = 3  # The model's coefficients at that point, by which maxima are told apart.
DIRECTION = 4  # The direction of the line search.
TRIAL = 5  # The point at which the function is to be evaluated next.
SCRATCH = 6  # This row and the next hold intermediate results.
INVERSE_HESSIAN = 8  # This and the following rows hold H.

# The columns of the row SCALARS.
STATUS = 0
VALUE = 1  # The function's value at the best point.
START_VALUE = 2
LAST_GAIN = 3  # The increase in the value that the last iteration brought.
SLOPE = 4  # g'Hg: the derivative along the direction, and twice the gain that the quadratic model predicts.
STEP = 5  # The trial point is the best point plus this multiple of the direction.
MAX_STEP = 6
HAS_BACKTRACKED = 7  # 1 if the present line search has shortened its step, and otherwise 0.
N_TRIALS = 8  # In the present line search.
N_ITERATIONS = 9
N_EVALUATIONS = 10
N_SCALARS = 11


class _LineSearch(NamedTuple):
    """The settings of the line search, which looks for a step that meets the Wolfe conditions."""

    # The gain must be at least this share of what the initial slope promises (the Armijo condition).
    sufficient_gain: float = 1e-4
    # The slope must have fallen below this share of the initial slope (the curvature condition).
    curvature: float = 0.9
    # No coordinate moves further than this in one iteration. The coordinates are of order 1.
    max_move: float = 0.5
    # A step that is too short is multiplied by this, and one that leaves the function's domain is divided by it.
    step_factor: float = 4.0
    # A step that gains too little is multiplied by a factor between these two.
    min_shrinkage: float = 0.1
    max_shrinkage: float = 0.5
    # The search ends after this many trials, or once the gain that it could bring, relative to the value, is rounding.
    max_trials: float = 25.0
    rounding: float = 1e-14
    # A search that finds no better point still counts as convergence if the slope was below this.
    negligible_slope: float = 1e-4


class _Pruning(NamedTuple):
    """The rules for stopping an optimisation early, when other optimisations have already found maxima."""

    # It is taken to be heading for a known maximum only if it is at most this far below that maximum's value.
    max_shortfall: float = 0.5
    # It is given up if this multiple of its present progress would still leave it `margin` below the best maximum.
    progress_multiple: float = 30.0
    margin: float = 4.0


LINE_SEARCH = _LineSearch()
PRUNING = _Pruning()
# Before each update, H may be scaled up by at most this factor.
MAX_SCALING = 2.0


class StoppingRules(NamedTuple):
    """When a local optimisation ends.

    Attributes:
        tolerance: It has converged when the gain that is predicted for the next step is below this.
        max_iterations: The largest number of iterations.
        pruning_radius: It is pruned when none of its coefficients is this far from those of a known maximum.
        n_unpruned: The optimisations from this many of the first starting points are never pruned.
    """

    tolerance: float
    max_iterations: int
    pruning_radius: float = 0.0
    n_unpruned: int = 0


@inner_loop
def advance(state: Matrix, evaluation: Vector, known_maxima: Matrix, rules: StoppingRules) -> int:
    """Use the evaluation at the trial point, and set the next trial point.

    Args:
        state: The state of the optimisation, which is changed in place.
        evaluation: The function's value, its gradient and the model's coefficients at the trial point, in one vector.
        known_maxima: A row for each maximum that is known: its value, and then its coefficients.
        rules: When to stop.

    Returns:
        The status, which is RUNNING if the new trial point is to be evaluated.
    """
    n_parameters = evaluation.size // 2
    value = evaluation[0]
    gradient = evaluation[1 : 1 + n_parameters]
    scalars = state[SCALARS]
    direction = state[DIRECTION, :n_parameters]

    scalars[N_EVALUATIONS] += 1
    if scalars[N_EVALUATIONS] == 1:
        if not abs(value) + dot(gradient, gradient) < math.inf:
            return INFEASIBLE
        scalars[START_VALUE] = value
    else:
        gain = value - scalars[VALUE]
        trial_slope = dot(gradient, direction)
        if _choose_another_step(scalars, gain, trial_slope):
            for i in range(n_parameters):
                state[TRIAL, i] = state[POINT, i] + scalars[STEP] * direction[i]
            return RUNNING

        is_better = gain > 0.0 and gain + abs(trial_slope) < math.inf
        if not is_better:
            return CONVERGED if scalars[SLOPE] < LINE_SEARCH.negligible_slope else STALLED
        _update_inverse_hessian(state, gradient)
        scalars[LAST_GAIN] = gain
        scalars[N_ITERATIONS] += 1

    # Accept the trial point, and find the next direction, H g.
    scalars[VALUE] = value
    largest_move = 0.0
    for i in range(n_parameters):
        state[POINT, i] = state[TRIAL, i]
        state[GRADIENT, i] = gradient[i]
        state[COEFFICIENTS, i] = evaluation[1 + n_parameters + i]
        direction[i] = dot(gradient, state[INVERSE_HESSIAN + i])
        largest_move = max(largest_move, abs(direction[i]))
    if scalars[N_ITERATIONS] == rules.max_iterations:
        return ITERATION_LIMIT

    slope = dot(direction, gradient)
    scalars[SLOPE] = slope
    # The predicted gain is slope / 2. It rests on H, which at first is a guess. So unless it is far below the
    # tolerance, it is trusted only after an iteration whose real gain was small too.
    predicts_no_gain = slope < 1e-3 * rules.tolerance
    predicts_little_gain = slope < 2 * rules.tolerance
    gained_little = scalars[N_ITERATIONS] > 0 and scalars[LAST_GAIN] < 10 * rules.tolerance
    if predicts_no_gain or (predicts_little_gain and gained_little):
        return CONVERGED
    if _should_prune(state, n_parameters, known_maxima, rules.pruning_radius):
        return PRUNED

    # Begin the next line search with the full quasi-Newton step, if that is not too long.
    scalars[MAX_STEP] = LINE_SEARCH.max_move / largest_move
    scalars[STEP] = min(1.0, scalars[MAX_STEP])
    scalars[HAS_BACKTRACKED] = 0.0
    scalars[N_TRIALS] = 0.0
    for i in range(n_parameters):
        state[TRIAL, i] += scalars[STEP] * direction[i]
    return RUNNING


@inner_loop
def _choose_another_step(scalars: Vector, gain: float, trial_slope: float) -> bool:
    """Judge the trial step by its gain and its final slope. Set a new step and return True, or end the search."""
    step = scalars[STEP]
    slope = scalars[SLOPE]
    scalars[N_TRIALS] += 1
    has_trials_left = bool(scalars[N_TRIALS] < LINE_SEARCH.max_trials)

    is_finite = abs(gain) + abs(trial_slope) < math.inf
    if not is_finite:
        scalars[STEP] = step / LINE_SEARCH.step_factor
        scalars[HAS_BACKTRACKED] = 1.0
        return has_trials_left

    if gain >= LINE_SEARCH.sufficient_gain * step * slope:
        scalars[STEP] = min(LINE_SEARCH.step_factor * step, scalars[MAX_STEP])
        has_flattened = trial_slope < LINE_SEARCH.curvature * slope
        return not (has_flattened or scalars[HAS_BACKTRACKED] or step >= scalars[MAX_STEP])

    # Backtrack to the top of the parabola that has the initial slope and passes through the trial point.
    shrinkage = 0.5 * step * slope / (step * slope - gain)
    scalars[STEP] = step * min(LINE_SEARCH.max_shrinkage, max(LINE_SEARCH.min_shrinkage, shrinkage))
    scalars[HAS_BACKTRACKED] = 1.0
    return has_trials_left and bool(step * slope >= LINE_SEARCH.rounding * abs(scalars[VALUE]))


@inner_loop
def _update_inverse_hessian(state: Matrix, trial_gradient: Vector) -> None:
    """Apply the self-scaling BFGS update to H, for the move from the best point to the trial point.

    With s the move, y the fall in the gradient and τ the scaling, the new H is

        τ H + (1 + τ y'Hy / s'y) s s' / s'y − τ (s y'H + H y s') / s'y.
    """
    n_parameters = trial_gradient.size
    s = state[DIRECTION, :n_parameters]  # The direction is no longer needed.
    y = state[SCRATCH, :n_parameters]
    h_y = state[SCRATCH + 1, :n_parameters]
    for i in range(n_parameters):
        s[i] = state[TRIAL, i] - state[POINT, i]
        y[i] = state[GRADIENT, i] - trial_gradient[i]

    # H stays positive definite only if the function was concave along the move.
    curvature = dot(s, y)
    if curvature > 0.0:
        for i in range(n_parameters):
            h_y[i] = dot(y, state[INVERSE_HESSIAN + i])
        # Plain BFGS, with τ = 1, is slow to correct steps that are too short, as they are on a ridge.
        scaling = min(max(1.0, curvature / dot(h_y, y)), MAX_SCALING)
        square_weight = (1.0 + scaling * dot(h_y, y) / curvature) / curvature
        cross_weight = scaling / curvature
        for i in range(n_parameters):
            s_factor = square_weight * s[i] - cross_weight * h_y[i]
            h_y_factor = cross_weight * s[i]
            row = INVERSE_HESSIAN + i
            for j in range(n_parameters):
                state[row, j] = scaling * state[row, j] + s_factor * s[j] - h_y_factor * h_y[j]


@inner_loop
def _should_prune(state: Matrix, n_parameters: int, known_maxima: Matrix, radius: float) -> bool:
    """Say whether an optimisation is about to reach a known maximum, or is too far below the best to catch up."""
    scalars = state[SCALARS]
    best_value = -math.inf
    for i in range(known_maxima.shape[0]):
        best_value = max(best_value, known_maxima[i, 0])
        shortfall = known_maxima[i, 0] - scalars[VALUE]
        if 0.0 <= shortfall < PRUNING.max_shortfall:
            distance = 0.0
            for j in range(n_parameters):
                distance = max(distance, abs(state[COEFFICIENTS, j] - known_maxima[i, 1 + j]))
            if distance < radius:
                return True

    # H needs about one iteration for each parameter before the progress says anything.
    has_learnt_curvature = scalars[N_ITERATIONS] > n_parameters
    optimistic_value = scalars[VALUE] + PRUNING.progress_multiple * (scalars[SLOPE] + scalars[LAST_GAIN])
    return bool(has_learnt_curvature and optimistic_value < best_value - PRUNING.margin)
