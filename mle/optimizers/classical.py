"""The classical optimisers, to choose from and compare. Each returns the positions that it passed through."""

from collections.abc import Callable
from itertools import product
from typing import Literal, Protocol, get_args

import numpy as np

from armacheck.mle.objectives import Differentiable, information, on_rows
from armacheck.support.basics import Matrix, ModelError, Vector

from .bfgs_step import ITERATION_LIMIT, StoppingRules
from .quasi_newton import bfgs

Optimizer = Literal["bfgs", "newton", "bhhh", "dfp", "steepest", "grid"]
OPTIMIZERS: tuple[Optimizer, ...] = get_args(Optimizer)
MOST_GRID_AXES, MOST_ITERATIONS, TOLERANCE = 3, 5000, 1e-12

type Path = tuple[list[Vector], bool]
"""The positions, and whether the last is a maximum."""
type Rule = Callable[[Vector, Vector], Vector]
"""From a position and its gradient to the step to try."""


class Problem(Protocol):
    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]: ...
    def scores(self, position: Vector) -> Matrix: ...


def optimize(name: str, problem: Problem, start: Vector, curvature: float) -> Path:
    """Maximise from `start`. `curvature` is a guess at minus the second derivative along any axis."""
    function = problem.value_and_gradient
    if not start.size:
        return [start], True
    if name == "bfgs":
        return bfgs_path(function, start, curvature)
    if name == "grid":
        return _grid(function, start)
    rules: dict[str, Rule] = {
        "newton": lambda x, gradient: _solve(
            information(on_rows(function), x, np.full(x.size, curvature**-0.5)), gradient
        ),
        "bhhh": lambda x, gradient: _solve((scores := problem.scores(x)).T @ scores, gradient),
        "dfp": _davidon_fletcher_powell(np.eye(start.size) / curvature),
        "steepest": lambda x, gradient: gradient / curvature,
    }
    return _ascend(function, start, rules[name])


def bfgs_path(function: Differentiable, start: Vector, curvature: float) -> Path:
    """The search's own BFGS, an iteration at a time."""
    path, inverse = [start], np.eye(start.size) / curvature
    for _ in range(MOST_ITERATIONS):
        step = bfgs(
            lambda x: np.hstack([*function(x), x]), path[-1], inverse, StoppingRules(1e3 * TOLERANCE, 1, 0.0, 0)
        )
        if step.status != ITERATION_LIMIT:
            return path, step.converged
        path.append(step.point)
        inverse = step.inverse_hessian
    return path, False


def _solve(matrix: Matrix, gradient: Vector) -> Vector:
    """With the eigenvalues made positive, so that the step leads uphill even far from a maximum."""
    values, vectors = np.linalg.eigh(matrix if np.isfinite(matrix).all() else np.eye(gradient.size))
    return np.asarray(vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-8 * np.abs(values).max() + 1e-300)))


def _davidon_fletcher_powell(inverse: Matrix) -> Rule:
    previous: list[Vector] = []

    def rule(position: Vector, gradient: Vector) -> Vector:
        if previous and (step := position - previous[0]) @ (change := previous[1] - gradient) > 0:
            bent = inverse @ change
            inverse[:] += np.outer(step, step) / (step @ change) - np.outer(bent, bent) / (bent @ change)
        previous[:] = position, gradient
        return inverse @ gradient

    return rule


def _ascend(function: Differentiable, start: Vector, rule: Rule) -> Path:
    path, (value, gradient) = [start], function(start)
    for _ in range(MOST_ITERATIONS):
        step = rule(path[-1], gradient)
        if not (prospect := float(step @ gradient)) > TOLERANCE:
            return path, bool(np.isfinite(value))
        position = path[-1] + _best_length(function, path[-1], step, value, prospect) * step
        new_value, gradient = function(position)
        if not new_value > value:
            return path, bool(prospect < 1e-6)
        path.append(position)
        value = new_value
    return path, False


def _best_length(function: Differentiable, position: Vector, step: Vector, value: float, slope: float) -> float:
    """A nearly exact line search, which DFP and steepest ascent need. The full step is tried first."""
    low, high, length = 0.0, np.inf, 1.0
    for _ in range(50):
        new_value, gradient = function(position + length * step)
        if new_value > value and abs(gradient @ step) < 0.1 * slope:
            return length
        if new_value > value and gradient @ step > 0:
            low, value = length, new_value
        else:
            high = length
        length = min(2 * length, (low + high) / 2) if np.isfinite(high) else 2 * length
    return low


def _grid(function: Differentiable, start: Vector) -> Path:
    """The best point of a grid over the whole region, then of ever finer grids around it."""
    if start.size > MOST_GRID_AXES:
        raise ModelError(f"Grid search takes up to {MOST_GRID_AXES} free coefficients; this model has {start.size}.")
    path, centre, reach, points = [start], np.zeros(start.size), 1.55, (201, 41, 17)[start.size - 1]
    for _ in range(MOST_ITERATIONS):
        offsets = np.array(sorted(product(np.linspace(-1, 1, points), repeat=start.size), key=np.linalg.norm))
        best = offsets[np.argmax([function(centre + reach * offset)[0] for offset in offsets])]
        centre = centre + reach * best
        path.append(centre)
        if points > 5 or np.abs(best).max() < 1:  # A best point on the rim moves the grid instead.
            reach *= 2 / (points - 1)
        points = 5
        if reach < 1e-7:
            return path, bool(np.isfinite(function(centre)[0]))
    return path, False
