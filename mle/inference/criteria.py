"""Information criteria, from the log-likelihood, the number of free parameters and of observations."""

import math
from collections.abc import Callable


def aic(loglik: float, count: int, nobs: int) -> float:
    return -2 * loglik + 2 * count


def aicc(loglik: float, count: int, nobs: int) -> float:
    return -2 * loglik + 2 * count * nobs / (nobs - count - 1) if nobs > count + 1 else math.inf


def bic(loglik: float, count: int, nobs: int) -> float:
    return -2 * loglik + count * math.log(nobs)


CRITERIA: dict[str, Callable[[float, int, int], float]] = {"aic": aic, "aicc": aicc, "bic": bic}
