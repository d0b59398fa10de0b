"""The one-step errors of the exact likelihood, for series without missing values.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

The innovation v_t = w_t − E(w_t | w₁, …, w_{t−1}) has the variance sigma2 · F_t, and follows the recursion

    v_t = φ(L) w_t − Σ_j u_{t−j,j} v_{t−j},    j = 1, …, m.

`banded.py` has the loop of that recursion, and `schur.py` computes the gains u and the precisions 1 / F_t. This file
starts them from the stationary distribution.

Reference: Brockwell and Davis, Introduction to Time Series and Forecasting, sections 3.3 and 5.2.
"""

from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, integers, zeros

from . import banded, schur
from .schur import GAIN, GENERATOR, PRECISION
from .vectors import assign, fill


@Primitive
def innovations(
    series: Matrix, ar: Vector, covariance: Vector, work: Workspace
) -> tuple[Matrix, Vector, Array3D, Array3D, Integers]:
    """Compute the innovations of `series` (k, n), which have mean zero.

    `covariance` (m + 1,) is the vector g of `covariance.state_covariance`. The MA part enters only through it.

    Returns:
        errors: (k, n). The innovations.
        precisions: (n,). Each is 1 / F_t. If the model is impossible, both they and the errors are all 0.
        states, chunk, progress: For the pullback, as `banded.solve` leaves them.
    """
    width = covariance.size
    n_rows = series.shape[1]
    chunk_length = banded.rows_per_chunk(n_rows, width, schur.N_STATE_ROWS)

    errors = empty(work, series.shape)
    precisions = empty(work, n_rows)
    states = empty(work, (2 + n_rows // chunk_length, schur.N_STATE_ROWS, width))
    chunk = empty(work, (2, chunk_length + 1, width))
    progress = integers(work, 2)
    lags = integers(work, width)

    banded.apply_ar(errors, series, ar)

    # The first value is predicted by its mean, so F₁ = γ₀ = g₀. Its gains are g_j / g₀, and the generator adds φ_j.
    fill(states[0, PRECISION], 1.0 / covariance[0])
    for j in range(width):
        states[0, GAIN, j] = covariance[j + 1] * states[0, PRECISION, 0] if j + 1 < width else 0.0
        states[0, GENERATOR, j] = states[0, GAIN, j] - (ar[j + 1] if j + 1 < ar.size else 0.0)

    banded.solve(schur.advance, schur.NO_CONTEXT, states, chunk, errors, precisions, progress, lags)
    banded.zero_if_failed(errors, precisions, progress)
    return errors, precisions, states, chunk, progress


@Primitive
def innovations_pullback(
    series: Matrix,
    ar: Vector,
    covariance: Vector,
    errors: Matrix,
    precisions: Vector,
    states: Array3D,
    chunk: Array3D,
    progress: Integers,
    errors_gradient: Matrix,
    precisions_gradient: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector]:
    """Return the gradients with respect to `series`, `ar` and `covariance`. They are 0 if the model is impossible."""
    width = covariance.size
    series_gradient = empty(work, series.shape)
    filtered_gradient = empty(work, series.shape)
    start_gradient = zeros(work, (schur.N_GRADIENT_ROWS, width))
    ar_gradient = zeros(work, ar.size)
    covariance_gradient = zeros(work, width)

    # `filtered_gradient` starts as the gradient with respect to the errors, and becomes that with respect to φ(L) w.
    for i in range(series.shape[0]):
        assign(filtered_gradient[i], errors_gradient[i])
    banded.solve_pullback(
        schur.advance,
        schur.advance_pullback,
        schur.NO_CONTEXT,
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
    if progress[banded.N_CHUNKS] == 0:
        for i in range(series.shape[0]):
            fill(series_gradient[i], 0.0)
        return series_gradient, ar_gradient, covariance_gradient

    # Go back through the starting state, in which precisions[0] is 1 / g₀.
    covariance_gradient[0] = -start_gradient[PRECISION, 0] * precisions[0] * precisions[0]
    for j in range(1, width):
        covariance_gradient[j] = (start_gradient[GAIN, j - 1] + start_gradient[GENERATOR, j - 1]) * precisions[0]
        covariance_gradient[0] -= covariance_gradient[j] * covariance[j] * precisions[0]
        if j < ar.size:
            ar_gradient[j] -= start_gradient[GENERATOR, j - 1]

    banded.apply_ar_pullback(series_gradient, ar_gradient, series, ar, filtered_gradient)
    return series_gradient, ar_gradient, covariance_gradient
