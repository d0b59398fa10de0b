"""Fixed coefficients at the edge of the region, by an augmented Lagrangian.

With a block partly fixed, the plain search can neither slide along that edge nor start from outside it.
Here nothing is fixed, so every point is allowed, and a spring pulls the coefficients to their values.
"""

from typing import Any, NamedTuple

import numpy as np

from ..models.arrays import Mask, Matrix, Vector
from ..models.compiled import Inputs, climbing_terms, linked_graph
from ..models.kernels.loops import dot
from ..models.native import Kernel, helper
from .bfgs import Climb, bfgs
from .terrain import INTERPRETED_COST, Terrain

ROUNDS, CLOSE = 12, 1e-8


class Spring(NamedTuple):
    inputs: Inputs
    one_row: Inputs
    """Gives the coefficients at little cost."""
    stiffness: Vector
    anchors: Vector


@helper
def _pulled(point: Vector, spring: Any) -> tuple[float, Vector, Vector]:
    inputs, one_row, stiffness, anchors = spring
    value, gradient, coefficients = climbing_terms(point, inputs)
    forces, moved = coefficients.copy(), point.copy()
    for i in range(forces.size):
        forces[i] = stiffness[i] * (coefficients[i] - anchors[i])
        value -= 0.5 * forces[i] * (coefficients[i] - anchors[i])
    here = dot(forces, coefficients)
    for i in range(point.size):
        moved[i] += 1e-7
        gradient[i] -= (dot(forces, climbing_terms(moved, one_row)[2]) - here) / 1e-7
        moved[i] = point[i]
    return value, gradient, coefficients


@helper
def _climb(spring: Any, start: Vector, inverse_curvature: Matrix) -> Climb:
    return bfgs(_pulled, spring, start, inverse_curvature, np.empty((0, 1)), 0.0, 1e-9, 200)


@Kernel
def _compiled_climb(spring: Spring, start: Vector, inverse_curvature: Matrix) -> Climb:
    return _climb(spring, start, inverse_curvature)


def pull(terrain: Terrain, held: Mask, values: Vector, point: Vector) -> Vector | None:
    """The best point near `point` whose coefficients have `values` where `held`; None if none is found."""
    linked_graph()
    climb: Any = _climb if terrain.cost > INTERPRETED_COST else _compiled_climb
    inputs = tuple(terrain.inputs), tuple(terrain.head(1).inputs)
    stiffness, stretch, previous = 100.0 * terrain.nobs * held, np.zeros(held.size), np.inf
    for _ in range(ROUNDS):
        point, value, coefficients, *_ = climb((*inputs, stiffness, values + stretch), point, terrain.first_guess / 10)
        miss = (values - coefficients) * held
        if not np.isfinite(value) or (size := np.abs(miss).max()) < CLOSE:
            break
        stretch += miss
        if size > 0.1 * previous:
            stiffness, stretch = 10 * stiffness, stretch / 10
        previous = size
    return point if np.isfinite(value) and size < 100 * CLOSE else None
