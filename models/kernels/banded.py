"""The recursion that turns a series into its one-step errors. Every likelihood runs these loops.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

Here w is the series to filter, v its one-step errors, and m = max(p, q) the model's longest lag. An array of the shape
(k, n) holds k series of n rows, such as the response and its regressors, which are all filtered alike. With w and v
taken as zero before the sample, the errors solve the banded triangular system

    v_t = φ(L) w_t − Σ_j u_{t−j,j} v_{t−j},    j = 1, …, m.

The "gain" u_{t,j} is the weight of the error at time t in the prediction j steps later. For the conditional likelihood
it is simply θ_j, and `apply_constant_gain` solves the system. For the exact likelihood it changes with t, and `solve`
takes it from a gain recursion: that of `schur.py`, or that of `kalman.py`. Once the gains have converged, the
remaining rows are left to `apply_constant_gain` too.

Gains are computed for one "chunk", a run of consecutive rows, at a time, so that memory does not grow as n · m. The
state of the gain recursion is saved at the start of each chunk as a checkpoint, from which the pullback (the
reverse-mode derivative) computes that chunk again.

A gain recursion is a pair of functions:

- `advance(context, first_row, state, chunk, precisions)` fills `chunk` and `precisions` for the rows from `first_row`
  on, and moves `state` past them. It returns the number of rows that it filled, which is less than `precisions.size`
  if the gains have converged. `context` is whatever else the recursion needs.
- `advance_pullback(context, first_row, state_gradient, chunk, precisions, gains_gradient, precisions_gradient)` carries
  `state_gradient` back from the end of those rows to their start.

A chunk has the shape (2, rows + 1, m + 1). `chunk[GAINS, t, j − 1]` is u_{t,j}, with t counted from the start of the
chunk. `chunk[1]` is for the gain recursion's own use.

`max(index, 0)` never changes an index here. It tells the compiler that the index is not negative, which spares the
test for Python's negative indices.
"""

import math
from collections.abc import Callable
from typing import Any

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Workspace, anywhere, choose, empty, everywhere, inner_loop, integers, magnitude

from .vectors import add_multiple, assign, dot, fill

# A chunk holds about this many gains, unless the series is so long that the checkpoints would take more memory.
CHUNK_ENTRIES = 8192
# A constant gain below this is lost in rounding, so its lag is skipped. Seasonal models have many such lags.
NEGLIGIBLE_GAIN = 1e-16

# The index of the gains in a chunk.
GAINS = 0

# The entries of `progress`, an array of two integers in which a filter tells its pullback how far it went.
N_CHUNKS = 0  # The number of chunks that were computed, or 0 if the filter failed.
N_LAST_ROWS = 1  # The number of rows that were filled in the last chunk.

# The directions in time of `apply_constant_gain`.
FORWARDS = 1
BACKWARDS = -1


@inner_loop
def rows_per_chunk(n_rows: int, width: int, n_state_rows: int) -> int:
    """Return the number of rows in a chunk, for a gain recursion whose state is (n_state_rows, width)."""
    usual = CHUNK_ENTRIES // width
    # At this length a chunk takes about as much memory as all the checkpoints, which minimises their sum.
    balanced = int(math.sqrt(n_rows * n_state_rows))
    return max(1, min(n_rows, max(usual, balanced)))


@inner_loop
def apply_ar(filtered: Matrix, series: Matrix, ar: Vector) -> None:
    """Write φ(L) w_t into `filtered` (k, n) for each of `series` (k, n), taking w as zero before the sample."""
    for i in range(series.shape[0]):
        assign(filtered[i], series[i])
        for lag in range(1, min(ar.size, series.shape[1])):
            if anywhere(ar[lag] != 0.0):
                add_multiple(filtered[i, lag:], ar[lag], series[i])


@inner_loop
def apply_ar_pullback(
    series_gradient: Matrix, ar_gradient: Vector, series: Matrix, ar: Vector, filtered_gradient: Matrix
) -> None:
    """Set `series_gradient` and add to `ar_gradient`, given the gradient with respect to φ(L) w."""
    n_rows = series.shape[1]
    for i in range(series.shape[0]):
        assign(series_gradient[i], filtered_gradient[i])
        for lag in range(1, min(ar.size, n_rows)):
            ar_gradient[lag] += dot(filtered_gradient[i, lag:], series[i])
            if anywhere(ar[lag] != 0.0):
                add_multiple(series_gradient[i, : n_rows - lag], ar[lag], filtered_gradient[i, lag:])


