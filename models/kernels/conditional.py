"""The one-step errors of the conditional likelihood.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

The errors before the first row of the likelihood are taken as zero, and each later one follows from the model:

    ε_t = φ(L) w_t − θ₁ ε_{t−1} − … − θ_q ε_{t−q}.

This is the recursion of `banded.py` with the constant gains θ_j. Every error has the variance sigma2.

Reference: Hamilton (1994), Time Series Analysis, section 5.6.
"""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop, integers, zeros

from . import banded
from .gaussian import IN_LIKELIHOOD
from .vectors import assign, fill


@inner_loop
def _count_presample_rows(row_codes: Integers) -> int:
    """Return the number of leading rows that are conditioned on, and so serve only as lagged values."""
    n_presample = 0
    while n_presample < row_codes.size and row_codes[n_presample] != IN_LIKELIHOOD:
        n_presample += 1
    return n_presample


@Primitive
def conditional_errors(
    series: Matrix, ar: Vector, ma: Vector, row_codes: Integers, work: Workspace
) -> tuple[Matrix, Vector, Integers]:
    """Compute the conditional errors of `series` (k, n), which have mean zero and no missing values.

    Returns:
        errors: (k, n). The entries in the rows that are conditioned on have no meaning.
        precisions: (n,). All are 1, unless the recursion overflowed. Then both they and the errors are all 0.
        progress: For the pullback, whether the recursion overflowed (see `banded.N_CHUNKS`).
    """
    errors = empty(work, series.shape)
    precisions = empty(work, row_codes.size)
    progress = integers(work, 2)
    lags = integers(work, ma.size)

    banded.apply_ar(errors, series, ar)
    banded.apply_constant_gain(errors, _count_presample_rows(row_codes), ma[1:], banded.FORWARDS, lags)

    fill(precisions, 1.0)
    progress[banded.N_CHUNKS] = 1
    banded.zero_if_failed(errors, precisions, progress)
    return errors, precisions, progress


@Primitive
def conditional_errors_pullback(
    series: Matrix,
    ar: Vector,
    ma: Vector,
    row_codes: Integers,
    errors: Matrix,
    precisions: Vector,
    progress: Integers,
    errors_gradient: Matrix,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector]:
    """Return the gradients with respect to `series`, `ar` and `ma`. They are 0 if the recursion overflowed."""
    series_gradient = empty(work, series.shape)
    ar_gradient = zeros(work, ar.size)
    ma_gradient = zeros(work, ma.size)
    if progress[banded.N_CHUNKS] == 0:
        for i in range(series.shape[0]):
            fill(series_gradient[i], 0.0)
        return series_gradient, ar_gradient, ma_gradient

    # This starts as the gradient with respect to the errors, and becomes that with respect to φ(L) w.
    filtered_gradient = empty(work, series.shape)
    for i in range(series.shape[0]):
        assign(filtered_gradient[i], errors_gradient[i])

    n_presample = _count_presample_rows(row_codes)
    lags = integers(work, ma.size)
    banded.apply_constant_gain_pullback(errors, filtered_gradient, n_presample, ma[1:], ma_gradient[1:], lags)
    banded.apply_ar_pullback(series_gradient, ar_gradient, series, ar, filtered_gradient)
    return series_gradient, ar_gradient, ma_gradient
