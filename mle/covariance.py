"""Covariance matrices of the estimates."""

import numpy as np

from ..models.arguments import check_choice
from ..models.arrays import Matrix
from .curvature import transport
from .maximum import Estimate


def covariance(estimate: Estimate, kind: str) -> Matrix:
    """Over all parameters, in the data's units; zeros for fixed ones."""
    check_choice(kind, "kind", ("hessian",))
    free = estimate.design.specification.free
    result = np.zeros((free.size, free.size))
    result[np.ix_(free, free)] = transport(estimate.surface.jacobian(estimate.point), estimate.inverse_information)
    return result
