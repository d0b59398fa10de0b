"""The local maxima of any design: with fixed parameters, an estimated Box-Cox power, or neither."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood, Likelihood, concentrate
from armacheck.mle.optimizers import bfgs_path
from armacheck.models.kernels import CONSTRAINED
from armacheck.support.basics import ModelError, Vector
from armacheck.support.native import reusing_workspace

from . import boundary, starts
from .multistart import Smaller, search


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """A point of the `Likelihood`, and the log-likelihood there in the data's units."""

    point: Vector
    loglik: float
    converged: bool
    origin: Vector | None = None
    """The position of `ConcentratedLikelihood` from which it was reached."""


@reusing_workspace()
def find_maxima(
    likelihood: Likelihood, count: int | None = None, first: Sequence[Vector] = (), smaller: Smaller | None = None
) -> list[LocalMaximum]:
    """Best first, from `count` starts (None: as many as needed), of which `first` are given as coefficients."""
    concentrated = concentrate(likelihood)
    beginnings = list(concentrated.coordinates.locate_near(np.array(first))) if first else []
    if likelihood.has_power:
        maxima = _with_power(concentrated, beginnings, count)
    else:
        maxima = _at_power(concentrated, likelihood.design.power, beginnings, count, smaller or {})
    if (concentrated.coordinates.parameterisations == CONSTRAINED).any() and not (maxima and maxima[0].converged):
        maxima = sorted([*maxima, *_along_the_boundary(concentrated, maxima, first)], key=lambda each: -each.loglik)
        maxima = [each for each in maxima if each.converged or each is maxima[0]]
    if not maxima and not concentrated.coordinates.free.all():
        fixed = ", ".join(f"{name} = {value:g}" for name, value in likelihood.design.specification.fixed)
        raise ModelError(
            f"No stationary and invertible model has {fixed}. Change what is fixed. An AR unit root needs "
            "likelihood='conditional'."
        )
    return maxima


def _at_power(
    concentrated: ConcentratedLikelihood, power: float, first: Sequence[Vector], count: int | None, smaller: Smaller
) -> list[LocalMaximum]:
    jacobian, concentrated = concentrated.likelihood.design.log_jacobian(power), concentrated.at_power(power)
    if not (climbs := search(concentrated, first, count, smaller)):
        return []
    points = concentrated.to_points(np.array([climb.point for climb in climbs]), power)
    return [
        LocalMaximum(point, climb.value + jacobian, climb.converged, concentrated.position(climb.start, power))
        for point, climb in zip(points, climbs, strict=True)
    ]


def _with_power(concentrated: ConcentratedLikelihood, first: Sequence[Vector], count: int | None) -> list[LocalMaximum]:
    """Search at fixed powers and free the power from each maximum; last of all, at the best power so far."""
    likelihood, found = concentrated.likelihood, list[LocalMaximum]()
    for guess in (0.0, 1.0, None) if count is None else (likelihood.design.power,):
        power = guess if guess is not None else likelihood.split(found[0].point)[3] if found else 0.5
        for maximum in _at_power(concentrated, power, first, count, {})[:4]:
            start = concentrated.position_near(maximum.point)
            path, converged = bfgs_path(concentrated.value_and_gradient, start, likelihood.design.nobs)
            loglik = concentrated.value_and_gradient(path[-1])[0]
            if all(abs(loglik - other.loglik) > 1e-4 for other in found):
                found.append(LocalMaximum(concentrated.to_point(path[-1]), loglik, converged, maximum.origin))
        found.sort(key=lambda each: -each.loglik)
    return found


def _along_the_boundary(
    concentrated: ConcentratedLikelihood, stuck: list[LocalMaximum], first: Sequence[Vector]
) -> list[LocalMaximum]:
    """For when the plain search ends against the region's boundary, or cannot start."""
    likelihood, coordinates, design = concentrated.likelihood, concentrated.coordinates, concentrated.likelihood.design
    kept = tuple(each for each in design.specification.fixed if each[0] not in design.specification.coefficient_names)
    unfixed = concentrate(Likelihood(replace(design, specification=replace(design.specification, fixed=kept))))
    guesses = [*(likelihood.split(maximum.point)[1] for maximum in stuck[:1]), *first[:1]]
    beginnings = [unfixed.coordinates.locate_near(guess, 0.999) for guess in guesses]
    beginnings = beginnings or list(islice(starts.scattered(unfixed), 6))

    def at_power(power: float) -> list[LocalMaximum]:
        found = []
        for start in beginnings:
            angles = boundary.pull(unfixed.at_power(power), ~coordinates.free, coordinates.held, start)
            if angles is not None:
                best = likelihood.join(*unfixed.likelihood.split(unfixed.to_point(unfixed.position(angles, power))))
                found.append(LocalMaximum(best, likelihood.value_and_gradient(best)[0], True))
        return sorted((each for each in found if np.isfinite(each.loglik)), key=lambda each: -each.loglik)[:1]

    if not (likelihood.has_power and at_power(design.power)):
        return at_power(design.power)
    from scipy.optimize import minimize_scalar

    def loss(power: float) -> float:
        return -max((each.loglik for each in at_power(power)), default=-1e100)

    centre = likelihood.split(stuck[0].point)[3] if stuck else design.power
    return at_power(minimize_scalar(loss, bounds=(centre - 2, centre + 2), options={"xatol": 1e-4}).x)
