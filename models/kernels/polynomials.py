"""From partial autocorrelations to coefficients, and from coefficients to the multiplied-out polynomials.

`orders` is (p, q, P, Q, s), and coefficients come in the blocks ar, ma, sar, sma.
"""

import numpy as np

from ..basics import Integers, Matrix, Vector
from ..native import Kernel, helper, inner_loop

# How a block's values are read.
COEFFICIENTS, PARTIALS, CONFINED = 0, 1, 2


@inner_loop
def reflect(values: Vector, weight: float) -> None:
    """Subtract `weight` times the reversed vector, in place. The map is its own transpose."""
    last = values.size - 1
    for i in range((last + 2) // 2):
        low, high = values[i], values[last - i]
        values[i] = low - weight * high
        values[last - i] = high - weight * low


@helper
def step_down(polynomial: Vector) -> tuple[Matrix, float]:
    """Levinson's recursion backwards: row k is the polynomial of order k.

    Also returns Π(1 − partial²), which is 0 if any root is on or inside the unit circle.
    """
    order = polynomial.size - 1
    table = np.empty((order + 1, order + 1))
    for j in range(order + 1):
        table[order, j] = polynomial[j]
    margin = 1.0
    for k in range(order, 0, -1):
        upper, lower = table[k], table[k - 1]
        shrink = (1.0 - upper[k]) * (1.0 + upper[k])
        if not shrink > 0.0:
            return table, 0.0
        margin *= shrink
        for j in range(k):
            lower[j] = (upper[j] - upper[k] * upper[k - j]) / shrink
    return table, margin


@helper
def _within_region(block: Vector, sign: float) -> bool:
    # Shrinking the coefficients slightly lets roots on the circle itself pass.
    polynomial = np.empty(block.size + 1)
    polynomial[0] = 1.0
    for j in range(block.size):
        sign *= 1.0 - 1e-10
        polynomial[j + 1] = -sign * block[j]
    return step_down(polynomial)[1] > 0.0


@Kernel
def to_coefficients(values: Vector, orders: Integers, readings: Integers) -> tuple[Vector]:
    """Read each block as `readings` says. A CONFINED block with a root inside the circle gives NaN.

    An MA block's partials are negated, so that a lone ma1 equals its partial.
    """
    result = values.copy()
    first = 0
    for index in range(4):
        block = result[first : first + orders[index]]
        sign = -1.0 if index % 2 else 1.0
        if readings[index] == PARTIALS:
            for k in range(1, block.size):
                reflect(block[:k], sign * block[k])
        elif readings[index] == CONFINED and block.size and not _within_region(block, sign):
            block[0] = np.nan
        first += block.size
    return (result,)


@Kernel
def to_coefficients_pullback(
    values: Vector, orders: Integers, readings: Integers, result: Vector, result_bar: Vector
) -> tuple[Vector]:
    values_bar = result_bar.copy()
    first = 0
    for index in range(4):
        size = orders[index]
        sign = -1.0 if index % 2 else 1.0
        if readings[index] == PARTIALS and size > 1:
            partials, bar = values[first:], values_bar[first:]
            # Replayed forwards, since the recursion cannot be undone on the unit circle.
            before = np.empty((size, size))
            for k in range(1, size):
                for j in range(k - 1):
                    before[k, j] = before[k - 1, j] - sign * partials[k - 1] * before[k - 1, k - 2 - j]
                before[k, k - 1] = partials[k - 1]
            for k in range(size - 1, 0, -1):
                for j in range(k):
                    bar[k] -= sign * bar[j] * before[k, k - 1 - j]
                reflect(bar[:k], sign * partials[k])
        first += size
    return (values_bar,)


@helper
def _product(short: Vector, seasonal: Vector, period: int, sign: float) -> Vector:
    product = np.zeros(short.size + period * seasonal.size + 1)
    for j in range(seasonal.size + 1):
        outer = sign * seasonal[j - 1] if j else 1.0
        product[j * period] += outer
        for i in range(short.size):
            product[j * period + i + 1] += outer * sign * short[i]
    return product


@Kernel
def to_polynomials(coefficients: Vector, orders: Integers) -> tuple[Vector, Vector]:
    """φ(L)Φ(Lˢ) and θ(L)Θ(Lˢ)."""
    ma, sar = orders[0], orders[0] + orders[1]
    sma = sar + orders[2]
    return (
        _product(coefficients[:ma], coefficients[sar:sma], orders[4], -1.0),
        _product(coefficients[ma:sar], coefficients[sma:], orders[4], 1.0),
    )


@Kernel
def to_polynomials_pullback(
    coefficients: Vector, orders: Integers, ar: Vector, ma: Vector, ar_bar: Vector, ma_bar: Vector
) -> tuple[Vector]:
    result = np.zeros(coefficients.size)
    for side in range(2):
        bar, sign = (ma_bar, 1.0) if side else (ar_bar, -1.0)
        short = side * orders[0]
        seasonal = orders[0] + orders[1] + side * orders[2]
        for i in range(orders[side]):
            result[short + i] = sign * bar[i + 1]
        for j in range(orders[side + 2]):
            lag = (j + 1) * orders[4]
            result[seasonal + j] = sign * bar[lag]
            for i in range(orders[side]):
                result[short + i] += coefficients[seasonal + j] * bar[lag + i + 1]
                result[seasonal + j] += coefficients[short + i] * bar[lag + i + 1]
    return (result,)
