"""The multistart search of the concentrated likelihood, at one Box-Cox power.

It has three stages: collect the local maxima from many starting values, confirm each by a restart, and refine the
highest to the final tolerance. A long series is searched on its first rows if that gives a clear answer.
"""

from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.mle.optimizers import LocalResult
from armacheck.support.basics import Vector

from .local import collect_maxima, distinct_maxima, optimise_from, relevant_maxima
from .schedule import SmallerMaxima, StartSchedule
from .settings import LOCAL, LONG_SERIES

# A partial autocorrelation is amplitude × sin(angle). An angle whose cosine is below this is at a turning point of the
# sine, where the gradient vanishes whether or not the likelihood has a maximum.
TURNING_POINT_COSINE = 0.01
# A restart moves such an angle by this many radians.
TURNING_POINT_SHIFT = 0.03


def multistart_search(
    concentrated: ConcentratedLikelihood,
    given_starts: Sequence[Vector],
    n_starts: int | None,
    smaller_maxima: SmallerMaxima,
) -> list[LocalResult]:
    """Return the distinct local maxima of the concentrated likelihood, the highest first.

    Args:
        concentrated: The function to maximise.
        given_starts: Angles to try before the search's own starting values.
        n_starts: The number of starting values, including the given ones. With None, the search decides.
        smaller_maxima: The maxima of any smaller models that have already been fitted.
    """
    coordinates = concentrated.coordinates
    if not coordinates.free.any():  # There is nothing to optimise, so this only evaluates the likelihood.
        return collect_maxima(concentrated, [coordinates.fixed_values])

    if n_starts is None:
        maxima = _search_subsample_first(concentrated, given_starts, smaller_maxima)
    else:
        starts = chain(given_starts, StartSchedule(concentrated, smaller_maxima).starts())
        maxima = collect_maxima(concentrated, islice(starts, n_starts))
    if not maxima:
        return maxima

    if len(maxima) > 1:
        maxima = distinct_maxima(concentrated, _confirm_by_restart(concentrated, maxima))
    return [_refine(concentrated, maxima[0]), *maxima[1:]]


def _search_whole_series(
    concentrated: ConcentratedLikelihood, given_starts: Sequence[Vector], smaller_maxima: SmallerMaxima
) -> list[LocalResult]:
    """Try the given starting values and then those of the schedule, until new maxima stop appearing."""
    schedule = StartSchedule(concentrated, smaller_maxima)
    min_starts = len(given_starts) + schedule.min_starts()
    return collect_maxima(concentrated, chain(given_starts, schedule.starts_for_full_search()), min_starts)


def _search_subsample_first(
    concentrated: ConcentratedLikelihood, given_starts: Sequence[Vector], smaller_maxima: SmallerMaxima
) -> list[LocalResult]:
    """Search a long series on its first rows, and follow a single clear maximum from there to the whole series.

    The whole series is searched if it is short, if the first rows have several competing maxima, or if they turn out
    not to be typical of the rest.
    """
    specification = concentrated.specification
    longest_lag = max(specification.ar_degree, specification.ma_degree)
    min_rows = max(LONG_SERIES.min_rows, LONG_SERIES.min_rows_per_lag * longest_lag)
    if concentrated.length < LONG_SERIES.min_length_ratio * min_rows:
        return _search_whole_series(concentrated, given_starts, smaller_maxima)

    subsample = concentrated.head(max(min_rows, concentrated.length // LONG_SERIES.subsample_divisor))
    candidates = relevant_maxima(_search_subsample_first(subsample, given_starts, smaller_maxima))

    if len(candidates) == 1:
        (candidate,) = candidates
        inverse_hessian = candidate.inverse_hessian * subsample.nobs / concentrated.nobs
        (result,) = optimise_from(concentrated, candidate.point[None], LOCAL.search_tolerance, inverse_hessian)

        # If the subsample is typical, its maximum differs from that of the whole series only by sampling error. Twice
        # the gain in log-likelihood, scaled to the subsample's size, is then roughly chi-square.
        statistic = 2 * (result.value - result.start_value) * subsample.nobs / concentrated.nobs
        n_free = concentrated.coordinates.free.sum()
        threshold = LONG_SERIES.base_threshold + LONG_SERIES.threshold_per_coefficient * n_free
        if result.converged and statistic < threshold:
            return [result]

    candidate_angles = [candidate.point for candidate in candidates[: LONG_SERIES.max_carried_maxima]]
    return _search_whole_series(concentrated, [*candidate_angles, *given_starts], smaller_maxima)


def _confirm_by_restart(concentrated: ConcentratedLikelihood, maxima: list[LocalResult]) -> list[LocalResult]:
    """Restart the optimiser from each apparent maximum, and keep the higher of the two results.

    BFGS can stop where the likelihood is only nearly level, or where an angle is at a turning point of its sine. A
    fresh start, moved a little off any turning point, goes on from there.
    """
    amplitudes = concentrated.coordinates.amplitudes
    angles = np.array([maximum.point for maximum in maxima])
    # The amplitude is 0 for a coefficient that is not held as an angle. Above 1, the sine never reaches its turn.
    can_turn = (amplitudes > 0) & (amplitudes < 1)
    is_at_turning_point = can_turn & (np.abs(np.cos(angles)) < TURNING_POINT_COSINE)
    restart_angles = angles + TURNING_POINT_SHIFT * is_at_turning_point
    restarts = optimise_from(concentrated, restart_angles, LOCAL.restart_tolerance)

    return [
        restart._replace(start=original.start) if restart.value > original.value else original
        for original, restart in zip(maxima, restarts, strict=True)
    ]


def _refine(concentrated: ConcentratedLikelihood, maximum: LocalResult) -> LocalResult:
    """Continue an optimisation to the final tolerance. The result keeps the original starting value as its `start`."""
    (refined,) = optimise_from(concentrated, maximum.point[None], LOCAL.final_tolerance, maximum.inverse_hessian)
    if not refined.converged:  # Try once more, without the approximation to the Hessian that BFGS had built.
        (refined,) = optimise_from(concentrated, refined.point[None], LOCAL.final_tolerance)
    return refined._replace(start=maximum.start)
