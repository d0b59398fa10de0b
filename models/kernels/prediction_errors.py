"""One-step prediction errors and their variances, for several series at once.

The errors solve a banded triangular system, v_t = φ(L)w_t − Σ_j u_{t−j,j} v_{t−j}, with zeros before
the sample. The likelihoods differ only in the gains u: θ for the conditional ones, and those of
`schur` or `kalman` for the exact one. Gains are made a block of rows at a time, and the pullback
remakes each block from a checkpoint, so memory does not grow as n·m.
"""

import numpy as np

from ..basics import Integers, Matrix, Stack, Vector
from ..native import Kernel, inner_loop
from . import kalman, schur
from .loops import add_multiple, assign, dot

CONDITIONAL, SCHUR, KALMAN = 0, 1, 2
BLOCK_ENTRIES = 8192


@inner_loop
def _plan(ar: Vector, ma: Vector, covariance: Vector, kinds: Integers, patterns: Matrix) -> tuple[int, int, int]:
    """The source of the gains, the width of a row of them (with padding), and the rows in a block."""
    length = kinds.size
    if covariance.size == 0:
        given = 0
        while given < length and kinds[given]:
            given += 1
        return CONDITIONAL, ma.size, given + 2
    if patterns.shape[0] == 0:
        method, width, state_rows = SCHUR, covariance.size, 3
    else:
        width = max(ar.size + patterns.shape[1] - 1, ma.size) + 1
        method, state_rows = KALMAN, width
    rows = max(BLOCK_ENTRIES // width, int(np.sqrt(length * state_rows)))
    return method, width, max(1, min(length, rows))


@inner_loop
def _pad(padded: Matrix, ar: Vector, ma: Vector, covariance: Vector, patterns: Matrix) -> None:
    """Into rows of zeros: φ, θ, g, then each pattern times φ, which is the gain that it imposes."""
    assign(padded[0, : ar.size], ar)
    assign(padded[1, : ma.size], ma)
    assign(padded[2, : covariance.size], covariance)
    for i in range(patterns.shape[0]):
        for j in range(patterns.shape[1]):
            add_multiple(padded[3 + i, j : j + ar.size], patterns[i, j], ar)


@inner_loop
def _advance(method: int, state: Matrix, padded: Matrix, kinds: Integers, work: Stack, variances: Vector) -> int:
    """Put one block's gains in `work[0]`. If fewer rows come back than were asked, the last one repeats."""
    if method == SCHUR:
        return schur.advance(state, work[0], work[1], variances)
    if method == KALMAN:
        kalman.advance(state, padded[1], kinds, padded[3:], work[0], work[1], variances)
        return variances.size
    for t in range(variances.size):
        variances[t] = 1.0
        if not kinds[t]:
            assign(work[0, t], padded[1, 1:])
            return t + 1
    return variances.size


@inner_loop
def _solve(errors: Vector, gains: Matrix, filled: int, steps: int) -> None:
    for t in range(steps):
        row, error = max(min(t, filled - 1), 0), errors[t]
        for j in range(min(gains.shape[1] - 1, errors.size - t - 1)):
            errors[t + 1 + j] -= gains[row, j] * error


@inner_loop
def _solve_pullback(
    errors: Vector, errors_bar: Vector, gains: Matrix, gains_bar: Matrix, filled: int, steps: int
) -> None:
    for step in range(steps):
        t = max(steps - 1 - step, 0)
        row, error, total = max(min(t, filled - 1), 0), errors[t], errors_bar[t]
        for j in range(min(gains.shape[1] - 1, errors.size - t - 1)):
            total -= gains[row, j] * errors_bar[t + 1 + j]
            gains_bar[row, j] -= error * errors_bar[t + 1 + j]
        errors_bar[t] = total


@inner_loop
def _is_sound(errors: Matrix, variances: Vector) -> bool:
    size, negative = 0.0, 0
    for t in range(variances.size):
        size += variances[t]
        negative += variances[t] <= 0.0
    for i in range(errors.shape[0]):
        size += dot(errors[i], errors[i])
    return negative == 0 and size < np.inf


@inner_loop
def _forward(
    method: int,
    series: Matrix,
    ar: Vector,
    covariance: Vector,
    kinds: Integers,
    padded: Matrix,
    work: Stack,
    states: Stack,
    errors: Matrix,
    variances: Vector,
) -> int:
    """Fill `errors`, `variances`, and `states` from row 1 on with checkpoints. Returns the number of blocks."""
    count, length = series.shape
    state, rows = states[0], work.shape[1] - 1
    if method == SCHUR:
        schur.start(state, ar, covariance)
    elif method == KALMAN:
        kalman.start(state, padded[0], padded[1], padded[2])
    for i in range(count):
        assign(errors[i], series[i])
        for lag in range(1, min(ar.size, length)):
            if ar[lag] != 0.0:
                add_multiple(errors[i, lag:], ar[lag], series[i])
    blocks = first = 0
    while first < length:
        blocks += 1
        for i in range(state.shape[0]):
            assign(states[blocks, i], state[i])
        steps = min(rows, length - first)
        filled = _advance(method, state, padded, kinds[first:], work, variances[first : first + steps])
        if filled < steps:
            steps = length - first
            for t in range(first + filled, length):
                variances[t] = variances[first + filled - 1]
        for i in range(count):
            _solve(errors[i, first:], work[0], filled, steps)
        first += steps
    return blocks


@Kernel
def innovations(
    series: Matrix, ar: Vector, ma: Vector, covariance: Vector, kinds: Integers, patterns: Matrix
) -> tuple[Matrix, Vector, Stack]:
    """Errors (k, n), their variances (n,) in units of sigma2, and checkpoints for the pullback.

    Where the model is impossible or the recursion overflows, errors are 0 and variances infinite.
    """
    method, width, rows = _plan(ar, ma, covariance, kinds, patterns)
    padded, work = np.zeros((3 + patterns.shape[0], max(width, ar.size) + 1)), np.zeros((2, rows + 1, width))
    _pad(padded, ar, ma, covariance, patterns)
    most = 1 if method == CONDITIONAL else kinds.size // rows + 1
    states = np.zeros((1 + most, width if method == KALMAN else 3, width))
    errors, variances = np.empty(series.shape), np.empty(kinds.size)
    blocks = _forward(method, series, ar, covariance, kinds, padded, work, states, errors, variances)
    if not _is_sound(errors, variances):
        errors.fill(0.0)
        variances.fill(np.inf)
        blocks = 0
    return errors, variances, states[1 : 1 + blocks]


@inner_loop
def _backward(
    method: int,
    kinds: Integers,
    errors: Matrix,
    variances: Vector,
    checkpoints: Stack,
    variances_bar: Vector,
    padded: Stack,
    work: Stack,
    states: Stack,
    remade: Vector,
    errors_bar: Matrix,
) -> None:
    """Back over the blocks. `padded` and `states` each hold a value and then its cotangent."""
    count, length = errors.shape
    gains, extras, gains_bar, scratch = work[0], work[1], work[2], work[3]
    state, state_bar, rows = states[0], states[1], remade.size
    for block in range(checkpoints.shape[0] - 1, -1, -1):
        first = block * rows
        steps = min(rows, length - first)
        for i in range(state.shape[0]):
            assign(state[i], checkpoints[block, i])
        filled = _advance(method, state, padded[0], kinds[first:], work, remade[:steps])
        if block == checkpoints.shape[0] - 1:
            steps = length - first
        else:
            gains_bar.fill(0.0)
        for i in range(count):
            _solve_pullback(errors[i, first:], errors_bar[i, first:], gains, gains_bar, filled, steps)
        block_bar, settled_bar = remade[:filled], 0.0
        assign(block_bar, variances_bar[first:])
        for t in range(first + filled, first + steps):
            settled_bar += variances_bar[t]
        block_bar[filled - 1] += settled_bar
        if method == SCHUR:
            schur.retreat(state_bar, gains, extras, variances[first : first + filled], gains_bar, scratch, block_bar)
        elif method == KALMAN:
            kalman.retreat(
                state_bar, padded[0, 1], kinds[first:], gains, extras,
                gains_bar, scratch[0], block_bar, padded[1, 1], padded[1, 3:],
            )  # fmt: skip
        elif not kinds[filled - 1]:
            assign(padded[1, 1, 1 : 1 + gains.shape[1]], gains_bar[filled - 1])


@inner_loop
def _start_pullback(
    method: int,
    series: Matrix,
    ar: Vector,
    covariance: Vector,
    patterns: Matrix,
    padded: Stack,
    states: Stack,
    filtered_bar: Matrix,
) -> None:
    """Back through the filter's start and φ(L). `filtered_bar` is the cotangent of φ(L)w."""
    values, bars, length = padded[0], padded[1], series.shape[1]
    if method == SCHUR:
        schur.start_pullback(states[1], covariance, bars[0], bars[2])
    elif method == KALMAN:
        kalman.start_pullback(states[1], values[0], values[1], values[2], bars[0], bars[1], bars[2])
        for i in range(patterns.shape[0]):
            for j in range(patterns.shape[1]):
                add_multiple(bars[0, : ar.size], patterns[i, j], bars[3 + i, j:])
    for i in range(series.shape[0]):
        for lag in range(1, min(ar.size, length)):
            bars[0, lag] += dot(filtered_bar[i, lag:], series[i])


@Kernel
def innovations_pullback(
    series: Matrix,
    ar: Vector,
    ma: Vector,
    covariance: Vector,
    kinds: Integers,
    patterns: Matrix,
    errors: Matrix,
    variances: Vector,
    checkpoints: Stack,
    errors_bar: Matrix,
    variances_bar: Vector,
) -> tuple[Matrix, Vector, Vector, Vector]:
    method, width, rows = _plan(ar, ma, covariance, kinds, patterns)
    padded = np.zeros((2, 3 + patterns.shape[0], max(width, ar.size) + 1))
    series_bar = np.zeros(series.shape)
    if checkpoints.shape[0]:
        _pad(padded[0], ar, ma, covariance, patterns)
        work, states = np.zeros((4, rows + 1, width)), np.zeros((2, checkpoints.shape[1], width))
        filtered_bar, remade = errors_bar.copy(), np.empty(rows)
        _backward(
            method, kinds, errors, variances, checkpoints, variances_bar, padded, work, states, remade, filtered_bar
        )
        _start_pullback(method, series, ar, covariance, patterns, padded, states, filtered_bar)
        _add_transposed_filter(series_bar, ar, filtered_bar)
    return series_bar, padded[1, 0, : ar.size], padded[1, 1, : ma.size], padded[1, 2, : covariance.size]


@inner_loop
def _add_transposed_filter(target: Matrix, ar: Vector, source: Matrix) -> None:
    for i in range(target.shape[0]):
        for lag in range(min(ar.size, target.shape[1])):
            if ar[lag] != 0.0:
                add_multiple(target[i, : target.shape[1] - lag], ar[lag], source[i, lag:])
