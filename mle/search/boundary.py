"""Fixed coefficients on the boundary of the region, by an augmented Lagrangian.

With a block partly fixed, the plain search can neither slide along that boundary nor start from outside it.
Here nothing is fixed, so all angles are allowed, and a spring pulls the coefficients to their values.
"""

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.mle.optimizers import StoppingRules
from armacheck.support.basics import Mask, Vector

from .local import ascend

ROUNDS, CLOSE = 12, 1e-8


def pull(concentrated: ConcentratedLikelihood, held: Mask, values: Vector, angles: Vector) -> Vector | None:
    """The best angles near these whose coefficients have `values` where `held`; None if none are found."""
    stiffness, stretch, previous = 100.0 * concentrated.nobs, np.zeros(held.size), np.inf
    for _ in range(ROUNDS):
        bound, inverse = concentrated.penalised(held, values + stretch, stiffness), concentrated.inverse_curvature / 10
        (found,) = ascend(bound, concentrated.cost, angles[None], inverse, StoppingRules(1e-9, 200, 0.0, 1))
        angles, value, coefficients = found.point, found.value, found.coefficients
        miss = (values - coefficients) * held
        if not np.isfinite(value) or (size := np.abs(miss).max()) < CLOSE:
            break
        stretch += miss
        if size > 0.1 * previous:
            stiffness, stretch = 10 * stiffness, stretch / 10
        previous = size
    return angles if np.isfinite(value) and size < 100 * CLOSE else None
