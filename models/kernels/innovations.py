"""One-step prediction errors and their precisions, for several series without gaps at once.

The likelihoods differ only in the gains: θ for the conditional ones, and those of `schur` for the exact one.
"""

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop, integers, zeros

from . import banded, schur
from .banded import MADE
from .loops import assign, fill


@inner_loop
def _given(kinds: Integers) -> int:
    """The first rows of a conditional likelihood, which serve only as lags."""
    given = 0
    while given < kinds.size and kinds[given]:
        given += 1
    return given


@Primitive
def innovations(
    series: Matrix, ar: Vector, ma: Vector, covariance: Vector, kinds: Integers, work: Workspace
) -> tuple[Matrix, Vector, Array3D, Array3D, Integers]:
    """Errors (k, n), their precisions (n,) in units of 1/sigma2, and what the pullback needs.

    `covariance` is empty for a conditional likelihood. Where the model is impossible, both results are 0.
    """
    width, length = covariance.size, kinds.size
    rows = banded.block_rows(length, max(width, 1), 3)
    errors, precisions = empty(work, series.shape), empty(work, length)
    states, block = empty(work, (2 + length // rows, 3, width)), empty(work, (2, rows + 1, width))
    plan, lags = integers(work, 2), integers(work, max(width, ma.size))
    banded.apply_ar(errors, series, ar)
    if width:
        fill(states[0, 2], 1.0 / covariance[0])
        for j in range(width):
            states[0, 0, j] = covariance[j + 1] * states[0, 2, 0] if j + 1 < width else 0.0
            states[0, 1, j] = states[0, 0, j] - (ar[j + 1] if j + 1 < ar.size else 0.0)
        banded.solve(schur.advance, 0, states, block, errors, precisions, plan, lags)
    else:
        plan[MADE] = 1
        fill(precisions, 1.0)
        banded.steady(errors, _given(kinds), ma[1:], 1, lags)
    banded.settle_failures(errors, precisions, plan)
    return errors, precisions, states, block, plan


@Primitive
def innovations_pullback(
    series: Matrix,
    ar: Vector,
    ma: Vector,
    covariance: Vector,
    kinds: Integers,
    errors: Matrix,
    precisions: Vector,
    states: Array3D,
    block: Array3D,
    plan: Integers,
    errors_bar: Matrix,
    precisions_bar: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector, Vector]:
    width, lags = covariance.size, integers(work, ma.size)
    series_bar, filtered_bar, start_bar = empty(work, series.shape), empty(work, series.shape), zeros(work, (4, width))
    ar_bar, ma_bar, covariance_bar = zeros(work, ar.size), zeros(work, ma.size), zeros(work, width)
    for i in range(series.shape[0]):
        assign(filtered_bar[i], errors_bar[i])
    if width:
        banded.solve_pullback(
            schur.advance, schur.retreat, 0, states, block, errors, precisions, plan,
            filtered_bar, precisions_bar, start_bar, work,
        )  # fmt: skip
    if not plan[MADE]:
        for i in range(series.shape[0]):
            fill(series_bar[i], 0.0)
        return series_bar, ar_bar, ma_bar, covariance_bar
    if width:
        covariance_bar[0] = -start_bar[2, 0] * precisions[0] * precisions[0]
        for j in range(1, width):
            covariance_bar[j] = (start_bar[0, j - 1] + start_bar[1, j - 1]) * precisions[0]
            covariance_bar[0] -= covariance_bar[j] * covariance[j] * precisions[0]
            if j < ar.size:
                ar_bar[j] -= start_bar[1, j - 1]
    else:
        banded.steady_pullback(errors, filtered_bar, _given(kinds), ma[1:], ma_bar[1:], lags)
    banded.apply_ar_pullback(series_bar, ar_bar, series, ar, filtered_bar)
    return series_bar, ar_bar, ma_bar, covariance_bar
