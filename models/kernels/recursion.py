"""An ARMA process from its noise: for simulation, psi weights and forecasts."""

import math

import numpy as np

from ..basics import Matrix
from ..native import Kernel
from .loops import add_multiple
from .polynomials import step_down


@Kernel
def respond(noise: Matrix, ar: Matrix, ma: Matrix, stationary: int) -> Matrix:
    """θ(L)/φ(L) applied to each row, from zeros or, if `stationary`, from the stationary law.

    In that case the noise must be standard normal, and the first q results are to be dropped. The polynomials have a
    row for each row of noise, or one for all.
    """
    order, length = ar.shape[1] - 1, noise.shape[1]
    result, table = np.empty(noise.shape), np.empty((order * stationary + 1, order + 1))
    scratch = np.empty((2, max(length, order + 1)))
    autoregression, spreads, last = scratch[0], scratch[1], order * stationary
    for i in range(noise.shape[0]):
        if i < ar.shape[0]:
            for j in range(order + 1):
                table[last, j], spreads[j] = ar[i, j], 1.0
            step_down(table, last)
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
    return result
