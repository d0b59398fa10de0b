"""The transform of Box and Cox (1964): z = (y^λ − 1)/λ for a power λ ≠ 0, and z = log y for λ = 0.

It is computed from log y, as z = (exp(λ log y) − 1)/λ, which `expm1` keeps accurate when λ is near 0.
"""

import numpy as np

from armacheck.support.basics import ArrayOrTensor, Vector, array_module

# A power that is closer to 0 than this is taken as 0.
MIN_ABSOLUTE_POWER = 1e-150
# This stands in for a power of 0. It is so small that expm1 returns its argument, and multiplying or dividing by a
# power of 2 is exact, so the general formula then gives log y to the last bit.
SUBSTITUTE_FOR_ZERO = 2.0**-300
# Where |λ log y| is below this, the closed form of the derivative loses digits to cancellation, so a series is used.
MAX_SERIES_ARGUMENT = 1e-3


def transform(logs: ArrayOrTensor, power: ArrayOrTensor) -> ArrayOrTensor:
    """Return (y^λ − 1)/λ, given `logs` = log y and `power` = λ, which may be arrays or tensors."""
    nonzero_power = _nonzero(power)
    return array_module(logs, power).expm1(nonzero_power * logs) / nonzero_power


def derivative(logs: Vector, power: float) -> Vector:
    """Return the derivative of the transform with respect to λ, given `logs` = log y and `power` = λ.

    With u = λ log y, it is (log y)² f(u), where f(u) = (eᵘ − (eᵘ − 1)/u)/u = 1/2 + u/3 + u²/8 + u³/30 + ….
    """
    u = power * logs
    is_small = np.abs(u) < MAX_SERIES_ARGUMENT
    taylor_series = 1 / 2 + u * (1 / 3 + u * (1 / 8 + u / 30))

    # The closed form is evaluated everywhere, so give it a harmless argument where it is not used.
    safe_u = np.where(is_small, 1.0, u)
    closed_form = (np.exp(safe_u) - np.expm1(safe_u) / safe_u) / safe_u
    return logs**2 * np.where(is_small, taylor_series, closed_form)


def invert(values: Vector, power: ArrayOrTensor) -> Vector:
    """Return y = (1 + λz)^(1/λ) for transformed `values` z and `power` λ.

    No y has 1 + λz ≤ 0. Such a value gives the limit of y, which is 0 if λ is positive and infinity if it is negative.
    """
    nonzero_power = _nonzero(power)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log1p(np.maximum(nonzero_power * values, -1.0)) / nonzero_power
        return np.asarray(np.exp(logs))


def _nonzero(power: ArrayOrTensor) -> ArrayOrTensor:
    """Replace a power of 0 by `SUBSTITUTE_FOR_ZERO`, by arithmetic, since an `if` would not work on a tensor."""
    is_zero = abs(power) < MIN_ABSOLUTE_POWER
    return power + is_zero * SUBSTITUTE_FOR_ZERO
