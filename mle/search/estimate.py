"""From a design to its maximum likelihood estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..models.admission import too_short
from ..models.arrays import Matrix, Vector
from ..models.design import Design
from ..models.errors import DataError
from ..models.polynomials import block_roots
from .concentrated import Concentrated
from .curvature import information, invert
from .optimizers import Path, optimize
from .summits import Summit, find_summits
from .surface import Surface

# In standard units, an error variance this small is rounding error.
EXACT_FIT = 1e-20


@dataclass(frozen=True, eq=False)
class Estimate:
    """The maxima, best first, and minus the Hessian at the best."""

    surface: Surface
    summits: tuple[Summit, ...]
    information: Matrix
    inverse_information: Matrix
    optimizer: str = "bfgs"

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


def require_enough(design: Design) -> None:
    if design.nobs <= len(design.specification.free_names):
        raise too_short(design.specification, design.observations, design.nobs)


def maximise(
    design: Design, starts: int | None = None, first: Sequence[Vector] = (), optimizer: str = "bfgs"
) -> Estimate:
    """`first` are coefficients to start from. Slopes and sigma2 are concentrated out, and need no start."""
    require_enough(design)
    surface = Surface(design)
    with np.errstate(all="ignore"):
        summits = find_summits(surface, starts, first)
        if optimizer != "bfgs" and summits:
            summits = _climbed_again(surface, summits, optimizer)
        return finish(surface, summits, optimizer)


def climb_path(surface: Surface, summit: Summit, optimizer: str) -> tuple[Concentrated, Path]:
    """The way that `optimizer` takes from the start that led the search to `summit`."""
    problem = Concentrated(surface)
    _, coefficients, _, power = surface.split(summit.point)
    start = (
        problem.position(problem.terrain.locate_near(coefficients), power) if summit.origin is None else summit.origin
    )
    with np.errstate(all="ignore"):
        return problem, optimize(optimizer, problem, start, surface.design.nobs)


def _climbed_again(surface: Surface, summits: list[Summit], optimizer: str) -> list[Summit]:
    problem, (path, converged) = climb_path(surface, summits[0], optimizer)
    loglik, _ = problem.value_and_gradient(path[-1])
    reached = converged and loglik > summits[0].loglik - 1e-3
    own = Summit(problem.to_point(path[-1]), loglik, reached, summits[0].origin)
    return [own, *(summit for summit in summits[1:] if summit.loglik < loglik - 1e-3)]


def finish(surface: Surface, summits: list[Summit], optimizer: str = "bfgs") -> Estimate:
    """Take the Hessian at the best summit, and with it one Newton step that removes the search's tolerance."""
    specification = surface.design.specification
    if not summits or (surface.split(summits[0].point)[2] < EXACT_FIT and "sigma2" not in specification.held):
        raise DataError(
            f"{specification} fits the series exactly, so no noise is left to model and the likelihood has "
            "no maximum. The series is deterministic, or too short for this model."
        )
    best = summits[0]
    _require_digits(surface, best.point)
    curvature = information(surface.value_and_gradient, best.point, surface.scales(best.point))
    loglik, gradient = surface.value_and_gradient(best.point)
    inverse = invert(curvature)
    step = inverse @ gradient
    best = replace(best, loglik=loglik)
    if optimizer == "bfgs" and 1e-18 < step @ gradient < 1e-3 and _is_interior(surface, best.point + step):
        stepped, _ = surface.value_and_gradient(best.point + step)
        if stepped > loglik - 1e-13 * abs(loglik):
            best = replace(best, point=best.point + step, loglik=stepped)
    return Estimate(surface, (best, *summits[1:]), curvature, inverse, optimizer)


def _require_digits(surface: Surface, point: Vector) -> None:
    """A strong power can press the whole series against −1/λ, leaving the reported mean too few digits."""
    design, (_, _, sigma2, power) = surface.design, surface.split(point)
    if np.abs(design.response.units(power)[1]).max(initial=0.0) > 1e11 * design.scale * np.sqrt(sigma2):
        raise DataError(
            f"At the Box-Cox power {power:.3g}, the transformed values differ only in their last digits. Divide y "
            f"by its typical size, {np.exp(design.response.log_unit):.3g}, or use a power nearer 0."
        )


def _is_interior(surface: Surface, point: Vector) -> bool:
    roots = block_roots(surface.design.specification, surface.split(point)[1])
    return all(np.abs(roots[block]).max(initial=0.0) < 1 - 1e-5 for block in ("ma", "sma"))
