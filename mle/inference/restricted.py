"""Maximum likelihood under linear restrictions."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from ...models.basics import Matrix, ModelError, Vector
from ..objectives import Likelihood, UnboundedCoordinates, concentrate
from ..optimizers import maximise_subject_to
from ..search import Estimate, maximise, starts
from .restrictions import parse


def check_independent(estimate: Estimate, values: Vector, slopes: Matrix) -> None:
    if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
        raise ModelError("The restriction is not finite at the estimates.")
    scaled = slopes[:, estimate.design.specification.free] @ estimate.likelihood.jacobian(estimate.point)
    sizes = np.linalg.norm(scaled, axis=1, keepdims=True)
    if not sizes.all():
        raise ModelError("A restriction involves no free parameter, so there is nothing to test.")
    if np.linalg.matrix_rank(scaled / sizes) < len(scaled):
        raise ModelError("The restrictions repeat or contradict each other. Leave one out.")


def linear_system(estimate: Estimate, text: str) -> tuple[Matrix, Vector]:
    """The hypothesis as matrix @ params = targets."""
    restrictions, zeros = parse(text, estimate.design.specification.names), np.zeros(estimate.params.size)
    if not restrictions.linear:
        raise ModelError(f"{text!r} is not linear in the parameters. Only wald_test takes such restrictions.")
    matrix, targets = restrictions.jacobian(zeros), -restrictions.values(zeros)
    check_independent(estimate, targets, matrix)
    return matrix, targets


def restrict(estimate: Estimate, matrix: Matrix, targets: Vector) -> tuple[Vector, float]:
    """All parameters at the highest point that satisfies the restrictions, and the log-likelihood there."""
    likelihood, names = estimate.likelihood, estimate.design.specification.names
    involved = np.flatnonzero((matrix != 0).any(axis=0))
    if involved.size == len(matrix) and estimate.design.specification.free[involved].all():
        values = dict(
            zip(np.array(names)[involved].tolist(), np.linalg.solve(matrix[:, involved], targets).tolist(), strict=True)
        )
        if values.get("sigma2", 1) <= 0:
            raise ModelError("The restriction makes sigma2 zero or negative.")
        restricted = maximise(estimate.design.fixing(values), first=[estimate.coefficients])
        return restricted.params, restricted.loglik
    concentrated = concentrate(likelihood)
    with np.errstate(all="ignore"):
        power = likelihood.split(estimate.point)[3]
        others = (
            concentrated.to_point(concentrated.position(angles, power))
            for angles in islice(starts.scattered(concentrated), 4)
        )
        beginnings = [
            *(maximum.point for maximum in estimate.maxima[:4]),
            *filter(lambda p: np.isfinite(likelihood.value_and_gradient(p)[0]), others),
        ]
        point = _restricted_point(likelihood, matrix, targets, beginnings)
    if point is None:
        raise ModelError("No stationary and invertible model satisfies the restrictions.")
    return likelihood.to_params(point), likelihood.value_and_gradient(point)[0]


def _restricted_point(
    likelihood: Likelihood, matrix: Matrix, targets: Vector, starts: Iterable[Vector]
) -> Vector | None:
    """The highest point where matrix @ params = targets, climbing from the points `starts`."""
    coordinates, on_free = UnboundedCoordinates(likelihood), matrix[:, likelihood.design.specification.free]
    starts = list(starts)
    sizes = np.linalg.norm(on_free @ likelihood.jacobian(starts[0]), axis=1)

    def restriction(position: Vector) -> tuple[Vector, Matrix]:
        point = coordinates.to_point(position)
        slopes = on_free @ likelihood.jacobian(point) @ coordinates.jacobian(position)
        return (matrix @ likelihood.to_params(point) - targets) / sizes, slopes / sizes[:, None]

    function, positions = coordinates.pull_back(likelihood.value_and_gradient), map(coordinates.locate, starts)
    best = maximise_subject_to(function, restriction, positions, likelihood.design.nobs)
    return None if best is None else coordinates.to_point(best[0])
