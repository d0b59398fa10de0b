"""From a design to its maximum likelihood estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood, Likelihood, concentrate, invert
from armacheck.mle.optimizers import Path, optimize
from armacheck.models.data import Design, too_short_error
from armacheck.models.process import block_roots, has_roots_within
from armacheck.support.basics import DataError, Matrix, Vector
from armacheck.support.native import reusing_workspace

from .maxima import LocalMaximum, find_maxima

# In standard units, an error variance this small is rounding error.
EXACT_FIT = 1e-20


@dataclass(frozen=True, eq=False)
class Estimate:
    """The maxima, best first, and minus the Hessian at the best."""

    likelihood: Likelihood
    maxima: tuple[LocalMaximum, ...]
    information: Matrix
    inverse_information: Matrix
    optimizer: str = "bfgs"

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def point(self) -> Vector:
        return self.maxima[0].point

    @property
    def loglik(self) -> float:
        return self.maxima[0].loglik

    @cached_property
    def params(self) -> Vector:
        return self.likelihood.to_params(self.point)

    @property
    def coefficients(self) -> Vector:
        return self.likelihood.split(self.point)[1]

    @cached_property
    def roots(self) -> dict[str, np.ndarray]:
        """Each block's inverse roots."""
        return block_roots(self.design.specification, self.coefficients)


def require_enough(design: Design) -> None:
    if design.nobs <= len(design.specification.free_names):
        raise too_short_error(design.specification, design.observations, design.nobs)


@reusing_workspace()
def maximise(
    design: Design, starts: int | None = None, first: Sequence[Vector] = (), optimizer: str = "bfgs"
) -> Estimate:
    """`first` are coefficients to start from. Slopes and sigma2 are concentrated out, and need no start."""
    require_enough(design)
    likelihood = Likelihood(design)
    with np.errstate(all="ignore"):
        maxima = find_maxima(likelihood, starts, first)
        if optimizer != "bfgs" and maxima:
            maxima = _climbed_again(likelihood, maxima, optimizer)
        return estimate_from_maxima(likelihood, maxima, optimizer)


def optimizer_path(
    likelihood: Likelihood, maximum: LocalMaximum, optimizer: str
) -> tuple[ConcentratedLikelihood, Path]:
    """The way that `optimizer` takes from the start that led the search to `maximum`."""
    concentrated = concentrate(likelihood)
    start = concentrated.position_near(maximum.point) if maximum.origin is None else maximum.origin
    with np.errstate(all="ignore"):
        return concentrated, optimize(optimizer, concentrated, start, likelihood.design.nobs)


def _climbed_again(likelihood: Likelihood, maxima: list[LocalMaximum], optimizer: str) -> list[LocalMaximum]:
    concentrated, (path, converged) = optimizer_path(likelihood, maxima[0], optimizer)
    loglik, _ = concentrated.value_and_gradient(path[-1])
    reached = converged and loglik > maxima[0].loglik - 1e-3
    own = LocalMaximum(concentrated.to_point(path[-1]), loglik, reached, maxima[0].origin)
    return [own, *(maximum for maximum in maxima[1:] if maximum.loglik < loglik - 1e-3)]


@reusing_workspace()
def estimate_from_maxima(likelihood: Likelihood, maxima: list[LocalMaximum], optimizer: str = "bfgs") -> Estimate:
    """Take the Hessian at the best maximum, and with it one Newton step that removes the search's tolerance."""
    specification = likelihood.design.specification
    if not maxima or (likelihood.split(maxima[0].point)[2] < EXACT_FIT and "sigma2" not in specification.fixed_values):
        raise DataError(
            f"{specification} fits the series exactly, so no noise is left to model and the likelihood has "
            "no maximum. The series is deterministic, or too short for this model."
        )
    best = maxima[0]
    _require_digits(likelihood, best.point)
    curvature = likelihood.information(best.point)
    loglik, gradient = likelihood.value_and_gradient(best.point)
    inverse = invert(curvature)
    step = inverse @ gradient
    best = replace(best, loglik=loglik)
    if optimizer == "bfgs" and 1e-18 < step @ gradient < 1e-3 and _is_interior(likelihood, best.point + step):
        stepped, _ = likelihood.value_and_gradient(best.point + step)
        if stepped > loglik - 1e-13 * abs(loglik):
            best = replace(best, point=best.point + step, loglik=stepped)
    return Estimate(likelihood, (best, *maxima[1:]), curvature, inverse, optimizer)


def _require_digits(likelihood: Likelihood, point: Vector) -> None:
    """A strong power can press the whole series against −1/λ, leaving the reported mean too few digits."""
    design, (_, _, sigma2, power) = likelihood.design, likelihood.split(point)
    if np.abs(design.response.beta_shifts(power)).max() > 1e11 * design.scale * np.sqrt(sigma2):
        raise DataError(
            f"At the Box-Cox power {power:.3g}, the transformed values differ only in their last digits. Divide y "
            f"by its typical size, {np.exp(design.response.log_unit):.3g}, or use a power nearer 0."
        )


def _is_interior(likelihood: Likelihood, point: Vector) -> bool:
    blocks, coefficients = likelihood.design.specification.blocks, likelihood.split(point)[1]
    return all(has_roots_within(block, coefficients[blocks[block]], 1 - 1e-5) for block in ("ma", "sma"))
