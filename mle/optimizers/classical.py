"""The textbook optimisers, which a user can choose and compare. Each records every iteration.

All but the grid search move from x along a direction d, by a distance that a line search finds. With g the gradient:

    "newton"     d = (−H)⁻¹ g        Newton-Raphson, where H is the Hessian
    "bhhh"       d = (Σ sₜsₜ′)⁻¹ g   Berndt, Hall, Hall and Hausman (1974), where sₜ is the score of observation t
    "dfp"        d = A g             Davidon-Fletcher-Powell, where A is built up to approximate (−H)⁻¹
    "bfgs"       d = A g             the same idea with another update of A; see `bfgs_step.py`
    "steepest"   d ∝ g               steepest ascent

Hamilton (1994, section 5.7) describes grid search, steepest ascent, Newton-Raphson and DFP.
"""

from collections.abc import Callable
from itertools import product
from typing import Literal, NamedTuple, Protocol, get_args

import numpy as np

from armacheck.mle.objectives import Differentiable, batched, information
from armacheck.support.basics import Matrix, ModelError, Vector

from .bfgs_step import ITERATION_LIMIT, StoppingRules
from .quasi_newton import bfgs

Optimizer = Literal["bfgs", "newton", "bhhh", "dfp", "steepest", "grid"]
OPTIMIZERS: tuple[Optimizer, ...] = get_args(Optimizer)

MAX_ITERATIONS = 5000
# An optimiser has converged when the slope g′d along its direction is below this.
TOLERANCE = 1e-12
# BFGS has its own stopping rule, which also ends at a slope of a thousandth of its tolerance.
BFGS_TOLERANCE = 1e3 * TOLERANCE
# If the line search finds no higher point, that still counts as convergence when the slope is below this.
NEGLIGIBLE_SLOPE = 1e-6
# Before a matrix is inverted, its eigenvalues are raised to at least this fraction of the largest.
MIN_RELATIVE_EIGENVALUE = 1e-8

# The line search ends when the slope has fallen to this fraction of its initial size, or after this many trials.
LINE_SEARCH_SLOPE_RATIO = 0.1
MAX_LINE_SEARCH_TRIALS = 50

# The points on each axis of the first grid, by the number of axes. More axes would make the grid too large.
FIRST_GRID_POINTS = {1: 201, 2: 41, 3: 17}
MAX_GRID_AXES = max(FIRST_GRID_POINTS)
# The first grid extends this far from zero: just under π/2, which is the range of the arcsines that are searched.
FIRST_GRID_HALF_WIDTH = 1.55
# The later grids have this many points on each axis, and the search ends when their half-width is below the minimum.
LATER_GRID_POINTS = 5
MIN_GRID_HALF_WIDTH = 1e-7

type DirectionRule = Callable[[Vector, Vector], Vector]
"""A function from a position and the gradient there to the direction of the next step."""


class OptimizerPath(NamedTuple):
    """The iterations of an optimiser.

    Attributes:
        positions: The starting value, and then the position after each iteration.
        converged: Whether the last position met the convergence criterion.
    """

    positions: list[Vector]
    converged: bool


class Problem(Protocol):
    """A log-likelihood to maximise."""

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        """Return the log-likelihood and its gradient."""

    def scores(self, position: Vector) -> Matrix:
        """Return the gradient of each observation's log-density, with shape (nobs, size). Only BHHH needs it."""


def optimize(name: str, problem: Problem, start: Vector, curvature: float) -> OptimizerPath:
    """Maximise a log-likelihood by the named optimiser.

    Args:
        name: One of `OPTIMIZERS`.
        problem: The function to maximise.
        start: The starting position.
        curvature: A guess at minus the second derivative along any axis, which sets the length of the first steps.
    """
    function = problem.value_and_gradient
    if not start.size:
        return OptimizerPath([start], converged=True)
    if name == "bfgs":
        return bfgs_path(function, start, curvature)
    if name == "grid":
        return _grid_search(function, start)

    def newton_direction(position: Vector, gradient: Vector) -> Vector:
        approximate_std_errors = np.full(position.size, curvature**-0.5)
        minus_hessian = information(batched(function), position, approximate_std_errors)
        return _uphill_solution(minus_hessian, gradient)

    def bhhh_direction(position: Vector, gradient: Vector) -> Vector:
        scores = problem.scores(position)
        return _uphill_solution(scores.T @ scores, gradient)

    def steepest_direction(position: Vector, gradient: Vector) -> Vector:
        return gradient / curvature

    direction_rules: dict[str, DirectionRule] = {
        "newton": newton_direction,
        "bhhh": bhhh_direction,
        "dfp": _DavidonFletcherPowell(np.eye(start.size) / curvature),
        "steepest": steepest_direction,
    }
    return _iterate(function, start, direction_rules[name])


def bfgs_path(function: Differentiable, start: Vector, curvature: float) -> OptimizerPath:
    """Maximise any Python function by the search's own BFGS, run one iteration at a time to record each position.

    `curvature` is a guess at minus the second derivative along any axis.
    """

    def objective(position: Vector) -> Vector:
        # `bfgs` expects the value, the gradient and then coefficients for pruning. Nothing is pruned here.
        value, gradient = function(position)
        return np.hstack([value, gradient, position])

    one_iteration = StoppingRules(BFGS_TOLERANCE, max_iterations=1)
    positions = [start]
    inverse_hessian = np.eye(start.size) / curvature
    for _ in range(MAX_ITERATIONS):
        result = bfgs(objective, positions[-1], inverse_hessian, one_iteration)
        if result.status != ITERATION_LIMIT:
            return OptimizerPath(positions, result.converged)
        positions.append(result.point)
        inverse_hessian = result.inverse_hessian
    return OptimizerPath(positions, converged=False)


