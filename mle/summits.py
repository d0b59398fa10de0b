"""The local maxima of any design: with fixed parameters, an estimated Box-Cox power, or neither."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..models.arrays import Vector
from ..models.errors import ModelError
from ..models.kernels.polynomials import WALLED
from . import starts
from .chart import restricted_point
from .concentrated import Concentrated
from .optimizers import quasi_newton
from .search import Smaller, search
from .surface import Surface


@dataclass(frozen=True, eq=False)
class Summit:
    """A local maximum: a point of the `Surface`, and the log-likelihood there in the data's units."""

    point: Vector
    loglik: float
    converged: bool
    origin: Vector | None = None
    """The position of `Concentrated` from which it was reached."""


def find_summits(
    surface: Surface, count: int | None = None, first: Sequence[Vector] = (), smaller: Smaller | None = None
) -> list[Summit]:
    """Best first, from `count` starts (None: as many as needed), of which `first` are given as coefficients."""
    problem = Concentrated(surface)
    points = [problem.terrain.locate_near(coefficients) for coefficients in first]
    if surface.has_power:
        summits = _with_power(problem, points, count)
    else:
        summits = _at_power(problem, surface.design.power, points, count, smaller or {})
    if (problem.terrain.inputs.readings == WALLED).any() and not (summits and summits[0].converged):
        summits = sorted([*summits, *_along_the_wall(surface, summits, first)], key=lambda each: -each.loglik)
        summits = [each for each in summits if each.converged or each is summits[0]]
    if not summits and not problem.terrain.free.all():
        fixed = ", ".join(f"{name} = {value:g}" for name, value in surface.design.specification.fixed)
        raise ModelError(f"No stationary and invertible model has {fixed}. Change what is fixed.")
    return summits


def _at_power(
    problem: Concentrated, power: float, first: Sequence[Vector], count: int | None, smaller: Smaller
) -> list[Summit]:
    jacobian = problem.surface.design.log_jacobian(power)
    return [
        Summit(
            problem.to_point(problem.position(peak.point, power)),
            peak.value + jacobian,
            peak.converged,
            problem.position(peak.origin, power),
        )
        for peak in search(problem.at_power(power), first, count, smaller)
    ]


def _with_power(problem: Concentrated, first: Sequence[Vector], count: int | None) -> list[Summit]:
    """Search at fixed powers and free the power from each maximum; last of all, at the best power so far."""
    surface, found = problem.surface, list[Summit]()
    for guess in (0.0, 1.0, None) if count is None else (surface.design.power,):
        power = guess if guess is not None else surface.split(found[0].point)[3] if found else 0.5
        for summit in _at_power(problem, power, first, count, {})[:4]:
            start = problem.position(problem.terrain.locate_near(surface.split(summit.point)[1]), power)
            path, converged = quasi_newton(problem.value_and_gradient, start, surface.design.nobs)
            loglik = problem.value_and_gradient(path[-1])[0]
            if all(abs(loglik - other.loglik) > 1e-4 for other in found):
                found.append(Summit(problem.to_point(path[-1]), loglik, converged, summit.origin))
        found.sort(key=lambda each: -each.loglik)
    return found


def _along_the_wall(surface: Surface, stuck: list[Summit], first: Sequence[Vector]) -> list[Summit]:
    """Fixed coefficients as restrictions on the unfixed model, whose coordinates reach the region's edge.

    The plain search cannot slide along that edge, nor start at all if zeros are outside the region.
    """
    design, specification = surface.design, surface.design.specification
    held = {name: value for name, value in specification.fixed if name in specification.coefficient_names}
    unfixed = Concentrated(
        Surface(design.varied(fixed=tuple(each for each in specification.fixed if each[0] not in held)))
    )
    guesses = [*(surface.split(summit.point)[1] for summit in stuck[:2]), *first[:2]]
    points = [unfixed.terrain.locate_near(guess, 0.99) for guess in guesses] or islice(
        starts.scattered(unfixed.terrain), 6
    )
    beginnings = [unfixed.to_point(unfixed.position(point, design.power)) for point in points]
    places = [specification.names.index(name) for name in held]
    targets = np.array(list(held.values()))
    best = restricted_point(unfixed.surface, np.eye(len(specification.names))[places], targets, beginnings)
    if best is None:
        return []
    point = surface.to_point(unfixed.surface.to_params(best))
    loglik, _ = surface.value_and_gradient(point)
    return [Summit(point, loglik, True)] if np.isfinite(loglik) else []
