"""The local maxima of the likelihood of any model.

The multistart search covers the ARMA coefficients at one Box-Cox power, and one value of each rate of a term. This
module adds two cases to it: a power or rates that are estimated, and fixed coefficients that put the maximum on the
boundary of the stationary and invertible region.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from armacheck.mle.objectives import MAX_RATE, ConcentratedLikelihood, Likelihood, concentrate
from armacheck.mle.optimizers import LocalResult, bfgs_path
from armacheck.models.data import Design
from armacheck.support.basics import ModelError, Vector
from armacheck.support.native import reusing_workspace

from .boundary import maximise_with_penalty
from .multistart import multistart_search
from .rates import peaks_in_rates
from .schedule import SmallerMaxima
from .settings import BOUNDARY, POWER, RATES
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

    design = likelihood.design
    if likelihood.has_power or likelihood.has_rates:
        maxima = _JointSearch(concentrated, given_angles, n_starts).run()
    else:
        maxima = _maxima_at(concentrated, design.power, design.rates, given_angles, n_starts, smaller_maxima or {})

    if coordinates.has_constrained_block and not (maxima and maxima[0].converged):
        candidates = _highest_first(maxima + _boundary_maximum(concentrated, maxima, given_starts))
        maxima = candidates[:1] + [maximum for maximum in candidates[1:] if maximum.converged]

    if not maxima and not coordinates.free.all():
        fixed = ", ".join(f"{name} = {value:g}" for name, value in likelihood.design.specification.fixed)
        raise ModelError(
            f"No stationary and invertible model has {fixed}. Change what is fixed. An AR unit root needs "
            "likelihood='conditional'."
        )
    return maxima


def _maxima_at(
    concentrated: ConcentratedLikelihood,
    power: float,
    rates: Vector,
    given_angles: Sequence[Vector],
    n_starts: int | None,
    smaller_maxima: SmallerMaxima,
) -> list[LocalMaximum]:
    """Run the multistart search at one power and given rates, and return its results as points of the likelihood."""
    conditional = concentrated.at(power, rates)
    results = multistart_search(conditional, given_angles, n_starts, smaller_maxima)
    return as_local_maxima(conditional, results, power, rates)


def as_local_maxima(
    conditional: ConcentratedLikelihood, results: list[LocalResult], power: float, rates: Vector
) -> list[LocalMaximum]:
    """Convert the results of optimising a concentrated likelihood, which is at this power and these rates."""
    if not results:
        return []

    # Adding this turns a log-likelihood of the standardised data into one of the data in their own units.
    log_jacobian = conditional.likelihood.design.log_jacobian(power)
    points = conditional.to_points(np.array([result.point for result in results]), power, rates)
    maxima = []
    for point, result in zip(points, results, strict=True):
        origin = conditional.position(result.start, power, rates)
        maxima.append(LocalMaximum(point, result.value + log_jacobian, result.converged, origin))
    return maxima


@dataclass(eq=False)
class _JointSearch:
    """Maximises over the ARMA coefficients together with the Box-Cox power, the rates, or both.

    The coefficients are searched with the others held at trial values, which are then freed from each of the best
    maxima. This is done at several trial values, and once more at the best so far. With a given `n_starts` it is done
    only once.

    Attributes:
        concentrated: The function to maximise.
        given_angles: Angles to try before the search's own starting values.
        n_starts: The number of starting values in each search of the coefficients, or None to let it decide.
        maxima: The distinct maxima so far, the highest first.
    """

    concentrated: ConcentratedLikelihood
    given_angles: Sequence[Vector]
    n_starts: int | None
    maxima: list[LocalMaximum] = field(default_factory=list)

    def run(self) -> list[LocalMaximum]:
        """Search, and return the distinct maxima, the highest first."""
        likelihood = self.concentrated.likelihood
        design = likelihood.design
        is_thorough = self.n_starts is None

        first_powers = POWER.trial_powers if is_thorough and likelihood.has_power else (design.power,)
        for power in first_powers:
            self._search_from(power, self._first_rates(power))

        if is_thorough and likelihood.has_rates:
            is_free = design.specification.free[design.specification.rate_slice]
            for rate in RATES.trial_rates:
                power, _ = self._best_power_and_rates()
                self._search_from(power, np.where(is_free, rate, design.rates))

        self._follow_other_rates()
        if is_thorough:
            self._search_from(*self._best_power_and_rates())
        return self.maxima

    def _first_rates(self, power: float) -> Vector:
        """Return the best rates at the first given ARMA coefficients, or else for white noise."""
        concentrated = self.concentrated
        rates = concentrated.likelihood.design.rates
        if not concentrated.likelihood.has_rates:
            return rates
        angles = self.given_angles[0] if self.given_angles else concentrated.coordinates.fixed_values
        return next(iter(peaks_in_rates(concentrated, angles, power, rates)), rates)

    def _best_power_and_rates(self) -> tuple[float, Vector]:
        """Return the power and the rates at the highest maximum, or values to fall back on if there is none."""
        likelihood = self.concentrated.likelihood
        if self.maxima:
            best = likelihood.split(self.maxima[0].point)
            return best.power, best.rates
        power = POWER.fallback_power if likelihood.has_power else likelihood.design.power
        return power, likelihood.design.rates

    def _search_from(self, power: float, rates: Vector) -> None:
        """Search the ARMA coefficients at this power and these rates, and free those from the best maxima."""
        conditional_maxima = _maxima_at(self.concentrated, power, rates, self.given_angles, self.n_starts, {})
        for maximum in conditional_maxima[: POWER.n_maxima_followed]:
            self._optimise_from(self.concentrated.position_near(maximum.point), maximum.origin)

    def _follow_other_rates(self) -> None:
        """Scan the rates at the ARMA coefficients of the highest maximum, and optimise from each new peak."""
        concentrated = self.concentrated
        likelihood = concentrated.likelihood
        if not (likelihood.has_rates and self.maxima):
            return

        _, coefficients, _, power, rates = likelihood.split(self.maxima[0].point)
        angles = concentrated.coordinates.starting_angles(coefficients)
        for peak in peaks_in_rates(concentrated, angles, power, rates):
            if np.abs(peak - rates).max() > RATES.same_peak:
                start = concentrated.position(angles, power, peak)
                self._optimise_from(start, origin=start)

    def _optimise_from(self, start: Vector, origin: Vector | None) -> None:
        """Maximise over all parameters from a position, and keep the result if it is a new maximum."""
        concentrated = self.concentrated
        path = bfgs_path(concentrated.value_and_gradient, start, concentrated.likelihood.design.nobs)
        end = path.positions[-1]
        loglik, _ = concentrated.value_and_gradient(end)
        if all(abs(loglik - known.loglik) > POWER.duplicate_gap for known in self.maxima):
            maximum = LocalMaximum(concentrated.to_point(end), loglik, path.converged, origin)
            self.maxima = _highest_first([*self.maxima, maximum])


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

    def best_at(power: float, rates: Vector) -> list[LocalMaximum]:
        maxima = []
        for start in starts:
            angles = maximise_with_penalty(all_free.at(power, rates), is_fixed, fixed_values, start)
            if angles is None:
                continue
            # Passing through the separate parts of the point drops the coefficients that the model fixes.
            all_free_point = all_free.to_point(all_free.position(angles, power, rates))
            point = likelihood.join(*all_free.likelihood.split(all_free_point))
            loglik, _ = likelihood.value_and_gradient(point)
            if np.isfinite(loglik):
                maxima.append(LocalMaximum(point, loglik, converged=True))
        return _highest_first(maxima)[:1]

    return _maximise_power_and_rates(likelihood, best_at, unconverged)


def _maximise_power_and_rates(
    likelihood: Likelihood, best_at: Callable[[float, Vector], list[LocalMaximum]], unconverged: list[LocalMaximum]
) -> list[LocalMaximum]:
    """Maximise over each free rate and then over the power, one at a time and without derivatives.

    Args:
        likelihood: The likelihood of the model.
        best_at: It gives a list of the highest maximum at a power and rates, or an empty list if it finds none.
        unconverged: The results of the usual search, the highest first. There may be none.
    """
    design = likelihood.design
    power = design.power
    rates = design.rates
    at_initial_values = best_at(power, rates)
    if not at_initial_values or not (likelihood.has_power or likelihood.has_rates):
        return at_initial_values

    from scipy.optimize import minimize_scalar

    if unconverged:
        _, _, _, power, rates = likelihood.split(unconverged[0].point)
    values = np.append(rates, power)
    is_free = likelihood.free[-values.size :]
    ranges = [(-MAX_RATE, MAX_RATE)] * rates.size + [(power - BOUNDARY.power_range, power + BOUNDARY.power_range)]

    def negative_profile_loglik(value: float, index: int) -> float:
        trial_values = values.copy()
        trial_values[index] = value
        best = best_at(trial_values[-1], trial_values[:-1])
        return -best[0].loglik if best else INFEASIBLE_LOSS

    options = {"xatol": BOUNDARY.power_tolerance}
    for index in np.flatnonzero(is_free):
        values[index] = minimize_scalar(negative_profile_loglik, bounds=ranges[index], args=(index,), options=options).x
    return best_at(values[-1], values[:-1])


def _with_free_coefficients(design: Design) -> Design:
    """Return the design with every ARMA coefficient free. Other fixed parameters stay fixed."""
    specification = design.specification
    still_fixed = tuple(
        (name, value) for name, value in specification.fixed if name not in specification.coefficient_names
    )
    return replace(design, specification=replace(specification, fixed=still_fixed))


def _highest_first(maxima: list[LocalMaximum]) -> list[LocalMaximum]:
    """Return the maxima in decreasing order of log-likelihood."""
    return sorted(maxima, key=lambda maximum: -maximum.loglik)
