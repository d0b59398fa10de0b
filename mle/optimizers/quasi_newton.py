"""Maximising a function by BFGS: from one start in plain Python, or from many starts in compiled code.

One evaluation of the likelihood takes microseconds, which is less than SciPy spends on one iteration. That is why
the optimiser is our own, and compiled. `bfgs_step.py` has the method itself.

A "point" here is simply the objective's argument, in whichever coordinates the caller uses. In the search for the
maximum likelihood it holds the angles, which are the arcsines of the partial autocorrelations.

An objective here returns one vector: the value, the gradient, and the model's coefficients at the point. The
coefficients serve only to recognise a maximum that is already known, since different points may give the same model.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from armacheck.models.kernels import assign
from armacheck.models.process import filter_noise
from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import BoundProgram, Evaluator, Kernel, Writable, evaluate, inner_loop

from .bfgs_step import (
    COEFFICIENTS,
    CONVERGED,
    INVERSE_HESSIAN,
    N_EVALUATIONS,
    N_SCALARS,
    POINT,
    RUNNING,
    SCALARS,
    START_VALUE,
    STATUS,
    TRIAL,
    VALUE,
    StoppingRules,
    advance,
)

# With at least this many starts, eight optimisations share each evaluation, in SIMD lanes.
MIN_STARTS_FOR_LANES = 4


class LocalResult(NamedTuple):
    """The end of one local optimisation.

    Attributes:
        point: The best point that was found.
        value: The objective's value there.
        coefficients: The model's coefficients there, by which maxima are told apart.
        inverse_hessian: The final approximation to the inverse of minus the Hessian.
        status: Why it ended: CONVERGED, STALLED, ITERATION_LIMIT, PRUNED or INFEASIBLE.
        n_evaluations: How often the objective was evaluated.
        start_value: The objective's value at the start.
        start: The starting point.
    """

    point: Vector
    value: float
    coefficients: Vector
    inverse_hessian: Matrix
    status: int
    n_evaluations: int
    start_value: float
    start: Vector

    @property
    def converged(self) -> bool:
        """Whether the optimisation ended at a maximum."""
        return self.status == CONVERGED


def bfgs(
    objective: Callable[[Vector], Vector],
    start: Vector,
    inverse_hessian: Matrix,
    rules: StoppingRules,
    known_maxima: Matrix | None = None,
) -> LocalResult:
    """Maximise any Python function from one starting point.

    Args:
        objective: Gives the value, the gradient and the coefficients at a point, joined in one vector.
        start: The starting point.
        inverse_hessian: A first guess at the inverse of minus the Hessian. A row of zeros keeps that coordinate fixed.
        rules: When to stop.
        known_maxima: For pruning, a row for each known maximum: its value, and then its coefficients.

    Returns:
        Where the optimisation ended, and why.
    """
    if known_maxima is None:
        known_maxima = np.empty((0, 1 + start.size))
    starts = start[None]
    states = _initial_states(starts, inverse_hessian)

    state = states[0]
    with np.errstate(all="ignore"):
        while state[SCALARS, STATUS] == RUNNING:
            evaluation = objective(state[TRIAL, : start.size].copy())
            state[SCALARS, STATUS] = advance(state, evaluation, known_maxima, rules)
    return _results(states, starts)[0]


def bfgs_vectorised(
    objective: BoundProgram,
    starts: Matrix,
    inverse_hessian: Matrix,
    rules: StoppingRules,
    known_maxima: Matrix | None = None,
) -> list[LocalResult]:
    """Maximise a compiled function from each of many starting points, without returning to Python in between.

    The maxima that the first optimisations find are used to prune the later ones.

    Args:
        objective: Gives the value, the gradient and the coefficients at a point, joined in one vector.
        starts: A row for each starting point.
        inverse_hessian: A first guess at the inverse of minus the Hessian, for all starts or stacked for each.
        rules: When to stop.
        known_maxima: For pruning, a row for each known maximum: its value, and then its coefficients.

    Returns:
        Where each optimisation ended, and why, in the order of the starts.
    """
    n_starts, n_parameters = starts.shape
    n_known = 0 if known_maxima is None else len(known_maxima)
    # The fit's findings will need `filter_noise`, and two cores share the compiling only of what is listed here.
    objective.program.link(1, also_compile=[(_optimise_all,), (filter_noise,)])

    def optimise(evaluator: Evaluator) -> Array3D:
        states = _initial_states(starts, inverse_hessian)
        maxima = np.empty((n_known + n_starts, 1 + n_parameters))
        if n_known:
            maxima[:n_known] = known_maxima
        _optimise_all(evaluator, states, maxima, n_known, rules)
        return states

    final_states = objective.with_evaluator(optimise, use_lanes=n_starts >= MIN_STARTS_FOR_LANES)
    return _results(final_states, starts)


@Kernel
def _optimise_all(
    evaluator: Evaluator, states: Writable[Array3D], maxima: Writable[Matrix], n_known: int, rules: StoppingRules
) -> None:
    """Run every optimisation in `states` to its end.

    The first `n_known` rows of `maxima` are the known maxima, and it has a spare row for each optimisation.
    """
    n_parameters = maxima.shape[1] - 1
    trial_points = np.empty((evaluator.batch_size, n_parameters))
    evaluations = np.empty((evaluator.batch_size, 1 + 2 * n_parameters))
    running = np.empty(evaluator.batch_size, np.int64)
    # The loop is a function of its own because numba counts no references to arrays there, which is faster.
    _share_lanes(evaluator, states, maxima, n_known, rules, trial_points, evaluations, running)


@inner_loop
def _share_lanes(
    evaluator: Evaluator,
    states: Array3D,
    maxima: Matrix,
    n_known: int,
    rules: StoppingRules,
    trial_points: Matrix,
    evaluations: Matrix,
    running: Integers,
) -> None:
    """Advance one optimisation in each SIMD lane. When one ends, the next takes over its lane.

    The last three arguments are scratch arrays with a row for each lane; `running` says which optimisation it has.
    """
    n_starts = states.shape[0]
    n_started = 0
    n_running = 0
    while n_running or n_started < n_starts:
        while n_running < running.size and n_started < n_starts:
            running[n_running] = n_started
            n_running += 1
            n_started += 1

        for lane in range(n_running):
            assign(trial_points[lane], states[running[lane], TRIAL])
        if not evaluate(evaluator, trial_points[:n_running], evaluations):
            return  # The workspace is too small, so the caller will start again with a larger one.

        n_still_running = 0
        for lane in range(n_running):
            index = running[lane]
            state = states[index]
            n_for_pruning = n_known if index >= rules.n_unpruned else 0
            status = advance(state, evaluations[lane], maxima[:n_for_pruning], rules)
            state[SCALARS, STATUS] = status
            if status == RUNNING:
                running[n_still_running] = index
                n_still_running += 1
            elif status == CONVERGED:
                maxima[n_known, 0] = state[SCALARS, VALUE]
                assign(maxima[n_known, 1:], state[COEFFICIENTS])
                n_known += 1
        n_running = n_still_running


def _initial_states(starts: Matrix, inverse_hessian: Matrix) -> Array3D:
    """Make the state of an optimisation for each starting point, with that point as its first trial."""
    n_starts, n_parameters = starts.shape
    states = np.zeros((n_starts, INVERSE_HESSIAN + n_parameters, max(n_parameters, N_SCALARS)))
    states[:, POINT, :n_parameters] = starts
    states[:, TRIAL, :n_parameters] = starts
    states[:, INVERSE_HESSIAN:, :n_parameters] = inverse_hessian
    states[:, SCALARS, STATUS] = RUNNING
    states[:, SCALARS, VALUE : START_VALUE + 1] = -np.inf
    return states


def _results(states: Array3D, starts: Matrix) -> list[LocalResult]:
    """Read the result of each optimisation from its final state."""
    n_parameters = starts.shape[1]
    vectors = states[:, :, :n_parameters]
    # The fields are taken out for all optimisations at once, since a search may have hundreds.
    scalars = states[:, SCALARS, :N_SCALARS].T.tolist()
    fields = (
        vectors[:, POINT],
        scalars[VALUE],
        vectors[:, COEFFICIENTS],
        vectors[:, INVERSE_HESSIAN:],
        map(int, scalars[STATUS]),
        map(int, scalars[N_EVALUATIONS]),
        scalars[START_VALUE],
        starts,
    )
    return list(map(LocalResult._make, zip(*fields, strict=True)))
