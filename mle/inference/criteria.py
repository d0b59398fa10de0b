"""Information criteria. A lower value is better.

Each is a function of the maximised log-likelihood ℓ, the number of free parameters k (which counts sigma2), and the
number of observations n.
"""

import math
from collections.abc import Callable


def aic(loglik: float, n_params: int, nobs: int) -> float:
    """Return Akaike's (1974) criterion, −2ℓ + 2k."""
    return -2 * loglik + 2 * n_params


def aicc(loglik: float, n_params: int, nobs: int) -> float:
    """Return the corrected AIC of Hurvich and Tsai (1989), −2ℓ + 2kn/(n − k − 1), or infinity if n ≤ k + 1."""
    if nobs <= n_params + 1:
        return math.inf
    return -2 * loglik + 2 * n_params * nobs / (nobs - n_params - 1)


def bic(loglik: float, n_params: int, nobs: int) -> float:
    """Return Schwarz's (1978) Bayesian criterion, −2ℓ + k log n."""
    return -2 * loglik + n_params * math.log(nobs)


CRITERIA: dict[str, Callable[[float, int, int], float]] = {"aic": aic, "aicc": aicc, "bic": bic}
