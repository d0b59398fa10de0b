"""Maximum likelihood under linear restrictions."""

from collections.abc import Iterable, Sequence
from itertools import islice, product

import numpy as np

from armacheck.mle.objectives import Likelihood, UnboundedCoordinates, concentrate
from armacheck.mle.optimizers import maximise_subject_to
from armacheck.mle.search import LocalMaximum, maximise, starts
from armacheck.models.process import Specification
from armacheck.support.basics import Matrix, ModelError, Vector

from .restrictions import parse


def check_independent(likelihood: Likelihood, values: Vector, slopes: Matrix) -> None:
    if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
        raise ModelError("The restriction is not finite at the estimates.")
    scaled = slopes[:, likelihood.design.specification.free] @ likelihood.jacobian(_white_noise(likelihood))
    sizes = np.linalg.norm(scaled, axis=1, keepdims=True)
    if not sizes.all():
        raise ModelError("A restriction involves no free parameter, so there is nothing to test.")
    if np.linalg.matrix_rank(scaled / sizes) < len(scaled):
        raise ModelError("The restrictions repeat or contradict each other. Leave one out.")


def _white_noise(likelihood: Likelihood) -> Vector:
    size = len(likelihood.design.specification.coefficient_names)
    return likelihood.join(np.zeros(likelihood.n_beta), np.zeros(size), 1.0, likelihood.design.power)


def linear_system(likelihood: Likelihood, text: str) -> tuple[Matrix, Vector]:
    """The hypothesis as matrix @ params = targets."""
    names = likelihood.design.specification.names
    restrictions, zeros = parse(text, names), np.zeros(len(names))
    if not restrictions.linear:
        raise ModelError(f"{text!r} is not linear in the parameters. Only wald_test takes such restrictions.")
    matrix, targets = restrictions.jacobian(zeros), -restrictions.values(zeros)
    check_independent(likelihood, targets, matrix)
    return matrix, targets


def restrict(
    likelihood: Likelihood, matrix: Matrix, targets: Vector, maxima: Sequence[LocalMaximum] = ()
) -> tuple[Vector, float]:
    """All parameters at the highest point that satisfies the restrictions, and the log-likelihood there.

    The search also starts from the unrestricted `maxima`, where they are known.
    """
    design, points = likelihood.design, [maximum.point for maximum in maxima[:4]] or [_white_noise(likelihood)]
    _, coefficients, _, power = likelihood.split(points[0])
    involved = np.flatnonzero((matrix != 0).any(axis=0))
    if involved.size == len(matrix) and design.specification.free[involved].all():
        names = np.array(design.specification.names)[involved].tolist()
        values = dict(zip(names, np.linalg.solve(matrix[:, involved], targets).tolist(), strict=True))
        if values.get("sigma2", 1) <= 0:
            raise ModelError("The restriction makes sigma2 zero or negative.")
        restricted = maximise(design.with_fixed(values), first=[coefficients])
        return restricted.params, restricted.loglik
    _refuse_unit_roots(design.specification, matrix, targets)
    concentrated = concentrate(likelihood)
    with np.errstate(all="ignore"):
        others = (
            concentrated.to_point(concentrated.position(angles, power))
            for angles in islice(starts.scattered(concentrated), 4)
        )
        beginnings = [each for each in (*points, *others) if np.isfinite(likelihood.value_and_gradient(each)[0])]
        point = _restricted_point(likelihood, matrix, targets, beginnings) if beginnings else None
    if point is None:
        raise ModelError("No stationary and invertible model satisfies the restrictions.")
    return likelihood.to_params(point), likelihood.value_and_gradient(point)[0]


def _refuse_unit_roots(specification: Specification, matrix: Matrix, targets: Vector) -> None:
    """φ(1) = 0 and φ(−1) = 0 are faces of the region, which a climb would near for ever."""
    held = np.array([specification.fixed_values.get(name, 0.0) for name in specification.names])
    system = np.column_stack([matrix[:, specification.free], targets - matrix @ held])
    for block, root in product(("ar", "sar") if specification.likelihood == "exact" else (), (1.0, -1.0)):
        powers, place = np.zeros(held.size), specification.blocks[block]
        powers[specification.coefficient_slice][place] = root ** np.arange(1, 1 + place.stop - place.start)
        face = np.append(powers[specification.free], 1 - powers @ held)
        if np.abs(system.T @ np.linalg.lstsq(system.T, face)[0] - face).max() < 1e-10:
            raise ModelError(
                "No stationary model satisfies the restrictions. An AR unit root needs likelihood='conditional'."
            )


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
