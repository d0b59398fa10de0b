"""An ARMA process from its noise: for simulation, psi weights and forecasts."""

import math

import numpy as np

from armacheck.support.basics import Integers, Matrix
from armacheck.support.native import Kernel, Primitive, Workspace, empty, inner_loop, integers

from .loops import add_multiple
from .polynomials import step_down


@inner_loop
def _respond(
    result: Matrix, noise: Matrix, ar: Matrix, ma: Matrix, stationary: int, table: Matrix, scratch: Matrix
) -> int:
    """Returns how many rows of `ar` have no stationary law, and so started from zeros."""
    order, length, outside = ar.shape[1] - 1, noise.shape[1], 0
    autoregression, spreads, last = scratch[0], scratch[1], order * stationary
    for i in range(noise.shape[0]):
        if i < ar.shape[0]:
            last = order * stationary
            for j in range(order + 1):
                table[last, j], spreads[j] = ar[i, j], 1.0
            if not step_down(table, last) > 0.0:
                last, outside = 0, outside + 1
                for j in range(order + 1):
                    table[0, j] = ar[i, j]
            for k in range(last, 0, -1):
                spreads[k - 1] = spreads[k] / math.sqrt(1.0 - table[k, k] * table[k, k])
        for t in range(length):
            known = min(t, order)
            value = spreads[known] * noise[i, t]
            for j in range(1, known + 1):
                value -= table[min(known, last), j] * autoregression[t - j]
            autoregression[t], result[i, t] = value, 0.0
        for lag in range(min(ma.shape[1], length)):
            weight = ma[min(i, ma.shape[0] - 1), lag]
            if weight != 0.0:
                add_multiple(result[i, lag:], weight, autoregression)
    return outside


@Kernel
def respond(noise: Matrix, ar: Matrix, ma: Matrix, stationary: int) -> Matrix:
    """θ(L)/φ(L) applied to each row, from zeros or, if `stationary`, from the stationary law.

    In that case the noise must be standard normal, and the first q results are to be dropped. The polynomials have a
    row for each row of noise, or one for all.
    """
    result, size = np.empty(noise.shape), ar.shape[1]
    table, scratch = np.empty((size if stationary else 1, size)), np.empty((2, max(noise.shape[1], size)))
    _respond(result, noise, ar, ma, stationary, table, scratch)
    return result


@Primitive
def stationary_paths(noise: Matrix, ar: Matrix, ma: Matrix, work: Workspace) -> tuple[Matrix, Integers]:
    """`respond` from the stationary law, for a graph; and (1,) how many rows had none, and started from zeros."""
    result, outside, size = empty(work, noise.shape), integers(work, 1), ar.shape[1]
    outside[0] = _respond(
        result, noise, ar, ma, 1, empty(work, (size, size)), empty(work, (2, max(noise.shape[1], size)))
    )
    return result, outside
