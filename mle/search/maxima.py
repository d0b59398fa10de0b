"""The local maxima of any design: with fixed parameters, an estimated Box-Cox power, or neither."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..models.arrays import Vector
from ..models.errors import ModelError
from ..models.kernels.polynomials import WALLED
from . import starts, wall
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
        summits = sorted([*summits, *_along_the_wall(problem, summits, first)], key=lambda each: -each.loglik)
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


def _along_the_wall(problem: Concentrated, stuck: list[Summit], first: Sequence[Vector]) -> list[Summit]:
    """For when the plain search ends against the region's edge, or cannot start; see `wall`."""
    surface, terrain, design = problem.surface, problem.terrain, problem.surface.design
    kept = tuple(each for each in design.specification.fixed if each[0] not in design.specification.coefficient_names)
    unfixed = Concentrated(Surface(replace(design, specification=replace(design.specification, fixed=kept))))
    guesses = [*(surface.split(summit.point)[1] for summit in stuck[:1]), *first[:1]]
    points = [unfixed.terrain.locate_near(guess, 0.999) for guess in guesses]
    points = points or list(islice(starts.scattered(unfixed.terrain), 6))

    def at_power(power: float) -> list[Summit]:
        found = []
        for start in points:
            if (point := wall.pull(unfixed.at_power(power), ~terrain.free, terrain.held, start)) is not None:
                best = surface.join(*unfixed.surface.split(unfixed.to_point(unfixed.position(point, power))))
                found.append(Summit(best, surface.value_and_gradient(best)[0], True))
        return sorted((each for each in found if np.isfinite(each.loglik)), key=lambda each: -each.loglik)[:1]

    if not (surface.has_power and at_power(design.power)):
        return at_power(design.power)
    from scipy.optimize import minimize_scalar

    def loss(power: float) -> float:
        return -max((each.loglik for each in at_power(power)), default=-1e100)

    centre = surface.split(stuck[0].point)[3] if stuck else design.power
    return at_power(minimize_scalar(loss, bounds=(centre - 2, centre + 2), options={"xatol": 1e-4}).x)