@inner_loop
def apply_constant_gain(errors: Matrix, first_row: int, gain: Vector, direction: int, lags: Integers) -> None:
    """Solve v_t = x_t − Σ_j u_j v_{t−j} in place, on the rows from `first_row` on. Earlier rows do not enter.

    Args:
        errors: (k, n). It holds x on entry, and v on return.
        first_row: The first row of the recursion.
        gain: (m,). The weights u₁, …, u_m.
        direction: FORWARDS for the recursion above. BACKWARDS runs it in reversed time, which is its transpose.
        lags: Scratch space for m integers.
    """
    n_steps = errors.shape[1] - first_row

    # Collect in lags[:n_lags] the lags from 2 on whose gains are not negligible. Each lag is written to the next free
    # place, but `n_lags` moves past it only if its gain matters. Otherwise the next lag takes the same place.
    n_lags = 0
    for j in range(1, gain.size):
        lags[n_lags] = j + 1
        n_lags += anywhere(magnitude(gain[j]) > NEGLIGIBLE_GAIN)

    n_series = errors.shape[0] if gain.size else 0  # With no gains, v is x already.
    for i in range(n_series):
        start = first_row if direction > 0 else first_row + n_steps - 1
        # Lag 1 is kept apart, so that each step need not wait for the previous error to be read back from memory.
        previous_error = 0.0
        lag_one_gain = gain[0]
        for step in range(n_steps):
            t = max(start + direction * step, 0)
            total = errors[i, t]
            for index in range(n_lags):
                lag = lags[index]
                if lag > step:
                    break
                total -= gain[max(lag - 1, 0)] * errors[i, max(t - direction * lag, 0)]
            previous_error = total - lag_one_gain * previous_error
            errors[i, t] = previous_error


@inner_loop
def apply_constant_gain_pullback(
    errors: Matrix, errors_gradient: Matrix, first_row: int, gain: Vector, gain_gradient: Vector, lags: Integers
) -> None:
    """Turn `errors_gradient` in place into the gradient with respect to the input x, and add to `gain_gradient`."""
    apply_constant_gain(errors_gradient, first_row, gain, BACKWARDS, lags)
    for i in range(errors.shape[0]):
        for j in range(min(gain.size, errors.shape[1] - first_row)):
            gain_gradient[j] -= dot(errors_gradient[i, first_row + j + 1 :], errors[i, first_row:])


@inner_loop
def zero_if_failed(errors: Matrix, precisions: Vector, progress: Integers) -> None:
    """Set all errors and precisions to 0 if the model is impossible or the recursion overflowed.

    A precision of 0 makes the log-likelihood −inf. When eight parameter vectors are evaluated at once, one in each
    SIMD lane of the processor, each is judged by itself, and `progress` records a failure only if all of them failed.
    """
    # This sum is finite only if every precision is positive and every number is finite.
    total = 0.0
    for t in range(precisions.size):
        total += choose(precisions[t] > 0.0, precisions[t], math.inf)
    for i in range(errors.shape[0]):
        total += dot(errors[i], errors[i])

    if not everywhere(total < math.inf):
        if not anywhere(total < math.inf):
            progress[N_CHUNKS] = 0
        for t in range(precisions.size):
            precisions[t] = choose(total < math.inf, precisions[t], 0.0)
            for i in range(errors.shape[0]):
                errors[i, t] = choose(total < math.inf, errors[i, t], 0.0)


@inner_loop
def solve(
    advance: Callable[..., int],
    context: Any,
    states: Array3D,
    chunk: Array3D,
    errors: Matrix,
    precisions: Vector,
    progress: Integers,
    lags: Integers,
) -> None:
    """Solve for the one-step errors in place, with gains that change from row to row.

    Args:
        advance: The gain recursion, as the module's docstring describes it.
        context: Passed on to `advance`.
        states: `states[0]` is the state of the gain recursion, which the caller sets to its starting value.
            `states[b]` receives the checkpoint of chunk b = 1, 2, ….
        chunk: Space for one chunk. On return it holds the last one.
        errors: (k, n). It holds φ(L) w on entry, and the errors on return.
        precisions: (n,). It receives the errors' precisions.
        progress: Two zeros, which receive N_CHUNKS and N_LAST_ROWS.
        lags: Scratch space for m integers, which is used only if the gains converge.
    """
    n_rows = precisions.size
    chunk_length = chunk.shape[1] - 1
    n_lags = chunk.shape[2] - 1

    first_row = 0
    while first_row < n_rows:
        progress[N_CHUNKS] += 1
        for i in range(states.shape[1]):
            assign(states[progress[N_CHUNKS], i], states[0, i])

        n_requested = min(chunk_length, n_rows - first_row)
        n_filled = advance(context, first_row, states[0], chunk, precisions[first_row : first_row + n_requested])
        progress[N_LAST_ROWS] = n_filled

        # The error at t is final by now. Subtract its part in the predictions of the next rows.
        for step in range(n_filled):
            t = max(first_row + step, 0)
            for i in range(errors.shape[0]):
                error = errors[i, t]
                # The series that `pulses.py` adds begin with long runs of zeros, which need no work.
                n_affected = min(n_lags, n_rows - t - 1) if anywhere(error != 0.0) else 0
                for j in range(n_affected):
                    errors[i, t + 1 + j] -= chunk[GAINS, step, j] * error
        first_row += n_filled

        if n_filled < n_requested:  # The gains have converged.
            fill(precisions[first_row:], precisions[first_row - 1])
            apply_constant_gain(errors, first_row, chunk[GAINS, n_filled - 1, :n_lags], FORWARDS, lags)
            break


