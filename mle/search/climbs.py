"""One climb of the concentrated likelihood, and many until new maxima stop turning up."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...models.basics import Matrix, Vector
from ...models.likelihood import Inputs, climbing_terms, linked_graph
from ...models.native import Kernel
from ..objectives import ConcentratedLikelihood
from ..optimizers import ABANDONED, CONVERGED, IMPOSSIBLE, Ascent, bfgs

ROUGH, FINE = 1e-6, 1e-10
"""Tolerances on the log-likelihood: for telling maxima apart, and for the one that is reported."""
# Beyond this many multiplications a pass, Python drives the climb, so that Ctrl-C is heard.
INTERPRETED_COST = 500_000
MOST_STARTS = 200
# Each maximum that is found within RELEVANT of the best earns this many starts.
STARTS_PER_MAXIMUM, RELEVANT = 5, 10.0
# In multiplications, as `ConcentratedLikelihood.cost` counts them. Past this, no further climb is begun.
BUDGET = 4e9


@dataclass(frozen=True, eq=False)
class Climb:
    """From the angles `origin` to `angles`. Its values are log-likelihoods in standard units."""

    angles: Vector
    value: float
    coefficients: Vector
    inverse_curvature: Matrix
    status: int
    evaluations: int
    start_value: float
    origin: Vector

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED


@Kernel
def _compiled_bfgs(
    inputs: Inputs,
    start: Vector,
    inverse_curvature: Matrix,
    known: Matrix,
    radius: float,
    tolerance: float,
    iterations: int,
) -> Ascent:
    """`bfgs` on the likelihood graph. Call `linked_graph` first."""
    return bfgs(climbing_terms, inputs, start, inverse_curvature, known, radius, tolerance, iterations)


def climb(
    concentrated: ConcentratedLikelihood,
    angles: Vector,
    tolerance: float = FINE,
    inverse_curvature: Matrix | None = None,
    known: Matrix | None = None,
) -> Climb:
    """BFGS from `angles`. It ends early near a row of `known`: a value, then coefficients."""
    arguments = (
        np.ascontiguousarray(angles),
        concentrated.inverse_curvature if inverse_curvature is None else inverse_curvature,
        np.empty((0, 1)) if known is None else known,
        _radius(concentrated),
        tolerance,
        200 + 40 * angles.size,
    )
    if concentrated.cost > INTERPRETED_COST:
        with np.errstate(all="ignore"):
            return Climb(*bfgs(climbing_terms, concentrated.inputs, *arguments), angles)
    linked_graph()
    return Climb(*_compiled_bfgs(tuple(concentrated.inputs), *arguments), angles)  # type: ignore[arg-type]


def climb_all(concentrated: ConcentratedLikelihood, starts: Iterable[Vector], least: int | None = None) -> list[Climb]:
    """Climb from every start or, given `least`, until new maxima have stopped turning up."""
    climbs: list[Climb] = []
    known = np.empty((0, concentrated.coordinates.free.size + 1))
    wanted, spent = least, 0.0
    for number, angles in enumerate(starts, start=1):
        # The first starts lead to the broad maxima, which are worth listing however far below a spike they are.
        latest = climb(concentrated, angles, ROUGH, known=known if number > 2 else None)
        spent += latest.evaluations * concentrated.cost
        if latest.status not in (ABANDONED, IMPOSSIBLE):
            climbs = distinct(concentrated, [*climbs, latest])
            rows = [(each.value, *each.coefficients) for each in climbs if each.converged]
            known = np.array(rows).reshape(-1, known.shape[1])
            if least is not None:
                wanted = max(least, STARTS_PER_MAXIMUM * len(relevant(climbs)))
        if wanted is not None and (number >= MOST_STARTS or (climbs and (number >= wanted or spent > BUDGET))):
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
