"""The score and the Hessian at any parameters, in the data's units."""

import numpy as np

from armacheck.mle.objectives import Likelihood, jacobian
from armacheck.support.basics import Matrix, ModelError, Vector


def score(likelihood: Likelihood, params: Vector) -> Vector:
    """In the free parameters, from all of them."""
    point = likelihood.to_point(params)
    with np.errstate(all="ignore"):
        value, gradient = likelihood.value_and_gradient(point)
    if not np.isfinite(value):
        raise ModelError("The log-likelihood is −inf at these parameters, so it has no derivatives there.")
    return np.asarray(np.linalg.solve(likelihood.jacobian(point).T, gradient))


def hessian(likelihood: Likelihood, params: Vector) -> Matrix:
    """(free, free)."""
    point, gradient = likelihood.to_point(params), score(likelihood, params)
    curvature, inverse = likelihood.hessian(point), np.linalg.inv(likelihood.jacobian(point))
    if likelihood.has_power:  # It sets the others' units, so the map to them is curved.

        def pulled(power: Vector) -> Vector:
            return np.asarray(gradient @ likelihood.jacobian(np.append(point[:-1], power)))

        bend = jacobian(pulled, point[-1:], np.array([2e-4]))[:, 0]
        curvature[-1] -= bend
        curvature[:-1, -1] -= bend[:-1]
    return np.asarray(inverse.T @ curvature @ inverse)
