"""The banded triangular system for the errors, v_t = φ(L)w_t − Σ_j u_{t−j,j} v_{t−j}, with zeros before the sample.

Gains u are made a block of rows at a time. The pullback has the last block still, and remakes each other one from a
checkpoint, so memory does not grow as n·m. Once the gains settle, the rest is a fixed filter over a few lags.
"""

import math
from collections.abc import Callable
from typing import Any

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Workspace, anywhere, choose, empty, everywhere, inner_loop, integers, magnitude

from .loops import add_multiple, assign, dot, fill

BLOCK_ENTRIES = 8192
NEGLIGIBLE = 1e-16
MADE, FILLED = 0, 1
"""The places in a plan: how many blocks there were, or 0 if the filter failed; and the rows in the last."""


@inner_loop
def block_rows(length: int, width: int, state_rows: int) -> int:
    return max(1, min(length, max(BLOCK_ENTRIES // width, int(math.sqrt(length * state_rows)))))


@inner_loop
def apply_ar(errors: Matrix, series: Matrix, ar: Vector) -> None:
    for i in range(series.shape[0]):
        assign(errors[i], series[i])
        for lag in range(1, min(ar.size, series.shape[1])):
            if anywhere(ar[lag] != 0.0):
                add_multiple(errors[i, lag:], ar[lag], series[i])


@inner_loop
def apply_ar_pullback(bar: Matrix, ar_bar: Vector, series: Matrix, ar: Vector, result_bar: Matrix) -> None:
    length = series.shape[1]
    for i in range(series.shape[0]):
        assign(bar[i], result_bar[i])
        for lag in range(1, min(ar.size, length)):
            ar_bar[lag] += dot(result_bar[i, lag:], series[i])
            if anywhere(ar[lag] != 0.0):
                add_multiple(bar[i, : length - lag], ar[lag], result_bar[i, lag:])


@inner_loop
def steady(errors: Matrix, first: int, gain: Vector, direction: int, lags: Integers) -> None:
    """The fixed filter on the rows from `first`: forwards if `direction` is 1, and its transpose if it is −1."""
    count, length = 0, errors.shape[1] - first
    for j in range(1, gain.size):
        lags[count] = j + 1
        count += anywhere(magnitude(gain[j]) > NEGLIGIBLE)
    for i in range(errors.shape[0] if gain.size else 0):
        start, latest, nearest = first if direction > 0 else first + length - 1, 0.0, gain[0]
        for step in range(length):
            t = max(start + direction * step, 0)
            total = errors[i, t]
            for number in range(count):
                if lags[number] > step:
                    break
                total -= gain[max(lags[number] - 1, 0)] * errors[i, max(t - direction * lags[number], 0)]
            errors[i, t] = latest = total - nearest * latest


@inner_loop
def steady_pullback(
    errors: Matrix, errors_bar: Matrix, first: int, gain: Vector, gain_bar: Vector, lags: Integers
) -> None:
    steady(errors_bar, first, gain, -1, lags)
    for i in range(errors.shape[0]):
        for j in range(min(gain.size, errors.shape[1] - first)):
            gain_bar[j] -= dot(errors_bar[i, first + j + 1 :], errors[i, first:])


@inner_loop
def settle_failures(errors: Matrix, precisions: Vector, plan: Integers) -> None:
    """Where the model is impossible or the recursion overflowed, errors and precisions become 0."""
    size = 0.0
    for t in range(precisions.size):
        size += choose(precisions[t] > 0.0, precisions[t], math.inf)
    for i in range(errors.shape[0]):
        size += dot(errors[i], errors[i])
    if not everywhere(size < math.inf):
        plan[MADE] *= anywhere(size < math.inf)
        for t in range(precisions.size):
            precisions[t] = choose(size < math.inf, precisions[t], 0.0)
            for i in range(errors.shape[0]):
                errors[i, t] = choose(size < math.inf, errors[i, t], 0.0)


@inner_loop
def solve(
    advance: Callable[..., int], model: Any, states: Array3D, block: Array3D, errors: Matrix, precisions: Vector,
    plan: Integers, lags: Integers,
) -> None:  # fmt: skip
    """From φ(L)w in `errors` and the filter's start in `states[0]`. The other states get the checkpoints."""
    length, rows, size, first = precisions.size, block.shape[1] - 1, block.shape[2] - 1, 0
    while first < length:
        plan[MADE] += 1
        for i in range(states.shape[1]):
            assign(states[plan[MADE], i], states[0, i])
        steps = min(rows, length - first)
        filled = plan[FILLED] = advance(model, first, states[0], block, precisions[first : first + steps])
        for step in range(filled):
            t = max(first + step, 0)
            for i in range(errors.shape[0]):
                error = errors[i, t]
                for j in range(min(size, length - t - 1) if anywhere(error != 0.0) else 0):
                    errors[i, t + 1 + j] -= block[0, step, j] * error
        first += filled
        if filled < steps:
            fill(precisions[first:], precisions[first - 1])
            steady(errors, first, block[0, filled - 1, :size], 1, lags)
            break


@inner_loop
def solve_pullback(
    advance: Callable[..., int], retreat: Callable[..., None], model: Any, states: Array3D, last: Array3D, errors: Matrix,
    precisions: Vector, plan: Integers, errors_bar: Matrix, precisions_bar: Vector, state_bar: Matrix, work: Workspace,
) -> None:  # fmt: skip
    """Turns `errors_bar` into the cotangent of φ(L)w, and `state_bar`, from zeros, into that of the start."""
    length, rows, size = precisions.size, last.shape[1] - 1, last.shape[2] - 1
    gains_bar, block_bar, lags = empty(work, (rows, size + 1)), empty(work, rows), integers(work, size + 1)
    remade = empty(work, (2 if rows < length else 0, rows + 1, size + 1))
    state = empty(work, (states.shape[1], size + 1))
    for number in range(plan[MADE] - 1, -1, -1):
        first, block, filled = number * rows, last, plan[FILLED]
        if number < plan[MADE] - 1:
            for i in range(state.shape[0]):
                assign(state[i], states[number + 1, i])
            block, filled = remade, advance(model, first, state, remade, block_bar)
        assign(block_bar[:filled], precisions_bar[first:])
        for step in range(filled):
            for j in range(size + 1):
                gains_bar[step, j] = 0.0
        if number == plan[MADE] - 1 and first + filled < length:
            steady_pullback(
                errors, errors_bar, first + filled, block[0, filled - 1, :size], gains_bar[filled - 1], lags
            )
            total, settled = block_bar[filled - 1], precisions_bar[first + filled :]
            for t in range(settled.size):
                total += settled[t]
            block_bar[filled - 1] = total
        for back in range(filled):
            step = max(filled - 1 - back, 0)
            t = max(first + step, 0)
            for i in range(errors.shape[0]):
                error, total = errors[i, t], errors_bar[i, t]
                for j in range(min(size, length - t - 1)):
                    total -= block[0, step, j] * errors_bar[i, t + 1 + j]
                    gains_bar[step, j] -= error * errors_bar[i, t + 1 + j]
                errors_bar[i, t] = total
        retreat(model, first, state_bar, block, precisions[first : first + filled], gains_bar, block_bar[:filled])
