"""The one-step errors of the exact likelihood for a series with many missing values, at O(m²) operations a row.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

The gains come from the Kalman filter's recursion for P, the covariance matrix of the predicted state vector, with
sigma2 = 1. Write the first row of P as (F, s), so that F is the variance of the one-step error. Let S shift a vector up
by one place, and let θ be (1, θ₁, …). Then any gain u, optimal or not, gives

    P ← S P Sᵀ − u sᵀ + (F u − s) uᵀ + θ θᵀ.

A row that is in the likelihood takes the optimal gain u = s / F. At any other row the gain is imposed: it is φ(L) times
that row's pattern, without the leading 1. `models/data/gaps.py` derives the patterns.

P is stored with one more row and column of zeros, for the shift to read. Only its upper triangle is kept up to date.

Reference: Jones (1980), "Maximum likelihood fitting of ARMA models to time series with missing observations".
"""

from typing import Any

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop, integers, zeros

from . import banded
from .banded import GAINS
from .gaussian import IN_LIKELIHOOD
from .vectors import add_multiple, assign, dot, fill

# The rows of `polynomials`, a matrix that holds the model's polynomials padded with zeros to one length.
AR = 0
MA = 1
COVARIANCE = 2  # The vector g of `covariance.py`, which is the first row of the stationary P.
IMPOSED_GAINS = 3  # From this row on: φ(L) times each pattern.

# The index, in a chunk, of the first row of P at each time.
TOP_ROWS = 1


@inner_loop
def _update_row(state: Matrix, i: int, gain: Vector, top_row: Vector, ma: Vector) -> None:
    """Update row i of the upper triangle of P, which is `state`, in place. `top_row` is (F, s) before the update."""
    gain_i = gain[i]
    ma_i = ma[i]
    suboptimality = top_row[0] * gain_i - top_row[i + 1]  # Entry i of F u − s, which is 0 for the optimal gain.
    for offset in range(state.shape[0] - 1 - i):
        j = i + offset
        state[i, j] = state[i + 1, j + 1] - gain_i * top_row[j + 1] + suboptimality * gain[j] + ma_i * ma[j]


@inner_loop
def _update_pullback(
    state_gradient: Matrix,
    gain: Vector,
    top_row: Vector,
    ma: Vector,
    gain_gradient: Vector,
    top_row_gradient: Vector,
    ma_gradient: Vector,
) -> None:
    """Go back through the rank-one parts of one update of P.

    This adds to `gain_gradient` and `ma_gradient`, and sets `top_row_gradient`. Unlike P itself, `state_gradient` is
    stored as a whole symmetric matrix.
    """
    n_states = state_gradient.shape[0] - 1
    top_row_gradient[0] = 0.0
    for i in range(n_states):
        # Entry i of the products of `state_gradient` with u, s and θ.
        times_gain = 0.0
        times_top_row = 0.0
        times_ma = 0.0
        for j in range(n_states):
            times_gain += state_gradient[i, j] * gain[j]
            times_top_row += state_gradient[i, j] * top_row[j + 1]
            times_ma += state_gradient[i, j] * ma[j]
        gain_gradient[i] += 2.0 * (top_row[0] * times_gain - times_top_row)
        top_row_gradient[0] += gain[i] * times_gain
        top_row_gradient[i + 1] = -2.0 * times_gain
        ma_gradient[i] += 2.0 * times_ma


@inner_loop
def _fill_polynomials(polynomials: Matrix, ar: Vector, ma: Vector, covariance: Vector, patterns: Matrix) -> None:
    """Write φ, θ, g and the imposed gains into the rows of `polynomials`, which must hold zeros."""
    assign(polynomials[AR, : ar.size], ar)
    assign(polynomials[MA, : ma.size], ma)
    assign(polynomials[COVARIANCE, : covariance.size], covariance)
    for i in range(patterns.shape[0]):
        for j in range(patterns.shape[1]):
            add_multiple(polynomials[IMPOSED_GAINS + i, j : j + ar.size], patterns[i, j], ar)


