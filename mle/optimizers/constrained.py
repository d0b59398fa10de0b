"""Maximising under restrictions."""

from collections.abc import Callable, Iterable

import numpy as np

from armacheck.mle.objectives import Differentiable
from armacheck.support.basics import Matrix, Vector


def maximise_subject_to(
    function: Differentiable,
    restriction: Callable[[Vector], tuple[Vector, Matrix]],
    starts: Iterable[Vector],
    curvature: float = 1.0,
    kind: str = "eq",
) -> tuple[Vector, float] | None:
    """The best position, and its value, at which `restriction` (given with its Jacobian) is zero; None if none is.

    With `kind="ineq"` it may also be positive.
    """
    from scipy.optimize import minimize

    def objective(position: Vector) -> tuple[float, Vector]:
        value, gradient = function(position)
        return (-value / curvature if np.isfinite(value) else 1e10), -gradient / curvature

    constraint = {"type": kind, "fun": lambda x: restriction(x)[0], "jac": lambda x: restriction(x)[1]}
    found = []
    for start in starts:
        position = minimize(objective, start, jac=True, method="SLSQP", constraints=constraint, tol=1e-12).x
        slack = restriction(position)[0]
        if (np.abs(slack) if kind == "eq" else -slack).max() < 1e-7 and np.isfinite(value := function(position)[0]):
            found.append((position, value))
    return max(found, key=lambda each: each[1], default=None)
