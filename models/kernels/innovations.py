"""One-step prediction errors and their variances, for several series at once.

The errors solve a banded triangular system, v_t = φ(L)w_t − Σ_j u_{t−j,j} v_{t−j}, with zeros before
the sample. The likelihoods differ only in the gains u: θ for the conditional ones, and those of
`schur` or `kalman` for the exact one. Gains are made a block of rows at a time, and the pullback
remakes each block from a checkpoint, so memory does not grow as n·m.
"""

import numpy as np

from ..arrays import Integers, Matrix, Stack, Vector
from ..native import Kernel, helper, inner_loop
from . import kalman, schur
from .loops import add_multiple, assign, dot

CONDITIONAL, SCHUR, KALMAN = 0, 1, 2
BLOCK_ENTRIES = 8192


@helper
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


@helper
def _kalman_inputs(ar: Vector, ma: Vector, covariance: Vector, patterns: Matrix, width: int) -> Matrix:
    """Zero-padded rows: φ, θ, g, then each pattern times φ, which is the gain that it imposes."""
    padded = np.zeros((3 + patterns.shape[0], width + 1))
    assign(padded[0, : ar.size], ar)
    assign(padded[1, : ma.size], ma)
    assign(padded[2, : covariance.size], covariance)
    for i in range(patterns.shape[0]):
        for j in range(patterns.shape[1]):
            add_multiple(padded[3 + i, j : j + ar.size], patterns[i, j], ar)
    return padded


@inner_loop
def _advance(
    method: int, state: Matrix, padded: Matrix, kinds: Integers, work: Stack, variances: Vector
) -> int:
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


@Kernel
def innovations(
    series: Matrix, ar: Vector, ma: Vector, covariance: Vector, kinds: Integers, patterns: Matrix
) -> tuple[Matrix, Vector, Stack]:
    """Errors (k, n), their variances (n,) in units of sigma2, and checkpoints for the pullback.

    Where the model is impossible or the recursion overflows, errors are 0 and variances infinite.
    """
    count, length = series.shape
    method, width, rows = _plan(ar, ma, covariance, kinds, patterns)
    padded = _kalman_inputs(ar, ma, covariance, patterns, max(width, ar.size))
    state = np.zeros((width if method == KALMAN else 3, width))
    if method == SCHUR:
        schur.start(state, ar, covariance)
    elif method == KALMAN:
        kalman.start(state, padded[0], padded[1], padded[2])

    errors, variances = series.copy(), np.empty(length)
    for i in range(count):
        for lag in range(1, min(ar.size, length)):
            if ar[lag] != 0.0:
                add_multiple(errors[i, lag:], ar[lag], series[i])

    work = np.zeros((2, rows + 1, width))
    checkpoints = np.empty((1 if method == CONDITIONAL else length // rows + 1, state.shape[0], width))
    blocks = first = 0
    while first < length:
        for i in range(state.shape[0]):
            assign(checkpoints[blocks, i], state[i])
        steps = min(rows, length - first)
        filled = _advance(method, state, padded, kinds[first:], work, variances[first : first + steps])
        if filled < steps:
            steps = length - first
            variances[first + filled :] = variances[first + filled - 1]
        for i in range(count):
            _solve(errors[i, first:], work[0], filled, steps)
        blocks += 1
        first += steps
    if not _is_sound(errors, variances):
        errors.fill(0.0)
        variances.fill(np.inf)
        blocks = 0
    return errors, variances, checkpoints[:blocks]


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
    count, length = series.shape
    blocks = checkpoints.shape[0]
    if blocks == 0:
        return np.zeros(series.shape), np.zeros(ar.size), np.zeros(ma.size), np.zeros(covariance.size)
    method, width, rows = _plan(ar, ma, covariance, kinds, patterns)
    padded = _kalman_inputs(ar, ma, covariance, patterns, max(width, ar.size))
    padded_bar = np.zeros(padded.shape)
    ar_bar, ma_bar, covariance_bar = padded_bar[0], padded_bar[1], padded_bar[2]
    state_bar = np.zeros((checkpoints.shape[1], width))
    filtered_bar = errors_bar.copy()
    work, remade = np.zeros((4, rows + 1, width)), np.empty(rows)
    gains, extras, gains_bar, scratch = work[0], work[1], work[2], work[3]

    for block in range(blocks - 1, -1, -1):
        first = block * rows
        steps = min(rows, length - first)
        filled = _advance(method, checkpoints[block].copy(), padded, kinds[first:], work, remade[:steps])
        if block == blocks - 1:
            steps = length - first
        else:
            gains_bar.fill(0.0)
        for i in range(count):
            _solve_pullback(errors[i, first:], filtered_bar[i, first:], gains, gains_bar, filled, steps)
        block_bar = remade[:filled]
        assign(block_bar, variances_bar[first:])
        block_bar[filled - 1] += variances_bar[first + filled : first + steps].sum()
        if method == SCHUR:
            used = variances[first : first + filled]
            schur.retreat(state_bar, gains, extras, used, gains_bar, scratch, block_bar)
        elif method == KALMAN:
            kalman.retreat(
                state_bar, padded[1], kinds[first:], gains, extras,
                gains_bar, scratch[0], block_bar, ma_bar, padded_bar[3:],
            )  # fmt: skip
        elif not kinds[filled - 1]:
            assign(ma_bar[1 : ma.size], gains_bar[filled - 1])

    if method == SCHUR:
        schur.start_pullback(state_bar, covariance, ar_bar[: ar.size], covariance_bar)
    elif method == KALMAN:
        kalman.start_pullback(state_bar, padded[0], padded[1], padded[2], ar_bar, ma_bar, covariance_bar)
        for i in range(patterns.shape[0]):
            for j in range(patterns.shape[1]):
                add_multiple(ar_bar[: ar.size], patterns[i, j], padded_bar[3 + i, j:])

    series_bar = filtered_bar.copy()
    for i in range(count):
        for lag in range(1, min(ar.size, length)):
            ar_bar[lag] += dot(filtered_bar[i, lag:], series[i])
            if ar[lag] != 0.0:
                add_multiple(series_bar[i, : length - lag], ar[lag], filtered_bar[i, lag:])
    return series_bar, ar_bar[: ar.size], ma_bar[: ma.size], covariance_bar[: covariance.size]
