"""An ARMA process from its noise: for simulation, psi weights and forecasts."""

import numpy as np

from ..basics import Matrix, Vector
from ..native import Kernel
from .loops import add_multiple
from .polynomials import step_down


@Kernel
def respond(noise: Matrix, ar: Vector, ma: Vector, stationary: int) -> Matrix:
    """θ(L)/φ(L) applied to each row, from zeros or, if `stationary`, from the stationary law.

    In that case the noise must be standard normal, and the first q results are to be dropped.
    """
    order, length = ar.size - 1, noise.shape[1]
    table, _ = step_down(ar)
    spreads = np.ones(order + 1)
    for k in range(order * stationary, 0, -1):
        spreads[k - 1] = spreads[k] / np.sqrt(1.0 - table[k, k] ** 2)
    result, autoregression = np.zeros(noise.shape), np.empty(length)
    for i in range(noise.shape[0]):
        for t in range(length):
            known = min(t, order)
            value = spreads[known] * noise[i, t]
            for j in range(1, known + 1):
                value -= table[known if stationary else order, j] * autoregression[t - j]
            autoregression[t] = value
        for lag in range(min(ma.size, length)):
            if ma[lag] != 0.0:
                add_multiple(result[i, lag:], ma[lag], autoregression)
    return result
