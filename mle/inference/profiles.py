"""Profile likelihoods, and the confidence intervals that they give.

The profile log-likelihood ℓₚ(v) of a parameter is the highest log-likelihood with that parameter fixed at v. The
confidence set at the level 1 − α holds the values that a likelihood-ratio test does not reject:

    {v : ℓₚ(v) ≥ ℓ(θ̂) − χ²₁(1 − α)/2}

The right-hand side is called the cutoff here. The profile is traced in steps outwards from a local maximum, and each
fit starts from the one before. The points of one such walk are called a branch.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from armacheck.mle.objectives import MAX_RATE, Likelihood
from armacheck.mle.search import Estimate, LocalMaximum, find_maxima
from armacheck.support.basics import DataError, ModelError, Vector
from armacheck.support.native import reusing_workspace

from .standard_errors import hessian_standard_errors

# `Fit.profile` follows the curve this far below the cutoff, in log-likelihood, so that a plot shows its tails.
PROFILE_TAIL = 2.5

# The Box-Cox power is profiled between minus and plus this value, beyond which the search does not go.
MAX_POWER = 10.0
# Where the likelihood is not defined on the boundary of a coefficient's range, the walk stops at this fraction of it.
JUST_INSIDE = 1 - 1e-9


@dataclass(frozen=True)
class _WalkSettings:
    """The constants that control a walk along a profile.

    Attributes:
        first_step: The first step, in standard errors.
        max_error_ratio: For that step, the standard error counts as at most this multiple of its usual order of size.
        min_drop: The step is doubled whenever it lowers the log-likelihood by less than this.
        max_steps: The limit on the steps in one direction.
        n_nearby_maxima: Each fit also starts from this many of the other local maxima, the nearest first.
        n_extra_starts: The further starting values that are tried before a point is accepted as below the cutoff.
        plateau_distance: The curve can count as level only beyond this many first steps from the maximum.
        plateau_tolerance: It is level there if a step changes it by less than this fraction of its distance from the
            cutoff. Such a curve never reaches the cutoff.
        max_depth: The root finder treats any log-likelihood as at most this far below the cutoff, since it may be −inf.
        crossing_tolerance: The end of an interval is located to this fraction of the step in which it lies.
    """

    first_step: float = 0.4
    max_error_ratio: float = 3
    min_drop: float = 0.15
    max_steps: int = 60
    n_nearby_maxima: int = 3
    n_extra_starts: int = 12
    plateau_distance: float = 1e4
    plateau_tolerance: float = 1e-3
    max_depth: float = 10.0
    crossing_tolerance: float = 1e-5


WALK = _WalkSettings()


@dataclass(frozen=True, eq=False)
class Profile:
    """The profile likelihood of one parameter and its confidence set, which `Fit.profile` returns.

    Attributes:
        name: The name of the parameter.
        level: The coverage of the confidence set, between 0 and 1.
        curve: The highest log-likelihood with the parameter fixed, as a Series indexed by the parameter's value.
        pieces: The confidence set, as a sorted list of disjoint (lower, upper) intervals. There can be more than one
            if the likelihood has several local maxima of similar height.
    """

    name: str
    level: float
    curve: pd.Series
    pieces: list[tuple[float, float]]

    @property
    def lower(self) -> float:
        """The lowest value in the confidence set, or −inf if the set is unbounded below."""
        return self.pieces[0][0]

    @property
    def upper(self) -> float:
        """The highest value in the confidence set, or inf if the set is unbounded above."""
        return self.pieces[-1][1]


class _ProfilePoint(NamedTuple):
    """One point of a profile.

    Attributes:
        value: The value of the profiled parameter, in the data's units.
        loglik: The highest log-likelihood found at that value, or −inf if no model has that value.
        coefficients: The ARMA coefficients that give that log-likelihood, with shape (n_coefficients,).
    """

    value: float
    loglik: float
    coefficients: Vector


@reusing_workspace()
def profile_likelihood(estimate: Estimate, name: str, level: float, tail: float) -> Profile:
    """Trace the profile likelihood of a parameter, and find its confidence set.

    Every piece of the set holds a local maximum, so it is enough to walk both ways from each maximum above the cutoff.

    Args:
        estimate: The fitted model, with all its local maxima.
        name: The name of a free parameter.
        level: The coverage of the confidence set.
        tail: How far below the cutoff to follow the curve, in log-likelihood. It does not affect the confidence set.
    """
    cutoff = estimate.loglik - chdtri(1, 1 - level) / 2
    tracer = _ProfileTracer(estimate, name, cutoff, tail)

    pieces: list[tuple[float, float]] = []
    for maximum in estimate.maxima:
        peak = tracer.point_at_maximum(maximum)
        is_covered = any(lower <= peak.value <= upper for lower, upper in pieces)
        if peak.loglik > cutoff and not is_covered:
            lower = tracer.walk(peak, direction=-1)
            upper = tracer.walk(peak, direction=1)
            pieces = _union(pieces, lower, upper)

    return Profile(name, level, _upper_envelope(tracer.branches, name), pieces)


def _union(pieces: list[tuple[float, float]], lower: float, upper: float) -> list[tuple[float, float]]:
    """Add the interval from `lower` to `upper` to disjoint intervals, and merge it with those that it overlaps."""
    separate = []
    merged_ends = [lower, upper]
    for piece_lower, piece_upper in pieces:
        if piece_lower <= upper and lower <= piece_upper:
            merged_ends += [piece_lower, piece_upper]
        else:
            separate.append((piece_lower, piece_upper))
    return sorted([*separate, (min(merged_ends), max(merged_ends))])


def _upper_envelope(branches: list[list[_ProfilePoint]], name: str) -> pd.Series:
    """Return the highest log-likelihood of any branch at each value visited, since one can run beneath another."""
    values = np.unique([point.value for branch in branches for point in branch])

    interpolated = []
    for branch in branches:
        branch_values, branch_logliks = np.array(sorted((point.value, point.loglik) for point in branch)).T
        interpolated.append(np.interp(values, branch_values, branch_logliks, left=-np.inf, right=-np.inf))
    return pd.Series(np.max(interpolated, axis=0), pd.Index(values, name=name), name="loglik")


@dataclass(eq=False)
class _ProfileTracer:
    """Walks along the profile of one parameter, and keeps the points that it visits.

    Attributes:
        estimate: The fitted model.
        name: The name of the profiled parameter.
        cutoff: The log-likelihood at the ends of the confidence set.
        tail: How far below the cutoff a walk continues.
        branches: The points of each walk so far.
    """

    estimate: Estimate
    name: str
    cutoff: float
    tail: float
    branches: list[list[_ProfilePoint]] = field(default_factory=list)

    def point_at_maximum(self, maximum: LocalMaximum) -> _ProfilePoint:
        """Return a local maximum of the likelihood as a point of the profile."""
        likelihood = self.estimate.likelihood
        value = float(likelihood.to_params(maximum.point)[self._index])
        coefficients = likelihood.split(maximum.point).coefficients
        return _ProfilePoint(value, maximum.loglik, coefficients)

    def walk(self, peak: _ProfilePoint, direction: int) -> float:
        """Walk from a local maximum towards lower (−1) or higher (+1) values, and add the points to `branches`.

        Returns:
            The value at which the profile first falls below the cutoff. If it never does, the end of the parameter's
            range, which may be infinite.
        """
        step = self._first_step()
        plateau_distance = WALK.plateau_distance * step
        limit = self._range_limit(direction)
        branch = [peak]
        self.branches.append(branch)

        current = peak
        crossing = None
        for _ in range(WALK.max_steps):
            is_at_limit = direction * (limit - current.value) <= 0
            if is_at_limit or current.loglik < self.cutoff - self.tail:
                break

            next_value = current.value + direction * step
            if self.name == "sigma2":  # A variance must stay positive, so one step can at most halve it.
                next_value = max(next_value, current.value / 2)
            if direction * (next_value - limit) > 0:
                next_value = limit
            following = self._maximise_at(next_value, [current.coefficients])

            if crossing is None and following.loglik < self.cutoff:
                # Another local maximum may be higher here, so search more widely before ending the interval.
                following = self._maximise_at(next_value, [current.coefficients], WALK.n_extra_starts)
                if following.loglik < self.cutoff:
                    crossing = self._find_crossing(current, following)

            drop = current.loglik - following.loglik
            is_far = abs(next_value - peak.value) > plateau_distance
            if is_far and abs(drop) < WALK.plateau_tolerance * abs(following.loglik - self.cutoff):
                break  # Further out, the curve would fall only through rounding error.
            if drop < WALK.min_drop:
                step *= 2.0

            current = following
            if math.isfinite(current.loglik):
                branch.append(current)

        return float(limit if crossing is None else crossing)

    @cached_property
    def _index(self) -> int:
        """The position of the profiled parameter among all the parameters."""
        return self.estimate.design.specification.names.index(self.name)

    @cached_property
    def _other_peaks(self) -> list[_ProfilePoint]:
        """The local maxima, other than the highest, that are high enough to show in the curve."""
        min_loglik = self.cutoff - PROFILE_TAIL
        return [self.point_at_maximum(maximum) for maximum in self.estimate.maxima[1:] if maximum.loglik > min_loglik]

    def _maximise_at(self, value: float, starts: list[Vector], n_extra_starts: int = 0) -> _ProfilePoint:
        """Maximise the likelihood with the parameter fixed at `value`.

        The search starts from the ARMA coefficients in `starts`, from the nearest other local maxima, and from
        `n_extra_starts` of its usual starting values.
        """
        peaks_by_distance = sorted(self._other_peaks, key=lambda peak: abs(peak.value - value))
        nearest_peaks = peaks_by_distance[: WALK.n_nearby_maxima + n_extra_starts]
        given_starts = starts + [peak.coefficients for peak in nearest_peaks]

        try:
            with np.errstate(all="ignore"):
                likelihood = Likelihood(self.estimate.design.with_fixed({self.name: float(value)}))
                maxima = find_maxima(likelihood, len(given_starts) + n_extra_starts, given_starts)
        except (DataError, ModelError):
            maxima = []
        if not maxima:
            return _ProfilePoint(value, -math.inf, starts[0])

        coefficients = likelihood.split(maxima[0].point).coefficients
        return _ProfilePoint(value, maxima[0].loglik, coefficients)

    def _find_crossing(self, inside: _ProfilePoint, outside: _ProfilePoint) -> float:
        """Find the value at which the profile equals the cutoff, between a point above it and a point below it."""
        from scipy.optimize import brentq

        known_logliks = {inside.value: inside.loglik, outside.value: outside.loglik}

        def root_of_drop(loglik: float) -> float:
            # The profile is nearly quadratic, so this is nearly linear in the parameter, and few iterations are needed.
            return math.sqrt(max(self.estimate.loglik - loglik, 0.0))

        def margin_above_cutoff(value: float) -> float:
            if value in known_logliks:
                loglik = known_logliks[value]
            else:
                loglik = self._maximise_at(value, [inside.coefficients, outside.coefficients]).loglik
            return root_of_drop(self.cutoff) - root_of_drop(max(loglik, self.cutoff - WALK.max_depth))

        tolerance = WALK.crossing_tolerance * abs(outside.value - inside.value)
        # SciPy keeps its first argument in a reference cycle, and with it the data. Those in `args` are freed at once.
        crossing = brentq(_evaluate, inside.value, outside.value, args=(margin_above_cutoff,), xtol=tolerance)
        return float(crossing)

    def _range_limit(self, direction: int) -> float:
        """Return the lowest (−1) or the highest (+1) value that the parameter can take."""
        specification = self.estimate.design.specification
        if self.name == "lambda":
            return MAX_POWER * direction
        if self.name in specification.rates:
            return MAX_RATE * direction
        if self.name == "sigma2" and direction < 0:
            return 0.0
        if self.name not in specification.coefficient_names:
            return math.inf * direction

        block = self.name.rstrip("0123456789")
        is_exact = specification.has_stationary_start
        if block.endswith("ar") and not is_exact:  # A conditional likelihood does not require stationarity.
            return math.inf * direction

        # If no root of a polynomial is inside the unit circle, its coefficients are at most the binomial ones in size.
        degree = len(specification.coefficient_names[specification.blocks[block]])
        lag = int(self.name.removeprefix(block))
        bound = math.comb(degree, lag)
        is_defined_on_boundary = block.endswith("ma") and is_exact
        return direction * bound * (1.0 if is_defined_on_boundary else JUST_INSIDE)

    def _first_step(self) -> float:
        """Return the length of the first step, in the data's units: a fraction of the standard error."""
        likelihood = self.estimate.likelihood
        point = self.estimate.point

        # The order of size of a standard error, about 1/√n in standardised units, does not depend on the Hessian.
        typical_errors = np.linalg.norm(likelihood.jacobian(point) * likelihood.scales(point), axis=1)
        index_among_free = self.estimate.design.specification.free[: self._index].sum()
        typical_error = typical_errors[index_among_free]

        std_error = hessian_standard_errors(self.estimate)[self._index]
        if std_error > 0:
            return float(WALK.first_step * min(std_error, WALK.max_error_ratio * typical_error))
        return float(WALK.first_step * typical_error)  # The Hessian is singular, and the standard error is NaN.


def _evaluate(value: float, function: Callable[[float], float]) -> float:
    """Return a function's result at a value."""
    return function(value)
