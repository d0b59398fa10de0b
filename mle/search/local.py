"""Running the local optimiser from many starting values, until new maxima stop appearing.

In each `LocalResult` here, `point` holds angles (the arcsines of the partial autocorrelations), `coefficients` holds
the ARMA coefficients, and `value` is the concentrated log-likelihood of the standardised data.

An optimisation is pruned, or stopped early, if it is heading for a maximum that is already known or for one far below
the best. The optimiser is told of those maxima by a matrix `known_maxima`, of shape (n_maxima, 1 + n_coefficients), in
which each row holds a log-likelihood and then the coefficients.
"""

import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.mle.optimizers import INFEASIBLE, PRUNED, LocalResult, StoppingRules, bfgs, bfgs_vectorised
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import BoundProgram

from .settings import DUPLICATES, LOCAL, STOPPING


def collect_maxima(
    concentrated: ConcentratedLikelihood,
    starts: Iterable[Vector],
    min_starts: int | None = None,
    tolerance: float = LOCAL.search_tolerance,
) -> list[LocalResult]:
    """Optimise from a sequence of starting values, and return the distinct maxima, the highest first.

    Args:
        concentrated: The function to maximise.
        starts: The starting angles, the most promising first. The sequence may be endless if `min_starts` is given.
        min_starts: With None, every starting value is tried. Otherwise at least this many are, and the search then
            stops as `StoppingSettings` describes.
        tolerance: An optimisation ends when the predicted gain in log-likelihood is below this.
    """
    remaining_starts = iter(starts)
    n_coefficients = concentrated.coordinates.free.size
    max_batch_size = _max_batch_size(concentrated.cost)

    maxima: list[LocalResult] = []
    n_wanted = min_starts
    n_tried = 0
    total_cost = 0.0
    while True:
        batch_size = max_batch_size if n_wanted is None else min(max_batch_size, max(n_wanted - n_tried, 1))
        batch = list(islice(remaining_starts, batch_size))
        if not batch:
            return maxima

        known_rows = [(maximum.value, *maximum.coefficients.tolist()) for maximum in maxima if maximum.converged]
        results = optimise_from(
            concentrated,
            np.array(batch),
            tolerance,
            known_maxima=np.array(known_rows).reshape(-1, 1 + n_coefficients),
            n_unpruned=STOPPING.n_unpruned - n_tried,
        )
        n_tried += len(batch)
        total_cost += sum(result.n_evaluations for result in results) * concentrated.cost

        completed = [result for result in results if result.status not in (PRUNED, INFEASIBLE)]
        maxima = distinct_maxima(concentrated, maxima + completed)
        if min_starts is None:
            continue

        n_for_maxima = STOPPING.starts_per_maximum * len(relevant_maxima(maxima))
        n_wanted = min(max(min_starts, n_for_maxima), STOPPING.max_starts)
        has_searched_enough = n_tried >= n_wanted or total_cost > STOPPING.max_total_cost
        if n_tried >= STOPPING.max_starts or (maxima and has_searched_enough):
            return maxima


def optimise_from(
    concentrated: ConcentratedLikelihood,
    starts: Matrix,
    tolerance: float,
    inverse_hessian: Matrix | None = None,
    known_maxima: Matrix | None = None,
    n_unpruned: int = 0,
) -> list[LocalResult]:
    """Maximise the concentrated likelihood by BFGS from each starting value, and return a result for each.

    Args:
        concentrated: The function to maximise.
        starts: The starting angles, with shape (n_starts, n_coefficients).
        tolerance: An optimisation ends when the predicted gain in log-likelihood is below this.
        inverse_hessian: The first approximation to the inverse of minus the Hessian. The default is the identity over
            the number of observations.
        known_maxima: The maxima against which to prune. With None, nothing is pruned.
        n_unpruned: This many of the first starting values are not pruned in any case.
    """
    n_starts, n_coefficients = starts.shape
    rules = StoppingRules(
        tolerance,
        max_iterations=LOCAL.base_iterations + LOCAL.iterations_per_coefficient * n_coefficients,
        pruning_radius=_duplicate_radius(concentrated),
        n_unpruned=n_starts if known_maxima is None else n_unpruned,
    )
    if inverse_hessian is None:
        inverse_hessian = concentrated.inverse_curvature
    return maximise_from_starts(concentrated.objective, concentrated.cost, starts, inverse_hessian, rules, known_maxima)


def maximise_from_starts(
    objective: BoundProgram,
    cost: float,
    starts: Matrix,
    inverse_hessian: Matrix,
    rules: StoppingRules,
    known_maxima: Matrix | None = None,
) -> list[LocalResult]:
    """Maximise any compiled objective by BFGS from each starting value, and return a result for each.

    Args:
        objective: A program that returns the value, the gradient and the coefficients in one vector.
        cost: The approximate number of multiplications in one evaluation. A cheap objective is optimised wholly in
            compiled code. For a costly one Python runs the loop, so that the user can interrupt it.
        starts: The starting points, with shape (n_starts, size).
        inverse_hessian: The first approximation to the inverse of minus the Hessian: one of shape (size, size) for all
            the starting points, or one for each.
        rules: When an optimisation ends.
        known_maxima: The maxima against which to prune, if any.
    """
    if cost <= LOCAL.max_compiled_cost:
        return bfgs_vectorised(objective, starts, inverse_hessian, rules, known_maxima)

    n_starts, size = starts.shape
    inverse_hessians = np.broadcast_to(inverse_hessian, (n_starts, size, size))
    results = []
    for index in range(n_starts):
        prune_against = known_maxima if index >= rules.n_unpruned else None
        results.append(bfgs(objective, starts[index], inverse_hessians[index], rules, prune_against))
    return results


def distinct_maxima(concentrated: ConcentratedLikelihood, results: list[LocalResult]) -> list[LocalResult]:
    """Sort results with the highest first, and drop each that is on the same maximum or level ridge as a higher one."""
    radius = _duplicate_radius(concentrated)
    distinct: list[LocalResult] = []
    for result in sorted(results, key=lambda result: -result.value):
        if not any(_is_duplicate(higher, result, radius) for higher in distinct):
            distinct.append(result)
    return distinct


def relevant_maxima(maxima: list[LocalResult]) -> list[LocalResult]:
    """Return the maxima that are near enough to the first, which is the highest, to compete with it."""
    return [maximum for maximum in maxima if maximum.value > maxima[0].value - STOPPING.relevant_gap]


def _max_batch_size(cost: float) -> int:
    """Return the most starting values to give the optimiser in one call, for an objective of this cost."""
    if cost > LOCAL.max_compiled_cost:
        return 1
    return int(min(LOCAL.max_batch_cost // cost, LOCAL.max_batch_size))


def _duplicate_radius(concentrated: ConcentratedLikelihood) -> float:
    """Return the difference in the coefficients below which two maxima of similar height are taken to be the same."""
    return DUPLICATES.radius_factor / math.sqrt(max(concentrated.nobs, DUPLICATES.min_nobs))


def _is_duplicate(higher: LocalResult, lower: LocalResult, radius: float) -> bool:
    """Return whether two results are the same maximum, as `DuplicateSettings` defines it."""
    gap = higher.value - lower.value
    if not gap < DUPLICATES.max_gap:
        return False
    max_distance = DUPLICATES.ridge_radius if gap < DUPLICATES.ridge_gap else radius
    differences = (higher.coefficients - lower.coefficients).tolist()
    return bool(max(map(abs, differences), default=0) < max_distance)