@inner_loop
def _advance(context: Any, first_row: int, state: Matrix, chunk: Array3D, precisions: Vector) -> int:
    """Fill `chunk` with the gains and the first rows of P. This is a gain recursion in the sense of `banded.py`.

    `context` holds the row codes, the polynomials, and the polynomials' gradient, which only the pullback uses.
    """
    row_codes, polynomials, _ = context
    n_states = state.shape[0] - 1
    for t in range(precisions.size):
        gain = chunk[GAINS, t]
        top_row = chunk[TOP_ROWS, t]
        assign(top_row, state[0])
        precision = 1.0 / top_row[0]
        precisions[t] = precision

        code = row_codes[first_row + t]
        if code != IN_LIKELIHOOD:
            assign(gain, polynomials[IMPOSED_GAINS + code - 1, 1:])
        else:
            for j in range(n_states):
                gain[j] = top_row[j + 1] * precision

        for i in range(n_states):
            _update_row(state, i, gain, top_row, polynomials[MA])
    return precisions.size


@inner_loop
def _advance_pullback(
    context: Any,
    first_row: int,
    state_gradient: Matrix,
    chunk: Array3D,
    precisions: Vector,
    gains_gradient: Matrix,
    precisions_gradient: Vector,
) -> None:
    """Carry `state_gradient` back over the rows that `_advance` filled, and add to the polynomials' gradient."""
    row_codes, polynomials, polynomials_gradient = context
    n_states = state_gradient.shape[0] - 1
    # The row for g's gradient is not needed until the start of the series is reached, so it serves as scratch space.
    top_row_gradient = polynomials_gradient[COVARIANCE]

    for t in range(precisions.size - 1, -1, -1):
        gain = chunk[GAINS, t]
        gain_gradient = gains_gradient[t]
        precision = precisions[t]
        top_row = chunk[TOP_ROWS, t]
        _update_pullback(
            state_gradient, gain, top_row, polynomials[MA], gain_gradient, top_row_gradient, polynomials_gradient[MA]
        )

        # Go back through the choice of the gain.
        code = row_codes[first_row + t]
        if code != IN_LIKELIHOOD:
            add_multiple(polynomials_gradient[IMPOSED_GAINS + code - 1, 1 : n_states + 1], 1.0, gain_gradient)
        else:
            add_multiple(top_row_gradient[1 : n_states + 1], precision, gain_gradient)
            top_row_gradient[0] -= precision * dot(gain_gradient[:n_states], gain)

        # Undo the shift, and share the first row's gradient between the first row and the first column.
        for i in range(n_states - 1, 0, -1):
            assign(state_gradient[i, 1:n_states], state_gradient[i - 1])
        state_gradient[0, 0] = top_row_gradient[0] - precisions_gradient[t] * precision * precision
        for j in range(1, n_states):
            half = 0.5 * top_row_gradient[j]
            state_gradient[0, j] = half
            state_gradient[j, 0] = half


