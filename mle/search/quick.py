"""A quick search, for work that compares hundreds of models and needs each log-likelihood to only a few decimals.

It saves time in two ways. It stops at a loose tolerance, without the restarts that confirm each maximum. And it does
not filter the regressors in every evaluation. It subtracts the regression from the series, at a first estimate of β,
and searches the likelihood of that one series. The estimate of β moves little with the ARMA coefficients, so each
maximum is then close to one of the concentrated likelihood, which at most a few more evaluations reach.
"""

from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood, Likelihood, concentrate
from armacheck.mle.optimizers import INFEASIBLE, LocalResult
from armacheck.support.basics import Vector
from armacheck.support.native import reusing_workspace

from .local import collect_maxima, distinct_maxima, optimise_from
from .maxima import LocalMaximum, as_local_maxima, find_maxima
from .multistart import multistart_search
from .schedule import SmallerMaxima, StartSchedule
from .settings import QUICK


@reusing_workspace()
def find_maxima_quickly(
    likelihood: Likelihood,
    n_starts: int | None,
    given_starts: Sequence[Vector],
    smaller_maxima: SmallerMaxima,
    beta: Vector | None = None,
) -> list[LocalMaximum]:
    """Search briefly for the maxima of a likelihood that has no fixed ARMA coefficients.

    Args:
        likelihood: The function to maximise.
        n_starts: The number of starting values, including the given ones. With None, they are all those of the
            default search.
        given_starts: Vectors of ARMA coefficients to try before the search's own starting values.
        smaller_maxima: The maxima of any smaller models that have already been fitted.
        beta: The first estimate of β, as in a point of the `Likelihood`. By default it is the estimate at the first
            given start, or else that of ordinary least squares.

    Returns:
        The distinct maxima, the highest first. The list is empty if the likelihood was not finite at any start.
    """
    design = likelihood.design
    if likelihood.has_power or likelihood.has_rates or not design.specification.coefficient_names:
        return find_maxima(likelihood, n_starts, given_starts, smaller_maxima)

    concentrated = concentrate(likelihood)
    given_angles = list(concentrated.coordinates.starting_angles(np.array(given_starts))) if given_starts else []

    searched = concentrated
    if likelihood.n_beta >= QUICK.min_regressors:
        searched = concentrated.at_beta(_first_beta(concentrated, given_angles) if beta is None else beta)

    if n_starts is None:
        results = multistart_search(searched, given_angles, None, smaller_maxima)
    else:
        starts = chain(given_angles, StartSchedule(searched, smaller_maxima).starts())
        results = collect_maxima(searched, islice(starts, n_starts), tolerance=QUICK.tolerance)

    if results and searched is not concentrated:
        return _free_beta(concentrated, results)
    return as_local_maxima(concentrated, results, design.power, design.rates)


def _first_beta(concentrated: ConcentratedLikelihood, given_angles: Sequence[Vector]) -> Vector:
    """Return the generalised least-squares estimate of β at the first of these angles, or else the ordinary one."""
    likelihood = concentrated.likelihood
    least_squares = np.zeros(likelihood.n_beta)  # The standardised series is the residuals of that regression.
    if not given_angles:
        return least_squares

    (point,) = concentrated.to_points(given_angles[0][None], likelihood.design.power, likelihood.design.rates)
    beta = point[: likelihood.n_beta]
    return beta if np.isfinite(beta).all() else least_squares


def _free_beta(concentrated: ConcentratedLikelihood, at_fixed_beta: list[LocalResult]) -> list[LocalMaximum]:
    """Estimate β at the highest maxima that were found with it fixed, and move them on if that gains much."""
    design = concentrated.likelihood.design
    min_value = at_fixed_beta[0].value - QUICK.max_gap
    followed = [result for result in at_fixed_beta[: QUICK.max_followed] if result.value > min_value]
    angles = np.array([result.point for result in followed])

    # β and the ARMA coefficients are nearly uncorrelated. So what moving the latter would gain is a small part of
    # what estimating β has gained.
    values, points = concentrated.values_and_points(angles, design.power, design.rates)
    gains = values - [result.value for result in followed]
    if (np.abs(gains) < QUICK.max_gain_of_beta).all():
        logliks = values + design.log_jacobian(design.power)
        return [LocalMaximum(points[i], float(logliks[i]), followed[i].converged) for i in np.argsort(-logliks)]

    inverse_hessians = np.array([result.inverse_hessian for result in followed])
    results = optimise_from(concentrated, angles, QUICK.final_tolerance, inverse_hessians)
    maxima = distinct_maxima(concentrated, [result for result in results if result.status != INFEASIBLE])
    return as_local_maxima(concentrated, maxima, design.power, design.rates)
