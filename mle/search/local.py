"""One climb of the concentrated likelihood, and many until new maxima stop turning up."""

import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.mle.optimizers import INFEASIBLE, PRUNED, LocalResult, StoppingRules, bfgs, bfgs_vectorised
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import BoundProgram

ROUGH, FINE = 1e-6, 1e-10
"""Tolerances on the log-likelihood: for telling maxima apart, and for the one that is reported."""
# Beyond this many multiplications a pass, Python drives the climb, so that Ctrl-C is heard.
INTERPRETED_COST = 500_000
# One compiled call has at most this many climbs, and fewer if they cost much.
MOST_ABREAST = 64
MOST_STARTS = 200
# Each maximum that is found within RELEVANT of the best earns this many starts.
STARTS_PER_MAXIMUM, RELEVANT = 5, 10.0
# In multiplications, as `ConcentratedLikelihood.cost` counts them. Past this, no further climb is begun.
BUDGET = 4e9


type Climb = LocalResult
"""Its point holds angles, its position coefficients, and its values are log-likelihoods in standard units."""


def ascend(
    bound: BoundProgram, cost: float, starts: Matrix, inverse: Matrix, rules: StoppingRules, known: Matrix | None = None
) -> list[LocalResult]:
    """BFGS from each start, on a program that takes about `cost` multiplications. `inverse` is for all, or each."""
    if cost <= INTERPRETED_COST:
        return bfgs_vectorised(bound, starts, inverse, rules, known)
    inverses = np.broadcast_to(inverse, (*starts.shape, starts.shape[1]))
    return [
        bfgs(bound, starts[n], inverses[n], rules, known if n >= rules.n_unpruned else None) for n in range(len(starts))
    ]


def climb(
    concentrated: ConcentratedLikelihood,
    starts: Matrix,
    tolerance: float = FINE,
    inverse_curvature: Matrix | None = None,
    known: Matrix | None = None,
    spared: int = 0,
) -> list[Climb]:
    """From rows of angles. All but the first `spared` end early near a row of `known`: a value, then coefficients."""
    rules = StoppingRules(
        tolerance, 200 + 40 * starts.shape[1], _radius(concentrated), spared if known is not None else len(starts)
    )
    inverse = concentrated.inverse_curvature if inverse_curvature is None else inverse_curvature
    return ascend(concentrated.objective, concentrated.cost, starts, inverse, rules, known)


def climb_all(concentrated: ConcentratedLikelihood, starts: Iterable[Vector], least: int | None = None) -> list[Climb]:
    """Climb from every start or, given `least`, until new maxima have stopped turning up."""
    climbs, starts, size = list[Climb](), iter(starts), concentrated.coordinates.free.size
    most = (
        int(min(4 * INTERPRETED_COST // concentrated.cost, MOST_ABREAST))
        if concentrated.cost <= INTERPRETED_COST
        else 1
    )
    wanted, done, spent = least, 0, 0.0
    while batch := list(islice(starts, most if wanted is None else min(most, max(wanted - done, 1)))):
        rows = [(each.value, *each.coefficients.tolist()) for each in climbs if each.converged]
        known = np.array(rows).reshape(-1, size + 1)
        # The first starts lead to the broad maxima, which are worth listing however far below a spike they are.
        latest = climb(concentrated, np.array(batch), ROUGH, known=known, spared=2 - done)
        done, spent = done + len(batch), spent + sum(each.n_evaluations for each in latest) * concentrated.cost
        climbs = distinct(
            concentrated, [*climbs, *(each for each in latest if each.status not in (PRUNED, INFEASIBLE))]
        )
        if least is not None:
            wanted = min(max(least, STARTS_PER_MAXIMUM * len(relevant(climbs))), MOST_STARTS)
            if done >= MOST_STARTS or (climbs and (done >= wanted or spent > BUDGET)):
                break
    return climbs


def distinct(concentrated: ConcentratedLikelihood, climbs: list[Climb]) -> list[Climb]:
    """Best first, without those that end on the same maximum or level ridge as a better one."""
    kept: list[Climb] = []
    radius = _radius(concentrated)
    for each in sorted(climbs, key=lambda each: -each.value):
        if not any(_same(better, each, radius) for better in kept):
            kept.append(each)
    return kept


def relevant(climbs: list[Climb]) -> list[Climb]:
    return [each for each in climbs if each.value > climbs[0].value - RELEVANT]


def _radius(concentrated: ConcentratedLikelihood) -> float:
    """Maxima whose coefficients differ by less than this are taken as one."""
    return 0.3 / math.sqrt(max(concentrated.nobs, 100))


def _same(better: Climb, other: Climb, radius: float) -> bool:
    drop = better.value - other.value
    reach = 0.5 if drop < 1e-5 else radius
    return drop < 0.05 and np.abs(better.coefficients - other.coefficients).max(initial=0) < reach