@Primitive
def kalman(
    series: Matrix, ar: Vector, ma: Vector, covariance: Vector, row_codes: Integers, patterns: Matrix, work: Workspace
) -> tuple[Matrix, Vector, Array3D, Array3D, Integers, Matrix]:
    """Compute the one-step errors of `series` (k, n), which have mean zero and any numbers in their missing rows.

    `covariance` is the vector g of `covariance.state_covariance`. `row_codes` and `patterns` are those of a `RowPlan`.

    Returns:
        errors: (k, n). Each value less its prediction from the observed values before it.
        precisions: (n,). Each is 1 / F_t. If the model is impossible, both they and the errors are all 0.
        states, chunk, progress: For the pullback, as `banded.solve` leaves them.
        polynomials: For the pullback, the padded polynomials.
    """
    width = max(ar.size + patterns.shape[1] - 1, ma.size) + 1
    n_rows = row_codes.size
    chunk_length = banded.rows_per_chunk(n_rows, width, width)

    errors = empty(work, series.shape)
    precisions = empty(work, n_rows)
    progress = integers(work, 2)
    states = zeros(work, (2 + n_rows // chunk_length, width, width))
    chunk = zeros(work, (2, chunk_length + 1, width))
    polynomials = zeros(work, (IMPOSED_GAINS + patterns.shape[0], width + 1))
    _fill_polynomials(polynomials, ar, ma, covariance, patterns)

    # The stationary P is the fixed point of the update when nothing is observed, so that the gain is −φ. Its first row
    # is known to be g, and each other row follows from the one below it.
    for i in range(width - 2, -1, -1):
        _update_row(states[0], max(i, 0), polynomials[AR, 1:], polynomials[COVARIANCE], polynomials[MA])

    # `_advance` uses no gradient, and never reports convergence. So these two only need to have the right types.
    unused_gradient = polynomials
    unused_lags = progress
    context = (row_codes, polynomials, unused_gradient)

    banded.apply_ar(errors, series, ar)
    banded.solve(_advance, context, states, chunk, errors, precisions, progress, unused_lags)
    banded.zero_if_failed(errors, precisions, progress)
    return errors, precisions, states, chunk, progress, polynomials


@Primitive
def kalman_pullback(
    series: Matrix,
    ar: Vector,
    ma: Vector,
    covariance: Vector,
    row_codes: Integers,
    patterns: Matrix,
    errors: Matrix,
    precisions: Vector,
    states: Array3D,
    chunk: Array3D,
    progress: Integers,
    polynomials: Matrix,
    errors_gradient: Matrix,
    precisions_gradient: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector, Vector]:
    """Return the gradients with respect to `series`, `ar`, `ma` and `covariance`, or 0 if the model is impossible."""
    width = chunk.shape[2]
    polynomials_gradient = zeros(work, polynomials.shape)
    series_gradient = zeros(work, series.shape)
    filtered_gradient = empty(work, series.shape)
    start_gradient = zeros(work, (width, width))

    # `filtered_gradient` starts as the gradient with respect to the errors, and becomes that with respect to φ(L) w.
    for i in range(series.shape[0]):
        assign(filtered_gradient[i], errors_gradient[i])
    banded.solve_pullback(
        _advance,
        _advance_pullback,
        (row_codes, polynomials, polynomials_gradient),
        states,
        chunk,
        errors,
        precisions,
        progress,
        filtered_gradient,
        precisions_gradient,
        start_gradient,
        work,
    )

    ar_gradient = polynomials_gradient[AR]
    ma_gradient = polynomials_gradient[MA]
    covariance_gradient = polynomials_gradient[COVARIANCE]
    if progress[banded.N_CHUNKS] > 0:
        # Go back through the stationary P, in which each entry feeds all those above it on its diagonal.
        for i in range(1, width):
            add_multiple(start_gradient[i, 1:], 1.0, start_gradient[i - 1])
        fill(covariance_gradient, 0.0)
        _update_pullback(
            start_gradient,
            polynomials[AR, 1:],
            polynomials[COVARIANCE],
            polynomials[MA],
            ar_gradient[1:],
            covariance_gradient,
            ma_gradient,
        )

        # Go back through the imposed gains, and then through φ(L) w.
        for i in range(patterns.shape[0]):
            for j in range(patterns.shape[1]):
                add_multiple(ar_gradient[: ar.size], patterns[i, j], polynomials_gradient[IMPOSED_GAINS + i, j:])
        banded.apply_ar_pullback(series_gradient, ar_gradient, series, ar, filtered_gradient)

    return series_gradient, ar_gradient[: ar.size], ma_gradient[: ma.size], covariance_gradient[: covariance.size]