@inner_loop
def solve_pullback(
    advance: Callable[..., int],
    advance_pullback: Callable[..., None],
    context: Any,
    states: Array3D,
    last_chunk: Array3D,
    errors: Matrix,
    precisions: Vector,
    progress: Integers,
    errors_gradient: Matrix,
    precisions_gradient: Vector,
    state_gradient: Matrix,
    work: Workspace,
) -> None:
    """Carry the gradients back through `solve`, from the last chunk to the first.

    `states`, `last_chunk`, `errors`, `precisions` and `progress` are as `solve` left them. In place, `errors_gradient`
    becomes the gradient with respect to φ(L) w. `state_gradient` must be zero on entry, and becomes the gradient with
    respect to the starting state of the gain recursion.
    """
    n_rows = precisions.size
    chunk_length = last_chunk.shape[1] - 1
    n_lags = last_chunk.shape[2] - 1

    gains_gradient = empty(work, (chunk_length, n_lags + 1))
    chunk_precisions_gradient = empty(work, chunk_length)
    lags = integers(work, n_lags + 1)
    # A series that fits in one chunk needs no space for another.
    earlier_chunk = empty(work, (2 if chunk_length < n_rows else 0, chunk_length + 1, n_lags + 1))
    state = empty(work, (states.shape[1], n_lags + 1))

    for chunk_index in range(progress[N_CHUNKS] - 1, -1, -1):
        first_row = chunk_index * chunk_length
        chunk = last_chunk
        n_filled = progress[N_LAST_ROWS]
        if chunk_index < progress[N_CHUNKS] - 1:
            # Compute this chunk again from its checkpoint. Its precisions are known already, so they are written to
            # an array that is overwritten next.
            for i in range(state.shape[0]):
                assign(state[i], states[chunk_index + 1, i])
            chunk = earlier_chunk
            n_filled = advance(context, first_row, state, earlier_chunk, chunk_precisions_gradient)

        assign(chunk_precisions_gradient[:n_filled], precisions_gradient[first_row:])
        for step in range(n_filled):
            for j in range(n_lags + 1):
                gains_gradient[step, j] = 0.0

        end_row = first_row + n_filled
        if chunk_index == progress[N_CHUNKS] - 1 and end_row < n_rows:
            # The gains converged, so all later rows used the gain and the precision of this chunk's last row.
            last = n_filled - 1
            constant_gain = chunk[GAINS, last, :n_lags]
            apply_constant_gain_pullback(errors, errors_gradient, end_row, constant_gain, gains_gradient[last], lags)
            total = chunk_precisions_gradient[last]
            later_gradients = precisions_gradient[end_row:]
            for t in range(later_gradients.size):
                total += later_gradients[t]
            chunk_precisions_gradient[last] = total

        for n_done in range(n_filled):
            step = max(n_filled - 1 - n_done, 0)
            t = max(first_row + step, 0)
            for i in range(errors.shape[0]):
                error = errors[i, t]
                total = errors_gradient[i, t]
                for j in range(min(n_lags, n_rows - t - 1)):
                    total -= chunk[GAINS, step, j] * errors_gradient[i, t + 1 + j]
                    gains_gradient[step, j] -= error * errors_gradient[i, t + 1 + j]
                errors_gradient[i, t] = total

        advance_pullback(
            context,
            first_row,
            state_gradient,
            chunk,
            precisions[first_row:end_row],
            gains_gradient,
            chunk_precisions_gradient[:n_filled],
        )
