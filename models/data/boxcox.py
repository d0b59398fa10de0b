"""The Box-Cox transform (y^λ − 1)/λ, written in terms of log y."""

import numpy as np

from armacheck.support.basics import ArrayOrTensor, Vector, array_module


def _nonzero(power: ArrayOrTensor) -> ArrayOrTensor:
    """So small a power of 2 gives the logarithms to the last bit, with no branch."""
    return power + (abs(power) < 1e-150) * 2.0**-300


def transform(logs: ArrayOrTensor, power: ArrayOrTensor) -> ArrayOrTensor:
    nonzero = _nonzero(power)
    return array_module(logs, power).expm1(nonzero * logs) / nonzero


def derivative(logs: Vector, power: float) -> Vector:
    """The derivative of `transform` in the power."""
    product = power * logs
    small = np.abs(product) < 1e-3
    safe = np.where(small, 1.0, product)
    exact = (np.exp(safe) - np.expm1(safe) / safe) / safe
    return logs**2 * np.where(small, 1 / 2 + product * (1 / 3 + product * (1 / 8 + product / 30)), exact)


def invert(values: Vector, power: ArrayOrTensor) -> Vector:
    """Back to y. Values beyond the transform's range go to its ends, 0 or infinity."""
    nonzero = _nonzero(power)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.exp(np.log1p(np.maximum(nonzero * values, -1.0)) / nonzero))
