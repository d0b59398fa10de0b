"""Fixed coefficients on the boundary of the region, by an augmented Lagrangian.

With a block partly fixed, the plain search can neither slide along that boundary nor start from outside it.
Here nothing is fixed, so all angles are allowed, and a spring pulls the coefficients to their values.
"""

from typing import Any, NamedTuple

import numpy as np

from ...models.basics import Mask, Matrix, Vector
from ...models.kernels import dot
from ...models.likelihood import Inputs, climbing_terms, linked_graph
from ...models.native import Kernel, helper
from ..objectives import ConcentratedLikelihood
from ..optimizers import Ascent, bfgs
from .climbs import INTERPRETED_COST

ROUNDS, CLOSE = 12, 1e-8


class Spring(NamedTuple):
    inputs: Inputs
    without_data: Inputs
    stiffness: Vector
    anchors: Vector


@helper
def _pulled(angles: Vector, spring: Any) -> tuple[float, Vector, Vector]:
    inputs, without_data, stiffness, anchors = spring
    value, gradient, coefficients = climbing_terms(angles, inputs)
    forces, moved = coefficients.copy(), angles.copy()
    for i in range(forces.size):
        forces[i] = stiffness[i] * (coefficients[i] - anchors[i])
        value -= 0.5 * forces[i] * (coefficients[i] - anchors[i])
    here = dot(forces, coefficients)
    for i in range(angles.size):
        moved[i] += 1e-7
        gradient[i] -= (dot(forces, climbing_terms(moved, without_data)[2]) - here) / 1e-7
        moved[i] = angles[i]
    return value, gradient, coefficients


@helper
def _climb(spring: Any, start: Vector, inverse_curvature: Matrix) -> Ascent:
    return bfgs(_pulled, spring, start, inverse_curvature, np.empty((0, 1)), 0.0, 1e-9, 200)


@Kernel
def _compiled_climb(spring: Spring, start: Vector, inverse_curvature: Matrix) -> Ascent:
    return _climb(spring, start, inverse_curvature)


def pull(concentrated: ConcentratedLikelihood, held: Mask, values: Vector, angles: Vector) -> Vector | None:
    """The best angles near these whose coefficients have `values` where `held`; None if none are found."""
    linked_graph()
    climb: Any = _climb if concentrated.cost > INTERPRETED_COST else _compiled_climb
    inputs = tuple(concentrated.inputs), tuple(concentrated.coordinates.without_data)
    stiffness, stretch, previous = 100.0 * concentrated.nobs * held, np.zeros(held.size), np.inf
    for _ in range(ROUNDS):
        angles, value, coefficients, *_ = climb(
            (*inputs, stiffness, values + stretch), angles, concentrated.inverse_curvature / 10
        )
        miss = (values - coefficients) * held
        if not np.isfinite(value) or (size := np.abs(miss).max()) < CLOSE:
            break
        stretch += miss
        if size > 0.1 * previous:
            stiffness, stretch = 10 * stiffness, stretch / 10
        previous = size
    return angles if np.isfinite(value) and size < 100 * CLOSE else None
