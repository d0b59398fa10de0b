"""Gains for a series with gaps: the Kalman covariance recursion, O(m²) a step.

The state is the covariance P of the predicted state vector; only its upper triangle is kept. With
(F, s) its first row and S the shift, any gain u gives

    P ← S P Sᵀ − u sᵀ + (F u − s) uᵀ + θ θᵀ.

An ordinary row takes the optimal gain u = s / F. Other rows have theirs imposed (see `data.gaps`).
"""

from ..basics import Integers, Matrix, Vector
from ..native import inner_loop
from .loops import add_multiple, assign, dot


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
def start(state: Matrix, ar: Vector, ma: Vector, covariance: Vector) -> None:
    """The stationary P: the fixed point of the update when nothing is observed. Vectors come padded."""
    for i in range(state.shape[0] - 2, -1, -1):
        _update_row(state, max(i, 0), ar[1:], covariance, ma)


@inner_loop
def start_pullback(
    state_bar: Matrix,
    ar: Vector,
    ma: Vector,
    covariance: Vector,
    ar_bar: Vector,
    ma_bar: Vector,
    covariance_bar: Vector,
) -> None:
    for i in range(1, state_bar.shape[0]):
        add_multiple(state_bar[i, 1:], 1.0, state_bar[i - 1])
    _update_pullback(state_bar, ar[1:], covariance, ma, ar_bar[1:], covariance_bar, ma_bar)


@inner_loop
def advance(
    state: Matrix,
    ma: Vector,
    kinds: Integers,
    imposed: Matrix,
    gains: Matrix,
    first_rows: Matrix,
    variances: Vector,
) -> None:
    """Fill a row for each of `variances`."""
    size = state.shape[0] - 1
    for t in range(variances.size):
        gain, first_row = gains[t], first_rows[t]
        assign(first_row, state[0])
        variances[t] = first_row[0]
        if kinds[t]:
            assign(gain, imposed[kinds[t] - 1, 1:])
        else:
            precision = 1.0 / first_row[0]
            for j in range(size):
                gain[j] = first_row[j + 1] * precision
        for i in range(size):
            _update_row(state, i, gain, first_row, ma)


@inner_loop
def retreat(
    state_bar: Matrix,
    ma: Vector,
    kinds: Integers,
    gains: Matrix,
    first_rows: Matrix,
    gains_bar: Matrix,
    row_bar: Vector,
    variances_bar: Vector,
    ma_bar: Vector,
    imposed_bar: Matrix,
) -> None:
    """Carry `state_bar` back over the rows that `advance` filled. `row_bar` is scratch space."""
    size = state_bar.shape[0] - 1
    for t in range(variances_bar.size - 1, -1, -1):
        gain_bar = gains_bar[t]
        _update_pullback(state_bar, gains[t], first_rows[t], ma, gain_bar, row_bar, ma_bar)
        if kinds[t]:
            add_multiple(imposed_bar[kinds[t] - 1, 1:], 1.0, gain_bar)
        else:
            precision = 1.0 / first_rows[t, 0]
            add_multiple(row_bar[1:], precision, gain_bar)
            row_bar[0] -= precision * dot(gain_bar, gains[t])
        for i in range(size - 1, 0, -1):
            assign(state_bar[i, 1:size], state_bar[i - 1])
        state_bar[0, 0] = row_bar[0] + variances_bar[t]
        for j in range(1, size):
            state_bar[0, j] = state_bar[j, 0] = 0.5 * row_bar[j]
