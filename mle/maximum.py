"""From a design to its maximum likelihood estimate."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..models.arrays import Matrix, Vector
from ..models.design import Design, too_short
from ..models.errors import DataError
from ..models.polynomials import block_roots
from .curvature import information, invert
from .search import search
from .surface import Surface
from .terrain import Peak, build_terrain

# In standard units, an error variance this small is rounding error.
EXACT_FIT = 1e-20


@dataclass(frozen=True, eq=False)
class Summit:
    """A local maximum: a point of the `Surface`, and the log-likelihood there in the data's units."""

    point: Vector
    loglik: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    """The maxima, best first, and minus the Hessian at the best."""

    surface: Surface
    summits: tuple[Summit, ...]
    information: Matrix

    @property
    def design(self) -> Design:
        return self.surface.design

    @property
    def point(self) -> Vector:
        return self.summits[0].point

    @property
    def loglik(self) -> float:
        return self.summits[0].loglik

    @cached_property
    def params(self) -> Vector:
        return self.surface.to_params(self.point)

    @property
    def coefficients(self) -> Vector:
        return self.surface.split(self.point)[1]

    @cached_property
    def inverse_information(self) -> Matrix:
        return invert(self.information)


def require_enough(design: Design) -> None:
    if design.nobs <= len(design.specification.free_names):
        raise too_short(design.specification, design.observations, design.nobs)


def maximise(design: Design, starts: int | None = None, start: Mapping[str, float] | None = None) -> Estimate:
    """`start` need not name every coefficient. Slopes and sigma2 need no start, so theirs are ignored."""
    require_enough(design)
    surface = Surface(design)
    with np.errstate(all="ignore"):
        return finish(surface, find_summits(surface, starts, [] if start is None else [start]))


def find_summits(surface: Surface, starts: int | None, given: list[Mapping[str, float]]) -> list[Summit]:
    design, names = surface.design, surface.design.specification.coefficient_names
    terrain = build_terrain(design)
    first = [terrain.locate_near(np.array([each.get(name, 0.0) for name in names])) for each in given]
    return [_summit(surface, peak, design.power) for peak in search(terrain, first, starts)]


def _summit(surface: Surface, peak: Peak, power: float) -> Summit:
    result = build_terrain(surface.design, power).evaluate(peak.point)
    point = surface.join(result.slopes, result.coefficients, float(result.sigma2), power)
    return Summit(point, peak.value + surface.design.log_jacobian(power), peak.converged)


def finish(surface: Surface, summits: list[Summit]) -> Estimate:
    """Take the Hessian at the best summit, and with it one Newton step that removes the search's tolerance."""
    specification = surface.design.specification
    if not summits or (surface.split(summits[0].point)[2] < EXACT_FIT and "sigma2" not in specification.held):
        raise DataError(
            f"{specification} fits the series exactly, so no noise is left to model and the likelihood has "
            "no maximum. The series is deterministic, or too short for this model."
        )
    best = summits[0]
    curvature = information(surface.value_and_gradient, best.point, surface.scales(best.point))
    loglik, gradient = surface.value_and_gradient(best.point)
    step = invert(curvature) @ gradient
    best = Summit(best.point, loglik, best.converged)
    if 1e-18 < step @ gradient < 1e-3 and _is_interior(surface, best.point + step):
        stepped, _ = surface.value_and_gradient(best.point + step)
        if stepped > loglik - 1e-13 * abs(loglik):
            best = Summit(best.point + step, stepped, True)
    return Estimate(surface, (best, *summits[1:]), curvature)


def _is_interior(surface: Surface, point: Vector) -> bool:
    roots = block_roots(surface.design.specification, surface.split(point)[1])
    return all(np.abs(roots[block]).max(initial=0.0) < 1 - 1e-5 for block in ("ma", "sma"))
