"""Maximising with fixed coefficients, when the maximum is on the boundary of the stationary and invertible region.

A polynomial with some fixed coefficients cannot be written in partial autocorrelations, so the usual search works on
its other coefficients directly. That search can neither move along the boundary of the region nor start outside it.

Here every coefficient is freed, so that the angles (the arcsines of the partial autocorrelations) cover exactly the
region. The fixed values are then imposed as constraints, by the augmented Lagrangian method (Nocedal and Wright 2006,
section 17.3).
"""

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.mle.optimizers import StoppingRules
from armacheck.support.basics import Mask, Vector

from .local import maximise_from_starts
from .settings import BOUNDARY


def maximise_with_penalty(
    all_free: ConcentratedLikelihood, is_fixed: Mask, fixed_values: Vector, start: Vector
) -> Vector | None:
    """Find a local maximum at which some coefficients have given values.

    Each round maximises the log-likelihood less a weight times the squared distance of those coefficients from their
    targets. The targets are the fixed values plus offsets, which are the Lagrange multipliers over that weight.
    Adding each round's violations to the offsets makes the constraints hold without an infinite weight.

    Args:
        all_free: The likelihood of the model with every ARMA coefficient free.
        is_fixed: Whether each coefficient is constrained, with shape (n_coefficients,).
        fixed_values: The values of the constrained coefficients, with the same shape. Other entries are ignored.
        start: The starting angles.

    Returns:
        The angles at the maximum, or None if the constraints could not be met.
    """
    rules = StoppingRules(BOUNDARY.tolerance, BOUNDARY.max_iterations, n_unpruned=1)
    inverse_hessian = all_free.inverse_curvature / BOUNDARY.step_divisor
    penalty_weight = BOUNDARY.initial_penalty * all_free.nobs
    offsets = np.zeros(is_fixed.size)

    angles = start
    largest_violation = np.inf
    for _ in range(BOUNDARY.max_rounds):
        objective = all_free.penalised(is_fixed, fixed_values + offsets, penalty_weight)
        (result,) = maximise_from_starts(objective, all_free.cost, angles[None], inverse_hessian, rules)
        if not np.isfinite(result.value):
            return None

        angles = result.point
        violations = (fixed_values - result.coefficients) * is_fixed
        previous_violation = largest_violation
        largest_violation = np.abs(violations).max()
        if largest_violation < BOUNDARY.target_violation:
            break

        offsets += violations
        if largest_violation > BOUNDARY.required_reduction * previous_violation:
            penalty_weight *= BOUNDARY.penalty_growth
            offsets /= BOUNDARY.penalty_growth  # This keeps the multipliers the same.

    return angles if largest_violation < BOUNDARY.max_violation else None
