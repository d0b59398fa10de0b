"""The filter for a series with many gaps: the Kalman covariance recursion, O(m²) a step.

The state is the covariance P of the predicted state vector; only its upper triangle is kept. With
(F, s) its first row and S the shift, any gain u gives

    P ← S P Sᵀ − u sᵀ + (F u − s) uᵀ + θ θᵀ.

An ordinary row takes the optimal gain u = s / F. Other rows have theirs imposed (see `data.gaps`).
"""

from typing import Any

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop, integers, zeros

from . import banded
from .loops import add_multiple, assign, dot, fill

AR, MA, COVARIANCE, IMPOSED = range(4)


@inner_loop
def _update_row(state: Matrix, i: int, gain: Vector, first_row: Vector, ma: Vector) -> None:
    weight, noise = gain[i], ma[i]
    excess = first_row[0] * weight - first_row[i + 1]
    for offset in range(state.shape[0] - 1 - i):
        j = i + offset
        state[i, j] = state[i + 1, j + 1] - weight * first_row[j + 1] + excess * gain[j] + noise * ma[j]


@inner_loop
def _update_pullback(
    state_bar: Matrix,
    gain: Vector,
    first_row: Vector,
    ma: Vector,
    gain_bar: Vector,
    first_row_bar: Vector,
    ma_bar: Vector,
) -> None:
    """The cotangents of one update's rank-one terms. `state_bar` is stored whole, and symmetric."""
    size = state_bar.shape[0] - 1
    first_row_bar[0] = 0.0
    for i in range(size):
        on_gain, on_row, on_ma = 0.0, 0.0, 0.0
        for j in range(size):
            on_gain += state_bar[i, j] * gain[j]
            on_row += state_bar[i, j] * first_row[j + 1]
            on_ma += state_bar[i, j] * ma[j]
        gain_bar[i] += 2.0 * (first_row[0] * on_gain - on_row)
        first_row_bar[0] += gain[i] * on_gain
        first_row_bar[i + 1] = -2.0 * on_gain
        ma_bar[i] += 2.0 * on_ma


@inner_loop
def _pad(padded: Matrix, ar: Vector, ma: Vector, covariance: Vector, patterns: Matrix) -> None:
    """Into rows of zeros: φ, θ, g, then each pattern times φ, which is the gain that it imposes."""
    assign(padded[AR, : ar.size], ar)
    assign(padded[MA, : ma.size], ma)
    assign(padded[COVARIANCE, : covariance.size], covariance)
    for i in range(patterns.shape[0]):
        for j in range(patterns.shape[1]):
            add_multiple(padded[IMPOSED + i, j : j + ar.size], patterns[i, j], ar)


@inner_loop
def _advance(model: Any, first: int, state: Matrix, block: Array3D, precisions: Vector) -> int:
    """Fill `block` with gains and the state's first rows."""
    kinds, padded, _ = model
    size = state.shape[0] - 1
    for t in range(precisions.size):
        gain, first_row = block[0, t], block[1, t]
        assign(first_row, state[0])
        precisions[t] = precision = 1.0 / first_row[0]
        if kinds[first + t]:
            assign(gain, padded[IMPOSED + kinds[first + t] - 1, 1:])
        else:
            for j in range(size):
                gain[j] = first_row[j + 1] * precision
        for i in range(size):
            _update_row(state, i, gain, first_row, padded[MA])
    return precisions.size


@inner_loop
def _retreat(
    model: Any,
    first: int,
    state_bar: Matrix,
    block: Array3D,
    precisions: Vector,
    gains_bar: Matrix,
    precisions_bar: Vector,
) -> None:
    """Carry `state_bar` back over the rows that `_advance` filled."""
    kinds, padded, padded_bar = model
    size, row_bar = state_bar.shape[0] - 1, padded_bar[COVARIANCE]  # That row is free until the start is reached.
    for t in range(precisions.size - 1, -1, -1):
        gain, gain_bar, precision = block[0, t], gains_bar[t], precisions[t]
        _update_pullback(state_bar, gain, block[1, t], padded[MA], gain_bar, row_bar, padded_bar[MA])
        if kinds[first + t]:
            add_multiple(padded_bar[IMPOSED + kinds[first + t] - 1, 1 : size + 1], 1.0, gain_bar)
        else:
            add_multiple(row_bar[1 : size + 1], precision, gain_bar)
            row_bar[0] -= precision * dot(gain_bar[:size], gain)
        for i in range(size - 1, 0, -1):
            assign(state_bar[i, 1:size], state_bar[i - 1])
        state_bar[0, 0] = row_bar[0] - precisions_bar[t] * precision * precision
        for j in range(1, size):
            state_bar[0, j] = state_bar[j, 0] = 0.5 * row_bar[j]


@Primitive
def kalman(
    series: Matrix, ar: Vector, ma: Vector, covariance: Vector, kinds: Integers, patterns: Matrix, work: Workspace
) -> tuple[Matrix, Vector, Array3D, Array3D, Integers, Matrix]:
    """As `innovations`."""
    width, length = max(ar.size + patterns.shape[1] - 1, ma.size) + 1, kinds.size
    rows = banded.block_rows(length, width, width)
    errors, precisions, plan = empty(work, series.shape), empty(work, length), integers(work, 2)
    states, block = zeros(work, (2 + length // rows, width, width)), zeros(work, (2, rows + 1, width))
    padded = zeros(work, (IMPOSED + patterns.shape[0], width + 1))
    _pad(padded, ar, ma, covariance, patterns)
    for i in range(width - 2, -1, -1):  # The stationary P is the fixed point of the update when nothing is observed.
        _update_row(states[0], max(i, 0), padded[AR, 1:], padded[COVARIANCE], padded[MA])
    banded.apply_ar(errors, series, ar)
    banded.solve(_advance, (kinds, padded, padded), states, block, errors, precisions, plan, plan)
    banded.settle_failures(errors, precisions, plan)
    return errors, precisions, states, block, plan, padded


@Primitive
def kalman_pullback(
    series: Matrix,
    ar: Vector,
    ma: Vector,
    covariance: Vector,
    kinds: Integers,
    patterns: Matrix,
    errors: Matrix,
    precisions: Vector,
    states: Array3D,
    block: Array3D,
    plan: Integers,
    padded: Matrix,
    errors_bar: Matrix,
    precisions_bar: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector, Vector]:
    width, bar = block.shape[2], zeros(work, padded.shape)
    series_bar, filtered_bar, start_bar = (
        zeros(work, series.shape),
        empty(work, series.shape),
        zeros(work, (width, width)),
    )
    for i in range(series.shape[0]):
        assign(filtered_bar[i], errors_bar[i])
    banded.solve_pullback(
        _advance, _retreat, (kinds, padded, bar), states, block, errors, precisions, plan,
        filtered_bar, precisions_bar, start_bar, work,
    )  # fmt: skip
    if plan[banded.MADE]:
        for i in range(1, width):
            add_multiple(start_bar[i, 1:], 1.0, start_bar[i - 1])
        fill(bar[COVARIANCE], 0.0)
        _update_pullback(
            start_bar, padded[AR, 1:], padded[COVARIANCE], padded[MA], bar[AR, 1:], bar[COVARIANCE], bar[MA]
        )
        for i in range(patterns.shape[0]):
            for j in range(patterns.shape[1]):
                add_multiple(bar[AR, : ar.size], patterns[i, j], bar[IMPOSED + i, j:])
        banded.apply_ar_pullback(series_bar, bar[AR], series, ar, filtered_bar)
    return series_bar, bar[AR, : ar.size], bar[MA, : ma.size], bar[COVARIANCE, : covariance.size]
