"""BFGS, written so that one function runs compiled on the likelihood and interpreted on anything else.

A pass of the likelihood takes microseconds, less than one iteration's overhead in SciPy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...models.basics import Matrix, Vector
from ...models.kernels import dot
from ...models.native import helper

type Objective = Callable[[Vector, Any], tuple[float, Vector, Vector]]
"""(point, data) to the value, its gradient, and the position by which maxima are told apart."""
type Ascent = tuple[Vector, float, Vector, Matrix, int, int, float]
"""The last point, value, position and inverse curvature; the status, evaluations and first value."""

CONVERGED, STALLED, EXHAUSTED, ABANDONED, IMPOSSIBLE = range(5)
LONGEST_STEP = 0.5
STRETCH = 2.0
# A climb is given up if HOPE times its present progress would still leave it OUT_OF_REACH below the best.
HOPE, OUT_OF_REACH = 30.0, 4.0


@helper
def _line_search(
    objective: Objective, data: Any, point: Vector, value: float, direction: Vector, slope: float
) -> tuple[Vector, float, Vector, Vector, int]:
    """A step that gains enough and flattens the slope. Its value is no higher than `value` if none does."""
    size = 0.0
    for i in range(direction.size):
        size = max(size, abs(direction[i]))
    longest = LONGEST_STEP / size
    step, shortened, count = min(1.0, longest), False, 0
    while True:
        trial = point.copy()
        for i in range(trial.size):
            trial[i] += step * direction[i]
        new_value, gradient, position = objective(trial, data)
        new_slope = dot(gradient, direction)
        count += 1
        gain = new_value - value
        if not abs(gain) + abs(new_slope) < np.inf:
            if count == 25:
                return trial, -np.inf, gradient, position, count
            step *= 0.25
        elif gain >= 1e-4 * step * slope:
            if shortened or new_slope < 0.9 * slope or step >= longest:
                return trial, new_value, gradient, position, count
            step = min(4 * step, longest)
            continue
        elif count >= 25 or step * slope < 1e-14 * abs(value):
            return trial, new_value, gradient, position, count
        else:
            step *= min(0.5, max(0.1, 0.5 * step * slope / (step * slope - gain)))
        shortened = True


@helper
def _is_known(known: Matrix, position: Vector, value: float, radius: float) -> bool:
    for i in range(known.shape[0]):
        distance = 0.0
        for j in range(position.size):
            distance = max(distance, abs(position[j] - known[i, j + 1]))
        if distance < radius and 0.0 <= known[i, 0] - value < 0.5:
            return True
    return False


@helper
def bfgs(
    objective: Objective,
    data: Any,
    start: Vector,
    inverse_curvature: Matrix,
    known: Matrix,
    radius: float,
    tolerance: float,
    iterations: int,
) -> Ascent:
    """Maximise until the gain in prospect is below `tolerance`.

    A zero row of `inverse_curvature` holds that coordinate still. Each row of `known` holds a maximum's
    value and then its position, best first. The climb is ABANDONED within `radius` of one, or far below all.
    """
    size = start.size
    point, inverse = start.copy(), inverse_curvature.copy()
    value, gradient, position = objective(point, data)
    if not abs(value) + dot(gradient, gradient) < np.inf:
        return point, -np.inf, position, inverse, IMPOSSIBLE, 1, -np.inf
    direction, change, bent = np.empty(size), np.empty(size), np.empty(size)
    status, evaluations, gain, first_value = EXHAUSTED, 1, 0.0, value
    for iteration in range(iterations):
        for i in range(size):
            direction[i] = dot(inverse[i], gradient)
        slope = dot(direction, gradient)
        # The curvature is a guess at first, so the prospect alone is trusted only when it is tiny.
        if slope < 1e-3 * tolerance or (iteration > 0 and slope < 2 * tolerance and gain < 10 * tolerance):
            status = CONVERGED
            break
        hopeless = (
            iteration > size and known.shape[0] > 0 and value + HOPE * (slope + gain) < known[0, 0] - OUT_OF_REACH
        )
        if hopeless or _is_known(known, position, value, radius):
            status = ABANDONED
            break
        trial, new_value, new_gradient, new_position, count = _line_search(
            objective, data, point, value, direction, slope
        )
        evaluations += count
        if not new_value > value:
            status = CONVERGED if slope < 1e-4 else STALLED
            break
        for i in range(size):
            direction[i], change[i] = trial[i] - point[i], gradient[i] - new_gradient[i]
        along = dot(direction, change)
        if along > 0.0:
            for i in range(size):
                bent[i] = dot(inverse[i], change)
            # BFGS is slow to correct a step that is too short, as on a ridge, so those are scaled up at once.
            stretch = min(max(1.0, along / dot(bent, change)), STRETCH)
            weight = 1.0 + stretch * dot(bent, change) / along
            for i in range(size):
                for j in range(size):
                    cross = bent[i] * direction[j] + direction[i] * bent[j]
                    inverse[i, j] = (
                        stretch * (inverse[i, j] - cross / along) + weight * direction[i] * direction[j] / along
                    )
        gain = new_value - value
        point, value, gradient, position = trial, new_value, new_gradient, new_position
    return point, value, position, inverse, status, evaluations, first_value