def _uphill_solution(matrix: Matrix, gradient: Vector) -> Vector:
    """Solve matrix · d = gradient, with the eigenvalues made positive so that d always leads uphill."""
    if not np.isfinite(matrix).all():
        matrix = np.eye(gradient.size)
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    magnitudes = np.abs(eigenvalues)
    floor = MIN_RELATIVE_EIGENVALUE * magnitudes.max() + 1e-300  # The last term covers a matrix of zeros.
    return np.asarray(eigenvectors @ (gradient @ eigenvectors / np.maximum(magnitudes, floor)))


class _DavidonFletcherPowell:
    """The direction rule of DFP, which updates its approximation A to the inverse of minus the Hessian on each call.

    After a step s over which the gradient fell by y, the update is A ← A + ss′/(s′y) − (Ay)(Ay)′/(y′Ay).
    """

    def __init__(self, inverse_hessian: Matrix) -> None:
        self._inverse_hessian = inverse_hessian
        self._previous: tuple[Vector, Vector] | None = None

    def __call__(self, position: Vector, gradient: Vector) -> Vector:
        if self._previous is not None:
            previous_position, previous_gradient = self._previous
            self._update(position - previous_position, previous_gradient - gradient)
        self._previous = (position, gradient)
        return self._inverse_hessian @ gradient

    def _update(self, step: Vector, gradient_drop: Vector) -> None:
        """Apply the update, provided that s′y is positive, which keeps A positive definite."""
        if step @ gradient_drop > 0:
            predicted_step = self._inverse_hessian @ gradient_drop
            added = np.outer(step, step) / (step @ gradient_drop)
            removed = np.outer(predicted_step, predicted_step) / (predicted_step @ gradient_drop)
            self._inverse_hessian += added - removed


def _iterate(function: Differentiable, start: Vector, direction_rule: DirectionRule) -> OptimizerPath:
    """Choose a direction and search along it, again and again until the function stops rising."""
    positions = [start]
    value, gradient = function(start)
    for _ in range(MAX_ITERATIONS):
        position = positions[-1]
        direction = direction_rule(position, gradient)
        slope = float(direction @ gradient)
        if not slope > TOLERANCE:  # The comparisons are negated so that a NaN also ends the loop.
            return OptimizerPath(positions, converged=bool(np.isfinite(value)))

        step_length = _line_search(function, position, direction, value, slope)
        new_position = position + step_length * direction
        new_value, gradient = function(new_position)
        if not new_value > value:
            return OptimizerPath(positions, converged=slope < NEGLIGIBLE_SLOPE)
        positions.append(new_position)
        value = new_value
    return OptimizerPath(positions, converged=False)


def _line_search(function: Differentiable, position: Vector, direction: Vector, value: float, slope: float) -> float:
    """Return the multiple of `direction` that nearly maximises the function along it.

    `value` and `slope` are the function and its derivative along the direction, at `position`. The length 1 is tried
    first. It is doubled until the maximum is bracketed, and the bracket is then bisected. DFP and steepest ascent need
    a line search that is this nearly exact.
    """
    too_short = 0.0
    too_long = np.inf
    length = 1.0
    best_value = value
    for _ in range(MAX_LINE_SEARCH_TRIALS):
        trial_value, trial_gradient = function(position + length * direction)
        trial_slope = trial_gradient @ direction
        is_higher = trial_value > best_value
        if is_higher and abs(trial_slope) < LINE_SEARCH_SLOPE_RATIO * slope:
            return length

        if is_higher and trial_slope > 0:
            too_short = length
            best_value = trial_value
        else:
            too_long = length
        length = min(2 * length, (too_short + too_long) / 2)
    return too_short


def _grid_search(function: Differentiable, start: Vector) -> OptimizerPath:
    """Take the best point of a grid over the whole region, and then of ever finer grids around the best so far.

    The starting value has no effect, but it is listed first in the path.
    """
    n_axes = start.size
    if n_axes > MAX_GRID_AXES:
        raise ModelError(f"Grid search takes up to {MAX_GRID_AXES} free coefficients; this model has {n_axes}.")

    positions = [start]
    centre = np.zeros(n_axes)
    half_width = FIRST_GRID_HALF_WIDTH
    n_points = FIRST_GRID_POINTS[n_axes]
    for iteration in range(MAX_ITERATIONS):
        # The offsets are sorted by length, so that a tie goes to the point nearest the centre.
        unit_grid = product(np.linspace(-1, 1, n_points), repeat=n_axes)
        offsets = np.array(sorted(unit_grid, key=np.linalg.norm))
        evaluations = [function(centre + half_width * offset) for offset in offsets]
        values = [value for value, _gradient in evaluations]
        best_offset = offsets[np.argmax(values)]
        centre = centre + half_width * best_offset
        positions.append(centre)

        # The next grid reaches to the neighbours of the best point. But if that point is on the edge of a later grid,
        # the maximum may lie outside it, so the grid moves without shrinking.
        is_on_edge = np.abs(best_offset).max() >= 1
        if iteration == 0 or not is_on_edge:
            half_width *= 2 / (n_points - 1)
        n_points = LATER_GRID_POINTS

        if half_width < MIN_GRID_HALF_WIDTH:
            value, _ = function(centre)
            return OptimizerPath(positions, converged=bool(np.isfinite(value)))
    return OptimizerPath(positions, converged=False)
