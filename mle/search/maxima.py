"""The local maxima of the likelihood of any model.

The multistart search covers the ARMA coefficients at one Box-Cox power. This module adds two cases to it: a power that
is estimated, and fixed coefficients that put the maximum on the boundary of the stationary and invertible region.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood, Likelihood, concentrate
from armacheck.mle.optimizers import bfgs_path
from armacheck.models.data import Design
from armacheck.models.kernels import CONSTRAINED
from armacheck.support.basics import ModelError, Vector
from armacheck.support.native import reusing_workspace

from .boundary import maximise_with_penalty
from .multistart import multistart_search
from .schedule import SmallerMaxima
from .settings import BOUNDARY, POWER
from .starts import random_starts

# The scalar optimiser needs finite values, so this stands for minus the log-likelihood where there is no maximum.
INFEASIBLE_LOSS = 1e100


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """One local maximum of a likelihood.

    Attributes:
        point: The free parameters for the standardised data, as `Likelihood` takes them, with shape (n_free,).
        loglik: The log-likelihood there, in the data's units.
        converged: Whether the optimiser met its convergence criterion.
        origin: The starting value that led here, as a position of the `ConcentratedLikelihood`, or None if unknown.
    """

    point: Vector
    loglik: float
    converged: bool
    origin: Vector | None = None


@reusing_workspace()
def find_maxima(
    likelihood: Likelihood,
    n_starts: int | None = None,
    given_starts: Sequence[Vector] = (),
    smaller_maxima: SmallerMaxima | None = None,
) -> list[LocalMaximum]:
    """Search for the local maxima of a likelihood.

    Args:
        likelihood: The function to maximise.
        n_starts: The number of starting values, including the given ones. With None, the search decides.
        given_starts: Vectors of ARMA coefficients to try before the search's own starting values.
        smaller_maxima: The maxima of any smaller models that have already been fitted, which saves fitting them again.

    Returns:
        The distinct maxima, the highest first. The list is empty if the likelihood was not finite at any start.

    Raises:
        ModelError: No stationary and invertible model has the fixed coefficients.
    """
    concentrated = concentrate(likelihood)
    coordinates = concentrated.coordinates
    given_angles = list(coordinates.starting_angles(np.array(given_starts))) if given_starts else []

    if likelihood.has_power:
        maxima = _maxima_with_free_power(concentrated, given_angles, n_starts)
    else:
        maxima = _maxima_at_power(concentrated, likelihood.design.power, given_angles, n_starts, smaller_maxima or {})

    has_partly_fixed_polynomial = (coordinates.parameterisations == CONSTRAINED).any()
    if has_partly_fixed_polynomial and not (maxima and maxima[0].converged):
        candidates = _highest_first(maxima + _boundary_maximum(concentrated, maxima, given_starts))
        maxima = candidates[:1] + [maximum for maximum in candidates[1:] if maximum.converged]

    if not maxima and not coordinates.free.all():
        fixed = ", ".join(f"{name} = {value:g}" for name, value in likelihood.design.specification.fixed)
        raise ModelError(
            f"No stationary and invertible model has {fixed}. Change what is fixed. An AR unit root needs "
            "likelihood='conditional'."
        )
    return maxima


def _maxima_at_power(
    concentrated: ConcentratedLikelihood,
    power: float,
    given_angles: Sequence[Vector],
    n_starts: int | None,
    smaller_maxima: SmallerMaxima,
) -> list[LocalMaximum]:
    """Run the multistart search at one Box-Cox power, and convert its results to points of the full likelihood."""
    # Adding this turns a log-likelihood of the standardised data into one of the data in their own units.
    log_jacobian = concentrated.likelihood.design.log_jacobian(power)
    at_power = concentrated.at_power(power)
    results = multistart_search(at_power, given_angles, n_starts, smaller_maxima)
    if not results:
        return []

    points = at_power.to_points(np.array([result.point for result in results]), power)
    return [
        LocalMaximum(point, result.value + log_jacobian, result.converged, at_power.position(result.start, power))
        for point, result in zip(points, results, strict=True)
    ]


def _maxima_with_free_power(
    concentrated: ConcentratedLikelihood, given_angles: Sequence[Vector], n_starts: int | None
) -> list[LocalMaximum]:
    """Maximise over the ARMA coefficients and the Box-Cox power together.

    The coefficients are searched at a fixed power, and the power is then freed from each of the best maxima. This is
    done at the trial powers, and once more at the best power so far. With a given `n_starts` it is done only once.
    """
    likelihood = concentrated.likelihood
    maxima: list[LocalMaximum] = []

    def add_maxima_from(power: float) -> None:
        at_fixed_power = _maxima_at_power(concentrated, power, given_angles, n_starts, {})
        for maximum in at_fixed_power[: POWER.n_maxima_followed]:
            start = concentrated.position_near(maximum.point)
            path = bfgs_path(concentrated.value_and_gradient, start, likelihood.design.nobs)
            end = path.positions[-1]
            loglik, _ = concentrated.value_and_gradient(end)
            if all(abs(loglik - known.loglik) > POWER.duplicate_gap for known in maxima):
                maxima.append(LocalMaximum(concentrated.to_point(end), loglik, path.converged, maximum.origin))
        maxima[:] = _highest_first(maxima)

    if n_starts is not None:
        add_maxima_from(likelihood.design.power)
        return maxima

    for power in POWER.trial_powers:
        add_maxima_from(power)
    add_maxima_from(_power_at(likelihood, maxima[0]) if maxima else POWER.fallback_power)
    return maxima


def _boundary_maximum(
    concentrated: ConcentratedLikelihood, unconverged: list[LocalMaximum], given_starts: Sequence[Vector]
) -> list[LocalMaximum]:
    """Search by the method of `boundary.py`, after the usual search has stopped at the boundary or could not start.

    Args:
        concentrated: The likelihood of the model with its fixed coefficients.
        unconverged: The results of the usual search, the highest first. There may be none.
        given_starts: The caller's starting values, as ARMA coefficients.

    Returns:
        A list of the one highest maximum, or an empty list if none was found.
    """
    likelihood = concentrated.likelihood
    is_fixed = ~concentrated.coordinates.free
    fixed_values = concentrated.coordinates.fixed_values
    all_free = concentrate(Likelihood(_with_free_coefficients(likelihood.design)))

    start_coefficients = list(given_starts[:1])
    if unconverged:
        last_coefficients = likelihood.split(unconverged[0].point).coefficients
        start_coefficients.insert(0, last_coefficients)
    starts = [all_free.coordinates.starting_angles(start, BOUNDARY.max_start_modulus) for start in start_coefficients]
    if not starts:
        starts = list(islice(random_starts(all_free), BOUNDARY.n_random_starts))

    def best_at_power(power: float) -> list[LocalMaximum]:
        maxima = []
        for start in starts:
            angles = maximise_with_penalty(all_free.at_power(power), is_fixed, fixed_values, start)
            if angles is None:
                continue
            # Passing through the separate parts of the point drops the coefficients that the model fixes.
            all_free_point = all_free.to_point(all_free.position(angles, power))
            point = likelihood.join(*all_free.likelihood.split(all_free_point))
            loglik, _ = likelihood.value_and_gradient(point)
            if np.isfinite(loglik):
                maxima.append(LocalMaximum(point, loglik, converged=True))
        return _highest_first(maxima)[:1]

    at_initial_power = best_at_power(likelihood.design.power)
    if not (likelihood.has_power and at_initial_power):
        return at_initial_power

    from scipy.optimize import minimize_scalar

    def negative_profile_loglik(power: float) -> float:
        best = best_at_power(power)
        return -best[0].loglik if best else INFEASIBLE_LOSS

    centre = _power_at(likelihood, unconverged[0]) if unconverged else likelihood.design.power
    bounds = (centre - BOUNDARY.power_range, centre + BOUNDARY.power_range)
    solution = minimize_scalar(negative_profile_loglik, bounds=bounds, options={"xatol": BOUNDARY.power_tolerance})
    return best_at_power(solution.x)


def _with_free_coefficients(design: Design) -> Design:
    """Return the design with every ARMA coefficient free. Other fixed parameters stay fixed."""
    specification = design.specification
    still_fixed = tuple(
        (name, value) for name, value in specification.fixed if name not in specification.coefficient_names
    )
    return replace(design, specification=replace(specification, fixed=still_fixed))


def _power_at(likelihood: Likelihood, maximum: LocalMaximum) -> float:
    """Return the Box-Cox power at a maximum."""
    return likelihood.split(maximum.point).power


def _highest_first(maxima: list[LocalMaximum]) -> list[LocalMaximum]:
    """Return the maxima in decreasing order of log-likelihood."""
    return sorted(maxima, key=lambda maximum: -maximum.loglik)
