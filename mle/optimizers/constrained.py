"""Maximisation subject to constraints, by SciPy's sequential least-squares programming (SLSQP)."""

from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np

from armacheck.mle.objectives import Differentiable
from armacheck.support.basics import Matrix, Vector

# SLSQP's own tolerance, on the function after it is divided by its curvature.
TOLERANCE = 1e-12
# A result is accepted if no constraint is violated by this much.
MAX_VIOLATION = 1e-7
# SLSQP minimises, and needs finite values. It is given this one outside the function's domain.
INFEASIBLE_LOSS = 1e10


def maximise_subject_to(
    function: Differentiable,
    constraints: Callable[[Vector], tuple[Vector, Matrix]],
    starts: Iterable[Vector],
    curvature: float = 1.0,
    kind: Literal["eq", "ineq"] = "eq",
) -> tuple[Vector, float] | None:
    """Maximise a function subject to c(x) = 0 or to c(x) ≥ 0, from each of several starting values.

    Args:
        function: Returns the value and the gradient at a position x.
        constraints: Returns c(x), with shape (n_constraints,), and its Jacobian, with shape (n_constraints, size).
        starts: The starting positions, which need not satisfy the constraints.
        curvature: A guess at minus the second derivative along any axis. The function is divided by it, since SLSQP
            begins with the identity as its Hessian.
        kind: "eq" for c(x) = 0, or "ineq" for c(x) ≥ 0.

    Returns:
        The best position that satisfies the constraints and the value there, or None if no start led to one.
    """
    from scipy.optimize import minimize

    def loss_and_gradient(position: Vector) -> tuple[float, Vector]:
        value, gradient = function(position)
        loss = -value / curvature if np.isfinite(value) else INFEASIBLE_LOSS
        return loss, -gradient / curvature

    def constraint_values(position: Vector) -> Vector:
        values, _ = constraints(position)
        return values

    def constraint_jacobian(position: Vector) -> Matrix:
        _, jacobian = constraints(position)
        return jacobian

    scipy_constraints = {"type": kind, "fun": constraint_values, "jac": constraint_jacobian}

    feasible_results = []
    for start in starts:
        solution = minimize(
            loss_and_gradient, start, jac=True, method="SLSQP", constraints=scipy_constraints, tol=TOLERANCE
        )
        final_values = constraint_values(solution.x)
        violations = np.abs(final_values) if kind == "eq" else -final_values
        if violations.max() < MAX_VIOLATION:
            value, _ = function(solution.x)
            if np.isfinite(value):
                feasible_results.append((solution.x, value))
    return max(feasible_results, key=lambda position_and_value: position_and_value[1], default=None)
