"""An ARMA process from its noise, for simulation, psi weights and forecasts.

The notation, and the conventions of compiled code, are explained in `kernels/__init__.py`.

The process w_t = θ(L) / φ(L) ε_t is computed in two steps: first the autoregression φ(L) x_t = ε_t, and then
w_t = θ(L) x_t.

The autoregression starts either from zeros or from its stationary distribution. In the second case, each of its first p
values is the best linear prediction from the values before it, plus noise scaled to that prediction's standard error.
The Durbin-Levinson recursion gives both, so no burn-in is needed.
"""

import math

import numpy as np

from armacheck.models.kernels import add_multiple, step_down
from armacheck.support.basics import Integers, Matrix
from armacheck.support.native import Kernel, Primitive, Workspace, empty, inner_loop, integers

# The two values of the argument `stationary`, which says where the autoregression starts.
FROM_ZEROS = 0
FROM_STATIONARY = 1


@inner_loop
def _filter_noise(
    paths: Matrix, noise: Matrix, ar: Matrix, ma: Matrix, stationary: int, table: Matrix, scratch: Matrix
) -> int:
    """Write θ(L) / φ(L) applied to each row of `noise` into `paths`.

    Args:
        paths: (n_paths, n). It receives the results.
        noise: (n_paths, n).
        ar: (n_paths, p + 1), or (1, p + 1) for one polynomial that serves all paths.
        ma: (n_paths, q + 1), or (1, q + 1).
        stationary: 1 to start from the stationary distribution, or 0 to start from zeros.
        table: Scratch space of the shape (p + 1, p + 1). One row is enough if `stationary` is 0.
        scratch: Scratch space of the shape (2, max(n, p + 1)).

    Returns:
        The number of AR polynomials that have no stationary distribution, whose paths started from zeros instead.
    """
    order = ar.shape[1] - 1
    n_rows = noise.shape[1]
    n_nonstationary = 0
    autoregression = scratch[0]
    prediction_sds = scratch[1]  # Entry k is the standard error of a prediction from k earlier values.
    # The row of `table` that holds φ. The rows before it, if any, hold the predictors of lower orders.
    ar_row = order * stationary

    for i in range(noise.shape[0]):
        if i < ar.shape[0]:  # This path has an AR polynomial of its own.
            ar_row = order * stationary
            for j in range(order + 1):
                table[ar_row, j] = ar[i, j]
                prediction_sds[j] = 1.0
            if not step_down(table, ar_row) > 0.0:
                ar_row = 0
                n_nonstationary += 1
                for j in range(order + 1):
                    table[0, j] = ar[i, j]
            for k in range(ar_row, 0, -1):
                prediction_sds[k - 1] = prediction_sds[k] / math.sqrt(1.0 - table[k, k] * table[k, k])

        for t in range(n_rows):
            n_lags = min(t, order)
            value = prediction_sds[n_lags] * noise[i, t]
            for j in range(1, n_lags + 1):
                value -= table[min(n_lags, ar_row), j] * autoregression[t - j]
            autoregression[t] = value
            paths[i, t] = 0.0

        for lag in range(min(ma.shape[1], n_rows)):
            weight = ma[min(i, ma.shape[0] - 1), lag]
            if weight != 0.0:
                add_multiple(paths[i, lag:], weight, autoregression)
    return n_nonstationary


@Kernel
def filter_noise(noise: Matrix, ar: Matrix, ma: Matrix, stationary: int) -> Matrix:
    """Apply the filter θ(L) / φ(L) to each row of `noise`.

    Args:
        noise: (n_paths, n).
        ar: (n_paths, p + 1), or (1, p + 1) for one polynomial that serves all paths.
        ma: (n_paths, q + 1), or (1, q + 1).
        stationary: 0 to start from zeros, or 1 to start from the stationary distribution. In that case the noise must
            be standard normal, and the caller must drop the first q values of each path, which lack some MA lags.

    Returns:
        The paths, of the shape (n_paths, n).
    """
    ar_size = ar.shape[1]
    paths = np.empty(noise.shape)
    table = np.empty((ar_size if stationary else 1, ar_size))
    scratch = np.empty((2, max(noise.shape[1], ar_size)))
    _filter_noise(paths, noise, ar, ma, stationary, table, scratch)
    return paths


@Primitive
def stationary_paths(noise: Matrix, ar: Matrix, ma: Matrix, work: Workspace) -> tuple[Matrix, Integers]:
    """Compute `filter_noise(noise, ar, ma, FROM_STATIONARY)` as a step of a graph.

    Returns:
        paths: (n_paths, n).
        n_nonstationary: (1,). The number of AR polynomials that are not stationary, whose paths started from zeros.
    """
    ar_size = ar.shape[1]
    paths = empty(work, noise.shape)
    n_nonstationary = integers(work, 1)
    table = empty(work, (ar_size, ar_size))
    scratch = empty(work, (2, max(noise.shape[1], ar_size)))
    n_nonstationary[0] = _filter_noise(paths, noise, ar, ma, FROM_STATIONARY, table, scratch)
    return paths, n_nonstationary
